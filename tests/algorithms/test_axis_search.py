import askopt
from tests.support import rastrigin, reaches


def test_axis_search_solves_a_separable_rugged_function():
    reaches(rastrigin, [(-5, 5)] * 6, 0.01, 1000, askopt.AxisSearch())
