package preset

// Roundcube's _task and _action are no guide: it reads lo!gin as login, and
// takes them from cookies too.
var roundcube = Preset{
	Routes: []Route{
		{Path: "/", Params: field("_pass")},
		{Path: "/", Params: field("code")}, // the return from OAuth; Roundcube's own fields start with _
		// These start OAuth, so that a visitor is told before going to the provider.
		{Path: "/**/login/oauth"},
		{Path: "/", Params: map[string]string{"_action": "oauth"}},
	},
	MaxBody:   phpMaxPost,
	BasicAuth: true,
	Cost:      "With the plugin http_authentication, Roundcube works only from the list.",

	Logins: `
		POST /?_task=login | | _action=login&_user=a&_pass=b
		POST /index.php/x?_task=mail | | _action=lo!gin&_user=a&.pass=b
		GET /index.php/login/oauth
		GET /?_task=login&_action=oauth
		GET /?_action=oa!uth&code=1`,
	HeaderLogins: `
		GET / | Authorization: Basic YTpi`,
	Passes: `
		GET /?_task=login
		POST /?_task=mail | | _action=send&_message=_pass%3Db
		POST /?_task=settings&_action=plugin.password-save | | _curpasswd=a&_newpasswd=b
		GET /?_task=logout&_token=1`,
}
