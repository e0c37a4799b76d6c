"""External simulators: writing their inputs, running them, and reading their outputs."""
