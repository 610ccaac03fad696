package preset

var gitea = Preset{
	Routes: []Route{
		// A remembered device resumes its session through a GET of the form.
		{Path: "/user/login", Methods: post},
		{Path: "/user/login", Params: field("auth_with_sspi")},
		{Path: "/user/login/openid"},
		{Path: "/user/sign_up", Methods: post},
		{Path: "/user/two_factor"},
		{Path: "/user/webauthn"},
		{Path: "/user/oauth2"},
		{Path: "/user/openid"},
		{Path: "/user/link_account"},
		{Path: "/user/link_account_signin"},
		{Path: "/user/link_account_signup"},
		{Path: "/user/recover_account"},
		{Path: "/user/activate"},
	},
	BasicAuth:     true,
	ChallengeAuth: true,
	Cost:          "Git over HTTP, and package and OAuth clients that send Basic credentials, work only from the list.",
	OwnSetting:    "ENABLE_BASIC_AUTHENTICATION = false under [service]",

	Logins: `
		POST /user/login
		GET /user/login?auth_with_sspi=1
		GET /user/login/openid?openid.mode=id_res
		POST /user/sign_up
		POST /user/two_factor/scratch
		POST /user/webauthn/passkey/login
		GET /user/oauth2/corp/callback?code=1
		POST /user/openid/connect
		GET /user/link_account
		POST /user/link_account_signin
		POST /user/link_account_signup
		POST /user/recover_account
		GET /user/activate?code=1`,
	HeaderLogins: `
		POST /api/v1/users/alice/tokens | Authorization: Basic YTpi
		GET /alice/notes.git/info/refs | Authorization: Basic YTpi
		GET /api/v1/user | Authorization: Negotiate 1
		GET /api/v1/user | Authorization: NTLM 1
		GET /v2/token | Authorization: Basic YTpi`,
	Passes: `
		GET /user/login?redirect_to=%2Falice%2Fnotes
		GET /user/sign_up
		GET /login/oauth/authorize?client_id=1
		POST /login/oauth/access_token | | grant_type=refresh_token&client_secret=1
		POST /user/logout
		GET /user/activate_email?code=1
		POST /user/settings/security/two_factor/enroll
		GET /alice/user/login
		GET /api/v1/user | Authorization: token 1`,
}
