package preset

// n8n's webhooks may take Basic credentials of their own, so those are left alone.
var n8n = Preset{
	Routes: under([]string{"/rest"},
		Route{Path: "/login", Methods: post}, // a GET is how a session asks who it is
		Route{Path: "/change-password"},      // a reset signs in
		Route{Path: "/invitations/**/accept"},
		Route{Path: "/owner/setup"},
		Route{Path: "/sso/saml/acs"},
		Route{Path: "/sso/oidc/callback"},
		Route{Path: "/auth/embed"},
		Route{Path: "/auth/oauth/token"},
	),

	Logins: `
		POST /rest/login
		POST /rest/change-password
		POST /rest/invitations/accept
		POST /rest/invitations/1/accept
		POST /rest/owner/setup
		GET /rest/sso/saml/acs?SAMLResponse=1
		GET /rest/sso/oidc/callback?code=1
		GET /rest/auth/embed?token=1
		POST /rest/auth/oauth/token`,
	Passes: `
		GET /rest/login
		PATCH /rest/me/password
		POST /rest/invitations
		GET /rest/oauth2-credential/callback?code=1
		POST /webhook/orders | Authorization: Basic YTpi
		POST /rest/logout`,
}
