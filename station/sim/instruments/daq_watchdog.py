"""The DAQ's watchdog timer, which sets digital lines when it is not fed in time."""

from __future__ import annotations

from station.sim.instruments import costs
from station.sim.instruments.ni_usb_6363 import LINE, Client, NiUsb6363, daq_error

_LONGEST_WATCHDOG = 34.0


class Watchdog:
    """It outlives its client: that is what it is for."""

    def __init__(self, daq: NiUsb6363, client: Client, timeout: float) -> None:
        if not daq.has_watchdog:
            raise daq_error(-200662)
        if not (0 < timeout <= _LONGEST_WATCHDOG or timeout == -1):
            raise daq_error(-200077, f"Watchdog timeout: {timeout}")
        self.daq, self.client, self.timeout = daq, client, timeout
        self.valid = True
        self._states: dict[str, bool] = {}
        self._deadline: float | None = None

    def _check(self) -> None:
        self.daq.world.catch_up()
        if not self.valid:
            raise daq_error(-200088)

    def on_expiry(self, lines: str, high: bool) -> None:
        self._states.update(dict.fromkeys(self.daq.expand(lines, LINE), high))

    def start(self) -> None:
        world = self.daq.world
        self.daq.spend(costs.DAQ_START)
        with world.lock:
            self._check()
            self.daq.reserve(["watchdog"], self)
            self._wind()

    def _wind(self) -> None:
        if self.timeout > 0:
            waiting, self._deadline = self._deadline, self.daq.world.time + self.timeout
            if waiting is None:
                self.daq.world.at(self._deadline, self._expire)

    def _expire(self) -> None:
        if self._deadline is None:
            return
        if not self.client.present and self.daq.faults.holds("forgetful_watchdog", self.daq.role):
            self._deadline = None
            return
        if self._deadline > self.daq.world.time:
            self.daq.world.at(self._deadline, self._expire)
            return
        self._deadline, self.daq.expired = None, True
        self.daq.set_lines(self._states)

    def feed(self) -> None:
        self.daq.spend(costs.DAQ_ON_DEMAND)
        with self.daq.world.lock:
            self._check()
            if self.daq.expired:
                raise daq_error(-200644)
            if self._deadline is not None:
                self._wind()

    def has_expired(self) -> bool:
        self.daq.spend(costs.DAQ_ON_DEMAND)
        with self.daq.world.lock:
            self.daq.world.catch_up()
            return self.daq.expired

    def clear_expiration(self) -> None:
        self.daq.spend(costs.DAQ_ON_DEMAND)
        with self.daq.world.lock:
            self._check()
            self.daq.expired = False

    def stop(self) -> None:
        with self.daq.world.lock:
            self.daq.world.catch_up()
            self._deadline = None
            self.daq.release(self)

    def close(self) -> None:
        self.stop()
        self.valid = False

    def abandon(self) -> None:
        self._deadline, self.valid = None, False
        self.daq.release(self)
