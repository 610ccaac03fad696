// Package preset holds the login routes of well-known apps, a file for each.
// docs/presets.md says what each was checked against.
package preset

import (
	"maps"
	"slices"
)

var byName = map[string]Preset{
	"argocd":        argocd,
	"django":        django,
	"dokuwiki":      dokuwiki,
	"forgejo":       gitea,
	"ghost":         ghost,
	"gitea":         gitea,
	"gitlab":        gitlab,
	"grafana":       grafana,
	"homeassistant": homeassistant,
	"immich":        immich,
	"jellyfin":      jellyfin,
	"jenkins":       jenkins,
	"jupyterhub":    jupyterhub,
	"keycloak":      keycloak,
	"mediawiki":     mediawiki,
	"n8n":           n8n,
	"nextcloud":     nextcloud,
	"nodered":       nodered,
	"paperless":     paperless,
	"phpmyadmin":    phpmyadmin,
	"portainer":     portainer,
	"proxmox":       proxmox,
	"redmine":       redmine,
	"roundcube":     roundcube,
	"tomcat":        tomcat,
	"vault":         vault,
	"vaultwarden":   vaultwarden,
	"wordpress":     wordpress,
}

// A Preset holds one app's login routes, for an app that is mounted at "/".
type Preset struct {
	Routes        []Route
	Except        []string
	BasicAuth     bool
	ChallengeAuth bool   // the app also takes Digest, Negotiate or NTLM credentials
	Cost          string // which clients its rules about headers cut off, if any
	OwnSetting    string // what makes the app itself refuse passwords in headers, if anything does
	TokensOnly    bool   // the app takes no password of an account in a header, so it needs no OwnSetting
	MaxBody       int64  // the default of login.max_body, if its rules have the gate read uploads

	// The samples are requests, one a line, as "METHOD TARGET | header | body".
	// A body is a form unless the header says otherwise. They are
	// model-labelled, from the app's source.
	Logins       string
	HeaderLogins string // logins that "basic_auth: false" lets through
	Passes       string // requests that must pass from anywhere
}

// A Route is one way to log in. Package middleware documents its other fields.
type Route struct {
	Path    string
	Host    string
	Methods []string
	Params  map[string]string
	Headers []string

	// Unless exempts a request that surely has each of these fields, with one
	// of its values. A closing "*" matches any rest. The library does not have it.
	Unless map[string][]string
}

// Named returns the preset of that name. The caller must not change it.
func Named(name string) (Preset, bool) {
	p, ok := byName[name]
	return p, ok
}

// Names returns the names of the presets, sorted.
func Names() []string { return slices.Sorted(maps.Keys(byName)) }

var (
	post          = []string{"POST"}
	authorization = []string{"Authorization"}
	passwordGrant = map[string]string{"grant_type": "password"}
)

// under returns routes once below each of prefixes, for an app that serves one
// handler at several paths.
func under(prefixes []string, routes ...Route) []Route {
	var all []Route
	for _, prefix := range prefixes {
		for _, route := range routes {
			route.Path = prefix + route.Path
			all = append(all, route)
		}
	}
	return all
}

// paths returns a route for each of ends, with prefix before it.
func paths(prefix string, ends ...string) []Route {
	routes := make([]Route, len(ends))
	for i, end := range ends {
		routes[i].Path = prefix + end
	}
	return routes
}

// only limits routes to methods.
func only(methods []string, routes []Route) []Route {
	for i := range routes {
		routes[i].Methods = methods
	}
	return routes
}

// field returns the Params of a request that has the field name, with any value.
func field(name string) map[string]string { return map[string]string{name: "*"} }

// phpMaxPost is the longest form that PHP takes by default, uploads included.
const phpMaxPost = 8 << 20
