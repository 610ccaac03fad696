package login

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/decide/preset"
)

// addPresets compiles the presets of spec, mounted at its PresetBase.
func (c *compiler) addPresets(spec Spec, except Paths) {
	basicPath, err := parsePattern(cmp.Or(spec.PresetBase, "/"))
	if err != nil {
		c.fail("login.preset_base", err)
		return
	}
	if !spec.PresetBaseOnly {
		basicPath = pattern{}
	}
	for i, name := range spec.Presets {
		key := fmt.Sprintf("login.presets[%d]", i)
		p, ok := preset.Named(name)
		if !ok {
			c.fail(key, fmt.Errorf("there is no preset %q: choose from %s", name, strings.Join(preset.Names(), ", ")))
			continue
		}
		routes := p.Routes
		if spec.IgnorePresetBasicAuth {
			routes = slices.DeleteFunc(slices.Clone(routes), func(r Route) bool { return len(r.Headers) > 0 })
		}
		c.mount(key, name+": ", routes, p.Except, spec, except)
		if spec.IgnorePresetBasicAuth {
			continue
		}
		if p.BasicAuth {
			c.rules = append(c.rules, rule{name: name + ": basic_auth", path: basicPath, basic: true, challenge: p.ChallengeAuth})
		}
		if p.Cost != "" {
			c.costs = append(c.costs, name+": "+p.Cost)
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
