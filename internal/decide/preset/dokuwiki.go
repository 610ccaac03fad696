package preset

var dokuwiki = Preset{
	Routes: []Route{
		// Nearly every script takes these, with or without do=login. Nothing
		// but a login sends u: with no p beside it, it ends the session.
		{Path: "/", Params: field("u")},
		// Older releases skip six characters, whatever scheme they spell.
		{Path: "/", Headers: authorization},
		{Path: "/lib/exe/xmlrpc"},
		{Path: "/lib/exe/jsonrpc"},
	},
	Cost: "Feed readers and API clients that send an Authorization header work only from the list.",

	Logins: `
		GET /doku.php?u=a&p=b
		DELETE /feed.php?u=a&p=b
		GET /start&u=a&p=b
		GET /_media/logo.png%26%2575%3Da%26p%3Db
		POST /lib/exe/ajax.php | | u=a&p=b
		POST /doku.php?p=b | | +u=a
		POST /lib/exe/xmlrpc.php | Content-Type: text/xml | <methodCall/>
		PUT /lib/exe/xmlrpc.php
		POST /lib/exe/jsonrpc.php/core.login`,
	HeaderLogins: `
		GET /doku.php | Authorization: Basic YTpi
		GET /feed.php | Authorization: Token YTpi`,
	Passes: `
		GET /doku.php?id=start&do=logout
		POST /doku.php | | do[save]=1&wikitext=u%3Da%26p%3Db
		POST /lib/exe/ajax.php?call=mediaupload&qqfile=a.pdf | Content-Type: application/octet-stream | u=a&p=b
		POST /lib/exe/ajax.php?call=mediaupload&qqfile=a.rtf | Content-Type: application/octet-stream | {\rtf1}`,
}
