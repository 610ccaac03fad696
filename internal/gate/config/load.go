package config

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/base/textfile"
	"github.com/logingate/logingate/internal/list/akamai"
)

// MaxFileBytes is the size of the largest config file.
const MaxFileBytes = 1 << 20

// Input is where a configuration comes from. Flags override the environment,
// which overrides the file, key by key: a list is replaced, not added to.
type Input struct {
	File    string   // if empty, the one that LOGINGATE_CONFIG names, if any
	Environ []string // as from os.Environ
	Flags   []Flag

	// Serving demands what only a running gate needs: a list, and upstream or
	// forward_auth.
	Serving bool

	// Checking finds all that a start would refuse, but for what is [Config.Unservable].
	Checking bool

	// Offline leaves secrets unread. Such a config must judge no request.
	Offline bool
}

// A Flag sets a key from the command line.
type Flag struct {
	Name   string // as in "--listen"
	Key    string
	Values []string
}

// Load reads, checks and compiles a configuration. Its error joins an [*Error]
// for each problem. It reads neither the list, nor its source's credentials,
// nor certificates, since not every command needs them.
func Load(in Input) (*Config, error) {
	l, err := read(in)
	if err != nil {
		return nil, err
	}
	l.settle()
	l.settleTLS()
	l.readSites()
	l.check(in)
	l.checkServer()
	l.checkTLS()
	clients := l.compileClients(in.Offline)
	if clients != nil {
		l.config.Clients = clients.WithPublicScheme(l.site.PublicScheme)
	}
	for _, site := range l.config.Sites {
		within := l.within(site)
		within.checkSite(in)
		within.compile(clients, in.Offline)
	}
	if err := l.problems.err(); err != nil {
		if !l.places.has("") && len(in.Flags) == 0 && !l.places.has(keyRoutes) && !l.places.has(keySites) {
			err = fmt.Errorf("%w\nNo config file was read: name one with --config", err)
		}
		return nil, err
	}
	l.config.warn()
	return l.config, nil
}

// AdminListen returns the key admin_listen alone, whatever is wrong with the
// others. A running gate may have got those from flags, or from an older file.
func AdminListen(in Input) (string, error) {
	l, err := read(in)
	if err != nil {
		return "", err
	}
	return l.config.AdminListen, l.problemsOf("admin_listen").err()
}

// API returns the section allowlist.akamai alone, whatever is wrong with the
// other keys, and whether the config has it.
func API(in Input) (api akamai.Config, ok bool, err error) {
	l, err := read(in)
	if err != nil {
		return api, false, err
	}
	return l.config.Allowlist.Akamai, l.places.has(keyAkamai), l.problemsOf(keyAkamai).err()
}

// A loader fills the top of a Config, or one of its sites. It goes on after a
// problem to find the others.
type loader struct {
	*scope
	config   *Config
	site     *Site // at the top, it holds what sites inherit
	sites    *node // the key sites, which is read last
	table    []key
	dir      string // that relative paths start from, or "" for the working one
	problems *problems
}

func newLoader() *loader {
	c := &Config{Listen: DefaultListen, FastPath: true, Allowlist: Allowlist{Report: true}, places: places{}}
	site := &Site{scope: scope{places: c.places}}
	l := &loader{scope: &site.scope, config: c, site: site, problems: new(problems)}
	l.table = slices.Concat(l.topKeys(), l.tlsKeys(), l.serverKeys(), l.siteKeys())
	return l
}

// within returns a loader for site.
func (l *loader) within(site *Site) *loader {
	within := &loader{scope: &site.scope, config: l.config, site: site, problems: l.problems}
	if at := site.places[""]; at.layer == fromFile {
		within.dir = filepath.Dir(at.Name)
	}
	return within
}

// read fails only if the file is not YAML, since nothing in it is then known.
func read(in Input) (*loader, error) {
	l := newLoader()
	if path := cmp.Or(in.File, lookup(in.Environ, fileVariable)); path != "" {
		root, err := readFile(path)
		if err != nil {
			return nil, err
		}
		l.places[""] = Place{layer: fromFile, Name: path}
		l.dir = filepath.Dir(path)
		l.section("", root)
		l.dir = ""
	}
	l.environment(in.Environ)
	for _, flag := range in.Flags {
		l.flag(flag)
	}
	c := l.config
	c.DataDir = cmp.Or(c.DataDir, c.defaultDataDir(in.Environ))
	c.Server.Name = BareHost(c.Server.Host)
	return l, nil
}

func readFile(path string) (*node, error) {
	text, err := textfile.Read(path, MaxFileBytes)
	if err != nil {
		return nil, fmt.Errorf("reading the config: %w", err)
	}
	return parseYAML(text, Place{layer: fromFile, Name: path})
}

func (l *loader) flag(flag Flag) {
	at := Place{layer: fromFlag, Name: flag.Name}
	switch k, ok := l.find(flag.Key); {
	case !ok:
		l.fail(at, flag.Key, errors.New("there is no such key"))
	case k.shape == list:
		l.set(k, commaList(strings.Join(flag.Values, ","), at))
	case slices.ContainsFunc(flag.Values, func(v string) bool { return v != flag.Values[0] }):
		l.failf(at, flag.Key, "it is given %d times, and takes one value: remove the others%s", len(flag.Values), k.hintForSeveral())
	default:
		l.set(k, &node{Place: at, kind: textNode, text: cmp.Or(flag.Values...)})
	}
}

func (l *loader) find(name string) (key, bool) {
	for _, k := range l.table {
		if k.name == name {
			return k, true
		}
	}
	return key{}, false
}

// set gives k a value. A blank one leaves k as it was, but within a site ""
// clears what the site would inherit.
func (l *loader) set(k key, n *node) {
	if strings.HasPrefix(k.name, keyAkamai) {
		l.places[keyAkamai] = n.Place
	}
	for _, section := range []string{keyServer, keyACME} {
		if strings.HasPrefix(k.name, section+".") && !l.places.has(section) {
			l.places[section] = n.Place
		}
	}
	switch {
	case !n.blank():
		if l.places[k.name] = n.Place; strings.HasPrefix(k.name, keyProof) {
			l.places[keyProof] = n.Place // the place of whichever of its keys is missing
		}
		k.set(n)
	case l.name != "" && n.kind == textNode && k.clear != nil:
		k.clear()
	}
}
