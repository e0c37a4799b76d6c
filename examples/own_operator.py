"""Write an operator: any object with its role's one method."""

import attrs

import askopt
from askopt.benchmarks import welded_beam


@attrs.frozen
class CurrentToElite:
    """A DE strategy: move each member towards a random one of the best few."""

    elite: int = 5
    scale: float = 0.6

    def donors(self, x, order, rng):
        leaders = x[rng.choice(order[: self.elite], len(x))]
        difference = rng.permutation(x) - rng.permutation(x)
        return x + self.scale * (leaders - x + difference)


simulate = welded_beam()
algorithm = askopt.SRDE(population=40, strategy=CurrentToElite())
print(askopt.minimize(simulate, simulate.problem, algorithm, budget=6000, seed=1))
