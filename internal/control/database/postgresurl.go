package database

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

// errBadURL quotes nothing: in a URL that cannot be read, any part may be the password.
var errBadURL = errors.New("the database URL cannot be read: write it as postgres://USER:PASSWORD@HOST:PORT/DATABASE?sslmode=verify-full, " +
	"percent-encode the password or give it in PGPASSWORD, and check the options and the files that they name")

var (
	// urlParts cuts a URL before and after its hosts. It lets only one "@"
	// through: more is what a password with a bare "/", "?", "#" or "@" leaves.
	// Part of that password would be taken for a host or a database, and errors
	// name those.
	urlParts = regexp.MustCompile(`^(postgres(?:ql)?://(?:[^@/?#]*@)?)([^@/?#]*)([^@]*)$`)

	hostAndPort = regexp.MustCompile(`^(?:\[([^\]]+)\]|([^:\[\]]+))(?::([0-9]+))?$`)
)

// parseURL reads a URL as psql does, with one host or several.
func parseURL(text string) (*pgx.ConnConfig, error) {
	parts := urlParts.FindStringSubmatch(text)
	if parts == nil {
		return nil, errBadURL
	}
	u, err := url.Parse(parts[1] + "host" + parts[3]) // net/url takes no list of hosts
	if err != nil {
		return nil, errBadURL
	}
	options, err := hostOptions(parts[2])
	if err != nil {
		return nil, errBadURL
	}
	// A pooler in transaction mode loses prepared statements.
	options.Set("default_query_exec_mode", "exec")
	maps.Copy(options, u.Query())
	u.Host, u.Path, u.RawQuery = "", cmp.Or(u.Path, "/"), strings.ReplaceAll(options.Encode(), "+", "%20")
	conn, err := pgx.ParseConfig(u.String())
	if err != nil {
		return nil, errBadURL
	}
	return conn, dropClientOptions(conn.RuntimeParams)
}

// CheckURL fails if no database could be opened at url. It connects to nothing.
func CheckURL(url string) error {
	_, err := parseURL(url)
	return err
}

// Options that psql takes and our driver does not. The driver would send them to
// the server as settings, and that refuses the connection.
var (
	// tuningOptions change nothing about where a connection goes, or how safely.
	tuningOptions = strings.Fields(`keepalives keepalives_idle keepalives_interval keepalives_count tcp_user_timeout
		fallback_application_name sslcompression gsslib gssdelegation load_balance_hosts`)

	// safetyOptions can be ignored only with a value that demands nothing.
	safetyOptions = strings.Fields(`gssencmode channel_binding sslcertmode require_auth requiressl requirepeer hostaddr
		sslcrl sslcrldir ssl_min_protocol_version ssl_max_protocol_version min_protocol_version max_protocol_version`)
	laxValues = []string{"", "0", "disable", "prefer", "allow"}
)

// dropClientOptions removes those options from the server's settings, or names
// one that cannot be ignored.
func dropClientOptions(settings map[string]string) error {
	for _, name := range safetyOptions {
		if !slices.Contains(laxValues, settings[name]) {
			return fmt.Errorf("the database URL has the option %s, which psql takes and logingate cannot honour: remove it, and use sslmode=verify-full", name)
		}
	}
	for _, name := range slices.Concat(tuningOptions, safetyOptions) {
		delete(settings, name)
	}
	return nil
}

// hostOptions turns a URL's hosts, as in "h1:5433,h2", into options. Of several
// hosts they pick the one that takes writes.
func hostOptions(list string) (url.Values, error) {
	options := url.Values{}
	if list == "" {
		return options, nil
	}
	if port, ok := strings.CutPrefix(list, ":"); ok && strings.Trim(port, "0123456789") == "" {
		options.Set("port", port)
		return options, nil
	}
	var hosts, ports []string
	for item := range strings.SplitSeq(list, ",") {
		m := hostAndPort.FindStringSubmatch(item)
		if m == nil {
			return nil, errBadURL
		}
		host, err := url.PathUnescape(m[1] + m[2])
		if err != nil {
			return nil, err
		}
		hosts, ports = append(hosts, host), append(ports, cmp.Or(m[3], "5432"))
		if m[3] != "" {
			options.Set("port", "") // where no host has a port, PGPORT holds
		}
	}
	options.Set("host", strings.Join(hosts, ","))
	if options.Has("port") {
		options.Set("port", strings.Join(ports, ","))
	}
	if len(hosts) > 1 && os.Getenv("PGTARGETSESSIONATTRS") == "" {
		options.Set("target_session_attrs", "read-write")
	}
	return options, nil
}
