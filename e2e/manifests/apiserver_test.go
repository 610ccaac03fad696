package manifests

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"net"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func testManifests(t *testing.T, s apiServer) {
	kubectl := s.kubectl
	for _, folder := range []string{"kubernetes", "ingress-nginx"} {
		rig.Run(t, kubectl("apply", "--dry-run=server", "--warnings-as-errors", "-f", filepath.Join(rig.Root(), "deploy", folder)))
	}

	// The file is well formed, and only the server knows that the port's name is too long.
	broken := rig.Example(t, "kubernetes", "name: admin", "name: administration-port")
	if out, err := kubectl("apply", "--dry-run=server", "-f", broken).CombinedOutput(); err == nil || !strings.Contains(string(out), "15 characters") {
		t.Errorf("a broken manifest gave %v:\n%s", err, out)
	}
}

// An apiServer is Kubernetes', with its etcd, on loopback.
type apiServer struct {
	t                       *testing.T
	dir, url, token, caFile string
}

func (s apiServer) kubectl(args ...string) *exec.Cmd {
	cmd := exec.Command(testenv.Program(s.t, "kubectl"), append(args, "--server", s.url, "--token", s.token, "--certificate-authority", s.caFile)...)
	cmd.Env = []string{"HOME=" + s.dir} // so that it knows of no other cluster
	return cmd
}

func startAPIServer(t *testing.T) apiServer {
	dir := t.TempDir()
	etcd, peer, addr := testenv.FreeAddr(t), "http://"+testenv.FreeAddr(t), testenv.FreeAddr(t)
	rig.Listening(t, exec.Command(testenv.Program(t, "etcd"), "--data-dir", filepath.Join(dir, "etcd"),
		"--listen-client-urls", "http://"+etcd, "--advertise-client-urls", "http://"+etcd,
		"--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer, "--initial-cluster", "default="+peer), etcd)

	token, key := rand.Text(), rig.WriteFile(t, filepath.Join(dir, "key"), newKey(t))
	host, port, _ := net.SplitHostPort(addr)
	rig.Listening(t, exec.Command(testenv.Program(t, "kube-apiserver"), "--etcd-servers", "http://"+etcd,
		"--bind-address", host, "--secure-port", port, "--cert-dir", dir,
		"--advertise-address", host, "--endpoint-reconciler-type", "none", "--service-cluster-ip-range", "192.0.2.0/24",
		"--token-auth-file", rig.WriteFile(t, filepath.Join(dir, "tokens"), token+",admin,admin,system:masters\n"),
		"--service-account-issuer", "https://"+addr, "--service-account-key-file", key, "--service-account-signing-key-file", key), addr)

	s := apiServer{t, dir, "https://" + addr, token, filepath.Join(dir, "apiserver.crt")}
	rig.Eventually(t, "the default namespace is made", func() bool { return s.kubectl("get", "namespace", "default").Run() == nil })
	return s
}

func newKey(t *testing.T) string {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	der, err := x509.MarshalECPrivateKey(key)
	if err != nil {
		t.Fatal(err)
	}
	return string(pem.EncodeToMemory(&pem.Block{Type: "EC PRIVATE KEY", Bytes: der}))
}
