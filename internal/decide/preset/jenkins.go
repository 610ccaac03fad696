package preset

var jenkins = Preset{
	Routes: []Route{
		{Path: "/login"}, // only the form, so that a visitor is told before typing a password
		{Path: "/j_spring_security_check"},
		{Path: "/**/j_acegi_security_check"},
		{Path: "/**/j_security_check"},
		{Path: "/securityRealm"},
		{Path: "/federatedLoginService"},
	},
	BasicAuth:  true,
	Cost:       "The CLI and API clients, which send even their tokens as Basic credentials, work only from the list.",
	OwnSetting: "-Djenkins.security.ignoreBasicAuth=true",

	Logins: `
		GET /login?from=%2F
		POST /j_spring_security_check
		POST /j_acegi_security_check
		POST /job/site/j_security_check
		POST /securityRealm/createAccount
		GET /securityRealm/finishLogin?code=1
		GET /federatedLoginService/openid/finish`,
	HeaderLogins: `
		GET /job/site/api/json | Authorization: Basic YTpi`,
	Passes: `
		GET /logout
		POST /job/login/build
		GET /manage/securityRealm/
		GET /wsagents/`,
}
