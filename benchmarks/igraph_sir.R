# igraph's side of the Markov SIR benchmarks. Only its R interface has `sir`.
#
# Usage: Rscript igraph_sir.R EDGES NODES RUNS CALLS BATCHES. A batch is CALLS calls of RUNS runs.
# It prints the seconds per large outbreak, and the mean percentage that those infect, counted
# as `per_large_outbreak` in workloads.py counts them.

suppressPackageStartupMessages(library(igraph))

given <- as.list(commandArgs(trailingOnly = TRUE))
names(given) <- c("path", "nodes", "runs", "calls", "batches")
nodes <- as.integer(given$nodes)

# The file holds the two ends of each edge as 4-byte integers, counted from 0.
ends <- readBin(given$path, "integer", n = file.size(given$path) / 4, size = 4)
graph <- make_graph(ends + 1, n = nodes, directed = FALSE)

one_call <- function(call) sir(graph, beta = 0.05, gamma = 0.1, no.sim = as.integer(given$runs))

set.seed(1)
seconds <- c()
sizes <- c()
for (batch in seq_len(as.integer(given$batches))) {
  invisible(gc())  # so that clearing up after the graph or the last batch is not timed
  start <- Sys.time()
  results <- lapply(seq_len(as.integer(given$calls)), one_call)
  elapsed <- as.numeric(Sys.time() - start, units = "secs")

  infected <- sapply(unlist(results, recursive = FALSE), function(run) max(run$NR))
  large <- infected[infected > 0.1 * nodes]
  if (length(large) == 0) stop("no run of a batch passed 10%, so there is nothing to time")
  seconds <- c(seconds, elapsed / length(large))
  sizes <- c(sizes, large)
}
cat(sprintf("[%.9g, %.9g]\n", median(seconds), 100 * mean(sizes) / nodes))
