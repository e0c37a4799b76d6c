"""`TrustRegion`: the method, the state of one descent, its planning, and the region's shape.

The constants here were tuned on CEC 2006 and BBOB, and each has the reason why it exists.
"""
