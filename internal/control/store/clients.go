package store

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/control/database"
)

// An APIClient is a holder of credentials for the API. Its JSON holds no secret.
type APIClient struct {
	Name        string `json:"name"`
	ReadOnly    bool   `json:"readOnly"`
	ClientToken string `json:"clientToken"`
	AccessToken string `json:"-"`
	Secret      string `json:"-"` // empty once revoked
	CreatedDate string `json:"createdDate"`
	RevokedDate string `json:"revokedDate,omitempty"`
}

// Revoked reports whether the client's credentials are void.
func (c APIClient) Revoked() bool { return c.RevokedDate != "" }

// Access says what the client may do: "read-write", "read-only" or "revoked".
func (c APIClient) Access() string {
	switch {
	case c.Revoked():
		return "revoked"
	case c.ReadOnly:
		return "read-only"
	}
	return "read-write"
}

func (c APIClient) String() string { return c.Name + " " + c.Access() }

// Actor returns the client as it calls from the place that from gives.
func (c APIClient) Actor(from Actor) Actor {
	from.Name, from.ReadOnly = c.Name, c.ReadOnly
	from.Recheck = func(t database.Tx) {
		if readClient(t, c.ClientToken).Revoked() {
			t.Fail(ErrRevoked)
		}
	}
	return from
}

const selectClients = `SELECT name, read_only, client_token, access_token, secret, created_at, coalesce(revoked_at, '') FROM clients`

func scanClient(row database.Row) (c APIClient) {
	row.Or(ErrNoClient).Scan(&c.Name, &c.ReadOnly, &c.ClientToken, &c.AccessToken, &c.Secret, &c.CreatedDate, &c.RevokedDate)
	return c
}

// AddClient makes credentials, and records actor as having done so. The name
// of a revoked client may be used again.
func (s *Store) AddClient(ctx context.Context, actor, name string, readOnly bool) (APIClient, error) {
	c := APIClient{
		Name: name, ReadOnly: readOnly, CreatedDate: database.Now().String(),
		ClientToken: newToken(), AccessToken: newToken(), Secret: newSecret(),
	}
	return c, s.Change(ctx, Actor{Name: actor}, func(t database.Tx) *Change {
		t.FailIf(ErrNameTaken, `SELECT 1 FROM clients WHERE name = $1 AND revoked_at IS NULL`, name)
		t.Exec(`INSERT INTO clients (name, read_only, client_token, access_token, secret, created_at) VALUES ($1, $2, $3, $4, $5, $6)`,
			c.Name, c.ReadOnly, c.ClientToken, c.AccessToken, c.Secret, c.CreatedDate)
		return &Change{ClientAdded, nil, c, BlocksRevision}
	})
}

// RevokeClient voids the credentials of the active client of that name, and
// records actor as having done so.
func (s *Store) RevokeClient(ctx context.Context, actor, name string) error {
	return s.Change(ctx, Actor{Name: actor}, func(t database.Tx) *Change {
		before := scanClient(t.Row(selectClients+` WHERE name = $1 AND revoked_at IS NULL`, name))
		after := before
		after.RevokedDate = database.Now().String()
		t.Exec(`UPDATE clients SET revoked_at = $1, secret = '' WHERE client_token = $2`, after.RevokedDate, after.ClientToken)
		return &Change{ClientRevoked, before, after, BlocksRevision}
	})
}

// Client finds a client, revoked or not. Nothing is cached, so a revocation by
// any process shows at once.
func (s *Store) Client(ctx context.Context, clientToken string) (APIClient, error) {
	return database.View(ctx, s.DB, database.Timeout, func(t database.Tx) APIClient { return readClient(t, clientToken) })
}

// Clients returns every client, revoked or not, oldest first.
func (s *Store) Clients(ctx context.Context) ([]APIClient, error) {
	return database.View(ctx, s.DB, database.Timeout, func(t database.Tx) []APIClient {
		return database.Collect(t, scanClient, selectClients+` ORDER BY created_at, name`)
	})
}

func readClient(t database.Tx, clientToken string) APIClient {
	return scanClient(t.Row(selectClients+` WHERE client_token = $1`, clientToken))
}

func newToken() string { return "lg-" + strings.ToLower(rand.Text()) }

// newSecret ends in "=", as Akamai's secrets do. Some of its clients need that.
func newSecret() string {
	secret := make([]byte, 32)
	rand.Read(secret)
	return base64.StdEncoding.EncodeToString(secret)
}

// Spend records that a client has used nonce, and fails with [ErrReplayed] if
// it had before. The record is durable, and is kept at least until keepUntil.
func (s *Store) Spend(ctx context.Context, clientToken, nonce string, keepUntil time.Time) error {
	return s.Update(ctx, database.Timeout, func(t database.Tx) {
		if t.Exec(`INSERT INTO nonces (digest, keep_until) VALUES ($1, $2) ON CONFLICT DO NOTHING`, Digest(clientToken+";"+nonce), keepUntil.Unix()) == 0 {
			t.Fail(ErrReplayed)
		}
		// Each new record clears a few old ones, so no write pays for a burst.
		t.Exec(`DELETE FROM nonces WHERE digest IN (SELECT digest FROM nonces WHERE keep_until < $1 ORDER BY keep_until LIMIT 8)`, time.Now().Unix())
	})
}
