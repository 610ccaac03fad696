package login_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"

	"github.com/logingate/logingate/internal/decide/login"
)

const (
	formType      = "application/x-www-form-urlencoded"
	multipartType = "multipart/form-data; boundary=b"
)

var bodySpec = login.Spec{Routes: []login.Route{
	{Path: "/", Params: map[string]string{"u": "*"}},
	{Path: "/", Params: map[string]string{"grant_type": "password", "user[name]": "*"}},
}}

func post(ctx context.Context, contentType string, body io.Reader) *http.Request {
	r := httptest.NewRequestWithContext(ctx, http.MethodPost, "/", body)
	if contentType != "" {
		r.Header.Set("Content-Type", contentType)
	}
	return r
}

// verdict returns "pass", "login", or the doubt.
func verdict(rules *login.Rules, r *http.Request) string {
	switch match := rules.Match(r, "/", login.ReadBody); {
	case match.Doubt != "":
		return match.Doubt
	case match.Rule != "":
		return "login"
	}
	return "pass"
}

func part(headers string) string { return "--b\r\n" + headers + "\r\n\r\na\r\n--b--\r\n" }

func field(rest string) string { return part("Content-Disposition: form-data; " + rest) }

var bodies = []struct{ want, contentType, body string }{
	{"login", formType, "x=1&%75"},
	{"login", formType, "x=1;U=a"},
	{"login", formType, "u[a][]=1"},
	{"login", formType, "[u]=1"},
	{"login", formType + " x", "%20%20u%00x=1"},
	{"login", formType, "grant+type=+Password&user%5Bname%5D=a"},
	{"login", formType, "grant[type=password&user[name]=a"},
	{"login", formType, "grant_type[;]=password&user[name]=a"},
	{"login", formType, "grant_type=pass%1B[0mword&user[name]=a"},
	{"login", formType, "grant_type=pass%250Aword&user[name]=a"},
	{"login", formType, `{"u":"a"}`},
	{"login", "text/plain, " + formType, "u=a"},
	{"login", "application/vnd.api+json", `[{"u":null}]`},
	{"login", "image/png", "\uFEFF \n" + `{"x":1} {"u":{}}`},
	{"login", "", `{"grant_type":"x","grant_type":["password"],"user":{"name":1}}`},
	{"login", multipartType, field(`name=u`)},
	{"login", multipartType, field(`name=" u[]"; filename=""`)},

	{"pass", formType, ""},
	{"pass", formType + "; charset=UTF-8", "uu=1&u_=1&x=u&x[u]=1&grant_type=password"},
	{"pass", "application/json", `{"x":{"u":1},"grant_type":"password","x":{"name":"a"}}`},
	{"pass", "application/json", `"u"`},
	{"pass", "application/octet-stream", strings.Repeat("\x00", 2<<20)},
	{"pass", "application/octet-stream", `{\rtf1\ansi u=a}`},
	{"pass", "text/csv; charset=shift_jis", "u=a"},
	{"pass", multipartType, "--b--\r\n"},
	{"pass", `Multipart/Form-Data; charset=utf-8; boundary="b"`, field(`name=x; filename=a.txt; filename*=utf-8''a.txt`)},
	{"pass", multipartType, field("name=\"x\"; filename=\"é; 'u'.txt\"\r\nContent-Type: text/plain; charset=utf-16")},
	{"pass", multipartType, field("name=\"x\"; filename=\"page.mht\"\r\nContent-Type: multipart/related")},

	{"max_body", formType, "x=" + strings.Repeat("a", 1<<20)},
	{"max_body", "text/plain", strings.Repeat(" ", 1<<20+1) + `{"u":1}`},
	{"charset", formType + "; charset=utf-8; charset=cp037", "x=1"},
	{"charset", formType, "x\x00u\x00=\x001\x00"},
	{"charset", multipartType, field("name=\"x\"\r\nContent-Type: text/plain; charset=utf-16")},
	{"charset", multipartType, field(`name="_charset_"`)},
	{"two readings", formType + ", " + multipartType, "x=1"},
	{"JSON", "text/plain", "\xff\xfe{\x00}\x00"},
	{"JSON", "text/plain", "\x00\x00\x00{\x00\x00\x00}"},
	{"JSON", "application/json", `{'u':1}`},
	{"JSON", "application/json", `{"x":1}}`},
	{"JSON", "application/json", "{\"u\xff\":1}"},
	{"JSON", "application/json", strings.Repeat("[", 2000) + strings.Repeat("]", 2000)},
	{"multipart", "multipart/form-data", field(`name="x"`)},
	{"multipart", "multipart/form-data; xboundary=c; boundary=b", field(`name="x"`)},
	{"multipart", multipartType + ",c", field(`name="x"`)},
	{"multipart", multipartType, strings.ReplaceAll(field(`name="x"`), "\r\n", "\n")},
	{"multipart", multipartType, "preamble\r\n" + field(`name="x"`)},
	{"multipart", multipartType, field(`name="x"`) + field(`name="u"`)},
	{"multipart", multipartType, strings.TrimSuffix(field(`name="x"`), "--b--\r\n")},
	{"multipart", multipartType, field("name=\"x\"\r\n\r\na\n--b\nContent-Disposition: form-data; name=u")},
	{"multipart", multipartType, field(`name='u'`)},
	{"multipart", multipartType, field(`name="\u"`)},
	{"multipart", multipartType, field(`name*=utf-8''%75`)},
	{"multipart", multipartType, field(`name="x"; filename="; name=u"`)},
	{"multipart", multipartType, field("name=\"x\"\r\n ; name=u")},
	{"multipart", multipartType, field("name=\"x\"\r\nContent-Disposition: form-data; name=\"u\"")},
	{"multipart", multipartType, field("name=\"x\"\r\nContent-Transfer-Encoding: base64")},
	{"multipart", multipartType, field("name=\"x\"\r\nContent-Type: multipart/mixed; boundary=c")},
	{"multipart", multipartType, part("Content-Type: text/plain")},
}

func TestBodiesAreJudgedAndHandedOnIntact(t *testing.T) {
	rules := compile(t, bodySpec)
	for _, c := range bodies {
		for _, body := range []io.Reader{strings.NewReader(c.body), iotest.DataErrReader(iotest.HalfReader(strings.NewReader(c.body)))} {
			r := post(t.Context(), c.contentType, body)
			if got := verdict(rules, r); !strings.Contains(got, c.want) {
				t.Errorf("%s %.200q: got %q, want %q", c.contentType, c.body, got, c.want)
			}
			if again, err := io.ReadAll(r.Body); err != nil || string(again) != c.body {
				t.Errorf("%s %.200q: handed on as %.200q, %v", c.contentType, c.body, again, err)
			}
		}
	}
}

func TestAnHTTP2RequestOfNoLengthHasNoBody(t *testing.T) {
	rules := compile(t, bodySpec)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Rule", rules.Match(r, "/", login.SkipBody).Rule)
	}))
	server.EnableHTTP2 = true
	server.StartTLS()
	defer server.Close()
	for body, mayBeLogin := range map[io.Reader]bool{nil: false, iotest.HalfReader(strings.NewReader("u=a")): true} {
		r, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL, body)
		reply, err := server.Client().Do(r)
		if err != nil {
			t.Fatal(err)
		}
		reply.Body.Close()
		if rule := reply.Header.Get("Rule"); reply.ProtoMajor != 2 || (rule != "") != mayBeLogin {
			t.Errorf("%s with the body %v meets the rule %q", reply.Proto, body, rule)
		}
	}
}

func TestMaxBodyIsExact(t *testing.T) {
	spec := bodySpec
	spec.MaxBody = 1000
	rules := compile(t, spec)
	for size, want := range map[int]string{1000: "pass", 1001: "max_body"} {
		chunked := iotest.DataErrReader(strings.NewReader(strings.Repeat("x", size)))
		if got := verdict(rules, post(t.Context(), formType, chunked)); !strings.Contains(got, want) {
			t.Errorf("%d bytes: got %q, want %q", size, got, want)
		}
	}
}

func TestParamsMayBeSplitBetweenQueryAndBody(t *testing.T) {
	r := post(t.Context(), formType, strings.NewReader("user[name]=a"))
	r.URL.RawQuery = "grant_type=password#x"
	if got := verdict(compile(t, bodySpec), r); got != "login" {
		t.Errorf("got %q", got)
	}
}

func TestAFailedReadIsADoubtAndReachesTheNextReader(t *testing.T) {
	r := post(t.Context(), formType, io.MultiReader(strings.NewReader("x=1"), iotest.ErrReader(io.ErrUnexpectedEOF)))
	if got := verdict(compile(t, bodySpec), r); !strings.Contains(got, "cut short") {
		t.Errorf("got %q", got)
	}
	if again, err := io.ReadAll(r.Body); string(again) != "x=1" || !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("handed on as %q, %v", again, err)
	}
}

func TestABodyIsReadOnlyAsFarAsTheAnswerNeeds(t *testing.T) {
	rules := compile(t, bodySpec)
	for _, c := range []struct {
		contentType, query string
		policy             login.BodyPolicy
		most               int
	}{
		{formType, "u=a", login.ReadBody, 0},
		{formType, "", login.SkipBody, 0},
		{"video/mp4", "", login.ReadBody, 512},
	} {
		body := strings.NewReader(strings.Repeat("x", 100_000))
		r := post(t.Context(), c.contentType, body)
		r.URL.RawQuery = c.query
		rules.Match(r, "/", c.policy)
		if read := int(body.Size()) - body.Len(); read > c.most {
			t.Errorf("%+v: read %d bytes", c, read)
		}
	}
}

func TestLargeBodiesShareABudgetThatSmallOnesDoNotNeed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rules := compile(t, bodySpec)
		large := strings.Repeat("x", 1<<20)
		crowd, leave := context.WithCancel(t.Context())
		held := 0
		for held < 100 && verdict(rules, post(crowd, formType, strings.NewReader(large))) == "pass" {
			held++
		}
		if held < 16 || held > 64 {
			t.Errorf("%d bodies of 1 MiB were held at once", held)
		}
		if got := verdict(rules, post(t.Context(), formType, strings.NewReader("do=save"))); got != "pass" {
			t.Errorf("a small form in the crowd: %q", got)
		}
		leave()
		synctest.Wait()
		if got := verdict(rules, post(t.Context(), formType, strings.NewReader(large))); got != "pass" {
			t.Errorf("a large form after the crowd: %q", got)
		}
	})
}

func TestWhatGoWritesIsRegular(t *testing.T) {
	var body bytes.Buffer
	w := multipart.NewWriter(&body)
	file, err := w.CreateFormFile("upload", "Q4 (final); v2.pdf")
	if err != nil {
		t.Fatal(err)
	}
	_, err = io.WriteString(file, "\r\n--\r\nContent-Disposition: form-data; name=\"u\"\r\n\r\n\x00")
	if err = errors.Join(err, w.WriteField("empty", ""), w.Close()); err != nil {
		t.Fatal(err)
	}
	if got := verdict(compile(t, bodySpec), post(t.Context(), w.FormDataContentType(), &body)); got != "pass" {
		t.Errorf("got %q", got)
	}
}

// A body in which net/http finds the field never passes.
func FuzzBody(f *testing.F) {
	for _, c := range bodies {
		if len(c.body) < 1000 {
			f.Add(c.contentType, c.body)
		}
	}
	rules := compile(f, bodySpec)
	f.Fuzz(func(t *testing.T, contentType, body string) {
		r := post(t.Context(), contentType, strings.NewReader(body))
		got := verdict(rules, r)
		again, err := io.ReadAll(r.Body)
		if err != nil || string(again) != body {
			t.Fatalf("handed on as %q, %v", again, err)
		}
		r = post(t.Context(), contentType, strings.NewReader(body))
		_ = r.ParseMultipartForm(1 << 20) // what it found before an error counts too
		if got == "pass" && slices.ContainsFunc([]url.Values{r.Form, r.PostForm}, func(v url.Values) bool { return v.Has("u") }) {
			t.Errorf("%q %q passes", contentType, body)
		}
	})
}
