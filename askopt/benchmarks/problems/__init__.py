"""The test problems, each a `Benchmark`."""
