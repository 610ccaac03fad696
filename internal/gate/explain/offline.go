package explain

import (
	"github.com/logingate/logingate/internal/gate/config"
)

// ValidateOffline is [Validate] for a config that was loaded offline. It reads
// nothing, so its report has no list, and names what was skipped.
func ValidateOffline(cfg *config.Config, siteName string) (*Report, error) {
	sites, err := sitesNamed(cfg, siteName)
	if err != nil {
		return nil, err
	}
	if err := cfg.CheckList(); err != nil {
		return nil, err
	}
	r := Explainer{Config: cfg}.reportSites(sites)
	r.Warnings, r.Skipped = append(ConfigWarnings(cfg), missingUpstreams(cfg)...), cfg.Unread()
	return r, nil
}
