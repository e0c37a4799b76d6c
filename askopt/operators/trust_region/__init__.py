"""The parts of `TrustRegion`: its models, its step, its radius and its geometry."""
