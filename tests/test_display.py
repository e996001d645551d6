import pytest

from station.text.display import quantity


@pytest.mark.parametrize(
    ("value", "unit", "shown"),
    [
        (2.8e-6, "A", "2.8 µA"),
        (-0.0, "A", "0 A"),
        (0.99999, "V", "1 V"),
        (80.6e3, "ohm", "80.6 kΩ"),
        (0.1, "%", "0.1 %"),
        (None, "V", "–"),
    ],
)
def test_quantities_read_as_people_write_them(value, unit, shown):
    assert quantity(value, unit) == shown
