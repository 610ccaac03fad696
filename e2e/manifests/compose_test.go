package manifests

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/types"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/e2e/internal/testca"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// loadCompose fails unless the service entrance alone publishes a port.
func loadCompose(t *testing.T, file, entrance string) *types.Project {
	dir := filepath.Join(rig.Root(), "deploy", "compose")
	project, err := loader.LoadWithContext(t.Context(), types.ConfigDetails{
		WorkingDir:  dir,
		ConfigFiles: []types.ConfigFile{{Filename: filepath.Join(dir, file)}},
	}, func(o *loader.Options) { o.SetProjectName("example", true) })
	if err != nil {
		t.Fatal(err)
	}
	for name, service := range project.Services {
		if published := len(service.Ports) > 0; published != (name == entrance) {
			t.Errorf("%s publishes %v: %s, and no other, must publish a port", name, service.Ports, entrance)
		}
	}
	if ipv6 := project.Networks["default"].EnableIPv6; ipv6 == nil || !*ipv6 {
		t.Error("the network has no IPv6, which hides IPv6 clients")
	}
	return project
}

// The gate runs on the example's config, environment and ports.
func TestCompose(t *testing.T) {
	rig.InOwnNetwork(t, func() {
		gate := loadCompose(t, "compose.yaml", "logingate").Services["logingate"]
		if _, err := os.Stat(filepath.Join(gate.Build.Context, gate.Build.Dockerfile)); err != nil {
			t.Error(err)
		}
		folder, data, env := gate.Volumes[0], gate.Volumes[1], gate.Environment.ToMapping()
		if data.Type != types.VolumeTypeVolume || data.Target != "/var/lib/logingate" {
			t.Errorf("the data is not in a volume: %v", data)
		}
		text, err := os.ReadFile(strings.Replace(env["LOGINGATE_CONFIG"], folder.Target, folder.Source, 1))
		if err != nil {
			t.Fatalf("the config's folder must be mounted: %v", err)
		}
		dir := t.TempDir()
		env["LOGINGATE_CONFIG"] = rig.WriteFile(t, filepath.Join(dir, "logingate.yaml"), strings.Replace(string(text), "app:3000", rig.App(t), 1))

		plain, secure := fmt.Sprint("127.0.0.1:", gate.Ports[0].Target), fmt.Sprint("127.0.0.1:", gate.Ports[1].Target)
		ca := testca.Start(t, testca.Config{HTTP: plain, HTTPS: secure})
		command := func(args ...string) *exec.Cmd {
			cmd := exec.Command(rig.Binary(), args...)
			cmd.Env = slices.Concat([]string{"LOGINGATE_LISTEN=:8080", "STATE_DIRECTORY=" + dir}, env.Values(), ca.Environ()) // the image's come first
			return cmd
		}
		rig.Listening(t, command("serve"), plain)
		ca.Await(t, "app.example", "access.example")
		if office, cafe := ca.Login(t, rig.Office, "app.example", "/login"), ca.Login(t, rig.Cafe, "app.example", "/login"); office != http.StatusOK || cafe != http.StatusForbidden {
			t.Errorf("a login got %d from the office, and %d from the cafe", office, cafe)
		}
		rig.OpenConsole(t, ca.Transport(rig.Office), rig.Run(t, command("api", "link", "admin")), "/console/")
	})
}

// Traefik and the gate run as the example says, and dnsmasq stands for Docker's DNS.
func TestComposeFindsTraefikByName(t *testing.T) {
	project, dir := loadCompose(t, "traefik.yaml", "traefik"), t.TempDir()
	dns, listen, admin, entrance := testenv.FreeAddr(t), testenv.FreeAddr(t), testenv.FreeAddr(t), testenv.FreeAddr(t)

	hosts := rig.WriteFile(t, filepath.Join(dir, "hosts"), "127.0.0.6 traefik\n") // where it was before
	_, port, _ := net.SplitHostPort(dns)
	dns = "127.0.0.2:" + port // FreeAddr itself holds that UDP port on 127.0.0.1
	dnsmasq := rig.Listening(t, exec.Command(testenv.Program(t, "dnsmasq"), "--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts",
		"--local=/#/", "--bind-interfaces", "--listen-address=127.0.0.2", "--port="+port, "--addn-hosts="+hosts), dns)

	gate := exec.Command(rig.Binary(), "serve")
	gate.Env = append(project.Services["logingate"].Environment.ToMapping().Values(),
		"LOGINGATE_LISTEN="+listen, "LOGINGATE_ADMIN_LISTEN="+admin, "LOGINGATE_UPSTREAM=http://"+rig.App(t), "LOGINGATE_ALLOWLIST_RESOLVER="+dns,
		"LOGINGATE_ALLOWLIST_FILE="+rig.WriteFile(t, filepath.Join(dir, "list"), rig.List+"127.0.0.1\n")) // Traefik's own address is listed
	rig.Start(t, gate)
	rig.WaitReady(t, admin)

	routes := strings.ReplaceAll(project.Configs["routes"].Content, "logingate:8080", listen)
	local := strings.NewReplacer(":80", entrance, "/routes.yaml", rig.WriteFile(t, filepath.Join(dir, "routes.yaml"), routes))
	traefik := exec.Command(testenv.Program(t, "traefik"), "--global.checkNewVersion=false", "--global.sendAnonymousUsage=false")
	for _, arg := range project.Services["traefik"].Command {
		traefik.Args = append(traefik.Args, local.Replace(arg))
	}
	rig.Listening(t, traefik, entrance)

	reaches := func(from, path string) bool {
		return rig.Send(t, from, http.MethodPost, "http://"+entrance+path, "").FromApp()
	}
	rig.Eventually(t, "sessions pass", func() bool { return reaches(rig.OffList, "/inbox") })
	if reaches(rig.OffList, "/login") {
		t.Error("Traefik was taken for the client")
	}
	rig.WriteFile(t, hosts, "127.0.0.1 traefik\n")
	dnsmasq.Signal(syscall.SIGHUP)
	rig.Eventually(t, "the gate has found Traefik", func() bool { return reaches(rig.OnList, "/login") })
	rig.CheckGuarded(t, entrance)
	rig.MustPassProbe(t, entrance, "--login", "/login", "--allow", rig.OnList)
}
