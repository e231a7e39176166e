package engine

import "github.com/cliqueflow/cliqueflow/engine/internal/search"

// Algorithm names a way to search. All give the same cliques. All but Auto are
// from the paper, and are there to be compared.
type Algorithm string

// The algorithms that branch on edges first.
const (
	// Auto branches on vertices where the graph is light and on edges in a
	// heavy core, and ends small branches with a table of subsets.
	Auto Algorithm = "auto"
	// HBBMC has edge roots in truss order, and pivoted vertex branching below.
	HBBMC Algorithm = "hbbmc"
	// HBBMCPlus adds graph reduction.
	HBBMCPlus Algorithm = "hbbmc+"
	// HBBMCPlusPlus adds early termination as well. See also Options.Plex.
	HBBMCPlusPlus Algorithm = "hbbmc++"
	// EBBMC branches on edges all the way down, and takes time exponential in
	// the size of the largest clique.
	EBBMC Algorithm = "ebbmc"
	// RefPlusPlus is HBBMCPlusPlus with the pivots of BKRef.
	RefPlusPlus Algorithm = "ref++"
	// RcdPlusPlus is HBBMCPlusPlus with the branching of BKRcd.
	RcdPlusPlus Algorithm = "rcd++"
	// FacPlusPlus is HBBMCPlusPlus with the pivots of BKFac.
	FacPlusPlus Algorithm = "fac++"
	// HBBMCDgn is HBBMCPlusPlus with edges in the degeneracy order of their ends.
	HBBMCDgn Algorithm = "hbbmc-dgn"
	// HBBMCMdg is HBBMCPlusPlus with edges by the lesser degree of their ends.
	HBBMCMdg Algorithm = "hbbmc-mdg"
)

// The algorithms that branch on vertices only.
const (
	// VBBMCDgn is HBBMCPlusPlus with vertex roots in degeneracy order.
	VBBMCDgn Algorithm = "vbbmc-dgn"
	// BK is Bron and Kerbosch's search without pivots. It visits every clique,
	// maximal or not.
	BK Algorithm = "bk"
	// BKPivot takes the vertex adjacent to the most candidates as its pivot.
	BKPivot Algorithm = "bk-pivot"
	// BKRef is BKPivot with shortcuts in the choice of the pivot.
	BKRef Algorithm = "bk-ref"
	// BKDegen is BKPivot below roots in degeneracy order.
	BKDegen Algorithm = "bk-degen"
	// BKDegree is BKPivot below roots in the order of their degrees.
	BKDegree Algorithm = "bk-degree"
	// BKRcd branches on the sparsest candidate until the others are a clique.
	BKRcd Algorithm = "bk-rcd"
	// BKFac starts from any pivot, and changes it on the way.
	BKFac Algorithm = "bk-fac"
	// RRef is BKRef with graph reduction.
	RRef Algorithm = "rref"
	// RDegen is BKDegen with graph reduction.
	RDegen Algorithm = "rdegen"
	// RRcd is BKRcd with graph reduction.
	RRcd Algorithm = "rrcd"
	// RFac is BKFac with graph reduction.
	RFac Algorithm = "rfac"
)

// Algorithms returns all algorithms, Auto first.
func Algorithms() (all []Algorithm) {
	for _, r := range recipes {
		all = append(all, r.name)
	}
	return all
}

// rootKind is how the first branching step divides the graph, or with graph
// reduction the core that it leaves.
type rootKind int

const (
	heavyEdges rootKind = iota // edges by truss in a heavy core, vertices elsewhere
	edgesByTruss
	edgesByEnds
	edgesByLesserDegree
	verticesByDegeneracy
	verticesByDegree
	verticesAsGiven
	verticesOffPivot // those not adjacent to a vertex of the highest degree
	verticesToClique // by degeneracy, until the rest is a clique
)

// recipe is an algorithm as a combination of parts.
type recipe struct {
	name   Algorithm
	roots  rootKind
	pivot  search.Pivot
	reduce bool
	plex   int
}

var recipes = []recipe{
	{Auto, heavyEdges, search.Tomita, true, 3},
	{HBBMC, edgesByTruss, search.Tomita, false, 0},
	{HBBMCPlus, edgesByTruss, search.Tomita, true, 0},
	{HBBMCPlusPlus, edgesByTruss, search.Tomita, true, 3},
	{EBBMC, edgesByTruss, search.NoPivot, false, 0},
	{RefPlusPlus, edgesByTruss, search.Refined, true, 3},
	{RcdPlusPlus, edgesByTruss, search.LeastDegree, true, 3},
	{FacPlusPlus, edgesByTruss, search.Adaptive, true, 3},
	{HBBMCDgn, edgesByEnds, search.Tomita, true, 3},
	{HBBMCMdg, edgesByLesserDegree, search.Tomita, true, 3},
	{VBBMCDgn, verticesByDegeneracy, search.Tomita, true, 3},
	{BK, verticesAsGiven, search.NoPivot, false, 0},
	{BKPivot, verticesOffPivot, search.Tomita, false, 0},
	{BKRef, verticesOffPivot, search.Refined, false, 0},
	{BKDegen, verticesByDegeneracy, search.Tomita, false, 0},
	{BKDegree, verticesByDegree, search.Tomita, false, 0},
	{BKRcd, verticesToClique, search.LeastDegree, false, 0},
	{BKFac, verticesByDegeneracy, search.Adaptive, false, 0},
	{RRef, verticesOffPivot, search.Refined, true, 0},
	{RDegen, verticesByDegeneracy, search.Tomita, true, 0},
	{RRcd, verticesToClique, search.LeastDegree, true, 0},
	{RFac, verticesByDegeneracy, search.Adaptive, true, 0},
}

// hybrid reports whether all the core has edge roots, with vertex branching below.
func (r recipe) hybrid() bool {
	return r.name != EBBMC && (r.roots == edgesByTruss || r.roots == edgesByEnds || r.roots == edgesByLesserDegree)
}
