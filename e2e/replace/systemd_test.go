package replace

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// standIn plays systemd's part for g: it keeps the last value of each sd_notify
// variable in a file of that name. It returns the wrapper to start g with.
func standIn(g *gate) []string {
	path := strings.TrimPrefix(st.Socket(g.t), "unix:")
	socket, err := net.ListenPacket("unixgram", path)
	st.Must(g.t, err)
	var reading sync.WaitGroup
	reading.Go(func() {
		message := make([]byte, 4096)
		for n, _, err := socket.ReadFrom(message); err == nil; n, _, err = socket.ReadFrom(message) {
			for assignment := range strings.SplitSeq(string(message[:n]), "\n") {
				name, value, _ := strings.Cut(assignment, "=")
				_ = os.WriteFile(g.path("notified"), []byte(value), 0o600) // a test that misses it fails
				_ = os.Rename(g.path("notified"), g.path(name))
			}
		}
	})
	g.t.Cleanup(func() {
		socket.Close()
		reading.Wait()
	})
	return []string{"env", "NOTIFY_SOCKET=" + path, "RUNTIME_DIRECTORY=" + g.dir}
}

func (g *gate) read(name string) string {
	text, _ := os.ReadFile(g.path(name))
	return string(text)
}

func (g *gate) awaitNotice(name, start string) {
	g.t.Helper()
	rig.Eventually(g.t, "systemd is told "+name+"="+start, func() bool { return strings.HasPrefix(g.read(name), start) })
}

// setting returns the value of a key in one of the units.
func setting(t *testing.T, unit, key string) string {
	match := regexp.MustCompile(`(?m)^` + key + `=(.*)$`).FindSubmatch(rig.ReadExample(t, "systemd/"+unit))
	if match == nil {
		t.Fatalf("%s has no %s", unit, key)
	}
	return string(match[1])
}

func TestUnitsReloadFailsWithTheGates(t *testing.T) {
	g := newGate(t)
	g.start(fixedList, standIn(g)...)
	g.awaitNotice("READY", "1")
	reload := func(config string) ([]byte, error) {
		g.configure(config)
		cmd := exec.Command("sh", "-c", strings.ReplaceAll(setting(t, "logingate.service", "ExecReload"), "/run/logingate", g.dir))
		cmd.Env = append(os.Environ(), fmt.Sprint("MAINPID=", g.pid()))
		return cmd.CombinedOutput()
	}
	g.tunnel() // keeps the first gate, which must not answer for the second
	for range 2 {
		if out, err := reload(fixedList + "mode: reprot\n"); err == nil || !strings.Contains(string(out), "gate.yaml:7: mode: ") {
			t.Errorf("a bad reload gave %v and %q", err, out)
		}
		if out, err := reload("allowlist: {always_allow: [" + offList + "]}\n"); err != nil || len(out) > 0 || g.status(offList) != 200 {
			t.Errorf("a good reload gave %v and %q", err, out)
		}
		g.replace()
	}
}

func TestOldGateFailsInThePlaceOfASuccessorThatCrashes(t *testing.T) {
	g := newGate(t)
	g.start(fixedList, standIn(g)...)
	c := g.tunnel()
	g.replace()
	g.awaitNotice("MAINPID", fmt.Sprint(g.pid()))

	g.signal(g.pid(), syscall.SIGKILL)
	g.awaitNotice("MAINPID", fmt.Sprint(g.first))
	c.Close()
	g.WaitFor(t, "logingate: the gate that replaced this one has crashed")
}

func TestGateDeclinesUnderAUnitThatCannotFollow(t *testing.T) {
	g := newGate(t).start(fixedList, "sh", "-c", `SYSTEMD_EXEC_PID=$$ exec "$@"`, "sh")
	g.failToReplace(g.first, "Type=notify")
}

// systemctl stands in for the real one, on the files that standIn keeps.
const systemctl = `#!/bin/sh
cd "$(dirname "$0")"
case $* in
"show --value --property MainPID logingate.service") cat MAINPID ;;
"show --value --property StatusText logingate.service") cat STATUS 2>/dev/null || true ;;
"kill --kill-who=main --signal=USR2 logingate.service") [ "$(cat MAINPID)" -gt 1 ] && kill -USR2 "$(cat MAINPID)" ;;
*) echo "$*" >>calls ;;
esac
`

// upgrade runs the .deb's postinst, and reports whether that restarted the gate.
func (g *gate) upgrade() (restarted bool, output string) {
	g.install(rig.Binary())
	g.write("MAINPID", fmt.Sprint(g.pid()))
	g.write("calls", "")
	for name, script := range map[string]string{"systemctl": systemctl, "getent": "#!/bin/sh\n"} { // the user exists
		g.write(name, script)
		st.Must(g.t, os.Chmod(g.path(name), 0o700))
	}
	cmd := exec.Command("sh", filepath.Join(rig.Example(g.t, "debian", "/run/systemd/system", g.dir, "/var/lib/logingate", g.dir), "postinst"), "configure")
	cmd.Env = append(os.Environ(), "PATH="+g.dir+":"+os.Getenv("PATH"))
	out, err := cmd.CombinedOutput()
	if err != nil {
		g.t.Fatalf("%v\n%s", err, out)
	}
	return strings.Contains(g.read("calls"), "try-restart logingate.service"), string(out)
}

func TestPackageReplacesTheGate(t *testing.T) {
	g := newGate(t)
	g.start(fixedList, standIn(g)...)
	g.awaitNotice("STATUS", "Serving")
	c := g.tunnel()

	g.configure("{")
	if restarted, out := g.upgrade(); restarted || !strings.Contains(out, "the old gate goes on. Not replaced: ") || !strings.Contains(out, "not YAML") {
		t.Errorf("with a bad config: restarted %t, and printed %q", restarted, out)
	}
	g.configure(fixedList)
	if restarted, out := g.upgrade(); restarted || out != "" || g.await("replaced", 1).PID == g.first {
		t.Errorf("restarted %t, and printed %q", restarted, out)
	}
	c.wantAlive(t)
	g.wantGuarded()
}

func TestPackageRestartsTheFirstRelease(t *testing.T) {
	g := newGate(t)
	g.install(rig.Released(t))
	g.start(fixedList, standIn(g)...)
	if restarted, out := g.upgrade(); !restarted {
		t.Errorf("it was left running, and postinst printed %q", out)
	}
}

func TestAPIServersUnit(t *testing.T) {
	const unit = "logingate-api.service"
	dir := rig.Example(t, "systemd", "/usr/bin/logingate", rig.Binary())
	verify := exec.Command(testenv.Program(t, "systemd-analyze"), "verify", "--recursive-errors=no", filepath.Join(dir, unit))
	if out, err := verify.CombinedOutput(); err != nil || len(out) > 0 {
		t.Errorf("%v\n%s", err, out)
	}

	addr := testenv.FreeAddr(t)
	script := fmt.Sprintf("export %s; exec %s", setting(t, unit, "Environment"), setting(t, unit, "ExecStart"))
	here := strings.NewReplacer("/usr/bin/logingate", rig.Binary(), "/var/lib/"+setting(t, unit, "StateDirectory"), dir, "127.0.0.1:8443", addr)
	rig.Listening(t, exec.Command("sh", "-c", here.Replace(script)), addr)
	edgerc := rig.Run(t, exec.Command(rig.Binary(), "api", "client", "add", "admin", "--data", dir, "--host", addr))
	rig.Run(t, exec.Command(rig.Binary(), "allowlist", "add", onList,
		"--edgerc", rig.WriteFile(t, filepath.Join(dir, "edgerc"), edgerc), "--ca-file", filepath.Join(dir, "tls.crt")))
}
