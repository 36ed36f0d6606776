"""`spanwatch`. Commands import their heavy parts when they run, so the others start quickly."""

import sys
from importlib.metadata import version
from io import TextIOWrapper
from typing import Annotated

import typer

from spanwatch.base.errors import InputError
from spanwatch.cli import (
    audit,
    backtest,
    calc,
    feeds,
    grids,
    importing,
    replay,
    scada,
    serve,
    siting,
    tokens,
)
from spanwatch.cli.help import PlainSwitches

app = typer.Typer(
    cls=PlainSwitches,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    serve.demo,
    grids.samples,
    grids.init,
    grids.check,
    scada.points,
    serve.serve,
    replay.replay,
    backtest.backtest,
    siting.siting,
    calc.conductors,
    audit.explain,
):
    app.command()(command)
app.command("compile")(serve.compile_code)
app.command("import")(importing.import_history)
app.add_typer(feeds.app, name="feeds")
app.add_typer(tokens.app, name="token")
app.add_typer(calc.app, name="calc")


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(version("spanwatch"))
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Dynamic line ratings from weather and SCADA feeds."""


def main() -> None:
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal may have no degree sign
    try:
        app()
    except InputError as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(2)
