package akamai

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/logingate/logingate/internal/base/buildinfo"
	"github.com/logingate/logingate/internal/base/textfile"
	"github.com/logingate/logingate/internal/list/protocol"
)

const (
	defaultTimeout = 10 * time.Second

	// A call may last this many timeouts, so long as its reply keeps coming.
	timeoutsPerCall = 6
)

// Config says where the API is, and as whom to call it. Its zero value reads
// the environment or ~/.edgerc, and calls v3.
type Config struct {
	Edgerc, Section string
	APIVersion      string

	// CAFile holds the only certificates to trust, in place of the system's.
	CAFile string

	// Timeout is how long the server may be silent. Zero means 10 seconds.
	Timeout time.Duration
}

// A Client calls the API. It is safe for concurrent use. It tries each call
// once, follows no redirect, and honours HTTPS_PROXY. A call that fails
// returns an [*Error], unless its context ended.
type Client struct {
	credentials credentials
	version     Version
	timeout     time.Duration
	transport   http.RoundTripper
	local       bool // see [NewLocal]
}

// New reads the credentials, and reports all problems with config together.
// It does not call the API.
func New(config Config) (*Client, error) {
	creds, credsErr := loadCredentials(config.Edgerc, config.Section)
	version, versionErr := ParseVersion(config.APIVersion)
	roots, rootsErr := textfile.ReadCAs(config.CAFile)
	if err := errors.Join(credsErr, versionErr, rootsErr); err != nil {
		return nil, err
	}
	return &Client{
		credentials: creds,
		version:     version,
		timeout:     cmp.Or(config.Timeout, defaultTimeout),
		// HTTP/1.1 only: a call that times out takes its connection with it,
		// where HTTP/2 would send the next one down the same dead connection.
		transport: &http.Transport{
			Proxy:                  http.ProxyFromEnvironment,
			TLSClientConfig:        &tls.Config{RootCAs: roots},
			TLSHandshakeTimeout:    defaultTimeout,
			IdleConnTimeout:        50 * time.Second,
			MaxResponseHeaderBytes: 64 << 10,
		},
	}, nil
}

// NewLocal returns a client of logingate's own server in this process, which
// transport calls. It has no credentials and signs nothing.
func NewLocal(transport http.RoundTripper) *Client {
	return &Client{credentials: credentials{host: "server"}, version: V3, timeout: defaultTimeout, transport: transport, local: true}
}

// Account names the list that the client reaches. It holds no secret.
func (c *Client) Account() string {
	if key := c.credentials.accountKey; key != "" {
		return c.credentials.host + " account " + key
	}
	return c.credentials.host
}

// CloseIdle closes the connections that are kept for later calls.
func (c *Client) CloseIdle() { (&http.Client{Transport: c.transport}).CloseIdleConnections() }

// A call is one request, and the reader of its reply.
type call struct {
	method, target string

	// body, unless it is nil, is sent as JSON.
	body any

	// hold is how long the server may keep the request before it answers.
	hold time.Duration

	// read is given a successful reply. If it is nil, the reply must be empty.
	read func(http.Header, *replyDecoder) error
}

// one makes a call whose reply is one value.
func one[T any](ctx context.Context, c *Client, method, target string, body any) (v T, err error) {
	err = c.do(ctx, call{method: method, target: target, body: body, read: into(&v)})
	return v, err
}

// many gets an array of at most limit values.
func many[T any](ctx context.Context, c *Client, target string, limit int) ([]T, error) {
	all := []T{}
	err := c.do(ctx, call{method: http.MethodGet, target: target, read: func(_ http.Header, d *replyDecoder) error {
		return d.each(limit, "rows", func() error {
			all = append(all, *new(T))
			return d.json.Decode(&all[len(all)-1])
		})
	}})
	if err != nil {
		return nil, err
	}
	return all, nil
}

func (c *Client) do(parent context.Context, call call) error {
	ctx, cancel := context.WithTimeout(parent, call.hold+timeoutsPerCall*c.timeout)
	defer cancel()
	silence := time.AfterFunc(call.hold+c.timeout, cancel)
	defer silence.Stop()

	err := c.exchange(ctx, call, func() { silence.Reset(c.timeout) })
	switch _, explained := errors.AsType[*Error](err); {
	case err == nil || explained:
		return err
	case parent.Err() != nil:
		return context.Cause(parent)
	case c.local && ctx.Err() != nil:
		return &Error{Cause: CauseTimeout, message: "the database did not answer in time: see whether another program has locked it"}
	case c.local:
		return &Error{Cause: CauseNetwork, message: err.Error()}
	case ctx.Err() != nil:
		return &Error{Cause: CauseTimeout, message: c.credentials.host + " did not answer in time: check the server, and the network and any proxy before it"}
	}
	return c.unreachable(err)
}

// exchange calls progress whenever a part of the reply arrives.
func (c *Client) exchange(ctx context.Context, call call, progress func()) error {
	var body io.Reader
	if call.body != nil {
		data, err := json.Marshal(call.body)
		if err != nil {
			return err
		}
		body = bytes.NewReader(data)
	} else if call.method == http.MethodGet {
		// net/http sends a GET again, with its spent signature, when a kept
		// connection drops. It does not if the GET has a body that it cannot
		// rewind, and it sends none of one that proves empty.
		body = io.MultiReader()
	}
	req, err := http.NewRequestWithContext(ctx, call.method, "https://"+c.credentials.host+call.target, body)
	if err != nil {
		return err
	}
	req.Header.Set("Accept", "application/json")
	req.Header.Set("User-Agent", "logingate/"+buildinfo.Version())
	if call.body != nil {
		req.Header.Set("Content-Type", "application/json")
	}
	if block, ok := call.body.(BlockWrite); ok && block.Seen != "" && httpguts.ValidHeaderFieldValue(block.Seen) {
		req.Header.Set(protocol.UnchangedHeader, block.Seen)
	}
	if !c.local {
		c.credentials.sign(req)
	}

	resp, err := c.transport.RoundTrip(req) // unlike http.Client, follows no redirect
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	switch resp.StatusCode {
	case http.StatusOK, http.StatusCreated, http.StatusNoContent:
	default:
		return c.failure(call, resp)
	}
	if resp.ContentLength > maxReplyBytes {
		return errReplyTooLong
	}
	reply := newReplyDecoder(resp.Body, progress)
	if call.read != nil {
		if err := call.read(resp.Header, reply); err != nil {
			return err
		}
	}
	return reply.end()
}
