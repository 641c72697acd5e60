"""Decode the text of a file that a user saved."""

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "mac_roman"]


def decoded(data: bytes) -> tuple[str, str]:
    """Return the text and its encoding, which are both empty if it is not text."""
    from charset_normalizer import from_bytes

    # Tables and settings are not prose, so how like a language they look says nothing.
    found = from_bytes(data, cp_isolation=_ENCODINGS, threshold=9, language_threshold=1).best()
    return ("", "") if found is None else (str(found).lstrip("\ufeff"), found.encoding)
