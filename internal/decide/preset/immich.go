package preset

var immich = Preset{
	Routes: under([]string{"/api"},
		Route{Path: "/auth/login"},
		Route{Path: "/oauth/callback"},
		Route{Path: "/admin/maintenance/login"},
		// These take over a new server.
		Route{Path: "/auth/admin-sign-up"},
		Route{Path: "/admin/database-backups/start-restore"},
	),

	Logins: `
		POST /api/auth/login
		POST /api/oauth/callback
		POST /api/admin/maintenance/login
		POST /api/auth/admin-sign-up
		POST /api/admin/database-backups/start-restore`,
	Passes: `
		POST /api/auth/validateToken
		POST /api/auth/session/unlock
		POST /api/shared-links/login?key=1
		POST /api/assets | X-Api-Key: 1
		POST /api/auth/logout`,
}
