package flags

// This file has the flags of the results other than cliques.

import (
	"strconv"
	"strings"

	"github.com/cliqueflow/cliqueflow/internal/usage"
)

// Result is what the commands communities and vertices share.
type Result struct {
	Inputs  []string `arg:"" name:"input" help:"Where the edges are."`
	Output  Output   `embed:"" group:"Output:"`
	Insist  Insist   `embed:"" group:"Output:"`
	Table   Table    `embed:"" group:"Output:"`
	Files   Files    `embed:"" group:"Output:"`
	Input   Input    `embed:"" group:"Input:"`
	Graph   Graph    `embed:"" group:"Input:"`
	Search  Search   `embed:"" group:"Search:"`
	Time    Time     `embed:"" group:"Search:"`
	Budget  Budget   `embed:"" group:"Memory:"`
	Refused Refused  `embed:""`
}

// Refused holds flags of run that cannot work for such a result. They are parsed so that the Spec can say why.
type Refused struct {
	Containing []string `hidden:""`
	Largest    bool     `hidden:""`
	Limit      uint64   `hidden:""`
	IDs        bool     `hidden:"" name:"ids"`
}

// Communities chooses them.
type Communities struct {
	K       string   `spec:"-" name:"k" short:"k" placeholder:"K" help:"The size of the cliques that they are made of, from 2, or a range such as 3..10."`
	MinSize int      `placeholder:"N" help:"Keep the communities with at least N members."`
	MaxSize *int     `spec:"-" placeholder:"N" help:"Keep the communities with at most N members."`
	Keep    []string `placeholder:"CONDITION" help:"Make them only of the maximal cliques whose edges meet a condition: mutual, min-weight=X or mean-weight=X."`
	Layout  string   `enum:"list,long" default:"list" help:"A row for each community (list) or for each member (long)."`
}

func (f Communities) parse() (fields, error) {
	maxSize, err := notZero("--max-size", f.MaxSize)
	if err != nil || f.K == "" {
		return fields{"MaxSize": maxSize}, err
	}
	leastText, mostText, isRange := strings.Cut(f.K, "..")
	if !isRange {
		mostText = leastText
	}
	least, leastErr := strconv.Atoi(leastText)
	most, mostErr := strconv.Atoi(mostText)
	if leastErr != nil || mostErr != nil || least < 2 || most < least {
		return nil, usage.Errorf("-k takes a number from 2, or a rising range such as 3..10, not %q", f.K)
	}
	return fields{"MaxSize": maxSize, "K": least, "MaxK": most}, nil
}

// Vertices says how their figures are written.
type Vertices struct {
	CountType string `placeholder:"auto|string" help:"With string, the column cliques has digits. By default it is int64, unless a graph without keys has more cliques than that holds."`
	Layout    string `hidden:""`
}
