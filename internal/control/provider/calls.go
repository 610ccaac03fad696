package provider

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
)

const (
	// timeout bounds all the calls to the provider for one request.
	timeout = 10 * time.Second

	maxReply = 1 << 20
)

// httpClient refuses a reply past the limit, which go-oidc would read whole.
var httpClient = &http.Client{Transport: limitedTransport{}, Timeout: timeout}

type limitedTransport struct{}

func (limitedTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	reply, err := http.DefaultTransport.RoundTrip(r)
	if err == nil {
		reply.Body = http.MaxBytesReader(nil, reply.Body, maxReply)
	}
	return reply, err
}

func callContext(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(oidc.ClientContext(ctx, httpClient), timeout)
}

// discover asks the provider for its endpoints.
func (p *Provider) discover(ctx context.Context, t Trip) (*oidc.Provider, *oauth2.Config, error) {
	remote, err := oidc.NewProvider(ctx, p.issuer)
	if err != nil {
		return nil, nil, err
	}
	client := &oauth2.Config{
		ClientID: p.clientID, ClientSecret: p.secret, Endpoint: remote.Endpoint(), RedirectURL: t.Origin + CallbackPath, Scopes: p.scopes,
	}
	if len(client.Scopes) > 0 {
		return remote, client, nil
	}
	var offer struct {
		Scopes []string `json:"scopes_supported"`
	}
	client.Scopes, err = []string{oidc.ScopeOpenID, "email"}, remote.Claims(&offer)
	for _, scope := range []string{"profile", "groups"} {
		if slices.Contains(offer.Scopes, scope) { // some providers refuse a scope that they do not know
			client.Scopes = append(client.Scopes, scope)
		}
	}
	return remote, client, err
}

// errBadToken marks an answer that does not prove who the person is.
var errBadToken = errors.New("the provider's answer was not accepted")

// redeem trades the code for what the provider says of the person.
func (p *Provider) redeem(ctx context.Context, t Trip, code, secret string) (Identity, error) {
	ctx, cancel := callContext(ctx)
	defer cancel()
	remote, client, err := p.discover(ctx, t)
	if err != nil {
		return Identity{}, err
	}
	tokens, err := client.Exchange(ctx, code, oauth2.VerifierOption(derive("verifier", secret)))
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		// Its own text quotes the reply, which may repeat the code or the secret.
		return Identity{}, fmt.Errorf("%w: its token endpoint said %d %.64q", errBadToken, refusal.Response.StatusCode, refusal.ErrorCode)
	} else if err != nil {
		return Identity{}, err
	}
	token, err := p.verify(ctx, remote, tokens, derive("nonce", secret))
	if err != nil {
		return Identity{}, fmt.Errorf("%w: %w", errBadToken, err)
	}
	// The standard lets a provider keep all but the subject out of the ID token.
	// If UserInfo fails the token may be enough: see [People.CannotTell].
	if !p.isComplete(token) && remote.UserInfoEndpoint() != "" {
		if info, err := userInfo(ctx, remote, tokens); err == nil && parseClaims(info).text("sub") == token.text("sub") {
			return p.identify(token, parseClaims(info)), nil
		}
		who := p.identify(token, nil)
		who.isPartial = true
		return who, nil
	}
	return p.identify(token, nil), nil
}

func (p *Provider) verify(ctx context.Context, remote *oidc.Provider, tokens *oauth2.Token, nonce string) (claims, error) {
	raw, _ := tokens.Extra("id_token").(string)
	token, err := remote.Verifier(&oidc.Config{ClientID: p.clientID}).Verify(ctx, raw)
	if err != nil {
		return nil, err
	}
	var payload json.RawMessage
	if err := token.Claims(&payload); err != nil {
		return nil, err
	}
	c := parseClaims(payload)
	switch party := c["azp"].String(); {
	case token.Nonce != nonce:
		return nil, errors.New("the token's nonce is that of another sign-in")
	case party != "" && party != p.clientID:
		return nil, fmt.Errorf("the token was issued to the client %q", party)
	case party == "" && slices.ContainsFunc(token.Audience, func(client string) bool { return client != p.clientID }):
		return nil, fmt.Errorf("the token is for the clients %q, and has no azp to say to which it was issued", token.Audience)
	case c.text("sub") == "":
		return nil, errors.New("the token has no subject")
	}
	return c, nil
}

// userInfo leaves only a signed reply to go-oidc, which would refuse a whole
// reply for the shape of one claim.
func userInfo(ctx context.Context, remote *oidc.Provider, tokens *oauth2.Token) (payload json.RawMessage, err error) {
	r, err := http.NewRequestWithContext(ctx, http.MethodGet, remote.UserInfoEndpoint(), nil)
	if err != nil {
		return nil, err
	}
	tokens.SetAuthHeader(r)
	reply, err := httpClient.Do(r)
	if err != nil {
		return nil, err
	}
	defer reply.Body.Close()
	if reply.StatusCode != http.StatusOK {
		return nil, errors.New(reply.Status)
	}
	if !strings.HasPrefix(reply.Header.Get("Content-Type"), "application/jwt") {
		return io.ReadAll(reply.Body)
	}
	info, err := remote.UserInfo(ctx, oauth2.StaticTokenSource(tokens))
	if err == nil {
		err = info.Claims(&payload)
	}
	return payload, err
}
