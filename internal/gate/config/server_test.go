package config_test

import (
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/config/configtest"
)

func TestServerBeatsAWildcard(t *testing.T) {
	cfg := configtest.Load(t, "data_dir: data\nserver: {host: 'Access.Example:443'}\nsites: {all: {hosts: ['*.example'], login: none}}")
	if cfg.Server.Host != "access.example" || !strings.HasSuffix(cfg.DataDir, "/data") {
		t.Errorf("got %+v in %s", cfg.Server, cfg.DataDir)
	}
	for host, server := range map[string]bool{"access.example": true, "ACCESS.example.:8443": true, "a.access.example": false, "git.example": false} {
		if cfg.IsServer(host) != server || (cfg.SiteFor(host) == nil) != server {
			t.Errorf("%s: want the server: %t", host, server)
		}
	}
}

func TestServerAloneHasNoSite(t *testing.T) {
	cfg := load(t, config.Input{Serving: true, Environ: []string{"LOGINGATE_SERVER_HOST=[::1]:8443", "HOME=/home/ann"}})
	if len(cfg.Sites) != 0 || !cfg.IsServer("[::1]:8443") || cfg.Server.Host != "[::1]:8443" {
		t.Errorf("got %+v with %d sites", cfg.Server, len(cfg.Sites))
	}
}

func TestDataDirDefaults(t *testing.T) {
	for environ, want := range map[string]string{
		"HOME=/home/ann STATE_DIRECTORY=/var/lib/a:/var/lib/b": "/var/lib/a",
		"HOME=/home/ann XDG_DATA_HOME=/data":                   "/data/logingate",
		"STATE_DIRECTORY=/var/lib/a LOGINGATE_DATA_DIR=/srv":   "/srv",
		"": "",
	} {
		if got := load(t, config.Input{Environ: strings.Fields(environ + " LOGINGATE_LOGIN=none")}).DataDir; got != want {
			t.Errorf("%s: got %q, want %q", environ, got, want)
		}
	}
}

func TestOneSiteWithHostsAndNoRule(t *testing.T) {
	for _, login := range []string{"login: none", "mode: report"} {
		cfg := configtest.Load(t, login+"\nhosts: [www.example]\nallowlist: {max_stale: 1d12h}")
		if cfg.SiteFor("www.example:443") == nil || cfg.SiteFor("other.example") != nil || cfg.Allowlist.MaxStale != 36*time.Hour {
			t.Errorf("%s: got %+v", login, cfg)
		}
	}
}

func TestAListFromAVariableKeepsNothingOfTheFiles(t *testing.T) {
	file := write(t, "data_dir: d\nserver: {host: a, self_service: [{who: staff, for: 1h}]}")
	_, err := config.Load(config.Input{File: file, Environ: []string{"LOGINGATE_SERVER_SELF_SERVICE=[{who: staff}]"}})
	if err == nil || !strings.Contains(err.Error(), "say for how long") {
		t.Errorf("got %v", err)
	}
}
