package preset

var jellyfin = Preset{
	Routes: under([]string{"", "/emby", "/mediabrowser"}, // up to 10.11, every route answers under these
		Route{Path: "/Users/AuthenticateByName"},
		Route{Path: "/Users/AuthenticateWithQuickConnect"},
		Route{Path: "/Users/*/Authenticate"},
		Route{Path: "/Users/ForgotPassword"},
	),

	Logins: `
		POST /Users/AuthenticateByName
		POST /emby/users/authenticatebyname
		POST /mediabrowser/Users/1f/Authenticate?pw=b
		POST /Users/AuthenticateWithQuickConnect
		POST /Users/ForgotPassword/Pin`,
	Passes: `
		GET /Users/Me | Authorization: MediaBrowser Token="1"
		POST /Users/1f/Password
		POST /QuickConnect/Authorize?code=1
		GET /socket?api_key=1
		POST /Sessions/Logout`,
}
