package keeper

import (
	"context"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/dnsname"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/internal/list/reader"
)

func includes(t testing.TB, use reader.Use, texts ...string) (all []reader.Include) {
	t.Helper()
	for _, text := range texts {
		include, err := reader.ParseInclude(text, use)
		must(t, err)
		all = append(all, include)
	}
	return all
}

// until spells the expiry of a list file's line.
func until(d time.Duration) string { return " expires=" + time.Now().Add(d).UTC().Format(time.RFC3339) }

// A zone stands in for DNS. The zero zone has no name.
type zone struct {
	mu      sync.Mutex
	hosts   map[string][]string
	queries int
}

// The words that make a family's query fail, among a host's addresses.
const fail4, fail6 = "fail4", "fail6"

func (z *zone) set(host string, answers ...string) {
	z.mu.Lock()
	defer z.mu.Unlock()
	if z.hosts == nil {
		z.hosts = map[string][]string{}
	}
	z.hosts[host] = answers
}

func (z *zone) takeQueries() (n int) {
	z.mu.Lock()
	defer z.mu.Unlock()
	n, z.queries = z.queries, 0
	return n
}

func (z *zone) lookup(_ context.Context, host string) (v4, v6 dnsname.Answer) {
	z.mu.Lock()
	defer z.mu.Unlock()
	z.queries++
	for _, answer := range z.hosts[host] {
		switch {
		case answer == fail4:
			v4.Err = errDown
		case answer == fail6:
			v6.Err = errDown
		case strings.Contains(answer, ":"):
			v6.Addrs = append(v6.Addrs, netip.MustParseAddr(answer))
		default:
			v4.Addrs = append(v4.Addrs, netip.MustParseAddr(answer))
		}
	}
	return v4, v6
}

// A web serves texts by the last segment of their path, and 503 for the rest.
// It checks no signature, so it can play logingate's server under a fake clock.
type web struct {
	*httptest.Server
	config akamai.Config

	mu       sync.Mutex
	texts    map[string]string
	revision protocol.Revision
	calls    []string
}

const grantsPath, accessPath = "grants", "access"

func newWeb(t testing.TB) *web {
	w := &web{texts: map[string]string{}}
	w.Server = httptest.NewTLSServer(w)
	t.Cleanup(w.Close)
	dir := t.TempDir()
	w.config = akamai.Config{Edgerc: filepath.Join(dir, "edgerc"), CAFile: filepath.Join(dir, "ca.pem")}
	writeFile(t, w.config.CAFile, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: w.Certificate().Raw})))
	writeFile(t, w.config.Edgerc, fmt.Sprintf("[default]\nhost = %s\nclient_token = %s\naccess_token = %s\nclient_secret = %s\n", w.URL, clientToken, accessToken, clientSecret))
	return w
}

func (w *web) ServeHTTP(rw http.ResponseWriter, r *http.Request) {
	w.mu.Lock()
	name := path.Base(r.URL.Path)
	w.calls = append(w.calls, name)
	text, ok := w.texts[name]
	revision := w.revision
	if w.texts[accessPath] != "" {
		rw.Header().Set(protocol.AccessHeader, "1")
	}
	w.mu.Unlock()
	if !ok {
		rw.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	reply(http.StatusOK, text, protocol.RevisionHeader, revision.Blocks, protocol.GrantsRevisionHeader, revision.Grants)(rw, r)
}

func (w *web) set(name, text string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.texts[name] = text
	switch name {
	case blocksPath:
		w.revision.Blocks += "b"
	case grantsPath:
		w.revision.Grants += "g"
	}
}

func (w *web) takeDown(name string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	delete(w.texts, name)
}

// takeCalls returns what was asked for since it was last called, sorted.
func (w *web) takeCalls() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	calls := strings.Join(slices.Sorted(slices.Values(w.calls)), " ")
	w.calls = nil
	return calls
}

func (w *web) setBlocks(cidrs ...string) {
	blocks := make([]akamai.Block, len(cidrs))
	for i, cidr := range cidrs {
		blocks[i] = akamai.Block{CIDR: cidr, Enabled: new(true)}
	}
	text, _ := json.Marshal(blocks)
	w.set(blocksPath, string(text))
	w.set(statusPath, `{"enabled":true}`)
}

func (w *web) setGrants(grants ...protocol.Grant) {
	text, _ := json.Marshal(append([]protocol.Grant{}, grants...))
	w.set(grantsPath, string(text))
}

func (w *web) source(t testing.TB) reader.Source {
	source, err := reader.API(w.config)
	must(t, err)
	return source
}
