package feed

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tidwall/gjson"

	"github.com/logingate/logingate/internal/base/buildinfo"
	"github.com/logingate/logingate/internal/base/textfile"
	"github.com/logingate/logingate/internal/base/wait"
	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/matcher"
)

// A Feed reads one feed again and again. It is safe for concurrent use.
type Feed struct {
	paths     []string
	isCDN     bool
	secrets   []string
	transport http.RoundTripper

	mu    sync.Mutex
	pages []*page
}

// A page is one URL of a feed, and what it held at its last good read.
type page struct {
	url      *url.URL
	etag     string
	contents listfile.Contents
}

// New returns the feed that config names. It sends nothing.
func New(config Config) (*Feed, error) {
	if err := config.Check(); err != nil {
		return nil, err
	}
	known := providers[config.Provider]
	u, _ := url.Parse(cmp.Or(config.URL, known.url)) // Check has parsed it
	f := &Feed{
		paths: slices.Concat(config.Select, known.paths), isCDN: config.Provider != "",
		secrets: secrets(u), transport: newTransport(), pages: []*page{{url: u}},
	}
	if second := secondFile(config.Provider, u); second != nil {
		f.pages = append(f.pages, &page{url: second})
	}
	return f, nil
}

// Read returns all that the feed holds, or an error. It goes through
// HTTPS_PROXY, and sends the last ETag if there was one.
func (f *Feed) Read(ctx context.Context) (listfile.Contents, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	var all listfile.Contents
	for _, p := range f.pages {
		if err := f.refresh(ctx, p); err != nil {
			if f.isCDN { // any other feed is known by its URL
				err = fmt.Errorf("reading %s: %w", public(p.url), err)
			}
			return listfile.Contents{}, err
		}
		all.Blocks = append(all.Blocks, p.contents.Blocks...)
		all.Changing = append(all.Changing, p.contents.Changing...)
	}
	return all, nil
}

// errEcho stands for an error that may quote a secret.
var errEcho = errors.New("the reply is not a list, and is not shown since it repeats the URL's query or credentials: fetch it by hand to see why")

func (f *Feed) refresh(ctx context.Context, p *page) error {
	body, etag, err := fetch(ctx, f.transport, p.url, p.etag)
	if errors.Is(err, errNotModified) {
		return nil
	} else if RetryAfter(err) > 0 { // which holds none of the server's words
		return err
	}
	var contents listfile.Contents
	if err == nil {
		contents, err = f.parse(body)
	}
	if err != nil {
		if f.holdsSecret(body) || f.holdsSecret(strings.ReplaceAll(err.Error(), p.url.Hostname(), "")) {
			return errEcho
		}
		first, _, _ := strings.Cut(err.Error(), "\n") // one problem is enough for a list that is someone else's to fix
		return fmt.Errorf("%.400s", words.Printable(first))
	}
	for i, b := range contents.Blocks {
		if f.holdsSecret(b.Comment) {
			contents.Blocks[i].Comment = ""
		}
	}
	for i, e := range contents.Changing {
		if e.Comment != nil && f.holdsSecret(*e.Comment) {
			contents.Changing[i].Comment = nil
		}
	}
	p.etag, p.contents = etag, contents
	return nil
}

func (f *Feed) holdsSecret(text string) bool {
	return slices.ContainsFunc(f.secrets, func(secret string) bool { return strings.Contains(text, secret) })
}

func (f *Feed) parse(body string) (contents listfile.Contents, err error) {
	text, err := textfile.Decode(body)
	switch {
	case err != nil:
	case len(f.paths) > 0:
		contents.Blocks, err = selectBlocks(text, f.paths)
	default:
		contents, err = listfile.Read(listfile.Feed, "the feed", text)
	}
	if err != nil || !f.isCDN {
		return contents, err
	}
	for _, b := range contents.Blocks {
		err = cmp.Or(err, checkPublic(b.Prefix))
	}
	for _, e := range contents.Changing {
		err = cmp.Or(err, checkPublic(e.Prefix))
	}
	return contents, err
}

// selectBlocks returns the blocks at paths in text. Each path must lead
// somewhere, and to nothing but blocks and arrays of them.
func selectBlocks(text string, paths []string) ([]matcher.Block, error) {
	// gjson reads what it can of broken JSON, and does not limit its depth.
	if !json.Valid([]byte(text)) {
		return nil, errors.New("it is not whole JSON, so it may be empty, cut short or a web page: check the URL")
	}
	var blocks []matcher.Block
	for _, path := range paths {
		value := gjson.Get(text, path)
		if !value.Exists() {
			return nil, fmt.Errorf("it has nothing at %q: check the URL, and select", path)
		}
		var err error
		if blocks, err = appendBlocks(blocks, value, 0); err != nil {
			return nil, fmt.Errorf("at %q: %w", path, err)
		}
	}
	if len(blocks) == 0 {
		return nil, fmt.Errorf("it holds no block at %q: check the URL, and select", paths)
	}
	return blocks, nil
}

// maxDepth bounds arrays within arrays, each level of which is scanned anew.
const maxDepth = 8

func appendBlocks(blocks []matcher.Block, value gjson.Result, depth int) (_ []matcher.Block, err error) {
	switch {
	case value.IsArray() && depth < maxDepth:
		value.ForEach(func(_, item gjson.Result) bool {
			blocks, err = appendBlocks(blocks, item, depth+1)
			return err == nil
		})
		return blocks, err
	case value.Type != gjson.String:
		return nil, fmt.Errorf("%.64q is not a block: let the path end at the member that holds the blocks", value.Raw)
	}
	prefix, err := listfile.ParseBlock(textfile.Trim(value.Str))
	return append(blocks, matcher.Block{Prefix: prefix}), err
}

const (
	maxBytes     = 16 << 20 // once unpacked
	maxRedirects = 5
	maxSilence   = 10 * time.Second
	maxDuration  = time.Minute
)

var (
	errSilent   = fmt.Errorf("the server was silent for %s: check it, the network and HTTPS_PROXY", maxSilence)
	errSlow     = fmt.Errorf("the reply did not end within %s: check the server", maxDuration)
	errTooLarge = fmt.Errorf("it is over the limit of %d MiB once unpacked: check the URL, or save the list to a file", maxBytes>>20)

	errNoEnd = errors.New("the reply has no length and does not end in a newline, so it may be cut short: have the server send a Content-Length, or end the last line")

	errNotModified = errors.New("not modified")
)

func newTransport() *http.Transport {
	return &http.Transport{
		Proxy:                  http.ProxyFromEnvironment,
		DisableKeepAlives:      true,
		MaxResponseHeaderBytes: 64 << 10,
	}
}

// fetch returns the body at u and its ETag, or errNotModified if that is still etag.
func fetch(ctx context.Context, transport http.RoundTripper, u *url.URL, etag string) (body, newTag string, err error) {
	ctx, stop := context.WithTimeoutCause(ctx, maxDuration, errSlow)
	defer stop()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(maxSilence, func() { cancel(errSilent) })
	defer silence.Stop()
	defer func() {
		if err != nil && ctx.Err() != nil {
			err = context.Cause(ctx)
		}
	}()

	resp, err := get(ctx, transport, u, etag)
	if err != nil {
		return "", "", err
	}
	defer resp.Body.Close()
	switch status := resp.StatusCode; {
	case status == http.StatusNotModified && etag != "":
		return "", "", errNotModified
	case status != http.StatusOK && wait.RetryAfter(resp.Header) > 0:
		return "", "", busyError{status, wait.RetryAfter(resp.Header)}
	case status != http.StatusOK:
		return "", "", fmt.Errorf("the server answered %d %s: check the URL, and any credentials in it", status, http.StatusText(status))
	case isPartial(resp.Header.Get("Content-Range")):
		return "", "", errors.New("the reply's Content-Range says that it is only a part: check the server, and any proxy before it")
	case resp.ContentLength > maxBytes:
		return "", "", errTooLarge
	}
	var text strings.Builder
	for buffer := make([]byte, 32<<10); ; {
		silence.Reset(maxSilence)
		n, err := resp.Body.Read(buffer)
		text.Write(buffer[:n])
		switch {
		case text.Len() > maxBytes:
			return "", "", errTooLarge
		case errors.Is(err, io.EOF) && mayBeCut(resp, text.String()):
			return "", "", errNoEnd
		case errors.Is(err, io.EOF):
			return text.String(), resp.Header.Get("ETag"), nil
		case err != nil:
			return "", "", fmt.Errorf("the reply was cut short (%w): check the server, and any proxy before it", err)
		}
	}
}

// isPartial reports whether contentRange is set, and is not all of a known length.
func isPartial(contentRange string) bool {
	var unit string
	var last, length int64
	_, err := fmt.Sscanf(contentRange, "%s 0-%d/%d", &unit, &last, &length)
	return contentRange != "" && (err != nil || last+1 < length)
}

// mayBeCut reports whether only the connection's closing has ended body, and in
// the middle of a line, where 203.0.113.9 may be the start of 203.0.113.99.
func mayBeCut(resp *http.Response, body string) bool {
	if resp.ContentLength >= 0 || len(resp.TransferEncoding) > 0 || resp.ProtoMajor > 1 || resp.Uncompressed {
		return false
	}
	text, err := textfile.Decode(body)
	return err == nil && text != "" && !strings.HasSuffix(text, "\n") && !json.Valid([]byte(text))
}

// A busyError is a refusal that names when to come back.
type busyError struct {
	status int
	after  time.Duration
}

func (e busyError) Error() string {
	return fmt.Sprintf("the server answered %d %s, and asks to be left alone for %s: read it less often", e.status, http.StatusText(e.status), e.after.Round(time.Second))
}

// RetryAfter returns how long the server that caused err asked to be left alone, or zero.
func RetryAfter(err error) time.Duration {
	busy, _ := errors.AsType[busyError](err)
	return busy.after
}

// get follows redirects by itself, since http.Client would put the query in its
// errors and in a Referer.
func get(ctx context.Context, transport http.RoundTripper, first *url.URL, etag string) (*http.Response, error) {
	u := first
	for range maxRedirects + 1 {
		req := (&http.Request{Method: http.MethodGet, URL: u, Header: http.Header{}}).WithContext(ctx)
		req.Header.Set("User-Agent", "logingate/"+buildinfo.Version())
		if etag != "" {
			req.Header.Set("If-None-Match", etag)
		}
		if password, _ := first.User.Password(); first.User != nil && u.Host == first.Host {
			req.SetBasicAuth(first.User.Username(), password)
		}
		resp, err := transport.RoundTrip(req)
		if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
			return nil, fmt.Errorf("%w: add its CA to the system's, or name that in SSL_CERT_FILE", err)
		} else if err != nil {
			return nil, fmt.Errorf("no reply (%w): check the URL, the network and HTTPS_PROXY", err)
		}
		location := resp.Header.Get("Location")
		if resp.StatusCode/100 != 3 || resp.StatusCode == http.StatusNotModified || location == "" {
			return resp, nil
		}
		resp.Body.Close()
		if u, err = u.Parse(location); err != nil || u.Scheme != "https" {
			return nil, errors.New("the server redirects to a URL that is not HTTPS: give the feed's final URL")
		}
	}
	return nil, fmt.Errorf("the server redirects more than %d times: give the feed's final URL", maxRedirects)
}
