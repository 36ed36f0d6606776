"""Files, folders and patterns of tables, matched to a grid's stations, lines and sensors."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from glob import glob
from pathlib import Path
from typing import NamedTuple

from spanwatch.base.errors import InputError
from spanwatch.base.quantities import SOURCE_OF, FeedKind, Quantity
from spanwatch.feeds.tables import doubts
from spanwatch.feeds.tables.headings import sources_in
from spanwatch.feeds.tables.opened import OpenTable
from spanwatch.feeds.tables.opening import listed
from spanwatch.feeds.tables.reader import Source, Table, read_table
from spanwatch.feeds.tables.sources import Roster
from spanwatch.grid.network import Network
from spanwatch.grid.schema.mappings import TableOptions

_ENDINGS = {".csv", ".tsv", ".txt", ".dat", ".epw", ".xlsx", ".gz", ".parquet"}


class Given(NamedTuple):
    feed: FeedKind
    source: str | None  # None leaves it to the file's name, or to what is in it
    path: Path


class Part(NamedTuple):
    """What one file has for one source."""

    feed: FeedKind
    source: str
    path: Path
    table: Table


def files_at(text: str) -> list[Path]:
    path = Path(text).expanduser()
    if path.is_dir():
        found = [p for p in path.rglob("[!.~]*") if p.suffix.lower() in _ENDINGS and p.is_file()]
    elif not path.exists() and set(text) & set("*?["):
        found = [p for p in map(Path, glob(str(path), recursive=True)) if p.is_file()]  # noqa: PTH207
    else:
        return [path]
    if not found:
        raise InputError(f"there is no table at {text}")
    return sorted(found)


class TableFiles:
    def __init__(
        self, network: Network, flags: TableOptions, selections: Mapping[str, list[str]]
    ) -> None:
        """`flags` are for every file, and `selections` are by source."""
        self._network, self._flags, self._selections = network, flags, selections
        self._rosters = {feed: Roster(network.feeds.sources(feed)) for feed in SOURCE_OF}
        self._latest: tuple[object, OpenTable] | None = None
        self.warnings: list[str] = []

    def read(self, given: list[Given]) -> Iterator[Part]:
        measured: dict[str, set[Quantity]] = defaultdict(set)
        unused: dict[str, list[str]] = defaultdict(list)
        counts = {
            feed: len({each.path for each in given if each.feed == feed}) for feed in SOURCE_OF
        }
        for feed, named, path in given:
            for source in [named] if named else self._sources_of(feed, path, counts[feed] > 1):
                table = self._table(feed, source, path, is_only_file=counts[feed] == 1)
                self.warnings += doubts.table_doubts(self._network, feed, source, table)
                if feed == "weather":
                    measured[source] |= {track.quantity for track in table.tracks}
                    unused[source] += table.unused
                yield Part(feed, source, path, table)
        for station, quantities in measured.items():
            if quantities != {Quantity.SOIL_TEMPERATURE}:
                others = list(dict.fromkeys(unused[station]))
                self.warnings += doubts.missing_weather(station, quantities, others)
        self._latest = None

    def read_forecasts(self, station: str, path: Path) -> Table:
        table = self._table("weather", station, path, forecasts=True)
        self.warnings += table.warnings
        return table

    def _sources_of(self, feed: FeedKind, path: Path, is_one_of_many: bool) -> list[str]:
        roster, known, noun = (
            self._rosters[feed],
            self._network.feeds.sources(feed),
            SOURCE_OF[feed],
        )
        stem = path.name.partition(".")[0]
        mention = roster.within(stem)
        if by_name := roster.whole(stem) or roster.whole(path.parent.name):
            return [by_name]
        try:
            table = self._opened(feed, path, self._flags)
        except InputError as error:
            if not is_one_of_many or mention:
                raise
            self.warnings.append(f"{path} is left out: {error}")
            return []
        found = sources_in(table)
        found |= {
            name for name in known if self._source(feed, name, False).options.select and table.keys
        }
        # A name such as hill_2024 begins with the id, and one such as export_1 may only hold it.
        if (
            not found
            and mention
            and (stem.lower().endswith(mention.rest.lower()) or not mention.name.isdigit())
        ):
            found = {mention.name}
        if not found and len(known) == 1 and not is_one_of_many:
            found = set(known)
        if not found:
            text = (
                f"neither the name nor the contents of {path} mention a {noun} of the grid, which"
                f" has {listed(list(known))}. Say whose it is with --{feed} {noun.upper()}={path}"
            )
            if not is_one_of_many:
                raise InputError(text)
            self.warnings.append(f"a file is left out: {text}")
        return sorted(found, key=known.__getitem__)

    def _table(
        self,
        feed: FeedKind,
        name: str,
        path: Path,
        is_only_file: bool = False,
        forecasts: bool = False,
    ) -> Table:
        source = self._source(feed, name, is_only_file)
        return read_table(self._opened(feed, path, source.options), source, forecasts)

    def _opened(self, feed: FeedKind, path: Path, options: TableOptions) -> OpenTable:
        key = path, feed, options.columns.get("time")
        if self._latest is None or self._latest[0] != key:
            self._latest = None  # so that two tables are never held at once
            self._latest = key, OpenTable(*key, self._rosters[feed])
        return self._latest[1]

    def _source(self, feed: FeedKind, name: str, is_only_file: bool) -> Source:
        """Flags win over the grid file. A unit's flag overrules only a file that is alone."""
        timing, flags = self._network.feeds.timing_of(feed, name), self._flags
        own = timing.table
        merged = {key: value for key, value in vars(flags).items() if value}
        merged |= {"columns": own.columns | flags.columns, "units": own.units | flags.units}
        merged["select"] = self._selections.get(name, own.select)
        overruling = {*own.units, *(flags.units if is_only_file else ())}
        overruling |= {"timezone"} if own.timezone else set()
        height = getattr(timing, "anemometer_height_m", None)
        zones = timing.timezone, self._network.grid.timezone
        return Source(name, own.model_copy(update=merged), *zones, overruling, height)
