package config

import "strings"

const keyWebhooks = "server.webhooks"

// OIDC is the section server.oidc, as it was written.
type OIDC struct {
	Issuer, ClientID, SecretFile string
	Admins, Helpdesk, Viewers    []string
	Scopes                       []string
	GroupsClaim                  string
}

// A Webhook is an entry of server.webhooks, as it was written.
type Webhook struct {
	URL, URLFile, SecretFile, Format string
	Events                           []string
}

// HasOIDC reports whether the config sets any key of server.oidc.
func (c *Config) HasOIDC() bool {
	for key := range c.places {
		if strings.HasPrefix(key, "server.oidc.") {
			return true
		}
	}
	return false
}

// Placed gives their places to the problems that another package joined in err,
// each of which names its key as a [setting.Error].
func (c *Config) Placed(err error) error {
	l := newLoader()
	l.places = c.places
	l.adopt(err)
	return l.problems.err()
}

// peopleKeys say who signs in to the server, and who is told of its events.
func (l *loader) peopleKeys() []key {
	o := &l.config.Server.OIDC
	return []key{
		scalar(l, "server.oidc.issuer", &o.Issuer, parseText),
		scalar(l, "server.oidc.client_id", &o.ClientID, parseText),
		scalar(l, "server.oidc.secret_file", &o.SecretFile, l.path),
		l.people("server.oidc.admins", &o.Admins),
		l.people("server.oidc.helpdesk", &o.Helpdesk),
		l.people("server.oidc.viewers", &o.Viewers),
		sequence(l, "server.oidc.scopes", &o.Scopes, parseText),
		scalar(l, "server.oidc.groups_claim", &o.GroupsClaim, parseText),
		{name: keyWebhooks, shape: document, set: l.setWebhooks},
	}
}

// people is a sequence that is not split here: a group's name may hold spaces,
// and an LDAP name commas.
func (l *loader) people(name string, field *[]string) key {
	return key{name: name, shape: document, set: func(n *node) { *field = many(l, name, n.asList(), parseText) }}
}

func (l *loader) setWebhooks(n *node) {
	l.config.Server.Webhooks = nil
	for i, item := range n.asList() {
		var hook Webhook
		name := indexed(keyWebhooks, i)
		l.places[name] = item.Place
		for _, f := range l.fields(name, item) {
			// With no space after its colon a key takes in its value, which may be a secret.
			if key, _, joined := strings.Cut(f.name, ":"); joined {
				l.failf(f.Place, name+"."+key, "put a space after the colon")
				continue
			}
			full := name + "." + f.name
			switch l.places[full] = f.Place; f.name {
			case "url":
				hook.URL, _ = one(l, full, f.value, parseText)
			case "url_file":
				hook.URLFile, _ = one(l, full, f.value, l.path)
			case "secret_file":
				hook.SecretFile, _ = one(l, full, f.value, l.path)
			case "format":
				hook.Format, _ = one(l, full, f.value, parseText)
			case "events":
				hook.Events = append([]string{}, many(l, full, f.value.entries(), parseText)...) // nil would mean all
			default:
				l.fail(f.Place, full, unknownKey(f.name, []string{"url", "url_file", "secret_file", "format", "events"}))
			}
		}
		l.config.Server.Webhooks = append(l.config.Server.Webhooks, hook)
	}
}
