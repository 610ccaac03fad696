package preset

var argocd = Preset{
	Routes: []Route{
		{Path: "/api/v1/session", Methods: post},
		{Path: "/api/v1/session:", Methods: post}, // its gRPC gateway drops a closing colon
		{Path: "/session.SessionService/Create"},
		{Path: "/auth/login"},
		{Path: "/auth/callback"},
		{Path: "/api/dex/auth"},
		{Path: "/api/dex/callback"},
		{Path: "/api/dex/approval"},
		{Path: "/api/dex/device"},
		{Path: "/api/dex/token", Unless: map[string][]string{"grant_type": {"refresh_token"}}},
	},
	Except: []string{"/api/dex/token/introspect"},

	Logins: `
		POST /api/v1/session
		POST /api/v1/session:
		POST /session.SessionService/Create | Content-Type: application/grpc-web+proto
		GET /auth/callback?code=1
		POST /api/dex/auth/ldap/login
		POST /api/dex/token | | grant_type=password`,
	Passes: `
		GET /api/v1/session/userinfo
		POST /session.SessionService/GetUserInfo | Content-Type: application/grpc
		POST /api/dex/token | | grant_type=refresh_token&refresh_token=1
		GET /api/dex/keys
		DELETE /api/v1/session`,
}
