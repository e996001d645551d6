"""Starts and stops the servers of one rack."""

from __future__ import annotations

import threading
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from station.clock import Clock
from station.ports import Placement
from station.sim.instruments.base import Talker
from station.sim.instruments.ni_usb_6363 import DEVICE, NiUsb6363
from station.sim.instruments.scpi import Scpi
from station.sim.rack import Rack
from station.sim.server.daq_server import serve_daq
from station.sim.server.listener import HOST, Listener
from station.sim.server.text_server import converse
from station.sim.world import World

_TICK_SECONDS = 0.005


class _ContinuingClock(Clock):
    """Real time that goes on from where another clock stands, since history must not jump."""

    def __init__(self, before: Clock) -> None:
        super().__init__()
        self._shift = before.now() - super().now()

    def now(self) -> float:
        return super().now() + self._shift


@contextmanager
def _in_real_time(world: World) -> Iterator[None]:
    """Events, the watchdog's among them, run on time even when no client says anything."""
    stopping = threading.Event()

    def tick() -> None:
        while not stopping.wait(_TICK_SECONDS):
            with world.lock:
                world.catch_up()

    with world.lock:
        before = world.clock
        if type(before) is not Clock:
            world.clock = _ContinuingClock(before)
    ticker = threading.Thread(target=tick, name="simulated time", daemon=True)
    ticker.start()
    try:
        yield
    finally:
        stopping.set()
        ticker.join()
        if world.clock is not before:
            before.sleep(world.clock.now() - before.now())
            world.clock = before


@contextmanager
def serve(rack: Rack, roles: Collection[str] | None = None) -> Iterator[dict[str, Placement]]:
    """Serve these roles, or all, on free ports of 127.0.0.1; yields where each is."""
    with ExitStack() as stack:
        stack.enter_context(_in_real_time(rack.world))
        placements = {}
        for role, instrument in rack.instruments.items():
            if roles is not None and role not in roles:
                continue
            if isinstance(instrument, NiUsb6363):
                address = f"grpc://{HOST}:{stack.enter_context(serve_daq(instrument))}/{DEVICE}"
            else:
                assert isinstance(instrument, Talker)
                port = stack.enter_context(Listener(instrument, partial(converse, instrument))).port
                visa = isinstance(instrument, Scpi)
                address = f"TCPIP::{HOST}::{port}::SOCKET" if visa else f"socket://{HOST}:{port}"
            placements[role] = Placement(instrument.model, address)
        yield placements
