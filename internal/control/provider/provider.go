// Package provider signs people in through an OpenID Connect provider, and
// matches them against the groups and addresses in the config. It keeps no
// state and calls the provider only during a sign-in, so nothing else depends
// on the provider's being up.
package provider

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/base/setting"
	"github.com/logingate/logingate/internal/base/textfile"
)

// Settings are the keys of server.oidc, or the --oidc flags, as they were written.
type Settings struct {
	Issuer, ClientID, SecretFile string
	Admins, Helpdesk, Viewers    []string
	Scopes                       []string
	GroupsClaim                  string

	// FromFlags makes messages name flags in place of keys.
	FromFlags bool

	// Offline leaves the secret unread, for a check of the other settings.
	Offline bool
}

// A Provider is immutable, and safe for concurrent use.
type Provider struct {
	// Admins, Helpdesk and Viewers say who has which role in the console.
	Admins, Helpdesk, Viewers People

	issuer, clientID, secret string
	scopes                   []string // nil to go by what the provider offers
	groupsClaim              string
	fromFlags                bool
	warn                     *zap.Logger
}

// New checks s, and reports every bad setting at once. It does not call the
// provider, which may be down.
func New(s Settings, log *zap.Logger) (*Provider, error) {
	p := &Provider{
		issuer: s.Issuer, clientID: s.ClientID, groupsClaim: cmp.Or(s.GroupsClaim, "groups"),
		fromFlags: s.FromFlags, warn: observe.Throttled(log),
	}
	problems := []error{p.checkIssuer(), p.readSecret(s)}
	if s.ClientID == "" {
		problems = append(problems, p.give("client_id", "the ID under which logingate is registered with the provider"))
	}
	people := func(key string, values []string) People {
		parse := ParsePeople
		if s.FromFlags {
			parse = parseValues
		}
		list, err := parse(values)
		problems = append(problems, setting.Wrap(p.Key(key), err))
		return list
	}
	p.Admins, p.Helpdesk, p.Viewers = people("admins", s.Admins), people("helpdesk", s.Helpdesk), people("viewers", s.Viewers)
	if p.scopes = strings.Fields(strings.Join(s.Scopes, " ")); len(p.scopes) > 0 && !slices.Contains(p.scopes, oidc.ScopeOpenID) {
		p.scopes = slices.Insert(p.scopes, 0, oidc.ScopeOpenID) // without it there is no ID token
	}
	return p, errors.Join(problems...)
}

// Key returns the name under which a setting was given: for "client_id", that
// is server.oidc.client_id or --oidc-client-id.
func (p *Provider) Key(key string) string {
	if p.fromFlags {
		return "--oidc-" + strings.ReplaceAll(key, "_", "-")
	}
	return "server.oidc." + key
}

// give asks for a setting that is missing or unusable.
func (p *Provider) give(key, what string) error {
	if p.fromFlags {
		return fmt.Errorf("give %s, %s", p.Key(key), what)
	}
	return setting.Errorf(p.Key(key), "give %s", what)
}

func (p *Provider) checkIssuer() error {
	u, err := url.Parse(p.issuer)
	if err != nil || u.Host == "" || u.User != nil || u.RawQuery+u.Fragment != "" || strings.Contains(u.Path, "/.well-known/") {
		return p.give("issuer", `the provider's "issuer" URL, such as https://id.example/realms/staff, with no query and no /.well-known/ path`)
	}
	addr, _ := netip.ParseAddr(u.Hostname())
	if local := addr.IsLoopback() || u.Hostname() == "localhost"; u.Scheme == "https" || (u.Scheme == "http" && local) {
		return nil
	}
	return setting.Errorf(p.Key("issuer"), "it must begin with https://, or anyone on the way to it could sign in")
}

func (p *Provider) readSecret(s Settings) error {
	if s.SecretFile == "" {
		return p.give("secret_file", "a file with the client's secret from the provider")
	}
	if s.Offline {
		return nil
	}
	text, err := textfile.Read(s.SecretFile, 1<<20)
	if p.secret = strings.TrimSpace(text); err == nil && (p.secret == "" || strings.Contains(p.secret, "\n")) {
		err = fmt.Errorf("%s must hold the client's secret alone, on one line", s.SecretFile)
	}
	return setting.Wrap(p.Key("secret_file"), err)
}
