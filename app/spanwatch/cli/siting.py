"""`spanwatch siting`."""

from typing import Annotated

import typer

from spanwatch.base.times import SECOND
from spanwatch.cli.figures import AsJson
from spanwatch.cli.grids import GridFile
from spanwatch.cli.inputs import Files, Interval, takes_files
from spanwatch.cli.output import print_table, progress_bar
from spanwatch.grid.load import load_network
from spanwatch.studies.siting import OVERSHOOT_HEADINGS, OvershootSite, Siting, Survey


@takes_files
def siting(
    files: Files,
    grid: GridFile,
    top: Annotated[int, typer.Option(min=1, help="How many places to give.")] = 10,
    interval_s: Interval = 60,
    as_json: AsJson = False,
) -> None:
    """Rank the places where one more weather station would free the most capacity."""
    network = load_network(grid)
    inputs = files.read(network)
    survey = Survey(network, inputs.readings, round(interval_s * SECOND))
    with progress_bar("Replaying", survey.replay.times.size) as advance:
        whole = survey.run(advance)
    found = Siting(sites=whole.sites[:top], overshoot=whole.overshoot[:top])
    inputs.print_closing()
    if as_json:
        typer.echo(found.model_dump_json())
        return
    if found.sites:
        _print(found)
    elif found.overshoot:
        typer.echo(
            "One more station would free nothing in this weather: the overshoot limit would still"
            " hold each line back."
        )
    else:
        typer.echo(
            "One more station would free nothing in this weather: the spans that limit have one,"
            " the wind is too light to credit, or other elements limit the lines."
        )
    if found.overshoot:
        _print_overshoot(found.overshoot)


def _print_overshoot(lines: list[OvershootSite]) -> None:
    typer.echo("\nThe overshoot limit, in mean amps:\n")
    print_table(
        ["Line", *OVERSHOOT_HEADINGS],
        [(line.line, *(f"{amps:.0f}" for amps in line.amps)) for line in lines],
    )
    typer.echo(
        "\nA station shows that the wind reaches only its own span. Declare `terrain: open` only"
        "\nwhere nothing shelters any span."
    )


def _print(found: Siting) -> None:
    print_table(
        ["Line", "Span", "Place", "Nearest km", "Frees MVA", "Lines", "Own A", "Own A at most"],
        [
            (
                site.line,
                site.span,
                f"{site.latitude:.4f}, {site.longitude:.4f}",
                f"{site.nearest_station_km:.1f}",
                f"{site.freed_mva:.1f}",
                site.lines_helped,
                f"{site.freed_a:.0f}",
                f"{site.freed_by_every_span_a:.0f}",
            )
            for site in found.sites
        ],
        text_columns=3,
    )
    typer.echo(
        "\nEach row is one new station by itself. It frees the mean MVA over all the lines that it"
        "\nhelps, and those amps on its own line. The most is with a station at every span."
    )
