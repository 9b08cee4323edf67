"""Simu5G's vectors, in each form that OMNeT++ and its tools give them."""

import json

import numpy as np
import pandas as pd
import pytest

from taur_gym.traces import limits, read_trace
from tests.gym.traces.helpers import ABSENT, assert_db, noted, text

TIME, A, B = [0.01, 0.02, 0.03], [12.5, 13.5, 11], [3, 2.5, 4]
MODULE = "Net.ue[{}].cellularNic.nrChannelModel[0]"
VECTORS = [
    ("Net.server.app[0]", "packetSent:vector(packetBytes)", TIME, [40, 40, 40]),
    (MODULE.format(0), "measuredSinrUl:vector", TIME, B),
    (MODULE.format(0), "rcvdSinrDl:vector", TIME, [1, 2, 3]),
    (MODULE.format(0), "measuredSinrDl:vector", TIME, A),
    (MODULE.format(1), "measuredSinrDl:vector", TIME, B),
]


def vec(vectors=VECTORS, events=True, run="Run-0"):
    lines = ["version 3", f"run {run}", 'attr iterationvars "a = 1"', ""]
    for number, (module, name, _, _) in enumerate(vectors):
        lines += [f"vector {number} {module} {name} {'E' * events}TV", 'attr title "a, b"']
    for part in (slice(2), slice(2, None)):
        for number, (_, _, times, values) in enumerate(vectors):
            samples = zip(times[part], values[part], strict=True)
            lines += [f"{number}\t" + "7\t" * events + f"{t}\t{v}" for t, v in samples]
    return "\n".join(lines) + "\n"


def records(vectors=VECTORS, spell=lambda numbers: " ".join(map(str, numbers))):
    rows = [{"run": "Run-0", "type": "runattr", "attrname": "network", "attrvalue": "Net"}]
    for module, name, times, values in vectors:
        own = {"run": "Run-0", "module": module, "name": name}
        rows.append({**own, "type": "vector", "vectime": spell(times), "vecvalue": spell(values)})
        rows.append({**own, "type": "attr", "attrname": "unit", "attrvalue": "dB"})
    order = ["run", "type", "module", "name", "attrname", "attrvalue", "vectime", "vecvalue"]
    return pd.DataFrame(rows, columns=order)


FORMS = {
    "vec": vec(),
    "vec without events": vec(events=False),
    "vec without its head": vec().split("\n\n")[1],
    "vec from Windows": vec().replace("\n", "\r\n"),
    "CSV-R": records().to_csv(index=False),
    "CSV-R with semicolons": records().to_csv(index=False, sep=";"),
    "CSV-R in another order": records().iloc[:, ::-1].to_csv(index=False),
    "CSV-S": text(
        [cell for module, name, _, _ in VECTORS for cell in (f"{name} {module} (#0)", "")],
        *np.transpose([column for vector in VECTORS for column in vector[2:]]),
    ),
    "CSV-S, joined": text(
        ["t", *(f"{name} {module}(#0 - Run-0)" for module, name, _, _ in VECTORS)],
        *np.transpose([TIME, *(vector[3] for vector in VECTORS)]),
    ),
    "CSV-S, horizontal": text(
        ["run", "repetition", "module", "name", "rowtype", "data..."],
        *(
            ["Run-0", 0, module, name, kind, *numbers]
            for module, name, *both in VECTORS
            for kind, numbers in zip(["TIME", "VALUE"], both, strict=True)
        ),
    ),
    "a row for each sample": records(spell=list).explode(["vectime", "vecvalue"]).to_csv(),
    "JSON": json.dumps(
        {
            "Run-0": {
                "attributes": {},
                "vectors": [
                    dict(zip(["module", "name", "time", "value"], v, strict=True)) for v in VECTORS
                ],
            }
        }
    ),
    "pandas arrays": records(spell=np.array).to_csv(),
    "pandas lists": records(spell=list).to_csv(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form(read, form):
    trace = read(FORMS[form])
    assert_db(trace, A, B)
    assert (trace.users, trace.frame_seconds) == (("ue[0]", "ue[1]"), 0.01)
    assert noted(trace, "--column takes measuredSinrUl, rcvdSinrDl")
    assert_db(read(FORMS[form], direction="ul"), B)
    assert_db(read(FORMS[form], column="rcvdSinrDl:vector"), [1, 2, 3])


def test_a_data_frame_of_vectors(read):
    assert_db(read_trace(records(spell=np.array)), A, B)
    assert_db(read(records(spell=np.array).to_parquet()), A, B)


def test_a_field_of_megabytes_unless_pandas_shortened_it(read, refusal):
    long = [
        (
            MODULE.format(0),
            "measuredSinrDl:vector",
            np.arange(120_000) / 1000,
            np.arange(120_000) % 7,
        )
    ]
    assert_db(read(records(long).to_csv(index=False)), long[0][3])
    assert "shortened with '...'" in refusal(records(long, np.array).to_csv())


def test_a_run_that_was_killed(read):
    trace = read(vec() + "4\t9\t0.0")
    assert_db(trace, A, B)
    assert noted(trace, "cut short")


@pytest.mark.parametrize(
    ("lte", "nr"),
    [("phy", "nrPhy"), ("rrc.handoverController", "rrc.nrHandoverController")],
    ids=["up to 1.4", "1.5"],
)
def test_serving_cells_are_pooled_unless_one_is_chosen(read, lte, nr):
    serving = [
        (f"Net.ue[0].cellularNic.{nr}", "servingCell:vector", [0, 0.025], [1, 2]),
        (f"Net.ue[0].cellularNic.{lte}", "servingCell:vector", [0], [0]),
        (f"Net.ue[1].cellularNic.{nr}", "servingCell:vector", [0], [2]),
    ]
    assert_db(read(vec(VECTORS + serving)), A, B)
    assert_db(read(vec(VECTORS + serving), cell=2), [ABSENT, ABSENT, 11], B)


def test_a_block_of_any_length_is_read_whole(read):
    values = np.arange(9000) % 7
    assert_db(read(vec([(*VECTORS[3][:2], np.arange(9000) / 1000, values)])), values)


def test_runs_are_not_mixed(read):
    content = vec() + vec([(*VECTORS[3][:3], [7, 8, 9])], run="Run-1")
    assert_db(read(content), A, B)
    assert_db(read(content, cell="Run-1"), [7, 8, 9])


def test_a_node_with_two_radios_is_one_user(read):
    lte = ("Net.ue[0].cellularNic.channelModel[0]", "measuredSinrDl:vector", TIME[:2], [5, 6])
    assert_db(read(vec([*VECTORS, lte])), A, B)
    assert_db(read(vec([*VECTORS, lte]), carrier="channelModel[0]"), [5, 6])


@pytest.mark.parametrize(("stack", "efficiency"), [("phy", 5.5547), ("nrPhy", 7.4063)])
def test_the_stack_says_which_table_a_cqi_refers_to(read, stack, efficiency):
    trace = read(vec([(f"Net.ue1.cellularNic.{stack}", "averageCqiDl:vector", TIME, [15] * 3)]))
    np.testing.assert_allclose(np.log2(1 + trace.snr), efficiency)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (vec(VECTORS[:1]), "no vector measuredSinrDl"),
        (vec([]) + "scalar Net.ue[0] measuredSinrDl:mean 12\n", "no vectors"),
        ("file 1234 1700000000    \n" + vec(), "index"),
        (
            vec([("Net.gnb.cellularNic.channelModel", "measuredSinr:vector", TIME, A)]),
            "base stations",
        ),
        (records([(*VECTORS[3][:3], A[:2])]).to_csv(), "3 times but 2 values"),
        (records([(*VECTORS[3][:3], "abc")]).to_csv(), "not all numbers"),
        (b"SQLite format 3\0", "SQLite"),
        ("run,type,module,name,attrname,value\nA,scalar,Net.ue,sinr:mean,,-2\n", "no vectors"),
        ("run,repetition,module,name,count,mean\nA,0,Net.ue,sinr:stats,5,-2\n", "no vectors"),
    ],
    ids=range(9),
)
def test_refusals_name_the_cause(refusal, content, cause):
    assert cause in refusal(content)


def test_too_many_samples(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_VALUES", 5)
    assert "limit of 5 samples" in refusal(vec())
