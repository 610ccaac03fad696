package keeper

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"go.uber.org/zap/zaptest/observer"

	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/list/cache"
	"github.com/logingate/logingate/internal/list/reader"
	"github.com/logingate/logingate/matcher"
)

// A valve holds those who pass it while it is shut. The zero valve is open.
type valve struct {
	mu     sync.Mutex
	opened chan struct{}
}

func (v *valve) set(shut bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if shut && v.opened == nil {
		v.opened = make(chan struct{})
	} else if !shut && v.opened != nil {
		close(v.opened)
		v.opened = nil
	}
}

// pass reports whether it had to wait.
func (v *valve) pass() bool {
	v.mu.Lock()
	opened := v.opened
	v.mu.Unlock()
	if opened != nil {
		<-opened
	}
	return opened != nil
}

// logger returns a logger whose every line passes the valve.
func (v *valve) logger() (*zap.Logger, *observer.ObservedLogs) {
	core, logs := observer.New(zap.InfoLevel)
	return zap.New(core, zap.Hooks(func(zapcore.Entry) error { v.pass(); return nil })), logs
}

func TestBlockedLoggerHoldsNothingBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v valve
		v.set(true)
		defer v.set(false)
		logger, logs := v.logger()
		path := filepath.Join(t.TempDir(), "list")
		writeFile(t, path, office+"\n"+home+until(time.Minute))
		h := start(t, Options{Logger: logger, List: new(matcher.Matcher)}, Spec{Source: reader.File(path)})
		h.syncTo(home + " " + office)
		for range 10_000 {
			h.log.Info("filler")
		}
		h.run().expectAfter(time.Minute, office)
		writeFile(t, path, "203.0.113.9")
		h.expectAfter(time.Second, "203.0.113.9/32")

		v.set(false)
		synctest.Wait()
		if logs.Len() != 10_000+1 || logs.FilterMessageSnippet("were dropped").Len() != 1 {
			t.Errorf("%d lines were logged, and the last is %v", logs.Len(), logs.All()[logs.Len()-1])
		}
	})
}

func TestBusyFileHoldsUpNoReload(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "busy")
		writeFile(t, path, office+"\n")
		spec := Spec{AlwaysAllow: breakGlass, Include: []reader.Include{{File: path}}}
		h := start(t, Options{}, spec).run()
		reloaded := make(chan struct{})
		go func() {
			defer close(reloaded)
			time.Sleep(time.Second)
			for _, spec.AlwaysAllow = range [][]netip.Prefix{breakGlass, nil} {
				h.load(spec)
				h.ReadFiles(t.Context())
			}
		}()
		for i := range 20 {
			writeFile(t, path, office+"\n"+strings.Repeat("#\n", i+1))
			time.Sleep(301 * time.Millisecond)
		}
		select {
		case <-reloaded:
			h.expect(office)
		default:
			t.Error("the reloads still wait")
		}
		h.expectMetric("logingate_part_failures_total file:"+path, 0)
	})
}

func TestOnlyLoginsWaitForTheFirstRead(t *testing.T) {
	const removed, kept, spelled = "192.0.2.7", "198.51.100.7", "203.0.113.9"
	for name, tt := range map[string]struct {
		after   time.Duration // which the first read takes
		err     error
		waits   time.Duration
		removed int
	}{
		"it answers": {time.Second, nil, time.Second, http.StatusForbidden},
		"it fails":   {time.Second, errDown, time.Second, http.StatusOK},
		"it is slow": {time.Minute, nil, 3 * time.Second, http.StatusOK},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				spec := Spec{Source: named{constant(listOf(home, office), nil)}, Include: includes(t, reader.InList, spelled), CacheFile: filepath.Join(t.TempDir(), "cache")}
				must(t, start(t, Options{}, spec).Sync(t.Context()))
				spec.Source = named{sourceFunc(func(ctx context.Context) (matcher.List, error) {
					select {
					case <-time.After(tt.after):
					case <-ctx.Done():
					}
					return listOf(office), tt.err
				})}
				h := start(t, Options{}, spec).run()

				policy, err := decide.Compile(decide.Spec{Login: login.Spec{Routes: []login.Route{{Path: "/login"}, {Path: "/wiki", Params: map[string]string{"password": "*"}}}}})
				must(t, err)
				clients, err := clientip.New(nil, false, "")
				must(t, err)
				gate, err := decide.NewGate(policy, h.list, clients, decide.Hooks{Confirmed: func() (*matcher.Snapshot, <-chan struct{}) { return h.Confirmed(DefaultSite) }})
				must(t, err)
				var all sync.WaitGroup
				defer all.Wait()
				expect := func(client, path, body string, status int, waits time.Duration) {
					all.Go(func() {
						w, r, began := httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, path, strings.NewReader(body)), time.Now()
						r.RemoteAddr = client + ":1"
						r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
						gate.Handler(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})).ServeHTTP(w, r)
						if w.Code != status || time.Since(began) != waits {
							t.Errorf("%s %s from %s got %d after %s, want %d after %s", path, body, client, w.Code, time.Since(began), status, waits)
						}
					})
				}
				expect(removed, "/login", "", tt.removed, tt.waits)
				expect(removed, "/wiki", "password=x", tt.removed, tt.waits)
				expect(kept, "/login", "", http.StatusOK, tt.waits)
				expect(spelled, "/login", "", http.StatusOK, 0)
				expect(removed, "/page", "", http.StatusOK, 0)
				expect(removed, "/wiki", "text=x", http.StatusOK, 0)
			})
		})
	}
}

func TestCacheThatStaysIsReported(t *testing.T) {
	path := filepath.Join(t.TempDir(), "cache")
	writeFile(t, path, fixture(t))
	must(t, os.Chmod(path, 0o400))
	must(t, os.Chmod(filepath.Dir(path), 0o500))
	defer func() { must(t, os.Chmod(filepath.Dir(path), 0o700)) }()
	if os.WriteFile(path+".probe", nil, 0o600) == nil {
		// To root no folder is read-only, but none takes a name this long.
		path = filepath.Join(filepath.Dir(path), strings.Repeat("c", 255))
		writeFile(t, path, fixture(t))
	}
	h := newHarness(t, Spec{Source: down, CacheFile: path})
	h.expectLog("the old one stays")
	if err := h.CacheErr(); err == nil || !strings.Contains(err.Error(), "bring removed blocks back") {
		t.Errorf("got %v", err)
	}
}

func TestCacheErrorEndsWithAGoodWrite(t *testing.T) {
	var full atomic.Bool
	h := start(t, Options{write: func(file cache.File, path string) error {
		if full.Load() {
			return errDown
		}
		return file.Write(path)
	}}, Spec{Source: constant(listOf(office), nil), CacheFile: filepath.Join(t.TempDir(), "cache")})
	for _, fails := range []bool{true, false} {
		full.Store(fails)
		h.syncTo(office)
		h.eventually("the write", func() bool { return errors.Is(h.CacheErr(), errDown) == fails })
	}
}

func TestDiskThatHangsIsReported(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var disk valve
		disk.set(true)
		defer disk.set(false)
		h := start(t, Options{write: func(file cache.File, path string) error {
			disk.pass()
			return file.Write(path)
		}}, Spec{Source: constant(listOf(office), nil), CacheFile: filepath.Join(t.TempDir(), "cache")})
		h.syncTo(office)
		time.Sleep(maxWrite)
		h.expectLog("the old one stays", "has not answered")
		if h.CacheErr() == nil {
			t.Error("the status does not say so")
		}
		disk.set(false)
		synctest.Wait()
		must(t, h.CacheErr())
	})
}

func TestStartRemovesWhatAKilledWriteLeft(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{".cache.123456789", ".cache.swp", ".other.123"} {
		writeFile(t, filepath.Join(dir, name), "")
	}
	newHarness(t, Spec{Source: down, CacheFile: filepath.Join(dir, "cache")})
	if left, _ := os.ReadDir(dir); fmt.Sprint(left) != "[- .cache.swp - .other.123]" {
		t.Errorf("the folder holds %v", left)
	}
}

func TestFeedIsLeftAloneForAsLongAsItAsks(t *testing.T) {
	var calls atomic.Int32
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		calls.Add(1)
		reply(http.StatusTooManyRequests, "", "Retry-After", "3600")(w, r)
	}))
	defer server.Close()
	synctest.Test(t, func(t *testing.T) {
		spec := Spec{AlwaysAllow: breakGlass, Interval: 24 * time.Hour, Proxies: includes(t, reader.AsProxy, server.URL)}
		h := start(t, Options{}, spec).run()
		time.Sleep(30 * time.Minute)
		h.LookAgain()
		h.load(spec)
		time.Sleep(29 * time.Minute)
		early := calls.Load()
		time.Sleep(10 * time.Minute)
		if early != 1 || calls.Load() != 2 {
			t.Errorf("%d calls within the hour, and %d after it", early, calls.Load())
		}
	})
}

func TestVeryWideBlockIsLoggedOnceAndCounted(t *testing.T) {
	list := listOf(office, "192.0.0.0/2")
	h := newHarness(t, Spec{Source: sourceFunc(func(context.Context) (matcher.List, error) { return list, nil })})
	must(t, h.Sync(t.Context()))
	must(t, h.Sync(t.Context()))
	h.expectMetric("logingate_list_wide_blocks", 1)
	if n := strings.Count(h.logText(), "wide_blocks:[192.0.0.0/2]"); n != 1 {
		t.Errorf("it was logged %d times:\n%s", n, h.logText())
	}
	list = listOf(office)
	h.syncTo(office)
	h.expectMetric("logingate_list_wide_blocks", 0)
}
