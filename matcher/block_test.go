package matcher_test

import (
	"strings"
	"testing"

	"github.com/logingate/logingate/matcher"
)

func TestParsePrefix(t *testing.T) {
	for text, want := range map[string]string{
		"198.51.100.7":            "198.51.100.7/32",
		"128.5.6.6/24":            "128.5.6.0/24",
		"0.0.0.0/0":               "0.0.0.0/0",
		"2001:DB8:A::1/48":        "2001:db8:a::/48",
		"2001:db8::1":             "2001:db8::1/128",
		"::ffff:198.51.100.0/120": "198.51.100.0/24",
		"::ffff:198.51.100.7":     "198.51.100.7/32",
	} {
		if got, err := matcher.ParsePrefix(text); err != nil || got.String() != want {
			t.Errorf("ParsePrefix(%q) = %v, %v; want %s", text, got, err, want)
		}
	}
}

func TestParsePrefixNamesTheFix(t *testing.T) {
	for text, want := range map[string]string{
		"":                       "write one like",
		"198.51.100":             "write one like",
		"198.051.100.7":          "leading zeros",
		"198.51.100.*":           "in place of the wildcard",
		"office.example":         "names are not looked up",
		"198.51.100.0/33":        "from 0 to 32",
		"198.51.100.0/":          "from 0 to 32",
		"2001:db8::/129":         "from 0 to 128",
		"fe80::1%eth0":           "names an interface",
		"::ffff:198.51.100.0/24": "96 or more",
	} {
		if _, err := matcher.ParsePrefix(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("ParsePrefix(%q): error %v, want one with %q", text, err, want)
		}
	}
}

func FuzzParsePrefix(f *testing.F) {
	for _, seed := range []string{"198.51.100.7/24", "::ffff:198.51.100.0/120", "fe80::1%eth0/64"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		p, err := matcher.ParsePrefix(text)
		if err != nil {
			return
		}
		if again, err := matcher.ParsePrefix(p.String()); err != nil || again != p || p != p.Masked() || p.Addr().Is4In6() {
			t.Errorf("ParsePrefix(%q) = %v, which reads back as %v, %v", text, p, again, err)
		}
	})
}
