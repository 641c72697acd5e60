"""Decode the text of a file that a user saved."""

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "mac_roman"]


def decoded(data: bytes) -> tuple[str, str]:
    """Return the text and its encoding, which are both empty if it is not text."""
    from charset_normalizer import from_bytes

    # Tables and settings are not prose, so how like a language they look says nothing.
    matches = from_bytes(data, cp_isolation=_ENCODINGS, threshold=9, language_threshold=1)
    # Accents in another encoding are hardly ever valid UTF-8, but a short text may look no worse.
    accented = (k for k in matches if k.encoding == "utf_8" and k.multi_byte_usage)
    found = next(accented, matches.best())
    return ("", "") if found is None else (str(found).lstrip("\ufeff"), found.encoding)
