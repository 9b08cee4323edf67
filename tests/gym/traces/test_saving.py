"""Files as people save them give the same result as clean ones."""

import gzip
import json
import os
import pickle
import re
import threading

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from taur_gym.support.errors import InputError
from taur_gym.traces import read_trace
from tests.gym.traces.helpers import assert_db, lte, noted, text

VALUES = [1.25, -12.125, 3.375, -0.625, 15.125, 6.875, -7.125, 8.125]
LONG = text(
    ["time", "user", "sinr_db"],
    *((i // 2 * 0.5, ["ann", "bo"][i % 2], value) for i, value in enumerate(VALUES)),
)
WIDE = text(["ann", "bo"], *np.reshape(VALUES, (4, 2)))
NS3 = lte(*((i // 2, 1, i % 2 + 1, 10 ** (v / 10)) for i, v in enumerate(VALUES))).replace(
    "\t", ","
)


def lines(change):
    return lambda clean: "".join(change(line) + "\n" for line in clean.splitlines())


def inserted(line, at):
    def save(clean):
        rows = clean.splitlines()
        return "\n".join([*rows[:at], line.format(rows[0]), *rows[at:]]) + "\n"

    return save


SAVED = {
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "UTF-16": lambda t: t.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda t: t.encode("utf-16-be"),
    "UTF-32": lambda t: t.encode("utf-32"),
    "gzip": lambda t: gzip.compress(t.encode()),
    "CRLF": lambda t: t.replace("\n", "\r\n"),
    "CR": lambda t: t.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "NUL padding": lambda t: t + "\0" * 99,
    "capitals": str.upper,
    "decimal commas": lambda t: t.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": lambda t: t.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": lines(lambda r: '"' + r.replace(",", '","').replace(".", ",") + '"'),
    "bars": lambda t: t.replace(",", "|"),
    "spaces": lambda t: t.replace(",", " , "),
    "minus signs": lambda t: t.replace("-", "\u2212"),
    "trailing separators": lines(lambda row: row + ",,"),
    "title": lambda t: "SINR of run 7, 2024-01-31\n\n" + t,
    "export details": lambda t: "Exported by,Bo\nRows,8\n\n" + t,
    "Excel's separator line": lambda t: "sep=;\n" + t.replace(",", ";"),
    "code fence": lambda t: f"```csv\n{t}```\n",
    "wrapped header": lambda t: re.sub(r"([^,\n]+)\n", r'"\1\n"\n', t, count=1),
    "cells that start with a line break": lambda t: re.sub(r"\n([^,]+),", r'\n"\r\1",', t),
    "blank rows": inserted("\n  \n,,", 3),
    "comment": inserted("# paused, 5", 3),
    "header again": inserted("{}", 3),
    "total": lambda t: t + "Total" + ",1" * t.splitlines()[0].count(",") + "\n",
    "cut between fields": lambda t: t + "2",
    "cut gzip": lambda t: gzip.compress((t + "2,an").encode())[:-8],
}


@pytest.mark.parametrize("clean", [LONG, WIDE, NS3], ids=["long", "wide", "ns-3"])
@pytest.mark.parametrize("way", SAVED)
def test_same_result(read, clean, way):
    trace = read(SAVED[way](clean))
    assert_db(trace, VALUES[::2], VALUES[1::2])
    assert [user.lower() for user in trace.users] == list(read(clean).users)


@pytest.mark.parametrize("rest", ["2,ann,", "2,ann,-", "2,ann,1", "2,ann,1.", "2,ann,1.234e+0"])
def test_a_last_line_cut_within_its_value_is_left_out(read, rest):
    trace = read(LONG + rest)
    assert_db(trace, VALUES[::2], VALUES[1::2])
    assert noted(trace, "cut short")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Zoë", "cp1252"), ("Пользователь", "cp1251"), ("ユーザー端末", "cp932"), ("Zoë", "utf-8")],
)
def test_code_pages(read, name, encoding):
    trace = read(LONG.replace("bo", name).encode(encoding))
    assert set(trace.users) == {"ann", name}


def test_a_stray_byte_does_not_spoil_the_rest(read):
    content = LONG.replace("ann", "Åsa").replace("bo", "Zoë").encode()
    assert read(content.replace("ë".encode(), b"\xeb", 1)).users == ("Zoë", "Åsa")


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "2.000", "12,5"], [1234.5, 2000, 12.5]),
        (["1,234.5", "2,000", "12.5"], [1234.5, 2000, 12.5]),
        (["1\u00a0234,5", "１２", "1,5e3"], [1234.5, 12, 1500]),
        (["1,234", "2,000", "12,500"], [1.234, 2, 12.5]),
    ],
)
def test_thousands_and_decimal_marks(read, cells, values):
    trace = read(text(["time", "snr_linear"], *enumerate(cells), separator=";"))
    np.testing.assert_allclose(trace.snr[:, 0], values)


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("remark", ['"left\n\n# the 2"" hall, 5;6\n7"', '"a\r\nb"', '5" screen'])
def test_a_csv_parser_finds_the_rows(read, separator, remark):
    rows = [(time, remark if time in (0, 3) else "", time - 2) for time in range(4)]
    assert_db(read(text(["t", "remark", '"SINR\n(dB)"'], *rows, separator=separator)), range(-2, 2))


@pytest.mark.parametrize(("separator", "mark"), [";.", "\t."])
@pytest.mark.parametrize(
    ("first", "step", "unit"), [(0, 250, ""), (950, 50, " ms"), (0, 4, ""), (999, 1, "")]
)
def test_thousands_in_a_clock(read, separator, mark, first, step, unit):
    ticks = np.arange(300)
    times = [f"{first + step * tick:,}{unit}".replace(",", mark) for tick in ticks]
    trace = read(
        text(["time_ms", "sinr_db"], *zip(times, ticks % 7, strict=True), separator=separator)
    )
    assert_db(trace, ticks % 7)
    assert trace.frame_seconds == step / 1000


@pytest.mark.parametrize("first", ["500", "500.0", "5E+02", "\uff1500"])
def test_thousands_in_a_clock_of_any_name_and_spelling(read, first):
    times = [first, "750", "inf", *(f"{ms:,}".replace(",", ".") for ms in range(1000, 2500, 250))]
    content = text(["Zeit_ms", "sinr_db"], *zip(times, range(9), strict=True), separator=";")
    assert_db(read(content, time_column="Zeit_ms"), [0, 1, *range(3, 9)])


@pytest.mark.parametrize("options", [{}, {"time_unit": "ms"}])
@pytest.mark.parametrize(("first", "step", "users"), [(0, 50, 1), (950, 50, 2), (990, 1, 3)])
@pytest.mark.parametrize(
    "spelt",
    [
        lambda value: f"{value:g}",
        lambda value: f"{value:g}".replace(".", ","),
        lambda value: f"{value:.3E}",
    ],
)
def test_a_clock_whose_thousands_became_decimals_is_refused(
    refusal, spelt, first, step, users, options
):
    times = [ms / 1000 if ms >= 1000 else ms for ms in range(first, first + 40 * step, step)]
    rows = [(spelt(time), user, 5) for time in times for user in range(users)]
    content = text(["time_ms", "user", "sinr_db"], *rows, separator=";")
    said = refusal(content, **options)
    assert f"row {users * times.index(1) + 1} of" in said
    assert "taken for a decimal mark" in said


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (range(990, 1000), np.arange(1, 11)),
        (range(980, 1000, 2), np.arange(1, 6, 0.5)),
        (range(91, 101), np.arange(1, 1.0095, 0.001)),
    ],
)
def test_a_clock_may_start_again_for_another_user(read, first, second):
    rows = [(time, "ann", 5) for time in first] + [(f"{time:g}", "bo", 6) for time in second]
    trace = read(text(["time_s", "user", "sinr_db"], *rows), frame_seconds=1)
    assert set(trace.users) == {"ann", "bo"}


def test_thousands_in_a_channel_and_decimals_that_look_like_them(read):
    def column(name, *cells):
        return read(text(["time", name], *enumerate(cells), separator=";"))

    assert column("snr_linear", 700, "1.150", 80, 9).snr[:, 0].tolist() == [700, 1150, 80, 9]
    assert_db(column("snr_db", "1.150", 255, "12.340"), [1.15, 1.15, 12.34])
    assert read("time_ms;cqi\n900;5\n1,150;6\n1,400;7\n").frame_seconds == 0.25
    assert read("time;cqi\n8.000;5\n9.000;6\n10.00;7\n").frame_seconds == 1
    assert read("time;cqi\n0.000;5\n1.000;6\n2.000;7\n").frame_seconds == 1
    assert read("time;cqi\n1;5\n1.033;6\n1.066;7\n").frame_seconds == 0.033


def test_a_clock_that_could_be_either_is_noted(read):
    content = "time_ms;cqi\n1.250;5\n1.500;6\n1.750;7\n"
    assert noted(read(content), "thousands separators, save the file without them")
    assert read(content.replace(".", "")).frame_seconds == 0.25


def test_a_comma_that_could_be_either_is_refused(refusal):
    assert "decimal comma or a thousands" in refusal("t\tsnr_linear\n0\t1,234\n1\t2,000\n")


def test_signs_units_and_missing_values_in_cells(read):
    cells = ["(1.5)", "2.5-", "#N/A", "3 dB", "-nan", "N/a", "+4dB"]
    assert_db(
        read(text(["sinr", "t"], *zip(cells, range(7), strict=True))),
        [-1.5, -2.5, -2.5, 3, 3, 3, 4],
    )


def test_a_row_of_units_and_a_row_of_groups(read):
    trace = read("clock,radio\ntime,sinr\nms,dB\n0,1\n5,2\n")
    assert_db(trace, [1, 2])
    assert trace.frame_seconds == 0.005


TIMES = pd.date_range("2024-02-01 23:59:58", periods=4, freq="s")
UNIX = (TIMES - pd.Timestamp(0)).total_seconds().astype(int)


@pytest.mark.parametrize(
    "times",
    [
        *(
            TIMES.strftime(spelling)
            for spelling in (
                "%Y-%m-%dT%H:%M:%S+02:00",
                "%Y/%m/%d %H:%M:%S",
                "%Y.%m.%d_%H.%M.%S",
                "%Y-%m-%d %H:%M:%S,%f",
                "%d/%m/%Y %H:%M:%S",
                "%d.%m.%y %H:%M:%S",
                "%m/%d/%Y %I:%M:%S %p",
                "%d %b %Y %H:%M:%S",
                "%b %d, %Y %H:%M:%S",
                "%H:%M:%S.%f",
                "%I:%M:%S %p",
            )
        ),
        ["01/02/2024 23:59:58", "01/02/2024 23:59:59", "02/02/2024", "02/02/2024 00:00:01"],
        ["59:58.0", "59:59.0", "60:00.0", "60:01.0"],
        UNIX,
        UNIX * 1000,
        UNIX * 10**9,
        np.round(UNIX / 86400 + 25569, 8),
        [f"+{second}e+09ns" for second in range(4)],
    ],
    ids=lambda times: str(times[0]),
)
def test_spellings_of_time(read, times):
    trace = read(text(["time", "sinr_db"], *zip(times, range(4), strict=True), separator="\t"))
    assert_db(trace, range(4))
    assert trace.frame_seconds == 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (pickle.dumps([1.0, 2.0]), "pickle"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x01", "not text"),
        (b"BZh91AY", "other than gzip"),
        (b'{"sinr": [1, -2, 3]}', "JSON"),
        (b"\x1f\x8b\x08\x00" + b"\xff" * 40, "damaged"),
    ],
)
def test_other_files_are_named(refusal, content, cause):
    assert cause in refusal(content)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=[WIDE], daemon=True).start()
    assert_db(read_trace(pipe), VALUES[::2], VALUES[1::2])


@given(st.data())
@settings(max_examples=150)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(read, data):
    dated = text(["time", "cqi"], *zip(TIMES.strftime("%d/%m/%Y %H:%M:%S"), range(4), strict=True))
    content = data.draw(st.sampled_from([LONG, WIDE, NS3, dated]))
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(content)))
        end = start + data.draw(st.integers(0, 20))
        content = (
            content[:start] + data.draw(st.text('\n\t ,;.:"#-e09é', max_size=3)) + content[end:]
        )
    try:
        trace = read(content)
    except InputError:
        return
    assert json.loads(json.dumps(trace.summary(), allow_nan=False))["frames"] == len(trace.snr)


def test_users_whose_imsis_a_spreadsheet_rounded_are_not_merged(read, refusal):
    rounded = LONG.replace("ann", "1.01012E+12")
    assert read(rounded).users == ("1010120000000", "bo")
    assert "rounds IMSIs" in refusal(rounded.replace("bo", "1.01012E+12"))
