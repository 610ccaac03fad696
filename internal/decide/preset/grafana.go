package preset

var grafana = Preset{
	Routes: []Route{
		{Path: "/login"},
		{Path: "/saml/acs"},
		{Path: "/api/login/passwordless"},
		{Path: "/api/user/signup/step2"},
		{Path: "/api/user/invite/complete"},
	},
	BasicAuth: true,
	Cost:      "API clients that send Basic credentials work only from the list; service account tokens are unaffected.",

	Logins: `
		POST /login
		GET /login/generic_oauth?code=1
		POST /saml/acs
		POST /api/login/passwordless/authenticate
		POST /api/user/signup/step2
		POST /api/user/invite/complete`,
	HeaderLogins: `
		GET /d/1/home | Authorization: Basic YTpi`,
	Passes: `
		GET /logout
		GET /api/login/ping
		POST /api/user/auth-tokens/rotate
		GET /api/live/ws
		PUT /api/user/password
		GET /api/search | Authorization: Bearer 1`,
}
