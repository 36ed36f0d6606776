"""`spanwatch token`."""

import time
from typing import Annotated, Literal

import typer

from spanwatch.base.times import SECOND, to_text
from spanwatch.cli.options import DatabaseUrl, SettingsFile, opened_store
from spanwatch.cli.output import print_table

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
        token = tokens.create(connection, name, role, int(time.time()) * SECOND)
    typer.echo(token)
    typer.echo(f"Stored in {database.name}. Every request now needs a token.", err=True)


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


@app.command()
def revoke(
    name: Name, settings_file: SettingsFile = None, database_url: DatabaseUrl = None
) -> None:
    """A running service refuses it within a second."""
    from spanwatch.store import tokens

    with opened_store(settings_file, database_url) as database, database.writing() as connection:
        tokens.revoke(connection, name, int(time.time()) * SECOND)
    typer.echo(f"Revoked {name}.")
