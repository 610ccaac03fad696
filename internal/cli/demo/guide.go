package demo

import (
	"fmt"
	"io"
)

// guide has double quotes only, which every shell reads alike.
const guide = `logingate demo: a real gate in front of two tiny apps, on this machine only.

  Open %[1]s in a browser. You are Ann, at a café: be refused,
  let yourself in with no administrator, and be revoked.

Or try the list from another terminal. The header stands in for where you are:
the office is %[4]s, and a café is %[5]s.

  # From the café, signing in is refused: 403.
  curl -H "X-Forwarded-For: %[5]s" -d "user=demo&password=demo" %[1]s/login

  # From the office it works.
  curl -H "X-Forwarded-For: %[4]s" -d "user=demo&password=demo" -c "%[3]s" %[1]s/login

  # Take the office off the list.
  curl -d office=off %[1]s/demo/list

  # The session goes on...
  curl -H "X-Forwarded-For: %[4]s" -b "%[3]s" %[1]s/

  # ...but the next sign-in is refused: 403.
  curl -H "X-Forwarded-For: %[4]s" -d "user=demo&password=demo" %[1]s/login

  # Put the office back.
  curl -d office=on %[1]s/demo/list

The administrator's console is at %[1]s/demo/console
The gate's status page is at %[2]s
Press Ctrl-C to stop.
`

func writeGuide(w io.Writer, site, statusPage, cookieJar string) error {
	_, err := fmt.Fprintf(w, guide, site, statusPage, cookieJar, annAtOffice.Addr, annAtCafe.Addr)
	return err
}
