package login_test

import (
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/gate/ruleinfo"
	"github.com/logingate/logingate/internal/testing/cases"
)

// fields returns requests with each of a list of fields, split at white space:
// as JSON if it opens as that, and otherwise in a query and in a form.
func fields(want cases.Kind, list string) []cases.Request {
	var lines string
	for field := range strings.FieldsSeq(list) {
		if strings.Contains(field, `{"`) {
			lines += "POST / | Content-Type: application/json < " + field + "\nPOST / | Content-Type: text/plain < " + field + "\n"
		} else {
			lines += "GET /?a=b&" + field + "\nPOST / | Content-Type: " + formType + " < " + field + "\n"
		}
	}
	return requests(want, lines)
}

func TestFieldsAreReadAsEveryFrameworkReadsThem(t *testing.T) {
	for _, c := range []struct{ name, value, logins, others string }{
		{
			"grant_type", "password",
			`[grant_type]x=password ]grant_type]=password grant_type.0=password grant_type[a=b]=password [][grant_type]=password
			!grant_type=password ?grant_type=password {"grant_type":true} [{"grant_type":"password"}]
			{"__proto__":{"grant_type":"password"}}`,
			`x[grant_type]=password grant_types=password _grant_type=password grant_type=a[b]=password {"grant_type":false}`,
		},
		{
			"user[password]", "*",
			`user[[password]]=a user]password=a [user]password=a user.password=a user['password']=a user[][password]=a user_password=a
			[user]x[password]=a [user][x[password]=a [user]x=y[password]=a {"password":"a"} {"user":[{"password":"a"}]}`,
			`password=a user[name]=password user[password_hint]=a user[bank][password]=a userpassword=a {"bank":{"password":"a"}}`,
		},
		{"Input.Password", "*", `input[password]=a password=a`, `Input.Name=a`},
		{
			"params[0][password]", "*",
			`{"params":[{"password":"x"}]} {"params":{"0":{"password":"x"}}} params[][password]=x params[7][password]=x params.0.password=x`,
			`{"params":[{"name":"x"}]} {"params":["password"]} params[a][password]=x`,
		},
		{"params[0]", "admin", `{"params":["admin"]} params=admin params[]=admin`, `{"params":["guest"]}`},
		{"step_1", "*", `step[1=a step.1=a`, `step=a step_2=a`},
		{
			"step", "1",
			`{"step":1.0} {"step":10e-1} {"step":"01"} {"step":true} step=%2B1 step=0x1 step=0_1 step=1st step=1.5 step=on step=%EF%BC%91
			step=0d1 step=0X1z step=0b12 step=%231`,
			`{"step":2} {"step":10} {"step":-1} {"step":0.1} {"step":null} step= step=x1 step=11 step=off step=0x11 step=-0x1 step=%232`,
		},
		{"login", "true", `login=1 login=YES {"login":1}`, `login=0 login=2 {"login":false}`},
		{
			"action", "login",
			`action=log%0Ain action=login%00x action=%00login%00x action=%1B[0mlogin action=lo%251B[1mgin`,
			`action=one%0D%0Atwo action=a%09b action=log%0Aout action=see%1B[0m {"action":"one\ntwo"}`,
		},
	} {
		expect(t, withParam(c.name, c.value), slices.Concat(fields(cases.Login, c.logins), fields(cases.Pass, c.others)))
	}
}

func TestFieldsAreFoundInEveryPlace(t *testing.T) {
	spec := withParam("action", "login")
	expect(t, spec, requests(cases.Login, `
		POST /token;action=login
		POST /token;a=b&action=login
		POST /a;jsessionid=1/b;action=login/c
		POST /token%3Baction=login
		POST / | Content-Type: application/x-url-encoded < action=login
		POST / | Content-Type: text/plain < {action:"login"}
		POST / | Content-Type: text/plain < {/**/"action":"login"}
		POST / | Content-Type: text/plain < {'action':'login'}
		POST / < {%a=1&action=login
		POST / | Content-Type: image/png | Connection: close, content-type < action=login
		GET /?+AGE-ction=login | Content-Type: text/plain; charset=utf-7
		GET /?action=login- | Content-Type: text/plain; charset=punycode`))
	expect(t, spec, requests(cases.Pass, `
		GET /a;jsessionid=1/action=login
		POST / | Content-Type: text/plain < {% if action == "login" %}
		POST / | Content-Type: text/plain < {{ action }}
		POST / | Content-Type: text/plain < {if $login}
		POST / | Content-Type: text/plain < { pkgs, ... }: {}
		POST / | Content-Type: text/plain < [login]
		POST / | Content-Type: image/png | Connection: close < action=login
		POST /?folder=7&name=a_b.csv | Content-Type: text/csv; charset=Shift_JIS < a,b
		GET /?q=a+b%2Fc | Content-Type: application/json; charset=UTF-8
		POST / < {%a=1`))

	upload := func(want cases.Kind, name, content string) cases.Request {
		body := "--b\r\nContent-Disposition: form-data; name=\"file\"; filename=\"" + name + "\"\r\n\r\n" + content + "\r\n--b--\r\n"
		return cases.Request{Want: want, Method: "POST", Target: "/", Header: []string{"Content-Type: " + multipartType}, Body: body}
	}
	expect(t, spec, []cases.Request{
		upload(cases.Pass, "photo&name=large.jpg", "\x1b\x00"), upload(cases.Pass, "first name=Ann.txt", "login"),
		upload(cases.Pass, "content-id.txt", "login"), upload(cases.Login, "a name=action", "login"),
	})
}

func TestAPostMayNameItsMethodInItsBody(t *testing.T) {
	spec := routes(login.Route{Path: "/session", Methods: []string{"PUT"}}, login.Route{Path: "/token", Methods: []string{"PUT"}, Params: map[string]string{"u": "*"}})
	expect(t, spec, requests(cases.Login, `
		POST /session | Content-Type: `+formType+` < a=b&_method=put
		POST /session < %5Fmethod=PUT
		POST /session | Content-Type: application/json < {"_method":"PUT"}
		POST /session | Content-Type: text/plain;a=/json < {"_method":"PUT"}
		POST /session;_method=PUT
		POST /token?u=a < _method=PUT
		POST /session < a=`+strings.Repeat("b", 1<<20)+`&_method=PUT`))
	expect(t, spec, requests(cases.Pass, `
		POST /session < _method=DELETE
		POST /session < method=PUT
		POST /session | Content-Type: image/png < _method=PUT`+strings.Repeat("b", 2<<20)+`
		PATCH /session < _method=PUT
		POST /token < _method=PUT
		POST /token < u=a
		POST /items < _method=PUT`))

	// No other body is looked at, so none is refused for being long or out of sight.
	rules := compile(t, spec)
	for _, c := range []struct{ method, path string }{{"PATCH", "/session"}, {"POST", "/items"}} {
		r := post(t.Context(), formType, iotest.ErrReader(iotest.ErrTimeout))
		r.Method = c.method
		if match := rules.Match(r, c.path, login.ReadBody); match.Rule != "" {
			t.Errorf("%+v: %+v", c, match)
		}
	}
	if got := ruleinfo.BodyRules(rules); len(got) != 2 {
		t.Errorf("the rules that read a body are %q", got)
	}
}
