"""Tables for the terminal. Names from users' files are printed as they are, never as markup."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from math import ceil
from time import monotonic

import typer
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

_UNLIMITED = 10_000
_MOST_ALIKE, _QUIET_S = 5, 30


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1
) -> None:
    """The leading `text_columns` are aligned left, and the rest right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, heading in enumerate(headings):
        table.add_column(
            heading, justify="left" if position < text_columns else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*map(str, row))
    width = None if Console().is_terminal else _UNLIMITED
    Console(markup=False, highlight=False, emoji=False, width=width).print(table)


def print_warnings(warnings: Iterable[str], to_stderr: bool = True) -> None:
    """Of many that differ only in their names and numbers, the first few."""
    alike: dict[str, list[str]] = {}
    for text in dict.fromkeys(warnings):
        alike.setdefault(re.sub(r"[\d.,]+", "", text)[-45:], []).append(text)
    for texts in alike.values():
        shown = texts if len(texts) <= _MOST_ALIKE + 1 else texts[:_MOST_ALIKE]
        for text in shown:
            typer.echo(f"warning: {text}", err=to_stderr)
        if more := len(texts) - len(shown):
            typer.echo(f"warning: and {more:,} more like that", err=to_stderr)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@contextmanager
def progress_bar(title: str, total: int) -> Iterator[Callable[[int], None]]:
    """Gives the function that advances it. With no terminal, it writes a line now and then."""
    console = Console(stderr=True)
    if console.is_terminal:
        with Progress(console=console, transient=True, speed_estimate_period=300) as progress:
            yield partial(progress.advance, progress.add_task(title, total=total))
        return
    began = said = monotonic()
    done = 0

    def advance(more: int) -> None:
        nonlocal done, said
        done += more
        if monotonic() - said > _QUIET_S and 0 < done < total:
            said = monotonic()
            minutes = ceil((said - began) * (total - done) / done / 60)
            typer.echo(
                f"{title}: {done / total:.0%} done, about {counted(minutes, 'minute')} left.",
                err=True,
            )

    yield advance
