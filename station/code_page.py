"""Whether a file's text can be read only by guessing its encoding."""


def has_a_code_page(data: bytes) -> bool:
    """UTF-16, xlsx and Parquet all hold zero bytes."""
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return b"\0" not in data
    return False
