"""One instrument's port, with a thread for each connection."""

from __future__ import annotations

import os
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from select import select
from typing import Self

from station.sim.instruments.base import Instrument

HOST = "127.0.0.1"
_PARTING_SECONDS = 2.0


def _bound(port: int) -> socket.socket:
    bound = socket.socket()
    if os.name == "posix":  # On Windows the option would let another program take the port.
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    bound.bind((HOST, port))
    bound.setblocking(False)
    return bound


class Listener:
    """While its instrument refuses connections, it keeps the port but does not listen."""

    def __init__(self, instrument: Instrument, handle: Callable[[socket.socket], None]) -> None:
        self._instrument, self._handle = instrument, handle
        self._socket = _bound(0)
        self.port: int = self._socket.getsockname()[1]
        self._listening = self._closing = False
        self._mutex = threading.Lock()
        self._bell, self._bell_push = socket.socketpair()
        self._connections: dict[socket.socket, threading.Thread] = {}
        self._acceptor = threading.Thread(target=self._accept, name=instrument.role, daemon=True)

    def __enter__(self) -> Self:
        self._listen()
        self._instrument.faults.on_clear.append(self._listen)
        self._acceptor.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._instrument.faults.on_clear.remove(self._listen)
        self._closing = True
        self._wake()
        self._acceptor.join()
        threads = list(self._connections.values())
        self.drop_connections()
        for thread in threads:
            thread.join(_PARTING_SECONDS)
        for each in (self._socket, self._bell, self._bell_push):
            each.close()

    def drop_connections(self) -> None:
        for connection in list(self._connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def _wake(self) -> None:
        with suppress(OSError):
            self._bell_push.send(b"!")

    def _listen(self) -> None:
        with self._mutex:
            self._socket.listen()
            self._listening = True
        self._wake()

    def _accept(self) -> None:
        faults, role = self._instrument.faults, self._instrument.role
        while not self._closing:
            with self._mutex:
                if self._listening and faults.has_struck("refused_connection", role):
                    self._socket.close()
                    self._socket, self._listening = _bound(self.port), False
                watched = [self._bell, self._socket] if self._listening else [self._bell]
            if self._bell in select(watched, [], [])[0]:
                self._bell.recv(256)
                continue
            with suppress(OSError):
                connection = self._socket.accept()[0]
                thread = threading.Thread(target=self._attend, args=(connection,), daemon=True)
                self._connections[connection] = thread
                thread.start()

    def _attend(self, connection: socket.socket) -> None:
        try:
            with connection, suppress(OSError):
                connection.setblocking(True)
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._handle(connection)
        finally:
            del self._connections[connection]
            self._wake()
