"""`TrustRegion`, in the words of Conn, Scheinberg and Vicente (2009) and of COBYQA.

Begin with `iteration`, the textbook's loop for one `descent`. Its `planner` fits the models, and
solves the subproblems within an `ellipsoid`. Two jobs stand apart from that loop: `multistart`
decides where descents begin and which to abandon, and `speculation` finds work for idle workers.
The constants are in `settings`, and docs/glossary.md has the words.
"""

from askopt.algorithms.trust_region.algorithm import TrustRegion

__all__ = ["TrustRegion"]
