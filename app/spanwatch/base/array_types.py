"""What an array holds. Its axes are stated where it is declared, such as "cycles by spans"."""

from typing import Annotated, Any, TypeAlias

from numpy.typing import NDArray

Times: TypeAlias = Annotated[NDArray[Any], "milliseconds since 1970, in UTC"]
Milliseconds: TypeAlias = Annotated[NDArray[Any], "ms, of a duration"]
Seconds: TypeAlias = Annotated[NDArray[Any], "s"]
Minutes: TypeAlias = Annotated[NDArray[Any], "min"]
Hours: TypeAlias = Annotated[NDArray[Any], "h"]

Amps: TypeAlias = Annotated[NDArray[Any], "A"]
AmpsSquared: TypeAlias = Annotated[NDArray[Any], "A², which is in proportion to heat"]
Kilovolts: TypeAlias = Annotated[NDArray[Any], "kV"]
Temperatures: TypeAlias = Annotated[NDArray[Any], "°C"]
Kelvins: TypeAlias = Annotated[NDArray[Any], "K, of a difference"]
WindSpeeds: TypeAlias = Annotated[NDArray[Any], "m/s"]
Irradiances: TypeAlias = Annotated[NDArray[Any], "W/m²"]
Degrees: TypeAlias = Annotated[NDArray[Any], "°"]
Radians: TypeAlias = Annotated[NDArray[Any], "rad"]
Kilometres: TypeAlias = Annotated[NDArray[Any], "km"]
Metres: TypeAlias = Annotated[NDArray[Any], "m"]
Ratios: TypeAlias = Annotated[NDArray[Any], "shares, factors and their logarithms"]
Rates: TypeAlias = Annotated[NDArray[Any], "1/s"]
Readings: TypeAlias = Annotated[NDArray[Any], "each in the unit of its quantity"]

Mask: TypeAlias = Annotated[NDArray[Any], "true or false"]
Indices: TypeAlias = Annotated[NDArray[Any], "positions along another array; -1 is none"]
Counts: TypeAlias = Annotated[NDArray[Any], "whole numbers of things"]
Codes: TypeAlias = Annotated[NDArray[Any], "members of an enumeration, or bits of flags"]
Keys: TypeAlias = Annotated[NDArray[Any], "an index and a time, packed into one sortable number"]

CableModes: TypeAlias = Annotated[NDArray[Any], "a last axis of the modes of a cable's heat"]
ForecastRows: TypeAlias = Annotated[NDArray[Any], "rows of a weather forecast, in order of time"]
SensorMemory: TypeAlias = Annotated[NDArray[Any], "a record for each series, kept by the checks"]
UnitVectors: TypeAlias = Annotated[NDArray[Any], "a last axis of x, y, z from the earth's centre"]
Vertices: TypeAlias = Annotated[NDArray[Any], "rows of longitude, latitude and elevation"]
