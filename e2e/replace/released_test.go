package replace

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func TestEveryConfigOfAReleaseStarts(t *testing.T) { rig.EachRelease(t, everyConfigStarts) }

func everyConfigStarts(t *testing.T, release string) {
	dir := t.TempDir()
	rig.Run(t, exec.Command("sh", "-c", `git -C "$0" archive "$1" config.example.yaml deploy | tar -x -C "$2"`, rig.Root(), release, dir))
	configs, _ := filepath.Glob(filepath.Join(dir, "deploy", "*", "logingate.yaml"))
	if len(configs) == 0 {
		t.Fatal("the release has no examples")
	}
	for _, config := range append(configs, filepath.Join(dir, "config.example.yaml")) {
		rig.WriteFile(t, filepath.Join(filepath.Dir(config), "allowlist.txt"), onList+"\n")
		admin := testenv.FreeAddr(t)
		gate := rig.Logingate(t, "serve", "--config", config, "--listen", "127.0.0.1:0", "--admin-listen", admin)
		rig.WaitReady(t, admin)
		gate.Stop()
		if strings.Contains(gate.Output(), `"level":"error"`) {
			t.Errorf("%s: %s", config, gate.Output())
		}
	}
}

func TestEveryCommandAndFlagOfAReleaseStays(t *testing.T) { rig.EachRelease(t, everyFlagStays) }

func everyFlagStays(t *testing.T, release string) {
	flags, subcommands := regexp.MustCompile(`(?m)^  (?:-\w,|   ) (--[\w-]+)`), regexp.MustCompile(`(?m)^  ([a-z]+)  +[A-Z]`)
	checked := 0
	var compare func(command string)
	compare = func(command string) {
		help := func(program string) string {
			return rig.Run(t, exec.Command(program, strings.Fields(command+" --help")...))
		}
		was, is := help(rig.Release(t, release)), help(rig.Binary())
		for _, flag := range flags.FindAllStringSubmatch(was, -1) {
			if checked++; !strings.Contains(is, " "+flag[1]+" ") {
				t.Errorf("logingate%s has lost %s", command, flag[1])
			}
		}
		_, listing, _ := strings.Cut(was, "Available Commands:")
		for _, sub := range subcommands.FindAllStringSubmatch(listing, -1) {
			if !strings.Contains(is, "\n  "+sub[1]+" ") {
				t.Errorf("logingate%s has lost %s", command, sub[1])
			}
			compare(command + " " + sub[1])
		}
	}
	if compare(""); checked < 100 {
		t.Errorf("only %d flags were found", checked)
	}
}

// The first release cannot be replaced.
func TestGatesOfTwoReleasesReplaceEachOther(t *testing.T) {
	g, released := newGate(t), rig.Release(t, rig.SecondRelease)
	g.install(released)
	g.start("allowlist: {always_allow: [192.0.2.1, " + onList + "]}\n")
	stopLoad, held := g.load(), g.hold()
	g.install(rig.Binary())
	g.replace()
	g.await("config reloaded", 1)
	g.configure(fixedList)
	g.signal(g.pid(), syscall.SIGHUP)
	g.await("config reloaded", 3)
	if got := held.Send(login("192.0.2.1")).Reply().Status; got != 403 {
		t.Errorf("at the released gate, a removed address got %d", got)
	}

	stream := g.tunnel()
	g.install(released)
	g.replace()
	g.await("closing idle connections", 1)
	stream.wantAlive(t)
	stopLoad()
	g.wantGuarded()
}
