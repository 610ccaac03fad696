package compare

import (
	"fmt"
	"math"
	"slices"
)

// A series holds one figure for each round.
type series []float64

// quantile interpolates between neighbours. It is NaN for an empty series.
func (s series) quantile(q float64) float64 {
	if len(s) == 0 {
		return math.NaN()
	}
	sorted := slices.Sorted(slices.Values(s))
	whole, part := math.Modf(q * float64(len(s)-1))
	low, high := sorted[int(whole)], sorted[min(int(whole)+1, len(s)-1)]
	return low + part*(high-low)
}

func (s series) median() float64 { return s.quantile(0.5) }

// over divides each round's figure by other's of the same round, in which the
// machine was much the same.
func (s series) over(other series) series {
	ratios := make(series, min(len(s), len(other)))
	for i := range ratios {
		ratios[i] = s[i] / other[i]
	}
	return ratios
}

// String gives the median, and the quartiles if there is more than one figure.
func (s series) String() string {
	if len(s) == 1 {
		return fmt.Sprintf("%.2f", s[0])
	}
	return fmt.Sprintf("%.2f (%.2f–%.2f)", s.median(), s.quantile(0.25), s.quantile(0.75))
}
