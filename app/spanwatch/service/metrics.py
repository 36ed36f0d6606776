"""What `/metrics` reports."""

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    Summary,
)


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.cycle_seconds = Histogram(
            "spanwatch_cycle_seconds", "Time to read, rate and store.", registry=registry
        )
        self.cycle_failures = Counter(
            "spanwatch_cycle_failures", "Cycles that could not be stored.", registry=registry
        )
        self.cycles_late = Counter(
            "spanwatch_cycles_late", "Cycles that overran their interval.", registry=registry
        )
        self.forecast_seconds = Summary(
            "spanwatch_forecast_seconds", "Time to issue forward ratings.", registry=registry
        )
        self.last_cycle = Gauge(
            "spanwatch_last_cycle_timestamp_seconds",
            "The latest cycle's time.",
            ["region"],
            registry=registry,
        )
        self.cycle_lag = Gauge(
            "spanwatch_cycle_lag_seconds",
            "From the latest cycle's time to its commit.",
            ["region"],
            registry=registry,
        )
        self.ingest_lag = Gauge(
            "spanwatch_ingest_lag_seconds",
            "The newest reading's age at the last commit.",
            registry=registry,
        )
        self.leader = Gauge(
            "spanwatch_leader", "1 while this process leads.", ["region"], registry=registry
        )
        self.lines = Gauge(
            "spanwatch_lines", "Lines by basis.", ["region", "basis"], registry=registry
        )
        self.stored = Counter("spanwatch_readings_stored", "Values stored.", registry=registry)
        self.set_aside = Counter(
            "spanwatch_readings_set_aside",
            "Values or messages not used.",
            ["reason"],
            registry=registry,
        )
        self.mqtt_connected = Gauge(
            "spanwatch_mqtt_connected", "1 while subscribed to the feeds.", registry=registry
        )
        self.mqtt_silence = Gauge(
            "spanwatch_mqtt_silence_seconds", "Since the last message came.", registry=registry
        )
        self.iec104_masters = Gauge(
            "spanwatch_iec104_masters", "Masters that are connected.", registry=registry
        )
        self.rtu_connected = Gauge(
            "spanwatch_rtu_connected", "1 while connected to it.", ["rtu"], registry=registry
        )
