package login_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/gate/ruleinfo"
	"github.com/logingate/logingate/internal/testing/cases"
)

var refreshes = map[string][]string{"grant_type": {"refresh_token", "send_access"}}

var unlessSpec = login.Spec{Routes: []login.Route{
	{Path: "/token", Unless: refreshes},
	{Path: "/token", Params: map[string]string{"otp": "*"}},
	{Path: "/ticket", Methods: []string{"POST"}, Unless: map[string][]string{"password": {"PVE:*"}}},
	{Path: "/nested", Unless: map[string][]string{"user[kind]": {"renew"}, "v": {"2"}}},
	{Path: "/both", Params: map[string]string{"u": "*"}, Unless: refreshes},
}}

func TestUnlessExemptsWhatSurelyRefreshes(t *testing.T) {
	expect(t, unlessSpec, cases.Samples("", `
		POST /token | | grant_type=refresh_token&refresh_token=a%3Bb%3D
		POST /token | | client_id=web&grant_type=send_access&grant_types=x&x[grant_type]=y
		POST /token?client=web | Content-Type: application/x-www-form-urlencoded; charset=utf-8 | grant_type=refresh_token
		POST /token?grant_type=refresh_token
		GET /token?a=1&grant_type=refresh_token
		PUT /token | Content-Type: application/json | {"grant_type":"refresh_token","scope":["a"],"ok":true}
		POST /token?grant_type=refresh_token&v=1 | Content-Type: application/json | {"grant_type":"refresh_token"}
		POST /ticket | | username=root%40pam&password=PVE%3Aroot%40pam%3A1%3A%3Aab%2B%3D
		GET /ticket
		POST /nested | | user%5Bkind%5D=renew&user%5Bname%5D=a&v=2
		POST /nested | Content-Type: application/json | {"user":{"kind":"renew","name":"a"},"v":"2"}
		POST /both | | u=a&grant_type=refresh_token
		POST /both | | grant_type=password`, cases.Pass))
}

func TestUnlessExemptsNothingInDoubt(t *testing.T) {
	expect(t, unlessSpec, cases.Samples("", `
		GET /token
		POST /token
		POST /token | | grant_type=password
		POST /token | | username=a&password=b
		POST /token | | grant_type=Refresh_Token
		POST /token | | grant_type=refresh_token+
		POST /token | | grant_type=refresh_token%00
		POST /token | | grant_type=%u0072efresh_token
		POST /token | | Grant_Type=refresh_token
		POST /token | | grant%5Ftype=refresh_token
		POST /token | | grant_type[]=refresh_token
		POST /token | | a=1;grant_type=refresh_token
		POST /token | | grant_type=refresh_token&grant_type=password
		POST /token | | grant_type=refresh_token&grant_type=refresh_token
		POST /token | | grant_type=refresh_token&granttype=password
		POST /token | | grant_type=refresh_token&Grant-Type[x]=password
		POST /token | | grant_type=refresh_token&grantType%00x=password
		POST /token | | grant_type=refresh_token&otp=1
		POST /token | | `+strings.Repeat("a=1&", 1000)+`grant_type=refresh_token
		POST /token?grantType=password | | grant_type=refresh_token
		POST /token;grant_type=password | | grant_type=refresh_token
		POST /token?grant_type=refresh_token | | username=a&password=b
		POST /token?grant_type=refresh_token | Content-Type: text/xml | <password/>
		GET /token?a=#&grant_type=refresh_token
		GET /token?grant_type=refresh_token | X-Original-URL: /token?password=b
		GET /token?grant_type=refresh_token&%2BAGc-rant_type=x | Content-Type: text/plain; charset=utf-7
		GET /token?password=b | | grant_type=refresh_token
		POST /token?password=b | Content-Type: application/json | {"grant_type":"refresh_token"}
		POST /token | Content-Type: text/plain | grant_type=refresh_token
		POST /token | Content-Encoding: gzip | grant_type=refresh_token
		POST /token | Connection: Content-Type | grant_type=refresh_token
		POST /token | | {"grant_type":"refresh_token","a":"&password=b&"}
		POST /token | | {"password":"b","a":"&grant_type=refresh_token&"}
		POST /token | Content-Type: application/json | {"grant_type":["refresh_token"]}
		POST /token | Content-Type: application/json | [{"grant_type":"refresh_token"},{"password":"b"}]
		POST /token | Content-Type: application/json | {"password":"b"}{"grant_type":"refresh_token"}
		POST /token | Content-Type: application/json | {"GRANT_TYPE":true,"grant_type":"refresh_token"}
		POST /token | Content-Type: application/json | {"a":{"grant_type":"refresh_token"}}
		POST /ticket | | password=pve%3Aa
		POST /ticket | | password=PVE
		POST /nested | | user[kind]=renew
		POST /nested | | user[kind]=renew&user=a&v=2
		POST /nested | Content-Type: application/json | {"user":{},"user":{"kind":"renew"},"v":"2"}
		POST /both | | u=a`, cases.Login))
}

func TestUnlessInMultipartChunksAndPreflights(t *testing.T) {
	parts := func(want cases.Kind, disposition string) cases.Request {
		return cases.Request{
			Want: want, Method: "POST", Target: "/token", Header: []string{"Content-Type: " + multipartType},
			Body: "--b\r\nContent-Disposition: form-data; " + disposition + "\r\n\r\nrefresh_token\r\n--b--\r\n",
		}
	}
	chunked := func(want cases.Kind, target string) cases.Request {
		return cases.Request{Want: want, Method: "POST", Target: target, Header: []string{"Content-Type: " + formType}, Body: "grant_type=refresh_token", Chunked: true}
	}
	preflight := func(want cases.Kind, target, body string) cases.Request {
		return cases.Request{Want: want, Method: "OPTIONS", Target: target, Header: []string{"Origin: https://a.example", "Access-Control-Request-Method: POST"}, Body: body}
	}
	expect(t, unlessSpec, []cases.Request{
		parts(cases.Pass, `name="grant_type"`), parts(cases.Login, `name="grant_type"; filename=""`), parts(cases.Login, `name="grant.type"`),
		chunked(cases.Pass, "/token"), chunked(cases.Login, "/token?password=b"),
		preflight(cases.Pass, "/token", ""), preflight(cases.Pass, "/token?grant_type=refresh_token", ""),
		preflight(cases.Login, "/token?grant_type=password", ""), preflight(cases.Login, "/token", "grant_type=password"),
	})
}

func TestAnUnlessThatWouldExemptAllOrNothingIsRefused(t *testing.T) {
	for want, unless := range map[string]map[string][]string{
		`"*" cannot be a value`:   {"a": {"b", "*"}},
		`"" cannot be a value`:    {"a": {""}},
		`"a*b" cannot be a value`: {"a": {"a*b"}},
		"has no value":            {"a": nil},
		"not a field's name":      {"a=b": {"c"}},
	} {
		if _, err := login.Compile(login.Spec{Routes: []login.Route{{Path: "/", Unless: unless}}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", unless, err, want)
		}
	}
}

func TestAnUnlessIsNamedAndNeedsTheBody(t *testing.T) {
	const want = "/token unless grant_type=refresh_token or send_access"
	if got := ruleinfo.BodyRules(compile(t, unlessSpec)); !slices.Contains(got, want) {
		t.Errorf("got %q", got)
	}
}
