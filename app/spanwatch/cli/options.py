"""The flags by which commands find the service's settings, store and broker."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from spanwatch.store.database import Database

SettingsFile = Annotated[
    Path | None, typer.Option("--settings", help="A file of SPANWATCH_NAME=value lines.")
]
DatabaseUrl = Annotated[str | None, typer.Option(help="Default: sqlite:///spanwatch.db.")]
MqttUrl = Annotated[str | None, typer.Option(help="Default: the embedded broker.")]
MqttPort = Annotated[int | None, typer.Option(help="The embedded broker's. Default: 1883.")]
MqttPrefix = Annotated[str | None, typer.Option(help="Default: spanwatch.")]


@contextmanager
def opened_store(settings_file: Path | None, database_url: str | None) -> Iterator["Database"]:
    from sqlalchemy.exc import SQLAlchemyError

    from spanwatch.base.errors import InputError
    from spanwatch.service.settings import load_settings
    from spanwatch.store.database import Database, cause

    settings = load_settings(settings_file, database_url=database_url)
    with closing(Database(settings.database_url.get_secret_value())) as database:
        database.migrate()
        try:
            yield database
        except SQLAlchemyError as error:
            raise InputError(f"the database {database.name} failed: {cause(error)}") from None
