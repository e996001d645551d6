import pytest

from station.bench.benchfile import load_bench_file, sources_in
from station.errors import FileProblem
from station.ports import Timing
from tests.support import edit

SOUND = """\
format: 1
instruments:
  supply: {model: rigol-dp832, address: first, timeout: 5 s, pause: 50 ms, settling: 0.3 s}
  dmm: {model: keysight-34465a, address: second}
  daq: {model: ni-usb-6363, address: third}
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "bench.yaml").write_text(SOUND, encoding="utf-8")
    return tmp_path / "bench.yaml"


def test_timing_is_read_for_each_instrument(path):
    timings = [placement.timing for placement in load_bench_file(path).placements.values()]
    assert timings == [Timing(5, 0.05, 0.3), Timing(), Timing()]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("timeout: 5 s", "timeout: 0 s", "timeout"),
        ("timeout: 5 s", "timeout: 5 V", "5 V"),
        ("pause: 50 ms", "pause: 50", "pause"),
        ("pause: 50 ms", "paws: 50 ms", "paws"),
        ("second}", "second, settling: 1 s}", "the dmm takes no settling"),
        ("third}", "third, pause: 1 ms}", "the daq takes no pause"),
        ("format: 1", "format: 9", "newer"),
    ],
)
def test_a_mistake_is_refused_but_the_sources_can_still_be_found(path, old, new, cause):
    line = edit(path, old, new)
    with pytest.raises(FileProblem, match=cause) as refusal:
        load_bench_file(path)
    assert refusal.value.line == line
    assert [each.address for each in sources_in(path)[1].values()] == ["third", "first"]


@pytest.mark.parametrize("text", ["instruments: 3", "instruments: {smu: [1]}", "a: [", "- 1"])
def test_a_file_with_no_source_to_be_found_is_refused(path, text):
    path.write_text(text, encoding="utf-8")
    with pytest.raises(FileProblem):
        sources_in(path)
