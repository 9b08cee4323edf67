"""What was understood about a trace, as text for a terminal."""

import io

from rich.console import Console
from rich.table import Table
from rich.text import Text

from taur_gym.support.text import printable
from taur_gym.traces.options import DIRECTIONS, UNITS
from taur_gym.traces.trace import Trace

_COUNTS = {
    "reports": "reports",
    "missing": "missing",
    "merged": "merged",
    "held_frames": "frames held",
    "absent_frames": "frames absent",
}


def describe(trace: Trace) -> str:
    """The summary of a trace that `read_trace` made."""
    summary = trace.summary()
    lines = []
    for source in summary["sources"]:
        column = source["column"] if trace.links is None else "all links"
        facts = {
            "format": source["format"],
            "channel": f"{column} ({UNITS[source['unit']]})",
            "time": source["time_column"] or "one row per frame",
            "user": source["user_column"],
            "direction": DIRECTIONS.get(source["direction"]),
            "cell": source["cell"] or (source["cells"] and f"all {len(source['cells'])}"),
        }
        lines += [source["name"], *(f"  {k:<10} {fact}" for k, fact in facts.items() if fact), ""]
    frames, users = trace.snr.shape[:2]
    counts = {"cell": summary.get("cells"), "user": users, "sub-band": trace.subbands}
    counts["frame"] = frames
    size = ", ".join(f"{n:,} {thing}{'' if n == 1 else 's'}" for thing, n in counts.items() if n)
    if trace.frame_seconds:
        size += f" of {_duration(trace.frame_seconds)} ({_duration(frames * trace.frame_seconds)})"
    lines += [size, ""]

    table = Table("user", box=None, pad_edge=False)
    for heading in ("mean dB", *_COUNTS.values()):
        table.add_column(heading, justify="right")
    for user in summary["users"]:
        cells = (f"{user[key]:,}" for key in _COUNTS)
        mean = f"{user['mean_snr_db']:.2f}" if user["reports"] else "-"
        table.add_row(Text(printable(user["id"])), mean, *cells)
    rendered = io.StringIO()
    Console(file=rendered, width=200, color_system=None).print(table)
    notes = "".join(f"\n{note}" for note in trace.notes)
    return "\n".join([*map(printable, lines), rendered.getvalue() + notes]).rstrip()


def _duration(seconds: float) -> str:
    return f"{seconds * 1e3:.4g} ms" if seconds < 1 else f"{seconds:,.6g} s"
