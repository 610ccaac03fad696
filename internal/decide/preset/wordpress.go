package preset

// WordPress's scripts run at any depth, since a multisite's rewrite rules drop
// the folders before them.
var wordpress = Preset{
	Routes: []Route{
		{Path: "/**/wp-login.php", Methods: post}, // logging out is a GET
		{Path: "/xmlrpc.php"},
		{Path: "/**/xmlrpc.php", Methods: post},
		{Path: "/wp-login", Methods: post}, // some servers add the .php
		{Path: "/xmlrpc", Methods: post},
	},
	BasicAuth:  true,
	Cost:       "Application passwords work only from the list.",
	TokensOnly: true,

	Logins: `
		POST /wp-login.php
		POST /wp-login.php?action=logout
		POST /wp-login.php/x.css
		POST /wp-login
		POST /shop/wp-login.php
		POST /1/2/3/4/5/6/7/8/9/10/11/12/wp-login.php
		POST /xmlrpc.php
		POST /xmlrpc
		POST /shop/xmlrpc.php`,
	HeaderLogins: `
		GET /about?rest_route=/wp/v2/users/me | Authorization: Basic YTpi`,
	Passes: `
		GET /wp-login.php?action=logout
		GET /shop/wp-login.php?action=logout
		POST /wp-admin/admin-ajax.php
		POST /wp-admin/async-upload.php | Content-Type: multipart/form-data | 1
		POST /wp-json/wp/v2/posts | Cookie: wordpress_logged_in=1`,
}
