"""YAML as mappings, lists and text, with the line of every entry.

No scalar is interpreted here. The schema knows which are numbers, so an id of `001` or `no` stays
what it says.
"""

import re
import sys
from collections.abc import Collection, Iterator
from typing import Any

import yaml

from spanwatch.base.errors import InputError
from spanwatch.base.sections import Location

MAX_DEPTH = 20
MAX_ALIASED_VALUES = 5_000_000
_PARSER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
# 1,250 is left out, as it may be a thousand and more.
_DECIMAL_COMMA = re.compile(r"(?![-+]?[1-9]\d{0,2},\d{3}$)[-+]?\d+,\d+")


class _Mapping(dict[str, Any]):
    __slots__ = ("lines",)
    lines: dict[str | int, int]


class _List(list[Any]):
    __slots__ = ("lines",)
    lines: dict[str | int, int]


class Document:
    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = self._aliased = 0
        self.content: Any = None
        try:
            self._read(yaml.parse(_with_plain_spaces(text), Loader=_PARSER))
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            context = error.context_mark
            began = f" ({error.context} from line {context.line + 1})" if context else ""
            hint = "; indent with spaces, not tabs" if "\t" in text else ""
            raise InputError(
                f"{name}:{line}: not valid YAML: {error.problem}{began}{hint}"
            ) from None
        except yaml.YAMLError as error:
            raise InputError(f"{name}: not valid YAML: {str(error).splitlines()[0]}") from None

    def describe(self, location: Location, problem: str) -> str:
        """`file:line: key.path: problem`, at the deepest part of the location that is there."""
        node, line, path = self.content, 1, ""
        for key in location:
            path += f"[{key}]" if isinstance(key, int) else f".{key}"
            if key in getattr(node, "lines", ()):
                node, line = node[key], node.lines[key]
        return ": ".join(filter(None, [f"{self.name}:{line}", path.lstrip("."), problem]))

    def mend_decimal_comma(self, location: Location) -> bool:
        """Whether the value there had one."""
        holder, key, node = None, None, self.content
        for step in location:
            if step in getattr(node, "lines", ()):
                holder, key, node = node, step, node[step]
        if holder is None or not isinstance(node, str) or not _DECIMAL_COMMA.fullmatch(node):
            return False
        holder[key] = node.replace(",", ".")
        return True

    def _read(self, events: Iterator[Any]) -> None:
        for event in events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, events, 0)
                if value is not None and self.content is not None:
                    raise self._error(event, "a second YAML document; remove the `---` above it")
                self.content = self.content if value is None else value

    def _value(self, event: Any, events: Iterator[Any], depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if depth > MAX_DEPTH:
            raise self._error(event, f"nested more than {MAX_DEPTH} deep")
        before = self._values
        self._values += 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            # A large grid repeats its ids and figures many times, and so has one copy of each.
            value = None if not event.style and event.value in _NULLS else sys.intern(event.value)
        elif isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(events, depth + 1)
        else:
            value = self._list(events, depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise self._error(event, f"*{event.anchor} has no &{event.anchor} above it")
        value, size = self._anchors[event.anchor]
        self._values += size
        self._aliased += size
        if self._aliased > MAX_ALIASED_VALUES:
            raise self._error(event, f"aliases expand to over {MAX_ALIASED_VALUES:,} values")
        return value

    def _list(self, events: Iterator[Any], depth: int) -> _List:
        items = _List()
        items.lines = {}
        while not isinstance(event := next(events), yaml.SequenceEndEvent):
            items.lines[len(items)] = _line(event)
            items.append(self._value(event, events, depth))
        return items

    def _mapping(self, events: Iterator[Any], depth: int) -> _Mapping:
        event: Any
        entries = _Mapping()
        entries.lines = {}
        written: set[str] = set()
        before, ends_at = "", -2
        while not isinstance(event := next(events), yaml.MappingEndEvent):
            starts_at = event.start_mark.index
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be plain text")
            key, value = sys.intern(event.value), self._value(last := next(events), events, depth)
            # Between braces, YAML reads 55,79 as a value of 55 and a key of 79.
            if (
                value is None
                and key.isdigit()
                and starts_at == ends_at + 1
                and isinstance(entries.get(before), str)
            ):
                entries[before] += f",{key}"
                continue
            before, ends_at = key, last.end_mark.index
            if key in written:
                raise self._error(event, f"{key!r} is given twice; remove one")
            written.add(key)
            if key == "<<":
                self._merge(event, entries, value if isinstance(value, list) else [value])
            else:
                entries[key], entries.lines[key] = value, _line(event)
        return entries

    def _merge(self, event: Any, entries: _Mapping, sources: list[Any]) -> None:
        for source in sources:
            if not isinstance(source, _Mapping):
                raise self._error(event, "`<<` merges only mappings")
            inherit(entries, source)

    def _error(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self.name}:{_line(event)}: {problem}")


def _with_plain_spaces(text: str) -> str:
    """Pasted text has no-break spaces, and some editors indent every line with tabs."""
    if "\u00a0" in text:
        spaces = r"(?m)^[ \u00a0]+|(?<=[-:,{\[])[ \u00a0]+|\u00a0+(?=#|\r?$)"
        text = re.sub(spaces, lambda found: " " * len(found[0]), text)
    # Among lines that are indented with spaces, a tab's width would be a guess.
    if "\n\t" in text and not re.search(r"(?m)^ +[^#\s]", text):
        text = re.sub(r"(?m)^\t+", lambda found: "  " * len(found[0]), text)
    return text


def respell(entries: Any, keys: Collection[str]) -> None:
    """Put into lower case those of a mapping's keys that are then among these."""
    for key in list(getattr(entries, "keys", list)()):
        if (lower := key.lower()) in keys and lower not in entries:
            entries[lower], entries.lines[lower] = entries.pop(key), entries.lines[key]


def inherit(entries: Any, source: Any, but: str = "") -> None:
    """Add to one of a document's mappings what only another has."""
    for key in source.keys() - entries.keys() - {but}:
        entries[key], entries.lines[key] = source[key], source.lines[key]


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
