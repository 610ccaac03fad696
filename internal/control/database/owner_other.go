//go:build !unix

package database

// inheritOwner does nothing, since a new file takes its folder's rights here.
func inheritOwner(_, _ string) error { return nil }
