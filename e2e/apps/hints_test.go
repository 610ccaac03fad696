package apps

import (
	"flag"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/testenv"
)

var measuresHints = flag.Bool("hints", false, "measure the hints that each app draws from a gate with no rule")

// A watch is a gate with no rule, and the address of its admin listener.
type watch struct {
	gate
	admin string
}

func startWatch(t *testing.T, upstream, mode string) watch {
	admin := testenv.FreeAddr(t)
	w := watch{startGate(t, upstream, "login: none\nmode: "+mode+"\nadmin_listen: "+admin+"\n"), admin}
	rig.WaitReady(t, admin)
	return w
}

var hintRow = regexp.MustCompile(`(?s)<td class="whole">(\d+) times?<.*?<td><code>(.*?)</code>`)

// hints returns the rules on the status page, and how many requests drew a hint.
func (w watch) hints(t *testing.T) (rules []string, requests int) {
	_, section, _ := strings.Cut(rig.Send(t, member, http.MethodGet, "http://"+w.admin+"/", "").Body, `id="hints"`)
	section, _, _ = strings.Cut(section, "</section>")
	for _, row := range hintRow.FindAllStringSubmatch(section, -1) {
		n, _ := strconv.Atoi(row[1])
		rules, requests = append(rules, strings.ReplaceAll(row[2], "&#34;", "")), requests+n
	}
	// While enforcing, only the metric counts those that are past a client's share.
	metrics := rig.Send(t, member, http.MethodGet, "http://"+w.admin+"/metrics", "").Body
	counted, _ := strconv.Atoi(regexp.MustCompile(`\nlogingate_unguarded_logins_total (\d+)`).FindStringSubmatch(metrics)[1])
	return rules, max(requests, counted)
}

// measureHints logs how many ways of logging in draw a hint, and which hints
// ordinary use draws. It fails if the first way draws none in report mode.
func (a app) measureHints(t *testing.T, ways []way) {
	if !*measuresHints {
		t.Skip("it is a measurement: give -hints")
	}
	for mode, from := range map[string]string{"report": member, "enforce": stranger} {
		w, before := startWatch(t, a.addr, mode), 0
		var missed []string
		for i, way := range ways {
			a.mustLogIn(t, way, w.addr, from)
			_, after := w.hints(t)
			if after == before {
				if missed = append(missed, way.name); i == 0 && mode == "report" {
					t.Errorf("%s: the form drew no hint", mode)
				}
			}
			before = after
		}
		rules, _ := w.hints(t)

		w = startWatch(t, a.addr, mode)
		if v := newVisitor(t, a.addr, from); a.work != nil {
			if r := a.logIn(v, "alice"); !a.knows(v) {
				t.Fatalf("no login: %v", r)
			}
			a.work(t, v.at(w.addr))
		}
		wrong, _ := w.hints(t)
		t.Logf("%s, %s: %d of %d ways drew a hint, and ordinary use drew %d\nrules: %q\nmissed: %q\nfalse: %q",
			a.preset, mode, len(ways)-len(missed), len(ways), len(wrong), rules, missed, wrong)
	}
}
