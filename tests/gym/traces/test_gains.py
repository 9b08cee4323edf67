"""Channel gains, amplitudes and spectral efficiencies, and gains between all links."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from taur_gym.support.errors import InputError
from taur_gym.traces import Trace, read_trace
from taur_gym.traces.describe import describe
from tests.gym.traces.helpers import assert_db, columns, lte, means, noted, saved, text

RNG = np.random.default_rng(0)
H = (RNG.normal(size=(40, 3)) + 1j * RNG.normal(size=(40, 3))) * [1, 2, 4]
SNR = abs(H) ** 2
LINKS = RNG.exponential(1, (20, 3, 2, 3))
SQUARE = LINKS[:, :, 0]


@pytest.mark.parametrize(
    ("loss_db", "options"), [(55, {"time_column": "none"}), (101, {}), (160, {"frame_seconds": 1})]
)
@pytest.mark.parametrize(
    ("save", "unit"),
    [
        (lambda gains: saved(np.save, gains), None),
        (lambda gains: saved(savemat, {"x": gains}), "linear"),
        (lambda gains: text(*gains), "linear"),
        (lambda gains: text(*10 * np.log10(gains)), "db"),
        (lambda gains: saved(np.save, 10 * np.log10(gains)), None),
    ],
    ids=range(5),
)
def test_gains_need_the_power_over_noise(read, refusal, save, unit, options, loss_db):
    content = save(SNR / 10 ** (loss_db / 10))
    assert "--power-over-noise-db" in refusal(content, unit=unit, **options)
    trace = read(content, unit=unit, power_over_noise_db=loss_db, **options)
    np.testing.assert_allclose(trace.snr, SNR)
    assert trace.notes[-1] == f"The values were raised by a power over noise of {loss_db} dB."


def test_a_known_format_is_checked_too_and_the_answer_is_noted(advised):
    trace = advised(lte((0, 1, 1, 1e-9), (1, 1, 1, 1e-8)), "If they are the SINR")
    assert_db(trace, [-90, -80])
    assert noted(trace, "like channel gains")


def test_powers_become_snr_by_the_noise(read, refusal):
    content = columns("time,rsrp", range(3), [-90, -80, -95])
    assert "noise in dBm without its sign" in refusal(content, column="rsrp", unit="db")
    assert_db(read(content, column="rsrp", power_over_noise_db=100), [10, 20, 5])


def test_one_near_user_does_not_hide_gains(refusal):
    assert "like channel gains" in refusal(saved(np.save, SNR * [1e-2, 1e-7, 1e-9]), unit="linear")


def test_path_losses_are_no_snr(read, refusal):
    assert "negate them" in refusal(columns("pathloss_db", [90, 100]), column="pathloss_db")
    assert_db(read(columns("gain_db", [-90, -100]), power_over_noise_db=100), [10, 0])


def test_small_gains_are_not_read_as_0_db(read, refusal):
    content = saved(np.save, SNR * 1e-9)
    assert "say --unit linear" in refusal(content, unit="db")
    np.testing.assert_allclose(read(content, unit="linear", power_over_noise_db=90).snr, SNR)


@pytest.mark.parametrize(
    ("name", "decibels", "words"),
    [("x", -30, "For gains"), ("gain", 0, "For channel gains"), ("y", 110, "negate them")],
)
def test_weaker_signs_of_gains_are_noted(read, name, decibels, words):
    values = decibels + np.array([-1.0, 2, 0])
    assert noted(read(saved(np.savez, **{name: values}), unit="db"), words)
    gains = -values if name == "y" else values
    trace = read(saved(np.savez, **{name: gains}), unit="db", power_over_noise_db=-gains[2])
    assert_db(trace, gains - gains[2])
    assert len(trace.notes) == 1


@pytest.mark.parametrize(
    ("content", "unit"),
    [
        (saved(np.save, H), None),
        (saved(np.save, H.astype(np.complex64)), "linear"),
        (saved(savemat, {"H": H}), None),
        (saved(np.savetxt, H), None),
        (pd.DataFrame(H, columns=list("abc")).to_csv(index=False), None),
        (text(*([f"{h.real}{h.imag:+}i" for h in row] for row in H)), None),
        (saved(np.save, -abs(H)), "amplitude"),
    ],
    ids=range(7),
)
def test_amplitudes_are_squared(read, refusal, content, unit):
    assert "|h|²" in refusal(content, unit=unit)
    trace = read(content, unit=unit, power_over_noise_db=10)
    np.testing.assert_allclose(trace.snr, 10 * SNR, rtol=1e-5)


def test_complex_gains_on_sub_bands():
    gains = H.reshape(10, 4, 3)
    np.testing.assert_allclose(read_trace(gains, power_over_noise_db=0).snr, abs(gains) ** 2)


@pytest.mark.parametrize(
    "content",
    [saved(np.save, [1.0, 0, 3.5]), columns("snr_db,efficiency", [5, 6, 7], [1, 0, 3.5])],
    ids=range(2),
)
def test_spectral_efficiency_is_a_capacity(read, content):
    trace = read(content, unit="efficiency")
    np.testing.assert_allclose(np.log2(1 + trace.snr[:, 0]), [1, 0, 3.5])
    assert trace.includes_gap
    assert "(bit/s/Hz)" in describe(trace)


def test_the_unit_of_efficiency_is_offered_or_named(read, refusal):
    assert "--unit efficiency for bit/s/Hz" in refusal(saved(np.save, [1.0, 2.5, 3.5]))
    assert_db(read(saved(np.savez, spectral_efficiency=[1.0, 1.0])), [0, 0])


@pytest.mark.parametrize("options", [{}, {"users_in": "columns"}, {"time_column": "none"}])
def test_a_square_array_is_never_taken_for_sub_bands_unasked(refusal, options):
    assert "--transmitter-axis" in refusal(saved(np.save, SQUARE), unit="linear", **options)
    assert "frames on axis 0" in refusal(saved(savemat, {"h": SQUARE.T}), **options)
    with pytest.raises(InputError, match="--subbands-in columns"):
        read_trace(SQUARE, unit="linear", **options)


def test_a_square_array_is_what_the_caller_says(advised):
    content = saved(np.save, SQUARE)
    np.testing.assert_array_equal(advised(content, r"subbands\]", unit="linear").snr, SQUARE)
    trace = advised(content, "which axis transmits", unit="linear")
    np.testing.assert_array_equal(trace.links, SQUARE[:, :, None])
    np.testing.assert_array_equal(trace.snr, np.diagonal(SQUARE, axis1=1, axis2=2))


@pytest.mark.parametrize(
    ("array", "axis", "links"),
    [
        (LINKS, 3, LINKS),
        (LINKS, -1, LINKS),
        (LINKS.swapaxes(1, 3), 1, LINKS),
        (SQUARE.swapaxes(1, 2), 1, SQUARE[:, :, None]),
        (LINKS[:1], 3, LINKS[:1]),
        (LINKS[:, :, :1], 3, LINKS[:, :, :1]),
        (LINKS * (LINKS > 1), 3, LINKS * (LINKS > 1)),
        (np.tile(LINKS, (1, 4, 1, 4)), 3, np.tile(LINKS, (1, 4, 1, 4))),
    ],
    ids=range(8),
)
def test_gains_between_all_links(read, refusal, array, axis, links):
    content = saved(savemat, {"h": 1e-5j * np.sqrt(array)})
    assert "--transmitter-axis" in refusal(content, power_over_noise_db=100)
    assert "--power-over-noise-db" in refusal(content, transmitter_axis=axis)
    trace = read(content, transmitter_axis=axis, power_over_noise_db=100)
    np.testing.assert_allclose(trace.links, links)
    assert trace.subbands is None


def test_a_trace_of_links_is_described_by_each_users_own_link():
    trace = pickle.loads(pickle.dumps(read_trace(LINKS, unit="linear", transmitter_axis=3)))
    assert trace.users == ("0.0", "0.1", "1.0", "1.1", "2.0", "2.1")
    assert means(trace)["2.1"] == round(10 * np.log10(LINKS[:, 2, 1, 2]).mean(), 2)
    assert "3 cells, 6 users, 20 frames" in describe(trace)
    assert not trace.links.flags.writeable
    with pytest.raises(InputError, match="must fit"):
        Trace(2 * trace.snr, trace.users, links=LINKS)


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (LINKS, {"transmitter_axis": 2}, "second or last"),
        (LINKS, {"transmitter_axis": 0}, "Axis 0 is the frames"),
        (LINKS[:, 0], {}, "second or last"),
        (SNR, {}, "second or last"),
        (np.where(LINKS > 3, np.nan, LINKS), {}, "Write 0"),
        (SQUARE, {"subbands_in": "columns"}, "Leave out subbands_in"),
        (SQUARE, {"column": "sb0"}, "Only a whole array"),
        (pd.DataFrame(SNR), {}, "Only a whole array"),
    ],
    ids=range(8),
)
def test_what_cannot_be_links(source, options, cause):
    with pytest.raises(InputError, match=cause):
        read_trace(source, **{"unit": "linear", "transmitter_axis": -1} | options)


def test_files_of_links_are_not_joined_as_users(write):
    paths = [write(saved(np.save, LINKS), name) for name in "ab"]
    with pytest.raises(InputError, match="Join them along the frames"):
        read_trace(paths, unit="linear", transmitter_axis=3)
