package formats

// This file makes random tables of edges, for the tests of how the ends are chosen.

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"
	"github.com/parquet-go/parquet-go"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// tableColumn holds values that are all int64, all float64 or all strings.
type tableColumn struct {
	name   string
	values []any
}

func columnOf[T any](name string, rows int, value func(row int) T) tableColumn {
	c := tableColumn{name: name}
	for row := range rows {
		c.values = append(c.values, value(row))
	}
	return c
}

func oneOf[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// randomEnds returns the two columns of a graph with a triangle, and with more
// edges than vertices.
func randomEnds(random *rand.Rand, vertices int) (src, dst tableColumn) {
	edges := [][2]int{{0, 1}, {1, 2}, {0, 2}}
	isTaken := map[[2]int]bool{{0, 1}: true, {1, 2}: true, {0, 2}: true}
	for wanted := min(vertices+1+random.IntN(3*vertices), vertices*(vertices-1)/2); len(edges) < wanted; {
		u, v := random.IntN(vertices), random.IntN(vertices)
		if edge := [2]int{min(u, v), max(u, v)}; u != v && !isTaken[edge] {
			edges, isTaken[edge] = append(edges, edge), true
		}
	}
	if random.IntN(2) == 0 {
		for i := range edges {
			if random.IntN(2) == 0 {
				slices.Reverse(edges[i][:])
			}
		}
	}
	random.Shuffle(len(edges), func(i, j int) { edges[i], edges[j] = edges[j], edges[i] })
	if random.IntN(2) == 0 {
		slices.SortFunc(edges, func(a, b [2]int) int { return cmp.Or(a[0]-b[0], a[1]-b[1]) })
	}
	id := oneOf(random,
		func(v int) any { return int64(v) },
		func(v int) any { return int64(v + 1) },
		func(v int) any { return int64(v + 1100) },
		func(v int) any { return int64(v) * 7919 % 1_000_003 },
		func(v int) any { return fmt.Sprint("tree", v) },
	)
	names := oneOf(random, [2]string{"who", "whom"}, [2]string{"Person1Id", "Person2Id"}, [2]string{"from_address", "to_address"}, [2]string{"i", "j"})
	src = columnOf(names[0], len(edges), func(row int) any { return id(edges[row][0]) })
	dst = columnOf(names[1], len(edges), func(row int) any { return id(edges[row][1]) })
	return src, dst
}

// otherColumns returns a row number, a time, a relation's name and an edge's own id.
func otherColumns(random *rand.Rand, rows int) []tableColumn {
	first, order := oneOf[int64](random, 0, 1, 5000), random.Perm(rows)
	relations := []string{"knows", "likes", "cites", "pays"}[:1+random.IntN(4)]
	return []tableColumn{
		columnOf(oneOf(random, "id", "n"), rows, func(row int) int64 { return first + int64(row) }),
		columnOf(oneOf(random, "time", "when"), rows, oneOf(random,
			func(row int) any { return int64(1_700_000_000 + 20*(row/3)) },
			func(int) any { return 1_700_000_000_000 + random.Int64N(1e9) },
			func(row int) any { return int64(3020 + 20*row) },
			func(row int) any { return time.Unix(int64(row/2)*86400, 0).UTC().Format(time.DateOnly) },
		)),
		columnOf(oneOf(random, "relation", "how"), rows, func(int) string { return oneOf(random, relations...) }),
		columnOf(oneOf(random, "edge_id", "ref"), rows, oneOf(random,
			func(row int) any { return int64(order[row]) },
			func(row int) any { return fmt.Sprint("e", order[row]) },
			func(int) any { return random.Int64N(1e12) },
		)),
	}
}

// edgesOf gives the rows that reading the two columns must yield.
func edgesOf(src, dst tableColumn) (rows []string) {
	for row := range src.values {
		rows = append(rows, fmt.Sprintf("%#v %#v", src.values[row], dst.values[row]))
	}
	return rows
}

func asText(table []tableColumn, hasHeader bool) []byte {
	var text []byte
	for row := -1; row < len(table[0].values); row++ {
		var cells []string
		for _, column := range table {
			if row >= 0 {
				cells = append(cells, fmt.Sprint(column.values[row]))
			} else if hasHeader {
				cells = append(cells, column.name)
			}
		}
		if cells != nil {
			text = append(text, strings.Join(cells, ",")+"\n"...)
		}
	}
	return text
}

func asJSON(table []tableColumn) (lines []byte) {
	for row := range table[0].values {
		var fields []string
		for _, column := range table {
			fields = append(fields, strconv.Quote(column.name)+":"+string(testkit.Must(json.Marshal(column.values[row]))))
		}
		lines = append(lines, "{"+strings.Join(fields, ",")+"}\n"...)
	}
	return lines
}

// asArrow writes a stream with batches of some size.
func asArrow(table []tableColumn, batchRows int64) []byte {
	var fields []arrow.Field
	for _, column := range table {
		field := arrow.Field{Name: column.name, Type: arrow.BinaryTypes.String}
		if _, isInteger := column.values[0].(int64); isInteger {
			field.Type = arrow.PrimitiveTypes.Int64
		}
		fields = append(fields, field)
	}
	schema := arrow.NewSchema(fields, nil)
	builder := array.NewRecordBuilder(memory.DefaultAllocator, schema)
	for i, column := range table {
		for _, value := range column.values {
			testkit.Check(builder.Field(i).AppendValueFromString(fmt.Sprint(value)))
		}
	}
	var stream bytes.Buffer
	w, all := ipc.NewWriter(&stream, ipc.WithSchema(schema)), builder.NewRecord()
	for from := int64(0); from < all.NumRows(); from += batchRows {
		testkit.Check(w.Write(all.NewSlice(from, min(from+batchRows, all.NumRows()))))
	}
	testkit.Check(w.Close())
	return stream.Bytes()
}

// asParquet writes a file with row groups of some size.
func asParquet(table []tableColumn, groupRows int64) []byte {
	var fields []reflect.StructField
	for i, column := range table {
		tag := reflect.StructTag(fmt.Sprintf("parquet:%q", column.name))
		fields = append(fields, reflect.StructField{Name: fmt.Sprint("C", i), Type: reflect.TypeOf(column.values[0]), Tag: tag})
	}
	record := reflect.New(reflect.StructOf(fields))
	var file bytes.Buffer
	w := parquet.NewWriter(&file, parquet.SchemaOf(record.Interface()), parquet.MaxRowsPerRowGroup(groupRows))
	for row := range table[0].values {
		for i, column := range table {
			record.Elem().Field(i).Set(reflect.ValueOf(column.values[row]))
		}
		testkit.Check(w.Write(record.Interface()))
	}
	testkit.Check(w.Close())
	return file.Bytes()
}
