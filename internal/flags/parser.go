package flags

import (
	"maps"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/formats"
)

// NewParser returns a parser that takes the flags which its arguments lack from
// some settings.
func NewParser(grammar any, from *Settings, options ...kong.Option) *kong.Kong {
	return kong.Must(grammar, append(options,
		kong.Name("cliqueflow"),
		kong.Resolvers(from),
		kong.WithHyphenPrefixedParameters(true),
		kong.Vars{"algorithms": algorithmNames(), "input_formats": inputFormatNames()},
	)...)
}

func algorithmNames() string {
	var names []string
	for _, algorithm := range engine.Algorithms() {
		names = append(names, string(algorithm))
	}
	return strings.Join(names, ", ")
}

func inputFormatNames() string {
	aliases := formats.InputFormats()
	var names []string
	for _, name := range slices.Sorted(maps.Keys(aliases)) {
		names = append(names, name)
		names = append(names, aliases[name]...)
	}
	return strings.Join(names, ", ")
}
