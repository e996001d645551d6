import openpyxl
import pytest

from station.characterize.serials import read_serials
from station.errors import FileProblem


@pytest.mark.parametrize(
    "data",
    [
        b"007\n008\n",
        b"\n007\r\n\r\n 008 \r\n",
        "007\r\n008\r\n".encode("utf-16"),
        "Serial Number\n007\n008\n".encode("utf-8-sig"),
        "Units for März\n\nBox;S/N\n1,5;007\n2,5;008\n".encode("cp1252"),
        "序列号\t备注\n007\t样品\n008\t样品\n".encode("gbk"),
    ],
)
def test_a_list_reads_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "list").write_bytes(data)
    assert read_serials(tmp_path / "list") == ["007", "008"]


@pytest.mark.parametrize("heading", [[], ["serial"]])
def test_a_workbook_keeps_its_first_serial(tmp_path, heading):
    book = openpyxl.Workbook()
    for cell in [*heading, "007", "008"]:
        book.active.append([cell])
    book.save(tmp_path / "list.xlsx")
    assert read_serials(tmp_path / "list.xlsx") == ["007", "008"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("My units\n007\n", r":1: .*title"),
        ("box,code\n1,007\n", ":1: several columns"),
        ("serial\n007\n007\n", ":3: .*line 2"),
        ("serial,box\n007,1\n,2\n", ":3: .*no serial"),
        ("serial\n1.23457E+12\n", ":2: .*rounded"),
        ("serial,n\n007,1\nTotal,1\n", ":3: .*not a serial"),
        ("serial\n", "no serial"),
    ],
)
def test_a_doubtful_list_is_refused_at_its_line(tmp_path, text, cause):
    (tmp_path / "list").write_text(text, encoding="utf-8")
    with pytest.raises(FileProblem, match=cause):
        read_serials(tmp_path / "list")
