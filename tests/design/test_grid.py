"""The rounds of a study, and its eye for a point that is out of line."""

import itertools

import numpy as np
import pytest

from robust_lt.design.grid import Grid, Standing

NAMES = np.full(2, np.nan)


def standings(costs):
    return {at: Standing(one is None, one or np.inf, 0.2) for at, one in enumerate(costs)}


def doubted(x, costs):
    return Grid([np.array(x, float)]).second_tries(
        standings(costs), {at: [] for at in range(len(x))}
    )


@pytest.mark.parametrize("seed", range(10))
def test_every_point_has_one_round_and_all_but_the_corners_have_a_near_start(seed):
    rng = np.random.default_rng(seed)
    axes = [rng.permutation(rng.integers(2, 10)) + 0.0 for _ in range(1 + seed % 3)]
    grid, values, solved = Grid(axes), list(itertools.product(*axes)), {}
    first, *later = rounds = grid.rounds()
    assert sorted(itertools.chain(*rounds)) == list(range(len(values))) and len(rounds) <= 5
    assert {values[one] for one in first} == {min(values), max(values)}
    for before, points in zip(rounds, later, strict=False):
        solved |= dict.fromkeys(before, Standing(False, 1.0))
        for point in points:
            apart = {one: np.linalg.norm(np.subtract(values[one], values[point])) for one in solved}
            assert apart[grid.nearest(point, solved)] == pytest.approx(min(apart.values()))


def test_no_point_starts_from_one_that_has_failed_or_has_another_name():
    grid = Grid([NAMES, np.arange(3.0)])
    assert grid.rounds() == [[0, 2, 3, 5], [1, 4]]
    solved = {0: Standing(True), 2: Standing(False, 1.0), 3: Standing(True), 5: Standing(True)}
    assert (grid.nearest(1, solved), grid.nearest(4, solved)) == (2, None)


@pytest.mark.parametrize("curve", [np.sqrt, np.square, np.exp, lambda x: 1 / x, lambda x: -(x**2)])
def test_a_cost_that_only_curves_is_in_line(curve):
    x = np.array([1, 1.2, 1.5, 1.6, 2, 2.2, 2.4])
    assert doubted(x, (100 + 20 * curve(x)).tolist()) == {}


@pytest.mark.parametrize("point", range(6))
def test_a_dear_point_is_solved_again_from_its_cheaper_side(point):
    costs = [100 + 2 * at + 0.1 * at**2 + 3 * (at == point) for at in range(6)]
    assert doubted(range(6), costs)[point] == (point - 1 if point else 1)


def test_a_cheaper_basin_spreads_from_where_it_was_found():
    assert doubted(range(6), [100, 101, 102, 103, 94, 95])[3] == 4


def test_a_failed_point_gets_one_more_try_and_that_is_unlike_its_first():
    grid, solved = Grid([np.arange(3.0)]), standings([100, None, None])
    assert grid.second_tries(solved, {0: [None], 1: [0], 2: [None]}) == {1: None}
    assert grid.second_tries(solved, {0: [None], 1: [None], 2: [None]}) == {1: 0}
    assert grid.second_tries(solved, {0: [None], 1: [0, None], 2: [None]}) == {}


def test_an_edge_that_only_curves_costs_one_more_try_and_that_is_from_across_the_curve():
    rows = np.add.outer([855.0, 787, 760, 748, 739], [0, 20, 40])
    grid, solved = Grid([np.arange(5.0), np.arange(3.0)]), standings(rows.ravel())
    assert grid.second_tries(solved, {at: [14] for at in solved}) == {0: 3, 1: 4, 2: 5}
    assert grid.second_tries(solved, {at: [14, at + 3] for at in solved}) == {}
