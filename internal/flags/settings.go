package flags

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
	"go.yaml.in/yaml/v3"
)

// Settings gives the flags that the command line lacks: from the environment,
// or else from a file or a request.
type Settings struct {
	// Environment lets the variables CLIQUEFLOW_<FLAG> give flags.
	Environment bool
	// origin names the file or the request in errors.
	origin string
	// values holds a string or a list of them for each flag. They stay text, so
	// that 007 is not 7.
	values map[string]any
}

// canBeSet is false for the flags that only the command line can give.
func canBeSet(flag string) bool { return flag != "help" && flag != "version" }

func (s *Settings) lookup(flag string) any {
	if !canBeSet(flag) {
		return nil
	}
	if value := os.Getenv(variable(flag)); value != "" && s.Environment {
		return value
	}
	return s.values[flag]
}

// Early returns a flag's text before the command line is parsed.
func (s *Settings) Early(traced *kong.Context, name string) string {
	flags := traced.Flags()
	flag := flags[slices.IndexFunc(flags, func(f *kong.Flag) bool { return f.Name == name })]
	given, _ := traced.FlagValue(flag).(string)
	set, _ := s.lookup(name).(string)
	return cmp.Or(given, set, flag.Default)
}

// Load reads the file that --config names, if any.
func (s *Settings) Load(traced *kong.Context) error {
	s.origin = s.Early(traced, "config")
	if s.origin == "" {
		return nil
	}
	text, err := os.ReadFile(s.origin)
	if err != nil {
		return fmt.Errorf("--config: %w", err)
	}
	var nodes map[string]yaml.Node
	if err := yaml.Unmarshal(text, &nodes); err != nil {
		return fmt.Errorf("%s: %w", s.origin, err)
	}
	s.values = map[string]any{}
	for key, node := range nodes {
		var one string
		var several []string
		switch flag := strings.ReplaceAll(key, "_", "-"); {
		case node.Tag == "!!null":
			s.values[flag] = nil
		case node.Decode(&one) == nil:
			s.values[flag] = one
		case node.Decode(&several) == nil:
			s.values[flag] = several
		default:
			return fmt.Errorf("%s:%d: %s needs a value or a list of values", s.origin, node.Line, key)
		}
	}
	return s.Validate(traced.Model)
}

// Validate implements kong.Resolver. A key may be the flag of any command, so
// that they can share a file.
func (s *Settings) Validate(model *kong.Application) error {
	unknown := maps.Clone(s.values)
	for _, node := range append([]*kong.Node{model.Node}, model.Children...) {
		for _, flag := range node.Flags {
			if flag.Name != "config" {
				delete(unknown, flag.Name)
			}
		}
	}
	if len(unknown) > 0 {
		return fmt.Errorf("%s: unknown key %q", s.origin, slices.Min(slices.Collect(maps.Keys(unknown))))
	}
	return nil
}

// Resolve implements kong.Resolver.
func (s *Settings) Resolve(_ *kong.Context, _ *kong.Path, flag *kong.Flag) (any, error) {
	value := s.lookup(flag.Name)
	list, isList := value.([]string)
	switch {
	case !isList:
		return value, nil
	case !flag.IsSlice():
		return nil, fmt.Errorf("%s gives a list, and it takes one value", s.origin)
	}
	items := make([]any, len(list))
	for i, item := range list {
		items[i] = item
	}
	return items, nil
}
