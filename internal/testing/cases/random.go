package cases

import (
	"math/rand/v2"
	"strings"

	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/gate/ruleinfo"
)

// Near returns a random request that is close to one of the rules outlined: on
// its path or beside it, with some of what it looks for, in some spelling.
func Near(rng *rand.Rand, outlines []ruleinfo.Outline) Request {
	pick := func(choices ...string) string { return choices[rng.IntN(len(choices))] }
	sometimes := func() bool { return rng.IntN(3) == 0 }
	o := outlines[rng.IntN(len(outlines))]

	wildcards := strings.NewReplacer("/**", pick("", "/a", "/a/b.c/d"), "*", pick("a", "a.b", "a%2Fb"))
	path := wildcards.Replace("/" + strings.Join(o.Segments, "/"))
	path = strings.TrimSuffix(pick("", "", "", "/blog")+path, "/") + pick("", "", "/", ".json", "-help", "/x")
	req := Request{Method: pick("GET", "GET", "POST", "PUT", "HEAD"), Target: "/" + strings.TrimPrefix(path, "/")}
	if rng.IntN(2) == 0 {
		req.Target = Respell(rng, req.Target)
	}

	fields := []string{pick("page=2", "q=a%20b&x", "_method=post")}
	for _, name := range o.Params {
		spellings := []string{
			name, name, "x" + name, strings.ToUpper(name), "+" + name, name + "[]", name + "%00x", strings.ReplaceAll(name, "_", "."),
			"[" + name + "]x", name + ".0", "." + name, "!" + name, strings.ReplaceAll(name, "_", ".0."),
		}
		fields = append(fields, pick(spellings...)+pick("=password", "=password", "=x", ""))
	}
	encoded := strings.Join(fields, pick("&", ";"))
	switch rng.IntN(5) {
	case 0, 1:
		req.Target += "?" + encoded
	case 2:
		req.Body = encoded
		if !sometimes() {
			req = req.With(form)
		}
	}

	for _, name := range o.Headers {
		name = pick(name, strings.ToLower(name), strings.ReplaceAll(name, "-", "_"))
		if sometimes() && !strings.EqualFold(name, "Authorization") {
			req = req.With(name+":", name+": Basic YTpi")
		} else if sometimes() {
			req = req.With(name + ": x")
		}
	}
	if rng.IntN(8) == 0 {
		req = Move(rng, req)
	}
	if len(o.Headers) == 0 && sometimes() {
		req = req.With("Authorization: " + pick("Basic YTpi", "bAsIc YTpi", "Bearer abc", "Bearer Basic YTpi"))
	}
	return req
}

// Move returns req at another path, with a header that may move it back.
func Move(rng *rand.Rand, req Request) Request {
	names := login.PathHeaders()
	name := names[rng.IntN(len(names))]
	value := []string{"/a/b", "/app/", "/app", "pp"}[rng.IntN(4)]
	switch rng.IntN(4) {
	case 0:
		value, req.Target = req.Target, "/app"
	case 1:
		req.Target = "/app" + strings.TrimPrefix(req.Target, "/")
	default:
		req.Target = "/" + strings.Trim(value, "/") + req.Target
	}
	return req.With(name + ": " + value)
}
