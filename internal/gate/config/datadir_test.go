//go:build unix

package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	st "github.com/logingate/logingate/internal/base/server/servertest"
)

// installPackage moves the service's folders below a new working folder, and returns that.
func installPackage(t *testing.T) string {
	root := t.TempDir()
	t.Chdir(root)
	for _, dir := range []*string{&packageConfigDir, &packageDataDir, &packageRunDir} {
		old := *dir
		t.Cleanup(func() { *dir = old })
		*dir = root + old
	}
	st.Must(t, os.MkdirAll(packageConfigDir, 0o700))
	st.Must(t, os.MkdirAll(packageDataDir, 0o700))
	return root
}

func loadAt(t *testing.T, file, text string) *Config {
	t.Helper()
	st.Must(t, os.WriteFile(file, []byte("server: {host: access.example}\nclient_ip: {trusted_proxies: [127.0.0.1]}\n"+text), 0o600))
	cfg, err := Load(Input{File: file, Environ: []string{"HOME=/root"}})
	st.Must(t, err)
	return cfg
}

func TestACommandOnTheServicesConfigFindsItsData(t *testing.T) {
	installPackage(t)
	const packaged = "etc/logingate/logingate.yaml"
	if got := loadAt(t, packaged, "").DataDir; got != packageDataDir {
		t.Errorf("the service's config has its data in %s", got)
	}
	if got := loadAt(t, "other.yaml", "").DataDir; !strings.HasPrefix(got, "/root/") {
		t.Errorf("another config has its data in %s", got)
	}
	for _, test := range [][3]string{{packaged, "data_dir: /srv/a", packageDataDir}, {"other.yaml", "data_dir: /srv/a", "other.yaml"}, {"other.yaml", "", ""}} {
		if got := loadAt(t, test[0], test[1]).FileOfGatesUser(); got != test[2] {
			t.Errorf("%q: the owner of %q is taken for the gate's user", test, got)
		}
	}
	st.Must(t, os.Remove(packageDataDir))
	if got := loadAt(t, packaged, "").DataDir; got != packageDataDir {
		t.Errorf("before that folder is made, the data are in %s", got)
	}
}

func TestAFolderThatTheServiceCannotWriteDrawsAWarning(t *testing.T) {
	root := installPackage(t)
	for text, want := range map[string]string{
		"allowlist: {cache_file: list.cache}":             "cannot write in /etc/logingate: write /var/lib/logingate/list.cache instead",
		"allowlist: {cache_file: ../../var/cache/gate/a}": "cannot write in /var/cache/gate: write /var/lib/logingate/a instead",
		"data_dir: data": "cannot write in /etc/logingate/data: write /var/lib/logingate instead",
		"allowlist: {cache_file: ../../run/logingate/a}":  "",
		"allowlist: {cache_file: ../../var/lib/a}":        "",
		"data_dir: " + filepath.Join(packageDataDir, "a"): "",
	} {
		got := strings.ReplaceAll(strings.Join(loadAt(t, "etc/logingate/logingate.yaml", text).Warnings, "\n"), root, "")
		if !strings.HasSuffix(got, want) || want == "" && got != "" {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
		if got := loadAt(t, "other.yaml", text).Warnings; got != nil {
			t.Errorf("%s: another config got %q", text, got)
		}
	}
}
