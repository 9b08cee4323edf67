import numpy as np
import pytest

from taur_baselines.numerics.roots import find_root, rate_at_slope
from taur_gym.support.errors import SolverError
from taur_gym.utility import MAX_RATE
from tests.baselines.solvers.awkward import Lines, Own, Power, built_in

ROOTS = np.random.default_rng(0).uniform(0.01, 9.9, (20, 5))


@pytest.mark.parametrize(
    ("shape", "most_calls"),
    [
        (lambda d: d, 6),
        (lambda d: np.expm1(d), 16),
        (lambda d: d**9, 110),
        (lambda d: np.where(d > 0, 1.0, -1e-9), 56),
        (lambda d: np.where(d > 0, np.inf, -np.inf), 56),
    ],
    ids=["straight", "curved", "flat", "jump", "infinite"],
)
def test_brackets_every_root_without_leaving_the_interval(shape, most_calls):
    points = []

    def falling(x):
        points.append(x)
        return shape(ROOTS - x)

    low, high = find_root(falling, np.zeros_like(ROOTS), 10.0)
    assert ((low <= ROOTS) & (high >= ROOTS) & (high - low <= 1.2e-12)).all()
    assert 0 <= np.min(points) <= np.max(points) <= 10
    assert len(points) <= most_calls


def test_without_a_change_of_sign_it_closes_on_the_nearer_end():
    bracket = find_root(lambda x: np.array([-1.0, 0.0, 1.0, 2.0]) - x, np.zeros(4), 1.0)
    assert bracket.low.tolist() == bracket.high.tolist() == [0, 0, 1, 1]


def test_a_small_residual_ends_the_search():
    bracket = find_root(lambda x: 0.51 - x, 0.0, 1.0, residual=0.02)
    assert bracket.low == bracket.high == 0.5


@pytest.mark.parametrize("at", [0.0, 0.5, 1.0])
def test_nan_is_an_error(at):
    with pytest.raises(SolverError, match="NaN"):
        find_root(lambda x: np.where(x == at, np.nan, 0.3 - x), np.zeros(2), 1.0)


@pytest.mark.parametrize("name", built_in(3))
def test_closed_forms_and_search_find_the_same_rate(name):
    utility = built_in(3)[name]
    rates = np.geomspace(1e-3, 0.5, 12).reshape(4, 3)
    for candidate in (utility, Own(utility)):
        found = rate_at_slope(candidate, utility.derivative(rates))
        np.testing.assert_allclose(found, rates, rtol=1e-8)
        assert rate_at_slope(candidate, np.full(3, np.inf)).tolist() == [0, 0, 0]
    assert rate_at_slope(utility, np.zeros(3)).tolist() == [MAX_RATE] * 3


def test_rate_at_slope_finds_kinks_and_copes_with_an_infinite_slope():
    slopes = np.array([4.0, 2.0, 0.5])
    np.testing.assert_allclose(rate_at_slope(Lines((3, 0), (1, 0.2)), slopes, 7), [0, 0.1, 7])
    np.testing.assert_allclose(rate_at_slope(Power(0.5), slopes), 0.25 / slopes**2)
