package daemon

import (
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/logingate/logingate/internal/gate/certs"
	"github.com/logingate/logingate/internal/gate/config"
)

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
	to := url.URL{Scheme: "https", Host: strings.TrimSuffix(net.JoinHostPort(host, d.httpsPort(now)), ":443"), Path: "/"}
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
