import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from station.text.units import parse_quantity


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("350 mV", 0.35, "V"),
        ("1000 pF", 1e-9, "F"),
        ("1e-6", 1e-6, ""),
        ("1e-6 A", 1e-6, "A"),
        ("1uA", 1e-6, "A"),
        ("1 \N{MICRO SIGN}A", 1e-6, "A"),
        ("1 \N{GREEK SMALL LETTER MU}A", 1e-6, "A"),
        ("1 \N{GREEK SMALL LETTER MU}\N{GREEK CAPITAL LETTER ALPHA}", 1e-6, "A"),
        ("80.6 k\N{OHM SIGN}", 80600, "ohm"),
        ("80.6 K\N{GREEK CAPITAL LETTER OMEGA}", 80600, "ohm"),
        ("20 Mohm", 2e7, "ohm"),
        ("20 mohm", 0.02, "ohm"),
        ("\N{MINUS SIGN}40\N{NO-BREAK SPACE}°C", -40, "°C"),
        ("25℃", 25, "°C"),
        ("2 mS", 0.002, "S"),
        ("2 ms", 0.002, "s"),
        (".25 mA", 0.00025, "A"),
        ("15 %", 15, "%"),
        ("8 cycles", 8, ""),
    ],
)
def test_spellings(text, value, unit):
    assert parse_quantity(text) == (value, unit)


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [(0.5, "A", 0.5), ("65000", "Hz", 65e3), ("65k", "Hz", 65e3), ("25 C", "°C", 25)],
)
def test_the_expected_unit_fills_in(text, unit, value):
    assert parse_quantity(text, unit) == (value, unit)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("5 mA", "is a current .* but a voltage"),
        ("5 volts", "unknown unit 'volts'"),
        ("1,5 V", "decimal point"),
        ("1 000 V", "is not a voltage"),
        ("10² V", "unknown unit"),
        ("", "is not a voltage"),
        ("nan", "is not a voltage"),
        ("1e999 V", "not a finite"),
        (float("inf"), "not a finite"),
        (True, "expected a voltage"),
        (None, "expected a voltage"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_quantity(text, "V")


@settings(derandomize=True, deadline=None, database=None)
@given(st.decimals(-9999, 9999, places=3), st.sampled_from([("p", -12), ("u", -6), ("k", 3)]))
def test_scaling_gives_the_float_of_the_decimal(figure, prefix):
    assert parse_quantity(f"{figure} {prefix[0]}V")[0] == float(f"{figure}e{prefix[1]}")
