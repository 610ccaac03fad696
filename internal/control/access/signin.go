package access

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/look"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/provider"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

const (
	// cookieName names the cookie by which these pages know a browser. The
	// console takes no notice of it.
	cookieName = "__Host-logingate-access"

	// A sign-in gives nothing by itself once its second factor is old, so its
	// cookie may outlast any grant.
	cookieLife = protocol.MaxBrowserGrant

	// idleLife is how long a sign-in that has no grant is kept.
	idleLife = time.Hour
)

// A signIn is a browser that has been to the provider, or has spent an invitation.
type signIn struct {
	holder  string            // a digest of its cookie, by which its grants name it
	who     provider.Identity // only a Name, after an invitation alone
	checked database.Time     // when the provider checked a second factor
}

func (s *signIn) isFresh() bool { return s != nil && time.Since(s.checked.Time) < checkLasts }

// findSignIn returns nil for a stranger.
func findSignIn(t database.Tx, cookie string) *signIn {
	s := &signIn{holder: store.Digest(cookie)}
	var who []byte
	if !t.Row(`SELECT identity, checked_at FROM access_sign_ins WHERE digest = $1`, s.holder).Or(nil).Scan(&who, &s.checked) {
		return nil
	}
	t.Check(json.Unmarshal(who, &s.who))
	return s
}

// replace stores s in place of the sign-in that the browser's old cookie had, if
// any, and hands it that one's grants. So a cookie that someone knew before a
// sign-in is worth nothing after it.
func (s *signIn) replace(t database.Tx, oldCookie string) {
	old, now := store.Digest(oldCookie), database.Now()
	t.Exec(`UPDATE browser_grants SET holder = $1 WHERE holder = $2`, s.holder, old)
	t.Exec(`
		DELETE FROM access_sign_ins WHERE digest = $1
		OR created_at < $2 AND NOT EXISTS (SELECT 1 FROM browser_grants WHERE holder = digest)`, old, database.TimeOf(now.Add(-idleLife)))
	t.Exec(`INSERT INTO access_sign_ins (digest, folded, identity, checked_at, created_at) VALUES ($1, $2, $3, $4, $5)`,
		s.holder, strings.ToLower(s.who.Name), t.JSON(s.who), s.checked, now)
}

// EndSignIns ends a person's sign-ins, and returns how many there were.
func EndSignIns(t database.Tx, names store.Names) int64 {
	var p database.Params
	query := `DELETE FROM access_sign_ins WHERE folded IN (` + p.Add(names.Folded()...) + `)`
	return t.Exec(query, p...)
}

// trip leaves her half of checkLasts for the form.
func (p *Pages) trip() provider.Trip {
	return provider.Trip{Caller: provider.Access, Origin: p.Origin, MaxAge: checkLasts / 2}
}

// toProvider stores nothing, so strangers can begin as often as they like.
func (p *Pages) toProvider(v *visit) error {
	if v.Form.Has("back") && v.cookie == "" {
		return errNoCookie // or she would go round for ever
	}
	to, err := p.provider.Begin(v.w, v.Request, p.trip(), v.goal.query().Encode())
	if err != nil {
		return err
	}
	return v.redirect(to)
}

// callback signs in only those who have something to do here.
func (p *Pages) callback(v *visit) error {
	if len(p.Rules) == 0 {
		return errNoPage
	}
	who, note, err := p.provider.Finish(v.w, v.Request, p.trip())
	query, _ := url.ParseQuery(note)
	if v.goal = p.goalOf(query); err != nil {
		return err
	}
	if !p.mayApprove(who) && !slices.ContainsFunc(p.Rules, func(r Rule) bool { return r.Who.Include(who) }) {
		return notCovered(who)
	}
	if p.isInDoubt(who) {
		return problem{http.StatusBadGateway, "Your provider did not say all that is needed", "So it is not known which rule is yours. Try again in a minute. " + who.Describe()}
	}
	checked, err := p.checkedAt(who)
	if err != nil {
		p.warn.Warn("the provider has not shown a recent second factor", zap.String("person", who.Name), zap.Error(err))
		return problem{http.StatusForbidden, "A second factor is needed",
			fmt.Sprintf("Your sign-in provider did not confirm that it has just checked one, such as a code or a key. Sign out there, and start again. For your administrator: %v.", err)}
	}
	cookie := rand.Text()
	s := &signIn{store.Digest(cookie), who, database.TimeOf(checked)}
	err = p.store.Change(v.Context(), v.from, func(t database.Tx) *store.Change {
		store.NotePerson(t, who.Name, who.Issuer, who.Subject)
		s.replace(t, v.cookie)
		return nil
	})
	if err != nil {
		return err
	}
	p.log.Info("signed in to self-service", zap.String("person", who.Name), zap.Stringer("address", v.from.Addr))
	look.SetCookie(v.w, cookieName, cookie, cookieLife)
	return v.redirect(v.goal.link("back", "1"))
}

// showInvitation spends nothing, since chat programs and mail scanners open
// links. Its cookie shows, before the invitation is spent, that the browser keeps one.
func (p *Pages) showInvitation(v *visit) error {
	token := v.Form.Get("token")
	g, err := database.View(v.Context(), p.store.DB, database.Timeout, func(t database.Tx) store.Grant {
		return store.FindInvitation(t, token, store.Digest(v.cookie))
	})
	if err != nil {
		return err
	}
	if g.State != store.Invited {
		return v.redirect(p.leadOf(g))
	}
	if v.cookie == "" {
		look.SetCookie(v.w, cookieName, rand.Text(), cookieLife)
	}
	return v.render(http.StatusOK, "invitation", "You are invited to sign in from here", view{Grant: g, Sites: p.opens(g, provider.Identity{}), Token: token})
}

// accept makes the new cookie from the old one and the token, so that both
// requests of a double click give the same.
func (p *Pages) accept(v *visit) error {
	if v.cookie == "" {
		return errNoCookie
	}
	token := v.Form.Get("token")
	cookie := store.Digest(v.cookie + " " + token)
	s := &signIn{holder: store.Digest(cookie)}
	var g store.Grant
	find := func(t database.Tx) { g = store.FindInvitation(t, token, s.holder, store.Digest(v.cookie)) }
	if err := p.store.Look(v.Context(), find); err != nil { // so that strangers hold up no writer
		return err
	}
	err := p.store.Change(v.Context(), v.from, func(t database.Tx) *store.Change {
		if find(t); g.State != store.Invited {
			return nil
		}
		if s.who.Name = g.Person; v.signIn != nil && v.signIn.who.Subject != "" {
			s.who, s.checked = v.signIn.who, v.signIn.checked
		}
		s.replace(t, v.cookie)
		return store.Accept(t, store.Actor{Name: actorPrefix + g.Person, Addr: v.from.Addr, Recorded: v.from.Recorded}, &g, s.holder)
	})
	if err != nil {
		return err
	}
	if g.Holder == s.holder {
		look.SetCookie(v.w, cookieName, cookie, cookieLife)
	}
	return v.redirect(p.leadOf(g))
}

// leadOf returns the page that follows an invitation.
func (p *Pages) leadOf(g store.Grant) string {
	if sites := p.opens(g, provider.Identity{}); len(sites) == 1 {
		return goal{Site: sites[0]}.link("", "")
	}
	return Root
}
