package preset

var proxmox = Preset{
	Routes: under([]string{"/api2/*/access"},
		// A renewal sends the old ticket as the password. So a real password
		// that starts as a ticket does works from anywhere.
		Route{Path: "/ticket", Unless: map[string][]string{"password": {"PVE:*"}}},
		Route{Path: "/ticket", Params: field("tfa-challenge")},
		Route{Path: "/openid/login"},
	),

	Logins: `
		POST /api2/json/access/ticket | | username=a@pam&password=b
		POST /api2/extjs/access/ticket?password=PVE:1 | | username=a@pam&password=b
		POST /api2/json/access/ticket | | username=a@pam&password=PVE:1&tfa-challenge=1
		POST /api2/extjs/access/openid/login`,
	Passes: `
		POST /api2/json/access/ticket | | username=a%40pam&password=PVE%3Aa%40pam%3A68A1%3A%3Ac2ln%2B%3D
		POST /api2/json/access/ticket | Content-Type: application/json | {"username":"a@pam","password":"PVE:a@pam:68A1::c2ln"}
		PUT /api2/extjs/access/password | | password=b
		GET /api2/json/nodes | Authorization: PVEAPIToken=a@pam!ci=1`,
}
