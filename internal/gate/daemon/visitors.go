package daemon

import (
	"net"
	"net/http"
	"net/url"
	"strings"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/gate/certs"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/forwardauth"
)

func (d *Daemon) serveVisitor(w http.ResponseWriter, r *http.Request) {
	if isClosed(d.outdated) {
		// It came as its connection was being closed. The client sends it again,
		// as after any idle close, and reaches the gate that listens now.
		panic(http.ErrAbortHandler)
	}
	d.current.Load().public.ServeHTTP(w, r)
}

// publicHandler returns what answers visitors, or the front proxy.
func (d *Daemon) publicHandler(n *generation) (http.Handler, error) {
	cfg := n.cfg
	switch {
	case cfg.ForwardAuth != "":
		return d.authHandler(n)
	case !cfg.HasSites && !cfg.HasServer() && len(cfg.Sites[0].Hosts) == 0:
		return n.sites[0].handler, nil
	}
	warn := observe.Throttled(d.log)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if site := cfg.SiteFor(r.Host); site != nil {
			n.sites[site.Index].handler.ServeHTTP(w, r)
			return
		}
		if cfg.IsServer(r.Host) {
			n.server.ServeHTTP(w, r)
			return
		}
		warn.Warn("a request's host belongs to no site", zap.String("host", r.Host[:min(len(r.Host), 100)]),
			zap.String("fix", "if the host is yours, add it to the hosts of a site"))
		refuseUnknownHost(w)
	}), nil
}

func refuseUnknownHost(w http.ResponseWriter) {
	w.Header().Set("Cache-Control", "no-store")
	http.Error(w, "The gate does not know this site.", http.StatusMisdirectedRequest)
}

func (d *Daemon) authHandler(n *generation) (http.Handler, error) {
	cfg := n.cfg
	auth := forwardauth.Config{Front: cfg.ForwardAuth, Prefix: cfg.ForwardAuthPrefix, MaxBody: cfg.ForwardAuthBody, Logger: d.log}
	for _, s := range n.sites {
		auth.Sites = append(auth.Sites, forwardauth.Site{Name: s.name, Gate: s.gate, SelfService: s.selfService, Logger: s.log, Metrics: s.metrics})
	}
	if cfg.HasSites {
		auth.ByHost = func(host string) (int, bool) {
			if site := cfg.SiteFor(host); site != nil {
				return site.Index, true
			}
			return 0, false
		}
	}
	return forwardauth.NewHandler(auth)
}

// servePlain answers on http_listen. It serves the CA's challenges, redirects the
// config's hosts to HTTPS, and reaches no upstream.
func (d *Daemon) servePlain(w http.ResponseWriter, r *http.Request) {
	host := strings.ToLower(config.BareHost(r.Host))
	if certs.AnswerChallenge(w, r, host) {
		return
	}
	now := d.current.Load()
	site := now.cfg.SiteFor(r.Host)
	// A site with no hosts takes any name, so there its certificate says which are ours.
	if ours := now.cfg.IsServer(r.Host) || site != nil && (len(site.Hosts) > 0 || now.certificates.Files.Covers(host)); !ours {
		refuseUnknownHost(w)
		return
	}
	to := url.URL{Scheme: "https", Host: config.HTTPSHost(host, d.httpsPort(now)), Path: "/"}
	if strings.HasPrefix(r.URL.Path, "/") {
		to.Path, to.RawPath, to.RawQuery = r.URL.Path, r.URL.RawPath, r.URL.RawQuery
	}
	w.Header().Set("Location", to.String())
	w.WriteHeader(http.StatusPermanentRedirect)
}

// httpsPort returns the port at which people reach listen. Only server.host can
// say that it is another than the listener's own.
func (d *Daemon) httpsPort(now *generation) string {
	addr := d.Addr()
	if now.cfg.HasServer() {
		addr = now.cfg.Server.Host
	}
	if _, port, err := net.SplitHostPort(addr); err == nil && d.public.Addr().Network() == "tcp" {
		return port
	}
	return "443"
}
