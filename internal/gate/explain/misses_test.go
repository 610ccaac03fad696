package explain_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/logingate/logingate/internal/control/apiserver"
	"github.com/logingate/logingate/internal/control/apiserver/apitest"
	"github.com/logingate/logingate/internal/gate/config/configtest"
	"github.com/logingate/logingate/internal/gate/explain"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/protocol"
)

func TestItNamesAnEntryThatHasExpiredOrIsForAnotherSite(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	api, file := apitest.Start(t, apiserver.Config{}), filepath.Join(t.TempDir(), "guests.txt")
	must(os.WriteFile(file, []byte("192.0.2.7 expires=2020-01-31T17:00:00+01:00 # Ann\n"), 0o600))
	client, err := akamai.New(akamai.Config{Edgerc: api.Edgerc, CAFile: api.CAFile})
	must(err)
	defer client.CloseIdle()
	_, err = client.AddGrant(t.Context(), protocol.GrantWrite{Entry: "192.0.2.8", Sites: []string{"git"}, Comment: "Bob"})
	must(err)

	e, _, err := explain.Read(t.Context(), configtest.Load(t, fmt.Sprintf(`
allowlist: {akamai: {edgerc: %q, ca_file: %q}, always_enforce: true, include: [%q]}
sites:
  git: {hosts: [git.example], login: {routes: [{path: /login}]}}
  wiki: {hosts: [wiki.example], login: {routes: [{path: /login}]}}
`, api.Edgerc, api.CAFile, "file:"+file)))
	must(err)
	for addr, want := range map[string]string{
		"192.0.2.7": "The entry 192.0.2.7/32 (Ann), from file:" + file + ", expired at 2020-01-31 16:00:00 UTC.",
		"192.0.2.8": "The grant for 192.0.2.8/32 (Bob) is for another site, git, and not for wiki.",
		"192.0.2.9": "and the list has 0 blocks.",
	} {
		if got := told(e.Explain(explain.Question{Site: "wiki", Client: addr})); !strings.HasSuffix(got, want) {
			t.Errorf("got %s\nwant %s", got, want)
		}
	}
}
