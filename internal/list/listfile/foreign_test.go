package listfile_test

import (
	"strings"
	"testing"

	"github.com/logingate/logingate/internal/list/listfile"
)

func TestForeignFileGetsOneMessage(t *testing.T) {
	for _, tt := range []struct{ head, line, says string }{
		{"create office hash:net family inet hashsize 1024\n", "add office 198.51.100.0/24", "an ipset"},
		{"", "add office 2001:db8::/32", "an ipset"},
		{"# by RouterOS\n/ip firewall address-list\n", "add address=198.51.100.0/24 list=office", "MikroTik"},
		{"", "add list=office address=198.51.100.0/24", "MikroTik"},
		{"geo $office {\n  default 0;\n", "  198.51.100.0/24 1;", "geo map"},
		{"", "198.51.100.0/24 1;", "geo map"},
		{"", "- 198.51.100.0/24", "YAML"},
		{"networks:\n", `  - "2001:db8::/32"`, "YAML"},
		{"allow:\n", "  - cidr: 198.51.100.0/24", "YAML"},
		{"<LocationMatch \"^/login\">\n", "  Require ip 198.51.100.0/24", "Apache"},
		{"ServerName a.example\n<Location /login>\n", "  Require ip 198.51.100.0/24", "Apache"},
		{"*filter\n", "-A INPUT -s 198.51.100.0/24 -j ACCEPT", "another program's rules"},
		{"", "AllowedIPs = 198.51.100.0/24", "another program's rules"},
	} {
		for _, n := range []int{3, 100} {
			_, err := listfile.Read(listfile.Source, "list", tt.head+strings.Repeat(tt.line+"\n", n))
			if err == nil || !strings.Contains(err.Error(), tt.says) || strings.Contains(err.Error(), "\n") {
				t.Errorf("%d of %q: got %.300v, want one line with %q", n, tt.line, err, tt.says)
			}
		}
	}
}
