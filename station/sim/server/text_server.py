"""Carries one socket's bytes to and from an instrument that speaks in lines."""

from __future__ import annotations

import socket
from select import select

from station.sim.instruments import costs
from station.sim.instruments.base import Talker
from station.sim.instruments.scpi import Scpi

_LONGEST_NAP = 1.0
_GRACE_SECONDS = 0.2
"""For a client that has closed only its sending half, and still wants its replies."""


def converse(instrument: Talker, connection: socket.socket) -> None:
    world = instrument.world
    with world.lock:
        world.catch_up()
        link = instrument.connect()
    heard, parts_at = b"", None
    try:
        while link.open:
            with world.lock:
                world.catch_up()
                link.send(heard)
                reply, news = link.arrived(), link.next_news()
            if reply:
                connection.sendall(reply)
            heard, nap = b"", min(max(news - world.clock.now(), 0.0), _LONGEST_NAP)
            if parts_at is not None:
                if news > parts_at:
                    return
                world.clock.sleep(nap)
            elif link.open and select([connection], [], [], nap)[0]:
                heard = connection.recv(1 << 16)
                parts_at = None if heard else world.clock.now() + _GRACE_SECONDS
                if isinstance(instrument, Scpi) and instrument.terminator in heard:
                    world.clock.sleep(costs.VISA_WRITE)
    finally:
        link.open = False
