package preset

// Home Assistant's /auth/token takes no password: it trades the code that a
// login flow ends with, and refreshes.
var homeassistant = Preset{
	Routes: []Route{
		{Path: "/auth/login_flow"},
		// These take over a new server.
		{Path: "/api/onboarding/users"},
		{Path: "/api/onboarding/backup"},
	},

	Logins: `
		POST /auth/login_flow
		POST /auth/login_flow/8f7e
		POST /api/onboarding/users
		POST /api/onboarding/backup/restore`,
	Passes: `
		POST /auth/token | | grant_type=refresh_token&refresh_token=1
		GET /auth/providers
		GET /api/websocket
		POST /api/webhook/1
		POST /auth/revoke | | token=1`,
}
