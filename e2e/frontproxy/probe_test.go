package frontproxy

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/cases"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func (s site) config() []string { return []string{"--config", s.file("logingate.yaml")} }

func TestProbePassesTheExamples(t *testing.T) {
	each(t, func(t *testing.T, f front) {
		s := f.serve(t)
		rig.MustPassProbe(t, s.addr, s.config()...)

		s = f.fill(t, exampleRules, cases.SpecYAML+"denial: {message: No., template_file: page.html}\n")
		rig.WriteFile(t, s.file("page.html"), "<p>Gone fishing")
		f.makeSnippet(t, s, rig.Binary())
		rig.MustPassProbe(t, f.run(t, s).addr, s.config()...)
	}, nginx, caddy, traefik, haproxy, envoy)
}

func TestProbePassesTheExamplesThatForwardABody(t *testing.T) {
	each(t, func(t *testing.T, f front) {
		s := f.serveBodies(t)
		rig.MustPassProbe(t, s.addr, s.config()...)
	}, nginx, caddy, traefik, envoy)
}

func TestProbePassesEachSite(t *testing.T) {
	each(t, func(t *testing.T, f front) {
		s := f.serve(t, exampleRules, twoSites)
		for _, name := range []string{"git", "wiki"} {
			rig.MustPassProbe(t, s.addr, append(s.config(), "--site", name)...)
		}
	}, frontsOfSites...)
}

func TestProbeKnowsTheFirstReleasesSnippet(t *testing.T) {
	s := nginx.fill(t)
	nginx.makeSnippet(t, s, rig.Released(t))
	rig.MustPassProbe(t, nginx.run(t, s).addr, s.config()...)
}

// The controller sends a refusal on to the example's page, as this nginx does.
func TestProbeKnowsIngressNginxsPage(t *testing.T) {
	s, pageAddr := ingressNginx.serve(t), testenv.FreeAddr(t)
	_, page, _ := strings.Cut(string(rig.ReadExample(t, "ingress-nginx/denial.yaml")), "default.conf: |")
	page, _, _ = strings.Cut(page, "---")
	conf := readFile(t, s.file("ingress.conf"))
	s.proxy.Stop()
	rig.Nginx(t, rig.WriteFile(t, s.file("ingress.conf"), strings.Replace(page, "8080", pageAddr, 1)+strings.Replace(conf, "location", `
		error_page 403 = @page;
		location @page { proxy_pass http://`+pageAddr+`; proxy_set_header X-Code 403; proxy_set_header X-Forwarded-For $remote_addr; }
		location`, 1)), s.addr)
	rig.MustPassProbe(t, s.addr, s.config()...)
}

// A mistake is a way to deploy the gate so that it does not guard all logins.
type mistake struct {
	name  string
	front front
	edits []string   // to the example, as pairs of old and new
	file  string     // a file of the example that is emptied
	after func(site) // what goes wrong once all has started

	code  int
	cause string
}

// ownNginx is nginx with a server block of the operator's own, in which APP and
// GATE stand for their URLs.
func ownNginx(block string) front {
	return front{example: "nginx", start: func(t *testing.T, s site) *rig.Process {
		text := strings.NewReplacer("APP", "http://"+s.app, "GATE", "http://"+s.gateAddr).Replace(block)
		return rig.Nginx(t, rig.WriteFile(t, s.file("own.conf"), fmt.Sprintf("server { listen %s; %s }", s.addr, text)), s.addr)
	}}
}

func TestProbeNamesEachMistake(t *testing.T) {
	const (
		toGate = `proxy_pass GATE; proxy_set_header X-Forwarded-For $remote_addr;`
		toApp  = `location / { auth_request /ask; proxy_pass APP;
			auth_request_set $client $upstream_http_x_logingate_client; add_header X-Logingate-Client $client always; }`
		ask = `location = /ask { internal; proxy_pass_request_body off; proxy_set_header Content-Length "";
			proxy_pass GATE/; proxy_set_header X-Forwarded-For $remote_addr;`
		tell    = `proxy_set_header X-Original-Method $request_method; proxy_set_header X-Original-URL $scheme://$host$request_uri;`
		include = "include logingate.conf;"
	)
	asProxy := []string{"forward_auth: nginx", "upstream: http://" + rig.App(t)}
	newRule := []string{"- path: /login", "- path: /login\n    - path: /signin"}
	stopGate := func(s site) { s.gate.Stop() }
	refusingTraefik := traefik // one whose gate refuses even pages
	refusingTraefik.start = func(t *testing.T, s site) *rig.Process {
		p := rig.Traefik(t, s.file("traefik.yaml"), s.addr)
		rig.Eventually(t, "Traefik has its routers", func() bool { return s.send(t, rig.OffList, page).Status != http.StatusNotFound })
		return p
	}

	for _, m := range []mistake{
		{name: "an empty snippet", front: nginx, file: "logingate.conf", code: 1, cause: "snippet is empty"},
		{name: "no snippet in Caddy", front: caddy, edits: []string{"\timport logingate.caddy", ""}, code: 1, cause: "not included"},
		{name: "a stale snippet", front: nginx, edits: newRule, code: 1, cause: "snippet is stale"},
		{name: "a stale snippet in Caddy", front: caddy, edits: []string{"- path: /login", "- path: /signin"}, code: 1, cause: "snippet is stale"},
		{name: "satisfy any", front: nginx, edits: []string{include, include + "satisfy any; allow all;"}, code: 1, cause: "overruled"},
		{name: "another auth_request", front: ownNginx(include + `location / { auth_request /own; proxy_pass APP; } location = /own { return 204; }`),
			code: 1, cause: "overruled"},
		{name: "a rewrite above the snippet", front: ownNginx(`rewrite ^/\.(.*) /$1;` + include + `location / { proxy_pass APP; }`), code: 1, cause: "overruled"},
		// The gate reads X-Original-URL as a header that moves the path, but never sees the method.
		{name: "envoy behind nginx", front: nginx, edits: []string{"forward_auth: nginx", "forward_auth: envoy", "- path: /login", "- {path: /login, methods: [POST]}"},
			code: 1, cause: "forward_auth: envoy"},
		{name: "envoy behind Caddy", front: caddy, edits: []string{"forward_auth: caddy", "forward_auth: envoy"}, code: 1, cause: "forward_auth: envoy"},
		{name: "Envoy's prefix", front: envoyWith("/authz"), code: 1, cause: "forward_auth_prefix"},
		{name: "nginx behind Traefik", front: refusingTraefik, edits: []string{"forward_auth: traefik", "forward_auth: nginx"}, code: 1, cause: "Name the right front proxy"},
		{name: "a Traefik that trusts everyone", front: traefik, edits: []string{"trustedIPs: []", "insecure: true", "logingate-blank, ", ""},
			code: 1, cause: "can write the headers"},
		{name: "a router without the middleware", front: traefik, edits: []string{"middlewares: [logingate]", "middlewares: []"}, code: 1, cause: "skips the gate"},
		{name: "a header that is kept from the gate", front: ownNginx(toApp + ask + tell + `proxy_set_header Authorization ""; }`),
			edits: []string{"login:\n", "login:\n  basic_auth: true\n"}, code: 1, cause: "keeps a header"},
		{name: "a proxy that passes on a forged client", front: ownNginx(`location / { proxy_pass GATE; }`), edits: asProxy, code: 1, cause: "forged client"},
		{name: "a proxy that believes X-Real-IP", front: ownNginx(`set_real_ip_from 0.0.0.0/0; location / {` + toGate + `}`), edits: asProxy,
			code: 1, cause: "forged client"},
		{name: "visitors among the trusted proxies", front: envoy, edits: []string{"[127.0.0.1]", "[127.0.0.1, 127.0.0.8/29]"}, code: 1, cause: "takes in visitors"},
		{name: "a listed proxy", front: ownNginx(`location / { proxy_bind ` + rig.OnList + ";" + toGate + `}`), edits: asProxy, code: 1, cause: "a proxy's address"},
		{name: "a route that skips the gate", front: ownNginx(`location / {` + toGate + `} location /signin { proxy_pass APP; }`),
			edits: slices.Concat(asProxy, newRule), code: 1, cause: "A route of the front proxy skips the gate"},
		{name: "only the exact path is guarded", front: ownNginx(`location = /login {` + toGate + `} location / { proxy_pass APP; }`), edits: asProxy,
			code: 1, cause: "other spellings skip it"},
		{name: "a backup that is the app", front: ownNginx(`location / {` + toGate + `error_page 502 = @app; } location @app { proxy_pass APP; }`),
			edits: asProxy, after: stopGate, code: 1, cause: "while the gate is down"},
		{name: "report mode", front: nginx, edits: []string{"login:\n", "mode: report\nlogin:\n"}, code: 1, cause: "in report mode"},

		{name: "a gate that is down", front: nginx, after: stopGate, code: 2, cause: "the app is down"},
		{name: "traefik behind nginx", front: ownNginx(toApp + ask + tell + "}"), edits: []string{"forward_auth: nginx", "forward_auth: traefik"},
			code: 2, cause: "names another front proxy"},
		{name: "nginx's own refusal", front: ownNginx(`deny all;`), code: 2, cause: "other than a gate"},
		{name: "a redirect to HTTPS", front: ownNginx(`return 301 https://app.example$request_uri;`), code: 2, cause: "redirects to https://app.example"},
	} {
		t.Run(m.name, func(t *testing.T) {
			t.Parallel()
			s := m.front.fill(t, slices.Clone(m.edits)...)
			if m.file != "" {
				rig.WriteFile(t, s.file(m.file), "")
			}
			if s = m.front.run(t, s); m.after != nil {
				m.after(s)
			}
			code, out := rig.Probe(t, s.addr, s.config()...)
			if _, causes, _ := strings.Cut(out, "Likely causes:"); code != m.code || !strings.Contains(causes, m.cause) {
				t.Errorf("want exit code %d and the cause %q, got %d:\n%s", m.code, m.cause, code, out)
			}
		})
	}
}
