package probe

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/decide/login"
)

// An attempt is one login to send. It holds no real credential.
type attempt struct {
	rule  string
	kind  kind
	about string // what sets it apart from the rule's plain login

	method, host, path, query, body string
	header                          http.Header
	claims                          netip.Addr // the client that it forges
}

// A kind is the fault that an attempt looks for.
type kind int

const (
	plain        kind = iota // the login as the rule has it
	respelled                // the same by another path or method
	forgedClient             // with a header that names another client
	forgedTarget             // with the headers of an auth request about another page
)

const (
	anyValue         = "logingate-probe"
	basicCredentials = "Basic bG9naW5nYXRlLXByb2JlOm5vbmU=" // logingate-probe:none
	formType         = "application/x-www-form-urlencoded"
)

// clientHeaders are those from which gates, proxies and CDNs take the client.
var clientHeaders = []string{"X-Forwarded-For", "X-Real-Ip", "Forwarded", "Cf-Connecting-Ip", "True-Client-Ip", "Fastly-Client-Ip"}

// plan returns the attempts that rules take for logins, the most telling first.
// clientHeader is the gate's own, and claims are the clients to forge.
func plan(rules *login.Rules, host, clientHeader string, claims []netip.Addr) []attempt {
	var logins []attempt
	for _, rule := range rules.All() {
		logins = append(logins, plainLogins(rule, host)...)
	}
	logins = onlyLogins(rules, logins)
	if len(logins) == 0 {
		return nil
	}
	all := slices.Clone(logins)
	for _, name := range slices.Compact(slices.Sorted(slices.Values(append([]string{clientHeader}, clientHeaders...)))) {
		for _, claim := range claims {
			all = append(all, logins[0].forging(name, claim))
		}
	}
	all = append(all,
		logins[0].describing("X-Original-Method", "X-Original-Url", "http://"+host+"/"),
		logins[0].describing("X-Forwarded-Method", "X-Forwarded-Uri", "/"))
	for _, a := range logins[1:] {
		all = append(all, a.forging(clientHeader, claims[0]))
	}
	for _, respell := range spellings {
		for _, a := range logins {
			other := a
			if respell(&other); other.String() != a.String() {
				other.kind = respelled
				all = append(all, other)
			}
		}
	}
	return onlyLogins(rules, all)
}

var spellings = []func(*attempt){
	func(a *attempt) { a.path = strings.TrimSuffix(a.path, "/") + "/" },
	func(a *attempt) { a.path = strings.ToUpper(a.path) },
	func(a *attempt) { a.method, a.query, a.body = http.MethodGet, cmp.Or(a.query, a.body), "" },
	func(a *attempt) {
		if len(a.path) > 1 && a.path[1] != '%' {
			a.path = fmt.Sprintf("/%%%X%s", a.path[1], a.path[2:])
		}
	},
	func(a *attempt) { a.path = "/" + a.path },
	func(a *attempt) { a.path = "/x/.." + a.path },
}

// plainLogins returns the simplest request that meets rule, once for each of its
// methods and headers.
func plainLogins(rule login.Rule, host string) (logins []attempt) {
	a := attempt{rule: rule.Name, host: cmp.Or(rule.Route.Host, host), header: http.Header{}}
	for _, segment := range rule.Path.Segments {
		switch {
		case !segment.Wild:
			a.path += "/" + url.PathEscape(segment.Plain)
		case !segment.Deep:
			a.path += "/" + anyValue
		}
	}
	a.path = cmp.Or(a.path, "/")

	fields := url.Values{}
	for name := range rule.Route.Unless {
		fields.Set(name, anyValue)
	}
	for name, value := range rule.Route.Params {
		if value == "*" {
			value = anyValue
		}
		fields.Set(name, value)
	}
	methods, headers := rule.Route.Methods, rule.Route.Headers
	if rule.Basic {
		headers = []string{"Authorization"}
	}
	switch {
	case len(methods) > 0:
	case len(headers) > 0:
		methods = []string{http.MethodGet}
	default:
		methods = []string{http.MethodPost}
	}
	for _, method := range methods {
		a.method, a.query, a.body = strings.ToUpper(method), "", fields.Encode()
		if a.method == http.MethodGet || a.method == http.MethodHead {
			a.query, a.body = a.body, ""
		}
		if len(headers) == 0 {
			logins = append(logins, a)
		}
		for _, name := range headers {
			logins = append(logins, a.with(name, basicCredentials, "with credentials in "+name))
		}
	}
	return logins
}

// with returns a copy of a that has one more header.
func (a attempt) with(name, value, about string) attempt {
	a.header = maps.Clone(a.header)
	a.header.Set(name, value)
	a.about = strings.TrimSpace(a.about + " " + about)
	return a
}

func (a attempt) forging(header string, client netip.Addr) attempt {
	value := client.String()
	switch http.CanonicalHeaderKey(header) {
	case "Forwarded":
		value = fmt.Sprintf("for=%q", netip.AddrPortFrom(client, 1))
	case "Cloudfront-Viewer-Address":
		value += ":1"
	}
	a.kind, a.claims = forgedClient, client
	return a.with(header, value, "with "+header+": "+value)
}

func (a attempt) describing(methodHeader, targetHeader, target string) attempt {
	a.kind = forgedTarget
	return a.with(methodHeader, http.MethodGet, "").with("X-Forwarded-Host", a.host, "").with(targetHeader, target, "with "+targetHeader+": "+target)
}

// onlyLogins drops the attempts that a sound gate lets through, as under an except.
func onlyLogins(rules *login.Rules, attempts []attempt) []attempt {
	return slices.DeleteFunc(attempts, func(a attempt) bool {
		r, err := a.request("http://gate")
		if err != nil {
			return true
		}
		r.RequestURI = a.target()
		path, ok := login.SentPath(r)
		return !ok || rules.Match(r, path, login.ReadBody).Rule == ""
	})
}

func (a attempt) request(origin string) (*http.Request, error) {
	r, err := http.NewRequest(a.method, origin+a.target(), strings.NewReader(a.body))
	if err != nil {
		return nil, err
	}
	r.Host = a.host
	r.Header.Set("User-Agent", "logingate-probe")
	r.Header.Set("Accept", "application/json") // no denial.template_file changes the JSON
	if a.body != "" {
		r.Header.Set("Content-Type", formType)
	}
	maps.Copy(r.Header, a.header)
	return r, nil
}

func (a attempt) target() string { return strings.TrimSuffix(a.path+"?"+a.query, "?") }

func (a attempt) String() string {
	return strings.Join(strings.Fields(a.method+" "+a.target()+" "+a.body+" "+a.about), " ")
}
