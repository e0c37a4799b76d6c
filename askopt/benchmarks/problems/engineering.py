"""Classic engineering designs, in inches and pounds as they were published.

They are the versions that the literature has compared since C. A. Coello Coello, "Use of a
self-adaptive penalty approach for engineering optimization problems", 2000.
"""

import numpy as np

from askopt.benchmarks.problems.benchmark import Benchmark, Outputs
from askopt.core import Floats, Integer, Problem


def welded_beam() -> Benchmark:
    """Give the cheapest welded cantilever that carries 6,000 lb at 14 inches."""
    problem = Problem(
        {"weld_size": (0.1, 2), "weld_length": (0.1, 10), "height": (0.1, 10), "width": (0.1, 2)},
        ineq=["shear", "bending", "weld_fits", "material", "least_weld", "sag", "buckling"],
    )
    solution = (0.20572963978608, 3.47048866562800, 9.03662391035763, 0.20572963978608)
    return Benchmark("welded-beam", problem, 1.7248523086, solution, _welded_beam)


def pressure_vessel() -> Benchmark:
    """Give the cheapest air tank with domed ends. Plates come in sixteenths of an inch."""
    problem = Problem(
        {"shell": Integer(1, 99), "head": Integer(1, 99), "radius": (10, 200), "length": (10, 200)},
        ineq=["shell_stress", "head_stress", "volume", "longest"],
    )
    solution = (13.0, 7.0, 42.0984455958549, 176.6365958424394)
    return Benchmark("pressure-vessel", problem, 6059.7143350484, solution, _pressure_vessel)


def spring() -> Benchmark:
    """Give the lightest coil spring within limits on travel, stress, surge and size."""
    problem = Problem(
        {"wire": (0.05, 2), "coil": (0.25, 1.3), "turns": (2, 15)},
        ineq=["deflection", "shear", "surge", "diameter"],
    )
    solution = (0.05168906108, 0.35671773979, 11.28896575161)
    return Benchmark("spring", problem, 0.0126652328, solution, _spring)


def _welded_beam(x: Floats) -> Outputs:
    weld, length, height, width = x
    load, span, young, shear_modulus = 6000, 14, 30e6, 12e6

    half_depth = (weld + height) / 2
    radius = np.hypot(length / 2, half_depth)
    polar_moment = 2 * np.sqrt(2) * weld * length * (length**2 / 12 + half_depth**2)
    direct = load / (np.sqrt(2) * weld * length)
    twist = load * (span + length / 2) * radius / polar_moment
    shear = np.sqrt(direct**2 + direct * twist * length / radius + twist**2)
    bending = 6 * load * span / (width * height**2)
    sag = 4 * load * span**3 / (young * height**3 * width)
    buckling_load = 4.013 * young * height * width**3 / 6 / span**2
    buckling_load *= 1 - height / (2 * span) * np.sqrt(young / (4 * shear_modulus))

    bar_cost = 0.04811 * height * width * (span + length)
    g = [
        shear - 13600,
        bending - 30000,
        weld - width,
        0.10471 * weld**2 + bar_cost - 5,
        0.125 - weld,
        sag - 0.25,
        load - buckling_load,
    ]
    return 1.10471 * weld**2 * length + bar_cost, g, []


def _pressure_vessel(x: Floats) -> Outputs:
    shell, head, radius, length = x[0] / 16, x[1] / 16, x[2], x[3]
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    volume = np.pi * radius**2 * length + 4 / 3 * np.pi * radius**3
    g = [0.0193 * radius - shell, 0.00954 * radius - head, 1296000 - volume, length - 240]
    return cost, g, []


def _spring(x: Floats) -> Outputs:
    wire, coil, turns = x
    g = [
        1 - coil**3 * turns / (71785 * wire**4),
        (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
        + 1 / (5108 * wire**2)
        - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (coil + wire) / 1.5 - 1,
    ]
    return (turns + 2) * coil * wire**2, g, []
