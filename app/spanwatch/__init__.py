"""Ratings and temperatures of overhead conductors, cables and busbars.

The names here are the public Python interface. Every subpackage is private.
"""

from spanwatch.base.errors import InputError
from spanwatch.grid.catalog import names as conductor_names
from spanwatch.grid.schema.busbars import Busbar
from spanwatch.grid.schema.conductors import Conductor
from spanwatch.grid.schema.surveys import Survey
from spanwatch.library.circuit import (
    BusbarTerms,
    Cable,
    busbar_terms,
    cable_emergency_rating,
    cable_terms,
)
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
from spanwatch.library.sag import SagTerms, clearance_temperature, sag
from spanwatch.physics.cables.model import CableTerms

__all__ = [
    "Busbar",
    "BusbarTerms",
    "Cable",
    "CableTerms",
    "Conductor",
    "HeatTerms",
    "InputError",
    "SagTerms",
    "Span",
    "Survey",
    "Weather",
    "busbar_terms",
    "cable_emergency_rating",
    "cable_terms",
    "clearance_temperature",
    "conductor_names",
    "emergency_rating",
    "fault_temperature",
    "heat_terms",
    "rating",
    "sag",
    "temperature",
    "time_constant",
    "time_to_limit",
    "transient_temperature",
    "withstand_current",
]
