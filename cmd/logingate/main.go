// Command logingate decides who may log in, by network address.
package main

import (
	"os"

	"github.com/logingate/logingate/internal/cli"
)

func main() {
	os.Exit(cli.Main())
}
