package daemon_test

import (
	"strings"
	"testing"

	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/testing/cases"
)

func TestAHintShowsUntilARuleCoversIt(t *testing.T) {
	for mode, counted := range map[string]string{"report": "0", "enforce": "2"} {
		rest := upstream(t) + behindProxy + fixedList + "mode: " + mode + "\n"
		g := start(t, rest+guardsLogin)
		form := cases.Request{Method: "POST", Target: "/session?token=hush", Body: "user=ann&password=hush"}.With("Content-Type: application/x-www-form-urlencoded")
		for _, client := range []string{offList, onList, offList} {
			if got := echoed(t, g.send(form.With("X-Forwarded-For: "+client))).Body; string(got) != form.Body {
				t.Errorf("the upstream got %q", got)
			}
		}
		st.Eventually(t, "the hint is counted", func() bool {
			return strings.Contains(g.admin("/metrics").Body, "\nlogingate_unguarded_logins_total "+counted+"\n")
		})
		g.reload(rest + "login: {routes: [/other]}\n")
		page := g.admin("/").Body
		if !strings.Contains(page, "- {path: &#34;/session&#34;") || strings.Contains(page+g.log.String(), "hush") {
			t.Errorf("%s: the page lacks the rule, or the password is shown:\n%s", mode, page)
		}
		if lines := strings.Count(g.log.String(), "no rule covers"); lines != 1 {
			t.Errorf("%s: the hint was logged %d times", mode, lines)
		}
		if g.reload(rest + "login: {routes: [/session]}\n"); strings.Contains(g.admin("/").Body, "no rule covers") {
			t.Errorf("%s: the hint outlived its rule", mode)
		}
	}
}
