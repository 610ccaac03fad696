package preset

// nextcloudMounts are the prefixes that Nextcloud drops before it routes. It
// drops its script's name twice over, the second time without the slash.
var nextcloudMounts = []string{"", "/index.php", "/index.phpindex.php"}

var nextcloud = Preset{
	Routes: append(
		under(nextcloudMounts,
			Route{Path: "/login"},
			Route{Path: "/apps/user_oidc/code"},
			Route{Path: "/apps/user_oidc/id4me"},
			Route{Path: "/apps/user_saml/saml/login"},
			Route{Path: "/apps/user_saml/saml/acs"},
			// These say whether a password is right.
			Route{Path: "/apps/user_ldap/renewpassword", Methods: post},
			Route{Path: "/ocsapp/person/check"}, // the router's own name for the route below
		),
		Route{Path: "/ocs/**/person/check", Methods: post},
		Route{Path: "/", Headers: []string{"XAuthorization"}},
		Route{Path: "/", Headers: []string{"Authorization-App-Api"}}, // an external app's secret, which logs in as any user
	),
	Except:     []string{"/login/confirm", "/index.php/login/confirm"},
	BasicAuth:  true,
	Cost:       "Desktop and mobile sync, WebDAV, CalDAV, CardDAV and AppAPI's external apps work only from the list.",
	OwnSetting: "'token_auth_enforced' => true in config.php",

	Logins: `
		POST /login
		POST /index.php/login
		POST /index.php%2Flogin
		POST /index.phpindex.php/login
		POST /login/webauthn/finish
		POST /index.php/login/v2/poll
		POST /login/confirm/..
		POST /ocs/v1.php/person/check
		POST /ocs/v2.php/person/check?format=json
		POST /ocs/v2.phpv2.php/person/check
		POST /index.php/ocsapp/person/check
		POST /apps/user_ldap/renewpassword
		GET /apps/user_oidc/code?code=1
		GET /apps/user_oidc/id4me/code?code=1
		GET /index.php/apps/user_saml/saml/login
		POST /index.php/apps/user_saml/saml/acs`,
	HeaderLogins: `
		PROPFIND /remote.php/dav/files/alice | Authorization: Basic YTpi
		GET /apps/files | Authorization: Bearer Basic YTpi
		GET /ocs/v2.php/core/getapppassword | XAuthorization: Basic YTpi
		GET /ocs/v2.php/cloud/user | AUTHORIZATION-APP-API: YTpi
		POST /login/confirm | XAuthorization: Basic YTpi`,
	Passes: `
		POST /login/confirm
		POST /index.php/login/confirm
		GET /index.php/logout
		GET /apps/user_saml/saml/sls
		PUT /remote.php/dav/files/alice/login
		GET /ocs/v2.php/cloud/user | Authorization: Bearer 1`,
}
