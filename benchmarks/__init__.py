"""Side-by-side measurements. docs/benchmarks.md says how to run each, and holds the figures."""
