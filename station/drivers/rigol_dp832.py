"""Rigol DP832 three-channel power supply."""

from collections.abc import Sequence

from station.drivers.base import TIMEOUT, operation, recovery
from station.drivers.links import VisaLink
from station.drivers.scpi import ScpiDriver
from station.errors import InstrumentFault
from station.reading import Reading

_MAX_VOLTS = {1: 30.0, 2: 30.0, 3: 5.0}
_MAX_AMPS = 3.0
_SETTLING = 0.120
_LONGEST_SETTLING = 3.0
_POLL = 0.02


class RigolDp832(ScpiDriver):
    kind = "supply"
    title = "Rigol DP832"
    identity_pattern = r"RIGOL TECHNOLOGIES,DP832A?,"
    joins_commands = False
    _seen_off = False

    @operation
    def source(self, channel: int, volts: float, max_amps: float) -> Reading:
        self.require("channel", channel, 1, 3)
        self.require(f"channel {channel} voltage", volts, 0, _MAX_VOLTS[channel], "V")
        self.require("current limit", max_amps, 0.001, _MAX_AMPS, "A")
        level, limit = (f":SOUR{channel}:VOLT", volts), (f":SOUR{channel}:CURR", max_amps)
        # The level always moves under the lower of the two limits.
        loosening = max_amps > float(self.settings.get(limit[0], _MAX_AMPS))
        commands = self.changes(level, limit) if loosening else self.changes(limit, level)
        if channel not in self._on:
            if commands:
                self.send(*commands)
            self._on.add(channel)
            self._seen_off = False
            commands = [f":OUTP CH{channel},ON"]
        for command in commands:
            self._while_on(channel, command)
            self.clock.settles_in(self.settling(_SETTLING))
            self.moving[channel] = volts
        return Reading(volts, self.volts_error(volts), self.role)

    @operation
    def wait_for_outputs(self) -> None:
        """Until each channel that is `moving` reads its level, or is held at its current limit."""
        deadline = self.clock.now() + _LONGEST_SETTLING
        while self.moving:
            channel, wanted = next(iter(self.moving.items()))
            late, volts = self.clock.now() > deadline, self._volts(channel)
            there = abs(volts - wanted) <= volts.uncertainty + self.volts_error(wanted)
            if there or self._mode(channel) == "CC":
                del self.moving[channel]
            elif late:
                raise self.fault(f"channel {channel} gives {volts:.2f} V, not {wanted:g} V")
            else:
                self.clock.sleep(_POLL)

    def off(self, channel: int) -> None:
        self.require("channel", channel, 1, 3)
        if channel in self._on or self._distrust:
            self._off(channel)

    @operation
    def volts(self, channel: int) -> Reading:
        return self._volts(channel)

    def _volts(self, channel: int) -> Reading:
        value = self._measure(channel, "VOLT")
        return Reading(value, 0.0005 * abs(value) + 0.010, self.role)

    @operation
    def amps(self, channel: int) -> Reading:
        value = self._measure(channel, "CURR")
        return Reading(value, 0.0015 * abs(value) + 0.005, self.role)

    @operation
    def limiting(self, channel: int) -> bool:
        return self._mode(channel) != "CV" and channel in self._on

    def _mode(self, channel: int) -> str:
        query = f":OUTP:MODE? CH{channel}"
        (mode,) = self._while_on(channel, query)
        if mode not in ("CV", "CC", "UR"):
            raise self.garbled(query, mode)
        return mode

    def max_volts(self, channel: int) -> float:
        return _MAX_VOLTS.get(channel, 0.0)

    def volts_error(self, volts: float) -> float:
        return 0.0005 * abs(volts) + 0.020

    @operation
    def verify(self) -> None:
        """Raise if an output has gone off behind the driver's back."""
        for channel in sorted(self._on):
            self._while_on(channel)

    @recovery
    def is_on(self) -> bool:
        queries = [f":OUTP? CH{channel}" for channel in _MAX_VOLTS]
        return any(self.flag(self.link.query(query, TIMEOUT), query) for query in queries)

    @recovery
    def _off(self, channel: int) -> None:
        # A trip that no reading has met yet spoils the results too, so look before it is hidden.
        state = f":OUTP? CH{channel}"
        before, after = self.send(state, f":OUTP CH{channel},OFF", state)
        if self.flag(after, state):
            raise self.fault(f"channel {channel} is still on after the off command")
        expected_on = channel in self._on and not self._distrust
        self._on.discard(channel)
        self.moving.pop(channel, None)
        self.clock.settles_in(self.settling(_SETTLING))
        if expected_on and not self.flag(before, state):
            raise self._why_off(channel)

    def _measure(self, channel: int, quantity: str) -> float:
        query = f":MEAS:{quantity}? CH{channel}"
        return self.number(self._while_on(channel, query)[0], query)

    def _while_on(self, channel: int, *commands: str) -> list[str]:
        self.require("channel", channel, 1, 3)
        *answers, state = self.send(*commands, f":OUTP? CH{channel}")
        if not self.flag(state, ":OUTP?") and channel in self._on:
            raise self._why_off(channel)
        return answers

    def _why_off(self, channel: int) -> InstrumentFault:
        current, voltage = self.send(f":OUTP:OCP:QUES? CH{channel}", f":OUTP:OVP:QUES? CH{channel}")
        if self.flag(current, ":OUTP:OCP:QUES?"):
            return self.fault(f"over-current protection (OCP) tripped channel {channel} off")
        if self.flag(voltage, ":OUTP:OVP:QUES?"):
            return self.fault(f"over-voltage protection (OVP) tripped channel {channel} off")
        return self.fault(f"channel {channel} is off, though the station switched it on")

    def _switch_off(self, link: VisaLink, timeout: float) -> None:
        # A message each, so that one bad line cannot take the others with it.
        for channel in _MAX_VOLTS:
            link.write(f":OUTP CH{channel},OFF", timeout)
        if self._on or (self._distrust and not self._seen_off):
            self.clock.settles_in(self.settling(_SETTLING))
        self._on.clear()
        self.moving.clear()
        for channel in _MAX_VOLTS:
            query = f":OUTP? CH{channel}"
            if self.flag(link.query(query, timeout), query):
                raise self.fault(f"channel {channel} is still on after the off command")
        self._seen_off = True

    def _drop_settings(self) -> None:
        super()._drop_settings()
        self._on: set[int] = set()
        self.moving: dict[int, float] = {}
        """The channels that have not yet been seen at their new levels."""

    def _standing_settings(self) -> Sequence[str]:
        return [f":OUTP:{kind}:CLEAR CH{n}" for n in _MAX_VOLTS for kind in ("OCP", "OVP")]

    def _standing_queries(self) -> Sequence[str]:
        return [f":OUTP{node}? CH{n}" for n in _MAX_VOLTS for node in ("", ":OCP", ":OVP")]
