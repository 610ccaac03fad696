package apiserver

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/protocol"
)

func FuzzParseAuthorization(f *testing.F) {
	f.Add("EG1-HMAC-SHA256 client_token=a;access_token=b;timestamp=20140321T19:34:21+0000;nonce=c;signature=ZA==")
	f.Fuzz(func(t *testing.T, header string) {
		a, ok := parseAuthorization(header)
		if !ok {
			return
		}
		if a.preamble+"signature="+a.signature != header || strings.Count(header, ";") != 4 {
			t.Errorf("part of %q is not signed", header)
		}
		if !utf8.ValidString(header) || strings.ContainsAny(header, "\x00\t\n") {
			t.Errorf("%q could break a query or shift the signed fields", header)
		}
	})
}

func FuzzParseDraft(f *testing.F) {
	f.Add([]byte(exampleBlock))
	f.Add([]byte(`{"cidrBlock": "::ffff:1.2.3.4/120", "enabled": false, "comments": "\ud800"}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		d, err := parseDraft("", body)
		if err != nil {
			if p, _ := errors.AsType[problem](err); p.status/100 != 4 {
				t.Errorf("%q gave %v, which is no 4xx", body, err)
			}
			return
		}
		if !d.Network.IsValid() || d.Network != d.Network.Masked() {
			t.Errorf("%q gave the network %v", body, d.Network)
		}
		if c := d.Comment; c != nil && (!utf8.ValidString(*c) || strings.Contains(*c, "\x00")) {
			t.Errorf("%q gave a comment that PostgreSQL refuses", body)
		}
	})
}

func FuzzRoute(f *testing.F) {
	f.Add("DELETE", akamai.V2.BasePath()+"/7")
	f.Add("GET", akamai.V3.BasePath()+blockPath)
	f.Add("GET", protocol.ChangesPath)
	f.Fuzz(func(t *testing.T, method, path string) {
		c := &call{Request: &http.Request{Method: method, URL: &url.URL{Path: path}}, w: httptest.NewRecorder()}
		handle, err := route(c)
		if (handle == nil) == (err == nil) || c.id < 0 {
			t.Errorf("%s %s gave the id %d and %v", method, path, c.id, err)
		}
		if err == nil && path != protocol.ChangesPath && !strings.HasPrefix(path, c.version.BasePath()) {
			t.Errorf("%s was taken for %s", path, c.version)
		}
	})
}
