package config

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.uber.org/zap/zapcore"
	"golang.org/x/net/http/httpguts"

	"github.com/logingate/logingate/internal/base/server"
	"github.com/logingate/logingate/internal/base/textfile"
	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/gate/proxy"
	"github.com/logingate/logingate/internal/gate/upstream"
	"github.com/logingate/logingate/internal/list/dnsname"
)

func parseText(s string) (string, error) { return s, nil }

func oneOf[T ~string](choices ...T) func(string) (T, error) {
	return func(s string) (T, error) {
		if choice := T(strings.ToLower(s)); slices.Contains(choices, choice) {
			return choice, nil
		}
		names := make([]string, len(choices))
		for i, choice := range choices {
			names[i] = string(choice)
		}
		return "", fmt.Errorf("%.64q is not known: choose from %s", s, strings.Join(names, ", "))
	}
}

func parseMode(s string) (reportOnly bool, err error) {
	mode, err := oneOf("enforce", "report")(s)
	return mode == "report", err
}

// parseNoLogin reads the one value that login takes in place of keys.
func parseNoLogin(s string) (bool, error) {
	if !strings.EqualFold(s, "none") {
		return false, errors.New(`expected keys here, as in {routes: [/login]} or {presets: [gitea]}, or "none" for a site with no login`)
	}
	return true, nil
}

func parseBool(s string) (bool, error) {
	switch strings.ToLower(s) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%.64q is neither true nor false: write one of those", s)
}

func parseHost(s string) (string, error) {
	if !httpguts.ValidHostHeader(s) {
		return "", fmt.Errorf("%.64q is not a host: write one like app.example or app.example:8443", s)
	}
	return s, nil
}

// parseServerName reads the name that a certificate must have.
func parseServerName(s string) (string, error) {
	name, err := parseSiteHost(s)
	if err != nil || isWildcard(name) {
		return "", fmt.Errorf("%.64q is no server's name: write one like app.internal, with no scheme, port or wildcard", s)
	}
	return name, nil
}

func parseKeptHeader(s string) (string, error) { return s, proxy.CheckKeepHeader(s) }

// parsePrefix reads forward_auth_prefix.
func parsePrefix(s string) (string, error) {
	if !strings.HasPrefix(s, "/") || strings.ContainsAny(s, "?# ") {
		return "", fmt.Errorf("%.64q is no prefix of a path: write it as the front proxy has it, as in /authz", s)
	}
	return s, nil
}

// parseResolver takes an address alone to mean its port 53.
func parseResolver(s string) (string, error) {
	if addr, err := netip.ParseAddr(s); err == nil {
		return netip.AddrPortFrom(addr, 53).String(), nil
	}
	return s, dnsname.CheckServer(s)
}

func parseLevel(s string) (zapcore.Level, error) {
	name, err := oneOf("debug", "info", "warn", "error")(strings.Replace(strings.ToLower(s), "warning", "warn", 1))
	if err != nil {
		return 0, err
	}
	return zapcore.ParseLevel(name)
}

func parseDuration(s string) (time.Duration, error) {
	if d, err := time.ParseDuration(s); err == nil && d == 0 {
		return 0, nil
	}
	d, err := words.ParseDuration(s)
	if err != nil {
		return 0, fmt.Errorf("%.64q is not a length of time: write a number and s, m, h or d, as in 30s or 7d", s)
	}
	return d, nil
}

// parsePeriod is for a key whose zero would quietly become its default.
func parsePeriod(s string) (time.Duration, error) {
	d, err := parseDuration(s)
	if err == nil && d == 0 {
		err = errors.New("it cannot be zero: give a length of time, or remove it for the default")
	}
	return d, err
}

var sizeUnits = map[string]int64{
	"": 1, "b": 1,
	"kb": 1e3, "mb": 1e6, "gb": 1e9,
	"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30,
	"ki": 1 << 10, "mi": 1 << 20, "gi": 1 << 30, // as in Kubernetes
	"k": 1 << 10, "m": 1 << 20, "g": 1 << 30, // as in nginx
}

func parseSize(s string) (int64, error) {
	suffix := strings.TrimLeft(s, "0123456789")
	n, err := strconv.ParseInt(strings.TrimSuffix(s, suffix), 10, 64)
	unit, ok := sizeUnits[strings.ToLower(strings.TrimSpace(suffix))]
	if err != nil || !ok || n == 0 || n > math.MaxInt64/unit {
		return 0, fmt.Errorf("%.64q is not a size: write a whole number above zero, as in 512KiB or 1MiB", s)
	}
	return n * unit, nil
}

// path expands ~, and starts a relative path in the file from the file's folder.
func (l *loader) path(s string) (string, error) {
	s, err := textfile.ExpandHome(s)
	if err != nil || filepath.IsAbs(s) || l.dir == "" {
		return s, err
	}
	return filepath.Join(l.dir, s), nil
}

func (l *loader) socketPath(s string) (string, error) {
	if strings.HasPrefix(s, "@") { // abstract, so in no folder
		return s, nil
	}
	return l.path(s)
}

func (l *loader) upstream(s string) (upstream.Address, error) {
	u, err := upstream.Parse(s)
	if err == nil && u.IsSocket() {
		u.Addr, err = l.socketPath(u.Addr)
	}
	return u, err
}

func (l *loader) address(s string) (string, error) {
	network, addr, err := server.SplitAddress(s)
	if err != nil || network != "unix" {
		return addr, err
	}
	addr, err = l.socketPath(addr)
	return server.UnixScheme + addr, err
}
