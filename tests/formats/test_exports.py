import csv
import gzip
import io
import json
from collections import defaultdict
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import openpyxl
import pytest
from pyarrow import parquet
from pystdf.IO import Parser

from station.cli import main
from station.errors import Refused
from station.formats import flat_writers, layout
from station.formats.exchange import export_lot, import_file
from station.record import Result, Run, RunHeader, Status, Verdict
from station.store import Store

FLAT = ["csv", "xlsx", "parquet"]
AWKWARD = ["=1+1", "+7", "-7", "@x", "'=y", "'q", " pad ", "Nº-序列", 'a\r\nb,"c";', "%41", "NA"]
AWKWARD += ["_x0041_", "<r>x</r>", "\t=1", "1e5"]
START = datetime(2026, 3, 1, 8, tzinfo=UTC)


def results(vdd, status):
    return (
        Result(
            row="vdd_a",
            test_number=1030,
            parameter="Regulator, µ",
            conditions={"v_batt": 3.5, "pin": "A"},
            unit="V",
            low=2.75,
            high=3.15,
            value=vdd,
            status=status,
            uncertainty=0.001,
            marginal=status == Status.PASS,
            step="regulator",
            instrument="dmm",
            note="" if vdd else "=no reading",
        ),
        Result(
            row="sleep",
            test_number=1040,
            unit="A",
            high=5e-6,
            house="guards against leaks",
            value=-(0.1 + 0.2) * 1e-6,
            status=Status.PASS,
        ),
        Result(row="typical", test_number=1050, value=0.1 + 0.2, status=Status.INFO),
        Result(row="late", test_number=1060, low=0.0, value=None, status=Status.SKIPPED),
    )


def make_runs():
    good = results(2.95, Status.PASS)
    plan = [
        ("007", Verdict.FAIL, results(3.3, Status.FAIL)),
        ("007", Verdict.PASS, good),
        ("007", Verdict.ABORTED, ()),
        ("008", Verdict.ERROR, results(None, Status.ERROR)),
        *((serial, Verdict.PASS, good) for serial in AWKWARD),
    ]
    bins = {Verdict.PASS: ("pass", 1), Verdict.FAIL: ("power", 4)}
    return [
        Run(
            header=RunHeader(
                id=f"{index + 1:032x}",
                part="LX1689",
                serial=serial,
                lot="L",
                operator="op-1",
                started_at=START + timedelta(seconds=index / 3),
                temperature=-40.0,
                instruments={"dmm": "34465A, " * 40},
                details={"seed": index},
                simulated=True,
            ),
            verdict=verdict,
            bin=bins.get(verdict, (None, None))[0],
            bin_number=bins.get(verdict, (None, None))[1],
            finished_at=START + timedelta(seconds=index + 1),
            bench_seconds=1.25,
            results=found,
        )
        for index, (serial, verdict, found) in enumerate(plan)
    ]


@pytest.fixture
def export(store, tmp_path):
    store.save_many(make_runs())

    def export(format):
        export_lot(store, "L", tmp_path / f"lot.{format}")
        return tmp_path / f"lot.{format}"

    return export


def stdf_records(path):
    found = defaultdict(list)

    class Sink:
        def after_send(self, _, data):
            kind, values = data
            found[type(kind).__name__.upper()].append(
                dict(zip(kind.fieldNames, values, strict=True))
            )

    parser = Parser(inp=io.BytesIO(path.read_bytes()))
    parser.addSink(Sink())
    parser.parse()
    return found


@pytest.mark.parametrize("format", FLAT)
def test_a_flat_export_comes_back_exactly(export, tmp_path, format):
    with Store.open(tmp_path / "other.db") as other:
        import_file(other, export(format), "L")
        assert list(other.runs("L")) == make_runs()


def test_stdf_comes_back_to_single_precision(export, tmp_path):
    with Store.open(tmp_path / "other.db") as other:
        import_file(other, export("stdf"), "L")
        for back, sent in zip(other.runs("L"), make_runs(), strict=True):
            assert replace(back, results=()) == replace(sent, results=())
            for got, wanted in zip(back.results, sent.results, strict=True):
                assert got.value == (wanted.value and pytest.approx(wanted.value, rel=1e-7))
                lost = {"uncertainty": None, "marginal": False, "step": "", "instrument": ""}
                assert got == replace(wanted, value=got.value, note="", **lost)


def test_one_lot_is_imported_once_whatever_the_format_or_name(export, store, load):
    files = [export(format).read_bytes() for format in [*FLAT, "stdf"]]
    assert [load(data).added for data in files] == [0] * 4
    assert [load(data, "copy").added for data in files] == [len(make_runs()), 0, 0, 0]
    assert load(gzip.compress(files[0]), "copy").added == 0
    assert all(attempt.simulated for attempt in store.attempts("copy"))


def test_simulated_runs_cannot_join_a_real_lot(export, store, load):
    load("serial,verdict\n1,PASS\n", "real")
    with pytest.raises(Refused, match="holds real"):
        load(export("csv").read_bytes(), "real")
    assert len(store.attempts("real")) == 1


def test_text_is_never_a_formula(export):
    with export("csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {"'=1+1", "'+7", "'-7", "'@x", "007"} <= {row["serial"] for row in rows}
    assert float(rows[1]["value"]) < 0
    assert (rows[1]["simulated"], rows[1]["house_limit"]) == ("True", "guards against leaks")
    sheet = openpyxl.load_workbook(export("xlsx"))["Simulated results"]
    assert {"=1+1", "007"} <= {cell.value for cell in sheet["D"]}
    assert not any(cell.data_type == "f" for row in sheet for cell in row)


def test_parquet_is_typed_and_marked(export):
    table = parquet.read_table(export("parquet"))
    assert table.schema.metadata[b"simulated"] == b"true"
    assert table["low"].to_pylist()[:2] == [2.75, None]
    assert set(AWKWARD) <= set(table["serial"].to_pylist())


def test_results_run_on_over_further_sheets(export, monkeypatch, load, store):
    monkeypatch.setattr(flat_writers, "ROWS_IN_A_SHEET", 30)
    path = export("xlsx")
    assert [sheet.max_row for sheet in openpyxl.load_workbook(path)][:3] == [31, 31, 14]
    load(path.read_bytes(), "copy")
    assert [run.results for run in store.runs("copy")] == [run.results for run in make_runs()]


def test_stdf_as_another_library_reads_it(export):
    found = stdf_records(export("stdf"))
    named = {"FAR", "MIR", "SDR", "PIR", "PTR", "PRR", "TSR", "HBR", "SBR", "PCR", "MRR"}
    assert set(found) == named | {"DTR"}
    assert found["MIR"][0]["LOT_ID"] == "L"
    assert "SIMULATED" in found["MIR"][0]["USER_TXT"]
    ptrs = found["PTR"]
    assert [(p["TEST_NUM"], p["TEST_FLG"], p["OPT_FLAG"]) for p in ptrs[:4]] == [
        (1030, 0x80, 0x0E),
        (1040, 0x00, 0x4E),
        (1050, 0x40, 0xCE),
        (1060, 0x52, 0x8E),
    ]
    assert (ptrs[0]["RESULT"], ptrs[0]["HI_LIMIT"]) == pytest.approx((3.3, 3.15))
    assert (ptrs[0]["PARM_FLG"], ptrs[0]["UNITS"], ptrs[8]["TEST_FLG"]) == (0xC8, "V", 0x62)
    assert ptrs[1]["TEST_TXT"] == "sleep [house limit]"
    assert [(p["PART_ID"], p["PART_FLG"], p["HARD_BIN"]) for p in found["PRR"][:4]] == [
        ("007", 0x08, 4),
        ("007", 0x01, 1),
        ("007", 0x14, 0),
        ("008", 0x14, 0),
    ]
    assert "N%C2%BA-%E5%BA%8F%E5%88%97" in [p["PART_ID"] for p in found["PRR"]]
    bins = [(b["HBIN_NUM"], b["HBIN_CNT"], b["HBIN_PF"]) for b in found["HBR"]]
    assert bins == [(0, 2, " "), (1, 16, "P"), (4, 1, "F")]
    counts = [found["PCR"][0][f"{name}_CNT"] for name in ("PART", "RTST", "ABRT", "GOOD")]
    assert counts == [19, 1, 2, 16]
    first = found["TSR"][0]
    assert (first["TEST_NUM"], first["EXEC_CNT"], first["FAIL_CNT"]) == (1030, 18, 1)


@pytest.mark.parametrize("format", [*FLAT, "stdf"])
def test_a_cut_off_export_adds_nothing(export, store, load, format):
    data = export(format).read_bytes()
    for share in (0.3, 0.5, 0.77, 0.99):
        with pytest.raises(Refused, match="cut off"):
            load(data[: int(len(data) * share)], "copy")
    assert not store.attempts("copy")


@pytest.mark.parametrize("lines", [1, 3, 5])
def test_a_csv_cut_between_lines_is_noticed(export, load, lines):
    with pytest.raises(Refused, match="cut off"):
        load(b"".join(export("csv").read_bytes().splitlines(keepends=True)[:lines]), "copy")


@pytest.mark.parametrize("format", ["csv", "stdf"])
def test_a_newer_format_is_refused(export, load, format):
    data = export(format).read_bytes().replace(f"{format} 1".encode(), f"{format} 2".encode())
    with pytest.raises(Refused, match="newer"):
        load(data)


def test_a_failed_export_leaves_the_old_file(export, tmp_path, monkeypatch):
    path = export("csv")
    before = path.read_bytes(), set(tmp_path.iterdir())

    def full_disk(*_):
        yield ["first row"]
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(layout, "rows", full_disk)
    with pytest.raises(Refused, match="No space"):
        export("csv")
    assert (path.read_bytes(), set(tmp_path.iterdir())) == before


@pytest.mark.parametrize(
    ("lot", "name", "format", "message"),
    [
        ("M", "x.csv", None, "no lot 'M'"),
        ("L", "x.txt", None, "--format"),
        ("L", "results.db", "csv", "database"),
        ("L", ".", "csv", "folder"),
    ],
)
def test_refused_exports(export, store, tmp_path, lot, name, format, message):
    with pytest.raises(Refused, match=message):
        export_lot(store, lot, tmp_path / name, format)


def test_the_commands(export, store, tmp_path, capsys):
    out, db = str(tmp_path / "out.bin"), ["--db", store.name, "--json"]
    for command in (["export", "L", "--format", "stdf", "--out", out], ["import", out, "--lot=M"]):
        with pytest.raises(SystemExit) as leaving:
            main(command + db)
        assert leaving.value.code == 0
        printed = json.loads(capsys.readouterr().out)
    assert [printed[name] for name in ("added", "attempts", "units", "good")] == [19, 17, 16, 16]
