"""Made-up rows in the layouts of real services. Expected values follow the services' own notes."""

import json
from importlib.resources import files

import numpy as np
import pvlib
import pytest

from spanwatch.base.errors import InputError
from spanwatch.base.times import HOUR
from tests.feeds.tables.reading import AIR, DIRECTION, SPEED, SUN, first_row, network, read, values
from tests.resources import shared

OPEN_METEO = """latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation
39.2,-105.1,1900.0,-21600,America/Denver,GMT-6

time,temperature_2m (°F)
2025-11-02T00:15,99

time,temperature_2m (°F),apparent_temperature (°F),soil_temperature_0cm (°F),\
soil_temperature_6cm (°F),wind_speed_100m (mp/h),wind_speed_10m (mp/h),wind_gusts_10m (mp/h),\
wind_direction_100m (°),wind_direction_10m (°),shortwave_radiation (W/m²),direct_radiation (W/m²)
2025-11-02T12:00,50,1,2,3,20,10,30,100,170,300,500
2025-11-02T13:00,51,1,2,3,20,10,30,100,170,NaN,500

time,temperature_2m_max (°F)
2025-11-02,70
"""
OPEN_METEO_JSON = {
    "utc_offset_seconds": 7200,
    "hourly_units": {"time": "iso8601", "temperature_2m": "°C", "wind_speed_10m": "kn"},
    "hourly": {"time": ["2025-07-14T12:00"], "temperature_2m": [20], "wind_speed_10m": [10]},
}
ASOS = """#DEBUG: Format Typ    -> comma
#DEBUG: Time Period   -> 2025-07-14 00:00:00+00:00 2025-07-15 00:00:00+00:00
#DEBUG: Time Zone     -> {}
station,valid,lon,lat,tmpf,tmpc,dwpf,drct,sknt,sped,gust,peak_wind_time,feel,metar
XYZ,2025-07-14 06:53,1,2,68.00,20.00,50,170.00,8.00,9.2,M,M,68,KXYZ 140653Z 17008KT
XYZ,2025-07-14 07:53,1,2,M,M,50,0.00,0.00,0,M,2025-07-14 07:10,68,KXYZ 140753Z 00000KT
"""
NSRDB = """Source,Location ID,Latitude,Longitude,Time Zone,Local Time Zone,GHI Units,Wind Speed
NSRDB,1,39.2,-105.1,{},-7,w/m2,m/s
Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,Dew Point,Temperature,Wind Direction,Wind Speed,,
2025,7,14,10,30,900,200,3,24,17,1.5,,
"""
SAM = """Source,Location ID,Latitude,Longitude,Time Zone
TMY2,1,39.2,-105.1,5.5
Year,Month,Day,Hour,GHI,Tdry,Tdew,Wspd,Wdir
1988,1,31,23,0,4,3,1.5,17
1962,2,1,0,0,5,3,1.5,17
"""
CANADA = """"Station Name","GULL POINT"
"Legend"
"M","Missing"

"Date/Time{0}","Year","Month","Day","Time{0}","Temp (°C)","Temp Flag","Dew Point Temp (°C)",\
"Wind Dir (10s deg)","Wind Dir Flag","Wind Spd (km/h)","Wind Spd Flag","Wind Chill","Weather"
"2025-07-14 06:00","2025","07","14","06:00","22.0","","9","36","","18","","","Fog"
"2025-07-14 07:00","2025","07","14","07:00","22.0","","9","0","","0","","","Rain,Fog"
"2025-07-14 08:00","2025","07","14","08:00"
"""
KNMI = """# BRON: made up
# STN      LON(east)   LAT(north)     ALT(m)  NAME
# 901:         4.774       52.301      -4.40  NERGENS
# HH       = tijd (HH=uur, UT.12 UT=13 MET, 14 MEZT)
# STN,YYYYMMDD,   HH,   DD,   FH,   FF,   FX,    T,  T10,   TD,    Q,    U
#
  901,20250714,   24,  210,   30,   40,   90,  -13,     ,  -20,   36,   80
  901,20250715,    1,  990,   30,   10,   90,  -12,     ,  -20,     ,   80
"""
EPW = """LOCATION,Nowhere,-,XXX,Made up,0,45.2,4.1,-3.5,400
DESIGN CONDITIONS,0
DATA PERIODS,1,{},Data,Monday, 1/1,12/31
1999,7,14,13,{},?,20.5,10,60,97000,0,0,320,800,0,0,0,0,0,0,183,2.5,3
2005,8,14,14,60,?,99.9,10,60,97000,0,0,320,9999,0,0,0,0,0,0,999,999,3
"""
DAVIS = """\t\tTemp\tHi\tLow\tOut\tDew\tWind\tWind\tWind\tHi\tHi\t\tSolar\tHi Solar\tIn \tIn Air
Date\tTime\tOut\tTemp\tTemp\tHum\tPt.\tSpeed\tDir\tRun\tSpeed\tDir\tBar  \t\
Rad.\tRad. \tTemp\tDensity
7/14/25\t1:00 p\t{0}\t99\t0\t50\t{1}\t{2}\tWSW\t1\t{3}\tN\t1000\t150\t900\t25\t1
7/14/25\t1:30 p\t---\t---\t---\t---\t---\t0.0\t---\t0\t0.0\t---\t1000\t---\t900\t25\t1
"""
DAVIS_SPACED = """\
                  Temp     Hi   Out    Dew  Wind  Wind    Hi          In
  Date    Time     Out   Temp   Hum    Pt. Speed   Dir Speed   Bar   Temp
-------------------------------------------------------------------------
 7/14/25 12:10a   50.0   51.0    50   32.1   3.0   WSW   7.0  30.1   70.0
"""
DAVIS_CLOUD = """"Ridge"
"7/14/25 12:00 AM : 1 Day"
,"Ridge","Ridge","Ridge","Ridge","Ridge","Ridge","Ridge"
"Date & Time","Inside Temp - °F","Temp - °F","High Temp - °F","Avg Wind Speed - mph",\
"Prevailing Wind Direction","High Wind Speed - mph","Solar Rad - W/m^2"
"7/14/25 1:00 PM","70","50","51","3","WSW","--","150"
"""
ERA5 = "valid_time,u10,v10,t2m,latitude,longitude\n2025-07-14 06:00:00,-3,0,293.15,45,4\n"
BUOY = """#YY  MM DD hh mm WDIR WSPD GST  ATMP  WTMP
#yr  mo dy hr mn degT m/s  m/s  degC  degC
2025 07 14 06 50 170  4.0  6.0  20.0  15.0
"""
METEOSTAT = "time,temp,rhum,wdir,wspd,wpgt,coco\n2025-07-14 06:00:00,18,60,250,9,,2"
WIND_TOOLKIT = """SiteID,1,Site Timezone,-7,Data Timezone,0
Year,Month,Day,Hour,Minute,wind speed at 10m (m/s)
2012,1,1,0,30,8.1
"""
HOBO = """"#","Date Time, GMT-05:00","Wind Speed, mph (S/N: 1)","Wind Direction, ø (S/N: 2)"
1,07/14/25 01:00:00 PM,5,25
"""
REMARKS_BESIDE = "Datum;Tid (UTC);Vindhastighet (m/s);;Tidsutsnitt:\n" + "2010-01-01;06:00;4\n" * 3
DWD_HOURLY = "STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor\n 1;1995071406;  5;  4.0; 170;eor\n"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        # Its offset is the one at the time of the request, though the clocks have gone back.
        (OPEN_METEO, ("2025-11-02T18:00Z", 10, 4.47, 170, 300)),
        (json.dumps(OPEN_METEO_JSON), ("2025-07-14T10:00Z", 20, 5.14)),
        (ASOS.format("America/Chicago"), ("2025-07-14T11:53Z", 20, 4.12, 170)),
        (ASOS.partition("{}\n")[2], ("2025-07-14T06:53Z", 20, 4.12, 170)),
        (NSRDB.format(-7), ("2025-07-14T17:30Z", 24, 1.5, 17, 200)),
        (NSRDB.format(0), ("2025-07-14T10:30Z", 24, 1.5, 17, 200)),
        (SAM, ("1988-01-31T17:30Z", 4, 1.5, 17, 0)),
        (CANADA.format(" (LST)"), ("2025-07-14T10:00Z", 22, 5, 360)),
        (CANADA.format(""), ("2025-07-14T10:00Z", 22, 5, 360)),
        (CANADA.format(" (UTC)"), ("2025-07-14T06:00Z", 22, 5, 360)),
        (KNMI, ("2025-07-15T00:00Z", -1.3, 4, 210, 100)),
        (EPW.format(1, 60), ("1999-07-14T16:30Z", 20.5, 2.5, 183, 800)),
        (EPW.format(1, 0), ("1999-07-14T16:30Z", 20.5, 2.5, 183, 800)),
        (EPW.format(4, 15), ("1999-07-14T15:45Z", 20.5, 2.5, 183, 800)),
        # 50 °F, a dew point of 32.1 °F, and winds of 3 and 7 mph, in each of the console's units.
        (DAVIS.format(50.0, 32.1, 3.0, 7.0), ("2025-07-14T16:00Z", 10, 1.34, 247.5, 150)),
        (DAVIS.format(10.0, 0.1, 3.0, 7.0), ("2025-07-14T16:00Z", 10, 1.34, 247.5, 150)),
        (DAVIS.format(10.0, 0.1, 4.8, 11.3), ("2025-07-14T16:00Z", 10, 1.33, 247.5, 150)),
        (DAVIS.format(10.0, 0.1, 1.3, 3.1), ("2025-07-14T16:00Z", 10, 1.3, 247.5, 150)),
        (DAVIS.format(10.0, 0.1, 2.6, 6.1), ("2025-07-14T16:00Z", 10, 1.34, 247.5, 150)),
        (DAVIS_SPACED, ("2025-07-14T03:10Z", 10, 1.34, 247.5)),
        (DAVIS_CLOUD, ("2025-07-14T16:00Z", 10, 1.34, 247.5, 150)),
        (ERA5, ("2025-07-14T06:00Z", 20, 3, 90)),
        (BUOY, ("2025-07-14T09:50Z", 20, 4, 170)),
        (METEOSTAT, ("2025-07-14T06:00Z", 18, 2.5, 250)),
        (WIND_TOOLKIT, ("2012-01-01T00:30Z", 8.1)),
        (HOBO, ("2025-07-14T18:00Z", 2.24, 25)),
        (REMARKS_BESIDE, ("2010-01-01T06:00Z", 4)),
        (DWD_HOURLY, ("1995-07-14T06:00Z", 4, 170)),
    ],
    ids=lambda each: each[:12] if isinstance(each, str) else "",
)
def test_a_known_format_needs_no_flag(write, content, expected):
    inputs = read(f"--weather hill={write(content)}", network("America/Halifax"))
    assert first_row(inputs) == expected
    assert not inputs.set_aside.entries


@pytest.mark.parametrize("content", [ASOS.format("UTC"), CANADA.format(""), KNMI])
def test_a_calm_or_a_variable_wind_has_no_direction(write, content):
    inputs = read(f"--weather hill={write(content)}")
    assert (len(values(inputs, SPEED)), len(values(inputs, DIRECTION))) == (2, 1)


def test_weatherlink_units_that_its_numbers_do_not_show_are_asked_for(write):
    name = write(DAVIS.format(10.0, 5.0, 4.0, 4.0))  # 4 mph, or 9 mph in m/s
    with pytest.raises(InputError, match="cannot be told"):
        read(f"--weather hill={name}")


@pytest.mark.parametrize("name", ["723170TYA.CSV", "703165TY.csv"])
def test_a_real_typical_year_is_one_unbroken_year_of_what_pvlib_reads(name):
    path = files("pvlib") / "data" / name
    expected, _ = pvlib.iotools.read_tmy3(path, map_variables=True)
    inputs = read(f"--weather hill={path}")
    for quantity, column in ((AIR, "temp_air"), (SPEED, "wind_speed"), (SUN, "ghi")):
        assert values(inputs, quantity) == expected[column].round(2).tolist()
    times = sorted(r.time for r in inputs.readings if r.quantity is AIR)
    assert times[0] == expected.index[0].timestamp() * 1000
    assert np.sum(np.diff(times) != HOUR) <= 1  # a leap day, which no typical year has


def test_open_meteo_s_real_json_reads_as_a_table():
    path = shared("data/forecast/openmeteo_forecast.json")
    hourly = json.loads(path.read_text())["hourly"]
    inputs = read(f"--weather hill={path}")
    assert first_row(inputs)[0] == "2026-03-01T23:00Z"
    assert values(inputs, SPEED) == [round(kmh / 3.6, 2) for kmh in hourly["wind_speed_10m"]]
