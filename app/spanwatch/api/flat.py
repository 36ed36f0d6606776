"""Every line's ratings as one flat table, for an EMS that reads nothing richer."""

import csv
from io import StringIO
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Header, Request, Response
from pydantic import BaseModel, Field
from pydantic_core import to_json

from spanwatch.api.common import Backend, answer_with
from spanwatch.base.times import to_text
from spanwatch.grid.network import Network
from spanwatch.store.ratings import Published
from spanwatch.views.csv_rows import as_text
from spanwatch.views.states import mva

router = APIRouter(tags=["lines"])


class FlatRatings(BaseModel):
    items: list[dict[str, str | float | None]] = Field(description="With the CSV's column names.")


@router.get(
    "/ratings", response_model=FlatRatings, responses={200: {"content": {"text/csv": {}}}, 304: {}}
)
def list_ratings(
    service: Backend,
    request: Request,
    format: Literal["json", "csv"] | None = None,
    accept: Annotated[str, Header(include_in_schema=False)] = "",
) -> Response:
    """Every line in one answer, with an ETag."""
    as_csv = format == "csv" or (not format and "text/csv" in accept)

    def table(standing: list[Published]) -> bytes:
        rows = _rows(service.network, standing)
        return _csv(rows) if as_csv else to_json({"items": rows})

    edition = service.polls.edition(service.network, service.clock())
    return answer_with(
        request, edition.form("text/csv" if as_csv else "application/json", "flat", table)
    )


def _rows(network: Network, standing: list[Published]) -> list[dict[str, Any]]:
    times = {t: to_text(t) for t in {t for p in standing for t in (p.row.time, p.valid_until)} if t}
    return [
        {
            "line": row.line,
            "resource_id": line.resource_id or row.line,
            "time": times[row.time],
            "valid_until": times.get(valid_until or 0),
            "current_a": row.current_a,
            "temperature_c": row.temperature_c,
            "continuous_a": row.continuous_a,
            "continuous_mva": mva(row.continuous_a, kilovolts),
            **{f"emergency_{minutes}_a": amps for minutes, amps in row.emergency_a.items()},
            "instantaneous_a": row.instantaneous_a,
            "static_a": row.static_a,
            "basis": row.basis,
            "limited_by_kind": row.limited_by_kind,
            "limited_by": row.limited_by_id,
            "quality": " ".join(row.quality),
            "temperature_upper_c": row.temperature_upper_c,
            "clearance_margin_m": row.clearance_margin_m,
            "minutes_to_limit": row.minutes_to_limit,
            "voltage_kv": kilovolts,
            **{f"emergency_{minutes}_firm_a": row.firm_for(minutes) for minutes in row.emergency_a},
            **row.overshoot(),
        }
        for line, (row, kilovolts, _, valid_until) in zip(network.grid.lines, standing, strict=True)
    ]


def _csv(rows: list[dict[str, Any]]) -> bytes:
    text = StringIO()
    writer = csv.writer(text)
    writer.writerow(rows[0])
    writer.writerows(
        [as_text(v) if isinstance(v, str) else v for v in row.values()] for row in rows
    )
    return text.getvalue().encode()
