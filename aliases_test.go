package cliqueflow

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// aliases holds the exported names for internal types.
var aliases = map[string]reflect.Type{
	"ReadOptions": reflect.TypeFor[formats.ReadOptions](),
	"Report":      reflect.TypeFor[formats.Report](),
	"Input":       reflect.TypeFor[formats.Input](),
	"InputError":  reflect.TypeFor[formats.InputError](),
	"Message":     reflect.TypeFor[formats.Message](),
	"Reject":      reflect.TypeFor[formats.Reject](),
	"Decoder":     reflect.TypeFor[formats.Decoder](),
	"History":     reflect.TypeFor[formats.History](),
	"Schema":      reflect.TypeFor[formats.Schema](),
	"Storage":     reflect.TypeFor[files.Storage](),
	"Pins":        reflect.TypeFor[files.Pins](),
}

// go doc shows no field of an alias for an internal type, so its comment lists them.
func TestTheCommentOfAnAliasListsItsMembers(t *testing.T) {
	for _, pattern := range []string{"*.go", "engine/*.go", "formats/*.go", "pipeline/*.go", "connectors/*/*.go"} {
		for _, name := range testkit.Must(filepath.Glob(pattern)) {
			for alias, comment := range aliasesIn(name) {
				if aliases[alias] == nil {
					t.Errorf("%s: this test does not know the alias %s", name, alias)
				} else if got, want := listedMembers(comment), membersOf(aliases[alias]); !slices.Equal(got, want) {
					t.Errorf("%s: the comment of %s lists\n%q, and it has\n%q", name, alias, got, want)
				}
			}
		}
	}
}

// apidiff does not look into an internal type either. These are released: add to
// them, and change none.
func TestTheMembersOfAliasesStay(t *testing.T) {
	for alias, released := range map[string]string{
		"ReadOptions": "Format string; Src string; Dst string; Weight string; Keys []string; Where map[string][]string; TextIDs bool; " +
			"SkipBadRows bool; Threads int; Header string; Delimiter string; Comments string; Encoding string; Validate()",
		"Report":     "Inputs []Input; BadRows int64; Warnings []string; Skip(); Warn()",
		"Input":      "Name string; Format string; Rows int64; Src string; Dst string; Header *bool; Offsets map[int]int64; Starts map[int]int64",
		"InputError": "Place string; Err error; Error(); Unwrap()",
		"Message":    "Partition int; Offset int64; Key []byte; Value []byte",
		"Reject":     "Message; Err error",
		"Decoder":    "IntegerIDs bool; Decode()",
		"Storage":    "S3Endpoint string",
	} {
		for member := range strings.SplitSeq(released, "; ") {
			if !slices.Contains(membersOf(aliases[alias]), member) {
				t.Errorf("%s has lost %s", alias, member)
			}
		}
	}
}

// aliasesIn returns the comments of a file's exported aliases, by their names.
func aliasesIn(name string) map[string]string {
	comments := map[string]string{}
	file := testkit.Must(parser.ParseFile(token.NewFileSet(), name, nil, parser.ParseComments))
	for _, declaration := range file.Decls {
		if group, isGroup := declaration.(*ast.GenDecl); isGroup {
			for _, spec := range group.Specs {
				if alias, isType := spec.(*ast.TypeSpec); isType && alias.Assign.IsValid() && alias.Name.IsExported() {
					comments[alias.Name.Name] = group.Doc.Text() + alias.Doc.Text()
				}
			}
		}
	}
	return comments
}

// listedMembers parses the indented lines of a comment as Go.
func listedMembers(comment string) (members []string) {
	code := "package p\n" + strings.Join(regexp.MustCompile(`(?m)^\t.*`).FindAllString(comment, -1), "\n")
	ast.Inspect(testkit.Must(parser.ParseFile(token.NewFileSet(), "comment", code, 0)), func(node ast.Node) bool {
		switch n := node.(type) {
		case *ast.FuncDecl:
			members = append(members, n.Name.Name+"()")
			return false
		case *ast.Field:
			member := types.ExprString(n.Type)
			if len(n.Names) > 0 {
				member = n.Names[0].Name + " " + member
			}
			members = append(members, member)
		}
		return true
	})
	return members
}

// membersOf returns the exported fields of a struct with their types, and then its methods.
func membersOf(of reflect.Type) (members []string) {
	plain := strings.NewReplacer("edges.", "", "messages.", "", "uint8", "byte")
	for field := range of.Fields() {
		if field.Anonymous {
			members = append(members, field.Name)
		} else if field.IsExported() {
			members = append(members, field.Name+" "+plain.Replace(field.Type.String()))
		}
	}
	for method := range reflect.PointerTo(of).Methods() {
		members = append(members, method.Name+"()")
	}
	return members
}
