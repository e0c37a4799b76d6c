"""A portfolio of your own: local models first, and soon an evolution strategy beside them."""

import askopt
from askopt import operators as ops
from askopt.benchmarks import welded_beam

portfolio = askopt.Portfolio(
    [askopt.TrustRegion(), askopt.SRES(parents=6, offspring=40)],
    # Times are in units of n + 5 evaluations, for n variables.
    sharing=ops.ByGain([askopt.Share(patience=20), askopt.Share(weight=2, opens=5)]),
    polish=True,
)

if __name__ == "__main__":
    beam = welded_beam()
    print(askopt.minimize(beam, beam.problem, portfolio, budget=300, seed=1))
