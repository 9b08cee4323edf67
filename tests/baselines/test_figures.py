"""The paper's statements about its figures, on a tenth of the frames."""

import csv
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.image import imread

from taur_baselines.figures import experiments, write_figures
from taur_baselines.figures.plots import select

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("figures")]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    announced = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(experiments, "FRAMES", experiments.FRAMES // 10)
        paths = write_figures(tmp_path_factory.mktemp("figures") / "new", announced.append)
    return paths, announced


@pytest.fixture(scope="module")
def curve(written):
    def parsed(row):
        return {k: v if k == "scheme" else float(v) for k, v in row.items() if v}

    tables = {
        path.name.split("-")[0]: [
            parsed(row) for row in csv.DictReader(path.read_text().splitlines())
        ]
        for path in written[0]
        if path.suffix == ".csv"
    }

    def column(figure, name, **where):
        values = select(tables[figure], name, **where)
        assert values
        return np.array(values)

    return column


def test_every_figure_is_announced_and_written_as_picture_and_table(written):
    paths, announced = written
    assert len(announced) == 6
    assert [p.name for p in paths] == [f"{n}.{kind}" for n in announced for kind in ("png", "csv")]
    assert sorted(paths[0].parent.iterdir()) == sorted(paths)
    assert all(imread(path).std() > 0.05 for path in paths[::2])


@pytest.mark.parametrize("users", [8, 16, 32])
def test_ts_beats_gs_in_utility(curve, users):
    ts, gs = (curve("fig1", "utility", scheme=scheme, users=users) for scheme in ("TS", "GS"))
    assert (ts > 1.3 * gs).all()


@pytest.mark.parametrize("column", ["mean_rate", "rate_std"])
def test_gs_has_the_highest_rate_and_oscillation_and_ts_approaches_it(curve, column):
    ts, gs = (
        [curve("fig2", column, scheme=scheme, concavity=a) for a in experiments.CONCAVITIES]
        for scheme in ("TS", "GS")
    )
    assert (np.array(gs) > ts).all()
    assert all((less < more).all() for less, more in pairwise([*ts, gs[-1]]))
    np.testing.assert_allclose(gs[-1], curve("fig2", column, scheme="max-rate"), rtol=0.01)


def test_gs_depends_on_the_concavity_a_little(curve):
    low, high = (curve("fig2", "mean_rate", scheme="GS", concavity=a) for a in (0.1, 10))
    assert 0.95 < (low / high).min() < 0.97


def test_the_gain_of_power_control_fades_with_snr(curve):
    gain = curve("fig3", "gain_percent", scheme="JTPC")
    assert (np.diff(gain) < 0).all()
    np.testing.assert_allclose(gain[::2], [4.9, 1.0, 0.7, 0.3], rtol=0.1)


def test_three_bits_and_a_slot_per_user_come_close_to_ts(curve):
    loss = curve("fig4", "loss_percent", scheme="QTSL")
    assert 0 < loss.min() < loss.max() < 2.5


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_32_users_on_16_slots_beat_ts_with_16_except_with_one_bit_at_0_db(curve, bits):
    ahead = curve("fig5", "utility", users=32, bits=bits) > curve(
        "fig5", "utility", scheme="TS", users=16
    )
    assert ahead.tolist() == [bits > 1] + [True] * 6


@pytest.mark.parametrize("users", [16, 32])
def test_more_than_two_bits_add_little(curve, users):
    one, two, three = (curve("fig5", "utility", users=users, bits=bits) for bits in (1, 2, 3))
    assert ((two < three) & (three < 1.035 * two) & (three - two < 0.5 * (two - one))).all()


def test_tumm_is_where_the_frontier_meets_equal_utilities(curve):
    def points(scheme):
        return [curve("fairness", user, scheme=scheme) for user in ("weak", "strong")]

    weak, strong = points("frontier")
    assert ((np.diff(weak) >= 0) & (np.diff(strong) <= 0)).all()
    fair_weak, fair_strong = points("TUMM")
    assert fair_weak == pytest.approx(fair_strong, rel=1e-6)
    assert np.interp(fair_weak, weak, strong) == pytest.approx(fair_strong, rel=2e-3)
    assert sum(points("TS")) == pytest.approx((weak + strong).max())
