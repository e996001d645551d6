"""Follows docs/new-part.md to the letter."""

import re
import shlex
from pathlib import Path

from station import engine
from tests.coverage.guide import DOCS, blocks, save
from tests.support import station


def test_the_guide_adds_a_part_without_touching_the_package(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("STATION_DB", raising=False)
    commands = []
    for name, language, text in blocks():
        if language != "console":
            assert name, f"the guide does not say where to save:\n{text}"
            save(Path(name), text)
            continue
        for entry in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
            line, *shown = entry.splitlines()
            program, *arguments = shlex.split(line, comments=True)
            if program == "cd":
                monkeypatch.chdir(*arguments)
                continue
            assert program == "station"
            outcome = station(*arguments)
            assert outcome.code == int(line.endswith("# exits 1")), outcome
            for expected in shown:
                assert expected == "..." or expected in outcome.out, outcome.out
            commands.append(arguments[0])
    assert commands == ["init", "fixture", "check", "run", "run", "coverage"]
    assert Path("reports/coverage-EX100.html").is_file()
    assert Path("reports/ex100-fixture.html").is_file()


def test_the_reference_names_only_what_exists():
    reference = (DOCS / "new-part.md").read_text(encoding="utf-8").partition("\n## Reference")[2]
    row = engine.Row(
        engine.row.RowSpec(id="x", number=1, parameter="x"), "", applies=True, report=id
    )
    owners = {"pin": engine.Pin, "dut": engine.Dut, "row": row, "edges": engine.Edges}
    named = set(re.findall(r"\b(pin|dut|row|edges)\.(\w+)", reference)) - {("dut", "spec")}
    assert len(named) > 30
    assert [pair for pair in named if not hasattr(owners[pair[0]], pair[1])] == []
