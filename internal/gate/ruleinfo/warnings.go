package ruleinfo

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/decide/preset"
)

// Warnings names the rules that miss what their writer plainly meant. Each
// starts with its key, as in "login.routes[2]: ", and ends with the fix.
func Warnings(spec login.Spec) []string {
	compiled, err := login.Compile(spec)
	if err != nil {
		return nil // its errors say more
	}
	rules := compiled.All()
	except, _ := login.CompilePaths("", spec.Except) // they have just compiled
	var all []string
	add := func(key string, warnings []string) {
		for _, warning := range warnings {
			all = append(all, key+": "+warning)
		}
	}
	for i, route := range spec.Routes {
		add(login.RouteKey(i), slices.Concat(pathWarnings(rules[i], rules), methodWarnings(route), headerWarnings(route), paramWarnings(route)))
	}
	for i, e := range except {
		add(fmt.Sprintf("login.except[%d]", i), exceptWarnings(e, rules))
	}
	if spec.PresetBase != "" && len(spec.Presets) == 0 {
		add("login.preset_base", []string{"it moves presets only, and there is none: write the whole path in each route"})
	}
	if spec.IgnorePresetBasicAuth {
		add("login.basic_auth", openPasswordWarnings(spec.Presets))
	}
	return all
}

// openPasswordWarnings says what "basic_auth: false" leaves to each of presets'
// apps. The gate cannot see whether that was done.
func openPasswordWarnings(presets []string) (warnings []string) {
	for _, name := range presets {
		p, _ := preset.Named(name)
		open := "false lets passwords in headers reach " + name + " from anywhere"
		switch {
		case p.OwnSetting != "":
			warnings = append(warnings, open+": make sure that the app has "+p.OwnSetting)
		case p.Cost != "" && !p.TokensOnly:
			warnings = append(warnings, open+", and no setting of the app is known to refuse them: remove it")
		}
	}
	return warnings
}

var (
	indexPage   = regexp.MustCompile(`^(index|default)\.\w+$`)
	routeSyntax = regexp.MustCompile(`\([./]|&.*=`) // as in "/login(.:format)" and "/login&do=in"
)

func pathWarnings(r login.Rule, rules []login.Rule) []string {
	n := len(r.Path.Segments)
	if n == 0 {
		return nil
	}
	if routeSyntax.MatchString(r.Path.Text) {
		return []string{r.Path.Text + " matches only itself: write the plain path, and a query's fields as params"}
	}
	parent := login.PlainPath(r.Path.Segments[:n-1])
	var missed string
	switch last := r.Path.Segments[n-1]; {
	case last.Wild:
		missed = cmp.Or(parent, "/")
	case indexPage.MatchString(last.Folded):
		missed = parent + "/"
	case strings.HasSuffix(last.Folded, ".json"):
		missed = parent + "/" + last.Plain[:strings.LastIndexByte(last.Plain, '.')]
	default:
		return nil
	}
	guards := func(other login.Rule) bool {
		return !other.Basic && (other.Route.Headers == nil || r.Route.Headers != nil) && (other.Route.Params == nil || r.Route.Params != nil) && other.Path.Covers(missed)
	}
	if slices.ContainsFunc(rules, guards) {
		return nil
	}
	return []string{fmt.Sprintf("%s leaves %s open: if that logs in too, write %[2]s, which covers both", r.Path.Text, missed)}
}

var knownMethods = []string{
	http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete, http.MethodOptions, http.MethodTrace,
	"QUERY", "PROPFIND", "PROPPATCH", "MKCOL", "MKCALENDAR", "COPY", "MOVE", "LOCK", "UNLOCK", "REPORT", "SEARCH", "LIST",
}

func methodWarnings(route login.Route) (warnings []string) {
	for _, method := range route.Methods {
		if !slices.Contains(knownMethods, strings.ToUpper(method)) {
			warnings = append(warnings, fmt.Sprintf("%q is no usual method, and matches only itself: check its spelling, or list none for all methods", method))
		}
	}
	return warnings
}

func headerWarnings(route login.Route) (warnings []string) {
	for _, name := range route.Headers {
		switch {
		case strings.EqualFold(name, "Host"):
			warnings = append(warnings, "Host is not looked for among the headers: give the route a host")
		case slices.Contains([]string{"basic", "bearer", "digest", "negotiate", "ntlm"}, strings.ToLower(name)):
			warnings = append(warnings, name+" is a scheme, not a header: name the header Authorization, or set basic_auth")
		case strings.HasPrefix(name, "HTTP_"):
			warnings = append(warnings, name+" is what CGI calls a header: write it as it is sent, without HTTP_")
		}
	}
	return warnings
}

var valueChoice = regexp.MustCompile(`\w *[|,] *\w|^\^|\$$|^\.\+$`)

func paramWarnings(route login.Route) (warnings []string) {
	for _, name := range slices.Sorted(maps.Keys(route.Params)) {
		value := route.Params[name]
		pair := name + "=" + value
		switch decoded, err := url.PathUnescape(pair); {
		case strings.ContainsAny(name, "=&|,"):
			warnings = append(warnings, fmt.Sprintf("the param %q is taken as one field's name: write each as name: value", name))
		case err == nil && decoded != pair:
			warnings = append(warnings, fmt.Sprintf("the param %q is percent-encoded, and fields are compared decoded: write %q", pair, decoded))
		case valueChoice.MatchString(value):
			warnings = append(warnings, fmt.Sprintf(`the value %q of the param %q matches only itself: write a route for each value, or "*" for any`, value, name))
		}
	}
	return warnings
}

func exceptWarnings(e login.Pattern, rules []login.Rule) []string {
	applies := false
	for _, r := range rules {
		if r.Except == nil || !r.Path.Overlaps(e) {
			continue
		}
		applies = true
		// An except that names the login itself means to open it.
		last := len(r.Path.Segments) - 1
		if slices.ContainsFunc(r.Path.Segments, func(s login.Segment) bool { return s.Deep }) && !r.Path.Covers(e.Text) && !r.Path.Segments[last].Wild {
			return []string{fmt.Sprintf("%s also opens %s/%s, which is a login by the rule %s: remove the except, unless no login answers below it",
				e.Text, strings.TrimRight(e.Text, "/"), r.Path.Segments[last].Plain, r.Name)}
		}
	}
	if !applies {
		return []string{e.Text + " is within no route that an except can open, so it does nothing but silence hints: check its spelling, or remove it"}
	}
	return nil
}
