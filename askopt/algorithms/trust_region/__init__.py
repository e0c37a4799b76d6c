"""`TrustRegion`: the method, one descent of it, and the region's shape."""
