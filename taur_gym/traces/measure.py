"""Choosing the column that measures the channel, and turning its values into linear SNR."""

import numpy as np

from taur_gym.support.arrays import Floats, from_db
from taur_gym.support.cqi import CQI_EFFICIENCY
from taur_gym.support.errors import InputError
from taur_gym.support.shell import quoted
from taur_gym.traces import units
from taur_gym.traces.formats.schema import Measure, Schema, channel_named
from taur_gym.traces.options import CAPACITIES, UNITS, Options
from taur_gym.traces.tables import names
from taur_gym.traces.tables.table import RawTable


def read_measure(
    table: RawTable, schema: Schema, options: Options
) -> tuple[dict[Measure, Floats], str, str | None]:
    """The linear SNR in each chosen column, the unit that it had, and any CQI table."""
    values = _channel_values(table, schema, options)
    unit = _unit(table, values, options)
    cqi_table = (options.cqi_table or schema.cqi_table) if unit == "cqi" else None
    if cqi_table:
        other = next(name for name in CQI_EFFICIENCY if name != cqi_table)
        hint = f" --cqi-table {other} takes the other. {schema.cqi_hint}".rstrip()
        read = f"CQI was read by the {cqi_table.upper()} table"
        table.notes.append(f"{read}." if options.cqi_table else f"{read};{hint}")
    elif options.cqi_table:
        raise InputError(f"Its values are {UNITS[unit]} and not CQI. Leave out --cqi-table.")
    snr = {c: units.linear_snr(table, c.column, v, unit, cqi_table) for c, v in values.items()}
    if (decibels := options.power_over_noise_db) is not None:
        if unit in CAPACITIES:
            raise InputError(f"Its values are {UNITS[unit]}. Leave out --power-over-noise-db.")
        table.notes.append(f"The values were raised by a power over noise of {decibels:g} dB.")
        snr = {channel: gains * from_db(decibels) for channel, gains in snr.items()}
    elif unit == "amplitude":
        raise InputError(
            "Its values are complex or real amplitudes h. The SNR is |h|² times the transmit power "
            "over the noise: give that with --power-over-noise-db."
        )
    return snr, unit, cqi_table


def no_reports(channels: list[Measure]) -> InputError:
    return InputError(
        f"It has no SNR or CQI report: every value of {names.listed(c.column for c in channels)} "
        "is missing or out of coverage. Use another recording, or another --column."
    )


def _channel_values(table: RawTable, schema: Schema, options: Options) -> dict[Measure, Floats]:
    """The values of the best channel that has any, or of one channel per user in a wide table."""
    channels = list(schema.channels)
    if options.columns:
        known = {channel.column: channel for channel in channels}
        asked = dict.fromkeys(table.named(name, "--column") for name in options.columns)
        channels = [known.get(column) or channel_named(table, column) for column in asked]
        if len(channels) > 1 and not (schema.wide or schema.subbands):
            raise InputError("Only a wide table has a column per user. Give one --column.")

    def rank(channel: Measure) -> tuple[bool, ...]:
        return (
            bool(options.direction) and channel.direction not in (None, options.direction),
            (channel.unit == "cqi") != options.wants_cqi,
            bool(options.unit) and channel.unit not in (None, options.unit),
            not options.direction and channel.direction == "ul",
        )

    ranks = {channel: () if options.columns else rank(channel) for channel in channels}
    wanted = sorted(set(ranks.values()))
    if options.unit or options.direction or options.cqi_table:
        wanted = wanted[:1]  # never fall back on what the caller ruled out
    labels = [column for column in schema.labels if column]
    empty: list[Measure] = []
    stuck: dict[Measure, str] = {}
    for place in wanted:
        best = [channel for channel in channels if ranks[channel] == place]
        if len(best) > 1 and not (schema.wide or schema.subbands):
            raise InputError(
                f"Several columns could hold the channel: {names.listed(c.column for c in best)}. "
                "Choose one with --column, or one for each user of a wide table."
            )
        table.load(filter(None, [schema.time, *(c.column for c in best)]), labels)
        values = {c: units.without_placeholders(table.numbers(c.column)) for c in best}
        if schema.blank:
            values = {c: np.where(schema.blank(table, v), np.nan, v) for c, v in values.items()}
        doubted = not (options.columns or schema.wide or schema.subbands)
        if doubted and (value := _stuck_at(best[0], values[best[0]], options)):
            stuck[best[0]] = value
        elif not all(np.isnan(column).all() for column in values.values()):
            others = [c for c in channels if {c.direction, best[0].direction} == {"dl", "ul"}]
            if empty:
                state = f"{stuck[empty[0]]} throughout" if empty[0] in stuck else "empty"
                table.notes.append(f"{empty[0].column} is {state}, so {best[0].column} was read.")
            elif others and not options.direction:
                other = f"--direction {others[0].direction} takes {others[0].column}"
                table.notes.append(f"Column {best[0].column} was taken; {other}.")
            return values
        empty += best
    for channel, value in stuck.items():
        raise InputError(
            f"Column {channel.column!r} is {value} throughout, as some phones log it when they "
            "measure nothing. Choose another with --column, such as the CQI. To replay a steady "
            f"{value} dB, say --column {quoted(channel.column)}."
        )
    raise no_reports(empty)


def _stuck_at(channel: Measure, values: Floats, options: Options) -> str | None:
    """The 0 or other placeholder that a SINR has in every row, if it never has anything else."""
    if channel.unit not in (None, "db") or options.unit == "linear":
        return None
    value = np.fmax.reduce(values)
    if value != 0 and not (np.isfinite(value) and units.is_marker(value)):
        return None
    return f"{value + 0:g}" if np.sum(values == value) == np.sum(~np.isnan(values)) > 2 else None


def _unit(table: RawTable, values: dict[Measure, Floats], options: Options) -> str:
    stated = {names.unit(table.units.get(c.column, "")) or c.unit for c in values}
    known = sorted(unit for unit in stated if unit)
    if "amplitude" in known:
        if options.unit in (None, "linear", "amplitude"):
            return "amplitude"
        raise InputError("Its values are complex, so they have no other unit. Leave out --unit.")
    if len(known) > 1:
        raise InputError(
            f"Its columns are in different units: {', '.join(UNITS[unit] for unit in known)}. "
            "Choose columns of one unit with --column."
        )
    if options.unit and known and known != [options.unit]:
        table.notes.append(
            f"The values were read as {UNITS[options.unit]}, as --unit says, "
            f"although the source says {UNITS[known[0]]}."
        )
    by_name = {channel.column: column for channel, column in values.items()}
    if options.cqi_table and not known:
        known = ["cqi"]
    return options.unit or (known[0] if known else units.infer_unit(by_name, table.notes))
