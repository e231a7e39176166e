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
	matrixSymmetry = regexp.MustCompile(`(?i)\s((skew-)?symmetric|hermitian)\b`)
	// Some collections put the line with the size of the matrix in a comment.
	sizeInComment = regexp.MustCompile(`\A%+\s*(\d+\s+\d+\s+\d+)\z`)
)

// marketState is what a Matrix Market file needs beyond its counts.
type marketState struct {
	// isSkew says that the triangle that is left out has the opposite signs.
	isSkew bool
	// commentedSize holds the fields of the last comment that may be the size of the matrix.
	commentedSize [][]byte
}

func judgeMatrixMarket(f *File) edges.Confidence {
	return edges.Certain.If(matrixStart.Match(f.head()) || f.hasExtension(".mtx"))
}

func (n *numbered) matrixLine(line []byte) error {
	switch fields, commented := firstFields(line), n.market.commentedSize; {
	case len(fields) == 0:
		return nil
	case line[0] == '%':
		return n.matrixComment(line)
	case n.declared:
		return n.entry(fields)
	case isSquareSize(fields):
		return n.declare(fields[0], fields[2])
	case isSquareSize(commented): // The count of the entries will show whether that is right.
		if err := n.declare(commented[0], commented[2]); err != nil {
			return err
		}
		return n.entry(fields)
	case len(fields) != 3:
		return fatalf("expected the numbers of rows, columns and entries, found %s; --input-format text reads a plain list", edges.Quote(line))
	default:
		return fatalf("the matrix is not square (%s), so its rows and columns are not the same vertices", edges.Quote(line))
	}
}

func isSquareSize(fields [][]byte) bool { return len(fields) == 3 && bytes.Equal(fields[0], fields[1]) }

func (n *numbered) matrixComment(line []byte) error {
	if size := sizeInComment.FindSubmatch(line); size != nil {
		n.market.commentedSize = firstFields(size[1])
	}
	if !matrixStart.Match(line) {
		return nil
	}
	if !bytes.Contains(bytes.ToLower(line), []byte("coordinate")) {
		return fatalf("only a Matrix Market file in coordinate form lists edges")
	}
	symmetry := matrixSymmetry.FindSubmatch(line)
	n.isUndirected, n.market.isSkew = symmetry != nil, symmetry != nil && symmetry[2] != nil
	return nil
}

// negated changes the sign of a number in text.
func negated(number []byte) []byte {
	if positive, isNegative := bytes.CutPrefix(number, []byte("-")); isNegative || len(number) == 0 {
		return positive
	}
	return append([]byte("-"), bytes.TrimPrefix(number, []byte("+"))...)
}
