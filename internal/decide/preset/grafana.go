package preset

// Grafana's ?auth_token= is left alone. It holds another system's JWT, which an
// embedded page sends with every request in place of a session.
var grafana = Preset{
	Routes: []Route{
		{Path: "/login"},
		{Path: "/saml/acs"},
		{Path: "/api/login/passwordless"},
		{Path: "/api/auth/passkey/login"},
		{Path: "/api/user/credential-enroll"}, // signing up with a passkey
		{Path: "/api/user/signup/step2"},
		{Path: "/api/user/invite/complete"},
	},
	BasicAuth:  true,
	Cost:       "API clients that send Basic credentials work only from the list; service account tokens are unaffected.",
	OwnSetting: "enabled = false under [auth.basic]",

	Logins: `
		POST /login
		GET /login/generic_oauth?code=1
		POST /saml/acs
		POST /api/login/passwordless/authenticate
		POST /api/auth/passkey/login/finish
		POST /api/user/credential-enroll/finish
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
		POST /api/user/passkey/register/finish
		GET /api/search | Authorization: Bearer 1`,
}
