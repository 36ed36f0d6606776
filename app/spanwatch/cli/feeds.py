"""`spanwatch feeds`."""

from contextlib import suppress
from itertools import count as counter
from itertools import islice
from queue import SimpleQueue
from typing import TYPE_CHECKING, Annotated, Any
from uuid import uuid4

import typer

from spanwatch.base.errors import InputError
from spanwatch.base.times import to_text
from spanwatch.cli.grids import GridFile
from spanwatch.cli.options import MqttPort, MqttPrefix, MqttUrl, SettingsFile
from spanwatch.feeds.readings import Reading, SetAside
from spanwatch.grid.load import load_network
from spanwatch.service.clock import system_clock

if TYPE_CHECKING:
    from spanwatch.feeds.messages.reader import Found

app = typer.Typer(no_args_is_help=True, help="Look into the MQTT feeds.")
_MOST_SHOWN = 40


@app.command()
def watch(
    grid: GridFile,
    settings_file: SettingsFile = None,
    mqtt_url: MqttUrl = None,
    mqtt_port: MqttPort = None,
    mqtt_prefix: MqttPrefix = None,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after so many messages.")] = None,
) -> None:
    """Show what each message becomes, or why it is refused. Nothing is stored."""
    from spanwatch.feeds.messages.reader import MessageReader
    from spanwatch.service.mqtt import BrokerAddress
    from spanwatch.service.settings import load_settings

    flags = {"mqtt_url": mqtt_url, "mqtt_port": mqtt_port, "mqtt_prefix": mqtt_prefix}
    settings = load_settings(settings_file, **flags)
    reader, broker = (
        MessageReader(load_network(grid), settings.mqtt_prefix),
        BrokerAddress(settings),
    )
    if not broker.probe():
        raise InputError(f"no broker at {broker.name}; start `spanwatch serve`, or give --mqtt-url")
    arrivals: SimpleQueue[Any] = SimpleQueue()
    client, topics = broker.client(f"watch-{uuid4().hex[:8]}"), sorted(reader.topics)

    def on_connect(_: Any, __: Any, ___: Any, reason: Any, ____: Any) -> None:
        if reason.is_failure:
            arrivals.put(
                InputError(f"the broker at {broker.name} refused the connection: {reason}")
            )
        client.subscribe([(topic, 0) for topic in topics])

    client.on_connect = on_connect
    client.on_subscribe = lambda *_: typer.echo(f"Watching {', '.join(topics)}", err=True)
    client.on_message = lambda _, __, message: arrivals.put(message)
    client.loop_start()
    with suppress(KeyboardInterrupt):
        for _ in islice(counter(), count):
            if isinstance(message := arrivals.get(), InputError):
                raise message
            now = system_clock()
            found = reader.read(message.topic, message.payload, now, message.retain)
            lines = [f"{to_text(now)} {message.topic}", *map(_described, found[:_MOST_SHOWN])]
            if len(found) > _MOST_SHOWN:
                lines.append(f"and {len(found) - _MOST_SHOWN:,} more")
            if not found:
                lines.append("nothing: it is another device's, or has none of the feed's fields")
            # Text from the network must not drive the terminal.
            typer.echo("\n  ".join(line if line.isprintable() else ascii(line) for line in lines))
    client.disconnect()
    client.loop_stop()


def _described(found: "Found") -> str:
    if isinstance(found, SetAside):
        return f"refused ({found.reason}): {found.detail}"
    if isinstance(found, Reading):
        return f"{found.source} {found.quantity.field} = {found.value:g} at {to_text(found.time)}"
    return f"{found.point}: a forecast of {len(found.samples)} times"
