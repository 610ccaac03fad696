package manifests

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"

	"github.com/logingate/logingate/e2e/internal/rig"
	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/control/database/pgtest"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// The examples of values, under deploy.
const (
	proxyValues      = "helm/examples/proxy.yaml"
	serverValues     = "helm/examples/server.yaml"
	postgreSQLValues = "helm/examples/server-postgresql.yaml"
	traefikValues    = "gateway-api/traefik/values.yaml"
	envoyValues      = "gateway-api/envoy-gateway/values.yaml"
)

// helm returns a command that runs in deploy, and knows of no cluster.
func helm(t *testing.T, args ...string) *exec.Cmd {
	cmd := exec.Command(testenv.Program(t, "helm"), args...)
	cmd.Dir, cmd.Env = filepath.Join(rig.Root(), "deploy"), []string{"HOME=" + t.TempDir()}
	return cmd
}

// A release is what the chart makes of some values.
type release struct {
	kinds      []string
	files      corev1.ConfigMap
	deployment appsv1.Deployment
}

func render(t *testing.T, args ...string) (r release) {
	for document := range strings.SplitSeq(rig.Run(t, helm(t, append([]string{"template", "logingate", "./helm"}, args...)...)), "\n---\n") {
		var head metav1.TypeMeta
		st.Must(t, yaml.Unmarshal([]byte(document), &head))
		switch r.kinds = append(r.kinds, head.Kind); head.Kind {
		case "ConfigMap":
			st.Must(t, yaml.UnmarshalStrict([]byte(document), &r.files))
		case "Deployment":
			st.Must(t, yaml.UnmarshalStrict([]byte(document), &r.deployment))
		}
	}
	return r
}

// A container is the gate of a release, run as a process.
type container struct {
	listen string
	env    []string
}

// start runs the release's gate with its volumes in temporary folders, and waits
// for its probes. It moves the pod network and the ports to loopback, and oldnew
// holds further pairs to replace in its files.
func (r release) start(t *testing.T, oldnew ...string) container {
	spec, c, admin := r.deployment.Spec.Template.Spec.Containers[0], container{listen: testenv.FreeAddr(t)}, testenv.FreeAddr(t)
	folder := t.TempDir()
	inFiles := strings.NewReplacer(append(oldnew, "10.244.0.0/16", "127.0.0.1", "http://app:3000", "http://"+rig.App(t))...)
	for name, text := range r.files.Data {
		rig.WriteFile(t, filepath.Join(folder, name), inFiles.Replace(text))
	}
	inEnv := strings.NewReplacer(":8080", c.listen, ":9090", admin, spec.VolumeMounts[0].MountPath, folder, spec.VolumeMounts[1].MountPath, t.TempDir())
	for _, variable := range spec.Env {
		c.env = append(c.env, variable.Name+"="+inEnv.Replace(variable.Value))
	}
	rig.Listening(t, c.exec(spec.Args...), admin)
	for _, probe := range []*corev1.Probe{spec.LivenessProbe, spec.ReadinessProbe} {
		rig.Eventually(t, probe.HTTPGet.Path+" passes", func() bool {
			return rig.Send(t, "127.0.0.1", http.MethodGet, "http://"+admin+probe.HTTPGet.Path, "").Status == http.StatusOK
		})
	}
	return c
}

func (c container) exec(args ...string) *exec.Cmd {
	cmd := exec.Command(rig.Binary(), args...)
	cmd.Env = c.env
	return cmd
}

// asGateway passes on client's requests to the container, as a proxy that ends TLS does.
type asGateway struct {
	container
	client string
}

func (g asGateway) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.Host, r.URL.Scheme, r.URL.Host = r.URL.Host, "http", g.listen
	r.Header.Set("X-Forwarded-For", g.client)
	r.Header.Set("X-Forwarded-Proto", "https")
	return rig.ClientFrom("127.0.0.1").Transport.RoundTrip(r)
}

func post(t *testing.T, transport http.RoundTripper, url string) int {
	res, err := (&http.Client{Transport: transport}).Post(url, "", nil)
	st.Must(t, err)
	res.Body.Close()
	return res.StatusCode
}

// wantGuarded checks that only the office can log in through the transports of from.
func wantGuarded(t *testing.T, from func(client string) http.RoundTripper) {
	t.Helper()
	const site = "https://app.example"
	office, cafe, session := post(t, from(rig.Office), site+"/login"), post(t, from(rig.Cafe), site+"/login"), post(t, from(rig.Cafe), site+"/inbox")
	if office != http.StatusOK || cafe != http.StatusForbidden || session != http.StatusOK {
		t.Errorf("a login got %d from the office and %d from the cafe, and a session %d", office, cafe, session)
	}
}

// mustPassProbe probes app.example through transport.
func mustPassProbe(t *testing.T, transport http.RoundTripper) {
	front := httptest.NewServer(&httputil.ReverseProxy{Transport: transport, Rewrite: func(r *httputil.ProxyRequest) {
		r.Out.URL.Scheme, r.Out.URL.Host, r.Out.Host = "https", "app.example", "app.example"
		r.Out.Header = r.In.Header.Clone() // with those that it forges
	}})
	defer front.Close()
	rig.MustPassProbe(t, front.Listener.Addr().String(), "--login", "/login", "--allow", rig.Office)
}

func (c container) from(client string) http.RoundTripper { return asGateway{c, client} }

func TestTheChartsGatesRun(t *testing.T) {
	rig.Run(t, helm(t, "lint", "--strict", "./helm"))

	t.Run("with no values", func(t *testing.T) {
		if status := post(t, render(t).start(t).from(rig.Office), "https://app.example/login"); status != http.StatusForbidden {
			t.Errorf("a login got %d", status)
		}
	})
	t.Run("as a proxy", func(t *testing.T) {
		c := render(t, "-f", proxyValues).start(t)
		wantGuarded(t, c.from)
		mustPassProbe(t, c.from(rig.Cafe))
	})
	t.Run("with a bad list", func(t *testing.T) {
		c := render(t, "-f", proxyValues).start(t, "198.51.100.0/24", "not a block")
		if login, session := post(t, c.from(rig.Office), "https://a/login"), post(t, c.from(rig.Office), "https://a/inbox"); login == http.StatusOK || session != http.StatusOK {
			t.Errorf("a login got %d, and a session %d", login, session)
		}
	})
	t.Run("as a server on a volume", func(t *testing.T) {
		r := render(t, "-f", serverValues)
		if spec := r.deployment.Spec; *spec.Replicas != 1 || spec.Strategy.Type != appsv1.RecreateDeploymentStrategyType ||
			spec.Template.Spec.Volumes[1].PersistentVolumeClaim == nil || !slices.Contains(r.kinds, "PersistentVolumeClaim") {
			t.Errorf("it is not one pod at a time on a volume: %v", spec)
		}
		c := r.start(t)
		rig.OpenConsole(t, c.from(rig.Office), rig.Run(t, c.exec("api", "link", "admin")), "/console/")
		if edgerc := rig.Run(t, c.exec("api", "client", "add", "gates", "--read-only")); !strings.Contains(edgerc, "access.example") {
			t.Error("the gates' credentials do not name the server")
		}
	})
	t.Run("as a server on PostgreSQL", func(t *testing.T) {
		r, database := render(t, "-f", postgreSQLValues), pgtest.New(t).Database(t)
		if *r.deployment.Spec.Replicas != 2 || slices.Contains(r.kinds, "PersistentVolumeClaim") {
			t.Errorf("it has %d replicas, and %v", *r.deployment.Spec.Replicas, r.kinds)
		}
		const example = "postgres://logingate@postgres/logingate"
		first, second := r.start(t, example, database), r.start(t, example, database)
		rig.Run(t, first.exec("allowlist", "add", "198.51.100.0/24"))
		rig.Eventually(t, "the other replica admits the office", func() bool {
			return post(t, second.from(rig.Office), "https://app.example/login") == http.StatusOK
		})
		wantGuarded(t, second.from)
		rig.OpenConsole(t, second.from(rig.Office), rig.Run(t, first.exec("api", "link", "admin")), "/console/")
	})
}

func TestOnlyANewConfigReplacesThePods(t *testing.T) {
	pod := func(set string) string {
		r := render(t, "-f", proxyValues, "--set", set)
		return r.deployment.Spec.Template.String()
	}
	if same := pod("replicas=3"); pod(`files.allowlist\.txt=192.0.2.1`) != same || pod("config.mode=report") == same {
		t.Error("a new list must leave the pods alone, and a new config must not")
	}
}

func TestTheChartRefusesMistakes(t *testing.T) {
	for set, want := range map[string]string{
		"replica=3":                "'replica' not allowed",
		"service.type=Public":      "must be one of",
		`files.logingate\.yaml=x`:  "logingate.yaml",
		"replicas=2":               "a server on SQLite has one",
		"config.listen=:443":       "the chart chooses the pod's ports",
		"config.tls.acme.email=it": "is for one instance",
		"networkPolicy.from=null":  "could name a client",
		"config.server.database=postgres://u:hunter2@db/list": "holds a password",
	} {
		out, err := helm(t, "template", "./helm", "-f", serverValues, "--set", set).CombinedOutput()
		if err == nil || !strings.Contains(string(out), want) || strings.Contains(string(out), "hunter2") {
			t.Errorf("%s: want %q, got %v:\n%.400s", set, want, err, out)
		}
	}
}
