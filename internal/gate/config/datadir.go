package config

import (
	"path/filepath"
	"runtime"
	"strings"
)

// The folders of the package's service. Tests move them.
var (
	packageConfigDir = "/etc/logingate"
	packageDataDir   = "/var/lib/logingate"
	packageRunDir    = "/run/logingate"
)

// isPackaged reports whether the config's file is in the folder of the package's service.
func (c *Config) isPackaged() bool {
	abs, _ := filepath.Abs(c.File()) // it has been read
	return c.File() != "" && filepath.Dir(abs) == packageConfigDir
}

// defaultDataDir returns systemd's state folder, or else the user's data folder,
// or "" if there is neither. A command that is run on the service's config has
// no STATE_DIRECTORY, and must find the same folder as the service, whoever
// runs it and whether or not that exists yet.
func (c *Config) defaultDataDir(environ []string) string {
	if dirs := filepath.SplitList(lookup(environ, "STATE_DIRECTORY")); len(dirs) > 0 {
		return dirs[0]
	}
	if c.isPackaged() {
		return packageDataDir
	}
	base := lookup(environ, "XDG_DATA_HOME")
	if runtime.GOOS == "windows" {
		base = lookup(environ, "LOCALAPPDATA")
	}
	if filepath.IsAbs(base) {
		return filepath.Join(base, "logingate")
	}
	switch home := lookup(environ, "HOME"); {
	case home == "":
		return ""
	case runtime.GOOS == "darwin":
		return filepath.Join(home, "Library", "Application Support", "logingate")
	default:
		return filepath.Join(home, ".local", "share", "logingate")
	}
}

// FileOfGatesUser returns a path whose owner is most likely the gate's user: the
// service's data folder, or else the config's file. It returns "" unless data_dir
// is set, since the default belongs to the right user already.
func (c *Config) FileOfGatesUser() string {
	switch {
	case !c.places.has("data_dir"):
		return ""
	case c.isPackaged() && exists(packageDataDir):
		return packageDataDir
	}
	return c.File()
}

// warnOfFolders notes what the package's service could not write. Its unit opens
// two folders. Another that exists may have been opened by a drop-in or a volume.
func (l *loader) warnOfFolders() {
	c := l.config
	warn := func(key, folder, fix string) {
		folder, _ = filepath.Abs(folder) // if that fails, so does the write
		in := func(parent string) bool { return strings.HasPrefix(folder+"/", parent+"/") }
		l.warnIf(c.isPackaged() && !in(packageDataDir) && !in(packageRunDir) && (in(packageConfigDir) || !exists(folder)), key,
			"the packaged service cannot write in "+folder+": write "+fix+" instead")
	}
	if file := c.Allowlist.CacheFile; file != "" {
		warn("allowlist.cache_file", filepath.Dir(file), filepath.Join(packageDataDir, filepath.Base(file)))
	}
	if c.places.has("data_dir") && (c.TLS.HasACME() || c.HasServer() && c.Server.Database == "") {
		warn("data_dir", c.DataDir, packageDataDir)
	}
}
