package preset

var django = Preset{
	Routes: under([]string{"", "/*"}, // i18n_patterns puts a language first
		Route{Path: "/admin/login"},
		Route{Path: "/accounts/login"},
		Route{Path: "/accounts/reset"}, // a mailed link, which logs in under post_reset_login
	),

	Logins: `
		POST /admin/login/
		post /accounts/login/
		POST /admin%2Flogin%2F
		POST /pt-br/admin/login/
		GET /accounts/reset/MQ/token/`,
	Passes: `
		GET /admin/
		POST /admin/logout/
		POST /admin/password_change/
		POST /accounts/logout/
		POST /accounts/password_change/
		GET /api/notes | Authorization: Basic YTpi`,
}
