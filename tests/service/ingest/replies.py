"""Small made-up replies in each weather provider's shape."""

from datetime import datetime, timedelta


def open_meteo():
    """72 hours from 2026-03-02 in Berlin. The air is the hour's number, and the wind twice that."""
    start, hours = datetime.fromisoformat("2026-03-02T00:00"), [h % 24 for h in range(72)]
    return {
        "utc_offset_seconds": 3600,
        "hourly_units": {
            "time": "iso8601",
            "temperature_2m": "°C",
            "wind_speed_10m": "km/h",
            "wind_direction_10m": "°",
            "shortwave_radiation": "W/m²",
        },
        "hourly": {
            "time": [f"{start + timedelta(hours=h):%Y-%m-%dT%H:%M}" for h in range(72)],
            "temperature_2m": list(hours),
            "wind_speed_10m": [2 * hour for hour in hours],
            "wind_direction_10m": [200] * 72,
            "shortwave_radiation": [max(400 - 70 * abs(hour - 13), 0) for hour in hours],
        },
    }


def met_norway():
    """Hourly at first, and then six hours apart."""
    winds = {"20T12": 3, "20T13": 4, "29T00": 2, "29T06": 6}
    units = {"air_temperature": "celsius", "wind_speed": "m/s", "wind_from_direction": "degrees"}
    steps = [
        {
            "time": f"2020-07-{when}:00:00Z",
            "data": {
                "instant": {
                    "details": {"air_temperature": 18, "wind_speed": v, "wind_from_direction": 90}
                }
            },
        }
        for when, v in winds.items()
    ]
    meta = {"updated_at": "2020-07-20T11:30:00Z", "units": units}
    return {
        "headers": {"Last-Modified": "Mon, 20 Jul 2020 11:30:00 GMT"},
        "data": {"properties": {"meta": meta, "timeseries": steps}},
    }


def nws():
    """Each quantity has periods of its own length."""

    def layer(unit, **values):
        periods = [
            {"validTime": f"2022-02-03T21:00:00+00:00/{length}", "value": value}
            for length, value in values.items()
        ]
        return {"uom": f"wmoUnit:{unit}", "values": periods}

    return {
        "properties": {
            "updateTime": "2022-02-04T03:00:00+00:00",
            "temperature": layer("degC", PT1H=21.5),
            "windSpeed": layer("km_h-1", PT3H=18),
            "windDirection": layer("degree_(angle)", P1DT2H=140),
        }
    }
