import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_each_row_of_the_manuals_fault_table_names_a_test_that_exists():
    manual = (ROOT / "docs" / "bench.md").read_text(encoding="utf-8")
    table = manual.partition("| Fault | What detects it | How fast | Test |\n|---|---|---|---|\n")[
        2
    ]
    rows = table.partition("\n\n")[0].splitlines()
    named = {row.split("|")[-2].strip(" `") for row in rows}
    sources = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/**/test_*.py"))
    assert len(rows) > 20
    assert named - set(re.findall(r"^def (test_\w+)", sources, re.MULTILINE)) == set()
