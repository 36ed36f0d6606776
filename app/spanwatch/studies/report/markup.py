"""The report's building blocks. Every text is escaped here, unless it is marked as markup."""

from collections.abc import Iterable, Sequence
from html import escape

from spanwatch.studies.backtest.figures import HeldFigures, Remark

SAFETY = "Peak, °C", "Peak over the limit, K", "Over it, % of time", "By 2 K, % of time"


class Markup(str):
    __slots__ = ()


def safe(text: str) -> str:
    return text if isinstance(text, Markup) else escape(text)


def panel(title: str, *parts: str) -> Markup:
    """A part that is plain text becomes a paragraph."""
    body = "".join(p if isinstance(p, Markup) else f'<p class="quiet">{safe(p)}</p>' for p in parts)
    return Markup(f'<section class="panel"><header><h2>{safe(title)}</h2></header>{body}</section>')


def columns(*panels: Markup) -> Markup:
    return Markup(f'<div class="columns">{"".join(panels)}</div>')


def tiles(entries: Iterable[tuple[str, str, str]]) -> Markup:
    shown = "".join(
        f'<div class="tile">{safe(label)}<strong>{safe(value)}</strong>{safe(note)}</div>'
        for label, value, note in entries
    )
    return Markup(f'<div class="tiles">{shown}</div>')


def table(texts: Sequence[str], numbers: Sequence[str], rows: Iterable[Sequence[str]]) -> Markup:
    """The headings of its columns of text, which come first, and of its columns of numbers."""
    kinds = [""] * len(texts) + [' class="number"'] * len(numbers)

    def row(tag: str, cells: Sequence[str]) -> str:
        own = (f"<{tag}{kind}>{safe(cell)}" for kind, cell in zip(kinds, cells, strict=True))
        return f"<tr>{''.join(own)}"

    if not (body := "".join(row("td", cells) for cells in rows)):
        return Markup('<p class="none">None.</p>')
    head = row("th", [*texts, *numbers])
    return Markup(f'<div class="rows"><table><thead>{head}<tbody>{body}</table></div>')


def remark_list(remarks: Iterable[Remark]) -> Markup:
    items = "".join(f'<li class="is-{each.severity}">{safe(each.text)}</li>' for each in remarks)
    return Markup(f'<ul class="remarks">{items}</ul>')


def number(value: float | None, digits: int = 1) -> str:
    return "" if value is None else f"{value:,.{digits}f}"


def safety(held: HeldFigures) -> list[str]:
    peaks = held.peak_temperature_c, held.peak_over_limit_k
    shares = held.over_limit_percent, held.over_limit_by_2k_percent
    return [*map(number, peaks), *(number(share, 2) for share in shares)]
