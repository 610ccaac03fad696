package preset_test

import (
	"strings"
	"testing"

	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/decide/preset"
	"github.com/logingate/logingate/internal/testing/cases"
)

func eachPreset(t *testing.T, test func(t *testing.T, spec login.Spec, p preset.Preset)) {
	for _, name := range preset.Names() {
		p, _ := preset.Named(name)
		t.Run(name, func(t *testing.T) { test(t, login.Spec{Presets: []string{name}}, p) })
	}
}

// expect checks that spec makes want of each sample, sent under base.
func expect(t *testing.T, spec login.Spec, base, samples string, want cases.Kind) {
	t.Helper()
	rules, err := login.Compile(spec)
	if err != nil {
		t.Fatal(err)
	}
	for _, req := range cases.Samples(base, samples, want) {
		r, err := req.Parse()
		if err != nil {
			t.Fatalf("%v: %v", req, err)
		}
		path, ok := login.SentPath(r)
		if match := rules.Match(r, path, login.ReadBody); !ok || (match.Rule != "") != (want == cases.Login) {
			t.Errorf("%v: got %+v, want %s", req, match, want)
		}
	}
}

func TestSamples(t *testing.T) {
	eachPreset(t, func(t *testing.T, spec login.Spec, p preset.Preset) {
		if p.Logins == "" || p.Passes == "" {
			t.Error("it needs samples of logins, and of requests that must pass")
		}
		for _, base := range []string{"", "/tools/app"} {
			spec.PresetBase, spec.IgnorePresetBasicAuth = base+"/", false
			expect(t, spec, base, p.Logins+p.HeaderLogins, cases.Login)
			expect(t, spec, base, p.Passes, cases.Pass)

			spec.IgnorePresetBasicAuth = true
			expect(t, spec, base, p.Logins, cases.Login)
			expect(t, spec, base, p.HeaderLogins+p.Passes, cases.Pass)
		}
	})
}

// A proxy may strip the base, and Grafana cuts it off as text.
func TestAPresetHoldsWithoutItsBaseAndJoinedToIt(t *testing.T) {
	eachPreset(t, func(t *testing.T, spec login.Spec, p preset.Preset) {
		spec.PresetBase = "/app"
		expect(t, spec, "", p.Logins+p.HeaderLogins, cases.Login)
	})
	grafana, _ := preset.Named("grafana")
	spec := login.Spec{Presets: []string{"grafana"}, PresetBase: "/grafana"}
	expect(t, spec, "/grafana", strings.ReplaceAll(grafana.Logins, " /", " "), cases.Login)
	expect(t, spec, "/grafana", "GET api/login/ping", cases.Pass)
}

func TestAPresetLeavesAloneWhatIsOutsideItsBase(t *testing.T) {
	eachPreset(t, func(t *testing.T, spec login.Spec, p preset.Preset) {
		spec.PresetBase, spec.PresetBaseOnly = "/app", true
		expect(t, spec, "/other", p.Logins+p.HeaderLogins, cases.Pass)
	})
}

func TestAPresetThatCutsOffClientsSaysSo(t *testing.T) {
	eachPreset(t, func(t *testing.T, _ login.Spec, p preset.Preset) {
		if (p.Cost != "") != (p.HeaderLogins != "") {
			t.Errorf("its cost is %q, and it refuses these credentials: %s", p.Cost, p.HeaderLogins)
		}
	})
}

func TestAPresetThatReadsUploadsRaisesMaxBody(t *testing.T) {
	upload := "POST /index.php | | file=" + strings.Repeat("x", 2*login.DefaultMaxBody)
	spec := login.Spec{Presets: []string{"roundcube", "django"}}
	expect(t, spec, "", upload, cases.Pass)
	expect(t, spec, "", upload+"&_pass=b", cases.Login)
	spec.MaxBody = login.DefaultMaxBody
	expect(t, spec, "", upload, cases.Login)
}
