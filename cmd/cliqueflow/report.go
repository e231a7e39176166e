package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math/big"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/cliqueflow/cliqueflow/connectors/table"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// summaryStream is standard output, unless a command's data has taken that.
func (a *app) summaryStream(stdoutTaken, forJSON bool) io.Writer {
	to := a.stdout
	if stdoutTaken {
		to = a.stderr
	}
	if forJSON {
		return jsonEscaper{to}
	}
	return to
}

// report prints the result of a command.
func (a *app) report(stdoutTaken bool, result any, describe func(*page)) (err error) {
	a.meter.hide()
	to := a.summaryStream(stdoutTaken, a.JSON)
	switch {
	case a.JSON:
		err = json.NewEncoder(to).Encode(result)
	case a.Quiet:
	case a.LogFormat == "json":
		message := "done"
		if s, isSummary := result.(*pipeline.Summary); isSummary && s.TimedOut {
			message = "timed out"
		}
		a.log.Info(message, "summary", result)
	default:
		var p page
		describe(&p)
		_, err = io.WriteString(to, p.String())
	}
	return err
}

// page is a summary for people.
type page struct{ strings.Builder }

func (p *page) line(label, format string, args ...any) {
	fmt.Fprintf(p, "%-11s %s\n", label, printable(fmt.Sprintf(format, args...)))
}

func counted[N int | int64](count N, noun string) string {
	return countedBig(big.NewInt(int64(count)), noun)
}

func countedBig(count *big.Int, noun string) string {
	if count.Cmp(big.NewInt(1)) != 0 {
		noun = cmp.Or(map[string]string{"vertex": "vertices", "community": "communities"}[noun], noun+"s")
	}
	return humanize.BigComma(count) + " " + noun
}

func (p *page) inputs(inputs []formats.Input) {
	const shown = 3
	for _, in := range inputs[:min(len(inputs), shown)] {
		text := in.Name + ": " + in.Format + ", " + counted(in.Rows, "row")
		if in.Header != nil {
			text += map[bool]string{true: ", a header", false: ", no header"}[*in.Header]
		}
		if in.Src != in.Dst {
			text += fmt.Sprintf(", columns %s and %s", in.Src, in.Dst)
		}
		p.line("input", "%s", text)
	}
	if len(inputs) > shown {
		p.line("input", "and %s", counted(len(inputs)-shown, "other"))
	}
}

func (p *page) graph(vertices, edges, keys int64) {
	text := counted(vertices, "vertex") + ", " + counted(edges, "edge")
	if keys > 0 {
		text += ", over " + counted(keys, "key")
	}
	p.line("graph", "%s", text)
}

func (p *page) dropped(d pipeline.Dropped) {
	var parts []string
	nouns := []string{"self-loop", "duplicate", "filtered row", "bad row", "deleted row"}
	for i, count := range []int64{d.SelfLoops, d.Duplicates, d.Filtered, d.BadRows, d.Deleted} {
		if count > 0 {
			parts = append(parts, counted(count, nouns[i]))
		}
	}
	if parts != nil {
		p.line("dropped", "%s", strings.Join(parts, ", "))
	}
}

func (p *page) stats(s *pipeline.Stats) {
	p.inputs(s.Inputs)
	p.graph(s.Vertices, s.Edges, s.Keys)
	p.dropped(s.Dropped)
	p.line("density", "%.2f edges for each vertex", s.Density)
	p.line("degeneracy", "%d", s.Degeneracy)
	p.line("", "the largest k for which, in some part of the graph, every vertex has at least k neighbours")
	p.line("tau", "%d", s.Tau)
	p.line("", "the largest k for which, in some part of the graph, every edge lies in at least k triangles")
	p.line("condition", "degeneracy >= max(3, tau + 3 log3(density)) %s", map[bool]string{true: "holds", false: "does not hold"}[s.ConditionHolds])
}

func (p *page) summary(s *pipeline.Summary) {
	p.inputs(s.Inputs)
	p.graph(s.Vertices, s.Edges, s.Keys)
	p.dropped(s.Dropped)
	if s.Shard != "" {
		p.line("shard", "%s; the figures below are its share", s.Shard)
	}
	degeneracy := fmt.Sprint(s.Degeneracy)
	if s.DegeneracyAtLeast != nil {
		degeneracy = fmt.Sprintf("not known exactly (%d to %d)", *s.DegeneracyAtLeast, s.Degeneracy)
	}
	p.line("search", "%s, degeneracy %s: %s, %s, %s", s.Algorithm, degeneracy,
		counted(s.VertexRoots, "vertex root"), counted(s.EdgeRoots, "edge root"), counted(int64(s.Calls), "call"))
	t := s.Seconds
	p.line("time", "%.2f s (read %.2f, build %.2f, order %.2f, search %.2f)", t.Total, t.Read, t.Build, t.Order, t.Search)
	if s.Spilled {
		p.line("memory", "the rows went through scratch")
	}
	p.cliques(s)
}

func (p *page) communities(s *pipeline.Summary) {
	if s.Cliques.Sign() > 0 {
		p.line("held", "%s", countedBig(s.Cliques, "maximal clique"))
	}
	text := counted(s.Communities.Count, "community")
	if sizes := slices.Collect(maps.Keys(s.Communities.BySize)); len(sizes) > 0 {
		text += ", the largest with " + counted(slices.Max(sizes), "member")
	}
	p.line("found", "%s%s", text, whatIsLeftOut(s))
	p.histogram("k = ", s.Communities.ByK)
}

func (p *page) cliques(s *pipeline.Summary) {
	if s.Communities != nil {
		p.communities(s)
		return
	}
	text := countedBig(s.Cliques, "maximal clique")
	if s.Largest > 0 {
		text += fmt.Sprintf(", the largest of size %d", s.Largest)
	}
	p.line("found", "%s%s", text, whatIsLeftOut(s))
	if b := s.LargestBounds; b != nil {
		p.line("largest", "at least %d members, and at most %d", b.AtLeast, b.AtMost)
	}
	p.histogram("", s.Histogram)
}

func whatIsLeftOut(s *pipeline.Summary) string {
	switch {
	case s.TimedOut:
		return "; --time-limit ended the search"
	case !s.Complete:
		return "; --limit left out more"
	default:
		return ""
	}
}

// histogram draws a bar for each size, or for several where there are many.
func (p *page) histogram(prefix string, h pipeline.Histogram) {
	const mostBars, barWidth = 50, 40
	type bar struct {
		label string
		count *big.Int
	}
	var bars []bar
	longest := new(big.Int)
	for sizes := range slices.Chunk(slices.Sorted(maps.Keys(h)), max((len(h)+mostBars-1)/mostBars, 1)) {
		b := bar{fmt.Sprint(prefix, sizes[0]), new(big.Int)}
		if len(sizes) > 1 {
			b.label += fmt.Sprint("-", sizes[len(sizes)-1])
		}
		for _, size := range sizes {
			b.count.Add(b.count, h[size])
		}
		if bars = append(bars, b); b.count.Cmp(longest) > 0 {
			longest = b.count
		}
	}
	for _, b := range bars {
		share, _ := new(big.Rat).SetFrac(b.count, longest).Float64()
		eighths := max(int(share*barWidth*8), 1)
		drawn := strings.Repeat("█", eighths/8) + []string{"", "▏", "▎", "▍", "▌", "▋", "▊", "▉"}[eighths%8]
		p.line(fmt.Sprintf("%11s", b.label), "%*s %s", len(humanize.BigComma(longest)), humanize.BigComma(b.count), drawn)
	}
}

func (p *page) table(s *pipeline.Summary, location string) {
	t := s.Table
	if t == nil {
		return
	}
	text := "wrote " + counted(t.Written, "part")
	if t.Resumed > 0 {
		text += " and kept " + counted(t.Resumed, "part") + " of an earlier attempt"
	}
	switch {
	case t.Unchanged:
		p.line("table", "%s was finished already; nothing was done", location)
	case t.Published:
		p.line("table", "%s is complete; %s", location, text)
	case s.TimedOut:
		p.line("table", "%s is not finished; %s", location, text)
	default:
		p.line("table", "%s waits for other shards; %s", location, text)
	}
	if u := t.Update; u != nil {
		p.line("keys", "%d written, %d kept, %d removed", u.Written, u.Kept, u.Removed)
	}
}

func describeFiles(files []table.File) string {
	var bytes int64
	for _, f := range files {
		bytes += f.Bytes
	}
	return counted(len(files), "file") + ", " + humanize.Bytes(uint64(bytes))
}
