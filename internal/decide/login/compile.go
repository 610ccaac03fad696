package login

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/logingate/logingate/internal/base/setting"
	"github.com/logingate/logingate/internal/decide/preset"
)

// DefaultMaxBody is the default of Spec.MaxBody, unless a preset has its own.
const DefaultMaxBody = 1 << 20

// A Spec says what a login is. Package middleware documents its fields.
type Spec struct {
	Routes                []Route
	Except                []string
	Presets               []string
	PresetBase            string
	PresetBaseOnly        bool
	BasicAuth             bool
	IgnorePresetBasicAuth bool
	MaxBody               int64

	// None allows a spec with no rule, which is otherwise an error.
	None bool
}

// A Route is one way to log in, in a config as in a preset.
type Route = preset.Route

// Compile checks spec, and reports all of its problems together.
func Compile(spec Spec) (*Rules, error) {
	var c compiler
	except := c.paths("login.except", "", spec.Except)
	for i, route := range spec.Routes {
		c.addRoute(RouteKey(i), route, except, "")
	}
	c.addPresets(spec, except)
	if spec.BasicAuth {
		c.rules = append(c.rules, Rule{Name: "basic_auth", Basic: true})
	}
	if len(c.rules) == 0 && len(c.problems) == 0 && !spec.None {
		c.fail("login", "there is no rule, so nothing would be guarded: give a route such as /login, or a preset")
	}
	if spec.MaxBody < 0 {
		c.fail("login.max_body", "it is negative: give a size such as 1MiB")
	}
	if len(c.problems) > 0 {
		return nil, errors.Join(c.problems...)
	}
	maxBody := cmp.Or(spec.MaxBody, c.maxBody, DefaultMaxBody)
	rs := &Rules{rules: c.rules, costs: c.costs, maxBody: maxBody, budget: newBudget(maxBody)}
	rs.watched = newWatchlist(rs.Headers())
	return rs, nil
}

// RouteKey returns the config key of a spec's route.
func RouteKey(i int) string { return fmt.Sprintf("login.routes[%d]", i) }

// CompilePaths compiles paths that match as excepts do. key names them in errors.
func CompilePaths(key string, paths []string) (Paths, error) {
	var c compiler
	return c.paths(key, "", paths), errors.Join(c.problems...)
}

type compiler struct {
	rules    []Rule
	costs    []string
	maxBody  int64 // the most that a preset asks for
	problems []error
}

// check notes err, if there is one, as a problem with key.
func (c *compiler) check(key string, err error) {
	if err != nil {
		c.problems = append(c.problems, setting.Wrap(key, err))
	}
}

func (c *compiler) fail(key, format string, args ...any) { c.check(key, fmt.Errorf(format, args...)) }

func (c *compiler) paths(key, base string, texts []string) Paths {
	var paths Paths
	for i, text := range texts {
		p, err := parsePattern(base + text)
		if err != nil {
			c.check(fmt.Sprintf("%s[%d]", key, i), err)
			continue
		}
		paths = append(paths, p)
	}
	return paths
}

func (c *compiler) addRoute(key string, route Route, except Paths, label string) {
	path, err := parsePattern(route.Path)
	c.check(key, err)
	r := Rule{Name: label + routeName(route), Route: route, Path: path, host: bareHost(route.Host)}
	if route.Host != "" && (r.host == "" || strings.ContainsAny(route.Host, "*,") || !httpguts.ValidHostHeader(route.Host)) {
		c.fail(key, "%q is not a host: give one ASCII name such as sso.example, or none for all hosts", route.Host)
	}
	for _, method := range route.Methods {
		if !httpguts.ValidHeaderFieldName(method) || strings.ContainsAny(method, "*|") {
			c.fail(key, "%q is not a method: list each one, as in [GET, POST], or none for all methods", method)
		}
		r.methods = append(r.methods, method)
		if strings.EqualFold(method, "GET") {
			r.methods = append(r.methods, "HEAD") // backends answer it with the GET handler
		}
	}
	for _, header := range route.Headers {
		if !httpguts.ValidHeaderFieldName(header) || strings.Contains(header, "*") {
			c.fail(key, "%q is not a header name: give the name alone, such as X-Api-Key", header)
		}
		r.headers = append(r.headers, header)
	}
	if len(route.Params) > maxParams {
		c.fail(key, "it has %d params, over the limit of %d: keep those that mark a login", len(route.Params), maxParams)
	}
	for _, name := range slices.Sorted(maps.Keys(route.Params)) {
		p, err := newParam(name, route.Params[name])
		c.check(key, err)
		r.params = append(r.params, p)
	}
	for _, name := range slices.Sorted(maps.Keys(route.Unless)) {
		e, err := newExemption(name, route.Unless[name])
		c.check(key, err)
		r.unless = append(r.unless, e)
	}
	if r.headers == nil { // an except never exempts credentials
		r.Except = except
	}
	c.rules = append(c.rules, r)
}

// routeName names a route for people, as in "POST sso.example/token with grant_type=password".
func routeName(route Route) string {
	name := route.Host + route.Path
	if len(route.Methods) > 0 {
		name = strings.ToUpper(strings.Join(route.Methods, ",")) + " " + name
	}
	var with []string
	for _, key := range slices.Sorted(maps.Keys(route.Params)) {
		with = append(with, key+"="+route.Params[key])
	}
	if len(route.Headers) > 0 {
		with = append(with, "header "+strings.Join(route.Headers, " or "))
	}
	if len(with) > 0 {
		name += " with " + strings.Join(with, " and ")
	}
	joint := " unless "
	for _, key := range slices.Sorted(maps.Keys(route.Unless)) {
		name, joint = name+joint+key+"="+strings.Join(route.Unless[key], " or "), " and "
	}
	return name
}

// addPresets compiles the presets of spec, mounted at its PresetBase.
func (c *compiler) addPresets(spec Spec, except Paths) {
	basicPath, err := parsePattern(cmp.Or(spec.PresetBase, "/"))
	if err != nil {
		c.check("login.preset_base", err)
		return
	}
	if !spec.PresetBaseOnly {
		basicPath = Pattern{}
	}
	for i, name := range spec.Presets {
		key := fmt.Sprintf("login.presets[%d]", i)
		p, ok := preset.Named(name)
		if !ok {
			c.fail(key, "there is no preset %q: choose from %s", name, strings.Join(preset.Names(), ", "))
			continue
		}
		c.maxBody = max(c.maxBody, p.MaxBody)
		routes := p.Routes
		if spec.IgnorePresetBasicAuth {
			routes = slices.DeleteFunc(slices.Clone(routes), func(r Route) bool { return len(r.Headers) > 0 })
		}
		c.mount(key, name+": ", routes, p.Except, spec, except)
		if spec.IgnorePresetBasicAuth {
			continue
		}
		if p.BasicAuth {
			c.rules = append(c.rules, Rule{Name: name + ": basic_auth", Path: basicPath, Basic: true, Challenge: p.ChallengeAuth})
		}
		if cost := p.Cost; cost != "" {
			if p.OwnSetting != "" {
				cost += " basic_auth: false is safe only if the app has " + p.OwnSetting + "."
			}
			c.costs = append(c.costs, name+": "+cost)
		}
	}
}

// mount adds a preset's routes wherever an app under spec.PresetBase may answer
// them: under the base; without it, since a proxy may strip it and many apps
// answer at the root too; and joined to it, since some cut it off as text.
//
// The preset's own excepts open only its routes, never the user's. The user's
// excepts are whole paths, and hold as they were written.
func (c *compiler) mount(key, label string, routes []Route, ownExcepts []string, spec Spec, except Paths) {
	base := strings.TrimRight(spec.PresetBase, "/")
	exceptUnder := append(c.paths(key, base, ownExcepts), except...)
	exceptWithout := append(c.paths(key, "", ownExcepts), exceptUnder...)
	add := func(route Route, path string, except Paths) {
		route.Path = path
		c.addRoute(key, route, except, label)
	}
	for _, route := range routes {
		if base == "" || spec.PresetBaseOnly {
			add(route, base+route.Path, exceptUnder)
			continue
		}
		named := strings.TrimPrefix(route.Path, "/"+anyDepth)
		if named == route.Path && named != "/" { // the others cover the base as they are
			add(route, base+route.Path, exceptUnder)
		}
		add(route, route.Path, exceptWithout)
		if joined, ok := join(base, named); ok {
			add(route, joined, except)
		}
	}
}

// join returns the path that becomes path when base is cut off as text, as
// "/grafanalogin" becomes "/login".
func join(base, path string) (joined string, ok bool) {
	parent := base[:strings.LastIndexByte(base, '/')]
	switch {
	case len(path) <= 1 || strings.HasSuffix(base, "*"):
		return "", false
	case strings.HasPrefix(path, "/*"):
		return parent + path, parent != ""
	}
	return base + path[1:], true
}
