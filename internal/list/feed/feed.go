package feed

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/tidwall/gjson"

	"github.com/logingate/logingate/internal/base/textfile"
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
