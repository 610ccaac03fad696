// Package config reads the gate's configuration from a YAML file, the
// environment and flags. It checks and compiles it once, with no side effect,
// into the sites that every command uses, and reports each problem with its
// place and its fix.
package config

import (
	"net/netip"
	"time"

	"go.uber.org/zap/zapcore"

	"github.com/logingate/logingate/internal/gate/forwardauth"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/reader"
)

// DefaultListen is the default of the key listen. There is none for
// admin_listen, so that two gates on one machine do not meet by accident.
const DefaultListen = "127.0.0.1:8080"

// A Config holds what all sites share, and the sites. It has a field for each
// key of docs/configuration.md, and must not be changed after [Load]. A zero
// field means the default of the package that uses it.
type Config struct {
	Listen            string
	HTTPListen        string // empty if it is off
	AdminListen       string
	ForwardAuth       forwardauth.Front
	ForwardAuthPrefix string
	ForwardAuthBody   int64
	FastPath          bool
	LogLevel          zapcore.Level
	Pprof             bool
	TLS               TLS
	ClientIP          ClientIP
	Allowlist         Allowlist
	Server            Server

	// DataDir is the key data_dir, or its default. It may not exist yet, and is
	// empty only for a user who has no home.
	DataDir string

	// Sites are in the order of the file. Without the key sites, HasSites is
	// false, and there is one site, which takes every host unless it has Hosts.
	// A server alone counts as having sites, and has none.
	Sites    []*Site
	HasSites bool

	// Warnings are about what [Load] ignored or found odd. The caller should show them.
	Warnings []string

	router       router
	serverList   reader.Source
	fixedClients // of requests for no site, such as the server's
	scope
}

// ClientIP is the section client_ip.
type ClientIP struct {
	TrustedProxies  []netip.Prefix
	ChangingProxies []reader.Include // the rest of trusted_proxies: names, files and feeds
	TrustUnix       bool
	Header          string
	ProxyProtocol   bool
	Proof           Proof
}

// Proof is the section client_ip.proof.
type Proof struct{ Header, SecretFile string }

// Allowlist is the section allowlist.
type Allowlist struct {
	UseAkamai        bool
	Akamai           akamai.Config
	File             string
	AlwaysAllow      []netip.Prefix
	Include          []reader.Include
	AlwaysEnforce    bool
	Interval         time.Duration
	MaxStale         time.Duration
	CacheFile        string
	StartWithoutList bool
	Resolver         string
	Report           bool
}

// File returns the path of the config's file, or "" if it has none.
func (c *Config) File() string { return c.places[""].Name }

// HasAPI reports whether the list's source is an API, and so may have grants and take reports.
func (c *Config) HasAPI() bool { return c.Allowlist.UseAkamai || c.HasServer() }
