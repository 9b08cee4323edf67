"""What the name of a column says about it, whatever its letter case and punctuation."""

import functools
import re
import unicodedata
from collections.abc import Iterable

from taur_gym.support.text import printable

USERS = (
    *("imsi", "user", "userid", "ue", "ueid", "username", "uename", "userindex", "ueindex"),
    *("useridx", "ueidx", "uid", "imei", "rnti", "crnti", "device", "deviceid", "terminal"),
    *("client", "phone", "sta", "station"),
)
ADDED_USERS = ("user", "userid", "ue", "ueid")
"""What people call the column that they add to a writer's own, to tell phones apart."""
STREAMS = ("streamid", "stream", "layer", "codeword", "cw", "antenna", "ant", "beam", "beamid")
PERHAPS_USERS = ("node", "nodeid", "name", "id")
CELLS = ("cellid", "cell", "servingcell", "pci", "gnb", "gnbid", "enb", "enbid", "bs", "bsid")
CARRIERS = ("componentcarrierid", "ccid", "cc", "bwpid", "carrierid")
COUNTERS = (
    *("frame", "frameid", "frameindex", "frameno", "framenumber", "tti", "slot", "timeslot"),
    *("subframe", "step", "timestep", "sample", "index", "idx", "row", "unnamed0"),
)
PLAIN_VALUES = ("value", "db", "valuedb", "linear", "valuelinear")
SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "msecs", "milli", "millis", "millisec", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "usecs", "micros", "microsec", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nsecs", "nanos", "nanosec", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hrs", "hours"), 3600.0),
    "days": 86_400.0,
}

_QUANTITY = re.compile("sinr|snir|cinr|snr|cqi")
_TIME = {"time", "timestamp", "t", "ts", "datetime", "date", "elapsed", "epoch", "simtime"}
_ABOUT_TIME = {"sim", "simulation", "stamp", "in", "unix", "utc", "local", "rel", "relative"}
_OTHER_MEASUREMENT = re.compile(
    "rsrp|rsrq|rssi|rscp|dbm|mcs|bler|brate|bitrate|throughput|bps|bytes|latitude|longitude|lat|"
    "pos|position|"
    "lon|lng|altitude|speed|velocity|distance|pathloss|delay|latency|rtt|power|frequency|size"
)
_NOT_A_CHANNEL = re.compile(
    "offset|thr|thres|threshold|delta|diff|err|error|margin|gap|count|cnt|num|nof|valid|flag|age|"
    "period|periodicity|table|type|mode|tti|timestamp|std|var|variance|gpp|bin"
)
_SUBSCRIBER = re.compile("rnti|imsi|imei|supi|tmsi")
_DEVICE = re.compile(
    "ue|user|device|dev|modem|phone|terminal|client|sta|station|node|car|vehicle|drone|uav|sim"
)
_ID = {"id", "idx", "index", "name", "no", "nr", "number", "serial", "addr", "address", "mac", "ip"}
_CLOCK = {"clock", "stamp", "tstamp"}
_LINK_STATE = re.compile(
    "harq|rv|ndi|slot|sfn|sf|subframe|frame|tti|sym|symbol|seq|tbs|tb|p?rbs?|rank|ri|pmi|layers?|"
    "stream|ant|antenna|port|modulation|mod|qam|crc|n?ack|n?ok|corrupt|los|rate|efficiency|"
    "capacity|num|nof|count|active|success|outage|action"
)
_RADIO = re.compile(r"(?<![^\W_])(?:[2-6]g|lte|nr|nsa|umts|gsm|wi-?fi|mmwave)(?![a-z])|[\d ][mg]hz")
_SUBBAND = re.compile("p?rbg?|sb|subbands?|sub|subcarrier|subchannel")
_ASPECT = re.compile(
    "rx|tx|ant|antenna|port|stream|layer|p?rb|subband|sb|wb|wideband|cc|carrier|[ps]?cell|beam|"
    "min|max|avg|mean|median|std|var|lte|nr|ss|csi|rs|p[du][sc]ch|srs|data|ctrl|serving|neigh.*|"
    "cw|codeword|band|raw|est.*|pred.*|true|measured|target|filtered|smooth.*|eff.*|before|after|"
    "old|new|[ps]cc|[ms]cg|ca|fr|primary|secondary|anchor|main|div|chain|lag|prev"
)


def key(name: str) -> str:
    """`name` reduced to its letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


@functools.lru_cache(maxsize=2**14)
def words(name: str) -> tuple[str, ...]:
    """The words of `name` in lower case, without numbers: "ulSinr2(dB)" gives ul, sinr, db."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", name))
    return tuple(re.findall(r"[^\W\d_]+", _QUANTITY.sub(r" \g<0> ", spaced.casefold())))


def quantity(name: str) -> str | None:
    """The measure of a channel that `name` mentions: sinr, snr or cqi, say."""
    if any(map(_NOT_A_CHANNEL.fullmatch, words(name))):  # like cqi_offset
        return None
    return next(filter(_QUANTITY.fullmatch, words(name)), None)


def unit(name: str) -> str | None:
    """The unit of a channel that `name` states."""
    stated = {"cqi": "cqi", "db": "db", "linear": "linear", "lin": "linear"}
    stated |= {"spectral": "efficiency", "complex": "amplitude"}
    return next((stated[word] for word in reversed(words(name)) if word in stated), None)


def direction(name: str) -> str | None:
    """The direction that `name` states."""
    stated = {"dl": "dl", "downlink": "dl", "ul": "ul", "uplink": "ul"}
    stated |= {"pdsch": "dl", "pusch": "ul", "pucch": "ul"}
    return next((stated[word] for word in words(name) if word in stated), None)


def time_unit(name: str) -> float | None:
    """The length in seconds of the unit of time that `name` states."""
    said = words(re.sub("(?i)^time(stamp)?", "", name))
    word = next((word for word in said if word in SECONDS), None)
    if word is None:
        return None
    multiple = re.search(rf"(?<!\d)(100?) ?{word}", name.casefold())  # as in time_10us
    return SECONDS[word] * (int(multiple[1]) if multiple else 1)


def is_time(name: str) -> bool:
    said = set(words(re.sub("(?i)^time(stamp)?", "time ", name)))
    meant = said & _TIME or said & SECONDS.keys() - {"s", "h", "min"}
    return bool(meant) and said <= {*_TIME, *_ABOUT_TIME, *SECONDS} and key(name).isalpha()


def mentions_time(name: str) -> bool:
    """Whether `name` could be a clock's, like pub_time, if its values bear that out."""
    said = set(words(re.sub("(?i)time(stamp)?", " time ", name)))
    meant = said & (_TIME - {"t"} | _CLOCK)
    return bool(meant) and not quantity(name) and not is_other_measurement(name)


def mentions_user_id(name: str) -> bool:
    """Whether `name` could be that of users' ids, like mac_rnti, if its values bear that out."""
    name = re.sub(r"(?i)(?<=.)num$", " number", name)  # ue_num is an id, and num_ue a count
    said = words(name)
    if quantity(name) or is_other_measurement(name) or is_link_state(name):
        return False
    devices = [word for word in said if _DEVICE.fullmatch(word.removesuffix("id"))]
    return bool(_SUBSCRIBER.search(key(name)) or (devices and {*said} <= {*devices, *_ID}))


def mentions_cell(name: str) -> bool:
    return bool(re.search("cell|pci|[ge]nb|[ge]nodeb|^du|^bs|sector|site", key(name)))


def is_link_state(name: str) -> bool:
    """Whether `name` is that of something that one user's link cycles through, like harq_id."""
    return any(map(_LINK_STATE.fullmatch, words(name)))


def is_radio(name: str) -> bool:
    """Whether `name` states a technology or a frequency, like 5G_CQI or snr_700MHz."""
    return bool(_RADIO.search(_QUANTITY.sub(" ", name.casefold())))


def is_subband_index(name: str) -> bool:
    """Whether `name` could be that of a column which numbers sub-bands, like rb_idx."""
    said = [word for word in words(name) if word not in _ID and word != "band"]
    return len(said) == 1 and bool(_SUBBAND.fullmatch(said[0]))


def is_one_user(name: str) -> bool:
    """Whether `name` is that of a particular user, like ue3 or user_a."""
    return key(name) not in USERS and bool({"ue", "user", "u", "imsi", "rnti"} & set(words(name)))


def is_subband(name: str) -> bool:
    """Whether `name` is that of a particular sub-band, like rb0 or cqi_subband_3."""
    numbered = re.search(r"\d", name) and not is_one_user(name) and not is_other_measurement(name)
    return bool(numbered) and any(map(_SUBBAND.fullmatch, words(name)))


def is_other_measurement(name: str) -> bool:
    return any(map(_OTHER_MEASUREMENT.fullmatch, [key(name), *words(name)]))


def is_aspect(name: str) -> bool:
    """Whether `name` tells one view of a user's channel from another, like sinr_rx1 or snr_max."""
    return is_radio(name) or any(map(_ASPECT.fullmatch, words(name)))


def is_known(name: str) -> bool:
    """Whether `name` is a usual one for a column of a trace."""
    return is_time(name) or bool(quantity(name)) or key(name) in (*USERS, *CELLS, *COUNTERS)


def natural(name: str) -> list[tuple[str, int, str]]:
    """A sort key under which ue2 comes before ue10."""
    return [(text, len(digits), digits) for digits, text in re.findall(r"(\d+)|(\D+)", name)]


def distinct(names: Iterable[str]) -> list[str]:
    """`names`, with a number added to each that repeats an earlier one."""
    taken: dict[str, int] = {}
    for name in names:
        free = name
        while free in taken:
            taken[name] += 1
            free = f"{name}#{taken[name]}"
        taken[free] = 1
    return list(taken)


def listed(names: Iterable[object], most: int = 12) -> str:
    """Names for a message: printable, and not too many."""
    shown = [printable(name)[:60] for name in names]
    more = len(shown) - most
    return ", ".join(shown[:most]) + (f" and {more:,} more" if more > 0 else "")
