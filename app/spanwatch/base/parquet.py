"""A Parquet file as rows of text, so that it is read by the same rules as any other table."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from spanwatch.base.errors import InputError

_CELLS_AT_ONCE = 200_000


def rows_of(path: Path, data: bytes, most_rows: int) -> Iterator[tuple[int, list[str]]]:
    """The names are row 0. A unit in a column's metadata is put in its name."""
    import pyarrow as pa
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        if (count := file.metadata.num_rows) > most_rows:
            raise InputError(f"{path} has {count:,} rows; a table may have {most_rows:,}. Split it")
        fields = [field for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        yield 0, [_name(field) for field in fields]
        size, done = _CELLS_AT_ONCE // (len(fields) or 1) + 1, 0
        for batch in file.iter_batches(size, columns=[f.name for f in fields], use_threads=False):
            columns = [column.cast(pa.string()).fill_null("").to_pylist() for column in batch]
            yield from enumerate(map(list, zip(*columns, strict=True)), done + 1)
            done += batch.num_rows
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{path} cannot be read as Parquet: {error}"[:300]) from None


def _name(field: Any) -> str:
    notes = field.metadata or {}
    unit = notes.get(b"unit") or notes.get(b"units")
    return f"{field.name} [{unit.decode()}]" if unit else str(field.name)
