"""The engineer's console: takes commands, and watches the bench while it waits for them."""

from __future__ import annotations

import logging
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import typer

from station.cli import console
from station.cli.debug_commands import Commands
from station.cli.tracing import add_heading
from station.debug.lines import Keyboard, Script, aside
from station.debug.walk import NeedsBench, Walk
from station.engine.prompt import Prompt
from station.engine.signals import catching_signals
from station.errors import Aborted, Refused
from station.log_file import log_path
from station.record import Result, Status, Verdict
from station.session import Listener, Program, Session, Unit

T = TypeVar("T")
_POLL = 0.05
_CTRL_C = "stopped by Ctrl-C"
_CAUSE = "\nThe above exception was the direct cause"
_log = logging.getLogger("station.debug")


class Console(Listener):
    def __init__(
        self,
        session: Session,
        unit: Unit,
        *,
        sequence: str,
        idle: float,
        typed: bool,
        load: Callable[[], Program],
    ) -> None:
        self.session, self.idle, self.load = session, idle, load
        self.walk = Walk(session, unit, sequence, self, self._attend)
        self.rig = self.walk.rig
        self.shown: tuple[Status, ...] = ()
        """The kinds of result that the present command lists."""
        self.results: list[Result] = []
        """Those of the present command."""
        self.again = ""
        """A command that is waiting for the bench, or for the walk to reach its step."""
        self.afterwards: Callable[[], None] | None = None
        """What a command that was cut short still has to show."""
        self.leaving = False
        self._code = 0
        self._signals: list[str] = []
        self._commands = Commands(self)
        history = Path(typer.get_app_dir("ccfl-station"), "debug-history")
        self._lines = Keyboard(self._commands.choices, history) if typed else Script()

    def run(self) -> int:
        """Returns the exit code."""
        mark = " on a SIMULATED bench" * self.session.is_simulated
        self.say(f"{self.walk.program.spec.part}{mark}. Nothing is recorded. Type `help`.")
        if lacks := self.session.station.reach.lacks:
            self.say(f"This bench does not reach {len(lacks)} rows, or only in part.", "yellow")
        with catching_signals(self._signals.append, self._signals.append):
            try:
                while not self.leaving:
                    try:
                        if self.walk.goal:
                            raise NeedsBench
                        self._attend()
                    except NeedsBench:
                        self._hold()
                    except Aborted as stop:
                        self._stop(str(stop))
            finally:
                self._lines.withdraw()
        return 3 if self.rig.hazards else self._code

    def say(self, text: str, style: str = "") -> None:
        _log.info("%s", text)
        try:
            console.out.print(text, style=style)
        except OSError:
            console.out.quiet = True

    def meanwhile(self, task: Callable[[], T]) -> T:
        """For work that could take longer than the watchdog waits."""
        return self._wait_for(aside(task)).result()

    def step_started(self, name: str, done: int, total: int) -> None:
        if not name.startswith("_"):
            add_heading(self.rig.bench.transcript, f"step {name}")
            if self.shown:
                self.say(f"  {name}", "dim")

    def result(self, result: Result) -> None:
        self.results.append(result)
        if result.status is Status.FAIL:
            self._note(1)
        if result.status in self.shown:
            text = console.describe(result, self.walk.program.spec.condition_units)
            bad = result.status in (Status.FAIL, Status.ERROR)
            self.say(f"    {result.status:<5} {text}", "red" * bad)

    def ask(self, prompt: Prompt) -> None:
        if not self._lines.typed:
            return
        choices = f" ({', '.join(prompt.choices)})" * bool(prompt.choices)
        self.say(f"{prompt.text}{choices}{f' See {prompt.picture}' * bool(prompt.picture)}", "bold")
        while prompt.waiting():
            if self._lines.next("answer> ").done():
                try:
                    prompt.give(self._lines.take())
                except Refused as refusal:
                    self.say(str(refusal), "yellow")
                except EOFError:
                    raise Aborted("the question was not answered") from None

    def _hold(self) -> None:
        try:
            run = self.walk.hold()
        except Refused as refusal:
            self._give_up(str(refusal), 2)
            return
        self._lines.withdraw()
        if show := self.afterwards:
            self.afterwards = None
            show()
        if run.verdict is Verdict.PASS:
            if self.walk.stopped:
                self._give_up(f"{self.walk.stopped}: going on would be unsafe or pointless", 1)
        elif self.session.station.signalled:
            self._stop(run.message)
        else:
            self._give_up(run.message, 3)
            if _CAUSE in run.traceback:
                self.say(f"{run.traceback.partition(_CAUSE)[0]}It is in {log_path()} too.", "dim")
        if self.rig.hazards:
            with suppress(OSError):
                console.err.print(self.rig.alarm, style="bold reverse red")
        elif self.rig.interlock:
            self.say("High voltage is off and discharged: safe to open.", "green")
        else:
            self.say("The sources are off.", "green")

    def _stop(self, reason: str) -> None:
        """At a keyboard, Ctrl-C ends only what is going on."""
        self._lines.withdraw()
        self._give_up(reason, 3)
        if not reason.startswith(_CTRL_C):
            self.leaving, self._code = True, 3

    def _give_up(self, reason: str, code: int) -> None:
        """A script ends here, since its next lines count on a state that is not there."""
        self.say(reason, "yellow")
        self.again, self.walk.goal = "", self.walk.at
        self._note(code)
        self.leaving |= not self._lines.typed

    def _note(self, code: int) -> None:
        if not self._lines.typed:
            self._code = max(self._code, code)

    def _attend(self) -> None:
        """Obey one command."""
        line, self.again = self.again, ""
        try:
            line = line or self._read()
            self._start_idle_time()
            self._commands.obey(line)
        except EOFError:
            self.leaving = True
        except NeedsBench:
            self.again = line
            raise
        except Refused as refusal:
            self._give_up(str(refusal), 2)
        if self.leaving:
            self.walk.let_go()

    def _read(self) -> str:
        if console.out.quiet:
            self._code = 3
            raise EOFError
        self._start_idle_time()
        prompt = self._prompt()
        self._wait_for(self._lines.next(prompt))
        try:
            line = self._lines.take().strip()
        except KeyboardInterrupt:
            return "off" if self.walk.held else ""
        if self._lines.typed:
            _log.info("%s%s", prompt, line)
        elif line:
            self.say(f"{prompt}{line}", "bold")
        if line:
            add_heading(self.rig.bench.transcript, f"> {line}")
        return line

    def _prompt(self) -> str:
        walk, interlock = self.walk, self.rig.interlock
        if not walk.held:
            return "off> "
        state = "powered" if self.rig.in_use else "unpowered"
        if interlock and interlock.power_on:
            state = "HIGH VOLTAGE"
        place = (
            f"before {walk.places[walk.at].name}" if walk.at < len(walk.places) else "at the end"
        )
        return f"{state}, {place}{''.join(f' in {p.name}' for p in walk.waiting[-1:])}> "

    def _start_idle_time(self) -> None:
        """As a deadline, so that the supervisor sees to it even if the output is blocked."""
        if self.walk.held:
            self.rig.tick()
            self.rig.deadline = self.rig.clock.now() + self.idle, f"idle for {self.idle:g} s"

    def _wait_for(self, outcome: Future[T]) -> Future[T]:
        clock = self.rig.clock
        while True:
            if self._signals:
                raise Aborted(self._signals.pop(0))
            began = clock.now()
            if wait([outcome], _POLL).done:
                return outcome
            if self.walk.held:
                self.rig.tick()
                # A virtual clock has stood still meanwhile.
                self.rig.wait(began + _POLL - clock.now())
