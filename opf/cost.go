package opf

import (
	"math"
	"slices"

	"github.com/distopt/distopt/nlp/expr"
)

// segment is the line intercept + slope*power.
type segment struct{ intercept, slope float64 }

// segments returns the lines of the piecewise-linear part. Repeated points and
// corners that are not bends would only add dependent rows, and are dropped.
func (c Cost) segments() (lines []segment) {
	const straight = 1e-12
	for k := 1; k < len(c.Points); k++ {
		a, b := c.Points[k-1], c.Points[k]
		slope := (b.Cost - a.Cost) / (b.Power - a.Power)
		if a != b && (len(lines) == 0 || math.Abs(slope-lines[len(lines)-1].slope) > straight*math.Abs(slope)) {
			lines = append(lines, segment{a.Cost - slope*a.Power, slope})
		}
	}
	if len(lines) == 0 && len(c.Points) > 0 {
		return []segment{{intercept: c.Points[0].Cost}}
	}
	return lines
}

func envelope(lines []segment, power float64) float64 {
	if len(lines) == 0 {
		return 0
	}
	highest := math.Inf(-1)
	for _, l := range lines {
		highest = max(highest, l.intercept+l.slope*power)
	}
	return highest
}

// convex reports whether no point lies above the chord between its neighbours.
func (c Cost) convex() bool {
	const rounding = 1e-5 // of the digits in a file
	points := slices.Compact(slices.Clone(c.Points))
	for k := 1; k+1 < len(points); k++ {
		a, b, c := points[k-1], points[k], points[k+1]
		if chord := a.Cost + (c.Cost-a.Cost)*(b.Power-a.Power)/(c.Power-a.Power); b.Cost > chord+rounding*(1+math.Abs(chord)) {
			return false
		}
	}
	return true
}

func (c Cost) at(power float64) float64 {
	value := 0.0
	for _, coefficient := range slices.Backward(c.Polynomial) {
		value = value*power + coefficient
	}
	return value + envelope(c.segments(), power)
}

// addTo adds the cost of the per-unit variable p to the objective. A cost with bends
// becomes a variable that lies above each line. Like p it is of order 1, and it is 0
// where p starts.
func (c Cost) addTo(m *expr.Model, p expr.Expr, start, base float64) {
	for power, coefficient := range c.Polynomial {
		if coefficient != 0 && power == 0 {
			m.Minimize(expr.Const(coefficient))
		} else if coefficient != 0 {
			m.Minimize(expr.Pow(p, expr.Const(float64(power))).Times(coefficient * math.Pow(base, float64(power))))
		}
	}
	lines := c.segments()
	if len(lines) == 1 {
		m.Minimize(p.Times(lines[0].slope * base).Plus(lines[0].intercept))
	}
	if len(lines) <= 1 {
		return
	}
	unit, origin := 0.0, envelope(lines, start*base)
	for _, l := range lines {
		unit = max(unit, math.Abs(l.slope)*base)
	}
	above := m.FreeVar(0)
	m.Minimize(above.Times(unit).Plus(origin))
	for _, l := range lines {
		m.AtLeast(above.Sub(p.Times(l.slope*base/unit)), (l.intercept-origin)/unit)
	}
}
