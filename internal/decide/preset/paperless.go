package preset

import "slices"

// Paperless mounts Django's admin with no anchor, so /x/myadmin/login logs in.
// Any except would open that, as in /accounts/logout/admin/login.
var paperless = Preset{
	Routes: slices.Concat(
		[]Route{{Path: "/**/login"}, {Path: "/api/token"}},
		paths("/accounts/", "signup", "2fa", "password/reset", "confirm-email", "3rdparty", "*/callback", "saml/*/acs"),
		paths("/api/auth/headless/*/v1/auth/", "signup", "2fa", "password", "email", "phone", "code", "provider", "webauthn"),
	),
	BasicAuth: true,
	Cost:      "API clients that send Basic credentials work only from the list; tokens are unaffected.",

	Logins: `
		POST /accounts/login/
		POST /accounts/2fa/authenticate/
		GET /accounts/oidc/corp/login/callback/?code=1
		POST /accounts/logout/myadmin/login/
		POST /api/token/
		POST /api/auth/login/
		POST /api/auth/headless/app/v1/auth/provider/token`,
	HeaderLogins: `
		GET /api/documents/ | Authorization: Basic YTpi`,
	Passes: `
		POST /api/documents/post_document/ | Authorization: Token 1
		POST /api/profile/generate_auth_token/
		DELETE /api/auth/headless/app/v1/auth/session
		POST /accounts/logout/`,
}
