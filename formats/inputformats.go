package formats

import (
	"context"
	"slices"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/markup"
	"github.com/cliqueflow/cliqueflow/formats/internal/text"
)

// inputFormats is the table of the formats that edges are read from. A new
// format needs a file that judges and reads it, and a line here.
//
// The format that is surest of a file reads it, and among equals the first.
// Binary formats come first, since judging text starts a download of the file.
var inputFormats = []inputFormat{
	{name: "parquet", judge: judgeParquet, read: readParquet},
	{name: "arrow", judge: judgeArrow, read: readArrow},
	{name: "avro", judge: judgeAvro, read: readAvro},
	textFormat("graphml", markup.GraphML),
	textFormat("gexf", markup.GEXF),
	textFormat("gml", markup.GML),
	textFormat("pajek", text.Pajek),
	textFormat("metis", text.METIS),
	textFormat("matrix", text.Matrix),
	textFormat("sif", text.SIF),
	textFormat("adjacency", text.Adjacency, "adjlist"),
	textFormat("text", text.Delimited, "csv", "tsv"),
	textFormat("mtx", text.MatrixMarket),
	textFormat("dimacs", text.DIMACS),
	textFormat("jsonl", text.JSON, "json"),
}

type inputFormat struct {
	name    string
	aliases []string
	// hasMark says that the judge goes by something that no other format has.
	hasMark bool
	judge   func(*sample) (edges.Confidence, error)
	read    func(context.Context, *sample) error
}

// ReadOptions.Validate lives below the readers, and so cannot import the table.
func init() {
	for _, format := range inputFormats {
		edges.FormatNames = append(edges.FormatNames, format.name)
	}
}

// InputFormats returns the values that [ReadOptions] takes as its Format, each
// with the other names that people have for it.
func InputFormats() map[string][]string {
	aliases := map[string][]string{}
	for _, format := range inputFormats {
		aliases[format.name] = slices.Clone(format.aliases)
	}
	return aliases
}

// sample is an uncompressed file, of which only the start has been read.
type sample struct {
	File
	reading *edges.Reading
	// head holds the first bytes.
	head string
	// opened is nil until a format has asked for the file as text.
	opened *text.File
}

func (s *sample) asText() (_ *text.File, err error) {
	if s.opened == nil {
		s.opened, err = text.Open(s.reading, s.Stream, s.IsPart)
	}
	return s.opened, err
}

func textFormat(name string, format text.Format, aliases ...string) inputFormat {
	judge := func(s *sample) (edges.Confidence, error) {
		file, err := s.asText()
		if err != nil {
			return edges.Impossible, err
		}
		return format.Judge(file), nil
	}
	read := func(ctx context.Context, s *sample) error {
		file, err := s.asText()
		if err != nil {
			return err
		}
		return format.Read(ctx, file)
	}
	return inputFormat{name: name, aliases: aliases, hasMark: format.HasMark, judge: judge, read: read}
}

// chooseFormat returns the format that the options name, or else the one that
// is surest of the sample.
func chooseFormat(s *sample) (inputFormat, error) {
	for _, format := range inputFormats {
		if format.name == s.reading.Format {
			return format, nil
		}
	}
	var best inputFormat
	surest := edges.Impossible
	for _, format := range inputFormats {
		confidence, err := format.judge(s)
		if err != nil {
			return inputFormat{}, err
		}
		if confidence > surest {
			best, surest = format, confidence
		}
		if surest == edges.Certain {
			break
		}
	}
	if s.opened != nil && !best.hasMark {
		return best, s.opened.RefuseUnsupported()
	}
	return best, nil
}
