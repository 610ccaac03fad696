package decide

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"math/rand/v2"
	"net/http"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/decide/clientip"
)

// A recorder logs and counts a gate's decisions.
type recorder struct {
	log        *zap.Logger
	admissions sampler // apart from refusals, so that no flood hides who got in
	refusals   sampler
	counters   map[verdict]prometheus.Counter
	notLogin   prometheus.Counter // one of counters, which most requests raise
	onDecision func(*http.Request, Decision)
	header     string   // client_ip.header
	warned     sync.Map // of the warnings that were given
}

type verdict struct {
	outcome Outcome
	reason  Reason
}

func newRecorder(hooks Hooks, header string) (*recorder, error) {
	decisions, err := observe.Register(hooks.Metrics, prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "logingate_decisions_total",
		Help: "Requests that the gate decided about, by outcome and reason.",
	}, []string{"outcome", "reason"}))
	if err != nil {
		return nil, err
	}
	// Every series is there from the start, so that its first rise shows in a rate.
	counters := map[verdict]prometheus.Counter{}
	admissions := []Reason{NotLogin, AlwaysAllow, SwitchOff, Listed}
	if hooks.Browsers != nil {
		admissions = append(admissions, BrowserGrant)
	}
	for outcome, reasons := range map[Outcome][]Reason{
		Allowed:   admissions,
		Denied:    Refusals(),
		WouldDeny: Refusals(),
	} {
		for _, reason := range reasons {
			counters[verdict{outcome, reason}] = decisions.WithLabelValues(string(outcome), string(reason))
		}
	}

	return &recorder{
		log:        cmp.Or(hooks.Logger, zap.NewNop()),
		notLogin:   counters[verdict{Allowed, NotLogin}],
		counters:   counters,
		onDecision: hooks.OnDecision,
		header:     header,
	}, nil
}

// decision counts d. If it is a login or a refusal, it gives d a reference and
// logs it, with nothing of the request that could hold a secret: no path, query
// or header.
func (rec *recorder) decision(r *http.Request, d *Decision, origin *clientip.Result) {
	if d.Reason == NotLogin {
		rec.notLogin.Inc()
		return
	}
	rec.counters[verdict{d.Outcome, d.Reason}].Inc()
	d.Reference = NewReference()
	rec.warnOfSetup(r, origin, d.Outcome)

	sampler := &rec.refusals
	if d.Outcome == Allowed {
		sampler = &rec.admissions
	}
	if sampler.takes() {
		rec.write(r.Method, d)
	}
	if rec.onDecision != nil {
		rec.onDecision(r, *d)
	}
}

func (rec *recorder) write(method string, d *Decision) {
	message, block, doubt, person := "login", "", zap.Skip(), zap.Skip()
	if !d.Login {
		message = "refused"
	}
	if d.Block.Prefix.IsValid() {
		block = d.Block.Prefix.String()
	}
	if d.Doubt != "" {
		doubt = zap.String("doubt", d.Doubt)
	}
	if d.Person != "" {
		person = zap.String("person", d.Person)
	}
	rec.log.Info(message,
		zap.String("outcome", string(d.Outcome)),
		zap.String("reason", string(d.Reason)),
		zap.String("client", ClientText(d.Client)),
		zap.String("method", method[:min(len(method), 32)]),
		zap.String("rule", d.Rule),
		zap.String("block", block),
		zap.String("reference", d.Reference),
		doubt, person)
}

// pseudoIPv4 holds the addresses that Cloudflare makes up for IPv6 visitors.
// Some private networks use them too, so they stay valid clients.
var pseudoIPv4 = netip.MustParsePrefix("240.0.0.0/4")

// warnOfSetup gives each warning about the client's address once.
func (rec *recorder) warnOfSetup(r *http.Request, origin *clientip.Result, outcome Outcome) {
	var warning string
	switch {
	case origin.Problem != "":
		warning = string(origin.Problem)
	case !origin.Trusted && r.Header[rec.header] != nil:
		warning = "the client address header came from a peer that is not trusted, and was ignored; " +
			"if that peer is your proxy, add it to client_ip.trusted_proxies"
	case origin.Trusted && outcome != Allowed && pseudoIPv4.Contains(origin.Client):
		warning = "a refused client is in 240.0.0.0/4, where Cloudflare's Pseudo IPv4 makes up addresses for IPv6 visitors; " +
			"set Pseudo IPv4 to Off or Add Header"
	default:
		return
	}
	if _, given := rec.warned.LoadOrStore(warning, true); !given {
		rec.log.Warn(warning, zap.String("peer", ClientText(origin.Peer)), zap.String("header", rec.header))
	}
}

// NewReference returns twelve hex digits. They are no secret, and need only be
// unlikely to come twice in one log.
func NewReference() string {
	var random [8]byte
	binary.LittleEndian.PutUint64(random[:], rand.Uint64())
	var text [12]byte
	hex.Encode(text[:], random[:6])
	return string(text[:])
}

// ClientText returns an address as the log and the denial show it.
func ClientText(addr netip.Addr) string {
	if !addr.IsValid() {
		return "unknown"
	}
	return addr.String()
}

// Each second, the log takes the first sampleFirst lines of a kind, and then one
// in sampleThereafter.
const (
	sampleFirst      = 100
	sampleThereafter = 1000
)

// A sampler thins out one kind of line. zap's own would add half a megabyte to
// the program's heap, and so make its garbage collector run more often.
type sampler struct{ second, seen atomic.Int64 }

func (s *sampler) takes() bool {
	if now := time.Now().Unix(); s.second.Swap(now) != now {
		s.seen.Store(0)
	}
	n := s.seen.Add(1)
	return n <= sampleFirst || n%sampleThereafter == 0
}
