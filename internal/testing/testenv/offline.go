package testenv

import (
	"net/url"
	"os"
	"os/exec"
	"strings"
)

// DeadProxy is a proxy that nothing can reach, since port 0 takes no connection.
const DeadProxy = "http://127.0.0.1:0"

// Offline keeps this process, and those that inherit its environment, from
// reaching a public CA. It sends their HTTPS to [DeadProxy], but for loopback,
// the domains that are reserved for tests, and the hosts in except.
//
// Call it before any request, since net/http reads the variables once.
func Offline(except ...string) {
	direct := append([]string{"localhost", "127.0.0.1", "127.0.0.0/8", "::1", ".localhost", ".test", ".example"}, except...)
	for name, value := range map[string]string{"HTTPS_PROXY": DeadProxy, "NO_PROXY": strings.Join(direct, ",")} {
		for _, spelling := range []string{name, strings.ToLower(name)} {
			if err := os.Setenv(spelling, value); err != nil {
				panic(err)
			}
		}
	}
}

// GoHosts returns the hosts that the go command fetches modules from, for tests
// that call [Offline] and build an earlier release.
func GoHosts() []string {
	out, _ := exec.Command("go", "env", "GOPROXY", "GOSUMDB").Output() // without go, nothing is built
	var hosts []string
	for field := range strings.FieldsFuncSeq(string(out), func(r rune) bool { return strings.ContainsRune(",| \n", r) }) {
		if u, err := url.Parse(field); err == nil && u.Host != "" {
			field = u.Hostname()
		}
		hosts = append(hosts, field)
	}
	return hosts
}
