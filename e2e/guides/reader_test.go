// Package guides follows the pages in docs/guides as they are written, in a
// network of its own, so that they can keep their ports, names and addresses.
package guides

import (
	"encoding/pem"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"sigs.k8s.io/yaml"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/e2e/internal/testca"
	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func TestMain(m *testing.M) { rig.Main(m) }

// prelude comes before each command. It gives the guides' host names an address
// that is off the list, and stands in for the programs that change a machine.
const prelude = `
mount --bind "$HOME/hosts" /etc/hosts
useradd() { :; }
install() {
	case $1 in
	-d) shift $(($# - 1)); mkdir "$1" ;;
	*) shift $(($# - 2)); cp "$1" "$2" ;;
	esac
}
journalctl() { cat "$HOME/journal"; }
kubectl() {
	case $1 in
	apply) test -s "$3" ;;
	exec) shift 3; "$@" ;;
	*) false ;;
	esac
}
`

// A reader follows guides. Each YAML block is merged into the config, which
// must then pass check. Each command is run, and must print what the page
// shows, where "…" stands for any text.
type reader struct {
	t    *testing.T
	root string // stands for /, and is the home folder
	dir  string // the working folder
	env  []string

	file   string         // where the config is saved
	config map[string]any // as far as the guides have built it
	check  string         // the command that checks it

	// swaps are pairs of a guide's text and what stands in for it.
	swaps []string

	// before holds what a guide has its reader do by hand, by a text in the
	// command or config that needs it. Each must be used.
	before map[string]func()

	nginxLines string // what the guide last put in a server block

	ca          *testca.CA // nil unless the gate orders certificates
	gate, nginx *rig.Process
}

// newReader returns one who has installed logingate by the production guide.
func newReader(t *testing.T) *reader {
	root := t.TempDir()
	r := &reader{t: t, root: root, dir: root, file: root + "/etc/logingate/logingate.yaml", config: map[string]any{}}
	r.check = "logingate check --config " + r.file
	r.env = append(os.Environ(), "HOME="+root, "XDG_DATA_HOME=", "PATH="+root+"/usr/bin:"+os.Getenv("PATH"),
		"SSL_CERT_FILE="+root+"/roots.pem", "LOGINGATE_ALLOWLIST_RESOLVER=127.0.0.1:53")
	for _, folder := range []string{"/etc/", "/usr/bin/", "/var/lib/"} {
		r.swaps = append(r.swaps, folder, root+folder)
	}
	for _, folder := range []string{"/etc/systemd/system", "/etc/nginx", "/usr/bin", "/var/lib"} {
		st.Must(t, os.MkdirAll(root+folder, 0o700))
	}
	r.write("hosts", rig.Cafe+" access.example app.example git.example wiki.example\n203.0.113.200 home.example\n")
	st.Must(t, os.Symlink(rig.Binary(), root+"/logingate"))
	st.Must(t, os.CopyFS(root+"/deploy", os.DirFS(rig.Root()+"/deploy")))
	r.commands(install(t))
	return r
}

func install(t *testing.T) string {
	return rig.CodeBlocks(t, "docs/guides/production.md", "1. Install")[0]
}

func (r *reader) write(name, text string) { rig.WriteFile(r.t, filepath.Join(r.dir, name), text) }

// follow goes through the blocks of each page in turn.
func (r *reader) follow(pages ...string) {
	for _, page := range pages {
		text, err := os.ReadFile(filepath.Join(rig.Root(), "docs", "guides", page))
		st.Must(r.t, err)
		for _, block := range regexp.MustCompile("(?ms)^ *```(\\w*)\n(.*?)^ *```").FindAllStringSubmatch(string(text), -1) {
			switch kind, body := block[1], block[2]; {
			case body == install(r.t):
			case kind == "yaml":
				r.configure(r.prepare(body))
			case kind == "sh":
				r.commands(body)
			case kind == "console":
				for _, step := range strings.Split("\n"+body, "\n$ ")[1:] {
					command, shown, _ := strings.Cut(step, "\n")
					r.run(r.prepare(command), shown)
				}
			case kind == "nginx":
				r.nginxLines = body
			default:
				r.t.Fatalf("%s has a block of the kind %q, which no test reads", page, kind)
			}
		}
	}
	for text := range r.before {
		r.t.Errorf("the guides no longer have %q", text)
	}
}

// prepare does what must come before a step, and returns the step with its stand-ins.
func (r *reader) prepare(step string) string {
	for text, do := range r.before {
		if strings.Contains(step, text) {
			delete(r.before, text)
			do()
		}
	}
	return strings.NewReplacer(r.swaps...).Replace(step)
}

func (r *reader) configure(text string) {
	var added map[string]any
	st.Must(r.t, yaml.UnmarshalStrict([]byte(text), &added))
	merge(r.config, added)
	whole, err := yaml.Marshal(r.config)
	st.Must(r.t, err)
	rig.WriteFile(r.t, r.file, string(whole))
	r.run(r.check, "")
}

func merge(into, from map[string]any) {
	for key, value := range from {
		old, wasSection := into[key].(map[string]any)
		if section, isSection := value.(map[string]any); wasSection && isSection {
			merge(old, section)
		} else {
			into[key] = value
		}
	}
}

func (r *reader) commands(block string) {
	for line := range strings.Lines(block) {
		r.run(r.prepare(strings.TrimSpace(line)), "")
	}
}

func (r *reader) shell(command string) *exec.Cmd {
	cmd := exec.Command(testenv.Program(r.t, "unshare"), "--mount", "sh", "-ec", prelude+command)
	cmd.Dir, cmd.Env = r.dir, r.env
	return cmd
}

// run runs one command, and compares its output with shown unless that is empty.
func (r *reader) run(command, shown string) {
	t := r.t
	switch {
	case strings.HasPrefix(command, "export "):
		r.env = append(r.env, strings.TrimPrefix(command, "export "))
	case command == "systemctl enable --now logingate", command == "systemctl restart logingate":
		r.serve("logingate serve --config " + r.file)
	case strings.HasPrefix(command, "logingate serve"):
		r.serve(command)
	case strings.HasPrefix(command, "setpriv "): // no user was made, so it takes the rest of its flags alone
		r.serve(strings.Replace(command, "--reuid logingate --regid logingate --init-groups", "", 1))
	case command == "systemctl reload logingate":
		reloads := func() int { return strings.Count(r.gate.Output(), "config reloaded") }
		earlier := reloads()
		r.gate.Signal(syscall.SIGHUP)
		rig.Eventually(t, "the gate has reloaded", func() bool { return reloads() > earlier })
	case command == "systemctl reload nginx":
		r.startNginx()
	case strings.HasPrefix(command, "systemctl "):
		t.Fatalf("nothing stands in for %q", command)
	default:
		out, err := r.shell(command).CombinedOutput()
		t.Logf("$ %s\n%s", command, out)
		if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.ExitCode() == 1 && strings.HasPrefix(shown, "Denied") {
			err = nil // that is how check says no
		}
		if err != nil {
			t.Fatalf("%s: %v", command, err)
		}
		if shown != "" && !pattern(shown).Match(out) {
			t.Errorf("the guide shows this for %s:\n%s", command, shown)
		}
	}
}

// pattern matches the output that a guide shows, whatever its spacing.
func pattern(shown string) *regexp.Regexp {
	words := strings.Fields(regexp.QuoteMeta(shown))
	return regexp.MustCompile(`(?s)^\s*` + strings.ReplaceAll(strings.Join(words, `\s*`), "…", ".*") + `\s*$`)
}

// serve starts the gate, in place of any that runs.
func (r *reader) serve(command string) {
	if r.gate != nil {
		r.gate.Stop()
	}
	r.gate = rig.Start(r.t, r.shell("exec "+command))
	r.gate.WaitFor(r.t, "listening")
	if r.ca == nil {
		return
	}
	var roots []byte
	for _, name := range []string{"access.example", "git.example", "wiki.example"} {
		r.ca.Await(r.t, name)
		roots = append(roots, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: r.ca.Served(name).Raw})...)
	}
	r.write("roots.pem", string(roots))
}

// startNginx starts nginx, in place of any that runs, with the guide's lines in
// a server block. Unless they have a location, the block leads to the app.
func (r *reader) startNginx() {
	if r.nginx != nil {
		r.nginx.Stop()
	}
	lines := r.nginxLines
	if !strings.Contains(lines, "location") {
		lines += "location / { proxy_pass http://127.0.0.1:3000; }"
	}
	r.nginx = rig.Nginx(r.t, rig.WriteFile(r.t, r.root+"/etc/nginx/site.conf", "server { listen 80;\n"+lines+"}"), "127.0.0.1:80")
}

// takeProductionConfig replaces the config with the production guide's, without its tls.
func (r *reader) takeProductionConfig() {
	clear(r.config)
	st.Must(r.t, yaml.Unmarshal([]byte(rig.CodeBlocks(r.t, "docs/guides/production.md", "2. Write the config")[0]), &r.config))
	delete(r.config, "tls")
}
