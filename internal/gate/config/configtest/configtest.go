// Package configtest compiles configs for tests.
package configtest

import (
	"context"
	"os"
	"path/filepath"
	"testing"

	"github.com/logingate/logingate/internal/decide/pass"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/list/keeper"
	"github.com/logingate/logingate/matcher"
)

// Load compiles a config file's text. Beside it lies pass.key, a valid key.
func Load(t testing.TB, text string) *config.Config {
	t.Helper()
	dir := t.TempDir()
	for name, content := range map[string]string{"logingate.yaml": text, "pass.key": pass.NewKeyLine()} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	cfg, err := config.Load(config.Input{File: filepath.Join(dir, "logingate.yaml")})
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

// A Source always gives the same answer.
type Source struct {
	List matcher.List
	Err  error
}

// Fetch returns the answer.
func (s Source) Fetch(context.Context) (matcher.List, error) { return s.List, s.Err }

// Lists reads cfg's lists once, with source in place of the config's own.
func Lists(t testing.TB, cfg *config.Config, source Source) *keeper.Keeper {
	t.Helper()
	spec, err := cfg.WithServerList(source).List()
	if err != nil {
		t.Fatal(err)
	}
	spec.Source, spec.StartWithoutList = source, true
	lists, err := keeper.New(keeper.Options{})
	if err != nil {
		t.Fatal(err)
	}
	plan, err := lists.Prepare(t.Context(), spec)
	if err != nil {
		t.Fatal(err)
	}
	plan.Commit()
	_ = lists.Sync(t.Context()) // a failure shows in the part's status
	return lists
}
