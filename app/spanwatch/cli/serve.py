"""Running the service, on a user's grid or on the demo's."""

import logging
import socket
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer
from pydantic import SecretStr

from spanwatch.base.bundled import bundled
from spanwatch.base.errors import InputError
from spanwatch.cli.grids import size_of
from spanwatch.cli.interpreter import tuned_for_serving
from spanwatch.cli.logs import start_logging
from spanwatch.cli.options import DatabaseUrl, MqttPort, MqttPrefix, MqttUrl, SettingsFile
from spanwatch.grid.load import load_network

HttpPort = Annotated[int | None, typer.Option(help="Default: 8000.")]
_DEMO_INTERVAL_S = 5
log = logging.getLogger(__name__)


def serve(
    grid: Annotated[Path | None, typer.Option(help="The grid file.")] = None,
    settings_file: SettingsFile = None,
    database_url: DatabaseUrl = None,
    mqtt_url: MqttUrl = None,
    mqtt_port: MqttPort = None,
    mqtt_prefix: MqttPrefix = None,
    http_host: Annotated[str | None, typer.Option(help="Default: 127.0.0.1.")] = None,
    http_port: HttpPort = None,
    interval_s: Annotated[float | None, typer.Option(help="Between cycles. Default: 60.")] = None,
    role: Annotated[str | None, typer.Option(help="api, ingest or engine. Default: all.")] = None,
    region: Annotated[str | None, typer.Option(help="An engine's only region.")] = None,
    log_format: Annotated[str | None, typer.Option(help="text or json. Default: text.")] = None,
) -> None:
    """Run the service. Each flag can also be set as SPANWATCH_NAME in the environment."""
    from spanwatch.api.server import address_of, http_server, listen
    from spanwatch.service.runtime import Service
    from spanwatch.service.settings import load_settings

    start_logging("info")
    settings = load_settings(
        settings_file,
        grid=grid,
        database_url=database_url,
        mqtt_url=mqtt_url,
        mqtt_port=mqtt_port,
        mqtt_prefix=mqtt_prefix,
        http_host=http_host,
        http_port=http_port,
        interval_s=interval_s,
        role=role,
        region=region,
        log_format=log_format,
    )
    start_logging(settings.log_level, settings.log_format)
    if settings.grid is None:
        raise InputError("name a grid file with --grid; `spanwatch init` writes one to start from")
    with tuned_for_serving():
        network = load_network(settings.grid)
    with listen(settings.http_host, settings.http_port) as listener:
        service = Service(network, settings)
        with http_server(service) as server, service:
            log.info("rating %s every %g s", size_of(network), settings.interval_s)
            address = address_of(listener, bool(settings.tls_cert_file))
            served = "dashboard" if settings.has_role("api") else f"{settings.role} probes"
            log.info("%s at %s/, store at %s", served, address, service.database.name)
            server.run([listener])


def compile_code() -> None:
    """Compile for this machine now, so that a first run does not have to."""
    from spanwatch.physics.overhead.solver import Method
    from spanwatch.studies.warm_up import warm_up

    for method in (Method("cigre601"), Method("ieee738")):
        warm_up(method)


def demo(http_port: HttpPort = None, mqtt_port: MqttPort = None) -> None:
    """Run the service on an example grid with simulated feeds. It keeps nothing."""
    from spanwatch.api.server import address_of, http_server, listen
    from spanwatch.service.mqtt import LOOPBACK
    from spanwatch.service.runtime import Service
    from spanwatch.service.settings import Settings, load_settings
    from spanwatch.service.simulation import (
        HISTORY_HOURS,
        RewoundClock,
        simulate_history,
        simulated_feeds,
    )

    def listen_near(port: int) -> socket.socket:
        try:
            return listen(LOOPBACK, port)
        except InputError:
            return listen(LOOPBACK, 0)

    start_logging("warning")
    wanted = load_settings(http_port=http_port, mqtt_port=mqtt_port)
    network = load_network(bundled("config") / "demo-grid.yaml")
    with (
        TemporaryDirectory(prefix="spanwatch-") as folder,
        listen_near(wanted.http_port) as listener,
    ):
        with listen_near(wanted.mqtt_port) as probe:
            broker_port = probe.getsockname()[1]
        # Simulated readings must never reach the store or the broker that the environment names.
        settings = Settings.model_construct(
            database_url=SecretStr(f"sqlite:///{folder}/demo.db"),
            mqtt_port=broker_port,
            interval_s=wanted.interval_s
            if "interval_s" in wanted.model_fields_set
            else _DEMO_INTERVAL_S,
        )
        typer.echo(f"Simulating {HISTORY_HOURS} hours of history for {size_of(network)} ...")
        clock = RewoundClock()
        service, url = Service(network, settings, clock), address_of(listener)
        with http_server(service) as server:
            simulate_history(service, clock)
            with service, simulated_feeds(service):
                typer.echo(
                    "\nSpanwatch demo. The grid, the weather and the loads are all SIMULATED.\n\n"
                    f"  Dashboard {url}/\n"
                    f"  REST API  {url}/docs\n"
                    f"  MQTT      {service.broker.name}  (topics spanwatch/#)\n\n"
                    f"  curl {url}/api/v1/lines/{network.grid.lines[0].id}\n\n"
                    "Ctrl-C stops it."
                )
                server.run([listener])
