"""One phone is one user, in every format: across handovers, and where phones share an RNTI."""

import numpy as np
import pandas as pd
import pytest

from taur_gym.traces import read_trace
from tests.gym.traces.helpers import ABSENT, LTE, assert_db, means, noted, tabs, text

WRITERS = {
    "ns3-mmwave": lambda rows: tabs(
        ["DL/UL", "time", "1stSym", "symbol#", "cellId", "rnti", "SINR(dB)"],
        *(("DL", ms / 1000, 1, 12, cell, rnti, db) for ms, cell, rnti, db in rows),
    ),
    "ns3-mmwave without times": lambda rows: tabs(
        ["", "frame", "subF", "1stSym", "symbol#", "cellId", "rnti", "SINR(dB)"],
        *(("DL", *divmod(ms, 10), 1, 12, cell, rnti, db) for ms, cell, rnti, db in rows),
    ),
    "5G-LENA": lambda rows: tabs(
        ["Time", "CellId", "RNTI", "BWPId", "StreamId", "SINR(dB)"],
        *((ms / 1000, cell, rnti, 0, 0, db) for ms, cell, rnti, db in rows),
    ),
    "ns-3 LTE without IMSIs": lambda rows: tabs(
        LTE, *((ms / 1000, cell, 0, rnti, 1e-14, 10 ** (db / 10), 0) for ms, cell, rnti, db in rows)
    ),
    "table": lambda rows: text(["time_ms", "pci", "rnti", "sinr_db"], *rows),
}
OTHER_OPTIONS = {"cell": "all", "frame_seconds": 0.002, "direction": "dl"}
every_writer = pytest.mark.parametrize("write_rows", WRITERS.values(), ids=WRITERS)


def phone(db, *stays):
    """A report in every millisecond, for stays of (cell, RNTI, milliseconds)."""
    ids = [(cell, rnti) for cell, rnti, length in stays for _ in range(length)]
    return [(ms, cell, rnti, db) for ms, (cell, rnti) in enumerate(ids)]


def multicast(levels, spread, rntis=(900,)):
    noise = np.random.default_rng(0).normal(0, spread, (60, len(levels))).round(1)
    return [
        (ms, 1, rntis[ms % len(rntis)], level + noise[ms, turn])
        for ms in range(60)
        for turn, level in enumerate(levels)
    ]


@every_writer
def test_a_phone_that_is_handed_to_and_fro(advised, refusal, write_rows):
    content = write_rows(phone(9, (2, 1, 6), (3, 1, 4), (2, 2, 5)))
    assert_db(advised(content, "To follow each"), [9] * 6 + [ABSENT] * 4 + [9] * 5)
    assert_db(advised(content, "To follow each", cell="all"), [9] * 15)
    apart = advised(content, "different phones")
    assert apart.users == ("2:1", "2:2")
    assert noted(apart, "begin where others end")
    assert "--user-column follow" in refusal(content, **OTHER_OPTIONS)


@every_writer
def test_several_phones_are_each_followed(advised, write_rows):
    rows = phone(5, (1, 1, 8), (2, 2, 6), (1, 4, 6)) + phone(15, (1, 2, 20))
    rows += phone(25, (2, 1, 11), (1, 3, 9))
    trace = advised(write_rows(sorted(rows)), "To follow each", cell="all")
    assert_db(trace, [5] * 20, [15] * 20, [25] * 20)


@every_writer
def test_a_phone_that_reconnects_in_its_cell(advised, write_rows):
    assert_db(advised(write_rows(phone(9, (1, 1, 5), (1, 2, 5))), "For one phone"), [9] * 10)


@every_writer
def test_a_phone_that_may_reconnect_among_others_is_noted(read, write_rows):
    content = write_rows(sorted(phone(5, (1, 1, 5), (1, 3, 5)) + phone(15, (1, 2, 10))))
    assert noted(read(content), "1:1 to 1:3. To follow each phone, say --user-column follow")
    assert_db(read(content, user_column="follow"), [5] * 10, [15] * 10)


def test_lasting_ids_are_never_doubted_or_followed(read, refusal):
    content = text(["time_ms", "cell", "imsi", "sinr_db"], *phone(9, (1, 7, 5), (2, 8, 5)))
    assert read(content, cell="all").users == ("7", "8")
    assert "Leave out --user-column follow" in refusal(content, user_column="follow")


@every_writer
@pytest.mark.parametrize(
    "rows",
    [multicast([8, 24, 16], 0.5, (901, 902)), multicast([4, 14], 5.6), multicast([9, 10, 11], 1)],
    ids=["steady", "fading", "alike"],
)
def test_phones_that_share_an_rnti(advised, refusal, write_rows, rows):
    assert "different users" in refusal(write_rows(rows), **OTHER_OPTIONS)
    averaged = advised(write_rows(rows), "no column names")
    assert len(averaged.users) == len({row[2] for row in rows})
    assert noted(averaged, "different users")


def test_a_column_of_users_parts_them(write):
    path = write(WRITERS["ns3-mmwave"](multicast([8, 24, 16], 0, (901, 902))))
    table = pd.read_csv(path, sep="\t")
    table["user"] = table.groupby("time").cumcount()
    assert means(read_trace(table)) == {"0": 8, "1": 24, "2": 16}


def test_reports_that_differ_in_no_order_are_noted(read):
    assert noted(read(WRITERS["5G-LENA"](multicast([9, 9], 5.6))), "may be of different users")


@pytest.mark.parametrize("header", ["Time,CellId,RNTI,BWPId,StreamId", "time,cell,ue,cc,antenna"])
def test_streams_and_repeated_rows_are_one_user(read, header):
    rows = [(t, 1, ue, 0, s, [10, 190][s]) for t, ue, s in np.ndindex(20, 3, 2) if ue]
    trace = read(text([*header.split(","), "SINR(linear)"], *np.repeat(rows, 2, axis=0)))
    assert_db(trace, [20] * 20, [20] * 20)
    assert not noted(trace, "different users")
