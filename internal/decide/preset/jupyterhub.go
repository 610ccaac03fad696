package preset

var jupyterhub = Preset{
	Routes: append(
		under([]string{"/hub", "/hub/*"}, // with several authenticators, each has a prefix
			Route{Path: "/login", Methods: post}, // a GET sends a signed-in user on
			Route{Path: "/oauth_callback"},
		),
		Route{Path: "/hub/lti/launch"},
		Route{Path: "/hub/api/users/*/tokens", Methods: post, Params: field("auth")},
		Route{Path: "/hub/api/authorizations/token", Methods: post}, // the same, before release 2
	),

	Logins: `
		POST /hub/login?next=%2Fhub%2F
		POST /hub/corp/login
		GET /hub/oauth_callback?code=1
		POST /hub/lti13/oauth_callback
		POST /hub/lti/launch
		POST /hub/api/users/alice/tokens | | {"auth":{"username":"alice","password":"b"}}
		POST /hub/api/authorizations/token`,
	Passes: `
		GET /hub/login
		GET /hub/logout
		POST /hub/api/users/alice/tokens | Content-Type: application/json | {"note":"auth"}
		POST /hub/api/users/alice/servers/login
		POST /hub/api/oauth2/token | | grant_type=authorization_code
		GET /user/alice/oauth_callback?code=1
		GET /hub/user/alice/oauth_callback?code=1`,
}
