"""Serving the application until a signal says to stop."""

import os
import signal
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import uvicorn

from spanwatch.api.app import create_app
from spanwatch.base.errors import InputError
from spanwatch.service.http_client import is_loopback
from spanwatch.service.runtime import Service

_MOST_FILES = 65_536


def listen(host: str, port: int) -> socket.socket:
    """Take the port before anything else starts, so that a clash has no side effect."""
    _allow_many_connections()
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise InputError(
            f"cannot listen for HTTP on {host} port {port}: {reason}."
            " Choose another with --http-port or --http-host"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _allow_many_connections() -> None:
    """At the usual limit of 1,024 files, idle clients would leave none for the broker."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        most = _MOST_FILES if hard == resource.RLIM_INFINITY else min(hard, _MOST_FILES)
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, most), hard))


def address_of(listener: socket.socket, secure: bool = False) -> str:
    host, port = listener.getsockname()[:2]
    return f"http{'s' * secure}://" + (f"[{host}]:{port}" if ":" in host else f"{host}:{port}")


@contextmanager
def http_server(service: Service) -> Iterator[uvicorn.Server]:
    """Within this, SIGINT and SIGTERM end the server's `run` instead of the process.

    uvicorn raises the signal again when it has stopped, which would skip the service's shutdown.
    """
    settings = service.settings
    if service.access.is_open and not is_loopback(settings.http_host):
        raise InputError(
            f"there is no API token yet, so the service will not listen on {settings.http_host}."
            " Make one in this database with `spanwatch token create NAME --role admin`, or set"
            " SPANWATCH_ADMIN_TOKEN"
        )
    config = uvicorn.Config(
        create_app(service),
        log_config=None,
        access_log=False,
        timeout_graceful_shutdown=2,
        ssl_certfile=settings.tls_cert_file,
        ssl_keyfile=settings.tls_key_file,
    )
    try:
        config.load()
    except OSError as error:
        raise InputError(f"cannot load the HTTPS certificate and key: {error}") from None
    server = uvicorn.Server(config)
    stops = (signal.SIGINT, signal.SIGTERM)
    previous = [signal.signal(s, lambda *_: setattr(server, "should_exit", True)) for s in stops]
    try:
        yield server
    finally:
        for number, handler in zip(stops, previous, strict=True):
            signal.signal(number, handler)
