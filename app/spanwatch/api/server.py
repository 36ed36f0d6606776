"""Serving the application until a signal says to stop."""

import os
import signal
import socket
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from spanwatch.api.app import create_app
from spanwatch.errors import InputError
from spanwatch.service.runtime import Service


def listen(host: str, port: int) -> socket.socket:
    """Take the port before anything else starts, so that a clash has no side effect."""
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


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@contextmanager
def http_server(service: Service) -> Iterator[uvicorn.Server]:
    """Within this, SIGINT and SIGTERM end the server's `run` instead of the process.

    uvicorn raises the signal again when it has stopped, which would skip the service's shutdown.
    """
    config = uvicorn.Config(
        create_app(service), log_config=None, access_log=False, timeout_graceful_shutdown=2
    )
    server = uvicorn.Server(config)
    stops = (signal.SIGINT, signal.SIGTERM)
    previous = [signal.signal(s, lambda *_: setattr(server, "should_exit", True)) for s in stops]
    try:
        yield server
    finally:
        for number, handler in zip(stops, previous, strict=True):
            signal.signal(number, handler)
