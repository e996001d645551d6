"""Serves the DAQ as NI's gRPC Device Server does.

gRPC does not tell a server when a client has gone. So clients come in through a relay of our own,
which sees each connection end, and can drop or refuse one.
"""

from __future__ import annotations

import socket
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from select import select
from typing import Any

import grpc
from nidaqmx._stubs import nidaqmx_pb2
from nidaqmx.errors import DaqError, DaqReadError

from station.sim.instruments.ni_usb_6363 import Client, NiUsb6363, caller
from station.sim.server.daq_calls import CALLS, DaqCalls
from station.sim.server.listener import HOST, Listener

_WORKERS = 32
_LONGEST_MESSAGE = 256 * 2**20
_STALL_POLL_SECONDS = 0.01
_OPTIONS = (
    ("grpc.max_receive_message_length", _LONGEST_MESSAGE),
    ("grpc.so_reuseport", 0),
    # A fixed window, since probing for the best one adds a ping to every other call.
    ("grpc.http2.bdp_probe", 0),
    ("grpc.http2.lookahead_bytes", 8 * 2**20),
)


class _DaqServer:
    def __init__(self, daq: NiUsb6363) -> None:
        self._daq, self._calls = daq, DaqCalls(daq)
        self._clients: dict[int, Client] = {}
        """By the port from which the relay reaches gRPC for them."""
        self.workers = ThreadPoolExecutor(_WORKERS, "daq")
        self.server = grpc.server(self.workers, options=_OPTIONS)
        handlers = {name: self._handler(name, *call) for name, call in CALLS.items()}
        service = grpc.method_handlers_generic_handler("nidaqmx_grpc.NiDAQmx", handlers)
        self.server.add_generic_rpc_handlers([service])
        self._inner_port = self.server.add_insecure_port(f"{HOST}:0")
        self.listener = Listener(daq, self._relay)

    def _relay(self, outer: socket.socket) -> None:
        with self._daq.world.lock:
            if self._daq.faults.holds("refused_connection", self._daq.role, ahead=1):
                return
        with socket.create_connection((HOST, self._inner_port)) as inner:
            inner.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            port, clock = inner.getsockname()[1], self._daq.world.clock
            self._clients[port] = client = self._daq.connect()
            try:
                while True:
                    for ready in select([outer, inner], [], [])[0]:
                        if not (data := ready.recv(1 << 18)):
                            return
                        if ready is outer:
                            client.heard_at = clock.now()
                            inner.sendall(data)
                        else:
                            clock.sleep(client.answer_at - clock.now())
                            outer.sendall(data)
            finally:
                client.present = False
                del self._clients[port]

    def _handler(self, name: str, method: Callable[..., Any], reaches_device: bool) -> Any:
        response_type = getattr(nidaqmx_pb2, f"{name}Response")

        def handle(request: Any, context: grpc.ServicerContext) -> Any:
            if reaches_device:
                self._reach(context)
            client = self._clients.get(int(context.peer().rpartition(":")[2]), Client(False))
            caller.set(client if client.present else None)
            try:
                return response_type(**(method(self._calls, request, client) or {}))
            except DaqError as error:
                metadata = [("ni-error", str(error.error_code))]
                if isinstance(error, DaqReadError):
                    metadata.append(("ni-samps-per-chan-read", str(error.samps_per_chan_read)))
                context.set_trailing_metadata(tuple(metadata))
                context.abort(grpc.StatusCode.UNKNOWN, str(error))

        parse = getattr(nidaqmx_pb2, f"{name}Request").FromString
        return grpc.unary_unary_rpc_method_handler(handle, parse, response_type.SerializeToString)

    def _reach(self, context: grpc.ServicerContext) -> None:
        trouble = self._daq.exchange()
        if trouble == "lost":
            self.listener.drop_connections()
        while trouble == "stalled" and context.is_active():
            if not self._daq.faults.has_struck("stalled_daq", self._daq.role):
                return
            time.sleep(_STALL_POLL_SECONDS)
        if trouble:
            context.abort(grpc.StatusCode.UNAVAILABLE, "the connection was lost")

    def end_tasks(self) -> None:
        self._calls.end_tasks()


@contextmanager
def serve_daq(daq: NiUsb6363) -> Iterator[int]:
    """Yields the port."""
    served = _DaqServer(daq)
    served.server.start()
    try:
        with served.listener:
            yield served.listener.port
    finally:
        served.server.stop(None).wait()
        served.end_tasks()
        served.workers.shutdown()
