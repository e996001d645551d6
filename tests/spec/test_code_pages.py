import pytest

from station.text.textfile import decode


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1251", "name: станция первая\nambient: 25 °C\nlow: 5 µA\n"),
        ("cp1252", "name: Prüfstand\nambient: 25 °C\nlow: 5 µA\n"),
        ("cp932", "name: 検査台\nambient: 25 °C\nlow: 5 μA\n"),
        ("cp949", "name: 검사대\nambient: 25 °C\nlow: 5 μA\n"),
        ("cp950", "name: 測試站\nambient: 25 °C\nlow: 5 μA\n"),
        ("gbk", "name: 测试站\nambient: 25 °C\nlow: 5 μA\n"),
    ],
)
def test_the_unit_signs_tell_the_code_page(encoding, text):
    assert decode(text.encode(encoding)) == text
