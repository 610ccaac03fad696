package config

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"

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

	// Checking finds all that a start would refuse, but for a [Config.MissingUpstream].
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
	l.resolveConflicts()
	l.applyACMEDefaults()
	l.readSites()
	l.check()
	l.checkServer()
	l.checkTLS()
	clients := l.compileClients()
	l.config.fixedClients = l.clientsOfSite(clients)
	for _, site := range l.config.Sites {
		within := l.within(site)
		within.checkSite()
		within.compile()
		site.fixedClients = within.clientsOfSite(clients)
	}
	if err := l.problems.err(); err != nil {
		if !l.places.has("") && len(in.Flags) == 0 && !l.places.has(keyRoutes) && !l.places.has(keySites) {
			err = fmt.Errorf("no config was named: give --config or set LOGINGATE_CONFIG\n%w", err)
		}
		return nil, err
	}
	l.warnOfConfig()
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

// ServerPlace returns a config of which only DataDir, Server.Host, Server.Database
// and the sites' hosts hold, whatever is wrong with the other keys. A command that
// manages the list must work while the config is being edited.
func ServerPlace(in Input) (*Config, error) {
	l, err := read(in)
	if err != nil {
		return nil, err
	}
	if l.places.has(keyServer) {
		l.readSites()
		l.checkServerPlace()
		err = slices.Concat(l.problemsOf(keyServerHost), l.problemsOf("server.database"), l.problemsOf("data_dir")).err()
	}
	return l.config, err
}

// A loader fills the top of a Config, or one of its sites. It goes on after a
// problem to find the others.
type loader struct {
	*scope
	in       Input
	config   *Config
	site     *Site // at the top, it holds what sites inherit
	sites    *node // the key sites, which is read last
	table    []key
	dir      string // that relative paths start from, or "" for the working one
	problems *problems
}

func newLoader(in Input) *loader {
	top := scope{places: places{}}
	c := &Config{Listen: DefaultListen, FastPath: true, Allowlist: Allowlist{Report: true}, scope: top}
	l := &loader{scope: &c.scope, in: in, config: c, site: &Site{scope: top}, problems: new(problems)}
	l.table = slices.Concat(l.topKeys(), l.siteKeys())
	return l
}

// within returns a loader for site.
func (l *loader) within(site *Site) *loader {
	within := &loader{scope: &site.scope, in: l.in, config: l.config, site: site, problems: l.problems}
	if at := site.places[""]; at.layer == fromFile {
		within.dir = filepath.Dir(at.Name)
	}
	return within
}

// read fails only if the file is not YAML, since nothing in it is then known.
func read(in Input) (*loader, error) {
	l := newLoader(in)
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
