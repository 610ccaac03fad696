package preset

// MediaWiki's login page has a name in every language and answers under many
// paths, so only its fields tell it.
var mediawiki = Preset{
	Routes: []Route{
		{Path: "/", Params: field("wpPassword")},   // signing up too
		{Path: "/", Params: field("wpLoginToken")}, // second factors and single sign-on
		{Path: "/**/api", Params: map[string]string{"action": "login"}},
		{Path: "/**/api", Params: map[string]string{"action": "clientlogin"}},
	},
	MaxBody: phpMaxPost,

	Logins: `
		POST /index.php?title=Special:UserLogin | | wpName=a&wpPassword=b
		POST /wiki/Spezial:Anmelden | | wpLoginToken=1&OATHToken=2
		GET /wiki/Special:UserLogin/return?wpName=a&wpPassword=b
		POST /api.php | | action=login&lgname=a&lgpassword=b
		POST /w/api.php?action=clientlogin | | username=a&password=b`,
	Passes: `
		GET /wiki/Special:UserLogin
		POST /index.php?title=Login&action=submit | | wpTextbox1=wpPassword%3Db
		POST /api.php | | action=edit&title=Login&text=login
		GET /api.php?action=query&meta=tokens&type=login
		POST /api.php | | action=logout&token=1`,
}
