package config_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/logingate/logingate/internal/gate/certs"
	"github.com/logingate/logingate/internal/gate/config"
)

// withTLS loads a config of one site from variables, which have "LOGINGATE_" left off.
func withTLS(variables string) (*config.Config, error) {
	in := config.Input{Serving: true}
	const site = "UPSTREAM=http://127.0.0.1:3000 LOGIN_ROUTES=/login ALLOWLIST_ALWAYS_ALLOW=192.0.2.1 DATA_DIR=data HOSTS=git.example "
	for variable := range strings.FieldsSeq(site + strings.ReplaceAll(variables, "acme", "TLS_ACME_EMAIL=it@example.com")) {
		in.Environ = append(in.Environ, "LOGINGATE_"+variable)
	}
	return config.Load(in)
}

func TestListenersThatComeWithACME(t *testing.T) {
	for variables, want := range map[string]string{
		"acme":                                       ":443 :80",
		"acme LISTEN=192.0.2.1:443":                  "192.0.2.1:443 192.0.2.1:80",
		"acme LISTEN=:8443":                          ":8443 ",
		"acme LISTEN=:8443 HTTP_LISTEN=:8080":        ":8443 :8080",
		"acme HTTP_LISTEN=off":                       ":443 ",
		"LISTEN=:443 TLS_CERT_FILE=c TLS_KEY_FILE=k": ":443 ",
	} {
		if cfg, err := withTLS(variables); err != nil || cfg.Listen+" "+cfg.HTTPListen != want {
			t.Errorf("%s: want %q, got %+v, %v", variables, want, cfg, err)
		}
	}
}

func TestWhatIsOrdered(t *testing.T) {
	cfg, err := withTLS("acme HOSTS=Git.Example,*.git.example,bücher.example SERVER_HOST=access.example:8443")
	if err != nil {
		t.Fatal(err)
	}
	acme, err := cfg.ACME()
	if want := []string{"access.example", "git.example", "xn--bcher-kva.example"}; err != nil || !slices.Equal(acme.Hosts, want) || acme.Directory != certs.LetsEncrypt {
		t.Errorf("got %+v, %v", acme, err)
	}
	if !strings.Contains(strings.Join(cfg.Warnings, "\n"), "no certificate for a wildcard such as *.git.example") {
		t.Errorf("the warnings are %q", cfg.Warnings)
	}
}

func TestProblemsOfTLS(t *testing.T) {
	for variables, want := range map[string]string{
		"TLS_ACME_DIRECTORY=https://ca.test/dir":         "email: it is missing",
		"TLS_ACME_EMAIL=it":                              "is no email address",
		"acme TLS_ACME_DIRECTORY=http://ca.test/dir":     "no ACME directory",
		"acme TLS_ACME_DIRECTORY=https://u:pw1@ca.test/": "no ACME directory",
		"acme HOSTS=*.example":                           "no name to order",
		"acme DATA_DIR=":                                 "certificates need a folder",
		"acme LISTEN=unix:/run/gate":                     "cannot reach a Unix socket",
		"acme HTTP_LISTEN=:443":                          "is :443 too",
		"acme HTTP_LISTEN=0.0.0.0:443":                   "is 0.0.0.0:443 too",
		"acme HTTP_LISTEN=80":                            "write one like :80, or off",
		"acme UPSTREAM=http://127.0.0.1":                 "where the gate redirects",
		"HTTP_LISTEN=:80":                                "which listen does not serve",
	} {
		if _, err := withTLS(variables); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "pw1") {
			t.Errorf("%s: want %q, got %v", variables, want, err)
		}
	}
}
