package release

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/e2e/internal/testca"
	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func TestMain(m *testing.M) { rig.Main(m) }

// pack builds a .deb of binary, with the files and scripts that GoReleaser is
// told to take from the tree at root.
func pack(t *testing.T, root, binary, version string) string {
	var release struct {
		NFPMs []struct {
			Contents []struct{ Src, Dst, Type string }
			Scripts  struct{ Postinstall, Preremove string }
		}
	}
	text, err := os.ReadFile(filepath.Join(root, ".goreleaser.yaml"))
	st.Must(t, err)
	st.Must(t, yaml.Unmarshal(text, &release))
	spec, dir, conffiles := release.NFPMs[0], t.TempDir(), ""
	install := func(mode, from, to string) {
		cmd := exec.Command("install", "-D", "-m", mode, from, filepath.Join(dir, "files", to))
		cmd.Dir = root
		rig.Run(t, cmd)
	}
	install("755", binary, "usr/bin/logingate")
	install("755", spec.Scripts.Postinstall, "DEBIAN/postinst")
	install("755", spec.Scripts.Preremove, "DEBIAN/prerm")
	for _, file := range spec.Contents {
		if install("644", file.Src, file.Dst); strings.HasPrefix(file.Type, "config") {
			conffiles += file.Dst + "\n"
		}
	}
	rig.WriteFile(t, filepath.Join(dir, "files/DEBIAN/conffiles"), conffiles)
	rig.WriteFile(t, filepath.Join(dir, "files/DEBIAN/control"), "Package: logingate\nVersion: "+version+"\nArchitecture: all\nMaintainer: test\nDescription: test\n")
	deb := filepath.Join(dir, version+".deb")
	rig.Run(t, exec.Command(testenv.Program(t, "dpkg-deb"), "--build", "-Znone", filepath.Join(dir, "files"), deb))
	return deb
}

// A machine is a Debian that has booted, on the test's network.
type machine struct {
	t          *testing.T
	root, init string // its folder, and the id of its first process
}

// onDebian boots a copy of the folder that DEBIAN_ROOT names, in which 1.deb is the
// earlier package, and 2.deb and 3.deb are today's. Making that folder takes too
// long for CI:
//
//	debootstrap --variant=minbase --include=systemd,systemd-sysv,libnss-systemd bookworm FOLDER
func onDebian(t *testing.T, body func(machine)) {
	template := os.Getenv("DEBIAN_ROOT")
	if template == "" {
		t.Skip("DEBIAN_ROOT names no system to boot")
	}
	earlier := rig.Release(t, rig.SecondRelease) // whose unit has DynamicUser=yes
	rig.InOwnNetwork(t, func() {
		m, tree := machine{t: t, root: filepath.Join(t.TempDir(), "debian")}, t.TempDir()
		rig.Run(t, exec.Command("sh", "-c", `git -C "$0" archive "$1" | tar -x -C "$2"`, rig.Root(), rig.SecondRelease, tree))
		rig.Run(t, exec.Command("cp", "-a", template, m.root))
		rig.Run(t, exec.Command("mv", pack(t, tree, earlier, "1"), pack(t, rig.Root(), rig.Binary(), "2"), pack(t, rig.Root(), rig.Binary(), "3"), m.root))

		boot := exec.Command(testenv.Program(t, "systemd-nspawn"), "--boot", "--directory", m.root, "--register=no", "--keep-unit",
			"--link-journal=no", "--resolv-conf=off", "--console=passive")
		rig.Start(t, boot)
		rig.Eventually(t, "Debian has booted", func() bool {
			children, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", boot.Process.Pid))
			m.init = strings.TrimSpace(string(children))
			_, err := os.Stat("/proc/" + m.init + "/root/run/systemd/private")
			return m.init != "" && err == nil && m.command("systemctl is-active multi-user.target").Run() == nil
		})
		t.Cleanup(func() {
			if out, _ := m.command("journalctl -n 40 -u 'logingate*'").CombinedOutput(); t.Failed() {
				t.Logf("%s", out)
			}
		})
		body(m)
	})
}

func (m machine) command(script string) *exec.Cmd {
	cmd := exec.Command("nsenter", "--target", m.init, "--mount", "--pid", "--ipc", "--uts", "--root", "--wd", "sh", "-ec", script)
	cmd.Env = []string{"PATH=/usr/sbin:/usr/bin:/sbin:/bin", "HOME=/root"}
	return cmd
}

// run runs a script as the machine's root.
func (m machine) run(script string) string {
	m.t.Helper()
	return rig.Run(m.t, m.command(script))
}

func (m machine) write(path, text string) { rig.WriteFile(m.t, filepath.Join(m.root, path), text) }

func (m machine) want(script, want string) {
	m.t.Helper()
	if got := m.run(script); got != want {
		m.t.Errorf("%s printed %q, want %q", script, got, want)
	}
}

const (
	config   = "/etc/logingate/logingate.yaml"
	mainPID  = "systemctl show --value -p MainPID logingate"
	gateUser = "stat -c %U /proc/$(" + mainPID + ")"
)

func TestThePackageRunsTheREADMEsConfig(t *testing.T) {
	onDebian(t, func(m machine) {
		rig.Relay(t, "127.0.0.1:3000", rig.App(t))
		ca := testca.Start(t, testca.Config{HTTP: "127.0.0.1:80", HTTPS: "127.0.0.1:443"})
		m.run("dpkg -i /2.deb")
		rig.Run(t, exec.Command("cp", ca.CAFile, m.root+"/ca.pem"))
		m.run("install -m 640 -g logingate /ca.pem /etc/logingate/")
		m.write(config, rig.CodeBlocks(t, "README.md", "Run it in production")[0])
		m.write("/etc/systemd/system/logingate.service.d/ca.conf",
			"[Service]\nEnvironment=LOGINGATE_TLS_ACME_CA_FILE=/etc/logingate/ca.pem LOGINGATE_TLS_ACME_DIRECTORY="+ca.Directory)
		m.run("systemctl daemon-reload")

		// Root makes the database before the gate first runs.
		m.run("logingate grant add 192.0.2.1 --for 1h --config " + config)
		link := m.run(rig.CodeBlocks(t, "docs/deploy.md", "systemd")[0])
		ca.Await(t, "git.example", "wiki.example", "access.example")
		m.want(gateUser, "logingate")
		rig.OpenConsole(t, ca.Transport(rig.Office), link, "/console/")
		login := func(from string) int { return ca.Login(t, from, "git.example", "/user/login") }
		if office, cafe := login(rig.Office), login(rig.Cafe); office != http.StatusOK || cafe != http.StatusForbidden {
			t.Errorf("a login got %d from the office, and %d from the cafe", office, cafe)
		}
		m.run("logingate grant add " + rig.Cafe + " --for 1h --config " + config)
		rig.Eventually(t, "the grant is in force", func() bool { return login(rig.Cafe) == http.StatusOK })

		// An upgrade replaces the gate, and does not restart the service.
		const run = "systemctl show -p InvocationID logingate"
		before, pid, orders := m.run(run), m.run(mainPID), ca.Orders.Load()
		m.run("dpkg -i /3.deb && systemctl reload logingate")
		if m.want(run, before); m.run(mainPID) == pid {
			t.Error("the old gate goes on")
		}
		m.run("systemctl restart logingate")
		if login(rig.Cafe) != http.StatusOK || ca.Orders.Load() != orders {
			t.Error("the grant or a certificate was lost")
		}
		m.run("dpkg --purge logingate; test -s /var/lib/logingate/logingate.db; ! systemctl is-active logingate")
	})
}

func TestAnUpgradeFromADynamicUser(t *testing.T) {
	onDebian(t, func(m machine) {
		rig.Relay(t, "127.0.0.1:3000", rig.App(t))
		m.run("dpkg -i /1.deb; systemctl enable --now logingate-api")
		rig.WaitListening(t, "127.0.0.1:8443")
		m.run(`cd /etc/logingate; logingate api client add admin --data /var/lib/logingate-api --host 127.0.0.1:8443 >admin.edgerc
			install -m 644 /var/lib/logingate-api/tls.crt api.crt
			logingate allowlist add ` + rig.OnList + ` --edgerc admin.edgerc --ca-file api.crt
			logingate allowlist enable --edgerc admin.edgerc --ca-file api.crt`)
		const gate = "listen: ':80'\nupstream: http://127.0.0.1:3000\nlogin: {routes: [/login]}\n" +
			"allowlist: {akamai: {edgerc: %s.edgerc, ca_file: api.crt}, cache_file: /var/lib/logingate/list.cache}\n"
		m.write(config, fmt.Sprintf(gate, "admin"))
		m.run("systemctl enable --now logingate")
		rig.Eventually(t, "the cache is written", func() bool { return m.command("test -s /var/lib/private/logingate/list.cache").Run() == nil })

		// With the server down, only the cache can give the list.
		m.run("systemctl stop logingate-api; dpkg -i /2.deb; systemctl reload logingate")
		m.want(gateUser+"; stat -c '%U %F' /var/lib/logingate /var/lib/logingate/list.cache", "logingate\nlogingate directory\nlogingate regular file")
		rig.CheckGuarded(t, "127.0.0.1:80")

		// The server has its data too, and the manual's commands give the gate its files.
		m.run("rm /var/lib/logingate/list.cache\n" + rig.CodeBlocks(t, "docs/deploy.md", "systemd")[2])
		m.write(config, fmt.Sprintf(gate, "gates"))
		m.run("systemctl restart logingate")
		rig.Eventually(t, "the gate follows the server", func() bool { return m.command("test -s /var/lib/logingate/list.cache").Run() == nil })
		rig.CheckGuarded(t, "127.0.0.1:80")
	})
}

func TestMaskedUnitsFailNoUpgrade(t *testing.T) {
	onDebian(t, func(m machine) {
		m.run("dpkg -i /1.deb; systemctl start logingate logingate-api; systemctl mask logingate logingate-api; dpkg -i /2.deb")
		m.run("systemctl stop logingate logingate-api; dpkg -i /3.deb; dpkg --remove logingate")
	})
}

func TestTheUnitOutlastsAnAddressThatIsLate(t *testing.T) {
	onDebian(t, func(m machine) {
		m.run("dpkg -i /2.deb; sed -i 's/\":8080\"/192.0.2.80:80/' " + config + "; systemctl start --no-block logingate")
		rig.Eventually(t, "the usual limit of five starts is passed", func() bool {
			return m.command("test $(systemctl show --value -p NRestarts logingate) -gt 5").Run() == nil
		})
		rig.Run(t, exec.Command("ip", "address", "add", "192.0.2.80", "dev", "lo"))
		rig.WaitListening(t, "192.0.2.80:80")
	})
}
