"""`spanwatch import`."""

import typer

from spanwatch.base.errors import InputError
from spanwatch.base.times import SECOND, to_text
from spanwatch.cli.grids import GridFile
from spanwatch.cli.inputs import Files, Interval, takes_files
from spanwatch.cli.options import DatabaseUrl, SettingsFile, opened_store
from spanwatch.cli.output import counted, progress_bar
from spanwatch.grid.load import load_network
from spanwatch.service.clock import system_clock
from spanwatch.studies.replay import Replay


@takes_files
def import_history(
    files: Files,
    grid: GridFile,
    settings_file: SettingsFile = None,
    database_url: DatabaseUrl = None,
    interval_s: Interval = 60,
) -> None:
    """Store recorded weather and load, with the ratings that they give. Forecasts learn from it."""
    from spanwatch.service.ingest.importing import Importer

    network, now = load_network(grid), system_clock()
    inputs = files.read(network)
    if (last := inputs.readings.last) > now + network.grid.quality.future_limit_s * SECOND:
        raise InputError(f"{to_text(last)} is in the future; check --timezone and --date-order")
    run = Replay(network, inputs.readings, inputs.steady_currents, round(interval_s * SECOND))
    with opened_store(settings_file, database_url) as database:
        importer = Importer(network, database, now)
        with progress_bar("Storing", len(inputs.readings)) as advance:
            receipt = importer.store(inputs.readings, advance)
        with progress_bar("Rating", run.times.size) as advance:
            for outcome in run.run():
                importer.add(outcome)
                inputs.set_aside.extend(outcome.set_aside)
                advance(outcome.times.size)
        importer.finish()
    inputs.set_aside.extend(receipt.set_aside)
    inputs.print_closing()
    typer.echo(
        f"Stored {counted(receipt.stored, 'reading')} and {counted(importer.rows, 'rating')} in"
        f" {database.name}; {receipt.duplicates:,} were there already."
    )
