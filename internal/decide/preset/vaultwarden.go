package preset

var vaultwarden = Preset{
	Routes: []Route{
		{Path: "/identity/connect/token", Unless: map[string][]string{"grant_type": {"refresh_token", "send_access"}}},
		{Path: "/admin", Methods: post},
		// These say whether a password is right. Only older releases have the second.
		{Path: "/api/two-factor/send-email-login"},
		{Path: "/api/two-factor/recover"},
	},
	Except: []string{"/admin/config", "/admin/invite", "/admin/organizations", "/admin/test", "/admin/users"},

	Logins: `
		POST /identity/connect/token | | grant_type=password&username=a&password=b
		POST /identity/connect/token | | grant_type=client_credentials
		POST /identity/connect/token | | GrantType=password&grant_type=refresh_token
		POST /admin/ | | token=1
		POST /api/two-factor/send-email-login
		POST /api/two-factor/recover`,
	Passes: `
		POST /identity/connect/token | | grant_type=refresh_token&refresh_token=1
		POST /identity/connect/token | | grant_type=send_access&send_id=1
		POST /api/ciphers | Authorization: Bearer 1
		GET /admin
		POST /admin/users/1/disable`,
}
