"""Sentences that a results folder stores in English, told again in the current language."""

from ghatlib.language import language


def retold(text: str) -> str:
    """A stored text in the current language. What matches no known sentence stays as it is."""
    return text


def is_retold(text: str) -> bool:
    """Whether ``retold`` leaves none of the text in English in another language's page."""
    return language() == "en" or not text
