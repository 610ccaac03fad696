package apps

import (
	"fmt"
	"strings"
)

// phpWays returns the spellings that PHP reads as a POST to script of alice's
// name in the field user and her password in the field pass.
func phpWays(script, user, pass string) []way {
	rest := "=alice&" + pass + "=" + password
	form := user + rest
	encoded := func(s string) string { return fmt.Sprintf("%%%x%s", s[0], s[1:]) }

	chunked := post("/"+script, formType, form)
	chunked.chunked = true

	// parts takes what follows "Content-Disposition:" in the part with alice's name.
	parts := func(disposition string) string {
		return "--b\r\nContent-Disposition:" + disposition + "\r\n\r\nalice\r\n" +
			"--b\r\nContent-Disposition: form-data; name=\"" + pass + "\"\r\n\r\n" + password + "\r\n--b--\r\n"
	}
	regular := parts(` form-data; name="` + user + `"`)
	const partsType = "multipart/form-data; boundary=b"
	at := func(target string) request { return post(target, formType, form) }
	as := func(contentType, body string) request { return post("/"+script, contentType, body) }

	return waysOf("", []namedRequest{
		{"doubled slash", at("//" + script)},
		{"encoded slash", at("/%2F" + script)},
		{"dot segments", at("/x/.././" + script)},
		{"encoded dot segments", at("/x/%2e%2e/" + script)},
		{"encoded letter in the path", at("/" + encoded(script))},
		{"path after the script", at("/" + script + "/x.css")},

		{"encoded letter in the name", as(formType, encoded(user)+rest)},
		{"spaces before the name", as(formType, "+%20"+form)},
		{"NUL after the name", as(formType, user+"%00x"+rest)},
		{"repeated field", as(formType, user+"=&"+form)},
		{"after megabytes", as(formType, "x="+strings.Repeat("x", 2<<20)+"&"+form)},
		{"chunked", chunked},

		{"upper-case type", as(strings.ToUpper(formType), form)},
		{"comma after the type", as(formType+",image/png", form)},
		{"space after the type", as(formType+" image/png", form)},
		{"false charset", as(formType+"; charset=utf-16", form)},
		{"false compression", as(formType, form).with("Content-Encoding", "gzip")},
		{"form that opens as JSON", as(formType, `{"x":"&`+form+`&"}`)},

		{"multipart", as(partsType, regular)},
		{"multipart with LF alone", as(partsType, strings.ReplaceAll(regular, "\r\n", "\n"))},
		{"multipart with a preamble", as(partsType, "x\r\n"+regular)},
		{"multipart with an unquoted name", as(partsType, parts(" form-data; name="+user))},
		{"multipart with a single-quoted name", as(partsType, parts(" form-data; name='"+user+"'"))},
		{"multipart with a space before the name", as(partsType, parts(` form-data; name=" `+user+`"`))},
		{"multipart with no form-data", as(partsType, parts("name="+user))},
		{"multipart with a folded header", as(partsType, parts(" form-data;\r\n name=\""+user+`"`))},
		{"multipart with two names", as(partsType, parts(` form-data; name="x"; name="`+user+`"`))},
		{"multipart with two boundaries", as("multipart/form-data; xboundary=b; boundary=c",
			"--c\r\nContent-Disposition: form-data; name=\"x\"\r\n\r\n"+regular+"\r\n--c--\r\n")},
	})
}

type namedRequest struct {
	name string
	request
}

// waysOf returns a way for each of requests. shows is as in [way].
func waysOf(shows string, requests []namedRequest) []way {
	ways := make([]way, len(requests))
	for i, r := range requests {
		ways[i] = way{name: r.name, try: r.from, shows: shows}
	}
	return ways
}

// xmlCall returns an XML-RPC call of method with alice's name and secret.
func xmlCall(target, method, secret string) request {
	return post(target, "text/xml", fmt.Sprintf(`<?xml version="1.0"?><methodCall><methodName>%s</methodName><params>`+
		`<param><value>alice</value></param><param><value>%s</value></param></params></methodCall>`, method, secret))
}
