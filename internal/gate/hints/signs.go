package hints

import (
	"bytes"
	"cmp"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/decide/login"
)

// A sign is what makes a request look like a login. The zero sign is none.
type sign struct {
	words  string // for people, as in "a SAML response"
	field  string // the one that a rule can look for, if any
	scheme string // of Authorization, if that is the sign

	changesPassword bool // so it is no login, even if it gets a new session
}

const formType = "application/x-www-form-urlencoded"

// passwordScheme returns the scheme of r's Authorization header, if it is one that logs in.
func passwordScheme(r *http.Request) string {
	for _, line := range r.Header["Authorization"] {
		sent, _, _ := strings.Cut(line, " ")
		for _, scheme := range [...]string{"Basic", "Digest", "Negotiate", "NTLM"} {
			if strings.EqualFold(sent, scheme) {
				return scheme
			}
		}
	}
	return ""
}

// namesCredential reports whether text has a name, before a "=" or a ":", that
// a sign may rest on. It spares nearly every request the reading of its fields.
func namesCredential(text []byte) bool {
	for _, mark := range [...]string{"=", ":", "%3A", "%3a"} {
		for rest := text; ; {
			end := bytes.Index(rest, []byte(mark))
			if end < 0 {
				break
			}
			if mayBeCredential(rest[:end]) {
				return true
			}
			rest = rest[end+1:]
		}
	}
	return false
}

// showsNames reports whether [namesCredential] of r's body alone can tell that
// it holds no login.
func showsNames(r *http.Request) bool {
	media := r.Header["Content-Type"]
	return len(media) == 1 && (strings.HasPrefix(media[0], formType) || strings.HasPrefix(media[0], "application/json")) &&
		!strings.Contains(r.RequestURI, "=")
}

// mayBeCredential looks at the word that text ends in.
func mayBeCredential(text []byte) bool {
	for _, end := range [...]string{"%5D", "%5d", "%22"} {
		text = bytes.TrimSuffix(text, []byte(end))
	}
	var lower [32]byte
	start := len(lower)
	for i := len(text) - 1; i >= max(0, len(text)-len(lower)); i-- {
		if c := text[i]; 'a' <= c|0x20 && c|0x20 <= 'z' || '0' <= c && c <= '9' {
			start--
			lower[start] = c | 0x20
		} else if c != '_' && c != '-' && start < len(lower) {
			break
		}
	}
	word := lower[start:]
	for i, c := range word {
		if c == 'p' && (bytes.HasPrefix(word[i:], []byte("pass")) || bytes.HasPrefix(word[i:], []byte("pw"))) {
			return true
		}
	}
	return roles[string(word)] > userName || bytes.HasSuffix(word, []byte("clientdatajson"))
}

// A role is the part that a field may play in a login.
type role int

const (
	userName   role = iota + 1
	secret          // a password, if a user's name stands beside it
	oauthCode       // if a state does, or its path is a callback's
	credential      // what a provider says of who signed in
)

// roles holds the fields that are known by their whole name: in lower case, and
// without "_" and "-".
var roles = map[string]role{
	"u": userName, "user": userName, "username": userName, "userid": userName, "login": userName, "email": userName, "roleid": userName,
	"p": secret, "pin": secret, "otp": secret, "secret": secret, "secretid": secret, "credential": secret, "credentials": secret,
	"code":         oauthCode,
	"samlresponse": credential, "samlart": credential, "wresult": credential, "idtoken": credential,
}

var (
	// passwordName matches the usual names, but not "bypass" or "passenger".
	passwordName = regexp.MustCompile(`(?i:pass(w(or)?d|wort|phrase|code)|(^|[^a-z])(pass|pwd?)\d?($|[^a-z]))|[a-z](Pass|Pwd?)\]?$`)

	// aboutPasswords matches names such as "password_hint".
	aboutPasswords = regexp.MustCompile(`(?i)passwords|hint|length|policy|expir|strength`)

	// Only a form that changes a password asks for the old one and a new one.
	newPassword = regexp.MustCompile(`(?i)new|confirm|again|repeat|retype|chk|2\]?$`)
	oldPassword = regexp.MustCompile(`(?i)old|cur`)

	// A plainName can be pasted into a rule.
	plainName = regexp.MustCompile(`^\w[\w$:.\[\]-]{0,99}$`)

	graphQL         = regexp.MustCompile(`^\s*(mutation|query|\{)[^}]*\(`)
	graphQLPassword = regexp.MustCompile(`(?i)\b\w*(password|passwd|pwd)\s*:`)
	xmlPassword     = regexp.MustCompile(`(?is)<(\w+:)?\w*password\b|<methodCall>.*<param>.*<param>`)
	callbackPath    = regexp.MustCompile(`(?i)oauth|oidc|callback`)
	webAuthn        = regexp.MustCompile(`(?i)client_?data_?json`)
	webAuthnSignUp  = regexp.MustCompile(`(?i)attestation_?object`)

	checkboxValues = []string{"0", "1", "on", "true", "false"}

	withoutMarks = strings.NewReplacer("_", "", "-", "", "]", "")
)

// fields is what the fields of one request come to.
type fields struct {
	byRole    [credential + 1]string // the first name of each
	passwords []string
	webAuthn  string

	state, graphQL, passwordInGraphQL bool
}

func (f *fields) see(name, value string) {
	if !plainName.MatchString(name) || value == "" || value == "<nil>" { // which is JSON's null
		return
	}
	key := name[strings.LastIndexByte(name, '[')+1:]
	role := roles[strings.ToLower(withoutMarks.Replace(key))]
	f.byRole[role] = cmp.Or(f.byRole[role], name)
	switch {
	case name == "state":
		f.state = true
	case name == "query" && graphQL.MatchString(value):
		f.graphQL, f.passwordInGraphQL = true, f.passwordInGraphQL || graphQLPassword.MatchString(value)
	case webAuthn.MatchString(name), value[0] == '{' && webAuthn.MatchString(value):
		f.webAuthn = name
	case passwordName.MatchString(key) && !aboutPasswords.MatchString(key) && !slices.Contains(checkboxValues, value):
		f.passwords = append(f.passwords, name)
	}
}

// signInFields looks at r's target, and at its body.
func signInFields(r *http.Request, body []byte) sign {
	media := strings.ToLower(r.Header.Get("Content-Type"))
	switch {
	case strings.Contains(media, "xml") && xmlPassword.Match(body):
		return sign{words: "a password in XML, or a call of XML-RPC"}
	case !strings.HasPrefix(media, "multipart/") && !namesCredential(body) && !namesCredential([]byte(r.RequestURI)):
		return sign{}
	}
	var f fields
	login.EachField(r, body, f.see)
	if strings.HasPrefix(media, "application/graphql") {
		f.see("query", string(body))
	}
	old := slices.IndexFunc(f.passwords, oldPassword.MatchString)
	switch {
	case f.passwordInGraphQL, f.graphQL && f.passwords != nil:
		return sign{words: "a password in GraphQL"} // whose names the client chooses
	case len(f.passwords) > 1 && slices.ContainsFunc(f.passwords, newPassword.MatchString) && (old >= 0 || len(f.passwords) > 2):
		return sign{changesPassword: true}
	case f.passwords != nil:
		return sign{words: "a password", field: f.passwords[0]}
	case f.byRole[secret] != "" && f.byRole[userName] != "":
		return sign{words: "a user's name and a secret", field: f.byRole[secret]}
	case f.byRole[credential] != "":
		return sign{words: "a SAML or OpenID callback", field: f.byRole[credential]}
	case f.byRole[oauthCode] == "code" && (f.state || callbackPath.MatchString(r.RequestURI)):
		return sign{words: "an OAuth callback", field: "code"}
	case f.webAuthn != "" && !webAuthnSignUp.Match(body):
		return sign{words: "a WebAuthn assertion", field: f.webAuthn}
	}
	return sign{}
}

var (
	otherCookie = regexp.MustCompile(`(?i)flash|csrf|xsrf|messages|redirect|lang`)
	logOut      = regexp.MustCompile(`(?i)(log|sign)[_-]?(out|off)`)
)

// maxSessionID is the length of the longest value whose change means a new
// session. A longer cookie holds the session itself, and changes with any reply.
const maxSessionID = 100

// startsSession reports whether reply sets an HttpOnly cookie that r did not have.
func startsSession(r *http.Request, reply http.Header) bool {
	for _, line := range reply["Set-Cookie"] {
		set, err := http.ParseSetCookie(line)
		if err != nil || !set.HttpOnly || set.Value == "" || set.MaxAge < 0 || otherCookie.MatchString(set.Name) {
			continue
		}
		if sent, err := r.Cookie(set.Name); err != nil || sent.Value != set.Value && len(set.Value) <= maxSessionID {
			return true
		}
	}
	return false
}
