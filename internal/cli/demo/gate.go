package demo

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/control/apiserver"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/daemon"
)

const siteName = "notebook"

const configText = `listen: ` + anyPort + `
admin_listen: ` + anyPort + `
site_name: ` + siteName + `
upstream: http://%s
client_ip:
  trusted_proxies: [127.0.0.1]
login:
  routes:
    - {path: /login, methods: [POST]}
denial:
  message: Notebook takes sign-ins from the office and the VPN.
allowlist:
  akamai: {edgerc: edgerc, ca_file: tls.crt}
`

// openGate ignores the environment, which may hold a real gate's settings.
func openGate(ctx context.Context, dir string, s *store.Store, api, upstream net.Addr, log *zap.Logger) (*daemon.Daemon, error) {
	client, err := s.AddClient(ctx, operator.Name, "gate", true)
	if err != nil {
		return nil, err
	}
	file := filepath.Join(dir, "logingate.yaml")
	if err := errors.Join(
		os.WriteFile(filepath.Join(dir, "edgerc"), []byte(apiserver.Edgerc("default", api.String(), client)), 0o600),
		os.WriteFile(file, fmt.Appendf(nil, configText, upstream), 0o600),
	); err != nil {
		return nil, err
	}
	cfg, err := config.Load(config.Input{File: file, Serving: true})
	if err != nil {
		return nil, err
	}
	return daemon.Open(ctx, cfg, log)
}
