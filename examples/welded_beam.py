"""Find the cheapest welded beam that carries its load, through the ask/tell loop.

The beam has four dimensions and seven constraints on stress, sag, buckling and shape.
"""

import askopt
from askopt.benchmarks import welded_beam

simulate = welded_beam()  # stands in for your simulator
optimizer = askopt.Optimizer(simulate.problem, budget=100, seed=1)

while not optimizer.done:
    for candidate in optimizer.ask():
        cost, limits, _ = simulate(candidate.x)
        optimizer.tell(candidate, cost, ineq=limits)

print(optimizer.result)
print(f"The best known cost is {simulate.optimum}.")
