package middleware

import (
	"net/http"
	"net/netip"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/login"
)

// Config says what a login is and who the client is. It needs at least one
// login rule: a route, a preset or BasicAuth. Everything else is optional, and
// its zero value is the strict one.
type Config struct {
	// Login holds the routes by which people log in.
	Login []Route

	// Except holds paths that are no login though a route covers them. Each
	// covers what is below it too, and holds only if every reading of the
	// request's path is within it. It never exempts credentials that BasicAuth
	// or a route's Headers find.
	Except []string

	// Presets names apps whose login routes are added to Login, such as
	// "wordpress". The error for an unknown name lists the known ones.
	Presets []string

	// PresetBase is the path under which the presets' app is mounted.
	// The default is "/". The presets' routes hold without it too, since apps
	// answer there or a proxy strips it, and their rules about headers hold on
	// every path.
	PresetBase string

	// PresetBaseOnly makes the presets hold under PresetBase alone, for a host
	// that other apps share.
	PresetBaseOnly bool

	// BasicAuth makes Basic credentials on any path a login.
	BasicAuth bool

	// IgnorePresetBasicAuth drops the presets' rules about credentials in
	// headers. Git and sync clients then work from off the list, and so does
	// anyone who has a password.
	IgnorePresetBasicAuth bool

	// MaxBody is the most that is read of a body, in bytes, to look for a
	// route's Params. A longer form counts as a login. The default is 1 MiB,
	// or what a preset asks for.
	MaxBody int64

	// TrustedProxies holds the peers whose ClientIPHeader is believed. With
	// none, every header is ignored and the peer is the client.
	TrustedProxies []netip.Prefix

	// TrustUnixPeers makes any peer on a Unix socket a trusted proxy.
	TrustUnixPeers bool

	// ClientIPHeader is the one header in which trusted proxies name the
	// client: "X-Forwarded-For" (the default), "Forwarded", or a header that
	// holds a single address, such as "True-Client-IP".
	ClientIPHeader string

	// Pass, if set, closes every path to strangers, not only the logins.
	Pass *Pass

	// ReportOnly lets every request through, and logs and counts those that
	// would have been refused.
	ReportOnly bool

	// Denial answers refused requests, and can learn why from [FromContext].
	// "Cache-Control: no-store" is already set. The default is [Deny].
	Denial http.Handler

	// OnDecision, if set, is called by [Gate.Handler] for every login and
	// every refusal, before the request is answered. It must not block.
	OnDecision func(*http.Request, Decision)

	// Logger gets a line for each login and each refusal, sampled in a flood.
	Logger *zap.Logger

	// Metrics gets the counter logingate_decisions_total. Gates that share a
	// registry share the counter.
	Metrics prometheus.Registerer
}

// A Route is one way to log in. A request must meet every field that is set.
type Route struct {
	// Path covers itself, everything below it and a format suffix, in every
	// spelling that a backend might read as it: "/login" covers "/login/x",
	// "/login.json" and "/x/..//LOGIN", but not "/login-help". A segment that
	// is "*" stands for any one segment, and "**" for any number of them.
	Path string

	// Host matches whatever its case, port or trailing dot. Naming one is safe
	// only if the backend tells hosts apart.
	Host string

	// Methods match in any case, and through a method-override header or a
	// _method parameter. GET includes HEAD.
	Methods []string

	// Params must all be present, in the query or in a form, multipart or JSON
	// body. The value "*" stands for any value.
	Params map[string]string

	// Headers makes the route a login only if one of these is present.
	Headers []string
}

// Pass configures a signed cookie that the gate hands to visitors who may log
// in. From off the list, only a request that carries one is admitted, and
// still no login. So a stranger cannot reach a login route that nobody listed.
type Pass struct {
	// KeyFile holds one or more keys, as "logingate pass keygen" writes them.
	// The first signs and all verify. It is read once, by [New].
	KeyFile string

	// Lifetime is how long a pass lasts after its holder was last seen on the
	// list. The default is 12 hours.
	Lifetime time.Duration

	// Public holds paths that need no pass. They match as Config.Except does.
	Public []string
}

func (cfg Config) spec() decide.Spec {
	spec := decide.Spec{ReportOnly: cfg.ReportOnly, Login: login.Spec{
		Except:                cfg.Except,
		Presets:               cfg.Presets,
		PresetBase:            cfg.PresetBase,
		PresetBaseOnly:        cfg.PresetBaseOnly,
		BasicAuth:             cfg.BasicAuth,
		IgnorePresetBasicAuth: cfg.IgnorePresetBasicAuth,
		MaxBody:               cfg.MaxBody,
	}}
	for _, route := range cfg.Login {
		spec.Login.Routes = append(spec.Login.Routes, login.Route{
			Path: route.Path, Host: route.Host, Methods: route.Methods, Params: route.Params, Headers: route.Headers,
		})
	}
	if p := cfg.Pass; p != nil {
		spec.Pass = &decide.PassSpec{KeyFile: p.KeyFile, Lifetime: p.Lifetime, Public: p.Public}
	}
	return spec
}

func (cfg Config) hooks() decide.Hooks {
	hooks := decide.Hooks{Logger: cfg.Logger, Metrics: cfg.Metrics}
	if cfg.Denial != nil {
		hooks.Deny = func(w http.ResponseWriter, r *http.Request, _ decide.Decision) { cfg.Denial.ServeHTTP(w, r) }
	}
	if cfg.OnDecision != nil {
		hooks.OnDecision = func(r *http.Request, d decide.Decision) { cfg.OnDecision(r, exported(d)) }
	}
	return hooks
}
