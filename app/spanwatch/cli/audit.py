"""`spanwatch explain`."""

from datetime import datetime
from typing import Annotated

import typer

from spanwatch.base.errors import InputError
from spanwatch.base.times import to_ms, to_text
from spanwatch.cli.figures import AsJson, print_figures
from spanwatch.cli.options import DatabaseUrl, SettingsFile, opened_store
from spanwatch.cli.output import print_table
from spanwatch.feeds.stamps import parse_stamp
from spanwatch.service.clock import system_clock


def explain(
    line: Annotated[str, typer.Argument(help="Its id.")],
    at: Annotated[str | None, typer.Option(help="As 2026-07-14T14:05+02:00. Default: now.")] = None,
    settings_file: SettingsFile = None,
    database_url: DatabaseUrl = None,
    as_json: AsJson = False,
) -> None:
    """Say why a line had its rating at a time."""
    from spanwatch.service.settings import load_settings
    from spanwatch.views.audit import explain_rating

    moment = _time(at) if at else system_clock()
    with opened_store(settings_file, database_url) as database, database.reading() as connection:
        found = explain_rating(connection, line, moment, load_settings(settings_file).validity)
    if as_json:
        typer.echo(found.model_dump_json())
        return
    state, rating = found.state, found.state.rating
    typer.echo(
        f"At {_text(state.time)}, {line} was rated {rating.continuous_a:g} A ({rating.basis}),"
        f" limited by {rating.limited_by.kind} {rating.limited_by.id}.\n"
        f"Grid version {state.grid_version}."
        f" Doubts: {', '.join(state.quality) or 'none'}.\n"
    )
    for order in found.overrides:
        typer.echo(f"Override {order.id} ({order.kind}) by {order.author}: {order.reason}\n")
    rows = [
        (
            r.source,
            r.field,
            _text(r.time),
            r.set_aside or "",
            "" if r.value is None else f"{r.value:g}",
        )
        for r in found.readings
    ]
    print_table(["Source", "Reading", "Time", "Set aside", "Value"], rows, text_columns=4)
    if found.heat_balance:
        typer.echo()
        print_figures(found.heat_balance, False, "si")
    for note in found.notes:
        typer.echo(f"\n{note}")


def _time(text: str) -> int:
    try:
        moment = parse_stamp(text)
    except ValueError as error:
        raise InputError(f"--at: {error}") from None
    if moment.tzinfo is None:
        raise InputError(f"--at needs a zone, as in {text}Z or {text}+02:00")
    return to_ms(moment)


def _text(moment: datetime) -> str:
    return to_text(to_ms(moment))
