"""Advice that no other test follows: it is given, and following it gives the right values."""

import gzip
import json
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from taur_gym.support.errors import InputError
from taur_gym.traces import Trace, limits, read_trace
from taur_gym.traces.options import WAY_OUT
from tests.gym.traces.helpers import LTE, assert_db, columns, lte, noted, saved, tabs, text

A, B = [1.5, -2.5, 3.5, 0.5, -1.5, 6.5], [-4.5, 5.5, 0.5, 7.5, 2.5, -3.5]
T = range(6)
CLEAN, WIDE = columns("time,sinr_db", T, A), columns("time,a,b", T, A, B)
NS3 = lte(*((ms, 1, 1, 10 ** (db / 10)) for ms, db in enumerate(A)))
MAT, NPY = saved(savemat, {"sinr": A}, oned_as="column"), saved(np.save, A)
STAMPS = [f"2024-05-06T07:08:0{second}.000000" for second in T]
GNB = "".join(
    json.dumps({"timestamp": stamp, "ue_list": [{"rnti": 17921, "pusch_snr_db": db}]}) + "\n"
    for stamp, db in zip(STAMPS, A, strict=True)
)
SRSUE = columns("time,cc,rsrp,dl_snr", range(1000, 7000, 1000), [0] * 6, [-70] * 6, A)
UE_HEADER = "cc pci rsrp pl cfo | mcs snr iter brate bler ta_us | mcs buff brate bler"
UE_ROWS = [f" 0   1  -70 70 2.3k |  9 {db}  1.0  1.2M   0%   0.5 |  9  0.0   12k   0%" for db in A]
BLOCKS = [[db, db + 1, db - 1] for db in A]
PER_BLOCK = text(["frame", "sinr_rb0", "sinr_rb1", "sinr_rb2"], *([t, *BLOCKS[t]] for t in T))


def vec(module="Net.ue.nic", name="measuredSinrDl"):
    return f"version 3\nrun A\nvector 0 {module} {name}:vector TV\n" + tabs(
        *zip([0] * 6, T, A, strict=True)
    )


def logged(lines):
    return "".join(f"{stamp} {line}\n" for stamp, line in zip(STAMPS, lines, strict=False))


def zipped(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("trace.csv", CLEAN)


def listed(spell):
    return "frame,sinrs\n" + "".join(f"{t},{spell(BLOCKS[t])}\n" for t in T)


# The words of a refusal, the file that gets it, and the file that following it makes.
EXPORTS = [
    ("metrics CSV", "Attaching\n---Signal---|--DL--\n" + text([UE_HEADER], *zip(UE_ROWS)), SRSUE),
    ("metrics CSV", logged([UE_HEADER, *UE_ROWS]), SRSUE),
    ("JSON metrics", logged(f"[PHY     ] [I] [ 1.4] PUSCH: prb=[0, 8) sinr={d}dB" for d in A), GNB),
    ("JSON metrics", logged(["[GNB     ] [I] Built in Release mode"] * 2), GNB),
    ("debug log", "start\n" + text(*(["UE 4601: ul harq 2", f"SNR {db} dB"] for db in A)), CLEAN),
    ("debug log", logged(f"modem: rsrp=-80 sinr={db}" for db in A), CLEAN),
    ("debug log", logged(["rsrp snr", *(f"-80 {db}" for db in A)]), CLEAN),
    ("column per resource block", listed(lambda row: f'"{row}"'), PER_BLOCK),
    ("column per resource block", listed(str), PER_BLOCK),
    ("column per resource block", listed(np.array), PER_BLOCK),
    ("column per resource block", listed(lambda row: " ".join(map(str, row))), PER_BLOCK),
    ("Save the trace as CSV", json.dumps({"sinr": A}), CLEAN),
    ("metrics as CSV", "t snr\n0 1\n1 -2\n[stopped]\n2 3\n", CLEAN),
    ("debug log", text(*([f"lte 46 9 0 1.2M 0% | {db} 0%"] for db in A)), CLEAN),
    ("Save the trace as CSV", text(*zip(map(str, BLOCKS))), PER_BLOCK),
    ("Save the trace as CSV", "<?xml version='1.0'?>", CLEAN),
    ("Unpack it", saved(zipped), CLEAN),
    ("Copy it again", b"\x1f\x8b\x08\x00" + b"\xff" * 40, gzip.compress(CLEAN.encode())),
    ("Save it again", NPY[:140], NPY),
    ("Save an array of numbers", saved(np.save, np.array(A, object)), NPY),
    ("'-v7'", b"MATLAB 7.3 MAT-file" + bytes(200), MAT),
    ("outside any struct", saved(savemat, {"run": {"sinr": A}}), MAT),
    ("Give numbers shaped", saved(np.save, np.ones((6, 2, 3, 4))), NPY),
    ("Give the .vec file", "file 1234 1700000000\n" + vec(), vec()),
    ("vector-recording on", "version 3\nrun A\nscalar Net.ue sinr:mean 1\n", vec()),
    ("Mend or remove that record", GNB.replace("\n", '\n{"timestamp": ,}\n', 1), GNB),
    ("Mend or remove the row", CLEAN.replace("\n3,", "\n2.5\n3,"), CLEAN),
    (
        "make the header name each",
        columns("time,sinr_db", T, B, A),
        columns("time,x,sinr_db", T, B, A),
    ),
    ("stray quote", CLEAN.replace("\n3,", '\n"3,'), CLEAN),
    ("Correct it", CLEAN.replace("3.5", "3.5?"), CLEAN),
    ("Use one unit", columns("time,sinr_db", ["0 s", *["1 ms"] * 5], A), CLEAN),
    (
        "Correct or remove the row",
        columns("t,sinr_db", [*STAMPS[:5], "x"], A),
        columns("t,sinr_db", STAMPS, A),
    ),
    ("Remove the stray timestamp", CLEAN + "1e9,1.5\n", CLEAN),
    ("Split the file", CLEAN + CLEAN, CLEAN),
    (
        "Write their offsets",
        columns(
            "t,sinr_db", [f"{s} {z}" for s, z in zip(STAMPS, ["IST", "PKT"] * 3, strict=True)], A
        ),
        columns("t,sinr_db", [f"{s}+05:30" for s in STAMPS], A),
    ),
]
# The words of a refusal, the file, the options that get it, and the options that it advises.
OPTIONS = [
    ("Leave out --subbands-in", NS3, {"subbands_in": "columns"}, {}),
    ("Leave out --direction", NS3, {"direction": "ul"}, {}),
    ("leave out --cell", NS3, {"cell": 9}, {}),
    ("leave out --carrier", NS3, {"carrier": 9}, {}),
    ("Leave out --cqi-table", CLEAN, {"cqi_table": "64qam"}, {}),
    ("Leave out --user-column follow", NS3, {"user_column": "follow"}, {}),
    ("Leave out --transmitter-axis", CLEAN, {"transmitter_axis": 1}, {}),
    ("Leave out --time-unit", columns("t,sinr", STAMPS, A), {"time_unit": "s"}, {}),
    ("--frame-seconds", columns("sinr", A), {"time_unit": "s"}, {"frame_seconds": 1}),
    (
        "--time-column",
        columns("frame,sinr", np.arange(6) / 2, A),
        {},
        {"time_column": "frame", "time_unit": "s"},
    ),
    ("Give the right --unit", CLEAN, {"unit": "linear"}, {"unit": "db"}),
    ("Give --column one of", CLEAN, {"column": "snr"}, {"column": "sinr_db"}),
    (
        "Give one --column",
        columns("ue,snr,sinr", "a" * 6, B, A),
        {"column": ["snr", "sinr"]},
        {"column": "sinr"},
    ),
    ("one unit with --column", columns("ue1_db,ue2_linear", A, T), {}, {"column": "ue1_db"}),
    ("another --column", columns("snr,quality", ["-"] * 6, A), {}, {"column": "quality"}),
    ("Give --column one of", vec(), {"column": "cqi"}, {"column": "measuredSinrDl"}),
    ("Give one --column", vec(), {"column": ["a", "b"]}, {"column": "measuredSinrDl"}),
    ("with --column: quality", vec(name="quality"), {}, {"column": "quality"}),
    (
        "--user-column",
        tabs(LTE, *((t, 1, 0, 0, 1, 10 ** (A[t] / 10), 0) for t in T)),
        {},
        {"user_column": "none"},
    ),
    (
        "give --frame-seconds",
        columns("t,sinr", np.repeat(T, 4) * 60, np.repeat(A, 4)),
        {"time_column": "t", "time_unit": "s"},
        {"time_unit": "s", "frame_seconds": 60},
    ),
    (
        "Leave out --unit",
        saved(np.save, 1j * 10 ** (np.array(A) / 20)),
        {"unit": "db", "power_over_noise_db": 0},
        {"power_over_noise_db": 0},
    ),
    (
        "Leave out --power",
        saved(np.save, np.log2(1 + 10 ** (np.array(A) / 10))),
        {"unit": "efficiency", "power_over_noise_db": 9},
        {"unit": "efficiency"},
    ),
]
# The words of a note, the file, the options that it advises, and the users' values then.
NOTES = [
    (
        "say --time-column Zeit",
        columns("Zeit,sinr", np.arange(6) / 10, A),
        {"time_column": "Zeit"},
        [A],
    ),
    ("--time-unit takes another", columns("t,sinr", range(0, 30, 5), A), {"time_unit": "ms"}, [A]),
    ("choose one with --column", columns("snr_h,snr_v", A, B), {"column": "snr_v"}, [B]),
    (
        "--user-column mac_rnti parts",
        columns("t,mac_rnti,sinr", T, [7] * 3 + [8] * 3, A),
        {"user_column": "mac_rnti"},
        [A[:3] + [-np.inf] * 3, [-np.inf] * 3 + A[3:]],
    ),
    ("--users-in columns takes", text(A * 2), {"users_in": "columns"}, np.transpose([A * 2])),
]


@pytest.mark.parametrize(("words", "refused", "exported"), EXPORTS, ids=range(len(EXPORTS)))
def test_another_export(read, refusal, words, refused, exported):
    message = refusal(refused)
    assert words in message
    assert (WAY_OUT in message) != bool(re.search(" --[a-z]", message))
    trace = read(exported)
    np.testing.assert_allclose(
        10 * np.log10(trace.snr).ravel(), np.ravel(BLOCKS if trace.subbands else A)
    )


@pytest.mark.parametrize(("words", "content", "given", "advised"), OPTIONS, ids=range(len(OPTIONS)))
def test_another_option(read, refusal, words, content, given, advised):
    assert words in refusal(content, **given)
    assert_db(read(content, **advised), A)


@pytest.mark.parametrize(("words", "content", "advised", "users"), NOTES, ids=range(len(NOTES)))
def test_a_note(read, words, content, advised, users):
    assert noted(read(content), words)
    assert_db(read(content, **advised), *users)


def test_a_table_that_quotes_messages_is_no_log(read):
    assert_db(read(columns("time,sinr_db,message", T, A, [f"got snr={db}" for db in A])), A)


def test_one_step_of_users_and_blocks_is_stacked(read, refusal):
    step = np.array([A, B])
    advice = refusal(saved(np.save, step), users_in="rows", subbands_in="columns")
    assert "[frames, users, subbands], and say --users-in columns --subbands-in columns" in advice
    for steps in (np.stack([step]), np.stack([step, -step])):
        trace = read(saved(np.save, steps), users_in="columns", subbands_in="columns")
        np.testing.assert_allclose(10 * np.log10(trace.snr), steps)


def test_advice_on_limits(read, refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_USERS", 1)
    assert "Choose some with --cell or --column" in refusal(WIDE)
    assert_db(read(WIDE, column="b"), B)
    monkeypatch.setattr(limits, "MAX_TRACE_FRAMES", 5)
    assert "Cut it, or make frames longer with --frame-seconds" in refusal(CLEAN)
    assert_db(read(columns("time,sinr_db", T[:5], A[:5])), A[:5])
    assert_db(read(columns("time,sinr_db", T, [3] * 6), frame_seconds=5), [3, 3])
    monkeypatch.setattr(limits, "SMALL_BYTES", 100)
    padded = b"sinr_db\n3" + b"\n" * 9999
    assert "without compression" in refusal(gzip.compress(padded))
    assert_db(read(padded), [3])


@pytest.mark.parametrize("source", [np.ones((2, 3, 4, 5)), pd.DataFrame(), {"a": 1}], ids=range(3))
def test_objects_are_shown_the_way_out_too(source):
    with pytest.raises(InputError, match="Any other layout"):
        read_trace(source)


def test_the_way_out_is_exact():
    decibels = np.array([[0.0, 70], [0, -3], [1, -3], [2, 5]])
    table = pd.DataFrame(
        {
            "time_s": np.repeat([0, 25, 50, 75], 2),
            "user": ["b", "a"] * 4,
            "sinr_db": decibels.ravel(),
        }
    )
    trace = read_trace(table.sample(frac=1, random_state=0))
    assert_db(trace, *decibels.T[::-1])
    assert (trace.users, trace.frame_seconds, trace.notes) == (("a", "b"), 25, ())
    square = np.full((2, 3, 3), 1e-12)
    np.testing.assert_array_equal(read_trace(Trace(square, ("a", "b", "c"))).snr, square)
