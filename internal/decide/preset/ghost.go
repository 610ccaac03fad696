package preset

import "slices"

// Ghost drops a version, such as "v4/", from before "admin". If the query names
// that version, it drops it from anywhere: /admin/sesv4/sion is /admin/session.
var ghost = Preset{
	Routes: only([]string{"POST", "PUT"}, slices.Concat( // a DELETE of the session logs out
		paths("/ghost/api/**/", "session", "authentication", "password_reset", "invitation", "setup"),
		paths("/ghost/api/admin/*/", "ession", "ssion", "sion", "ion", "on", "n"),
		paths("/ghost/api/admin/session", "v2", "v3", "v4", "canary"),
	)),
	Except: []string{"/ghost/api/admin/authentication/reset"}, // it ends every session

	Logins: `
		POST /ghost/api/admin/session/
		PUT /ghost/api/canary/admin/session/verify/
		PUT /ghost/api/v3/admin/authentication/password_reset/
		POST /ghost/api/admin/authentication/invitation/
		POST /ghost/api/admin/authentication/setup/
		POST /ghost/api/admin/sesv4/sion/?ghost/api/v4/admin/`,
	Passes: `
		GET /ghost/api/admin/authentication/setup/
		PUT /ghost/api/admin/users/password/
		POST /ghost/api/admin/posts/ | Authorization: Ghost 1
		POST /members/api/send-magic-link/
		DELETE /ghost/api/admin/session/`,
}
