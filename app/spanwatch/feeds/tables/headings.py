"""The series that a table offers one station or line. Those of several are never merged."""

import re
import shlex
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices
from spanwatch.base.errors import InputError
from spanwatch.base.quantities import AMPS, SOURCE_OF
from spanwatch.base.sheets import words
from spanwatch.feeds.tables.names import BY_UNIT, Meaning, meaning_of
from spanwatch.feeds.tables.opened import OpenTable
from spanwatch.feeds.tables.opening import listed
from spanwatch.feeds.tables.sources import Mention, Roster, are_several, groups, names_a_source
from spanwatch.grid.schema.mappings import TableOptions

_PHASES = [quantity.field for quantity in AMPS[1:]]


class Heading(NamedTuple):
    """A column; or in a long table, one tag's part of the column of values."""

    label: str  # as it is written
    name: str  # without the id of its station or line
    unit: str
    position: int
    rows: Indices
    meaning: Meaning | None  # None if it is not understood, or is another's
    is_named: bool = False  # for its source, which outranks a column that names none


def sources_in(table: OpenTable) -> set[str]:
    """The ids of the grid that the table mentions."""
    is_long = table.special.value is not None
    columns = [table.cells.columns[n] for n in table.spare]
    single = [column.texts[0] for column in columns if len(column.texts) == 1]
    texts = [text for n in table.keys for text in table.cells.columns[n].texts]
    texts += [text for text in single if not text.isdigit()]
    found = {_owner_of(text, table.roster, is_long) for text in texts}
    headings = [_heading(table, n, np.empty(0, int)) for n in table.spare]
    found |= {mention and mention.name for mention in _mentions(table, headings)}
    return {name for name in found if name}


def headings_for(
    table: OpenTable, source: str, options: TableOptions
) -> tuple[list[Heading], list[str]]:
    """With notes on which part of the table they are."""
    selected, columns = Roster(options.select), table.cells.columns
    rows, notes = np.arange(table.cells.lines.size), []
    for key in table.keys:
        if own := _own_texts(table, columns[key].among(rows), source, selected, options):
            rows = columns[key].rows_with(own, rows)
            notes.append(f"rows: those whose {table.layout.names[key]!r} is {listed(own)}")
    _require_selection(table, source, options.select)
    timed = rows[table.is_timed[rows]]  # a row of totals is nobody's
    unsettled = [key for key in table.keys if are_several(columns[key].among(timed))]
    headings = [_heading(table, n, rows) for n in table.spare if n not in table.keys]
    if (value := table.special.value) is not None:
        headings.append(_heading(table, value, rows))
        if not any(heading.meaning for heading in headings):
            tags = _own_columns(table, _tags(table, value, rows), source, selected)
            names_value = table.layout.names[value].lower() in _chosen_names(options)
            if not unsettled or (_are_of_one_source(tags, options) and not names_value):
                return (tags if unsettled else [*tags, headings[-1]]), notes
    if unsettled:
        raise _several(table, unsettled[0], timed, source)
    return _own_columns(table, headings, source, selected), notes


def _require_selection(table: OpenTable, source: str, selections: list[str]) -> None:
    """A table that says whose it is must have one of the selected names."""
    names, selected = table.layout.names, Roster(selections)
    keys = [n for n in table.spare if n in table.keys or names_a_source(names[n])]
    texts = [text for n in keys for text in table.cells.columns[n].texts]
    if selections and texts and not any(map(selected.within, texts + names)):
        raise InputError(
            f"{table.path}: {source} is to be {listed(selections)}, but it has only {listed(texts)}"
        )


def _heading(table: OpenTable, position: int, rows: Indices) -> Heading:
    layout = table.layout
    name, unit = layout.names[position], layout.unit_of(position)
    if position == table.special.value and table.special.unit is not None and rows.size:
        unit = " or ".join(table.cells.columns[table.special.unit].among(rows))
    if layout.known:
        known = layout.known.get(name.lower())  # which outranks every guess
        meaning = known and Meaning(
            known.role, list(layout.known).index(name.lower()) - len(layout.known)
        )
        return Heading(name, name, unit, position, rows, meaning)
    meaning = None if position == table.special.value else meaning_of(name, unit, table.feed)
    if meaning is None and (legend := layout.titles.legend.get(name.lower())):
        meaning = meaning_of(re.split(r"[;,] ", legend)[0], unit, table.feed)
    return Heading(name, name, unit, position, rows, meaning)


def _tags(table: OpenTable, value: int, rows: Indices) -> list[Heading]:
    """A long table's rows, as a column for each tag."""
    columns = table.cells.columns
    keys = [n for n in table.keys if len(columns[n].among(rows)) > 1]
    if not keys:  # the one tag that is left still says what its values are
        worded = [n for n in table.spare if len(columns[n].among(rows)) == 1]
        keys = [n for n in worded if meaning_of(columns[n].among(rows)[0], "", table.feed)][:1]
        keys = keys or table.keys or worded[:1]
    found = []
    for texts, own in groups([columns[n] for n in keys], rows) if keys else ():
        tag, unit = " ".join(texts), _heading(table, value, own).unit
        found.append(Heading(tag, tag, unit, value, own, meaning_of(tag, unit, table.feed)))
    return found


def _are_of_one_source(tags: list[Heading], options: TableOptions) -> bool:
    """Whether the tags differ only in what they measure."""
    if any(tag.label.lower() in _chosen_names(options) for tag in tags):
        return True
    meanings = [tag.meaning for tag in tags if tag.meaning]
    owners, roles = {each.owner for each in meanings}, {each.role for each in meanings}
    if len(owners) != 1 or len(roles) < len(meanings):
        return False
    return all(
        set(meanings[0].owner.split()) <= {*words(tag.name), *words(tag.name.lower())}
        for tag in tags
    )


def _chosen_names(options: TableOptions) -> set[str]:
    return {name.lower() for name in options.columns.values() if name}


def _owner_of(text: str, roster: Roster, is_tag: bool) -> str | None:
    mention = roster.within(text) if is_tag else None
    return roster.whole(text) or (mention.name if mention else None)


def _own_texts(
    table: OpenTable, texts: list[str], source: str, selected: Roster, options: TableOptions
) -> list[str]:
    is_long = table.special.value is not None
    return (
        [text for text in texts if text in options.select]
        or [text for text in texts if selected.whole(text)]
        or [text for text in texts if not _is_number(text) and selected.within(text)]
        or [text for text in texts if _owner_of(text, table.roster, is_long) == source]
    )


def _is_number(text: str) -> bool:
    return re.fullmatch(r"[-+\d.,]+", text) is not None


def _mentions(table: OpenTable, headings: list[Heading]) -> list[Mention | None]:
    """The id of the grid in each name, unless the name makes sense without one."""
    if table.layout.known:
        return [None] * len(headings)
    pairs = [(heading, table.roster.within(heading.name)) for heading in headings]
    # `L1 current` and `L2 current` are phases, unless those are the ids of lines.
    in_phases = [mention for h, mention in pairs if h.meaning and h.meaning.role in _PHASES]
    are_lines = all(in_phases) and len({each.name for each in in_phases if each}) > 1

    def counts(heading: Heading, mention: Mention) -> bool:
        meaning = heading.meaning
        if meaning and not meaning.owner and meaning.rank != BY_UNIT:
            return are_lines and meaning.role in _PHASES
        return _meaning_without(table, heading, mention) is not None

    return [mention if mention and counts(h, mention) else None for h, mention in pairs]


def _meaning_without(table: OpenTable, heading: Heading, mention: Mention) -> Meaning | None:
    """A column that bears a line's name and no more is its load."""
    meaning = meaning_of(mention.rest, heading.unit, table.feed)
    if meaning or table.feed != "current" or re.sub(r"[(\[].*[)\]]", "", mention.rest):
        return meaning
    return meaning_of(f"load {mention.rest}", heading.unit, table.feed)


def _own_columns(
    table: OpenTable, headings: list[Heading], source: str, selected: Roster
) -> list[Heading]:
    """In a wide table, the columns that name another station or line lose their meaning."""
    mentions = [selected.within(heading.name) for heading in headings]
    own = [mention is not None for mention in mentions]
    if not any(own):
        mentions = _mentions(table, headings)
        owners = {mention.name for mention in mentions if mention}
        others = [h.meaning for h, m in zip(headings, mentions, strict=True) if h.meaning and not m]
        # A file of one source may be given for another, as a study may borrow weather.
        is_of_one = len(owners) == 1 and not any(meaning.owner for meaning in others)
        own = [bool(mention and (mention.name == source or is_of_one)) for mention in mentions]
    found = []
    for heading, mention, is_own in zip(headings, mentions, own, strict=True):
        if mention and is_own and (mention.rest or not heading.meaning):
            meaning = _meaning_without(table, heading, mention) or heading.meaning
            heading = heading._replace(name=mention.rest, meaning=meaning)
        elif not is_own and (mention or (any(own) and heading.meaning and heading.meaning.owner)):
            heading = heading._replace(meaning=None)
        found.append(heading._replace(is_named=is_own))
    return found


def _several(table: OpenTable, key: int, rows: Indices, source: str) -> InputError:
    texts = table.cells.columns[key].among(rows)
    example = shlex.quote(next((text for text in texts if text), ""))
    has_tags = table.special.value is not None
    parts = ". A part of a name takes every tag that has it" if has_tags else ""
    return InputError(
        f"{table.path}: the column {table.layout.names[key]!r} has {len(texts):,} values,"
        f" {listed(texts)}, whose rows cannot be merged{parts}. Say which is the"
        f" {SOURCE_OF[table.feed]} {source}'s, as in --select {shlex.quote(source)}={example}"
    )
