import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist
from scipy.stats import ks_2samp

from taur_gym.tasks.multicell.hexagonal import MAX_CELLS, drop_users, path_snr, sites


@pytest.mark.parametrize(("cells", "borders"), [(2, 1), (3, 3), (4, 5), (7, 12), (19, 42)])
def test_cells_tile_the_plane_compactly(cells, borders):
    distances = pdist(sites(cells))
    assert distances.min() == pytest.approx(3**0.5)
    assert np.isclose(distances, 3**0.5).sum() == borders


def test_users_are_nearest_to_their_own_base_station_but_not_too_near():
    positions = drop_users(np.random.default_rng(0), MAX_CELLS, 200)
    distances = cdist(positions.reshape(-1, 2), sites(MAX_CELLS))
    assert (distances.argmin(axis=1) == np.repeat(np.arange(MAX_CELLS), 200)).all()
    assert 0.2 <= distances.min() < 0.21
    assert 0.97 < distances.min(axis=1).max() <= 1


def test_users_are_even_over_the_cell():
    rng = np.random.default_rng(1)
    ours = np.concatenate([drop_users(rng, 1, 4)[0] for _ in range(2000)])
    square = rng.uniform(-1, 1, (20_000, 2))
    distances = cdist(square, sites(7))
    even = square[(distances.argmin(axis=1) == 0) & (distances[:, 0] >= 0.2)]
    for measure in (np.hypot, np.arctan2):
        assert ks_2samp(measure(*ours.T), measure(*even.T)).pvalue > 0.01


def test_path_loss():
    positions = sites(2)[:, None] + [[0, 1], [0, 0.5]]
    snr_db = 10 * np.log10(path_snr(positions, 20, 3.76))
    assert snr_db[0, :, 0] == pytest.approx([20, 20 + 37.6 * np.log10(2)])
    assert snr_db[0, 0, 1] == pytest.approx(20)  # a corner of both cells
    assert snr_db[1, 0, 0] == pytest.approx(20 - 37.6 * np.log10(7**0.5))
