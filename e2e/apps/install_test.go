package apps

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// run runs a program in dir to its end, and returns its standard output.
func run(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir = dir
	return rig.Run(t, cmd)
}

// overlay copies what the folder from holds into the folder to, following links.
func overlay(t *testing.T, from, to string) {
	t.Helper()
	run(t, "", "cp", "-rL", from+"/.", to)
}

// copyPackage returns a private copy of the Debian package in /usr/share/name,
// with the files of testdata/name on top.
func copyPackage(t *testing.T, name string) string {
	t.Helper()
	root := t.TempDir()
	overlay(t, debianPackage(t, name), root)
	overlay(t, filepath.Join("testdata", name), root)
	return root
}

// debianPackage returns the folder of the Debian package name.
func debianPackage(t *testing.T, name string) string {
	t.Helper()
	dir := filepath.Join("/usr/share", name)
	if _, err := os.Stat(dir); err != nil {
		testenv.Missing(t, name)
	}
	return dir
}

// nodeApp returns the command that runs a program of testdata/node in dir.
func nodeApp(t *testing.T, dir, program string, args ...string) *exec.Cmd {
	t.Helper()
	script, _ := filepath.Abs(filepath.Join("testdata/node/node_modules/.bin", program)) // Stat reports any failure
	if _, err := os.Stat(script); err != nil {
		testenv.Missing(t, program+" (npm ci in e2e/apps/testdata/node)")
	}
	cmd := exec.Command(testenv.Program(t, "node"), append([]string{script}, args...)...)
	cmd.Dir, cmd.Env = dir, []string{"HOME=" + dir}
	return cmd
}

var heavy = flag.String("heavy", "", "also test the apps that install-heavy.sh put into this `folder`")

// needHeavy skips the test of an app that takes too long for CI, unless it is asked for.
func needHeavy(t *testing.T) {
	t.Helper()
	if *heavy == "" {
		t.Skip("a heavy app: run install-heavy.sh FOLDER, and pass -heavy FOLDER")
	}
}

// startMariaDBWithUsers starts a database server that listens on socket alone.
// alice and guest have passwords, and own the empty database app.
func startMariaDBWithUsers(t *testing.T, socket string) {
	t.Helper()
	dir := t.TempDir()
	args := []string{"--no-defaults", "--datadir=" + dir + "/data", "--innodb-log-file-size=8M", "--innodb-flush-log-at-trx-commit=0"}
	if os.Geteuid() == 0 {
		args = append(args, "--user=root")
	}
	run(t, dir, testenv.Program(t, "mariadb-install-db"), append(args, "--skip-test-db", "--skip-name-resolve")...)
	users := rig.WriteFile(t, filepath.Join(dir, "users.sql"), fmt.Sprintf(`CREATE DATABASE app CHARACTER SET utf8mb4;
GRANT ALL ON app.* TO alice@localhost IDENTIFIED BY '%s', guest@localhost IDENTIFIED BY '%[1]s';
`, password))
	args = append(args, "--skip-networking", "--socket="+socket, "--init-file="+users)
	rig.Start(t, exec.Command(testenv.Program(t, "mariadbd"), args...)).WaitFor(t, "ready for connections")
}

// servePHP serves root with php-fpm behind nginx, and returns the address.
// rewrites holds the app's own part of nginx's server block.
func servePHP(t *testing.T, root, rewrites string) string {
	t.Helper()
	dir, addr := t.TempDir(), testenv.FreeAddr(t)
	socket := filepath.Join(dir, "php.sock")
	pool := rig.WriteFile(t, filepath.Join(dir, "fpm.conf"), fmt.Sprintf(`
[global]
error_log = %[1]s/fpm.log
[app]
listen = %[2]s
pm = static
pm.max_children = 3
php_admin_value[session.save_path] = %[1]s
php_admin_value[upload_max_filesize] = 8M
php_admin_value[sendmail_path] = /bin/true
`, dir, socket))
	fpm := testenv.Program(t, "php-fpm", "/usr/sbin/php-fpm[0-9]*")
	rig.Start(t, exec.Command(fpm, "--nodaemonize", "--allow-to-run-as-root", "--fpm-config", pool))
	rig.Eventually(t, "php-fpm has made its socket", func() bool {
		_, err := os.Stat(socket)
		return err == nil
	})

	rig.Nginx(t, rig.WriteFile(t, filepath.Join(dir, "site.conf"), fmt.Sprintf(`
server {
    listen %s;
    root %s;
    client_max_body_size 8m;
    %s
    location ~ \.php(/|$) {
        fastcgi_split_path_info ^(.+?\.php)(/.*)$;
        include /etc/nginx/fastcgi.conf;
        fastcgi_param HTTP_HOST $http_host;
        fastcgi_param PATH_INFO $fastcgi_path_info if_not_empty;
        fastcgi_pass unix:%s;
    }
}`, addr, root, rewrites, socket)), addr)
	return addr
}
