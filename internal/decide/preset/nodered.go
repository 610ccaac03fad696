package preset

var nodered = Preset{
	Routes: []Route{
		{Path: "/auth/token"},
		{Path: "/auth/strategy"}, // single sign-on, and its callback
	},
	BasicAuth: true, // httpNodeAuth and its kin
	Cost:      "Endpoints and pages behind httpNodeAuth or httpStaticAuth work only from the list.",

	Logins: `
		POST /auth/token | | grant_type=password&username=a&password=b
		GET /auth/strategy
		POST /auth/strategy/callback`,
	HeaderLogins: `
		GET /lights | Authorization: Basic YTpi`,
	Passes: `
		GET /auth/login
		POST /auth/revoke | Authorization: Bearer 1 | token=1
		POST /flows | Authorization: Bearer 1
		GET /comms`,
}
