package keeper

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/gate/selfservice"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/cache"
	"github.com/logingate/logingate/internal/list/dnsname"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/internal/list/reader"
)

// A model is a slow and obvious gate, and the random world that it shares with a keeper.
type model struct {
	t   *testing.T
	rng *rand.Rand
	web *web
	dns zone
	dir string

	// While the keeper runs by itself there is no feed, and the API is in the
	// process, since a real connection stops the fake clock.
	running bool
	hangs   struct{ api, dns, log, disk valve }

	sourceKind string // "api", "file" or "none"
	sites      []string
	ownList    map[string]bool
	maxStale   time.Duration
	source     *modelPart
	grants     *modelPart
	parts      map[string]*modelPart // files, feeds and names, as an include spells them
	include    map[string][]string   // by site; "" for all

	startedAt time.Time
	admitted  map[string]time.Time // when each browser's grant was to end, as last seen in force
}

// A modelPart is what a part would say now, and what it said when last heard.
type modelPart struct {
	says, heard []protocol.Grant // which has the fields of every kind of entry
	heardAt     time.Time
	down, hung  bool

	// What the cache file holds of it.
	saved   []protocol.Grant
	savedAt time.Time
}

var (
	modelSites = []string{"git", "wiki"}
	modelNames = []string{"dns:a.example", "dns:b.example"}

	// Each has one browser, whose secret is her name.
	modelPeople = []string{"ann", "bob", "cy"}
)

// Everything lies in 32 addresses, so that entries overlap.
func modelAddr(n int) netip.Addr { return netip.AddrFrom4([4]byte{192, 0, 2, byte(n)}) }

func (m *model) block() string {
	return netip.PrefixFrom(modelAddr(m.rng.IntN(32)), 29+m.rng.IntN(4)).Masked().String()
}

// change gives p new entries, of the sorts that it may hold, or takes it down.
func (m *model) change(p *modelPart, least int, sorts string) {
	p.says, p.down = nil, m.rng.IntN(4) == 0
	for range least + m.rng.IntN(3) {
		e := protocol.Grant{Entry: m.block()}
		may := func(sort string, oneIn int) bool { return strings.Contains(sorts, sort) && m.rng.IntN(oneIn) == 0 }
		if may("addresses", 1) {
			e.Entry = modelAddr(m.rng.IntN(32)).String()
		}
		if may("names", 4) {
			e.Entry = modelNames[m.rng.IntN(len(modelNames))]
		}
		if may("expiry", 2) {
			e.Expires = new(time.Now().Truncate(time.Minute).Add(time.Duration(m.rng.IntN(8)) * time.Minute).UTC())
		}
		if may("sites", 2) {
			e.Sites = []string{"git", "wiki", "elsewhere", "git"}[m.rng.IntN(3):][:1+m.rng.IntN(2)]
		}
		p.says = append(p.says, e)
	}
}

func (p *modelPart) texts() (lines []string) {
	for _, e := range p.says {
		if e.Expires != nil {
			e.Entry += " expires=" + e.Expires.Format(time.RFC3339)
		}
		lines = append(lines, e.Entry)
	}
	return lines
}

func (m *model) write(path string, p *modelPart) {
	if writeFile(m.t, path, strings.Join(p.texts(), "\n")+"\n"); p.down {
		must(m.t, os.Remove(path))
	}
}

// changeWorld changes each part with a chance of one in n.
func (m *model) changeWorld(n int) {
	switch {
	case m.rng.IntN(n) > 0:
	case m.sourceKind == "file":
		m.change(m.source, 1, "names expiry")
		m.write(filepath.Join(m.dir, "source"), m.source)
	case m.sourceKind == "api":
		m.change(m.source, 1, "")
		m.change(m.grants, 4, "names expiry sites")
		m.web.setBlocks(m.source.texts()...)
		m.web.setGrants(m.grants.says...)
		if m.changeBrowsers(); m.source.down {
			m.web.takeDown(statusPath)
		}
		if m.grants.down = m.grants.down || m.source.down; m.grants.down {
			m.web.takeDown(grantsPath)
		}
	}
	for _, name := range m.partNames() {
		switch p := m.parts[name]; {
		case m.rng.IntN(n) > 0:
		case strings.HasPrefix(name, "file:"):
			m.change(p, 0, "names expiry")
			m.write(name[len("file:"):], p)
		case strings.HasPrefix(name, "dns:"):
			m.change(p, 0, "addresses")
			if m.dns.set(name[len("dns:"):], p.texts()...); p.down {
				m.dns.set(name[len("dns:"):], fail4, fail6)
			}
		default:
			m.change(p, 1, "expiry")
			if m.web.set("feed", strings.Join(p.texts(), "\n")+"\n"); p.down {
				m.web.takeDown("feed")
			}
		}
	}
}

// changeBrowsers gives some of the people a browser grant, and revokes the others'.
func (m *model) changeBrowsers() {
	access := protocol.Access{Sites: map[string]protocol.AccessSite{}}
	for _, site := range modelSites {
		access.Sites[site] = protocol.AccessSite{Browsers: map[string]protocol.Browser{}}
	}
	m.web.takeDown(accessPath)
	for _, person := range modelPeople {
		if m.rng.IntN(3) == 0 {
			continue
		}
		ends := time.Now().Truncate(time.Minute).Add(time.Duration(1+m.rng.IntN(12)) * time.Minute)
		g := protocol.Grant{Entry: protocol.BrowserEntry, Person: person, Expires: &ends, Sites: [][]string{nil, {"git"}, {"wiki"}}[m.rng.IntN(3)]}
		m.grants.says = append(m.grants.says, g)
		for name, site := range access.Sites {
			if g.Sites == nil || g.Sites[0] == name {
				digest := sha256.Sum256([]byte(name + ".example " + person))
				site.Browsers[base64.RawURLEncoding.EncodeToString(digest[:])] = protocol.Browser{Person: person, Expires: ends.UnixMilli(), EverySite: g.Sites == nil}
			}
		}
		text, _ := json.Marshal(access)
		m.web.set(accessPath, string(text))
	}
}

// browserAt returns the person whom the keeper's grants admit at a site by the browser with this secret.
func (h *harness) browserAt(site string, ownList bool, secret string) string {
	r := httptest.NewRequest(http.MethodPost, "https://"+site+".example/login", nil)
	r.Header.Set("Cookie", selfservice.CookieName+"="+secret)
	return (&selfservice.Site{Name: site, OwnList: ownList, Access: h.Access}).Person(r)
}

// judgeBrowser reports whether a person's browser may log in at a site, and why.
func (m *model) judgeBrowser(site, person string) (bool, string) {
	i := slices.IndexFunc(m.grants.heard, func(g protocol.Grant) bool { return g.Person == person })
	if i < 0 && time.Now().Before(m.admitted[person]) {
		return false, "browser revoked"
	} else if i < 0 {
		return false, "browser unknown"
	}
	g := m.grants.heard[i]
	switch {
	case !slices.Contains(g.Sites, site) && (g.Sites != nil || m.ownList[site]):
		return false, "browser of another site"
	case !time.Now().Before(*g.Expires):
		return false, "browser expired"
	case !m.isFresh(m.grants):
		return false, "browser stale"
	}
	m.admitted[person] = *g.Expires
	if m.grants.heardAt.Before(m.startedAt) {
		return true, "browser from the cache"
	}
	return true, "browser in force"
}

// expectEveryCase fails if the seeds have missed one of judge's four or judgeBrowser's seven.
func expectEveryCase(t *testing.T, seen map[string]int) {
	if len(seen) != 4+7 {
		t.Errorf("the seeds miss a case: %v", seen)
	}
}

func (m *model) partNames() []string {
	names := append([]string{"file:" + filepath.Join(m.dir, "a"), "file:" + filepath.Join(m.dir, "b")}, modelNames...)
	if !m.running {
		names = append(names, m.web.URL+"/feed")
	}
	return names
}

// newSpec shares the parts out anew. All are trusted proxies too, so none is ever forgotten.
func (m *model) newSpec() Spec {
	spec := Spec{Interval: 10 * time.Second, MaxStale: m.maxStale, CacheFile: filepath.Join(m.dir, "cache"), StartWithoutList: true, AlwaysAllow: []netip.Prefix{netip.MustParsePrefix(office)}}
	switch m.sourceKind {
	case "file":
		spec.Source = reader.File(filepath.Join(m.dir, "source"))
	case "api":
		if spec.Source = reader.OwnServer(akamai.NewLocal(m)); !m.running {
			spec.Source = m.web.source(m.t)
		}
	}
	pick := func(site string) []reader.Include {
		m.include[site] = slices.DeleteFunc(append(m.partNames(), m.block()), func(string) bool { return m.rng.IntN(3) > 0 })
		return includes(m.t, reader.InList, m.include[site]...)
	}
	spec.Include, spec.Proxies = pick(""), includes(m.t, reader.AsProxy, m.partNames()...)
	m.sites = modelSites[:1+m.rng.IntN(len(modelSites))]
	for _, site := range m.sites {
		m.ownList[site] = m.rng.IntN(4) == 0
		spec.Sites = append(spec.Sites, Site{Name: site, Include: pick(site), OwnList: m.ownList[site]})
	}
	return spec
}

func (m *model) allParts() []*modelPart {
	return slices.AppendSeq([]*modelPart{m.source, m.grants}, maps.Values(m.parts))
}

func (m *model) sync() {
	for _, p := range m.allParts() {
		if !p.down && !p.hung {
			p.heard, p.heardAt = p.says, time.Now()
		}
	}
}

func (m *model) isFresh(p *modelPart) bool {
	return m.maxStale == 0 || time.Since(p.heardAt) < m.maxStale
}

func (m *model) partHolds(p *modelPart, site string, addr netip.Addr) bool {
	return m.isFresh(p) && slices.ContainsFunc(p.heard, func(e protocol.Grant) bool {
		return (e.Expires == nil || time.Now().Before(*e.Expires)) && (e.Sites == nil || slices.Contains(e.Sites, site)) && m.holds(e.Entry, site, addr)
	})
}

func (m *model) holds(entry, site string, addr netip.Addr) bool {
	if p := m.parts[entry]; p != nil {
		return m.partHolds(p, site, addr)
	}
	return entry == addr.String() || strings.Contains(entry, "/") && netip.MustParsePrefix(entry).Contains(addr)
}

func (m *model) judge(site string, addr netip.Addr) decide.Reason {
	holds := func(entry string) bool { return m.holds(entry, site, addr) }
	if m.ownList[site] {
		naming := *m.grants
		naming.heard = slices.DeleteFunc(slices.Clone(naming.heard), func(g protocol.Grant) bool { return g.Sites == nil })
		if slices.ContainsFunc(m.include[site], holds) || m.partHolds(&naming, site, addr) {
			return decide.Listed
		}
		return decide.NotListed
	}
	included := slices.ContainsFunc(slices.Concat(m.include[""], m.include[site]), holds)
	switch {
	case included || m.partHolds(m.source, site, addr) || m.partHolds(m.grants, site, addr):
		return decide.Listed
	case m.sourceKind != "none" && m.source.heardAt.IsZero():
		return decide.NoList
	case m.sourceKind != "none" && !m.isFresh(m.source):
		return decide.StaleList
	}
	return decide.NotListed
}

func (m *model) compare(h *harness, seen map[string]int) {
	m.t.Helper()
	synctest.Wait()
	for _, site := range m.sites {
		for n := range 32 {
			addr := modelAddr(n)
			want := m.judge(site, addr)
			got := new(decide.Policy).CheckLogin(h.List(site).Load(), clientip.Result{Client: addr}).Reason
			if match, found := h.Find(site, addr); got != want || found != (want == decide.Listed) {
				m.t.Fatalf("%s at %s is %s, by %+v, and the model says %s; the log:\n%s", addr, site, got, match, want, h.logText())
			}
			seen[string(want)]++
		}
	}
	m.compareBrowsers(h, seen)
}

func (m *model) compareBrowsers(h *harness, seen map[string]int) {
	m.t.Helper()
	for _, site := range m.sites {
		for _, person := range modelPeople {
			want, why := m.judgeBrowser(site, person)
			if got := h.browserAt(site, m.ownList[site], person); (got != "") != want || want && got != person {
				m.t.Fatalf("the browser of %s is taken for %q at %s, and the model says %s; the log:\n%s", person, got, site, why, h.logText())
			}
			seen[why]++
		}
	}
}

func newModel(t *testing.T, seed uint64, web *web, running bool) *model {
	m := &model{
		t: t, rng: rand.New(rand.NewPCG(seed, 12)), web: web, dir: t.TempDir(), running: running, source: new(modelPart), grants: new(modelPart),
		sourceKind: []string{"api", "file", "none"}[seed%3], parts: map[string]*modelPart{}, include: map[string][]string{}, ownList: map[string]bool{},
		admitted: map[string]time.Time{},
	}
	if seed%2 == 0 {
		// No comparison is near that age, since a part's last read is up to an
		// interval older than the model's, and its time in the cache older still.
		m.maxStale = time.Minute + 50*time.Second
	}
	for _, name := range m.partNames() {
		m.parts[name] = new(modelPart)
	}
	return m
}

// Here the keeper reads only when it is told to, over real connections.
func TestGateAgreesWithTheModel(t *testing.T) {
	seen := map[string]int{}
	for seed := range uint64(13) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			web := newWeb(t)
			web.Config.SetKeepAlivesEnabled(false) // an open connection would stop the fake clock
			synctest.Test(t, func(t *testing.T) {
				m := newModel(t, seed, web, false)
				m.changeWorld(1)
				h := start(t, Options{lookup: m.dns.lookup}, m.newSpec())
				for range 12 {
					_ = h.Sync(t.Context()) // some parts are down
					m.sync()
					m.compare(h, seen)
					for range 1 + m.rng.IntN(4) {
						time.Sleep(time.Until(time.Now().Truncate(time.Minute).Add(time.Minute)))
						m.compare(h, seen)
					}
					m.changeWorld(2)
					switch m.rng.IntN(4) {
					case 0:
						h.load(m.newSpec())
						h.flush(t.Context())
					case 1:
						m.startedAt = time.Now()
						h = start(t, Options{lookup: m.dns.lookup}, m.newSpec())
						m.compareBrowsers(h, seen)
					}
				}
			})
		})
	}
	expectEveryCase(t, seen)
}

func (m *model) RoundTrip(r *http.Request) (*http.Response, error) {
	if m.hangs.api.pass() {
		return nil, errDown
	}
	w := httptest.NewRecorder()
	m.web.ServeHTTP(w, r)
	return w.Result(), nil
}

// start runs a keeper whose readers, log and disk can hang. If it is stopped
// while its disk hangs, what it was writing is lost.
func (m *model) start() (h *harness, stop func()) {
	var stopped atomic.Bool
	m.startedAt = time.Now()
	logger, logs := m.hangs.log.logger()
	h = start(m.t, Options{
		Logger: logger,
		lookup: func(ctx context.Context, host string) (v4, v6 dnsname.Answer) {
			if m.hangs.dns.pass() {
				return dnsname.Answer{Err: errDown}, dnsname.Answer{Err: errDown}
			}
			return m.dns.lookup(ctx, host)
		},
		write: func(file cache.File, path string) error {
			if m.hangs.disk.pass(); stopped.Load() {
				return nil
			}
			return file.Write(path)
		},
	}, m.newSpec())
	h.logs = logs
	ctx, cancel := context.WithCancel(m.t.Context())
	done := make(chan struct{})
	go func() {
		defer close(done)
		h.Run(ctx)
	}()
	return h, func() {
		cancel()
		<-done
		stopped.Store(true)
	}
}

// hang makes each of the readers, the log and the disk hang or not.
func (m *model) hang(api, dns, log, disk bool) {
	if diskHung := m.hangs.disk.opened != nil; !diskHung || !disk {
		for _, p := range m.allParts() {
			p.saved, p.savedAt = p.heard, p.heardAt
		}
	}
	for v, shut := range map[*valve]bool{&m.hangs.api: api, &m.hangs.dns: dns, &m.hangs.log: log, &m.hangs.disk: disk} {
		v.set(shut)
	}
	m.source.hung, m.grants.hung = api && m.sourceKind == "api", api
	for _, name := range modelNames {
		m.parts[name].hung = dns
	}
	synctest.Wait()
}

// Here the keeper runs by itself. The world changes on the minute, when entries
// expire too, and the gate must have heard of it 25 s later: after the longest
// wait between retries.
func TestRunningGateAgreesWithTheModelWhateverHangs(t *testing.T) {
	seen := map[string]int{}
	for seed := range uint64(12) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				m := newModel(t, seed, &web{texts: map[string]string{}}, true)
				m.changeWorld(1)
				h, stop := m.start()
				defer func() {
					m.hang(false, false, false, false)
					stop()
				}()
				for range 14 {
					minute := time.Now().Truncate(time.Minute)
					for _, d := range []time.Duration{25 * time.Second, time.Minute} {
						time.Sleep(time.Until(minute.Add(d)))
						m.sync()
						m.compare(h, seen)
					}
					oneIn := func(n int) bool { return m.rng.IntN(n) == 0 }
					m.hang(oneIn(3), oneIn(3), oneIn(2), oneIn(2))
					restart := oneIn(4)
					if restart {
						stop()
						for _, p := range m.allParts() {
							p.heard, p.heardAt = p.saved, p.savedAt
						}
					}
					if m.changeWorld(2); restart {
						h, stop = m.start()
					} else if oneIn(3) {
						h.load(m.newSpec())
						h.ReadFiles(t.Context())
					}
				}
			})
		})
	}
	expectEveryCase(t, seen)
}
