package cli_test

import (
	"os"
	"path/filepath"

	"github.com/logingate/logingate/internal/testing/testenv"
)

// No gate that these tests start can reach a public CA. A script's commands run
// this too, and keep the stand-in for a proxy that the script may give them.
func init() {
	if filepath.Base(os.Args[0]) != "logingate" || os.Getenv("HTTPS_PROXY") == "" {
		testenv.Offline()
	}
}
