package console

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/look"
	"github.com/logingate/logingate/internal/control/provider"
	"github.com/logingate/logingate/internal/control/signin"
)

const (
	signInCookie = "__Host-logingate-console"

	// linkCookie tells a second click on Sign in from another browser's use of the link.
	linkCookie = "__Host-logingate-console-link"
)

// LinkPath returns the path and query at which a link's token signs in.
func LinkPath(token string) string { return root + "link?token=" + token }

// showLink spends nothing, since chat programs and mail scanners open links.
func (c *Console) showLink(v *visit) error {
	token := v.FormValue("token")
	person, err := signin.CheckLink(v.Context(), c.store, v.from, token)
	if errors.Is(err, signin.ErrBadLink) && look.Cookie(v.Request, signInCookie) == signin.TokenFor(token, look.Cookie(v.Request, linkCookie)) {
		return v.redirect("") // she went back
	} else if err != nil {
		return err
	}
	look.SetCookie(v.w, linkCookie, cmp.Or(look.Cookie(v.Request, linkCookie), rand.Text()), signin.LinkLifetime)
	return v.render(http.StatusOK, "link", "Sign in", struct {
		signin.Person
		Token string
	}{person, token})
}

func (c *Console) useLink(v *visit) error {
	signIn, err := signin.SpendLink(v.Context(), c.store, v.from, v.PostFormValue("token"), look.Cookie(v.Request, linkCookie))
	if err != nil {
		return err
	}
	return c.welcome(v, signIn, "link")
}

// beginOIDC is reached by a link, not a form: the content security policy
// would stop a form's redirect to the provider.
func (c *Console) beginOIDC(v *visit) error {
	if err := signin.CheckAddress(v.Context(), c.store, v.from); err != nil {
		return err
	}
	target, err := c.provider.Begin(v.w, v.Request, v.trip(), "")
	if err != nil {
		return providerProblem(err)
	}
	http.Redirect(v.w, v.Request, target, http.StatusSeeOther)
	return nil
}

func (c *Console) finishOIDC(v *visit) error {
	if onward := provider.Onward(v.Request); onward != "" {
		http.Redirect(v.w, v.Request, onward, http.StatusSeeOther)
		return nil
	}
	who, _, err := c.provider.Finish(v.w, v.Request, v.trip())
	if err != nil {
		return providerProblem(err)
	}
	person, err := c.personFor(who)
	if err != nil {
		return err
	}
	signIn, err := signin.Begin(v.Context(), c.store, v.from, person)
	if err != nil {
		return err
	}
	return c.welcome(v, signIn, "oidc")
}

// personFor gives who the highest role for which she is named.
func (c *Console) personFor(who provider.Identity) (signin.Person, error) {
	p, person := c.provider, signin.Person{Name: who.Name, Issuer: who.Issuer, Subject: who.Subject}
	switch {
	case p.Admins.Include(who):
	case p.Helpdesk.Include(who):
		person.Helpdesk = true
	case p.Viewers.Include(who):
		person.ReadOnly = true
	default:
		return signin.Person{}, problem{status: http.StatusForbidden, Title: "You have no access to this console",
			Detail: fmt.Sprintf("%s To get access, one of your groups or a verified address must be named in %s or %s.", who.Describe(), p.Key("admins"), p.Key("viewers"))}
	}
	return person, nil
}

func providerProblem(err error) error {
	failure, ok := errors.AsType[provider.Failure](err)
	if !ok {
		return err
	}
	return problem{status: failure.Status, Title: failure.Title, Detail: failure.Detail + ` A link from "logingate api link" still works.`}
}

func (c *Console) welcome(v *visit, signIn signin.Session, method string) error {
	c.log.Info("signed in to the console", zap.String("name", signIn.Name), zap.Bool("read_only", signIn.ReadOnly), zap.Bool("helpdesk", signIn.Helpdesk),
		zap.String("method", method), zap.Stringer("address", v.from.Addr))
	look.SetCookie(v.w, signInCookie, signIn.Token, signin.Lifetime)
	return v.redirect("")
}

func (c *Console) signOut(v *visit) error {
	if err := signin.End(v.Context(), c.store, v.from, *v.signIn); err != nil {
		return err
	}
	look.SetCookie(v.w, signInCookie, "", 0)
	return v.redirect("")
}

// trip trusts the request's host, since the provider sends people only to the
// callback that is registered with it.
func (v *visit) trip() provider.Trip {
	return provider.Trip{Caller: provider.Console, Origin: "https://" + v.Host}
}
