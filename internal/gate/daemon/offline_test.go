package daemon_test

import "github.com/logingate/logingate/internal/testing/testenv"

// No gate that these tests start can reach a public CA.
func init() { testenv.Offline() }
