"""Ratings and temperatures of overhead conductors, by CIGRE TB 601 and IEEE 738.

The names here are the public Python interface. Every subpackage is private.
"""

from spanwatch.errors import InputError
from spanwatch.grid.catalog import names as conductor_names
from spanwatch.grid.conductors import Conductor
from spanwatch.library.functions import (
    HeatTerms,
    emergency_rating,
    fault_temperature,
    heat_terms,
    rating,
    temperature,
    time_constant,
    time_to_limit,
    transient_temperature,
    withstand_current,
)
from spanwatch.library.inputs import Span, Weather

__all__ = [
    "Conductor",
    "HeatTerms",
    "InputError",
    "Span",
    "Weather",
    "conductor_names",
    "emergency_rating",
    "fault_temperature",
    "heat_terms",
    "rating",
    "temperature",
    "time_constant",
    "time_to_limit",
    "transient_temperature",
    "withstand_current",
]
