package api_test

import (
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// The gates' interval is an hour, so only the long poll can keep them current.
func TestUpgradeFromTheFirstRelease(t *testing.T) {
	onBoth(t, func(t *testing.T, newSite func() site) {
		s, app, addr := newSite(), rig.App(t), testenv.FreeAddr(t)
		old := s.released(t)
		const removed, later = "127.0.0.21", "127.0.0.22"

		t.Log("a new gate follows the released server, and sends it nothing new")
		admin, reader := old.edgerc(t, "admin", addr), old.edgerc(t, "gates", addr, "--read-only")
		old.edgerc(t, "gone", addr)
		rig.Run(t, old.command("client", "revoke", "gone"))
		metrics := testenv.FreeAddr(t)
		server := old.serve(t, addr, "--admin-listen", metrics)
		oldGate, newGate := old.gate(t, reader, app, "1h"), s.gate(t, reader, app, "1h")
		s.call(t, admin, "allowlist", "add", rig.OnList, "--comment", "Büro")
		s.call(t, admin, "allowlist", "add", "2001:DB8::7/48", "--disabled")
		s.call(t, admin, "allowlist", "add", removed)
		s.call(t, admin, "allowlist", "enable")
		contains(t, s.call(t, admin, "allowlist", "remove", removed), "is not known")
		await(t, removed, http.StatusForbidden, oldGate, newGate)
		await(t, rig.OnList, http.StatusOK, oldGate, newGate)
		if m := rig.Send(t, "127.0.0.1", http.MethodGet, "http://"+metrics+"/metrics", ""); strings.Contains(m.Body, `operation="none"`) {
			t.Errorf("the released server was asked for what it lacks:\n%s", m.Body)
		}

		t.Log("the new server opens the database whole")
		stored := func(s site) string {
			return s.call(t, admin, "allowlist", "list", "--json") + s.call(t, admin, "allowlist", "status", "--json") +
				rig.Run(t, s.command("client", "list", "--json")) + rig.Run(t, s.command("audit", "--json"))
		}
		before := stored(old)
		server.Stop()
		server = s.serve(t, addr)
		if after := stored(s); after != before {
			t.Errorf("the released logingate printed\n%s\nand the new one\n%s", before, after)
		}

		t.Log("both gates follow it, and only the new one knows of grants")
		s.call(t, admin, "grant", "add", rig.OffList)
		await(t, rig.OffList, http.StatusOK, newGate)
		contains(t, old.call(t, admin, "allowlist", "add", later), "block 4")
		await(t, later, http.StatusOK, oldGate, newGate)
		rig.CheckGuarded(t, oldGate.addr)

		t.Log("after a step back, the blocks hold and the grants do not")
		server.Stop()
		old.serve(t, addr)
		old.call(t, admin, "allowlist", "remove", later)
		await(t, later, http.StatusForbidden, oldGate, newGate)
		await(t, rig.OffList, http.StatusForbidden, newGate)
	})
}

func TestUpgradeFromTheSecondRelease(t *testing.T) {
	onBoth(t, func(t *testing.T, newSite func() site) {
		s, app, addr := newSite(), rig.App(t), testenv.FreeAddr(t)
		old := s
		old.binary = rig.Release(t, rig.SecondRelease)
		admin := old.edgerc(t, "admin", addr)

		var gates []gate
		for i, run := range []struct{ server, commands site }{{old, s}, {s, old}, {old, s}} { // the last is a step back
			server := run.server.serve(t, addr)
			if i == 0 {
				gates = []gate{old.gate(t, admin, app, "1h"), s.gate(t, admin, app, "1h")}
				run.commands.call(t, admin, "allowlist", "add", rig.OnList)
				run.commands.call(t, admin, "allowlist", "enable")
			}
			run.commands.call(t, admin, "grant", "add", fmt.Sprint("127.0.0.3", i))
			for granted := range i + 1 {
				await(t, fmt.Sprint("127.0.0.3", granted), http.StatusOK, gates...)
			}
			await(t, rig.OnList, http.StatusOK, gates...)
			for j, g := range gates {
				client := fmt.Sprintf("127.0.1.1%d%d", i, j)
				await(t, client, http.StatusForbidden, g)
				rig.Eventually(t, "the refusal is reported", func() bool { return strings.Contains(run.commands.call(t, admin, "refusals", "--json"), client) })
			}
			server.Stop()
		}
	})
}

func TestNothingIsReportedToAkamai(t *testing.T) {
	var listed atomic.Pointer[string]
	var reads atomic.Int32
	listed.Store(new(rig.OnList))
	standIn := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		switch base := "GET " + akamai.V3.BasePath(); r.Method + " " + r.URL.Path {
		case base + "/status":
			fmt.Fprint(w, `{"enabled": true}`)
		case base:
			reads.Add(1)
			fmt.Fprintf(w, `[{"cidrBlockId": 1, "cidrBlock": %q, "enabled": true, "comments": null}]`, *listed.Load())
		default:
			t.Errorf("Akamai was sent %s %s", r.Method, r.URL)
		}
	}))
	t.Cleanup(standIn.Close)
	s := site{dir: t.TempDir()}
	rig.WriteFile(t, s.caFile(), string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: standIn.Certificate().Raw})))
	edgerc := rig.WriteFile(t, filepath.Join(s.dir, "edgerc"), "[default]\nclient_token=a\naccess_token=b\nclient_secret=c\nhost="+standIn.Listener.Addr().String())

	g := s.gate(t, edgerc, rig.App(t), "1s")
	await(t, rig.OnList, http.StatusOK, g)
	rig.CheckGuarded(t, g.addr)
	listed.Store(new(rig.OffList))
	await(t, rig.OnList, http.StatusForbidden, g)
	rig.Eventually(t, "a report would have been due", func() bool { return reads.Load() > 3 })
	g.Stop() // when a gate sends what is left
}
