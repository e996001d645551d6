import pytest

from station.characterize.chamber import Climate
from station.errors import InstrumentFault
from station.reading import Reading
from station.sim.clock import VirtualClock


class Scripted:
    """Reads `error(time)` away from its set point."""

    def __init__(self, error=lambda seconds: 0.0):
        self.clock, self.error, self.setpoint, self.running = VirtualClock(), error, 25.0, False

    def set_temperature(self, celsius):
        self.setpoint, self.running = celsius, True

    def temperature(self):
        return Reading(self.setpoint + self.error(self.clock.now()), 0.5)

    def standby(self):
        self.running = False

    def forget(self):
        pass

    def climate(self):
        return Climate(self, self.clock, (-40, 85), 600, lambda text: None)


@pytest.mark.parametrize(("asked", "aim"), [(-40, -39.5), (85, 84.5), (84.8, 84.5), (60, 60)])
def test_it_aims_inside_the_grade_and_soaks_once(asked, aim):
    chamber = Scripted()
    climate = chamber.climate()
    climate.hold(asked)
    climate.hold(asked)
    assert (chamber.setpoint, chamber.clock.now()) == (aim, 10 + 660)


def test_straying_starts_the_soak_again():
    chamber = Scripted(lambda seconds: 0.6 * (seconds == 500))
    chamber.climate().hold(85)
    assert chamber.clock.now() == 510 + 660


def test_a_unit_from_the_room_needs_no_soak_there_but_one_from_the_cold_does():
    chamber = Scripted()
    climate = chamber.climate()
    climate.hold(25)
    assert chamber.clock.now() == 0
    climate.hold(-40)
    climate.hold(25)
    assert chamber.clock.now() == 2 * (10 + 660)


def test_a_chamber_that_never_settles_is_a_station_fault():
    with pytest.raises(InstrumentFault, match=r"did not hold 60 °C .* reads 58.0 °C"):
        Scripted(lambda seconds: -2).climate().hold(60)


def test_a_chamber_that_stops_answering_is_reported_as_still_running():
    def mute(*_):
        raise InstrumentFault("chamber", "no answer")

    chamber = Scripted()
    climate = chamber.climate()
    climate.hold(85)
    chamber.set_temperature = chamber.standby = mute
    assert "MAY STILL BE RUNNING" in climate.leave()
