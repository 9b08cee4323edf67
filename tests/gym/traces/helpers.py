import io
import re

import numpy as np

ABSENT = -np.inf
LTE = ["% time", "cellId", "IMSI", "RNTI", "rsrp", "sinr", "ComponentCarrierId"]


def text(*rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def tabs(*rows):
    return text(*rows, separator="\t")


def saved(save, *arguments, **arrays):
    file = io.BytesIO()
    save(file, *arguments, **arrays)
    return file.getvalue()


def lte(*reports):
    """An ns-3 LTE downlink file of reports (millisecond, cell, IMSI, linear SINR)."""
    rows = [
        (f"{ms / 1000 + 0.000214285:g}", cell, imsi, 0, 1e-14, sinr, 0)
        for ms, cell, imsi, sinr in reports
    ]
    return tabs(LTE, *rows)


def assert_db(trace, *users):
    """Check each user's SNR in dB, frame by frame."""
    with np.errstate(divide="ignore"):
        found = 10 * np.log10(trace.snr.T)
    assert found.shape == np.shape(users)
    np.testing.assert_allclose(found, users, atol=1e-6)


def noted(trace, words):
    return any(words in note for note in trace.notes)


def advice_in(trace, option):
    """The number that a note gives for `option`."""
    return float(re.search(rf"{option} ([\d.e-]+)", " ".join(trace.notes))[1])


def columns(header, *data, **keywords):
    return text(*([header.split(",")] if header else []), *zip(*data, strict=True), **keywords)


def means(trace):
    """Each user's mean in dB."""
    return {user["id"]: round(user["mean_snr_db"], 2) for user in trace.summary()["users"]}
