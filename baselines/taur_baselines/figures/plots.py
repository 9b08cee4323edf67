"""How each figure's table is drawn. Marks and dashes tell the curves apart without colour."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from taur_baselines.figures.experiments import CONCAVITIES, FRONTIER_SNR_DB, Table
from taur_baselines.policies.classic import SMOOTHING

_INK = "#333333"
_SERIES = (("#0072b2", "o"), ("#d55e00", "s"), ("#009e73", "^"))
_SNR = "Average SNR (dB)"
_UTILITY = "Average aggregate utility"
_LOSS = "Utility lost against TS (%)"


def select(table: Table, column: str, **where: object) -> list[float]:
    """One column of the rows that match `where`."""
    return [row[column] for row in table if where.items() <= row.items()]


def ts_against_gs(table: Table) -> Figure:
    figure, (axes,) = _panels(_UTILITY)
    for scheme in ("TS", "GS"):
        for series, users in enumerate((32, 16, 8)):
            label = f"{scheme}, $N$ = {users}"
            _curve(axes, table, "utility", label, series, scheme=scheme, users=users)
    return _finished(figure, columns=2)


def rate_oscillation(table: Table) -> Figure:
    figure, panels = _panels("Mean rate (bit/s/Hz)", "Standard deviation of rate (bit/s/Hz)")
    for axes, column in zip(panels, ("mean_rate", "rate_std"), strict=True):
        _curve(axes, table, column, r"GS, $\alpha \to 0$ (max-rate)", None, scheme="max-rate")
        label = rf"GS, $\alpha$ = {SMOOTHING}, $A$ = 0.1"
        _curve(axes, table, column, label, 0, scheme="GS", concavity=0.1)
        for series, concavity in reversed(list(enumerate(CONCAVITIES))):
            label = f"TS, $A$ = {concavity:g}"
            _curve(axes, table, column, label, series, scheme="TS", concavity=concavity)
    return _finished(figure)


def power_control(table: Table) -> Figure:
    figure, (utility, gain) = _panels(_UTILITY, "Gain of JTPC over TS (%)")
    _curve(utility, table, "utility", "TS", 0, scheme="TS")
    _curve(utility, table, "utility", "JTPC", 1, scheme="JTPC")
    _curve(gain, table, "gain_percent", "JTPC", 1, scheme="JTPC")
    return _finished(figure)


def slot_per_user(table: Table) -> Figure:
    figure, (utility, loss) = _panels(_UTILITY, _LOSS)
    for series, users in enumerate((32, 16)):
        _curve(utility, table, "utility", f"TS, $N$ = {users}", series, scheme="TS", users=users)
        label = f"QTSL, $N$ = $L$ = {users}, $M$ = 3"
        for axes, column in ((utility, "utility"), (loss, "loss_percent")):
            _curve(axes, table, column, label, series, scheme="QTSL", users=users)
    return _finished(figure)


def few_slots(table: Table) -> Figure:
    figure, panels = _panels(_UTILITY, _UTILITY, _LOSS, _LOSS)
    for utility, loss, users in zip(panels[:2], panels[2:], (32, 16), strict=True):
        utility.set_title(f"$N$ = {users} users, $L$ = {users // 2} slots", fontsize="medium")
        _curve(utility, table, "utility", "TS", None, scheme="TS", users=users)
        for bits in (3, 2, 1):
            label = f"QTSL, $M$ = {bits}"
            for axes, column in ((utility, "utility"), (loss, "loss_percent")):
                _curve(axes, table, column, label, 3 - bits, scheme="QTSL", users=users, bits=bits)
    half = (select(table, column, scheme="TS", users=16) for column in ("snr_db", "utility"))
    panels[0].plot(*half, ":", color=_INK, label="TS with 16 users")
    panels[1].sharey(panels[0])
    panels[3].sharey(panels[2])
    return _finished(figure)


def fairness_frontier(table: Table) -> Figure:
    def points(scheme: str) -> list[list[float]]:
        return [select(table, user, scheme=scheme) for user in ("weak", "strong")]

    weak_db, strong_db = FRONTIER_SNR_DB
    figure, (axes,) = _panels(f"Mean utility of the user at {strong_db} dB")
    axes.set_xlabel(f"Mean utility of the user at {weak_db} dB")
    axes.plot(*points("frontier"), color=_INK, label="Weighted TS (Pareto frontier)")
    axes.axline((0, 0), slope=1, color=_INK, linestyle=":", linewidth=1, label="Equal utilities")
    for (colour, marker), scheme in zip(_SERIES, ("TS", "TUMM", "equal shares"), strict=True):
        axes.plot(*points(scheme), marker, color=colour, label=scheme[0].upper() + scheme[1:])
    axes.set_xlim(left=0)
    return _finished(figure, place="center left")


def _panels(*y_labels: str) -> tuple[Figure, list[Axes]]:
    rows, columns = (len(y_labels) + 1) // 2, min(len(y_labels), 2)
    figure = Figure(figsize=(1.2 + 4 * columns, 0.6 + 3.2 * rows), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes, y_label in zip(panels, y_labels, strict=True):
        axes.set(xlabel=_SNR, ylabel=y_label)
        axes.grid(color="#e6e6e6", linewidth=0.7)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _curve(
    axes: Axes, table: Table, column: str, label: str, series: int | None, **where: object
) -> None:
    """`column` against SNR. TS is solid and filled, and other schemes dashed and hollow."""
    style: dict[str, Any] = {"color": _INK, "linewidth": 1.4, "markersize": 5}
    if series is not None:
        style["color"], style["marker"] = _SERIES[series]
        if where["scheme"] != "TS":
            style |= {"linestyle": "--", "markerfacecolor": "none"}
    axes.plot(
        select(table, "snr_db", **where), select(table, column, **where), label=label, **style
    )


def _finished(figure: Figure, columns: int = 1, place: Any = "upper left") -> Figure:
    figure.axes[0].legend(loc=place, edgecolor="none", framealpha=1, fontsize=9, ncols=columns)
    for axes in figure.axes:
        top = max(other.dataLim.ymax for other in axes.get_shared_y_axes().get_siblings(axes))
        axes.set_ylim(0, 1.06 * top)
    return figure
