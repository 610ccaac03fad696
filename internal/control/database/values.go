package database

import (
	"database/sql"
	"database/sql/driver"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// A Range picks a page out of a long result.
type Range struct{ Offset, Limit int }

// SQL returns the clause that ends a query for r.
func (r Range) SQL() string {
	return fmt.Sprintf(` LIMIT %d OFFSET %d`, max(r.Limit, 0), max(r.Offset, 0))
}

// A Page is the rows in a [Range], and how many there are in all.
type Page[T any] struct {
	Rows  []T
	Total int64
}

// Params collects the arguments of a statement that is put together from parts.
type Params []any

// Add returns the placeholders that stand for values, joined by commas.
func (p *Params) Add(values ...any) string {
	marks := make([]string, len(values))
	for i, v := range values {
		*p = append(*p, v)
		marks[i] = "$" + strconv.Itoa(len(*p))
	}
	return strings.Join(marks, ", ")
}

// IsText reports whether both databases can hold s. PostgreSQL takes no NUL.
func IsText(s string) bool { return utf8.ValidString(s) && !strings.ContainsRune(s, 0) }

// timeLayout is in UTC and of one length, so it sorts by time.
const timeLayout = "2006-01-02T15:04:05.000Z"

// A Time is an instant, to the millisecond. The database and JSON hold it as
// text. The zero Time stands for none, and is NULL in the database.
type Time struct{ time.Time }

// TimeOf returns t as the database holds it.
func TimeOf(t time.Time) Time { return Time{t.UTC().Truncate(time.Millisecond)} }

// Now returns the present time.
func Now() Time { return TimeOf(time.Now()) }

// String returns the time as in 2027-01-05T18:11:25.000Z, or "" for none.
func (t Time) String() string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(timeLayout)
}

// MarshalJSON implements [json.Marshaler].
func (t Time) MarshalJSON() ([]byte, error) {
	if t.IsZero() {
		return []byte("null"), nil
	}
	return strconv.AppendQuote(nil, t.String()), nil
}

// Value implements [driver.Valuer].
func (t Time) Value() (driver.Value, error) {
	return sql.NullString{String: t.String(), Valid: !t.IsZero()}.Value()
}

// Scan implements [sql.Scanner].
func (t *Time) Scan(value any) (err error) {
	var text sql.NullString
	if err = text.Scan(value); err != nil || text.String == "" {
		*t = Time{}
		return err
	}
	t.Time, err = time.Parse(time.RFC3339, text.String)
	return err
}

// Millis scans Unix milliseconds, as the long tables hold times, into t. NULL is the zero Time.
func Millis(t *time.Time) sql.Scanner { return (*millis)(t) }

type millis time.Time

func (m *millis) Scan(value any) error {
	var ms sql.NullInt64
	err := ms.Scan(value)
	if ms.Valid {
		*m = millis(time.UnixMilli(ms.Int64).UTC())
	}
	return err
}
