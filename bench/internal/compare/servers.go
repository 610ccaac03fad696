package compare

import (
	"bytes"
	"context"
	"embed"
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"text/template"

	"github.com/logingate/logingate/bench/internal/lab"
)

//go:embed configs
var configFiles embed.FS

var configs = template.Must(template.ParseFS(configFiles, "configs/*"))

// settings fill in a file of configs/.
type settings struct {
	Addr, Upstream, List, Certificate string
	Connections                       int // the most at a time

	// logingate's.
	NoFastPath bool
	DataDir    string

	// nginx's, if it is no proxy with a list.
	Snippet, Page   string
	Download, Empty bool
}

// A server is one way of doing a job.
type server struct {
	name string

	// What it answers to a login from on the list, and from off it.
	listed, unlisted int

	// prepare writes its files, and returns the command that serves on s.Addr.
	prepare func(b *bench, ctx context.Context, s settings, list []netip.Prefix) ([]string, error)
}

var (
	logingate = &server{"logingate", 200, 403, (*bench).logingate}
	haproxy   = &server{"HAProxy", 200, 403, (*bench).haproxy}
	nginx     = &server{"nginx", 200, 403, (*bench).nginxWithGeo}
	caddy     = &server{"Caddy", 200, 403, (*bench).caddy}

	release     = &server{"logingate, the other commit", 200, 403, (*bench).release}
	oneProcess  = &server{"logingate with its own server", 200, 403, (*bench).oneProcess}
	netHTTPOnly = &server{"logingate, `fast_path: false`", 200, 403, (*bench).netHTTPOnly}
	forwardAuth = &server{"logingate", 200, 403, (*bench).forwardAuth}
	nginxEmpty  = &server{"nginx, 204 for all", 204, 204, (*bench).nginxEmpty}

	origin       = &server{"the upstream", 200, 200, (*bench).nginxOrigin}
	nginxAlone   = &server{"nginx, no gate", 200, 200, (*bench).nginx}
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

func (b *bench) logingate(_ context.Context, s settings, list []netip.Prefix) ([]string, error) {
	config, err := b.configWithList("logingate.yaml", s, list)
	return []string{b.lab.Logingate, "serve", "--config", config}, err
}

func (b *bench) release(_ context.Context, s settings, list []netip.Prefix) ([]string, error) {
	config, err := b.configWithList("logingate.yaml", s, list)
	return []string{b.other, "serve", "--config", config}, err
}

// oneProcess imports the list into the database of a gate that is its own server.
func (b *bench) oneProcess(ctx context.Context, s settings, list []netip.Prefix) ([]string, error) {
	s.DataDir = filepath.Join(b.lab.Dir, "data")
	config, configErr := b.config("logingate.yaml", s)
	file, err := b.lab.Write("list.txt", lab.Lines(list, "\n"))
	if err = errors.Join(configErr, err); err == nil {
		_, err = lab.Output(ctx, b.lab.Logingate, "allowlist", "import", file, "--apply", "--config", config)
	}
	return []string{b.lab.Logingate, "serve", "--config", config}, err
}

func (b *bench) netHTTPOnly(ctx context.Context, s settings, list []netip.Prefix) ([]string, error) {
	s.NoFastPath = true
	return b.logingate(ctx, s, list)
}

func (b *bench) forwardAuth(ctx context.Context, s settings, list []netip.Prefix) ([]string, error) {
	s.Upstream = ""
	return b.logingate(ctx, s, list)
}

func (b *bench) haproxy(_ context.Context, s settings, list []netip.Prefix) ([]string, error) {
	config, err := b.configWithList("haproxy.cfg", s, list)
	return []string{b.programs["haproxy"], "-db", "-f", config}, err
}

func (b *bench) caddy(_ context.Context, s settings, list []netip.Prefix) ([]string, error) {
	s.List = lab.Lines(list, " ")
	config, err := b.config("Caddyfile", s)
	return []string{b.programs["caddy"], "run", "--adapter", "caddyfile", "--config", config}, err
}

func (b *bench) nginx(_ context.Context, s settings, _ []netip.Prefix) ([]string, error) {
	config, err := b.config("nginx.conf", s)
	return []string{b.programs["nginx"], "-p", b.lab.Dir, "-c", config, "-e", "stderr"}, err
}

func (b *bench) nginxOrigin(ctx context.Context, s settings, _ []netip.Prefix) ([]string, error) {
	if s.Page = lab.Page; s.Download {
		file := bytes.Repeat([]byte(lab.Page), downloadSize/len(lab.Page))
		if err := os.WriteFile(filepath.Join(b.lab.Dir, downloadLoad.target), file, 0o600); err != nil {
			return nil, err
		}
	}
	return b.nginx(ctx, s, nil)
}

func (b *bench) nginxEmpty(ctx context.Context, s settings, _ []netip.Prefix) ([]string, error) {
	s.Empty = true
	return b.nginx(ctx, s, nil)
}

func (b *bench) nginxWithGeo(ctx context.Context, s settings, list []netip.Prefix) (_ []string, err error) {
	if s.List, err = b.lab.Write("geo.conf", lab.Lines(list, " 0;\n")); err != nil {
		return nil, err
	}
	return b.nginx(ctx, s, nil)
}

// nginxWithSnippet also starts the gate that nginx asks, on the same core.
func (b *bench) nginxWithSnippet(ctx context.Context, s settings, list []netip.Prefix) ([]string, error) {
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
	if s.Snippet, err = b.lab.Write("snippet.conf", text); err != nil {
		return nil, err
	}
	return b.nginx(ctx, s, nil)
}

// reference prepares one of the servers of ../../reference.
func reference(kind string) func(*bench, context.Context, settings, []netip.Prefix) ([]string, error) {
	return func(b *bench, _ context.Context, s settings, list []netip.Prefix) ([]string, error) {
		file, err := b.lab.Write("list.txt", lab.Lines(list, "\n"))
		return []string{b.lab.Reference, s.Addr, kind, file}, err
	}
}
