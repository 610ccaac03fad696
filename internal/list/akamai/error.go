package akamai

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/wait"
	"github.com/logingate/logingate/internal/list/protocol"
)

// A Cause is the kind of a failure. Metrics use it as a label.
type Cause string

// The causes of failure.
const (
	CauseNetwork     Cause = "network"
	CauseTimeout     Cause = "timeout"
	CauseTLS         Cause = "tls"
	CauseClock       Cause = "clock"
	CauseCredentials Cause = "credentials"
	CauseGrant       Cause = "grant"
	CauseVersion     Cause = "version"
	CauseThrottled   Cause = "throttled"
	CauseServer      Cause = "server"
	CauseReply       Cause = "reply"   // claimed success, and cannot be believed
	CauseRefused     Cause = "refused" // understood, and against the API's rules
)

// An Error is a failed call. Its message says what to fix, is safe to print on
// a terminal, and holds no credential.
type Error struct {
	Cause Cause

	// Type is the problem's type, if the reply had one.
	Type string

	// RetryAfter is how long the server asked to be left alone, if it did.
	RetryAfter time.Duration

	message string
	unsent  bool
}

func (e *Error) Error() string { return e.message }

// Uncertain reports whether a write that failed so may have been carried out.
func (e *Error) Uncertain() bool { return e.Passing() && !e.unsent }

// Passing reports whether the fault lies with the network or the server, and
// so may pass by itself.
func (e *Error) Passing() bool {
	return e.Cause == CauseNetwork || e.Cause == CauseTimeout || e.Cause == CauseServer || e.Cause == CauseReply
}

// unreachable explains a call that got no whole reply.
func (c *Client) unreachable(err error) *Error {
	host, text := c.credentials.host, c.safe(err.Error())
	fix := "renew it, or check this machine's clock"
	if _, ok := errors.AsType[x509.UnknownAuthorityError](err); ok {
		fix = "name the server's certificate, or its issuer's, with --ca-file or ca_file"
	} else if _, ok := errors.AsType[x509.HostnameError](err); ok {
		fix = "make the host in " + c.credentials.origin + " one of the certificate's names"
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return &Error{Cause: CauseTLS, message: fmt.Sprintf("the certificate of %s is not trusted (%s): %s", host, text, fix)}
	}
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return &Error{Cause: CauseTLS, message: fmt.Sprintf("%s does not speak HTTPS: check the port in %s", host, c.credentials.origin)}
	}
	op, ok := errors.AsType[*net.OpError](err)
	return &Error{Cause: CauseNetwork, unsent: ok && (op.Op == "dial" || op.Op == "proxyconnect"), message: fmt.Sprintf("no whole reply from %s (%s): check that the server runs, the host in %s, and HTTPS_PROXY", host, text, c.credentials.origin)}
}

const maxProblemBytes = 64 << 10

// failure explains a reply that is not a success.
func (c *Client) failure(call call, resp *http.Response) *Error {
	body, _ := io.ReadAll(io.LimitReader(resp.Body, maxProblemBytes)) // the status is enough to go on
	var problem Problem
	if json.Unmarshal(body, &problem) != nil && !strings.ContainsAny(string(body), "<{") {
		problem.Detail = string(body)
	}
	said := strconv.Itoa(resp.StatusCode) + " " + cmp.Or(problem.Title, http.StatusText(resp.StatusCode))
	if problem.Detail != "" {
		said += ": " + problem.Detail
	}
	e := &Error{Type: problem.Type, RetryAfter: wait.RetryAfter(resp.Header)}
	var fix string
	e.Cause, fix = c.diagnose(call, resp, problem)
	e.message = c.credentials.host + " answered " + strings.TrimRight(c.safe(said), ". ")
	if fix != "" {
		e.message += "; " + fix
	}
	return e
}

// diagnose returns the cause of a failure, and what to do about it.
func (c *Client) diagnose(call call, resp *http.Response, problem Problem) (Cause, string) {
	status := resp.StatusCode
	says := func(words string) bool { return strings.Contains(strings.ToLower(problem.Detail), words) }
	fromAPI := problem.HTTPStatus != 0 // and not from the gateway before it
	switch {
	case status == http.StatusTooManyRequests, !fromAPI && says("waf deny"):
		if after := wait.RetryAfter(resp.Header); after > 0 {
			return CauseThrottled, fmt.Sprintf("it limits the rate of calls: try again in %s", max(after.Round(time.Second), time.Second))
		}
		return CauseThrottled, "it limits the rate of calls: try again later, and call less often"
	case status >= http.StatusInternalServerError:
		return CauseServer, "the fault is the server's: try again later"
	case status < http.StatusBadRequest:
		return CauseReply, "the API never does, and no redirect is followed: check the host in " + c.credentials.origin + ", and any proxy"
	case problem.Type == TypeDuplicate:
		return CauseRefused, `that network is on the list already: see "logingate allowlist list"`
	case problem.Type == TypeNotFound:
		return CauseRefused, `no block has that id: see "logingate allowlist list"`
	case problem.Type == TypeBadCIDR:
		return CauseRefused, "write an address or a CIDR block, as in 198.51.100.0/24"
	case says("invalid timestamp"):
		return CauseClock, clockAdvice(resp.Header)
	case status == http.StatusUnauthorized, !fromAPI && status == http.StatusBadRequest && (says("token") || says("authorization")):
		return CauseCredentials, "check the credentials in " + c.credentials.origin + ": the host, both tokens and the secret must be those of one API client that is active"
	case status == http.StatusForbidden && (!fromAPI || call.method == http.MethodGet):
		return CauseGrant, `the API client lacks a grant: at Akamai give it the service "IP allowlist API" at the ADMIN level and check account_key; on logingate's server, a write needs a client that is not read-only`
	case status == http.StatusForbidden && isNumbered(problem.Type):
		return CauseRefused, "a rule against locking oneself out may apply: the switch needs an enabled block that admits you, and while it is on, you can change neither that block nor the last one, nor anything from off the list"
	case problem.Type == protocol.TypeNoGrant:
		return CauseRefused, ""
	case strings.HasPrefix(call.target, protocol.OwnPath) && status == http.StatusNotFound:
		return CauseVersion, "upgrade the server, with every replica, and let any proxy before it pass " + protocol.OwnPath
	case status == http.StatusNotFound, status == http.StatusGone:
		other := map[Version]Version{V2: V3, V3: V2}[c.version]
		return CauseVersion, fmt.Sprintf("it does not seem to serve version %s of the API: check the host, or set api_version or --api-version to %s", c.version, other)
	}
	return CauseRefused, ""
}

// isNumbered reports whether a problem's type is one of Akamai's. logingate's
// server names its own, and says in the detail which rule applied.
func isNumbered(problemType string) bool {
	return strings.TrimRight(problemType, "0123456789") != problemType
}

func clockAdvice(h http.Header) string {
	const fix = "a signature holds for 30 s, so set the clock that is wrong, with NTP"
	date, err := http.ParseTime(h.Get("Date"))
	if err != nil {
		return "the clocks differ: " + fix
	}
	skew, side := time.Since(date).Round(time.Second), "ahead of"
	if skew < 0 {
		side = "behind"
	}
	return fmt.Sprintf("this machine's clock is %s %s the server's: %s", skew.Abs(), side, fix)
}

// safe makes a server's text fit for a log or a terminal. A server or a proxy
// may echo the Authorization header.
func (c *Client) safe(text string) string {
	const shortestSecret, longestText = 6, 600
	for _, secret := range []string{c.credentials.clientSecret, c.credentials.clientToken, c.credentials.accessToken} {
		if len(secret) >= shortestSecret {
			text = strings.ReplaceAll(text, secret, "[hidden]")
		}
	}
	words := strings.FieldsFunc(strings.ToValidUTF8(text, " "), func(r rune) bool { return r == ' ' || !strconv.IsPrint(r) })
	return fmt.Sprintf("%.*s", longestText, strings.Join(words, " "))
}
