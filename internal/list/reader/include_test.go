package reader

import (
	"strings"
	"testing"
)

func TestParseInclude(t *testing.T) {
	for text, want := range map[string]string{
		"192.0.2.7":                             "192.0.2.7/32",
		"DNS:Home.example/64":                   "dns:home.example/64",
		"file:vpn.txt":                          "file:vpn.txt",
		"file:///etc/vpn.txt":                   "file:/etc/vpn.txt",
		"https://ann:hunter2@a.example/l?k=1#f": "https://a.example/l",
		"Cloudflare":                            "cloudflare",
	} {
		if got, err := ParseInclude(text, AsProxy); err != nil || got.String() != want {
			t.Errorf("%s: got %s, %v", text, got, err)
		}
	}
	for text, says := range map[string]string{
		"cloudflare":                     "would admit everyone",
		"cloudfare":                      "dns:NAME, file:PATH",
		"home.example":                   "dns:home.example",
		"vpn.txt":                        "write file:vpn.txt",
		"192.0.2.7 expires=2027-01-05":   "in a list file",
		"file:":                          "names no file",
		"http://a.example/l?k=hunter2":   "not HTTPS",
		"https://ann:hunter2%@a.example": "cannot be read",
		"a.example/l?k=hunter2":          "cannot be read",
		"":                               "not an address",
	} {
		if _, err := ParseInclude(text, InList); err == nil || !strings.Contains(err.Error(), says) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want %q", text, err, says)
		}
	}
}
