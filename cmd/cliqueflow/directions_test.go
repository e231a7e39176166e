package main

import (
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func TestAnUndirectedEdgeIsMutual(t *testing.T) {
	inNewFolder(t)
	const nodes = `<node id="1"/><node id="2"/><node id="3"/>`
	for _, content := range []string{
		`<graphml><graph edgedefault="undirected">` + nodes + `<edge source="1" target="2"/><edge source="2" target="3" directed="true"/></graph></graphml>`,
		`<gexf><graph><nodes>` + nodes + `</nodes><edges><edge source="1" target="2"/><edge source="2" target="3" type="directed"/></edges></graph></gexf>`,
		"*Vertices 3\n*Edges\n1 2\n*Arcs\n2 3\n",
		"graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ] edge [ source 1 target 2 ] ]",
		"graph [ directed 1 node [ id 1 ] node [ id 2 ] node [ id 3 ] edge [ source 1 target 2 ] edge [ source 2 target 1 ] edge [ source 2 target 3 ] ]",
		`{"directed":false,"nodes":[1,2,3],"edges":[[1,2]]}`,
		`{"options":{"type":"undirected"},"nodes":[{"key":1},{"key":2},{"key":3}],"edges":[{"source":1,"target":2}]}`,
		`{"nodes":[1,2,3],"edges":[{"source":1,"target":2,"undirected":true},{"source":2,"target":3}]}`,
		"p edge 3 1\ne 1 2\n",
		"p edge 3 2\ne 1 2\ne 2 1\n",
		"11\np edge 3 1\n\x00\x80\x00",
		"%%MatrixMarket matrix coordinate real skew-symmetric\n3 3 1\n2 1 5\n",
		"p tw 3 1\n1 2\n",
		"%%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n2 1\n",
		"%%MatrixMarket matrix coordinate complex Hermitian\n3 3 1\n2 1 1 1\n",
		"%%MatrixMarket matrix coordinate pattern general\n% not symmetric\n3 3 3\n2 1\n1 2\n3 2\n",
		"p sp 3 3\na 1 2 1\na 2 1 1\na 2 3 1\n",
	} {
		testkit.WriteFile(".", "graph", content)
		wantCliques(t, "run graph --mutual", "[1,2] [3]")
		succeeds(t, "run graph --keep mutual -o table --overwrite")
		succeeds(t, "verify table graph")
	}
	testkit.WriteFile(".", "graph", `{"edges":[[1,2]],"directed":false}`)
	fails(t, "run graph --mutual", 65, "before its first edge")

	testkit.WriteFile(".", "graph", `<graphml><graph>`+nodes+`<edge source="1" target="2"/></graph></graphml>`)
	fails(t, "run graph --mutual", 65, "edgedefault")
}
