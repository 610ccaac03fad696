package akamai

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"

	"github.com/akamai/AkamaiOPEN-edgegrid-golang/v7/pkg/edgegrid"

	"github.com/logingate/logingate/internal/base/textfile"
)

// DefaultSection is the section of an .edgerc that is read unless another is named.
const DefaultSection = "default"

const defaultEdgerc = "~/.edgerc"

// credentials are one API client's. Only host and accountKey may be shown.
type credentials struct {
	host, clientToken, clientSecret, accessToken, accountKey string

	origin string // where they were read, for errors
}

// A setting is one of the credentials, by its key in an .edgerc.
type setting struct {
	key      string
	value    *string
	optional bool
}

func (c *credentials) settings() []setting {
	return []setting{
		{key: "host", value: &c.host},
		{key: "client_token", value: &c.clientToken},
		{key: "client_secret", value: &c.clientSecret},
		{key: "access_token", value: &c.accessToken},
		{key: "account_key", value: &c.accountKey, optional: true},
	}
}

// set checks value and stores it. Its error never quotes the value, which may
// be a secret on the wrong line.
func (s setting) set(value string) (err error) {
	*s.value = value
	switch {
	case value == "" && !s.optional:
		return errors.New("is empty: copy it from the API client's credentials")
	case strings.ContainsFunc(value, func(r rune) bool { return r <= ' ' || r > '~' || r == ';' || r == '"' }):
		return errors.New("holds a space, a quote or another character that it cannot: copy it again, onto one line")
	case s.key == "host":
		*s.value, err = bareHost(value)
	}
	return err
}

// bareHost strips the scheme and the slash that people paste with a host.
func bareHost(value string) (string, error) {
	host := value
	if scheme, rest, ok := strings.Cut(value, "://"); ok {
		if host = rest; !strings.EqualFold(scheme, "https") {
			return value, errors.New("has a scheme other than https, over which alone the API is served: remove it")
		}
	}
	host = strings.ToLower(strings.TrimRight(host, "/"))
	u, err := url.Parse("https://" + host)
	if err == nil && u.Port() != "" {
		_, err = strconv.ParseUint(u.Port(), 10, 16)
	}
	if err != nil || u.Host != host || u.Hostname() == "" || strings.Contains(host, "=") {
		return value, errors.New("is not a host: write a name and perhaps a port, with no path, as in api.example:8443")
	}
	return host, nil
}

// ErrNoCredentials is wrapped by the error for an .edgerc that does not exist.
var ErrNoCredentials = errors.New("no credentials")

// loadCredentials reads section from the file at path. With no path, the
// environment comes before ~/.edgerc; it also stands in for a ~/.edgerc that
// is missing. A file that was named otherwise is never passed over, since the
// environment may hold another account's credentials.
func loadCredentials(path, section string) (credentials, error) {
	section = cmp.Or(section, DefaultSection)
	env, inEnv, envErr := fromEnvironment(section)
	if path == "" && inEnv {
		return env, envErr
	}
	named := cmp.Or(path, defaultEdgerc)
	path, err := textfile.ExpandHome(named)
	if err != nil {
		path = named // with no home folder, reading it fails and says how to go on
	}
	c, err := fromEdgerc(path, section)
	if errors.Is(err, fs.ErrNotExist) {
		if usual, _ := textfile.ExpandHome(defaultEdgerc); inEnv && path == cmp.Or(usual, defaultEdgerc) {
			return env, envErr
		}
		return c, fmt.Errorf("%[3]w: %[1]s does not exist: name an .edgerc that does, or name none and set %[2]sHOST, %[2]sCLIENT_TOKEN, %[2]sCLIENT_SECRET and %[2]sACCESS_TOKEN", path, envPrefix(section), ErrNoCredentials)
	}
	c.accountKey = cmp.Or(c.accountKey, env.accountKey)
	return c, err
}

// fromEnvironment also reports whether any variable that is required is set.
func fromEnvironment(section string) (c credentials, found bool, err error) {
	prefix := envPrefix(section)
	c.origin = "the " + prefix + "* variables"
	var problems []error
	for _, s := range c.settings() {
		name := prefix + strings.ToUpper(s.key)
		value := bareValue(os.Getenv(name))
		found = found || value != "" && !s.optional
		if err := s.set(value); err != nil {
			problems = append(problems, fmt.Errorf("%s %w", name, err))
		}
	}
	return c, found, errors.Join(problems...)
}

func envPrefix(section string) string {
	if section == DefaultSection {
		return "AKAMAI_"
	}
	return "AKAMAI_" + strings.ToUpper(strings.ReplaceAll(section, "-", "_")) + "_"
}

// sign adds the account's key and an EdgeGrid signature to r. It must be
// called once on a request: each call appends the key again.
//
// MaxBody is always the API's own. Left at zero, the SDK would sign none of
// the body, and an .edgerc's max_body can only make the two sides disagree.
func (c credentials) sign(r *http.Request) {
	edgegrid.Config{
		ClientToken:  c.clientToken,
		ClientSecret: c.clientSecret,
		AccessToken:  c.accessToken,
		AccountKey:   c.accountKey,
		MaxBody:      edgegrid.MaxBodySize,
	}.SignRequest(r)
}
