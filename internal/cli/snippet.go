package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/forwardauth"
	"github.com/logingate/logingate/internal/gate/snippet"
)

func newSnippet() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "snippet nginx|caddy",
		Short: "Print front-proxy config that asks the gate only about possible logins",
		Long: `Print config for nginx or Caddy that asks the gate only about requests that could
be a login. Sessions then cost almost nothing, and go on while the gate is down.
Include it in nginx's server block, or import it in Caddy's site block.

The config must set forward_auth to that front proxy. The snippet reaches the gate
at listen, so give --listen if the gate is on another host. With sites, make one
snippet for each.

A snippet repeats the config's login, client_ip and denial, and holds no secret.
Make it again whenever they change, and reload the front proxy.`,
		Example: `  logingate snippet nginx --config logingate.yaml > new && mv new logingate.conf
  logingate snippet caddy --config logingate.yaml --site git > new && mv new git.caddy`,
		ValidArgs: []string{string(forwardauth.Nginx), string(forwardauth.Caddy)},
	}
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if len(args) != 1 || cobra.OnlyValidArgs(cmd, args) != nil {
			return errors.New(`name the front proxy: "logingate snippet nginx" or "logingate snippet caddy"`)
		}
		return nil
	}
	flags := addConfigFlags(cmd, "listen", "login", "preset")
	siteName := cmd.Flags().String("site", "", "write the snippet of the site `NAME`, in a config with sites")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, err := flags.load(cmd)
		if err != nil {
			return err
		}
		front := forwardauth.Front(args[0])
		gate, err := snippetGate(cfg, *siteName, front)
		if err != nil {
			return err
		}
		write := snippet.Nginx
		if front == forwardauth.Caddy {
			write = snippet.Caddy
		}
		text, err := write(gate)
		if err != nil {
			return err
		}
		printWarnings(cmd, gate.Warnings(front))
		_, err = fmt.Fprint(cmd.OutOrStdout(), text)
		return err
	}
	return cmd
}

// snippetGate checks that the gate which cfg describes would understand front's
// auth requests. A reverse proxy would answer them with the upstream's 200.
func snippetGate(cfg *config.Config, siteName string, front forwardauth.Front) (snippet.Gate, error) {
	site, err := cfg.Site(siteName)
	problems := []error{err}
	require := func(ok bool, key, fix string) {
		if !ok {
			problems = append(problems, cfg.At(key, errors.New(fix)))
		}
	}
	require(cfg.ForwardAuth == front, "forward_auth", fmt.Sprintf("the gate must answer %s: set it to %[1]s, with no upstream", front))
	require(len(cfg.TLS.CertFiles) == 0, "tls.cert_file", "the snippet asks over plain HTTP: remove it, and listen on loopback or a Unix socket")
	require(!cfg.ClientIP.ProxyProtocol, "client_ip.proxy_protocol", "the snippet names the client in a header: remove it")
	if err := errors.Join(problems...); err != nil {
		return snippet.Gate{}, err
	}
	if cfg.HasSites {
		siteName = site.Name
	}
	return snippet.Gate{
		Site: siteName, Rules: site.Policy.Rules, Listen: cfg.Listen, Denial: site.Denial, SelfService: cfg.Allowlist.UseAkamai,
		ClientHeader: site.Clients.Header(), ProofHeader: site.Clients.ProofHeader(),
		FixedProxies: cfg.ClientIP.TrustedProxies, TrustUnix: cfg.ClientIP.TrustUnix,
		ChangingProxies: len(cfg.ClientIP.ChangingProxies) > 0,
	}, nil
}
