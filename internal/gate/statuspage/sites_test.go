package statuspage

import "testing"

func TestEachSiteGetsItsOwnAnswer(t *testing.T) {
	in := inputs(t, `
allowlist: {file: unused, always_allow: [192.0.2.200]}
sites:
  admin: {hosts: [admin.example], login: {routes: [{path: /login}]}, include: [192.0.2.0/28], own_list: true}
  wiki: {hosts: [wiki.example], login: {routes: [{path: /login}]}}
`, switchedOff)
	shows(t, in, "/?ip=203.0.113.9&path=/login", "Denied with 403.</p><p>The site is admin.", "With own_list", "Allowed.</p><p>The site is wiki.", "own list</span>", "!--site")
	shows(t, in, "/?ip=203.0.113.9&path=https://wiki.example/login", "The site is wiki.", "!The site is admin.")
	shows(t, in, "/?ip=192.0.2.7&site=admin", "Allowed.", ">Own list<", "!The site is wiki.")
	shows(t, in, "/?ip=192.0.2.200&site=admin", "Allowed.", "a block of always_allow")
}

func TestACacheThatIsNotWrittenShows(t *testing.T) {
	shows(t, inputs(t, oneSite+"allowlist: {file: unused, cache_file: pass.key/cache}", switchedOff), "/", "cache not written")
}
