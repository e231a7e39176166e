package text

import (
	"bytes"
	"regexp"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// MatrixMarket is the coordinate format of Matrix Market.
var MatrixMarket = Format{Judge: judgeMatrixMarket, Read: numberedReader((*numbered).matrixLine)}

var (
	matrixStart = regexp.MustCompile(`\A\s*%+ ?(?i:MatrixMarket)`)
	// A file with one of these words in its first line lists only one triangle of its matrix.
	matrixSymmetry = regexp.MustCompile(`(?i)\s(symmetric|hermitian)\b`)
)

func judgeMatrixMarket(f *File) edges.Confidence {
	return edges.Certain.If(matrixStart.Match(f.head()) || f.hasExtension(".mtx"))
}

func (n *numbered) matrixLine(line []byte) error {
	switch fields := firstFields(line); {
	case len(fields) == 0:
		return nil
	case line[0] == '%':
		if !matrixStart.Match(line) {
			return nil
		}
		if !bytes.Contains(bytes.ToLower(line), []byte("coordinate")) {
			return fatalf("only a Matrix Market file in coordinate form lists edges")
		}
		n.isUndirected = matrixSymmetry.Match(line)
		return nil
	case n.declared:
		return n.entry(fields)
	case len(fields) != 3:
		return fatalf("expected the numbers of rows, columns and entries, found %s; --input-format text reads a plain list", edges.Quote(line))
	case !bytes.Equal(fields[0], fields[1]):
		return fatalf("the matrix is not square (%s), so its rows and columns are not the same vertices", edges.Quote(line))
	default:
		return n.declare(fields[0], fields[2])
	}
}
