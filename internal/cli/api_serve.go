package cli

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/logingate/logingate/internal/base/buildinfo"
	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/base/server"
	"github.com/logingate/logingate/internal/control/apiserver"
	"github.com/logingate/logingate/internal/control/listserver"
	"github.com/logingate/logingate/internal/control/provider"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/list/listfile"
)

type apiServeFlags struct {
	*storePlace
	listen, adminListen       string
	certFile, keyFile         string
	hosts                     []string
	adminFrom, trustedProxies []string
	clientIPHeader            string
	oidc                      provider.Settings
}

func newAPIServe(place *storePlace) *cobra.Command {
	f := apiServeFlags{storePlace: place, oidc: provider.Settings{FromFlags: true}}
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Serve the allowlist API and the console over HTTPS",
		Long: `Serve the allowlist API, and the console at /console/, over HTTPS. Given no
certificate, it makes DIR/tls.crt for loopback and the --host names, and keeps
it. A certificate whose files change is taken up without a restart.
"logingate api link" prints a link that signs in to the console.`,
		Example: "  logingate api serve --data data --listen :8443 --host api.example --admin-from 127.0.0.1",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.listen, "listen", "127.0.0.1:8443", "the `ADDR` to serve the API on")
	flags.StringVar(&f.adminListen, "admin-listen", os.Getenv("LOGINGATE_ADMIN_LISTEN"), "an `ADDR` for /healthz, /readyz and /metrics over plain HTTP; LOGINGATE_ADMIN_LISTEN sets it too")
	flags.StringSliceVar(&f.hosts, "host", nil, "a `NAME` or address for the self-made certificate (repeatable)")
	flags.StringVar(&f.certFile, "tls-cert", "", "a PEM `FILE` with your own certificate and its chain")
	flags.StringVar(&f.keyFile, "tls-key", "", "a PEM `FILE` with that certificate's key")
	flags.StringSliceVar(&f.adminFrom, "admin-from", nil, "a `CIDR` block that may manage the list without being on it (repeatable)")
	flags.StringSliceVar(&f.trustedProxies, "trusted-proxy", nil, "a `CIDR` block of proxies that name the caller's address (repeatable)")
	flags.StringVar(&f.clientIPHeader, "client-ip-header", "X-Forwarded-For", "the `HEADER` in which trusted proxies name it")
	flags.StringVar(&f.oidc.Issuer, "oidc-issuer", "", "the `URL` of an OIDC provider for the console; it sends people back to /console/callback")
	flags.StringVar(&f.oidc.ClientID, "oidc-client-id", "", "the console's client `ID` at that provider")
	flags.StringVar(&f.oidc.SecretFile, "oidc-secret-file", "", "a `FILE` with that client's secret")
	flags.StringArrayVar(&f.oidc.Admins, "oidc-admins", nil, "a `GROUP` or verified email address that may change the list in the console (repeatable)")
	flags.StringArrayVar(&f.oidc.Viewers, "oidc-viewers", nil, "a `GROUP` or verified email address that may only look (repeatable)")
	return cmd
}

func (f *apiServeFlags) run(cmd *cobra.Command) error {
	logs := openLog(cmd)
	defer logs.Close()
	log := observe.NewLogger(logs)
	zap.RedirectStdLog(log)
	settings, names, err := f.check(log)
	if err != nil {
		return err
	}
	return f.use(cmd, true, func(s *store.Store) error {
		if s.IsNew() {
			log.Warn("made a new database", zap.Stringer("place", f.storePlace))
		}
		api, err := listserver.New(s, settings, log)
		if err != nil {
			return err
		}
		if f.certFile == "" {
			if f.certFile, f.keyFile, err = apiserver.SelfSigned(f.Dir, names, log); err != nil {
				return err
			}
		}
		return f.serve(cmd.Context(), api, log)
	})
}

// check reports every bad flag at once. names are those for the certificate.
func (f *apiServeFlags) check(log *zap.Logger) (settings listserver.Settings, names []string, err error) {
	var problems []error
	if people := strings.Join(slices.Concat(f.oidc.Admins, f.oidc.Viewers), ""); f.oidc.Issuer+f.oidc.ClientID+f.oidc.SecretFile+people != "" {
		settings.Provider, err = provider.New(f.oidc, log)
		if problems = append(problems, err); people == "" {
			problems = append(problems, errors.New("no one could sign in through the provider: name groups or email addresses in --oidc-admins or --oidc-viewers"))
		}
	}
	blocks := func(flag string, texts []string) (prefixes []netip.Prefix) {
		for _, text := range texts {
			prefix, err := listfile.ParseBlock(text)
			if err != nil {
				problems = append(problems, fmt.Errorf("%s: %w", flag, err))
				continue
			}
			prefixes = append(prefixes, prefix)
		}
		return prefixes
	}
	settings.AdminFrom = blocks("--admin-from", f.adminFrom)
	settings.Clients, err = clientip.New(blocks("--trusted-proxy", f.trustedProxies), false, f.clientIPHeader)
	problems = append(problems, err)
	for _, host := range f.hosts {
		_, name, err := parseHost(host)
		names, problems = append(names, name), append(problems, err)
	}
	if at, err := netip.ParseAddrPort(f.listen); err == nil && at.Addr().IsLoopback() {
		names = append(names, at.Addr().String()) // loopback is more than 127.0.0.1
	}
	if _, _, err := net.SplitHostPort(f.listen); err != nil || strings.HasPrefix(f.listen, server.UnixScheme) {
		problems = append(problems, fmt.Errorf("--listen %.64q is not a TCP address: write one like 127.0.0.1:8443 or :8443", f.listen))
	}
	switch {
	case (f.certFile == "") != (f.keyFile == ""):
		problems = append(problems, errors.New("--tls-cert and --tls-key go together: give both, or neither to have a certificate made"))
	case f.certFile == "" && f.Dir == "" && f.URL != "":
		problems = append(problems, errors.New("there is no place for a certificate: give --data DIR too, or --tls-cert and --tls-key"))
	}
	return settings, names, errors.Join(problems...)
}

func (f *apiServeFlags) serve(ctx context.Context, api *listserver.Server, log *zap.Logger) error {
	cert, err := server.LoadCertificate(f.certFile, f.keyFile, log)
	if err != nil {
		return err
	}
	listener, err := server.Listen(f.listen)
	if err != nil {
		return fmt.Errorf("--listen: %w", err)
	}
	defer listener.Close()
	fields := []zap.Field{
		zap.String("listen", server.Address(listener)),
		zap.String("certificate", f.certFile),
		zap.Strings("admin_from", f.adminFrom),
		zap.String("version", buildinfo.Version()),
	}

	group, ctx := errgroup.WithContext(ctx)
	if f.adminListen != "" {
		admin, err := server.Listen(f.adminListen)
		if err != nil {
			return fmt.Errorf("--admin-listen: %w", err)
		}
		fields = append(fields, zap.String("admin_listen", server.Address(admin)))
		group.Go(func() error { return server.Serve(ctx, admin, server.Config{Handler: api.Admin(), Logger: log}) })
	}
	group.Go(func() error {
		return server.Serve(ctx, listener, server.Config{Handler: api, TLS: cert.TLSConfig(), Trusts: api.Trusts, Logger: log})
	})
	log.Info("serving the API", fields...)
	api.Run(ctx)
	return group.Wait()
}
