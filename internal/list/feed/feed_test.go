package feed

import (
	"compress/gzip"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
)

const office = "198.51.100.0/24"

// serve returns config's feed, read from a stand-in. config.URL is a path and a query.
func serve(t *testing.T, config Config, handler http.HandlerFunc) *Feed {
	t.Helper()
	server := httptest.NewUnstartedServer(handler)
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	t.Cleanup(server.Close)
	config.URL = "https://reader:" + password + "@" + server.Listener.Addr().String() + config.URL
	f := newFeed(t, config)
	f.transport.(*http.Transport).TLSClientConfig = server.Client().Transport.(*http.Transport).TLSClientConfig
	return f
}

const password = "correct-horse"

func newFeed(t *testing.T, config Config) *Feed {
	t.Helper()
	f, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func text(body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) }
}

func expectBlocks(t *testing.T, f *Feed, want ...string) {
	t.Helper()
	contents, err := f.Read(t.Context())
	var got []string
	for _, b := range contents.Blocks {
		got = append(got, b.Prefix.String())
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q and %v, want %q", got, err, want)
	}
}

func expectError(t *testing.T, f *Feed, says string) {
	t.Helper()
	contents, err := f.Read(t.Context())
	if err == nil || !strings.Contains(err.Error(), says) || len(contents.Blocks) > 0 {
		t.Errorf("got %d blocks and %v, want an error with %q", len(contents.Blocks), err, says)
	}
}

func TestAPartOfAFeedIsRefused(t *testing.T) {
	for contentRange, whole := range map[string]bool{
		"bytes 0-14/15": true, "items 0-0/1": true, "bytes 0-14/16": false, "bytes 5-19/20": false, "bytes 0-14/*": false, "items 0-0/90": false,
	} {
		f := serve(t, Config{}, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Range", contentRange)
			fmt.Fprint(w, office)
		})
		if whole {
			expectBlocks(t, f, office)
		} else {
			expectError(t, f, "only a part")
		}
	}
}

func TestForms(t *testing.T) {
	for name, c := range map[string]struct {
		body  string
		paths []string
	}{
		"text":          {body: "\ufeff# offices\r\n" + office + "\r\n2001:db8::/32"},
		"CSV":           {body: "Site,Network\nLisbon," + office + "\nOsaka,2001:db8::/32\n"},
		"a JSON array":  {body: `["` + office + `", "2001:db8::/32"]`},
		"named members": {`{"ssh_keys":["x"],"web":["192.0.2.0/24"],"hooks":["` + office + `"],"vpn":"2001:db8::/32"}`, []string{"hooks", "vpn"}},
		"Azure's tags": {
			`{"values":[{"name":"Sql","properties":{"addressPrefixes":["192.0.2.0/24"]}},
				{"name":"AzureFrontDoor.Backend","properties":{"addressPrefixes":["` + office + `","2001:db8::/32"]}}]}`,
			[]string{`values.#(name=="AzureFrontDoor.Backend").properties.addressPrefixes`},
		},
	} {
		t.Run(name, func(t *testing.T) {
			expectBlocks(t, serve(t, Config{Select: c.paths}, text(c.body)), office, "2001:db8::/32")
		})
	}
}

func TestBadTextIsRefusedWhole(t *testing.T) {
	const page = "<!DOCTYPE html><title>Just a moment...</title>\n" + office + "\n"
	hooks := []string{"hooks"}
	for name, c := range map[string]struct {
		body  string
		paths []string
		says  string
	}{
		"a bot challenge":        {page, nil, "web page"},
		"nothing":                {"", nil, "holds no block"},
		"an empty array":         {"[]", nil, "holds no block"},
		"two lines fused":        {office + "\n192.0.2.0/242001:db8::/32\n", nil, "the feed:2"},
		"a last line cut":        {office + "\n192.0.0.0/2", nil, "the feed:2"},
		"a name":                 {office + "\ndns:home.example\n", nil, "the feed:2"},
		"a file":                 {office + "\nfile:vpn.txt\n", nil, "the feed:2"},
		"a URL":                  {office + "\nhttps://lists.example/more\n", nil, "the feed:2"},
		"an object, unselected":  {`{"hooks":["` + office + `"]}`, nil, "select"},
		"a page for JSON":        {page, hooks, "not whole JSON"},
		"JSON cut short":         {`{"hooks":["` + office + `"]`, hooks, "not whole JSON"},
		"JSON nested deep":       {`{"hooks":` + strings.Repeat("[", 1<<20), hooks, "not whole JSON"},
		"a member that has gone": {`{"hooks":["` + office + `"]}`, []string{"hooks", "web"}, `nothing at "web"`},
		"an empty member":        {`{"hooks":[]}`, hooks, "holds no block"},
		"a member of objects":    {`{"hooks":[{"cidr":"` + office + `"}]}`, hooks, "is not a block"},
		"a name in JSON":         {`{"hooks":["` + office + `","dns:home.example"]}`, hooks, `at "hooks"`},
	} {
		t.Run(name, func(t *testing.T) { expectError(t, serve(t, Config{Select: c.paths}, text(c.body)), c.says) })
	}
}

func TestBadReplyIsRefused(t *testing.T) {
	endless := func(w io.Writer) {
		lines := strings.Repeat(office+"\n", 4096)
		for _, err := io.WriteString(w, lines); err == nil; {
			_, err = io.WriteString(w, lines)
		}
	}
	status := func(code int, location string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Location", location)
			w.WriteHeader(code)
			fmt.Fprintln(w, office)
		}
	}
	for says, handler := range map[string]http.HandlerFunc{
		"403 Forbidden":       status(403, ""),
		"206 Partial Content": status(206, ""),
		"304 Not Modified":    status(304, ""), // unasked
		"not HTTPS":           status(302, "http://127.0.0.1/"),
		"more than 5 times":   status(302, "/again"),
		"cut short": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "100")
			fmt.Fprintln(w, office)
		},
		"16 MiB": func(w http.ResponseWriter, _ *http.Request) { endless(w) },
		"16 MiB once unpacked": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Encoding", "gzip")
			packer, _ := gzip.NewWriterLevel(w, gzip.BestSpeed)
			defer packer.Close()
			fmt.Fprint(packer, office+"\n#"+strings.Repeat(" ", maxBytes))
		},
	} {
		t.Run(says, func(t *testing.T) { expectError(t, serve(t, Config{}, handler), says) })
	}

	untrusted := serve(t, Config{}, text(office))
	untrusted.transport = newTransport()
	expectError(t, untrusted, "SSL_CERT_FILE")
}

func TestOnlyAGoodReplysETagIsSent(t *testing.T) {
	var sent []string
	f := serve(t, Config{}, func(w http.ResponseWriter, r *http.Request) {
		sent = append(sent, r.Header.Get("If-None-Match"))
		w.Header().Set("ETag", fmt.Sprint(len(sent)))
		switch len(sent) {
		case 1:
			fmt.Fprintln(w, office)
		case 2:
			fmt.Fprintln(w, "<html>")
		default:
			w.WriteHeader(http.StatusNotModified)
		}
	})
	expectBlocks(t, f, office)
	expectError(t, f, "web page")
	expectBlocks(t, f, office)
	if !slices.Equal(sent, []string{"", "1", "1"}) {
		t.Errorf("sent %q", sent)
	}
}

func TestRedirectTakesNoSecretElsewhere(t *testing.T) {
	elsewhere := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization")+r.Referer()+r.URL.RawQuery != "" {
			t.Errorf("another host got %s with %v", r.URL, r.Header)
		}
		fmt.Fprintln(w, office)
	}))
	defer elsewhere.Close()
	expectBlocks(t, serve(t, Config{URL: "/old?token=hunter22"}, func(w http.ResponseWriter, r *http.Request) {
		switch _, got, _ := r.BasicAuth(); {
		case got != password:
			w.WriteHeader(http.StatusUnauthorized)
		case r.URL.RawQuery == "token=hunter22":
			http.Redirect(w, r, "/new", http.StatusMovedPermanently)
		default:
			http.Redirect(w, r, elsewhere.URL, http.StatusFound)
		}
	}), office)
}

func TestSecretsThatAServerRepeatsAreNotShown(t *testing.T) {
	for name, secret := range map[string]func(*http.Request) string{
		"the query":    func(r *http.Request) string { return r.URL.RawQuery },
		"a value":      func(r *http.Request) string { return r.FormValue("token") },
		"the password": func(*http.Request) string { return password },
		"the header":   func(r *http.Request) string { return strings.TrimPrefix(r.Header.Get("Authorization"), "Basic ") },
	} {
		for _, format := range []string{"%s\n", office + " # %s\n", office + " expires=2100-01-01 # %s\n"} {
			echoed := make(chan string, 1)
			contents, err := serve(t, Config{URL: "/list?token=hunter%2F22"}, func(w http.ResponseWriter, r *http.Request) {
				echoed <- secret(r)
				fmt.Fprintf(w, format, secret(r))
			}).Read(t.Context())
			shown := fmt.Sprint(err, contents.Blocks)
			for _, e := range contents.Changing {
				if e.Comment != nil {
					shown += *e.Comment
				}
			}
			if strings.Contains(shown, <-echoed) || (err == nil) != strings.HasPrefix(format, office) {
				t.Errorf("%s in %q: got %s", name, format, shown)
			}
		}
	}
}
