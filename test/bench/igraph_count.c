/* Prints the number of maximal cliques of an edge list with vertices from 0,
 * and the seconds that igraph took to count them. Reading is not timed. */
#include <igraph.h>
#include <stdio.h>
#include <time.h>

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + t.tv_nsec / 1e9;
}

int main(int argc, char **argv) {
    FILE *file = argc == 2 ? fopen(argv[1], "r") : NULL;
    if (file == NULL) {
        fputs("usage: igraph-count EDGES\n", stderr);
        return 1;
    }
    /* igraph aborts on any error. */
    igraph_t graph;
    igraph_integer_t cliques;
    igraph_read_graph_edgelist(&graph, file, 0, IGRAPH_UNDIRECTED);
    double began = now();
    igraph_maximal_cliques_count(&graph, &cliques, 0, 0);
    printf("%lld %f\n", (long long)cliques, now() - began);
    return 0;
}
