package daemon

import (
	"encoding/binary"
	"encoding/hex"
	"io/fs"
	"net/netip"
	"os"
	"path"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/decide"
)

// applyMemoryLimit has the garbage collector keep the whole process within
// nine tenths of its container's limit, unless GOMEMLIMIT says otherwise. The
// rest is for the program's text and its sockets. Go follows the CPU limit itself.
func applyMemoryLimit(log *zap.Logger) {
	if limit, ok := memoryLimit(os.DirFS("/")); ok && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(limit / 10 * 9)
		log.Info("following the memory limit", zap.Int64("bytes", limit))
	}
}

// noLimit is less than the number by which cgroup v1 says that there is none.
const noLimit = 1 << 60

// memoryLimit returns the tightest limit, in bytes, of the process's control
// group and those above it. It reads both versions of cgroups.
func memoryLimit(root fs.FS) (limit int64, ok bool) {
	limit = noLimit
	for _, line := range readLines(root, "proc/self/cgroup") {
		entry := strings.SplitN(line, ":", 3)
		if len(entry) < 3 {
			continue
		}
		mount, file := "sys/fs/cgroup", "memory.max"
		if slices.Contains(strings.Split(entry[1], ","), "memory") {
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		} else if entry[1] != "" {
			continue
		}
		// A container may see its own group at the top, whatever its path.
		for group := path.Join("/", entry[2]); ; group = path.Dir(group) {
			for _, text := range readLines(root, path.Join(mount, group, file)) {
				if n, err := strconv.ParseInt(text, 10, 64); err == nil && n > 0 {
					limit = min(limit, n)
				}
			}
			if group == "/" {
				break
			}
		}
	}
	return limit, limit < noLimit
}

// readLines returns the lines of a file, or none if it cannot be read.
func readLines(root fs.FS, name string) []string {
	data, err := fs.ReadFile(root, name)
	if err != nil {
		return nil
	}
	return strings.Split(strings.TrimSpace(string(data)), "\n")
}

// A translationWatch notices the address translation of Docker and Kubernetes,
// under which every visitor looks like the default gateway. Listing that
// address, the obvious fix, would let the whole world log in.
type translationWatch struct {
	gateways []netip.Addr
	once     sync.Once
}

func (t *translationWatch) observe(d decide.Decision, log *zap.Logger) {
	if d.Login && slices.Contains(t.gateways, d.Client) {
		t.once.Do(func() {
			log.Warn("a login's client is this machine's default gateway, so address translation may be hiding every visitor",
				zap.Stringer("client", d.Client),
				zap.String("fix", "do not list that address: preserve the source address, or name a proxy that passes it on in client_ip.trusted_proxies"))
		})
	}
}

// defaultGateways returns the next hop of each default route, IPv4 and IPv6.
// It finds none outside Linux.
func defaultGateways(root fs.FS) []netip.Addr {
	var gateways []netip.Addr
	add := func(raw []byte) {
		if addr, ok := netip.AddrFromSlice(raw); ok && !addr.IsUnspecified() {
			gateways = append(gateways, addr)
		}
	}
	for _, line := range readLines(root, "proc/net/route") {
		const hop, mask = 2, 7
		if f := strings.Fields(line); len(f) > mask && f[mask] == "00000000" {
			if n, err := strconv.ParseUint(f[hop], 16, 32); err == nil {
				add(binary.NativeEndian.AppendUint32(nil, uint32(n)))
			}
		}
	}
	for _, line := range readLines(root, "proc/net/ipv6_route") {
		const bits, hop = 1, 4
		if f := strings.Fields(line); len(f) > hop && f[bits] == "00" {
			if raw, err := hex.DecodeString(f[hop]); err == nil {
				add(raw)
			}
		}
	}
	return gateways
}
