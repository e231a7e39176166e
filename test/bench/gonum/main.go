// Command gonum is igraph_count.c for gonum.
package main

import (
	"fmt"
	"os"
	"strings"
	"time"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"

	"github.com/cliqueflow/cliqueflow/test/internal/rig"
)

func main() {
	g := simple.NewUndirectedGraph()
	for line := range strings.Lines(string(rig.Must(os.ReadFile(os.Args[1])))) {
		var u, v simple.Node
		rig.Must(fmt.Sscan(line, &u, &v))
		g.SetEdge(simple.Edge{F: u, T: v})
	}
	began := time.Now()
	fmt.Println(len(topo.BronKerbosch(g)), time.Since(began).Seconds())
}
