"""What every part of a process shares."""

from typing import NamedTuple

from spanwatch.service.clock import Clock
from spanwatch.service.metrics import Metrics
from spanwatch.service.mqtt import BrokerAddress
from spanwatch.service.settings import Settings
from spanwatch.store.database import Database


class Process(NamedTuple):
    settings: Settings
    database: Database
    broker: BrokerAddress
    metrics: Metrics
    clock: Clock
