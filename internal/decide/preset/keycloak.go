package preset

// Keycloak's BasicAuth is off, since apps send their own secret that way to
// refresh a user's token.
var keycloak = Preset{
	Routes: under([]string{"/realms/*"},
		Route{Path: "/login-actions"},
		Route{Path: "/broker/*/endpoint"},
		Route{Path: "/protocol/openid-connect/token", Params: passwordGrant},
		// These start a flow, which can end at once on a password or a
		// Kerberos ticket in the header.
		Route{Path: "/protocol/openid-connect/auth", Headers: authorization},
		Route{Path: "/protocol/saml", Headers: authorization},
		Route{Path: "/protocol/docker-v2", Headers: authorization},
		Route{Path: "/device", Headers: authorization},
	),
	Except: []string{
		"/realms/*/protocol/openid-connect/token/introspect",
		"/realms/*/broker/*/endpoint/logout_response",
	},
	Cost: "SAML ECP, Kerberos and Docker registry clients work only from the list.",

	Logins: `
		POST /realms/staff/login-actions/authenticate?session_code=1
		GET /realms/staff/login-actions/action-token?key=1
		POST /realms/staff;a=b/login-actions/registration
		GET /realms/staff/broker/corp/endpoint?code=1
		GET /realms/staff/broker/corp/endpoint/logout_response/..?code=1
		POST /realms/staff/protocol/openid-connect/token | | grant_type=password
		POST /realms/staff/protocol/openid-connect/token | | grant_type=pass%01word
		POST /realms/staff/protocol/openid-connect/token | | grant_type=pass%1B[0mword
		POST /realms/staff/protocol/openid-connect/token | | grant_type=pass%250Aword
		POST /realms/staff/protocol/openid-connect/token/introspect/.. | | grant_type=password`,
	HeaderLogins: `
		POST /realms/staff/protocol/saml | Authorization: Basic YTpi
		GET /realms/staff/protocol/docker-v2/auth | Authorization: Basic YTpi
		GET /realms/staff/protocol/openid-connect/auth | Authorization: Negotiate 1
		GET /realms/staff/device?user_code=1 | Authorization: Negotiate 1`,
	Passes: `
		GET /realms/staff/protocol/openid-connect/auth?client_id=1
		POST /realms/staff/protocol/saml | | SAMLRequest=1
		POST /realms/staff/protocol/openid-connect/token | Authorization: Basic YTpi | grant_type=refresh_token
		POST /realms/staff/protocol/openid-connect/token | Authorization: Basic YTpi | grant_type=authorization_code
		POST /realms/staff/protocol/openid-connect/token/introspect | Content-Encoding: gzip | 1
		GET /realms/staff/protocol/openid-connect/userinfo | Authorization: Bearer 1
		POST /realms/staff/protocol/openid-connect/logout
		GET /realms/staff/broker/corp/endpoint/logout_response?state=1
		GET /realms/staff/broker/corp/token | Authorization: Bearer 1
		GET /admin/realms/staff/users | Authorization: Bearer 1`,
}
