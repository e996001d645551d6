"""NI USB-6363: the device's connectors and its resources. Tasks are elsewhere."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextvars import ContextVar
from dataclasses import dataclass
from math import inf
from typing import Literal, Protocol

import numpy as np
from nidaqmx.errors import DaqError

from station.sim.circuit import resistor, source
from station.sim.faults import Faults
from station.sim.instruments.base import Instrument, Tap, follow, present
from station.sim.waves import Array, Samples, Signal
from station.sim.world import World

DEVICE = "Dev1"
PRODUCT_TYPE = "USB-6363"
SERIAL_NUMBER = 0
"""As NI-DAQmx gives for any simulated device."""
TIMEBASE = 100e6
PFI_THRESHOLD = 1.5
AO_CONVERTER, AI_CONVERTER, CLOCK_CONVERTER = 0, 4, 5
LINE = r"port\d/line"
PORT_WIDTHS = {"port0": 32, "port1": 8, "port2": 8}

_COUNTS = {"ai": 32, "ao": 4, "ctr": 4, "pfi": 16}
_COUNTS |= {f"{port}/line": width for port, width in PORT_WIDTHS.items()}
_AO_ACCURACY = (6e-5, 1.3e-3)
_AO_STEP = 20 / 65536
_AO_LAG = 2e-6
_AO_OHMS, _AO_AMPS = 0.2, 5e-3
_ANSWERING_SECONDS = 1e-3
"""How long before its cost is over a served action is carried out."""
_MESSAGES = {
    -50103: "The specified resource is reserved.",
    -200077: "Requested value is not a supported value for this property.",
    -200081: "Sample rate exceeds the maximum for the number of channels specified.",
    -200088: "Task specified is invalid or does not exist.",
    -200089: "Task name specified conflicts with an existing task name.",
    -200170: "Physical channel specified does not exist on this device.",
    -200220: "Device identifier is invalid.",
    -200278: "Attempted to read a sample beyond the final sample acquired.",
    -200279: "The application is not able to keep up with the hardware acquisition.",
    -200284: "Some or all of the samples requested have not yet been acquired.",
    -200303: "An external sample clock source must be specified for this application.",
    -200332: "Specified sample rate is higher than the fastest rate supported by the device.",
    -200452: "Specified property is not supported by the device or by this task.",
    -200462: "Generation cannot be started because the output buffer is empty.",
    -200474: "Specified operation did not complete, because the specified timeout expired.",
    -200478: "Specified operation cannot be performed when there are no channels in the task.",
    -200479: "Specified operation cannot be performed while the task is running.",
    -200524: "The number of channels in the data does not match the number in the task.",
    -200559: "A task cannot contain channels of different types.",
    -200560: "Wait Until Done did not indicate all samples were acquired or generated.",
    -200561: "Attempted to write analog data that is too large or too small.",
    -200644: "The watchdog timer cannot be reset after it has expired.",
    -200678: "Write failed because a watchdog timer task expired.",
    -201003: "Device cannot be accessed.",
    -89120: "Source terminal to be routed could not be found on the device.",
}


def daq_message(code: int) -> str:
    return _MESSAGES[code]


def daq_error(code: int, detail: str = "") -> DaqError:
    return DaqError(f"{_MESSAGES[code]} {detail}".strip(), code)


def expand(names: str, stem: str) -> list[str]:
    """`Dev1/ai0:1, Dev1/ai5` gives `ai0`, `ai1`, `ai5`. Every name must match `stem`."""
    found = []
    for name in names.split(","):
        device, _, rest = name.strip().lstrip("/").lower().partition("/")
        if device != DEVICE.lower():
            raise daq_error(-200220, name)
        if rest in PORT_WIDTHS:
            rest += f"/line0:{PORT_WIDTHS[rest] - 1}"
        match = re.fullmatch(rf"({stem})(\d{{1,3}})(?::(\d{{1,3}}))?", rest)
        if match is None:
            raise daq_error(-200170, name)
        first, last = int(match[2]), int(match[3] or match[2])
        if max(first, last) >= _COUNTS.get(match[1], 0):
            raise daq_error(-200170, name)
        step = 1 if last >= first else -1
        found += [f"{match[1]}{number}" for number in range(first, last + step, step)]
    return found


@dataclass(slots=True, eq=False)
class Client:
    """Whoever made a task. What a client that has gone still holds goes to the next to ask."""

    present: bool = True
    heard_at: float = -inf
    """When the server last had bytes from it."""
    answer_at: float = -inf
    """Until when the server holds back what it has to send it."""


caller: ContextVar[Client | None] = ContextVar("caller", default=None)
"""Whose call is being served, until its first action has been charged."""


class Holder(Protocol):
    client: Client

    def abandon(self) -> None:
        """Stop for good. Called holding the world's lock."""


class NiUsb6363(Instrument):
    model = "ni-usb-6363"

    def __init__(self, role: str, world: World, faults: Faults) -> None:
        super().__init__(role, world, faults)
        self.levels = {f"ao{n}": 0.0 for n in range(_COUNTS["ao"])}
        self.playing: dict[str, Samples] = {}
        self.ao_starts: list[float] = []
        """When the latest hardware-timed outputs began: the pulses on `ao/StartTrigger`."""
        self.driven_lines: set[str] = set()
        self.expired = False
        self.taps: list[Tap] = []
        """Those that running tasks are recording from."""
        self._holders: dict[str, Holder] = {}
        for stem, load in (("ai", resistor(5e10)), ("pfi", resistor(50e3))):
            for number in range(_COUNTS[stem]):
                world.terminal(f"{role}.{stem}{number}").present(load, farads=10e-12)
        world.watchers.append(self._follow)
        self.drive()

    def _follow(self) -> None:
        follow(self.taps, self.world.time)

    def spend(self, cost: float) -> None:
        """Take the time that an action costs.

        A cost is for the whole action, so the real time that the server spends on a call is part
        of it: it runs from the request's arrival, and the answer is held back until it is over.
        """
        clock = self.world.clock
        if self.harsh:
            cost *= self.slowness(f"{cost} {self.levels}")
        if client := caller.get():
            caller.set(None)
            done_at = client.heard_at + cost
            client.answer_at = max(client.answer_at, done_at)
            cost = done_at - _ANSWERING_SECONDS - clock.now()
        clock.sleep(cost)

    def exchange(self) -> Literal["lost", "stalled"] | None:
        """Count a call from a client; returns what keeps it from the device, if anything."""
        faults = self.faults
        with self.world.lock:
            faults.count_exchange()
            if not faults.injected:
                return None
            self.world.catch_up()
            if faults.strikes("odd_state", self.role):
                self.leave_in_odd_state()
                return "lost"
            if faults.strikes("dropped_connection", self.role):
                return "lost"
            if faults.holds("refused_connection", self.role):
                return "lost"
            return "stalled" if faults.holds("stalled_daq", self.role) else None

    def connect(self) -> Client:
        with self.world.lock:
            if self.faults.strikes("odd_state", self.role, ahead=1):
                self.world.catch_up()
                self.leave_in_odd_state()
        return Client()

    def leave_in_odd_state(self) -> None:
        for channel in self.levels:
            self.hold(channel, 0.7)

    def live_outputs(self) -> list[str]:
        live = [name for name, volts in self.levels.items() if volts or name in self.playing]
        live += sorted(line for line in self.driven_lines if self.world.lines[line])
        return [f"{self.role}.{name}" for name in live]

    def reserve(self, resources: Iterable[str], holder: Holder) -> None:
        for resource in resources:
            other = self._holders.get(resource)
            if other is not None and other is not holder:
                if other.client.present:
                    self.release(holder)
                    raise daq_error(-50103, resource)
                other.abandon()
            self._holders[resource] = holder

    def release(self, holder: Holder) -> None:
        self._holders = {name: held for name, held in self._holders.items() if held is not holder}

    def reset(self) -> None:
        with self.world.lock:
            self.world.catch_up()
            for holder in list(self._holders.values()):
                holder.abandon()
            self.expired = False
            self.set_lines(dict.fromkeys(self.driven_lines, False))
            for channel in self.levels:
                self.hold(channel, 0.0)

    def drive(self) -> None:
        for channel, volts in self.levels.items():
            if channel not in self.playing:
                self.hold(channel, volts)

    def hold(self, channel: str, volts: float) -> None:
        self.levels[channel] = volts
        self.playing.pop(channel, None)
        coded = round(volts / _AO_STEP) * _AO_STEP
        true = self.biased(AO_CONVERTER + int(channel[2:]), coded, _AO_ACCURACY)
        terminal = self.world.terminal(f"{self.role}.{channel}")
        present(terminal, source(true, _AO_OHMS, _AO_AMPS, _AO_AMPS), lag=_AO_LAG)

    def play(self, channel: str, volts: Array, rate: float) -> None:
        now = self.world.time
        self.playing[channel] = asked = Samples(volts, rate, now)
        coded = np.rint(volts / _AO_STEP) * _AO_STEP
        true = self.biased_array(AO_CONVERTER + int(channel[2:]), coded, _AO_ACCURACY)
        signal: Signal = Samples(true, rate, now)
        branch = source(float(true.mean()), _AO_OHMS, _AO_AMPS, _AO_AMPS)
        self.world.terminal(f"{self.role}.{channel}").present(branch, signal=signal, lag=_AO_LAG)

        def finish() -> None:
            if self.playing.get(channel) is asked:
                self.hold(channel, float(volts[-1]))

        self.world.at(now + len(volts) / rate, finish)

    def set_lines(self, states: dict[str, bool]) -> None:
        self.driven_lines.update(states)
        if any(self.world.lines.get(line) != high for line, high in states.items()):
            self.world.lines.update(states)
            self.world.changed()
