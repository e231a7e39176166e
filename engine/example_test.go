package engine_test

import (
	"context"
	"fmt"
	"log"

	"github.com/cliqueflow/cliqueflow/engine"
)

func Example() {
	ctx := context.Background()
	// A triangle with a tail.
	graph, err := engine.NewGraph(ctx, 4, []engine.Edge{{U: 0, V: 1}, {U: 1, V: 2}, {U: 2, V: 0}, {U: 2, V: 3}})
	if err != nil {
		log.Fatal(err)
	}
	plan, err := engine.NewPlan(ctx, graph, engine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := plan.List(ctx, func(_ int, clique []uint32) error {
		fmt.Println(clique)
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Cliques(), "cliques")
	// Unordered output:
	// [0 1 2]
	// [2 3]
	// 2 cliques
}
