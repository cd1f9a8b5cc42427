package bench

import (
	"flag"
	"fmt"
	"math"
	"os"
	"strings"
)

var plotFile = flag.String("plot", "", "a file for BenchmarkScale's plot, in SVG")

// curve is one figure of BenchmarkScale, for each of scaleSizes.
type curve struct {
	label, colour string
	values        []float64
}

// writePlot draws one panel for each title, side by side, over a logarithmic axis of cluster sizes.
func writePlot(file string, titles []string, panels ...[]curve) {
	const width, top, bottom = 300, 40, 190
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="235" font-family="sans-serif" font-size="12">`+"\n", width*len(panels))
	svg.WriteString(`<rect width="100%" height="100%" fill="#fff"/>` + "\n")
	for i, curves := range panels {
		highest := curves[0].values[len(scaleSizes)-1]
		x := func(size int) float64 { return float64(i*width) + 45 + 70*math.Log10(float64(size)/5) }
		y := func(value float64) float64 { return bottom - (bottom-top-20)*value/highest }
		fmt.Fprintf(&svg, `<text x="%.0f" y="22" font-weight="bold">%s</text>`+"\n", x(5), titles[i])
		fmt.Fprintf(&svg, `<path d="M%.0f %dV%dH%.0f" fill="none" stroke="#888"/>`+"\n", x(5), top, bottom, x(10_000))
		for _, size := range []int{10, 100, 1000, 10_000} {
			fmt.Fprintf(&svg, `<text x="%.0f" y="%d" text-anchor="middle">%d</text>`+"\n", x(size), bottom+16, size)
		}
		fmt.Fprintf(&svg, `<text x="%.0f" y="%d" text-anchor="middle">nodes</text>`+"\n", x(220), bottom+34)
		fmt.Fprintf(&svg, `<text x="%.0f" y="%d" text-anchor="end">0</text>`+"\n", x(5)-6, bottom+4)
		for _, c := range curves {
			var points []string
			for j, value := range c.values {
				points = append(points, fmt.Sprintf("%.0f,%.0f", x(scaleSizes[j]), y(value)))
			}
			last := c.values[len(c.values)-1]
			fmt.Fprintf(&svg, `<polyline points="%s" fill="none" stroke="%s" stroke-width="2"/>`+"\n", strings.Join(points, " "), c.colour)
			fmt.Fprintf(&svg, `<text x="%.0f" y="%.0f" text-anchor="end" fill="%s">%s %.0f</text>`+"\n", x(10_000), y(last)-7, c.colour, c.label, last)
		}
	}
	check(os.WriteFile(file, []byte(svg.String()+"</svg>\n"), 0o644))
}
