"""The formats of simulators, testbeds and phones, a module for each writer.

A format's `recognise` returns the `Schema` of a table, or None if the table is not its own. Columns
are looked up by key: the name in lower case without punctuation, so that "SINR(dB)" is `sinrdb`.
The formats that are no tables make one themselves, in `interpret_text`.
"""

import dataclasses
import functools
import re

from taur_gym.support.errors import InputError
from taur_gym.traces.formats import (
    colosseum,
    general,
    gnettrack,
    lena,
    logs,
    mmwave,
    ns3_lte,
    omnetpp,
    simu5g,
    srsran_gnb,
    srsue,
)
from taur_gym.traces.formats.schema import Schema
from taur_gym.traces.options import Options
from taur_gym.traces.tables import names
from taur_gym.traces.tables.delimited import read_text
from taur_gym.traces.tables.table import RawTable
from taur_gym.traces.tables.timestamps import read_seconds, read_ticks

FORMATS = (ns3_lte, lena, mmwave, gnettrack, colosseum, srsue)


def interpret_text(
    text: bytes, options: Options, notes: list[str], separator: str | None = None
) -> tuple[RawTable, Schema]:
    """The table that UTF-8 `text` holds, and what its columns stand for."""
    if (vectors := omnetpp.read_vectors(text, notes)) is not None:
        return _overruled(*simu5g.tabulate(vectors, options, notes), options)
    if found := srsran_gnb.read_json(text, notes) or srsran_gnb.read_console(text, notes):
        return _overruled(*found, options)
    if re.match(rb"(?>(?:\s|(?:#|//|```).*)*)(?:\{|\[\s*(?:[\[{]|-?[\d.]+,))", text):
        raise InputError(
            "It is JSON, but has neither the ue_list of srsRAN's metrics nor the vectors of "
            "OMNeT++. Save the trace as CSV."
        )
    logs.refuse_log(text, bool(options.columns or options.users_in))
    by_column = options.columns or options.time_column or options.user_column or options.subbands_in
    users_in = options.users_in or ("columns" if by_column else None)
    text = mmwave.with_header(text)
    return interpret(read_text(text, notes, users_in, separator), options)


def interpret(table: RawTable, options: Options) -> tuple[RawTable, Schema]:
    """`table`, or a plainer one that it packs, and what its columns stand for."""
    if (vectors := omnetpp.vectors_of(table)) is not None:
        return _overruled(*simu5g.tabulate(vectors, options, table.notes), options)
    table.drop_nested()
    a_matrix = (options.users_in or options.subbands_in) and table.unnamed == set(table.columns)
    for writer in () if a_matrix else FORMATS:
        if schema := writer.recognise(table):
            return _overruled(table, schema, options)
    return _completed(table, general.infer_schema(table, options), options)


def _overruled(table: RawTable, schema: Schema, options: Options) -> tuple[RawTable, Schema]:
    """A format's schema with the columns that the caller names in place of its own."""
    if options.subbands_in:
        raise InputError(f"{schema.format} has no sub-bands. Leave out --subbands-in.")
    time = table.chosen(options.time_column, "--time-column", schema.time)
    if time != schema.time:
        schema = dataclasses.replace(schema, time=time, seconds=read_seconds, refine=None)
    added = table.find(*names.ADDED_USERS) if schema.temporary_ids or not schema.user else None
    user = table.chosen(options.user_column, "--user-column", added or schema.user)
    cell = table.chosen(options.cell_column, "--cell-column", schema.cell)
    nobody = schema.nobody if user == schema.user or user == table.find("rnti") else ""
    schema = dataclasses.replace(schema, user=user, nobody=nobody, cell=cell)
    return _completed(table, schema, options)


def _completed(table: RawTable, schema: Schema, options: Options) -> tuple[RawTable, Schema]:
    """Any schema with its column of streams, and with the caller's unit of time."""
    stream = table.find(*names.STREAMS)
    if schema.time and not schema.wide and stream not in (*schema.labels, schema.time):
        schema = dataclasses.replace(schema, stream=stream)
    if not options.time_unit:
        return table, schema
    if not schema.time:
        raise InputError(
            "It has no column of times for --time-unit. Name one with --time-column, or give the "
            "length of a row with --frame-seconds."
        )
    seconds = functools.partial(read_ticks, unit=options.time_unit)
    return table, dataclasses.replace(schema, seconds=seconds)
