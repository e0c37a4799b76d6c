"""`StochasticTrustRegion`: the method, the samples that it keeps, its box, and its planning."""
