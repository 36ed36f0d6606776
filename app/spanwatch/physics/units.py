"""The units of the equations' arguments and results.

An equation is written for one case, so each of these is a number. Called from Python it may be an
array with an element for each case.
"""

from typing import Annotated, Any, TypeAlias

Unitless: TypeAlias = Annotated[Any, "1"]
Celsius: TypeAlias = Annotated[Any, "°C"]
Kelvin: TypeAlias = Annotated[Any, "K, of a difference"]
KelvinPerSecond: TypeAlias = Annotated[Any, "K/s"]
Ampere: TypeAlias = Annotated[Any, "A"]
AmpereSquared: TypeAlias = Annotated[Any, "A²"]
Second: TypeAlias = Annotated[Any, "s"]
Metre: TypeAlias = Annotated[Any, "m"]
Millimetre: TypeAlias = Annotated[Any, "mm"]
MetrePerSecond: TypeAlias = Annotated[Any, "m/s"]
Newton: TypeAlias = Annotated[Any, "N"]
NewtonPerMetre: TypeAlias = Annotated[Any, "N/m"]
Degree: TypeAlias = Annotated[Any, "°"]
Radian: TypeAlias = Annotated[Any, "rad"]
OhmPerMetre: TypeAlias = Annotated[Any, "Ω/m"]
WattPerMetre: TypeAlias = Annotated[Any, "W/m"]
WattPerSquareMetre: TypeAlias = Annotated[Any, "W/m²"]
WattPerMetreKelvin: TypeAlias = Annotated[Any, "W/(m·K)"]
JoulePerMetreKelvin: TypeAlias = Annotated[Any, "J/(m·K)"]
KilogramPerCubicMetre: TypeAlias = Annotated[Any, "kg/m³"]
PascalSecond: TypeAlias = Annotated[Any, "Pa·s"]
SquareMetrePerSecond: TypeAlias = Annotated[Any, "m²/s"]
