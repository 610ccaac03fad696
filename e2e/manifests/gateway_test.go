package manifests

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"

	"github.com/logingate/logingate/e2e/internal/rig"
	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/gate/selfservice"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// crds names the projects' own definitions, by the Go modules that hold them.
var crds = map[string][]string{
	"sigs.k8s.io/gateway-api@v1.6.3":        {"config/crd/standard"},
	"github.com/traefik/traefik/v3@v3.7.13": {"docs/content/reference/dynamic-configuration/kubernetes-crd-definition-v1.yml"},
	"github.com/envoyproxy/gateway@v1.9.1": {
		"charts/gateway-helm/charts/crds/crds/generated/gateway.envoyproxy.io_securitypolicies.yaml",
		"charts/gateway-helm/charts/crds/crds/generated/gateway.envoyproxy.io_clienttrafficpolicies.yaml",
	},
	"github.com/prometheus-operator/prometheus-operator@v0.86.1": {"example/prometheus-operator-crd/monitoring.coreos.com_servicemonitors.yaml"},
}

// downloadCRDs returns them as arguments of kubectl.
func downloadCRDs(t *testing.T) (args []string) {
	for module, paths := range crds {
		var found struct{ Dir string }
		st.Must(t, json.Unmarshal([]byte(rig.Run(t, exec.Command("go", "-C", t.TempDir(), "mod", "download", "-json", module))), &found))
		for _, path := range paths {
			args = append(args, "-f", filepath.Join(found.Dir, path))
		}
	}
	return args
}

func (s apiServer) helm(args ...string) *exec.Cmd {
	return helm(s.t, append(args, "--kube-apiserver", s.url, "--kube-token", s.token, "--kube-ca-file", s.caFile)...)
}

func (s apiServer) apply(manifest string, args ...string) *exec.Cmd {
	cmd := s.kubectl(append([]string{"apply", "--warnings-as-errors", "-f", "-"}, args...)...)
	cmd.Stdin = strings.NewReader(manifest)
	return cmd
}

// No node joins this cluster, so no pod starts. It has a network of its own,
// since Traefik's backends may not have loopback addresses.
func TestTheExamplesInACluster(t *testing.T) {
	definitions := downloadCRDs(t)
	rig.InOwnNetwork(t, func() {
		s := startAPIServer(t)
		rig.Run(t, s.kubectl(append([]string{"create"}, definitions...)...))
		rig.Run(t, s.kubectl("wait", "--for=condition=established", "--timeout=2m", "crd", "--all"))
		t.Run("the plain manifests", func(t *testing.T) { testManifests(t, s) })

		// From now on, a pod that is not restricted draws a warning.
		rig.Run(t, s.kubectl("label", "namespace", "default", "pod-security.kubernetes.io/warn=restricted"))

		t.Run("the chart", func(t *testing.T) { testChart(t, s) })
		t.Run("Envoy Gateway", func(t *testing.T) {
			example := string(rig.ReadExample(t, "gateway-api/envoy-gateway/gateway.yaml"))
			rig.Run(t, s.apply(example, "--dry-run=server"))
			if out, err := s.apply(strings.Replace(example, "failOpen", "failsOpen", 1), "--dry-run=server").CombinedOutput(); err == nil || !strings.Contains(string(out), "failsOpen") {
				t.Errorf("a misspelled field gave %v:\n%s", err, out)
			}
		})
		t.Run("Traefik", func(t *testing.T) { testTraefik(t, s) })
	})
}

func testChart(t *testing.T, s apiServer) {
	const everything = `{"secrets": ["keys"], "service": {"type": "LoadBalancer", "annotations": {"a": "b"}}, "podAnnotations": {"a": "b"},
		"serviceMonitor": {"enabled": true, "labels": {"a": "b"}}, "persistence": {"storageClass": "fast"}, "imagePullSecrets": [{"name": "a"}],
		"nodeSelector": {"a": "b"}, "tolerations": [{"operator": "Exists"}], "files": {"a.txt": " indented\n"}}`
	all := rig.WriteFile(t, filepath.Join(t.TempDir(), "values.json"), everything)
	for _, values := range []string{proxyValues, serverValues, postgreSQLValues, traefikValues, envoyValues, serverValues + "," + all} {
		rig.Run(t, s.apply(rig.Run(t, helm(t, "template", "trial", "./helm", "-f", values)), "--dry-run=server"))
	}

	rig.Run(t, s.helm("install", "list", "./helm", "-f", serverValues))
	rig.Run(t, s.helm("upgrade", "list", "./helm", "-f", postgreSQLValues))
	rig.Run(t, s.helm("uninstall", "list"))
	if left := rig.Run(t, s.kubectl("get", "deployment,pvc", "-o", "name")); left != "persistentvolumeclaim/list-logingate" {
		t.Errorf("the release left %q, want its volume alone", left)
	}
}

// testTraefik has a real Traefik follow the example in the cluster. The gate and
// the app are processes.
func testTraefik(t *testing.T, s apiServer) {
	rig.Run(t, s.helm("install", "logingate", "./helm", "-f", traefikValues))
	address := "http://logingate.default.svc:" + rig.Run(t, s.kubectl("get", "service", "logingate", "-o", "jsonpath={.spec.ports[0].port}"))
	example := string(rig.ReadExample(t, "gateway-api/traefik/gateway.yaml"))
	if !strings.Contains(example, address+" ") {
		t.Fatalf("the example does not ask %s", address)
	}
	askAt := func(url string) { rig.Run(t, s.apply(strings.Replace(example, address, url, 1))) }
	askAt("http://" + render(t, "-f", traefikValues).start(t).listen)

	// This is what the cluster's controllers, and Traefik's own chart, would make.
	rig.Relay(t, rig.Cafe+":3000", rig.App(t))
	rig.Run(t, s.apply(fmt.Sprintf(`---
{apiVersion: discovery.k8s.io/v1, kind: EndpointSlice, metadata: {name: app, labels: {kubernetes.io/service-name: app}},
 addressType: IPv4, ports: [{name: http, port: 3000}], endpoints: [{addresses: [%s], conditions: {ready: true}}]}
---
{apiVersion: gateway.networking.k8s.io/v1, kind: GatewayClass, metadata: {name: traefik}, spec: {controllerName: traefik.io/gateway-controller}}`, rig.Cafe)))
	certFile, keyFile, _ := st.WriteCertificate(t, t.TempDir())
	rig.Run(t, s.kubectl("create", "secret", "tls", "app-tls", "--cert", certFile, "--key", keyFile))

	const entrance = "127.0.0.1:8443"
	traefik := exec.Command(testenv.Program(t, "traefik"), "--global.checkNewVersion=false", "--global.sendAnonymousUsage=false", "--entryPoints.websecure.address="+entrance)
	for _, provider := range []string{"--providers.kubernetesGateway", "--providers.kubernetesCRD"} {
		traefik.Args = append(traefik.Args, provider+".endpoint="+s.url, provider+".token="+s.token, provider+".certAuthFilePath="+s.caFile)
	}
	traefik.Env = []string{"HOME=" + s.dir}
	rig.Listening(t, traefik, entrance)

	from := func(client string) http.RoundTripper {
		dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(client)}}
		return &http.Transport{
			DialContext: func(ctx context.Context, network, _ string) (net.Conn, error) {
				return dialer.DialContext(ctx, network, entrance)
			},
			TLSClientConfig: &tls.Config{InsecureSkipVerify: true}, DisableKeepAlives: true,
		}
	}
	send := func(method, path string, header http.Header) rig.Reply {
		req, err := http.NewRequestWithContext(t.Context(), method, "https://app.example"+path, nil)
		st.Must(t, err)
		req.Header = header
		res, err := from(rig.Cafe).RoundTrip(req)
		if err != nil { // as before Traefik has its routes
			return rig.Reply{}
		}
		res.Body.Close()
		return rig.Reply{Status: res.StatusCode, Header: res.Header}
	}
	rig.Eventually(t, "Traefik has the route", func() bool { return send(http.MethodGet, "/inbox", http.Header{}).FromApp() })
	wantGuarded(t, from)
	mustPassProbe(t, from(rig.Cafe))
	h2c := http.Header{"Connection": {"Upgrade"}, "Upgrade": {"h2c"}}
	if r := send(http.MethodGet, "/inbox", h2c); !r.FromApp() || r.AppGot("Upgrade") {
		t.Errorf("an upgrade to h2c got %d, with %v", r.Status, r.Header)
	}
	for _, header := range []http.Header{h2c, {"X-Forwarded-For": {rig.Office}}, {"X-Forwarded-Uri": {"/inbox"}}} {
		if r := send(http.MethodPost, "/login", header); r.Status != http.StatusForbidden {
			t.Errorf("a login with %v got %d", header, r.Status)
		}
	}

	// Self-service needs cookies to pass both ways, and a redirect to reach the browser.
	const onward = "https://access.example/access/"
	standIn := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Set-Cookie", r.Header.Get("Cookie"))
		http.Redirect(w, r, onward, http.StatusSeeOther)
	}))
	defer standIn.Close()
	askAt(standIn.URL)
	rig.Eventually(t, "the browser gets the redirect and the cookie", func() bool {
		r := send(http.MethodGet, "/.logingate/verify", http.Header{"Cookie": {"a=b"}})
		return r.Status == http.StatusSeeOther && r.Header.Get("Location") == onward && r.Header.Get("Set-Cookie") == "a=b"
	})
}

func TestEnvoyGatewaySendsWhatItsGateNeeds(t *testing.T) {
	var sent []string
	for document := range strings.SplitSeq(string(rig.ReadExample(t, "gateway-api/envoy-gateway/gateway.yaml")), "\n---\n") {
		var policy struct {
			Spec struct {
				ExtAuth struct{ HeadersToExtAuth []string }
			}
		}
		st.Must(t, yaml.Unmarshal([]byte(document), &policy))
		sent = append(sent, policy.Spec.ExtAuth.HeadersToExtAuth...)
	}
	gate := render(t, "-f", envoyValues).start(t)
	wantGuarded(t, gate.from) // Envoy's auth request is the visitor's, without its body

	var report struct{ Sites []struct{ Headers []string } }
	st.Must(t, json.Unmarshal([]byte(rig.Run(t, gate.exec("check", "--json"))), &report))
	for _, name := range slices.Concat(report.Sites[0].Headers, selfservice.Headers, []string{"X-Forwarded-For", "Cookie"}) {
		if !slices.Contains(sent, name) {
			t.Errorf("the gate is not sent %s", name)
		}
	}
}
