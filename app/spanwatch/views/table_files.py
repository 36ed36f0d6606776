"""Writing a table a block of rows at a time: as Parquet if its name ends so, and else as CSV."""

import csv
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, TypeAlias

from spanwatch.base.errors import InputError

# A time is given as ISO 8601 text, with a Z or with no zone.
Kind: TypeAlias = type[str] | type[float] | Literal["utc", "naive"]
Writer: TypeAlias = Callable[[Iterable[Sequence[object]]], None]


@contextmanager
def table_file(path: Path, columns: Mapping[str, Kind]) -> Iterator[Writer]:
    opened = _parquet_file if path.suffix.lower() == ".parquet" else _csv_file
    try:
        with opened(path, columns) as write:
            yield write
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


@contextmanager
def _csv_file(path: Path, columns: Mapping[str, Kind]) -> Iterator[Writer]:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        yield writer.writerows


@contextmanager
def _parquet_file(path: Path, columns: Mapping[str, Kind]) -> Iterator[Writer]:
    import pyarrow as pa
    from pyarrow import parquet

    types: dict[Kind, Any] = {str: pa.string(), float: pa.float64()}
    types |= {"utc": pa.timestamp("ms", "UTC"), "naive": pa.timestamp("ms")}
    schema = pa.schema({name: types[kind] for name, kind in columns.items()})

    def write(rows: Iterable[Sequence[object]]) -> None:
        if cells := [*zip(*rows, strict=True)]:
            arrays = [
                pa.array(own).cast(kind) for own, kind in zip(cells, schema.types, strict=True)
            ]
            writer.write_table(pa.table(arrays, schema=schema))

    with parquet.ParquetWriter(path, schema) as writer:
        yield write
