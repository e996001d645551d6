import pytest

from station.text.textfile import decode


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_unicode(encoding, newline):
    text = "load: 5 µA\nat: 25 °C, 10 kΩ, 一灯管\n"
    assert decode(text.replace("\n", newline).encode(encoding)) == text


@pytest.mark.parametrize("text", ["5 µA", "25 °C", "±2 µs at 25°C", "Größe", "Müller", "5 µ"])
def test_western_code_page(text):
    assert decode(text.encode("cp1252")) == text


@pytest.mark.parametrize(
    "text", ["5 μA", "5μA", "25 °C", "10 kΩ", "10kΩ", "灯管电流 5 mA", "喆灯管"]
)
def test_chinese_code_page(text):
    assert decode(text.encode("gbk")) == text


def test_a_stray_byte_does_not_garble_utf8():
    with pytest.raises(ValueError, match="line 2 holds a byte that is not utf-8"):
        decode("5 µA, 25 °C, 1 kΩ\n".encode() + b"\xb5A")


def test_a_named_encoding_rules():
    assert decode("ток".encode("cp1251"), "cp1251") == "ток"


@pytest.mark.parametrize(
    "data", [b"PK\x03\x04\0\0\0\0", b"\xff\xfea", b"\xef\xbb\xbf\xb5A", b"\x81"]
)
def test_what_is_not_text_is_refused(data):
    with pytest.raises(ValueError, match="text"):
        decode(data)
