package preset

var redmine = Preset{
	Routes: []Route{
		{Path: "/login", Methods: post}, // a GET sends a signed-in user on
		{Path: "/account/twofa"},
		{Path: "/account/register"}, // it logs in where accounts need no activation
	},
	BasicAuth:  true,
	Cost:       "API clients that send Basic credentials work only from the list; the header X-Redmine-API-Key is unaffected.",
	OwnSetting: "two-factor authentication active for every user",

	Logins: `
		POST /login | | username=a&password=b
		POST /login.json
		POST /account/twofa
		POST /account/register`,
	HeaderLogins: `
		GET /issues.json | Authorization: Basic YTpi`,
	Passes: `
		GET /login
		POST /my/password | | password=a&new_password=b
		POST /my/twofa/totp/activate
		GET /issues.json | X-Redmine-API-Key: 1
		POST /logout`,
}
