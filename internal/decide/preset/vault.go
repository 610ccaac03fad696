package preset

// Vault mounts an auth method at any depth below auth, and a namespace may
// stand before that.
var vault = Preset{
	Routes: []Route{
		{Path: "/v1/**/auth/*/**/login"},
		{Path: "/v1/**/auth/*/**/callback"}, // OIDC and SAML
		{Path: "/v1/**/sys/mfa/validate"},
		{Path: "/v1/sys/generate-root"}, // unseal keys make a root token
	},
	Except: []string{"/v1/secret", "/v1/kv"}, // the usual stores, where a secret may have such a name

	Logins: `
		PUT /v1/auth/userpass/login/alice
		POST /v1/auth/team/eu/login/alice
		POST /v1/auth/approle/login
		POST /v1/acme/web/auth/ldap/login/alice
		POST /v1/secret/../auth/userpass/login/alice
		GET /v1/auth/oidc/oidc/callback?code=1
		POST /v1/sys/mfa/validate
		PUT /v1/sys/generate-root/update`,
	Passes: `
		GET /v1/auth/token/lookup-self
		POST /v1/auth/token/renew-self
		POST /v1/auth/userpass/users/alice/password
		GET /v1/secret/data/auth/shop/login
		GET /v1/apps/data/shop/login
		GET /ui/vault/auth`,
}
