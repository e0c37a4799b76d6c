import attrs
import numpy as np
import pytest

from askopt import ASRES, DE, SRDE, SRES, InputError, Optimizer
from askopt import operators as ops
from askopt.benchmarks import spring
from tests.support import ALGORITHMS


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: SRES(parents=50, offspring=20),
            r"SRES.parents \(μ\) must be at most .*20.*got 50",
        ),
        (lambda: ASRES(offspring=10**6), "ASRES.offspring must be an int from 2 to 10,000"),
        (lambda: SRES(parents="6"), "SRES.parents must be an int .*got '6'"),
        (lambda: DE(population=3), "DE.population must be an int from 6"),
        (
            lambda: SRES(ranking=ops.Reflect()),
            r"SRES.ranking .*Ranking role.*Reflect\(\).*BoundHandling",
        ),
        (lambda: SRDE(ranking=ops.StochasticRanking), r"StochasticRanking\(\)"),
        (lambda: SRDE(strategy="best/1"), r"got 'best/1'.*default is RankedRand1\("),
        (lambda: ops.StochasticRanking(pf=45), "pf must be a finite number from 0 to 1, got 45"),
        (lambda: ops.StochasticRanking(pf="0.4"), "got '0.4'"),
        (lambda: ops.Rand1(scale=np.nan), "Rand1.scale .*got nan"),
        (lambda: ops.Rand1(scale=0), "but not 0"),
        (lambda: ops.NearestNeighbour(kappa=1.5), "kappa must be an int"),
    ],
)
def test_bad_settings_are_explained(make, message):
    with pytest.raises(InputError, match=message):
        make()


def run(algorithm):
    benchmark = spring()
    optimizer = Optimizer(benchmark.problem, algorithm, budget=240, seed=1)
    while batch := optimizer.ask():
        f, ineq, _ = benchmark(batch.x)
        optimizer.tell(batch, f, ineq=ineq)
    return optimizer.history.x


@pytest.mark.parametrize(
    ("name", "field", "operator"),
    [
        ("SRES", "sampler", ops.Sobol()),
        ("SRES", "violation", ops.NormalisedViolation()),
        ("SRES", "ranking", ops.FeasibleFirst()),
        ("SRES", "variation", ops.DifferentialVariation(0.5)),
        ("SRES", "adaptation", ops.LognormalAdaptation(smoothing=0.2)),
        ("SRES", "bounds", ops.Clip()),
        ("ASRES", "surrogate", ops.NearestNeighbour(kappa=3)),
        ("ASRES", "screening", ops.ApproximateRanking(share=0.05)),
        ("DE", "strategy", ops.CurrentToBest1()),
        ("DE", "crossover", ops.ExponentialCrossover()),
        ("DE", "comparison", ops.LampinenComparison()),
        ("DE", "bounds", ops.Redraw()),
        ("SRDE", "ranking", ops.StochasticRanking(pf=0.1)),
    ],
)
def test_an_operator_swapped_by_keyword_takes_effect(name, field, operator):
    plain = ALGORITHMS[name]
    assert (run(attrs.evolve(plain, **{field: operator})) != run(plain)).any()
