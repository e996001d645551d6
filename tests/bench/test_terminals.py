"""What `station check` warns of, in the fixtures of the first release and in today's."""

import shutil
from pathlib import Path

import pytest

from station.bench.terminals import findings, fixture_warnings
from station.spec.catalog import list_parts, load_part
from station.workspace import Workspace
from tests.bench.high_voltage import fixture_with
from tests.support import IC, MODULE, program, station


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    root = tmp_path_factory.mktemp("released")
    archive = Path(__file__).parents[1] / "released" / "workspace-1.tar.xz"
    shutil.unpack_archive(archive, root, filter="data")
    return Workspace(root)


@pytest.mark.parametrize(
    ("part", "words"),
    [
        (IC, "from AOUT on daq.pfi0, which is rated 0 to 5.25 V"),
        (IC, "from ENABLE on daq.ao0"),
        (IC, "from BRITE_OUT on daq.ai3"),
        ("LX1691IPW", "from AOUT on daq.pfi0"),
        (MODULE, "-5 V from LAMP1 on daq.pfi0"),
        (MODULE, "LAMP2 returns through the lamp"),
    ],
)
def test_the_first_fixtures_could_damage_the_bench(released, part, words):
    assert words in "\n".join(fixture_warnings(released.fixtures, load_part(released, part)))


def test_a_warning_has_its_line_and_is_no_refusal(released):
    outcome = station("check", IC, "--workspace", released.root)
    assert outcome.code == 0
    assert f"warning: {released.fixtures / 'lx1689.yaml'}:32: a good or a shorted" in outcome.out


@pytest.mark.parametrize("part", [listing.part for listing in list_parts(Workspace.shipped())])
def test_the_shipped_fixtures_have_no_warning(part):
    assert list(findings(program(part).fixture, program(part).spec)) == []


def test_a_power_relay_that_nothing_can_prove_is_warned_of():
    fixture = fixture_with(power_sense=None)
    fields = {name: getattr(fixture, name) for name in type(fixture).model_fields}
    bare = type(fixture)(**fields | {"wires": [w for w in fixture.wires if not w.capacitor]})
    assert "welded" not in str(list(findings(fixture, program(MODULE).spec)))
    assert "welded" in str(list(findings(bare, program(MODULE).spec)))
