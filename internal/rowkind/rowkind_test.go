package rowkind

import (
	"strings"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
)

func TestKeysOfCliquesDoNotMakeThemAnotherResult(t *testing.T) {
	for columns, want := range map[string]string{
		"k community size members":              "communities",
		"k community size vertex cliques":       "communities",
		"vertex cliques largest k community":    "vertices",
		"k size members":                        "cliques",
		"size members k community":              "cliques",
		"clique_id size vertex cliques largest": "cliques",
	} {
		var fields []arrow.Field
		for name := range strings.FieldsSeq(columns) {
			fields = append(fields, arrow.Field{Name: name, Type: arrow.BinaryTypes.String})
		}
		schema := arrow.NewSchema(fields, nil)
		if IsCommunities(schema) != (want == "communities") || IsVertices(schema) != (want == "vertices") {
			t.Errorf("%s are not taken for %s", columns, want)
		}
	}
}
