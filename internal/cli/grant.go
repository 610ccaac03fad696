package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/cli/allowlist"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/internal/list/protocol"
)

func newGrant() *cobra.Command {
	f := clientFlags{needs: allowlist.Grants}
	cmd := newGroup("grant", "Let someone log in for a time, at some sites or all",
		newGrantAdd(&f), newGrantList(&f), newGrantRevoke(&f), newGrantInvite(&f),
		newGrantAnswer(&f, "approve", `Approve a request that "grant list --pending" shows`), newGrantAnswer(&f, "decline", "Decline such a request"))
	cmd.Long = `A grant lets an address, a network, a dns: name or one browser log in until a
time, at some sites or all, and then ends by itself. Only logingate's own server
keeps grants.`
	f.addTo(cmd)
	return cmd
}

func newGrantList(client *clientFlags) *cobra.Command {
	var person string
	var pending bool
	cmd := client.command("list", "Print the grants in force, with the time that each has left", 0, 0,
		func(ctx context.Context, m *allowlist.Manager, _ []string) error {
			return m.Grants(ctx, person, pending)
		})
	cmd.Flags().BoolVar(&pending, "pending", false, "print the requests and the invitations that wait, instead")
	cmd.Flags().Var((*personFlag)(&person), "person", "only those for the person `NAME`")
	return cmd
}

func newGrantRevoke(client *clientFlags) *cobra.Command {
	var person string
	cmd := client.command("revoke {ID | --person NAME}", "End a grant now, or all that a person has; whoever is logged in stays so", 0, 1,
		func(ctx context.Context, m *allowlist.Manager, args []string) error {
			if person != "" {
				return m.RevokePerson(ctx, person)
			}
			return m.RevokeGrant(ctx, args[0])
		})
	cmd.Flags().Var((*personFlag)(&person), "person", "end the grants of the person `NAME`, with her invitations, requests, sign-ins and links")
	cmd.PreRunE = func(_ *cobra.Command, args []string) error {
		if (len(args) == 0) == (person == "") {
			return errors.New(`say what to revoke: give either an ID from "logingate grant list", or --person NAME`)
		}
		return nil
	}
	return cmd
}

func newGrantInvite(client *clientFlags) *cobra.Command {
	var write protocol.InvitationWrite
	var length string
	cmd := client.command("invite PERSON", "Print a link that lets one browser log in from anywhere", 1, 1,
		func(ctx context.Context, m *allowlist.Manager, _ []string) error { return m.Invite(ctx, write) })
	cmd.Long = `Print a link for PERSON. The browser in which she opens it may log in from any
address, for a time that begins then. The link works once, within a day: send it
as you would a password.`
	cmd.Example = "  logingate grant invite ann@example.com --site git --for 7d"
	addTermFlags(cmd, &length, &write.Sites, &write.Comment)
	cmd.PreRunE = func(_ *cobra.Command, args []string) error {
		d, err := words.ParseDuration(length)
		if err != nil {
			return fmt.Errorf("--for: %w", err)
		}
		write.Seconds = int64(d.Seconds())
		return (*personFlag)(&write.Person).Set(args[0])
	}
	return cmd
}

func newGrantAnswer(client *clientFlags, answer, short string) *cobra.Command {
	return client.command(answer+" ID", short, 1, 1,
		func(ctx context.Context, m *allowlist.Manager, args []string) error {
			return m.Answer(ctx, args[0], answer)
		})
}

// addTermFlags gives cmd the flags that a grant and an invitation share.
func addTermFlags(cmd *cobra.Command, length *string, sites *[]string, comment *string) {
	cmd.Flags().StringVar(length, "for", "24h", "the grant's `LENGTH`, as in 90m, 8h or 7d")
	cmd.Flags().StringArrayVar(sites, "site", nil, "the `NAME` of a site at which it holds (repeatable; default: all)")
	cmd.Flags().StringVar(comment, "comment", "", "`TEXT` to keep with the grant")
}

// A personFlag refuses an empty name, as an unset variable leaves it.
type personFlag string

func (p *personFlag) String() string { return string(*p) }
func (p *personFlag) Type() string   { return "string" }

func (p *personFlag) Set(name string) error {
	*p = personFlag(strings.TrimSpace(name))
	return store.CheckPerson(string(*p))
}

type grantAddFlags struct {
	write                    protocol.GrantWrite
	length, until, reference string
	forever                  bool
}

func newGrantAdd(client *clientFlags) *cobra.Command {
	var f grantAddFlags
	cmd := client.command("add {ENTRY | --reference REF}", "Let an address, a network or a dns: name log in, for a day by default", 0, 1,
		func(ctx context.Context, m *allowlist.Manager, args []string) error {
			if len(args) == 0 {
				return m.AddGrantFor(ctx, f.reference, f.write)
			}
			f.write.Entry = args[0]
			return m.AddGrant(ctx, f.write)
		})
	cmd.Long = `Let ENTRY log in: an address, a network or dns:NAME. An IPv6 address with no
length is widened to its /64. With --reference, the grant is for the client and
the site of the refusal that showed that reference.`
	cmd.Example = `  logingate grant add 203.0.113.9 --for 7d --site git --person ann@example.com --comment hotel
  logingate grant add --reference 3f9c2a71b0de
  logingate grant add dns:home.example --forever`
	addTermFlags(cmd, &f.length, &f.write.Sites, &f.write.Comment)
	flags := cmd.Flags()
	flags.StringVar(&f.until, "until", "", "the `TIME` at which it ends, in UTC unless it says otherwise; a date lasts through that day")
	flags.BoolVar(&f.forever, "forever", false, "let it last until it is revoked")
	flags.Var((*personFlag)(&f.write.Person), "person", "the `NAME` of the person whom it is for, such as her email address")
	flags.StringVar(&f.reference, "reference", "", "the `REF` that a refused visitor was shown, in place of ENTRY")
	cmd.PreRunE = func(_ *cobra.Command, args []string) (err error) {
		if (len(args) == 0) == (strings.TrimSpace(f.reference) == "") {
			return errors.New("say whom to let in: give either an address, a network or dns:NAME, or --reference REF")
		}
		f.write.Expires, err = f.expiry(flags.Changed)
		return err
	}
	return cmd
}

// expiry returns nil for a grant that never ends.
func (f *grantAddFlags) expiry(given func(flag string) bool) (*time.Time, error) {
	switch {
	case given("for") && given("until"), f.forever && (given("for") || given("until")):
		return nil, errors.New("--for, --until and --forever contradict each other: give one")
	case f.forever:
		return nil, nil
	case given("until"):
		until, err := listfile.ParseTime(f.until)
		if err != nil {
			return nil, fmt.Errorf("--until: %w", err)
		}
		return &until, nil
	}
	length, err := words.ParseDuration(f.length)
	if err != nil {
		return nil, fmt.Errorf("--for: %w", err)
	}
	return new(time.Now().Add(length)), nil
}
