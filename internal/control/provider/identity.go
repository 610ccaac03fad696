package provider

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"github.com/logingate/logingate/internal/base/words"
)

// An Identity is someone whom the provider has signed in. Its JSON is stored, and
// holds what [People] are matched against.
type Identity struct {
	// Issuer and Subject together are the person, and do not change.
	Issuer  string `json:"issuer"`
	Subject string `json:"subject"`

	// Name is her verified address in lower case, or else "USERNAME (SUBJECT)",
	// or the subject alone. It is printable.
	Name string `json:"name"`

	Address string   `json:"address"` // empty unless it is verified
	Groups  []string `json:"groups"`

	// AMR, ACR and AuthTime say how and when she proved who she is. They come
	// from the ID token alone, and are zero if it does not say.
	AMR      []string  `json:"-"`
	ACR      string    `json:"-"`
	AuthTime time.Time `json:"-"`

	gaps      []string // what the provider left out, in sentences
	isPartial bool     // it knows more of her than it told
}

// Describe says what the provider told of her and what it left out, for a page
// that tells her why she is in none of the [People].
func (who Identity) Describe() string {
	known := "Your provider knows you as " + who.Name
	if who.Groups != nil {
		known += ", in " + words.Count(len(who.Groups), "group")
	}
	return strings.Join(append([]string{known + "."}, who.gaps...), " ")
}

// claims are an ID token or a reply of the UserInfo endpoint. Providers differ
// in the shapes of claims, so one of an unexpected shape counts as absent.
type claims map[string]gjson.Result

func parseClaims(data []byte) claims { return gjson.ParseBytes(data).Map() }

func (c claims) text(name string) string { return c[name].Str }

// find returns the claim of that name, or else the one to which the name is a
// path, as Keycloak's realm_access.roles is.
func (c claims) find(name string) gjson.Result {
	if claim, ok := c[name]; ok {
		return claim
	}
	if outer, inner, nested := strings.Cut(name, "."); nested {
		return claims(c[outer].Map()).find(inner)
	}
	return gjson.Result{}
}

// names reads one name, a list of them, or Zitadel's object with a key for each
// role. It returns nil if the claim is none of those.
func names(claim gjson.Result) []string {
	found := []string{}
	switch {
	case claim.Type == gjson.String:
		return []string{claim.Str}
	case claim.IsArray():
		for _, member := range claim.Array() {
			found = append(found, names(member)...)
		}
	case claim.IsObject():
		for role, holders := range claim.Map() {
			if holders.IsObject() || holders.Type == gjson.True {
				found = append(found, role)
			}
		}
	default:
		return nil
	}
	return found
}

// verification returns the claim that says whether the address is verified, or
// "" if there is none. Entra has xms_edov in place of the standard one.
func (c claims) verification() (claim string, verified bool) {
	for _, name := range []string{"email_verified", "xms_edov"} {
		if c[name].Type != gjson.Null {
			value := c[name].String() // some providers quote it
			return name, value == "true" || (name == "xms_edov" && value == "1")
		}
	}
	return "", false
}

// isComplete reports whether the UserInfo endpoint could add nothing.
func (p *Provider) isComplete(token claims) bool {
	claim, _ := token.verification()
	return token.text("email") != "" && claim != "" && names(token.find(p.groupsClaim)) != nil
}

// identify reads the ID token, and takes what that lacks from info, which may be nil.
func (p *Provider) identify(token, info claims) Identity {
	who := Identity{Issuer: p.issuer, Subject: token.text("sub"), AMR: names(token["amr"]), ACR: token.text("acr")}
	if seconds := token["auth_time"].Int(); seconds > 0 {
		who.AuthTime = time.Unix(seconds, 0)
	}
	who.readAddress(token, info)
	who.readGroups(p.groupsClaim, token, info)

	// People choose their user names, so the subject stands beside one.
	name := who.Subject
	if user := cmp.Or(token.text("preferred_username"), info.text("preferred_username")); user != "" && user != who.Subject {
		name = fmt.Sprintf("%.64s (%s)", user, who.Subject)
	}
	who.Name = words.Printable(cmp.Or(who.Address, name))
	return who
}

// readAddress takes an address and its verification from the same place.
func (who *Identity) readAddress(token, info claims) {
	address := token.text("email")
	claim, verified := token.verification()
	if address == "" || (claim == "" && address == info.text("email")) {
		address = info.text("email")
		claim, verified = info.verification()
	}
	switch {
	case address == "":
		who.gaps = append(who.gaps, "It sent no claim email.")
	case claim == "":
		who.gaps = append(who.gaps, fmt.Sprintf("The address %.100q does not count: it sent no claim email_verified, nor Entra's xms_edov.", address))
	case !verified:
		who.gaps = append(who.gaps, fmt.Sprintf("The address %.100q does not count: the claim %s says that it is not verified.", address, claim))
	default:
		who.Address = lowerASCII(address)
	}
}

func (who *Identity) readGroups(claim string, token, info claims) {
	if who.Groups = names(token.find(claim)); who.Groups == nil {
		who.Groups = names(info.find(claim))
	}
	switch {
	case who.Groups != nil:
	case claims(token["_claim_names"].Map())[claim].Exists() || token["hasgroups"].Bool():
		who.isPartial = true
		who.gaps = append(who.gaps, "It left your groups out and sent _claim_names or hasgroups instead, as Entra does for someone who is in more than 200. "+
			`An administrator can use app roles, with "groups_claim: roles" in server.oidc.`)
	default:
		who.gaps = append(who.gaps, fmt.Sprintf("It sent no list of names in the claim %s; server.oidc.groups_claim can name another.", claim))
	}
}
