package stress

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/logingate/logingate/bench/internal/lab"
)

// maxBody is the default of login.max_body.
const maxBody = 1 << 20

// patientHost is the host of the second site.
const patientHost = "patient.test"

// configText takes the two listeners, a trusted proxy and the two upstreams. Only
// its body tells a login at /wiki from an edit.
const configText = `listen: %s
admin_listen: %s
client_ip:
  trusted_proxies: [%s]
sites:
  app:
    hosts: [127.0.0.1, app]
    upstream: %s
    login:
      routes:
        - path: /login
        - {path: /wiki, params: {password: "*"}}
  patient:
    hosts: [` + patientHost + `]
    upstream: %s
    login: {routes: [{path: /login}]}
`

// A gate is a running "logingate serve".
type gate struct {
	*lab.Process
	Listen string

	admin             lab.Visitor
	upstream, patient string
	ownServer         string // keys that stand in place of allowlist, if any
	file              string // the config

	// successors are the gates that have replaced the first, in order.
	successors []*os.Process
}

func (g *gate) start(ctx context.Context, l *lab.Lab, allowlist string, env []string) error {
	listen, listenErr := lab.FreeAddr()
	admin, adminErr := lab.FreeAddr()
	g.Listen, g.admin, g.file = listen, lab.Visitor{From: office, Server: admin}, filepath.Join(l.Dir, "gate.yaml")
	err := errors.Join(listenErr, adminErr, g.configure(allowlist))
	if err != nil {
		return err
	}
	if g.Process, err = l.StartPiped(slices.Concat([]string{"env"}, env, []string{l.Logingate, "serve", "--config", g.file})...); err != nil {
		return err
	}
	return g.Await(ctx, lab.Patience, func() error { return g.admin.Expect(ctx, lab.Request{Target: "/readyz"}, http.StatusOK, "") })
}

// configure replaces the config at once, since a replaced gate may be reading it.
func (g *gate) configure(allowlist string) error {
	text := fmt.Sprintf(configText, g.Listen, g.admin.Server, relay, g.upstream, g.patient) + cmp.Or(g.ownServer, "allowlist: {"+allowlist+"}\n")
	return errors.Join(os.WriteFile(g.file+".new", []byte(text), 0o600), os.Rename(g.file+".new", g.file))
}

// What the log says of a reload.
const (
	reloaded     = `"config reloaded"`
	reloadFailed = `"reload failed`
)

// reload has the gate load a config with another allowlist, and fails unless
// its log gives that outcome, in a line that holds each of want. Replaced gates
// write to the same log, so another outcome may be theirs.
func (g *gate) reload(ctx context.Context, allowlist, outcome string, want ...string) error {
	if err := g.configure(allowlist); err != nil {
		return err
	}
	log, err := g.Follow()
	if err != nil {
		return err
	}
	defer log.Close()
	g.signalNewest(syscall.SIGHUP)
	line, err := log.Await(ctx, outcome)
	if err == nil && slices.ContainsFunc(want, func(text string) bool { return !strings.Contains(line, text) }) {
		err = fmt.Errorf("the log says %s, want %q", line, want)
	}
	return err
}

// metrics returns the value of each named series, which must have no labels.
func (g *gate) metrics(ctx context.Context, names ...string) ([]float64, error) {
	reply, err := g.admin.Send(ctx, lab.Request{Target: "/metrics"})
	if err != nil {
		return nil, err
	}
	values := make([]float64, len(names))
	for i, name := range names {
		_, rest, _ := strings.Cut(reply.Body, "\n"+name+" ")
		if _, err := fmt.Sscan(rest, &values[i]); err != nil {
			return nil, fmt.Errorf("reading the metric %s: %w", name, err)
		}
	}
	return values, nil
}
