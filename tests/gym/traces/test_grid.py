"""The rule that puts reports on a grid, for one file and for several."""

import numpy as np
import pytest

from taur_gym.support.errors import InputError
from taur_gym.traces import read_trace
from tests.gym.traces.helpers import ABSENT, advice_in, assert_db, lte, noted, text


def reports(**users):
    """A long table from each user's {time: dB}."""
    rows = [(time, user, db) for user, own in users.items() for time, db in own.items()]
    return text(["time", "user", "sinr_db"], *rows)


def log(start, *values, column="sinr_db"):
    return text(["time", column], *enumerate(values, start))


def test_late_joiners_leavers_gaps_and_lost_coverage(read):
    trace = read(
        reports(a=dict(enumerate([1, 2, "-inf", 4, 5, 6])), b={1: 7, 2: 8, 4: 9}, c={0: 3, 1: 3})
    )
    assert_db(trace, [1, 2, ABSENT, 4, 5, 6], [ABSENT, 7, 8, 8, 9, ABSENT], [3, 3, *[ABSENT] * 4])
    counts = [
        (u["reports"], u["held_frames"], u["absent_frames"]) for u in trace.summary()["users"]
    ]
    assert counts == [(5, 0, 1), (3, 1, 2), (2, 0, 4)]
    assert noted(trace, "held in 1 of 18")
    assert noted(trace, "at SNR 0, in 7 of 18")


def test_repeats_are_averaged_in_power(read):
    trace = read("time,snr_linear\n0,1\n1,2\n1,6\n1.2,10\n2,3\n3,4\n4,5\n")
    np.testing.assert_allclose(trace.snr[:, 0], [1, 6, 3, 4, 5])
    assert noted(trace, "in the same frame: 2")


def test_a_report_is_held_for_ten_intervals(read):
    trace = read(reports(a={0: 1, 1: 2, 2: 3, 15: 4}))
    assert_db(trace, [1, 2, *[3] * 11, ABSENT, ABSENT, 4])


def test_a_report_is_held_for_a_second_if_that_is_longer(read):
    trace = read(reports(a={0: 1, 0.01: 2, 0.02: 3, 2: 4}))
    assert_db(trace, [1, 2, *[3] * 101, *[ABSENT] * 97, 4])


def test_a_slow_user_is_held_by_its_own_interval(read):
    trace = read(reports(fast=dict.fromkeys(range(60), 0), slow={0: 1, 20: 2, 40: 3}))
    assert_db(trace, [0] * 60, np.repeat([1, 2, 3], 20))


def test_rounded_and_jittered_stamps_keep_one_report_per_frame(read):
    values = np.arange(300) % 7
    rounded = np.round(np.arange(300) / 30, 3)
    jittered = np.arange(300) + np.random.default_rng(0).uniform(-0.1, 0.1, 300)
    for times in (rounded, jittered, 1.7e9 + np.arange(300) / 1000):
        assert_db(read(reports(a=dict(zip(times, values, strict=True)))), values)


@pytest.mark.parametrize("order", [np.arange(40)[::-1], np.random.default_rng(0).permutation(40)])
def test_the_order_of_rows_does_not_matter(read, order):
    assert_db(read(reports(a={time: time for time in order})), range(40))


def test_appended_runs_are_not_mixed(refusal):
    run = lte(*((ms, 1, 1, 5) for ms in range(9)))
    assert "starts over in data row 10" in refusal(run + run)


@pytest.mark.parametrize("offsets", [[0, 0.0005], [0, 0.03], [0, 0.001, 0.002], np.arange(9) / 200])
@pytest.mark.parametrize("writer", ["table", "ns-3"])
def test_a_burst_of_reports_is_one_frame(read, offsets, writer):
    rows = [
        (0.64 * i + late, user, 10 * (i % 3))
        for i in range(12)
        for late in offsets
        for user in (1, 2)
    ]
    content = text(["time", "user", "sinr_db"], *rows)
    if writer == "ns-3":
        content = lte(*((1000 * time, 1, user, 10 ** (db / 10)) for time, user, db in rows))
    trace = read(content)
    assert_db(trace, *[[0, 10, 20] * 4] * 2)
    assert trace.frame_seconds == pytest.approx(0.64)
    parted = read(content, frame_seconds=advice_in(trace, "--frame-seconds"))
    assert not any(user["merged"] for user in parted.summary()["users"])


def test_bursts_of_only_some_users_are_noted(read):
    bursts = {second + late / 100: second for second in range(8) for late in range(5)}
    content = reports(a=bursts, b={second: second for second in range(8)})
    assert read(content).frame_seconds == 0.01
    trace = read(content, frame_seconds=advice_in(read(content), "--frame-seconds"))
    assert_db(trace, range(8), range(8))


@pytest.mark.parametrize(
    "times",
    [
        np.add.outer(np.arange(6) * 3600, np.arange(100)).ravel(),
        np.random.default_rng(0).exponential(1.44, 2000).cumsum(),
        [0, 1, 2, 3, 4, 5, 500, 501, 502],
    ],
    ids=["sessions", "random arrivals", "one pause"],
)
def test_pauses_and_chance_are_no_bursts(read, times):
    assert read(reports(a=dict.fromkeys(times, 5))).frame_seconds == pytest.approx(1, abs=0.1)


def test_frame_seconds_sets_the_grid_or_names_the_length_of_a_row(read):
    assert_db(read(log(0, 1, 2), frame_seconds=0.5), [1, 1, 2])
    trace = read("sinr_db\n1\n2\n", frame_seconds=0.5)
    assert_db(trace, [1, 2])
    assert trace.frame_seconds == 0.5


def test_overlapping_files_share_a_clock_and_others_start_together(write):
    logs = {"a.csv": log(100, 1, 2, 3), "b.csv": log(102, 4, 5), "c.csv": log(9000, 6, 7)}
    trace = read_trace([write(content, name) for name, content in logs.items()])
    assert_db(trace, [1, 2, 3, ABSENT], [ABSENT, ABSENT, 4, 5], [6, 7, ABSENT, ABSENT])
    assert (trace.users, trace.name) == (("a", "b", "c"), "a.csv, b.csv and 1 more")
    assert noted(trace, "shifted to start together")


def test_ids_that_clash_between_files_are_told_apart(write):
    paths = [write(lte((0, 1, 1, 5)), name) for name in ("x/dl.txt", "y/dl.txt", "other.txt")]
    assert read_trace(paths).users == ("dl:1", "dl:1#2", "other:1")


def test_the_downlink_file_of_a_run_goes_before_its_uplink_file(write):
    paths = [write(log(0, 1, 2, column="ul_sinr_db"), "up"), write(lte((0, 1, 7, 10)), "down")]
    assert read_trace(paths).users == ("7",)
    assert noted(read_trace(paths), "want of a downlink: up")
    assert_db(read_trace(paths, direction="ul"), [1, 2])


def test_unlike_files_are_refused(write):
    timed, untimed = write(log(0, 1, 2), "timed"), write("sinr_db\n3\n4\n", "untimed")
    with pytest.raises(InputError, match="cannot share a trace"):
        read_trace([timed, write(log(0, 1, 2, column="cqi"), "cqi")])
    with pytest.raises(InputError, match="--frame-seconds"):
        read_trace([timed, untimed])
    assert_db(read_trace([timed, untimed], frame_seconds=1), [1, 2], [3, 4])
