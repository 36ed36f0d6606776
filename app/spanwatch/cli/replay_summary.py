"""The tables that `spanwatch replay` prints."""

from collections import Counter

import numpy as np
import typer

from spanwatch.cli.output import counted, print_table, print_warnings
from spanwatch.engine.ageing import THRESHOLDS_C, Ageing
from spanwatch.engine.rows import gain_percent
from spanwatch.engine.sensors.estimate import ReadingUse
from spanwatch.grid.network import Network
from spanwatch.studies.summary import Summary
from spanwatch.views.alarm_rates import rates_of

_MOST_AGED_SHOWN = 10
# A line that had really been this far over its limit would have been tripped, or have fallen.
_ABSURD_K = 60


def print_summary(network: Network, summary: Summary, ageing: Ageing, milliseconds: int) -> None:
    _print_lines(network, summary)
    _print_alarms(summary, milliseconds)
    _print_clearances(network, summary)
    _print_sensors(network, summary)
    _print_ageing(network, ageing)
    limits = network.lowest_per_line(network.spans.emergency_limit)
    print_warnings(
        f"{line.id} reaches {peak:.0f} °C, against a limit of {limit:.0f}. If it did not, check the"
        " units of its load and its weather, and its voltage_kv, conductor and bundle"
        for line, peak, limit in zip(
            network.grid.lines, summary.peak_temperature, limits, strict=True
        )
        if peak > limit + _ABSURD_K
    )


def _print_alarms(summary: Summary, milliseconds: int) -> None:
    if (rates := rates_of(summary.alarms, milliseconds)).count:
        typer.echo(
            f"\n{counted(rates.count, 'alarm')} rose: {rates.per_hour:.2f} an hour, and at most"
            f" {rates.most_in_ten_minutes} in ten minutes.\n"
        )
        rows = [(each.source, each.kind, each.count) for each in rates.worst]
        print_table(["Worst offender", "Kind", "Alarms"], rows, text_columns=2)


def _print_lines(network: Network, summary: Summary) -> None:
    alarms = Counter(event.line for event in summary.alarms)
    print_table(
        ["Line", "Peak °C", "Lowest A", "Mean A", "Over static", "Dynamic", "Alarms"],
        [
            (
                line.id,
                f"{summary.peak_temperature[n]:.1f}",
                f"{summary.lowest_rating[n]:.0f}",
                f"{summary.rating_total[n] / summary.cycles:.0f}",
                f"{gain_percent(summary.rating_total[n], summary.static_total[n]):+.1f}%",
                f"{summary.dynamic_cycles[n] / summary.cycles:.1%}",
                alarms[line.id],
            )
            for n, line in enumerate(network.grid.lines)
        ],
    )


def _print_clearances(network: Network, summary: Summary) -> None:
    margins = zip(network.grid.lines, summary.least_clearance_margin, strict=True)
    if rows := [(line.id, f"{least:.2f}") for line, least in margins if np.isfinite(least)]:
        typer.echo()
        print_table(["Line", "Least clearance to spare, m"], rows)


def _print_sensors(network: Network, summary: Summary) -> None:
    if not summary.comparisons:
        return
    parts = [(c.sensor, c.modelled_c - c.measured_c, c.results.use) for c in summary.comparisons]
    sensor, error, status = map(np.concatenate, zip(*parts, strict=True))
    rows = [
        (
            definition.id,
            own.sum(),
            f"{error[own].mean():+.1f}",
            f"{np.sqrt(np.mean(error[own] ** 2)):.1f}",
            f"{np.mean(status[own] == ReadingUse.PROVES_WIND):.0%}",
        )
        for number, definition in enumerate(network.sensors.definitions)
        if (own := sensor == number).any()
    ]
    if rows:
        typer.echo()
        print_table(["Sensor", "Readings", "Model less sensor, K", "RMS, K", "Proved wind"], rows)


def _print_ageing(network: Network, ageing: Ageing) -> None:
    worst = np.argsort(ageing.strength, kind="stable")[:_MOST_AGED_SHOWN]
    rows = [
        (
            f"{network.grid.lines[network.spans.line[n]].id} {network.span_ids[n]}",
            *(f"{hours:.1f}" for hours in ageing.hours[:, n]),
            f"{1 - ageing.strength[n]:.2%}",
        )
        for n in worst[ageing.strength[worst] < 1]
    ]
    if rows:
        typer.echo()
        hours = (f"Hours over {celsius} °C" for celsius in THRESHOLDS_C)
        print_table(["Span", *hours, "Strength lost, estimated"], rows)
