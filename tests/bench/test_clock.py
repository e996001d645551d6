import pytest

from station.clock import Clock
from station.sim.clock import VirtualClock


def test_jobs_on_the_virtual_clock_overlap_and_keep_their_order_in_time():
    clock, log = VirtualClock(), []

    def job(name, *naps):
        def run():
            for nap in naps:
                clock.sleep(nap)
                log.append((name, clock.now()))

        return run

    clock.together([job("a", 3, 3), lambda: clock.together([job("b", 1, 4), job("c", 2)])])
    assert log == [("b", 1), ("c", 2), ("a", 3), ("b", 5), ("a", 6)]
    assert clock.now() == 6


@pytest.mark.parametrize("clock", [Clock(), VirtualClock()], ids=["real", "virtual"])
@pytest.mark.parametrize("failing", ["job", "meanwhile"])
def test_a_failure_is_raised_only_once_every_job_has_ended(clock, failing):
    ended, failed = [], []

    def fail():
        failed.append(True)
        raise ValueError

    def outlast():
        while not failed:
            clock.sleep(0.005)
        clock.sleep(0.02)
        ended.append(True)

    with pytest.raises(ValueError):
        clock.together(*([[fail, outlast]] if failing == "job" else [[outlast], fail]), every=0.01)
    assert ended


def test_a_job_holds_up_the_next_only_for_its_patience():
    clock, starts = VirtualClock(), []

    def lasting(seconds):
        return lambda: (starts.append(clock.now()), clock.sleep(seconds))

    clock.in_turn([lasting(9), lasting(1), lasting(1), lasting(0)], [2, 5, 0, 0])
    assert (starts, clock.now()) == ([0, 2, 3, 3], 9)
