"""A run without an optimizer, for experiments too long to keep a history of."""

from collections.abc import Iterator

from askopt.benchmarks.benchmark import Benchmark
from askopt.core.algorithm import Algorithm
from askopt.core.arrays import Floats
from askopt.core.scaling import Scaling
from askopt.study.loop.seeding import search_generator


def objective_values(
    algorithm: Algorithm, benchmark: Benchmark, budget: int, seed: int
) -> Iterator[Floats]:
    """Yield each batch's f on an unconstrained, continuous minimisation.

    They are the values that an `Optimizer` with this seed would record, bit for bit.
    """
    scaling, rng = Scaling(benchmark.problem, budget), search_generator(seed)
    space = scaling.space
    state = algorithm.start(space, rng)
    while budget > 0 and len((proposal := algorithm.ask(state, rng)).x):
        x = space.clip(proposal.x)
        f = benchmark.formula(scaling.to_user(x).T)[0]
        yield f[:budget]
        budget -= len(f)
        algorithm.tell(state, space.population(x, f[:, None]), proposal.memo, rng)
