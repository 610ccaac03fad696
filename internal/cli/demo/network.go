package demo

import (
	"bytes"
	"io"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strconv"
	"strings"

	"github.com/logingate/logingate/internal/base/server"
)

// This file is the stage as the trusted proxy that ends TLS. The gate sees real
// hosts on HTTPS, and visitors at real addresses. The browser sees plain HTTP
// on loopback, and so meets no self-made certificate.

// ports holds the listener that stands for each host.
type ports map[string]net.Listener

func (p ports) add(hosts ...string) error {
	for _, host := range hosts {
		listener, err := server.Listen(anyPort)
		if err != nil {
			return err
		}
		p[host] = listener
	}
	return nil
}

func (p ports) close() {
	for _, listener := range p {
		listener.Close()
	}
}

func (p ports) url(host string) string { return "http://" + p[host].Addr().String() }

// toLoopback turns the hosts' URLs into those that the browser can reach.
func (p ports) toLoopback() *strings.Replacer {
	pairs := []string{"form-action 'self' https:", "form-action 'self' http:"}
	for host := range p {
		pairs = append(pairs, "https://"+host, p.url(host))
	}
	return strings.NewReplacer(pairs...)
}

// cookiePrefix begins the browser's name for each cookie that host gives who.
// It keeps apart the cookies of hosts, which a port does not, and of people.
func cookiePrefix(who role, host string) string { return who.person + "." + host + "." }

// forward passes r on as if who had sent it to host over HTTPS.
func (s *stage) forward(w http.ResponseWriter, r *http.Request, host string, who role) {
	proxy := httputil.ReverseProxy{
		Transport: &s.transport,
		Rewrite:   func(r *httputil.ProxyRequest) { s.translateRequest(r, host, who) },
		ModifyResponse: func(reply *http.Response) error {
			return s.translateReply(reply, host, who)
		},
	}
	proxy.ServeHTTP(w, r)
}

func (s *stage) translateRequest(r *httputil.ProxyRequest, host string, who role) {
	if host == providerHost { // which is not behind the gate, and is known by its port
		r.SetURL(&url.URL{Scheme: "http", Host: s.providerAddr})
		r.Out.Host = r.In.Host
		return
	}
	r.SetURL(&url.URL{Scheme: "http", Host: s.list.gate.Addr()})
	r.Out.Host = host
	h := r.Out.Header
	h.Set("X-Forwarded-Proto", "https")
	if h["X-Forwarded-For"] = r.In.Header["X-Forwarded-For"]; h["X-Forwarded-For"] == nil {
		h.Set("X-Forwarded-For", who.Addr)
	}
	if h.Get("Origin") == "http://"+r.In.Host {
		h.Set("Origin", "https://"+host)
	}
	h.Del("Cookie")
	for _, cookie := range r.In.Cookies() {
		if name, ok := strings.CutPrefix(cookie.Name, cookiePrefix(who, host)); ok {
			r.Out.AddCookie(&http.Cookie{Name: name, Value: cookie.Value})
		}
	}
}

func (s *stage) translateReply(reply *http.Response, host string, who role) error {
	cookies := reply.Cookies()
	reply.Header.Del("Set-Cookie")
	for _, cookie := range cookies {
		cookie.Name = cookiePrefix(who, host) + cookie.Name
		cookie.Secure, cookie.SameSite = false, http.SameSiteLaxMode // None would need Secure
		reply.Header.Add("Set-Cookie", cookie.String())
	}
	urls := s.ports.toLoopback()
	for _, values := range reply.Header {
		for i, value := range values {
			values[i] = urls.Replace(value)
		}
	}
	defer reply.Body.Close()
	body, err := io.ReadAll(reply.Body)
	if err != nil {
		return err
	}
	body = []byte(urls.Replace(string(body)))
	if (host == notebookHost || host == wikiHost) && isBrowser(reply.Request) {
		if body, err = s.frame(reply, body, host, who); err != nil {
			return err
		}
	}
	reply.Body = io.NopCloser(bytes.NewReader(body))
	reply.Header.Set("Content-Length", strconv.Itoa(len(body)))
	return nil
}
