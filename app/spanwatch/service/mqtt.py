"""Connecting to a broker."""

import logging
import socket
import ssl
from threading import Event
from urllib.parse import unquote, urlsplit
from uuid import uuid4

from paho.mqtt.enums import CallbackAPIVersion

from spanwatch.base.errors import InputError
from spanwatch.service.bulk_client import BulkClient
from spanwatch.service.settings import Settings

LOOPBACK = "127.0.0.1"
_PORTS = {"mqtt": 1883, "mqtts": 8883}
_KEEPALIVE_S, _TRIAL_S = 30, 3
log = logging.getLogger(__name__)
# paho's other records repeat ours, or call a clean stop during a reconnection an error.
_paho_log = log.getChild("paho")
_paho_log.addFilter(lambda record: "exception" in record.getMessage())


class BrokerAddress:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        embedded = f"mqtt://{LOOPBACK}:{settings.mqtt_port}"
        try:
            url = urlsplit(settings.mqtt_url.get_secret_value() if settings.mqtt_url else embedded)
            self._port, self._host = url.port or _PORTS[url.scheme], url.hostname or ""
            if not self._host or url.path.strip("/") or url.query or url.fragment:
                raise ValueError
        except (KeyError, ValueError):
            raise InputError(
                "the MQTT URL must be like mqtt://host:1883 or mqtts://user:password@host:8883"
            ) from None
        self._username = settings.mqtt_username or unquote(url.username or "")
        secret = settings.mqtt_password
        self._password = secret.get_secret_value() if secret else unquote(url.password or "")
        self._tls = _tls_context(settings) if url.scheme == "mqtts" else None
        if not self._tls and (settings.mqtt_ca_file or settings.mqtt_cert_file):
            raise InputError("MQTT certificates are set, but the MQTT URL is not mqtts://")
        self.name = f"{url.scheme}://{self._host}:{self._port}"

    def client(self, role: str, persistent: bool = False, redial: bool = True) -> BulkClient:
        """A client that connects once started by `loop_start`, and with `redial` reconnects."""
        identity = self._settings.mqtt_client_id or self._settings.mqtt_prefix.replace("/", "-")
        client = BulkClient(
            CallbackAPIVersion.VERSION2,
            f"{identity}-{role}",
            clean_session=not persistent,
            manual_ack=persistent,
            reconnect_on_failure=redial,
        )
        # Otherwise an exception in a callback ends the network thread, and nothing shows it.
        client.suppress_exceptions = True
        client.enable_logger(_paho_log)
        client.reconnect_delay_set(1, 2)
        if self._username:
            client.username_pw_set(self._username, self._password)
        if self._tls:
            client.tls_set_context(self._tls)
        client.connect_async(self._host, self._port, _KEEPALIVE_S)
        return client

    def delivers_shares(self) -> bool | None:
        """Whether a shared subscription gets messages. Some brokers grant one and send it none.

        None if a plain one gets none either, as an access list may forbid the trial's topic.
        """
        name, heard = uuid4().hex[:12], {"plain": Event(), "shared": Event()}
        topic = f"{self._settings.mqtt_prefix}/status/$trial/{name}"
        client = self.client(f"trial-{name}", redial=False)

        def subscribe(*_: object) -> None:
            client.subscribe([(f"$share/{name}/{topic}/shared", 0), (f"{topic}/plain", 0)])

        def publish(*_: object) -> None:
            for kind in heard:
                client.publish(f"{topic}/{kind}", b"trial")

        client.on_connect, client.on_subscribe = subscribe, publish
        client.on_message = lambda _, __, message: heard[message.topic.rpartition("/")[2]].set()
        client.loop_start()
        shared = heard["shared"].wait(_TRIAL_S)
        client.disconnect()
        client.loop_stop()
        return True if shared else False if heard["plain"].is_set() else None

    def probe(self) -> bool:
        """Whether the broker answers. Waiting will not mend a failure of TLS, so that is raised."""
        try:
            with socket.create_connection((self._host, self._port), timeout=5) as connection:
                if self._tls:
                    self._tls.wrap_socket(connection, server_hostname=self._host).close()
        except ssl.SSLError as error:
            hint = "SPANWATCH_MQTT_CA_FILE names the authority to trust"
            raise InputError(f"TLS with {self.name} failed: {error}; {hint}") from None
        except OSError as error:
            log.warning("cannot reach the broker at %s (%s); trying on", self.name, error)
            return False
        return True


def _tls_context(settings: Settings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.mqtt_ca_file)
        if settings.mqtt_cert_file:
            context.load_cert_chain(settings.mqtt_cert_file, settings.mqtt_key_file)
    except OSError as error:
        raise InputError(f"cannot load the MQTT certificates: {error}") from None
    return context
