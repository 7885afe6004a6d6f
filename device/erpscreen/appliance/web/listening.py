"""The server's sockets, and uvicorn on them."""

import asyncio
import os
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from ssl import SSLContext
from typing import Any
from weakref import WeakSet

import uvicorn
from fastapi import FastAPI

from erpscreen.errors import DeviceError


class _Listener(socket.socket):
    """A copy of a listening socket, which remembers the connections that it accepts."""

    def __init__(self, original: socket.socket) -> None:
        super().__init__(fileno=os.dup(original.fileno()))
        self._accepted: WeakSet[socket.socket] = WeakSet()

    def accept(self) -> tuple[socket.socket, Any]:
        connection, address = super().accept()
        self._accepted.add(connection)
        return connection, address

    def hang_up(self) -> None:
        """uvicorn leaves open any that were still starting, and a browser would wait on it for ever."""
        for connection in list(self._accepted):
            connection.close()


class _SlowTickServer(uvicorn.Server):
    """A uvicorn server that wakes twice a second when idle, where uvicorn wakes ten times."""

    async def main_loop(self) -> None:
        tenths = 0
        while not await self.on_tick(tenths):
            await asyncio.sleep(0.5)
            tenths += 5


class _MainServer(_SlowTickServer):
    def __init__(
        self,
        app: FastAPI,
        tls: SSLContext | None,
        ready: Callable[[], None],
        tick: Callable[[int], bool],
    ) -> None:
        super().__init__(_config(app))
        self._ready, self._tick = ready, tick
        self.config.load()
        self.config.ssl = tls

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self._ready()

    async def on_tick(self, counter: int) -> bool:
        return await super().on_tick(counter) or self._tick(counter)


def _config(app: FastAPI) -> uvicorn.Config:
    return uvicorn.Config(
        app,
        access_log=False,  # a search for a patient's code is in its URL
        log_level="warning",
        lifespan="off",
        loop="asyncio",
        ws="none",
        proxy_headers=False,
        server_header=False,
        limit_concurrency=200,
        timeout_graceful_shutdown=3,
    )


def listen(host: str, port: int, option: str) -> socket.socket:
    """Return a listening socket. `option` is the flag that the error suggests changing."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise DeviceError(
            f"Cannot listen on {host} port {port} ({os.strerror(abs(error.errno or 0))}); "
            f"choose another --host or {option}."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def _plain_http_server(app: FastAPI, listener: socket.socket) -> Iterator[None]:
    """Serve the application without TLS as well, in a thread."""
    server = _SlowTickServer(_config(app))
    thread = threading.Thread(target=server.run, args=([listener],), name="http")
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join()


def run_app(
    app: FastAPI,
    listener: socket.socket,
    http_listener: socket.socket | None,
    tls: SSLContext | None,
    *,
    ready: Callable[[], None],
    tick: Callable[[int], bool],
) -> None:
    """Serve until a signal comes or `tick` returns true.

    `tick` is called twice a second, with the tenths of a second since the start. The listeners stay
    open, so that a browser waits for the next application instead of failing.
    """
    server = _MainServer(app, tls, ready, tick)
    with ExitStack() as stack:
        if http_listener:
            plain = _Listener(http_listener)
            stack.callback(plain.hang_up)
            stack.enter_context(_plain_http_server(app, plain))
        secure = _Listener(listener)
        stack.callback(secure.hang_up)
        server.run([secure])
