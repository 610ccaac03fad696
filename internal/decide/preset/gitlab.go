package preset

// gitlabMounts are the paths under which GitLab draws all of its routes.
var gitlabMounts = []string{"", "/o/*"}

var gitlab = Preset{
	Routes: under(gitlabMounts,
		Route{Path: "/users/sign_in"},
		Route{Path: "/users/auth"},
		Route{Path: "/users/identity_verification"},
		// Signing up is a POST to /users itself. Passkeys and mailed codes are below it.
		Route{Path: "/users", Methods: []string{"POST", "PUT", "PATCH"}},
		Route{Path: "/groups/*/**/-/saml/callback"},
		Route{Path: "/-/smartcard"},
		Route{Path: "/oauth/token", Params: passwordGrant}, // OPTIONS reaches the same action as POST
	),
	Except: []string{
		"/users/sign_out", "/o/*/users/sign_out", "/users/auth/geo/sign_out",
		"/users/*/follow", "/users/*/unfollow",
	},
	BasicAuth:     true,
	ChallengeAuth: true,
	Cost:          "Git over HTTP, the registries, CI runners, and OAuth clients that send Basic credentials work only from the list.",
	OwnSetting:    "password authentication for Git over HTTP(S) turned off in its sign-in restrictions",

	Logins: `
		POST /users/sign_in
		POST /users/sign_in.json
		POST /o/acme/users/sign_in
		POST /users
		PUT /users/password
		POST /users/passkeys/sign_in
		GET /users/identity_verification/success
		GET /users/auth/github/callback?code=1
		POST /users/auth/ldapmain/callback
		POST /users/sign_out/../sign_in
		POST /groups/acme/-/saml/callback
		GET /-/smartcard/verify_certificate
		POST /groups/acme/web/-/saml/callback
		POST /oauth/token | | grant_type=password
		POST /o/acme/oauth/token | Content-Type: application/json | {"grant_type":"password"}
		OPTIONS /oauth/token?grant_type=password`,
	HeaderLogins: `
		GET /jwt/auth?service=container_registry | Authorization: Basic YTpi
		GET /acme/site.git/info/refs | Authorization: Negotiate 1
		POST /acme/site.git/git-upload-pack | Authorization: Basic YTpi`,
	Passes: `
		GET /jwt/auth?service=container_registry
		POST /users/sign_out
		POST /o/acme/users/sign_out
		POST /users/auth/geo/sign_out
		GET /users/alice/activity
		POST /users/alice/follow
		POST /users/alice/unfollow
		POST /-/users/callouts
		POST /admin/session
		POST /oauth/token | | grant_type=refresh_token
		POST /api/v4/users | Authorization: Bearer 1
		GET /api/v4/projects/users%2Fsign_in
		PUT /api/v4/projects/acme%2Fsite/repository/files/app%2Fusers%2Fauth%2Erb`,
}
