package pass

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/base/cookie"
)

var (
	oldKey = Key(keyPrefix + strings.Repeat("A", 52))
	newKey = Key(keyPrefix + strings.Repeat("B", 52))
	noon   = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)
)

func cookies(values ...string) http.Header {
	return http.Header{"Cookie": {"a=b; " + CookieName + "=" + strings.Join(values, "; "+CookieName+"=")}}
}

// A pass that a release handed out must open in every later one. This one's MAC
// was computed with openssl.
func TestVersion1(t *testing.T) {
	const value = "v1.1767272400000.TxAELGglnqpSKFR_c_Im6FGEPsC_vsR5-x1MvhfbuTM"
	is := NewIssuer([]Key{oldKey}, time.Hour, "")
	if got := is.Check(cookies(value), noon); got != Fresh {
		t.Errorf("state %d", got)
	}
}

func TestVersion2OpensItsOwnSiteAlone(t *testing.T) {
	const value = "v2.1767272400000.QutPIf_5MBJMM0tMoBjpvmCwaSXRgJs0z03LAs-2Zrk" // by openssl too
	for site, want := range map[string]State{"git": Fresh, "wiki": Invalid, "gi": Invalid, "": Invalid} {
		if got := NewIssuer([]Key{oldKey}, time.Hour, site).Check(cookies(value), noon); got != want {
			t.Errorf("site %q: state %d, want %d", site, got, want)
		}
	}
	unbound := NewIssuer([]Key{oldKey}, time.Hour, "").Issue(noon, false).Value
	if NewIssuer([]Key{oldKey}, time.Hour, "git").Check(cookies(unbound, "v2"+unbound[2:]), noon) != Invalid {
		t.Error("a pass of version 1 opens a site")
	}
}

// A running gate of 6ce5353 set these, without sites and for the site git.
func TestPassesOf6ce5353(t *testing.T) {
	for site, value := range map[string]string{
		"":    "v1.1798161719965.VKqJJDBm9B3KpLWobvil2RKz5Crmedq5ApWJP5kF8-M",
		"git": "v2.1798161719950.wpFd_I2pcgG6zqipN2VZK2u_ZR_Hpd5w4M4xkNDeTlQ",
	} {
		if got := NewIssuer([]Key{oldKey}, time.Hour, site).Check(cookies(value), time.Unix(1798158120, 0)); got != Fresh {
			t.Errorf("site %q: state %d", site, got)
		}
	}
}

func TestCheck(t *testing.T) {
	is := NewIssuer([]Key{newKey, oldKey}, time.Hour, "")
	good := is.Issue(noon, false).Value
	byOldKey := NewIssuer([]Key{oldKey}, time.Hour, "").Issue(noon, false).Value
	foreign := NewIssuer([]Key{Key("another gate's")}, time.Hour, "").Issue(noon, false).Value
	for name, c := range map[string]struct {
		header http.Header
		after  time.Duration
		want   State
	}{
		"new":          {cookies(good), 0, Fresh},
		"aging":        {cookies(good), 10 * time.Minute, Aging},
		"expired":      {cookies(good), time.Hour, Invalid},
		"a fast clock": {cookies(good), -4 * time.Minute, Fresh},
		"a wild clock": {cookies(good), -6 * time.Minute, Invalid},
		"rotated":      {cookies(byOldKey), 0, Aging},
		"foreign":      {cookies(foreign), 0, Invalid},
		"extended":     {cookies(strings.Replace(good, "v1.1", "v1.2", 1)), 0, Invalid},
		"respelled":    {cookies(strings.Replace(good, "v1.", "v1.+", 1)), 0, Invalid},
		"repeated":     {cookies("planted", good, foreign), 0, Fresh},
		"none":         {nil, 0, Invalid},
		"another name": {http.Header{"Cookie": {"x" + CookieName + "=" + good}}, 0, Invalid},
	} {
		if got := is.Check(c.header, noon.Add(c.after)); got != c.want {
			t.Errorf("%s: state %d, want %d", name, got, c.want)
		}
	}
	for n := range len(good) {
		if is.Check(cookies(good[:n]), noon) != Invalid {
			t.Errorf("cut to %q, it is valid", good[:n])
		}
	}
}

func FuzzCookie(f *testing.F) {
	is := NewIssuer([]Key{newKey}, time.Hour, "")
	good := is.Issue(noon, false).Value
	f.Add(cookies(good, "v1.9.").Get("Cookie"))
	f.Fuzz(func(t *testing.T, line string) {
		header := http.Header{"Cookie": {line}}
		if is.Check(header, noon) != Invalid && !strings.Contains(line, good) {
			t.Errorf("%q is valid", line)
		}
		if is.Check(cookie.Strip(header, CookieName), noon) != Invalid {
			t.Errorf("%q is still valid when stripped", line)
		}
	})
}

func TestStripLeavesOtherCookiesAsTheyCame(t *testing.T) {
	for _, c := range []struct{ sent, want []string }{
		{[]string{`a="x y";b=é; logingate_pass=1; c`}, []string{`a="x y";b=é; c`}},
		{[]string{"logingate_pass=1; a=logingate_pass=2", "logingate_pass=3"}, []string{"a=logingate_pass=2"}},
		{[]string{"logingate_pass=1"}, nil},
	} {
		sent := http.Header{"Cookie": c.sent}
		before := sent.Clone()
		if got := cookie.Strip(sent, CookieName)["Cookie"]; !reflect.DeepEqual(got, c.want) || !reflect.DeepEqual(sent, before) {
			t.Errorf("%q: got %q, want %q, and the original is %q", before, got, c.want, sent)
		}
	}
}

func TestAReplyThatSetsThePassIsPrivate(t *testing.T) {
	for name, finish := range map[string]func(http.ResponseWriter){
		"silent": func(http.ResponseWriter) {},
		"write":  func(w http.ResponseWriter) { _, _ = w.Write([]byte("x")) },
		"status": func(w http.ResponseWriter) { w.WriteHeader(http.StatusNotModified) },
		"flush":  func(w http.ResponseWriter) { w.(http.Flusher).Flush() },
	} {
		w := httptest.NewRecorder()
		Serve(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Set-Cookie", "session=1")
			w.Header().Set("Cache-Control", `Public, max-age=60, s-maxage=600, private="a, b"`)
			w.Header().Set("CDN-Cache-Control", "max-age=600")
			w.Header().Set("X-Accel-Expires", "600")
			finish(w)
		}), w, nil, &http.Cookie{Name: CookieName, Value: "x"})
		got := w.Result().Header
		got.Del("Content-Type")
		want := http.Header{"Set-Cookie": {"session=1", "logingate_pass=x"}, "Cache-Control": {"private, max-age=60"}}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %v", name, got)
		}
	}
}

func TestReadKeys(t *testing.T) {
	utf16 := "\xff\xfe" + strings.Join(strings.Split(string(oldKey)+"\r\n", ""), "\x00") + "\x00"
	for text, want := range map[string]string{
		"\uFEFF# keys\r\n " + string(oldKey) + " # January\r\n\r\n" + string(newKey): "",
		utf16:                             "",
		"# none\n":                        "holds no key",
		"\n" + string(oldKey[:40]):        "line 2 is no key",
		keyFamily + "v2-" + "SECRET":      "later version",
		strings.Repeat("#", maxKeyFile+1): "over the limit",
	} {
		path := filepath.Join(t.TempDir(), "keys")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		keys, err := ReadKeys(path)
		switch {
		case want == "" && (err != nil || string(keys[0]) != string(oldKey)):
			t.Errorf("%.80q: %v", text, err)
		case want != "" && (err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "AAAA")):
			t.Errorf("%.80q: error %v, want one with %q and no key", text, err, want)
		}
	}
}

func FuzzKeys(f *testing.F) {
	f.Add(fileHeader + string(oldKey) + "\r\n")
	f.Fuzz(func(t *testing.T, text string) {
		keys, err := parseKeys(text)
		if (err == nil) != (len(keys) > 0) {
			t.Fatalf("%d keys, and the error %v", len(keys), err)
		}
		for _, key := range keys {
			if len(key) < 32 {
				t.Errorf("a key of %d bytes", len(key))
			}
		}
	})
}
