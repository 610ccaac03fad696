package manifests

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/types"

	"github.com/logingate/logingate/e2e/internal/rig"
)

func TestCompose(t *testing.T) {
	dir := filepath.Join(rig.Root(), "deploy", "compose")
	project, err := loader.LoadWithContext(t.Context(), types.ConfigDetails{
		WorkingDir:  dir,
		ConfigFiles: []types.ConfigFile{{Filename: filepath.Join(dir, "compose.yaml")}},
	}, func(o *loader.Options) { o.SetProjectName("example", true) })
	if err != nil {
		t.Fatal(err)
	}

	for name, service := range project.Services {
		if published := len(service.Ports) > 0; published != (name == "logingate") {
			t.Errorf("%s publishes %v: the gate, and only the gate, must publish a port", name, service.Ports)
		}
	}
	if ipv6 := project.Networks["default"].EnableIPv6; ipv6 == nil || !*ipv6 {
		t.Error("the network has no IPv6, which hides IPv6 clients")
	}
	gate := project.Services["logingate"]
	if _, err := os.Stat(filepath.Join(gate.Build.Context, gate.Build.Dockerfile)); err != nil {
		t.Error(err)
	}

	volume := gate.Volumes[0]
	list, err := os.ReadFile(filepath.Join(volume.Source, "allowlist.txt"))
	if err != nil {
		t.Fatalf("the list's folder must be mounted: %v", err)
	}
	gateContainer{gate.Environment.ToMapping(), volume.Target, map[string]string{"allowlist.txt": string(list)}}.check(t)
}
