"""A line of cable alone has no span to tell its hemisphere, or to choose its lowest season."""

import pytest

from spanwatch.base.errors import InputError
from tests import grids
from tests.api.test_circuit import XLPE

IN_AIR = {
    "id": "c",
    "construction": "xlpe",
    "installation": {"laying": "air", "formation": "trefoil"},
}
SEASONS = {"winter": {"air_temperature_c": 5}, "summer": {"air_temperature_c": 35}}
JANUARY, APRIL, JULY = 0, 3, 6


def network(cable=IN_AIR, static=SEASONS, **keys):
    line = {"id": "town", "voltage_kv": 132, "cables": [cable], "static": static} | keys
    stations = [grids.station("north")] * ("station" in cable | keys)
    stations.append(grids.station("south", latitude=-34))
    return grids.network(line, stations=stations, cables={"xlpe": XLPE})


@pytest.mark.parametrize(
    "keys", [{"station": "south"}, {"cable": IN_AIR | {"station": "south"}}, {}]
)
def test_it_has_its_stations_seasons_and_the_warmest_in_a_month_with_none(keys):
    static_a = network(**keys).static.monthly_a[:, 0]
    in_summer_a = network(static=SEASONS["summer"], **keys).static.monthly_a[0, 0]
    assert static_a[JANUARY] == static_a[APRIL] == in_summer_a < static_a[JULY]


def test_seasons_that_overlap_only_in_the_south_are_refused():
    with pytest.raises(InputError, match="has a month in two seasons"):
        network(static={"summer": {}, "wet": {"months": [1]}})
