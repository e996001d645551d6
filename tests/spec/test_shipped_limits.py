import pytest

TABLE_ROWS = {
    "LX1689CPW": 84,
    "LX1689IPW": 84,
    "LX1691IPW": 76,
    "LX1691PW": 78,
    "LXM1622-12-01": 21,
    "LXM1622-12-02": 21,
    "LXM1622-12-03": 21,
    "LXMG1614E-14-11": 23,
}


def test_every_table_row_is_there(shipped):
    assert {
        part: sum(row.origin == "table" for row in spec.rows.values())
        for part, spec in shipped.items()
    } == TABLE_ROWS


@pytest.mark.parametrize(
    ("part", "row", "low", "high"),
    [
        ("LX1689CPW", "vdd_a", 2.75, 3.15),
        ("LX1689CPW", "lamp_detect_threshold", 0.25, 0.35),
        ("LX1689CPW", "clock_current_low", -100e-6, -6e-6),
        ("LX1689CPW", "vdd_p_dropout", None, None),
        ("LX1691IPW", "burst_duty_min", 2, 7),
        ("LX1691IPW", "brite_out_min", 0, 0.06),
        ("LX1691PW", "brite_out_min", 0, 0.05),
        ("LX1691IPW", "brite_out_max", 1.9, 2.1),
        ("LX1691PW", "brite_out_max", 1.95, 2.1),
        ("LX1691PW", "reverse_brite_out_max_25c", 1.95, 2.05),
        ("LXM1622-12-01", "lamp_current", 5.85e-3, 7.15e-3),
        ("LXM1622-12-03", "lamp_current", 4.95e-3, 6.05e-3),
        ("LXM1622-12-02", "brite_current_low", -730e-6, -680e-6),
        ("LXMG1614E-14-11", "start_voltage", 1200, 2000),
        ("LXMG1614E-14-11", "sleep_run_level", 2.4, 5.5),
    ],
)
def test_bounds(shipped, part, row, low, high):
    assert (shipped[part].rows[row].low, shipped[part].rows[row].high) == (low, high)


def test_a_misprint_is_kept_as_printed(shipped):
    assert shipped["LX1691PW"].rows["reverse_brite_out_max_25c"].printed.min == 2.1


@pytest.mark.parametrize(("part", "counted"), [("LX1691IPW", 0.415), ("LX1691PW", 0.692)])
def test_the_fault_timeout_admits_the_text_and_the_counts(shipped, part, counted):
    row = shipped[part].rows["fault_timeout"]
    assert row.low < 0.35 < counted < row.high


@pytest.mark.parametrize("part", TABLE_ROWS)
def test_rules_for_every_part(shipped, part):
    rows = shipped[part].rows
    untestable = [row.id for row in rows.values() if row.method == "untestable"]
    assert untestable == ([] if part.startswith("LXM") else ["v2p0"])
    assert rows["fault_timeout"].house_sides == {"low", "high"}
    for row in rows.values():
        if row.typical is not None:
            assert row.low is None or row.low <= row.typical, row.id
            assert row.high is None or row.typical <= row.high, row.id
