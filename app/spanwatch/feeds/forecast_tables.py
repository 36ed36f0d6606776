"""A file of past weather forecasts: a row for each time of each issue."""

import csv
from collections import defaultdict
from io import StringIO
from pathlib import Path

from pydantic import ValidationError

from spanwatch.errors import InputError
from spanwatch.feeds.forecasts import PointForecast
from spanwatch.feeds.vendor import VendorForecast
from spanwatch.grid.load import explain
from spanwatch.grid.network import Network
from spanwatch.text import read_text
from spanwatch.times import to_ms


def read_forecast_table(path: Path, network: Network, station: str) -> list[PointForecast]:
    issues = defaultdict(list)
    for row in csv.DictReader(StringIO(read_text(path))):
        issues[row.pop("issued", None)].append({key: text for key, text in row.items() if text})
    found = []
    for issued, periods in issues.items():
        try:
            given = VendorForecast.model_validate({"issued": issued, "periods": periods})
        except ValidationError as error:
            raise InputError(
                f"{path}: the issue of {issued}: {explain(error.errors()[0])}"
            ) from None
        if given.issued is None:
            raise InputError(f"{path} needs a column `issued`")
        found.append(given.at_point(network, station, to_ms(given.issued))[0])
    return found
