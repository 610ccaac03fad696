package preset

var phpmyadmin = Preset{
	Routes: []Route{ // every page takes these
		{Path: "/", Params: field("pma_username")},
		{Path: "/", Params: field("pma_password")},
	},
	MaxBody:    phpMaxPost,
	BasicAuth:  true,
	Cost:       "With auth_type 'http', phpMyAdmin works only from the list.",
	OwnSetting: "auth_type = 'cookie' for every server",

	Logins: `
		POST /index.php?route=/ | | pma_username=a&pma_password=b
		POST /index.php?route=/sql | | pma.username=root
		GET /?pma_username=a&pma_password=b`,
	HeaderLogins: `
		GET /index.php | Authorization: Basic YTpi`,
	Passes: `
		GET /index.php?route=/
		POST /index.php?route=/import | | sql_query=SELECT+pma_password
		POST /index.php?route=/user-password | | pma_pw=a&pma_pw2=a
		POST /index.php?route=/logout`,
}
