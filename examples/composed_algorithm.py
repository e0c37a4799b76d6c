"""Compose an algorithm that no paper has, from the catalogue.

It is a memetic algorithm with tournaments, UNDX, Gaussian mutation and stochastic ranking, started
from a Sobol sample, and restarted with a larger population whenever it stagnates.
"""

import askopt
from askopt import operators as ops
from askopt.benchmarks import spring

algorithm = askopt.Restart(
    askopt.Memetic(
        population=32,
        sampler=ops.Sobol(),
        ranking=ops.StochasticRanking(pf=0.3),
        selection=ops.TournamentSelection(size=2),
        crossover=ops.UnimodalNormalCrossover(),
        mutation=ops.GaussianMutation(rate=0.05, sigma=0.02),
        effort=ops.ThreeCategories(best_depth=10, probability=0),
    ),
    growth=2,
)

simulate = spring()
print(askopt.minimize(simulate, simulate.problem, algorithm, budget=8000, seed=1))
print(f"The best known weight is {simulate.optimum}.")
