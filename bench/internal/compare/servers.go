package compare

import (
	"context"
	"embed"
	"net/netip"
	"strings"
	"text/template"

	"github.com/logingate/logingate/bench/internal/lab"
)

//go:embed configs
var configFiles embed.FS

var configs = template.Must(template.ParseFS(configFiles, "configs/*"))

// settings fill in a file of configs/.
type settings struct{ Addr, Upstream, List, Snippet, Page string }

// A server is one way of doing a job.
type server struct {
	name string

	// What it answers to a login from on the list, and from off it.
	listed, unlisted int

	// prepare writes its files, and returns the command that serves on addr.
	prepare func(b *bench, ctx context.Context, addr string, list []netip.Prefix) ([]string, error)
}

var (
	logingate = &server{"logingate", 200, 403, (*bench).logingate}
	haproxy   = &server{"HAProxy", 200, 403, (*bench).haproxy}
	nginx     = &server{"nginx", 200, 403, (*bench).nginxWithGeo}
	caddy     = &server{"Caddy", 200, 403, (*bench).caddy}
	httputil  = &server{"httputil, no gate", 200, 200, reference("proxy")}

	origin       = &server{"the upstream", 200, 200, (*bench).nginxOrigin}
	nginxAlone   = &server{"nginx, no gate", 200, 200, (*bench).nginxAlone}
	nginxSnippet = &server{"nginx with the snippet", 200, 403, (*bench).nginxWithSnippet}

	page        = &server{"net/http", 200, 200, reference("page")}
	guardedPage = &server{"net/http with the middleware", 200, 403, reference("guarded")}
	refuser     = &server{"net/http, 403 for all", 403, 403, reference("refuse")}
)

func (b *bench) config(name string, s settings) (string, error) {
	var text strings.Builder
	if err := configs.ExecuteTemplate(&text, name, s); err != nil {
		return "", err
	}
	return b.lab.Write(name, text.String())
}

// configWithList is config for a server that reads a file of one block a line.
func (b *bench) configWithList(name string, s settings, list []netip.Prefix) (path string, err error) {
	if s.List, err = b.lab.Write("list.txt", lab.Lines(list, "\n")); err != nil {
		return "", err
	}
	return b.config(name, s)
}

func (b *bench) logingate(_ context.Context, addr string, list []netip.Prefix) ([]string, error) {
	config, err := b.configWithList("logingate.yaml", settings{Addr: addr, Upstream: b.upstream}, list)
	return []string{b.lab.Logingate, "serve", "--config", config}, err
}

func (b *bench) haproxy(_ context.Context, addr string, list []netip.Prefix) ([]string, error) {
	config, err := b.configWithList("haproxy.cfg", settings{Addr: addr, Upstream: b.upstream}, list)
	return []string{b.programs["haproxy"], "-db", "-f", config}, err
}

func (b *bench) caddy(_ context.Context, addr string, list []netip.Prefix) ([]string, error) {
	config, err := b.config("Caddyfile", settings{Addr: addr, Upstream: b.upstream, List: lab.Lines(list, " ")})
	return []string{b.programs["caddy"], "run", "--adapter", "caddyfile", "--config", config}, err
}

func (b *bench) nginx(s settings) ([]string, error) {
	config, err := b.config("nginx.conf", s)
	return []string{b.programs["nginx"], "-p", b.lab.Dir, "-c", config, "-e", "stderr"}, err
}

func (b *bench) nginxOrigin(_ context.Context, addr string, _ []netip.Prefix) ([]string, error) {
	return b.nginx(settings{Addr: addr, Page: lab.Page})
}

func (b *bench) nginxAlone(_ context.Context, addr string, _ []netip.Prefix) ([]string, error) {
	return b.nginx(settings{Addr: addr, Upstream: b.upstream})
}

func (b *bench) nginxWithGeo(_ context.Context, addr string, list []netip.Prefix) ([]string, error) {
	geo, err := b.lab.Write("geo.conf", lab.Lines(list, " 0;\n"))
	if err != nil {
		return nil, err
	}
	return b.nginx(settings{Addr: addr, Upstream: b.upstream, List: geo})
}

// nginxWithSnippet also starts the gate that nginx asks, on the same core.
func (b *bench) nginxWithSnippet(ctx context.Context, addr string, list []netip.Prefix) ([]string, error) {
	gateAddr, err := lab.FreeAddr()
	if err != nil {
		return nil, err
	}
	config, err := b.configWithList("logingate.yaml", settings{Addr: gateAddr}, list)
	if err != nil {
		return nil, err
	}
	if _, err := b.lab.Start(pinned(b.serverCore, b.lab.Logingate, "serve", "--config", config)...); err != nil {
		return nil, err
	}
	text, err := lab.Output(ctx, b.lab.Logingate, "snippet", "nginx", "--config", config)
	if err != nil {
		return nil, err
	}
	snippet, err := b.lab.Write("snippet.conf", text)
	if err != nil {
		return nil, err
	}
	return b.nginx(settings{Addr: addr, Upstream: b.upstream, Snippet: snippet})
}

// reference prepares one of the servers of ../../reference.
func reference(kind string) func(*bench, context.Context, string, []netip.Prefix) ([]string, error) {
	return func(b *bench, _ context.Context, addr string, list []netip.Prefix) (command []string, err error) {
		arg := b.upstream
		if kind == "guarded" {
			arg, err = b.lab.Write("list.txt", lab.Lines(list, "\n"))
		}
		return []string{b.lab.Reference, addr, kind, arg}, err
	}
}
