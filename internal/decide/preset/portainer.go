package preset

var portainer = Preset{
	Routes: []Route{
		{Path: "/api/auth"},
		// These take over a new server.
		{Path: "/api/users/admin/init"},
		{Path: "/api/restore"},
	},
	Except: []string{"/api/auth/logout"},

	Logins: `
		POST /api/auth
		POST /api/auth/oauth/validate
		POST /api/users/admin/init
		POST /api/restore`,
	Passes: `
		GET /api/users/me | X-API-Key: 1
		PUT /api/users/1/passwd
		GET /api/endpoints/1/edge/status
		POST /api/auth/logout`,
}
