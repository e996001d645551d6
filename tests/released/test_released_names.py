"""What has moved or been renamed is still found where it was."""

from importlib import import_module

import pytest


@pytest.mark.parametrize(
    ("old", "name", "new", "new_name"),
    [
        ("station.units", "Unit", "station.text.units", "PrefixedUnit"),
        ("station.display", "quantity", "station.text.display", "quantity"),
        ("station.yamlfile", "load_yaml", "station.text.yamlfile", "load_yaml"),
        ("station.analysis.pages", "render", "station.pages.rendering", "render"),
        ("station.analysis.charts.canvas", "Level", "station.pages.charts", "LevelLine"),
        ("station.spec.model", "Level", "station.spec.model", "RatingLevel"),
        ("station.coverage.evidence", "Finding", "station.coverage.evidence", "Gap"),
    ],
)
def test_an_earlier_name_is_the_same_object(old, name, new, new_name):
    assert getattr(import_module(old), name) is getattr(import_module(new), new_name)


def test_a_moved_module_is_still_found_in_its_package():
    from station import display
    from station.analysis import charts

    assert (display.__name__, charts.__name__) == ("station.text.display", "station.pages.charts")
