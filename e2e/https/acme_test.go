package https

import (
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/e2e/internal/testca"
	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/testing/testenv"
)

const git, wiki = "git.test", "wiki.test"

func TestOneOrderServesThroughRestartsAndReplacements(t *testing.T) {
	g := newGate(t, testca.Config{})
	g.configure(git)
	rig.Run(t, exec.Command(rig.Binary(), "check", "--config", g.config()))
	if _, err := os.Stat(filepath.Join(g.dir, "data")); err == nil || g.ca.Requests.Load() > 0 {
		t.Error("check made the data folder, or called the CA")
	}

	g.start(git, "*.pages.test").ca.Await(t, git)
	g.wantGuarded(git)
	first := g.ca.Served(git)
	g.awaitAdmin("/metrics", fmt.Sprintf("logingate_certificate_expiry_timestamp_seconds{name=%q} %g\n", git, float64(first.NotAfter.Unix())))
	if g.ca.Served("a.pages.test") != nil || g.ca.Served("stranger.test") != nil {
		t.Error("a name that only a visitor sent has a certificate")
	}

	g.Stop()
	requests := g.ca.Requests.Load()
	g.start(git)
	if !first.Equal(g.ca.Served(git)) {
		t.Error("a restarted gate is ready without its certificate")
	}
	g.replace()
	if !first.Equal(g.ca.Served(git)) || g.ca.Requests.Load() != requests || g.ca.Orders.Load() != 1 {
		t.Errorf("the CA got %d more requests, and %d orders in all", g.ca.Requests.Load()-requests, g.ca.Orders.Load())
	}
	if r := st.Dial(t, g.http).Send("GET / HTTP/1.1\r\nHost: git.test\r\n\r\n").Reply(); r.Status != http.StatusPermanentRedirect {
		t.Errorf("after the replacement, http_listen gave %d", r.Status)
	}

	st.Must(t, filepath.WalkDir(filepath.Join(g.dir, "data"), func(path string, entry fs.DirEntry, _ error) error {
		if info, err := entry.Info(); err == nil && info.Mode().Perm()&0o077 != 0 && filepath.Ext(path) != ".lock" {
			t.Errorf("%s has the mode %s", path, info.Mode())
		}
		return nil
	}))
}

func TestTheTLSChallengeAlone(t *testing.T) {
	g := newGate(t, testca.Config{})
	g.http = "off"
	g.start(git).ca.Await(t, git)
}

func TestTheHTTPChallengeAlone(t *testing.T) {
	g := newGate(t, testca.Config{})
	g.https = testenv.FreeAddr(t) // where the CA does not look
	g.start(git).WaitFor(t, "certificate obtained")
}

func TestRenewalWhileTrafficFlows(t *testing.T) {
	g := newGate(t, testca.Config{Lifetime: 15 * time.Second}).start(git)
	g.ca.Await(t, git)
	first := g.ca.Served(git)

	var visitors sync.WaitGroup
	var done atomic.Bool
	defer visitors.Wait()
	defer done.Store(true)
	for _, keeps := range []bool{true, false} {
		transport := g.ca.Transport(rig.OffList)
		transport.DisableKeepAlives = !keeps
		transport.TLSClientConfig.InsecureSkipVerify = true // a slow machine may miss so short a life's end
		visitors.Go(func() {
			defer transport.CloseIdleConnections()
			for last := false; !last; time.Sleep(20 * time.Millisecond) {
				last = done.Load()
				res, err := (&http.Client{Transport: transport}).Get("https://git.test/inbox")
				if err != nil {
					t.Error(err)
					return
				}
				_, _ = io.Copy(io.Discard, res.Body)
				res.Body.Close()
				if res.StatusCode != http.StatusOK || keeps && last && res.TLS.PeerCertificates[0].Equal(g.ca.Served(git)) {
					t.Errorf("got %d, or the kept connection was cut", res.StatusCode)
				}
			}
		})
	}
	rig.Eventually(t, "a new certificate is served", func() bool {
		now := g.ca.Served(git)
		return now != nil && !now.Equal(first)
	})
}

func TestACAThatIsDown(t *testing.T) {
	g := newGate(t, testca.Config{}).start(git)
	g.ca.Await(t, git)

	g.ca.Down.Store(true)
	g.reload(git, wiki)
	g.wantGuarded(git)
	g.awaitAdmin("/metrics", `logingate_certificate_failing{name="wiki.test"} 1`)
	g.awaitAdmin("/", "wiki.test cannot get a certificate")
	g.WaitFor(t, "cannot get a certificate")

	g.Stop()
	g.start(git, wiki).wantGuarded(git)
	g.WaitFor(t, "cannot get a certificate")
	g.ca.Down.Store(false)
	g.ca.Await(t, wiki)
	g.awaitAdmin("/metrics", `logingate_certificate_failing{name="wiki.test"} 0`)
}

func TestACAThatRefuses(t *testing.T) {
	g := newGate(t, testca.Config{Refused: []string{wiki}}).start(git, wiki)
	g.ca.Await(t, git)
	g.awaitAdmin("/", "rejectedIdentifier")
	rig.Eventually(t, "it is retried", func() bool { return g.lines("cannot get a certificate") > 1 })

	g.reload(git)
	if metrics := rig.Send(t, "127.0.0.1", http.MethodGet, "http://"+g.admin+"/metrics", "").Body; strings.Contains(metrics, wiki) {
		t.Error("a host that was removed is still reported")
	}
}

func TestASiteAddedByAReload(t *testing.T) {
	g := newGate(t, testca.Config{}).start(git)
	g.ca.Await(t, git)
	g.ca.Stalled.Store(true)
	g.reload(git, wiki)
	rig.Eventually(t, "the order is under way", func() bool { return g.ca.Waiting.Load() > 0 })
	g.reload(git, wiki) // which must not call it off
	g.wantGuarded(git)
	g.ca.Stalled.Store(false)
	g.ca.Await(t, wiki)
	g.wantGuarded(wiki)
	if orders := g.ca.Orders.Load(); orders != 2 {
		t.Errorf("two names took %d orders", orders)
	}
}

func TestReplacementDuringAnOrder(t *testing.T) {
	g := newGate(t, testca.Config{})
	g.ca.Stalled.Store(true)
	g.start(git)
	rig.Eventually(t, "the order is under way", func() bool { return g.ca.Waiting.Load() > 0 })
	g.replace()
	g.ca.Stalled.Store(false)
	g.ca.Await(t, git)
	g.wantGuarded(git)
	if failures := g.lines("cannot get a certificate"); failures > 0 {
		t.Errorf("%d orders failed", failures)
	}
}

func TestACertificateThatCannotBeStoredIsServed(t *testing.T) {
	g := newGate(t, testca.Config{}).start(git)
	g.WaitFor(t, "certificate obtained")
	var stored []string
	rig.Eventually(t, "it is stored", func() bool {
		stored, _ = filepath.Glob(filepath.Join(g.dir, "data", "certificates", "v1", "*", "git.test.pem"))
		return len(stored) == 1
	})
	file := filepath.Join(filepath.Dir(stored[0]), "wiki.test.pem")
	st.Must(t, os.Mkdir(file, 0o700))

	g.reload(git, wiki)
	g.awaitAdmin("/", "a restart would lose it")
	g.wantGuarded(wiki)
	st.Must(t, os.Remove(file))
	g.awaitAdmin("/metrics", `logingate_certificate_failing{name="wiki.test"} 0`)
	if _, err := tls.LoadX509KeyPair(file, file); err != nil || g.ca.Orders.Load() != 2 {
		t.Errorf("after %d orders, the stored certificate gives %v", g.ca.Orders.Load(), err)
	}
}

func TestAFileWinsForItsNames(t *testing.T) {
	g := newGate(t, testca.Config{})
	certFile, keyFile, roots := st.WriteCertificate(t, g.dir) // for 127.0.0.1
	g.files = fmt.Sprintf("cert_file: %s\n  key_file: %s", certFile, keyFile)
	g.start(git, "127.0.0.1").ca.Await(t, git)
	conn, err := tls.Dial("tcp", g.https, &tls.Config{RootCAs: roots})
	st.Must(t, err)
	conn.Close()
	if orders := g.ca.Orders.Load(); orders != 1 {
		t.Errorf("the CA got %d orders, want one for %s alone", orders, git)
	}
}

func TestCheckWarnsOfAnExpiredFile(t *testing.T) {
	g := newGate(t, testca.Config{})
	certFile, keyFile, _ := st.WriteCertificate(t, g.dir)
	pair, err := tls.LoadX509KeyPair(certFile, keyFile)
	st.Must(t, err)
	pair.Leaf.NotAfter = time.Date(2020, 1, 2, 3, 4, 0, 0, time.UTC)
	der, err := x509.CreateCertificate(rand.Reader, pair.Leaf, pair.Leaf, pair.Leaf.PublicKey, pair.PrivateKey)
	st.Must(t, err)
	rig.WriteFile(t, certFile, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})))
	g.files = fmt.Sprintf("cert_file: %s\n  key_file: %s", certFile, keyFile)
	g.configure(git)
	out, err := exec.Command(rig.Binary(), "check", "--config", g.config()).CombinedOutput()
	if err != nil || !strings.Contains(string(out), "tls.crt: the certificate expired at 2020-01-02 03:04 UTC") {
		t.Errorf("check gave %v:\n%s", err, out)
	}
}

func TestTheRedirect(t *testing.T) {
	g := newGate(t, testca.Config{}).start(git, "*.pages.test")
	_, port, _ := net.SplitHostPort(g.https)
	for request, want := range map[string]string{
		"GET /a%2Fb//c?d=%20&e git.test":             "308 https://git.test:PORT/a%2Fb//c?d=%20&e",
		"POST /login GIT.test.:80":                   "308 https://git.test:PORT/login",
		"GET //elsewhere.test/ a.pages.test":         "308 https://a.pages.test:PORT//elsewhere.test/",
		"OPTIONS * git.test":                         "308 https://git.test:PORT/",
		"GET /.well-known/acme-challenge/x git.test": "308 https://git.test:PORT/.well-known/acme-challenge/x",
		"GET / elsewhere.test":                       "421 ",
		"GET / git.test:x.elsewhere.test":            "308 https://git.test:PORT/",
		"GET http://elsewhere.test/ git.test":        "421 ",
	} {
		f := strings.Fields(request)
		r := st.Dial(t, g.http).Send(f[0] + " " + f[1] + " HTTP/1.1\r\nHost: " + f[2] + "\r\n\r\n").Reply()
		if got := fmt.Sprint(r.Status, " ", r.Header.Get("Location")); got != strings.Replace(want, "PORT", port, 1) {
			t.Errorf("%s: got %s, want %s", request, got, want)
		}
	}
}
