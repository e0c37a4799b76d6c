"""Write an algorithm: a particle swarm, as start, ask and tell over a state.

It knows nothing of ids, units, budgets, failures or late results. The optimizer supplies those.
"""

import attrs
import numpy as np

import askopt
from askopt import operators as ops
from askopt.benchmarks import welded_beam


@attrs.define
class SwarmState:
    space: askopt.Space
    position: np.ndarray
    velocity: np.ndarray
    memory: askopt.Population  # each particle's best point


@attrs.frozen
class Swarm:
    size: int = 30
    inertia: float = 0.7
    pull: float = 1.5
    bounds: ops.BoundHandling = attrs.field(
        default=ops.Midpoint(), validator=ops.plays(ops.BoundHandling)
    )

    def start(self, space, rng):
        x = rng.random((self.size, space.size))
        unknown = np.full((self.size, 1 + space.n_constraints), np.nan)  # ranks as a failure
        return SwarmState(space, x, np.zeros_like(x), space.population(x.copy(), unknown))

    def ask(self, state, rng):
        x, memory = state.position, state.memory
        if not memory.failed.all():
            own, shared = self.pull * rng.random((2, *x.shape))
            leader = memory.x[memory.best(1)]
            state.velocity = (
                self.inertia * state.velocity + own * (memory.x - x) + shared * (leader - x)
            )
            state.position = self.bounds.repair(x + state.velocity, x, None, state.space, rng)
        else:
            state.position = rng.random(x.shape)
        return askopt.Proposal(state.position, memo=np.arange(self.size))

    def tell(self, state, results, memo, rng):
        if memo is None:  # the user's own points: the best one challenges the worst memory
            results, memo = results[results.best(1)], state.memory.best(self.size)[-1:]
        unused = np.zeros(state.space.n_constraints)  # only Becerra and Coello's rule needs it
        wins = ops.DebComparison().prefers(results, state.memory[memo], worst=unused)
        state.memory[memo[wins]] = results[wins]


simulate = welded_beam()
print(askopt.minimize(simulate, simulate.problem, Swarm(), budget=9000, seed=1))
