"""The metrics of srsRAN's base stations and phone."""

import json

import numpy as np
import pytest

from taur_gym.traces import limits
from taur_gym.traces.formats import srsran_gnb
from tests.gym.traces.helpers import ABSENT, assert_db, noted, text

# For each second, the RNTI, CQI and PUSCH SNR of each user.
REPORTS = [
    [(0x460A, 15, 22.5)],
    [(0x460A, 15, None), (0x460B, 7, 6.5)],
    [(0x460A, None, 21.5), (0x460B, 7, -1.5)],
]
UPLINK = [[22.5, 22.5, 21.5], [ABSENT, 6.5, -1.5]]


def wrapped(second, users):
    """A record of the releases up to 25.04."""
    own = [
        {"pci": 1, "rnti": r, "cqi": cqi or 0, "pusch_snr_db": snr or 0.0} for r, cqi, snr in users
    ]
    return {"timestamp": 1.7e9 + second, "ue_list": [{"ue_container": user} for user in own]}


def by_cell(second, users):
    """A record of release 25.10."""
    own = [{"ue": 0, "pci": 1, "rnti": r, "cqi": cqi, "pusch_snr_db": snr} for r, cqi, snr in users]
    told = [{key: value for key, value in user.items() if value is not None} for user in own]
    return {"timestamp": f"2025-11-03T10:00:0{second}.250", "cells": [{"ue_list": told}]}


def of_enb(second, users):
    own = [{"ue_rnti": r, "dl_cqi": cqi or 0, "ul_snr": snr or 0} for r, cqi, snr in users]
    cell = {"pci": 1, "ue_list": [{"ue_container": user} for user in own]}
    return {"timestamp": 1.7e9 + second, "cell_list": [{"cell_container": cell}]}


def lines(record=wrapped, reports=REPORTS, indent=None):
    records = [{"timestamp": 1.6e9, "rlc_metrics": []}, *map(record, range(9), reports)]
    return "".join(json.dumps(each, indent=indent) + "\n" for each in records)


def console(header, row, stamped=False):
    shown = ["--== srsRAN gNB ==--", "Cell pci=1, bw=20 MHz, 1T1R", "  |---DL---|---UL---"]
    for second, users in enumerate(REPORTS):
        stamp = f"2025-11-03T10:00:0{second}.000Z " * stamped
        shown += [stamp + header] * (second != 1) + ["Late: 1; Underflow: 2;"]
        shown += [stamp + row.format(r, cqi or "n/a", snr or "n/a") for r, cqi, snr in users]
    return "\n".join(shown) + "\n"


OLD = (
    " pci rnti  cqi  mcs  brate   ok  nok  (%) | pusch  mcs  brate   ok  nok  (%)    bsr",
    "   1 {:x}  {:>3}   27   3.2k    4    0   0% | {:>5}   28    17k    4    0   0%    0.0",
)
NEW = (
    " pci rnti | cqi  ri  mcs  brate   ok  nok  (%)  dl_bs | pusch  rsrp  ri  mcs  brate  phr",
    "   1 {:x} | {:>3} 1.0   24   1.0M  729    8   1%  2.41M | {:>5}   ovl   1   27  16.5M  n/a",
)
NO_PCI = (
    "rat rnti  cqi  ri  mcs  brate   ok  nok  (%) | pusch  pucch  phr  mcs  brate   ok  nok  (%)",
    "lte {:x}  {:>3}   0   21   7.1k   12    0   0% | {:>5}   31.0   40   22    88k   44    0   0%",
)
SRSLTE = (
    "rnti cqi  ri mcs brate   ok  nok  (%)  snr  phr mcs brate   ok  nok  (%)   bsr",
    "{:x} {:>3} 0.0  21  7.1k   12    0   0% {:>4} 40.0  22   88k   44    0   0%   0.0",
)
FORMS = {
    "lines": lines(),
    "indented": lines(indent=2).replace('"pci"', '"ri": -nan, "pci"'),
    "back to back": lines().replace("\n", ""),
    "list": json.dumps(list(map(wrapped, range(3), REPORTS))),
    "among messages": "Listening\n" + lines().replace('{"time', '[10:00] Received: {"time'),
    "printed by Python": "".join(f"{wrapped(*each)}\n" for each in enumerate(REPORTS)),
    "by cell": lines(by_cell),
    "eNB": lines(of_enb),
    "killed": lines() + '{"timestamp": 1700000003.0, "ue_list": [{"ue_con',
    "old console": console(*OLD),
    "console": console(*NEW),
    "killed console": console(*NEW) + NEW[1].format(0x4601, 1, 12.5)[:60],
    "stamped console": console(*NEW, stamped=True),
    "eNB console": console("rat " + OLD[0], "lte " + OLD[1]),
    "eNB console without pci": console(*NO_PCI),
    "stamped eNB console without pci": console(*NO_PCI, stamped=True),
    "srsLTE console": console(*SRSLTE).replace("n/a", "0.1"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form(read, form):
    trace = read(FORMS[form])
    assert_db(trace, *UPLINK)
    assert trace.frame_seconds == (1 if "console" not in form or "stamped" in form else None)
    assert noted(trace, "--direction dl takes")
    downlink = np.log2(1 + read(FORMS[form], direction="dl", cqi_table="256qam").snr)
    np.testing.assert_allclose(downlink.T, [[7.4063] * 3, [0, 2.7305, 2.7305]])


def test_the_two_rntis_of_an_nsa_phone_are_not_two_users(read):
    lte, nr = NO_PCI[1].format(0x46, 9, 4.5), NO_PCI[1].format(0x4601, 9, 7.5).replace("lte", " nr")
    content = "\n".join([NO_PCI[0], lte, nr, lte, nr, ""])
    assert_db(read(content), [4.5, 4.5])
    assert_db(read(content, cell="nr"), [7.5, 7.5])


def test_the_gnbs_own_cqi_table_is_pointed_out(read):
    assert noted(read(lines(), direction="dl"), "asks for the 256QAM table")


@pytest.mark.parametrize("form", ["lines", "by cell", "console"])
def test_reports_are_gathered_in_batches_up_to_a_limit(read, refusal, monkeypatch, form):
    monkeypatch.setattr(srsran_gnb, "_BATCH_ROWS", 1)
    assert_db(read(FORMS[form]), *UPLINK)
    monkeypatch.setattr(limits, "MAX_VALUES", 4)
    assert "limit of 4 samples" in refusal(FORMS[form])


def test_a_phone_that_reconnects(advised):
    content = lines(reports=[[(0x4601 + second // 2, 9, second + 1)] for second in range(4)])
    assert_db(advised(content, "For one phone"), [1, 2, 3, 4])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lines(reports=[[], []]), "no phone was connected"),
        (NEW[0] + "\n", "no phone was connected"),
        (lines().replace("22.5}}]}", "22."), "broken in line"),
        (lines()[:-2] + ",}", "broken in line 4"),
        ('{"ue_list": [1]}', "not a user's metrics"),
        ('{"ue_list": ' + "[" * 200_000, "nested too deeply"),
        ("[METRICS] pci=1 rnti=0x4601 cqi=15 pusch_snr_db=21.5\n", "Give its JSON metrics"),
    ],
    ids=range(7),
)
def test_refusals_name_the_cause(refusal, content, cause):
    assert cause in refusal(content)


def test_srsue_has_an_lte_and_an_nr_carrier(read, refusal):
    rows = [(1000 * s, cc, 1 + 499 * cc, -70, s + 20 * cc) for s in (1, 2, 3) for cc in (0, 1)]
    content = text(["time", "cc", "pci", "rsrp", "dl_snr"], *rows, separator=";")
    assert_db(read(content), [1, 2, 3])
    assert noted(read(content), "--carrier takes 1")
    assert_db(read(content, carrier=1), [21, 22, 23])
    assert "the carriers 0, 1" in refusal(content, carrier=2)
