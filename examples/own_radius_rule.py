"""The textbook's rule for the radius of a trust region, in place of askopt's own."""

import attrs

import askopt
from askopt.benchmarks import welded_beam


@attrs.frozen
class DoubleOrHalve:
    def resized(self, report: askopt.StepReport) -> float:
        if report.ratio > 0.75 and report.length > 0.9 * report.radius:
            return 2 * report.radius
        if report.ratio < 0.25 and not report.blind:
            return report.radius / 2
        return report.radius


if __name__ == "__main__":
    beam = welded_beam()
    algorithm = askopt.Auto(local=askopt.TrustRegion(radius_rule=DoubleOrHalve()))
    print(askopt.minimize(beam, beam.problem, algorithm, budget=100, seed=1))
