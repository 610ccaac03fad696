package middleware

import (
	"encoding/binary"
	"encoding/hex"
	"math/rand/v2"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/logingate/logingate/internal/clientip"
	"github.com/logingate/logingate/internal/metrics"
)

// Each second, the log takes the first sampleFirst lines of a kind, and then one
// in sampleThereafter.
const (
	sampleFirst      = 100
	sampleThereafter = 1000
)

// A recorder logs and counts a gate's decisions.
type recorder struct {
	log        *zap.Logger
	admissions *zap.Logger // sampled apart from refusals, so that no flood hides who got in
	refusals   *zap.Logger
	counters   map[verdict]prometheus.Counter
	onDecision func(*http.Request, Decision)
	header     string   // client_ip.header
	warned     sync.Map // of the warnings that were given
}

type verdict struct {
	outcome Outcome
	reason  Reason
}

func newRecorder(cfg Config, header string) (*recorder, error) {
	decisions, err := metrics.Register(cfg.Metrics, prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "logingate_decisions_total",
		Help: "Requests that the gate decided about, by outcome and reason.",
	}, []string{"outcome", "reason"}))
	if err != nil {
		return nil, err
	}
	// Every series is there from the start, so that its first rise shows in a rate.
	counters := map[verdict]prometheus.Counter{}
	refusals := []Reason{NotListed, UnknownClient, NoList, StaleList, NoPass, BadRequest}
	for outcome, reasons := range map[Outcome][]Reason{
		Allowed:   {NotLogin, AlwaysAllow, SwitchOff, Listed},
		Denied:    refusals,
		WouldDeny: refusals,
	} {
		for _, reason := range reasons {
			counters[verdict{outcome, reason}] = decisions.WithLabelValues(string(outcome), string(reason))
		}
	}

	log := cfg.Logger
	if log == nil {
		log = zap.NewNop()
	}
	sampled := zap.WrapCore(func(core zapcore.Core) zapcore.Core {
		return zapcore.NewSamplerWithOptions(core, time.Second, sampleFirst, sampleThereafter)
	})
	return &recorder{
		log:        log,
		admissions: log.WithOptions(sampled),
		refusals:   log.WithOptions(sampled),
		counters:   counters,
		onDecision: cfg.OnDecision,
		header:     header,
	}, nil
}

func (rec *recorder) presetCosts(costs []string) {
	for _, cost := range costs {
		rec.log.Warn("a preset counts credentials in headers as a login; login.basic_auth: false overrides it", zap.String("cost", cost))
	}
}

// decision counts d. If it is a login or a refusal, it gives d a reference and
// logs it, with nothing of the request that could hold a secret: no path, query
// or header.
func (rec *recorder) decision(r *http.Request, d *Decision, origin clientip.Result) {
	rec.counters[verdict{d.Outcome, d.Reason}].Inc()
	if d.Reason == NotLogin {
		return
	}
	d.Reference = newReference()
	rec.warnOfSetup(r, origin)

	log, message := rec.refusals, "login"
	if d.Outcome == Allowed {
		log = rec.admissions
	} else if !d.Login {
		message = "refused"
	}
	if line := log.Check(zapcore.InfoLevel, message); line != nil {
		block := ""
		if d.Block.Prefix.IsValid() {
			block = d.Block.Prefix.String()
		}
		fields := []zap.Field{
			zap.String("outcome", string(d.Outcome)),
			zap.String("reason", string(d.Reason)),
			zap.String("client", addrText(d.Client)),
			zap.String("method", r.Method[:min(len(r.Method), 32)]),
			zap.String("rule", d.Rule),
			zap.String("block", block),
			zap.String("reference", d.Reference),
		}
		if d.Doubt != "" {
			fields = append(fields, zap.String("doubt", d.Doubt))
		}
		line.Write(fields...)
	}
	if rec.onDecision != nil {
		rec.onDecision(r, *d)
	}
}

// warnOfSetup gives each warning about the client's address once.
func (rec *recorder) warnOfSetup(r *http.Request, origin clientip.Result) {
	const untrusted = "the client address header came from a peer that is not trusted, and was ignored; " +
		"if that peer is your proxy, add it to client_ip.trusted_proxies"
	warning := string(origin.Problem)
	if warning == "" && !origin.Trusted && r.Header[rec.header] != nil {
		warning = untrusted
	}
	if warning == "" {
		return
	}
	if _, given := rec.warned.LoadOrStore(warning, true); !given {
		rec.log.Warn(warning, zap.String("peer", addrText(origin.Peer)), zap.String("header", rec.header))
	}
}

// newReference returns twelve hex digits. They are no secret, and need only be
// unlikely to come twice in one log.
func newReference() string {
	var random [8]byte
	binary.LittleEndian.PutUint64(random[:], rand.Uint64())
	var text [12]byte
	hex.Encode(text[:], random[:6])
	return string(text[:])
}

func addrText(addr netip.Addr) string {
	if !addr.IsValid() {
		return "unknown"
	}
	return addr.String()
}
