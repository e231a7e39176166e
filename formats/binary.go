package formats

import (
	"context"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/arrowio"
	"github.com/cliqueflow/cliqueflow/formats/internal/avro"
	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/parquet"
)

// hasMagic reports whether a file begins with a binary format's letters. A name
// in text may begin with them too, but text has no control bytes.
func (s *sample) hasMagic(magic string) bool {
	isBinary := strings.ContainsAny(s.head, "\x00\x15") || len(s.head) <= 8 || strings.HasSuffix(s.Name, ".parquet")
	return isBinary && strings.HasPrefix(s.head, magic)
}

func judgeParquet(s *sample) (edges.Confidence, error) {
	// An empty file of this name was cut short, and must not pass for empty text.
	isCutShort := s.head == "" && strings.HasSuffix(s.Name, ".parquet")
	return edges.Certain.If(s.hasMagic(parquet.Magic) || isCutShort), nil
}

func readParquet(ctx context.Context, s *sample) error {
	file, err := withRanges(s.File)
	if err != nil {
		return err
	}
	return parquet.ReadEdges(ctx, s.reading, file.Ranges, file.Size)
}

func judgeArrow(s *sample) (edges.Confidence, error) {
	return edges.Certain.If(s.hasMagic(arrowio.FileMagic) || strings.HasPrefix(s.head, arrowio.StreamMagic)), nil
}

func readArrow(ctx context.Context, s *sample) error {
	if !strings.HasPrefix(s.head, arrowio.FileMagic) {
		return arrowio.ReadStream(ctx, s.reading, s.Stream)
	}
	file, err := withRanges(s.File)
	if err != nil {
		return err
	}
	return arrowio.ReadFile(ctx, s.reading, file.Ranges, file.Size)
}

func judgeAvro(s *sample) (edges.Confidence, error) {
	// The reader refuses a file of this name that was cut short, which must not pass for text.
	isCutShort := len(s.head) < len(avro.Magic) && strings.HasSuffix(s.Name, ".avro")
	return edges.Certain.If(strings.HasPrefix(s.head, avro.Magic) || isCutShort), nil
}

func readAvro(ctx context.Context, s *sample) error { return avro.ReadEdges(ctx, s.reading, s.Stream) }
