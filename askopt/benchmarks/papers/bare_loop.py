"""A run without an optimizer, for experiments too long to keep a history of."""

from collections.abc import Iterator

import numpy as np

from askopt.algorithms.shared.learning import with_learning
from askopt.benchmarks.problems.benchmark import Benchmark
from askopt.core import Algorithm, Floats, Scaling
from askopt.study.loop.seeding import search_generator


def objective_values(
    algorithm: Algorithm, benchmark: Benchmark, budget: int, seed: int
) -> Iterator[Floats]:
    """Yield each batch's f on an unconstrained, continuous minimisation.

    They are the values that an `Optimizer` with this seed would record, bit for bit.
    """
    scaling, rng = Scaling(benchmark.problem, budget), search_generator(seed)
    space, algorithm = scaling.space, with_learning(algorithm)
    origin, corner = scaling.to_user(np.repeat([[0.0], [1.0]], space.size, axis=1))[:, None]
    state, width = algorithm.start(space, rng), corner - origin
    while budget > 0 and len(x := (proposal := algorithm.ask(state, rng)).x):
        f = benchmark.formula((origin + x * width).T)[0]
        yield f[:budget]
        budget -= len(f)
        algorithm.tell(state, space.population(x, f[:, None]), proposal.memo, rng)
