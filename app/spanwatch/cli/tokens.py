"""`spanwatch token`."""

from contextlib import closing
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from spanwatch.base.times import to_text
from spanwatch.cli.options import DatabaseUrl, SettingsFile, opened_store
from spanwatch.cli.output import print_table
from spanwatch.service.clock import system_clock

if TYPE_CHECKING:
    from spanwatch.store.database import Database

app = typer.Typer(no_args_is_help=True, help="Make, list and revoke API tokens.")
Name = Annotated[str, typer.Argument(help="Whose it is. The audit trail shows this.")]


@app.command()
def create(
    name: Name,
    role: Annotated[
        Literal["read", "ingest", "operate", "admin"],
        typer.Option(help="Each includes those before."),
    ] = "read",
    settings_file: SettingsFile = None,
    database_url: DatabaseUrl = None,
) -> None:
    """Print a new token. It cannot be shown again."""
    from spanwatch.store import tokens

    with opened_store(settings_file, database_url) as database, database.writing() as connection:
        token = tokens.create(connection, name, role, system_clock())
    typer.echo(token)
    _say_what_it_reaches(database, "Every request to it now needs a token.")


@app.command("list")
def list_tokens(settings_file: SettingsFile = None, database_url: DatabaseUrl = None) -> None:
    """List the tokens' names and roles."""
    from spanwatch.store import tokens

    with opened_store(settings_file, database_url) as database, database.reading() as connection:
        rows = [
            (
                row.name,
                row.role,
                to_text(row.created_ms),
                to_text(row.revoked_ms) if row.revoked_ms else "",
            )
            for row in tokens.every(connection)
        ]
    print_table(["Name", "Role", "Created", "Revoked"], rows, text_columns=4)
    typer.echo(f"These are the tokens of {database.name}.", err=True)


@app.command()
def revoke(
    name: Name, settings_file: SettingsFile = None, database_url: DatabaseUrl = None
) -> None:
    """A running service refuses it within a second."""
    from spanwatch.store import tokens

    with opened_store(settings_file, database_url) as database, database.writing() as connection:
        tokens.revoke(connection, name, system_clock())
    typer.echo(f"Revoked {name}.")
    _say_what_it_reaches(database, "It refuses the token within a second.")


def _say_what_it_reaches(database: "Database", effect: str) -> None:
    """The default store is the working folder's, which need not be the running service's."""
    from spanwatch.store import line_states

    with closing(database), database.reading() as connection:
        states = line_states.latest(connection).values()
    if any(system_clock() <= (state.valid_until or 0) for state in states):
        typer.echo(f"A service is running on {database.name}. {effect}", err=True)
    else:
        typer.echo(
            f"warning: no service {'is running' if states else 'has run'} on {database.name}, where"
            " this is stored. A service on any other store is not affected, and if it is open it"
            " stays open. To reach one, run this in its folder or give its --database-url.",
            err=True,
        )
