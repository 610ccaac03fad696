package preset

var tomcat = Preset{
	Routes:        []Route{{Path: "/**/j_security_check"}},
	BasicAuth:     true,
	ChallengeAuth: true,
	Cost:          "The manager, and apps that ask for Basic, Digest or Kerberos credentials, work only from the list.",

	Logins: `
		POST /j_security_check
		POST /shop/a/b/j_security_check;jsessionid=1
		GET /shop/j_security_check?j_username=a&j_password=b`,
	HeaderLogins: `
		GET /files/ | Authorization: Digest username="a"
		GET /files/ | Authorization: Negotiate 1
		GET /manager/html | Authorization: Basic YTpi`,
	Passes: `
		GET /shop/login.jsp
		POST /shop/cart;jsessionid=1
		GET /shop/api | Authorization: Bearer 1`,
}
