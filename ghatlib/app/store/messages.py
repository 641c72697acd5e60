"""This module stores each message as an identifier and values, with its English beside them."""

import json
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from ghatlib.app.store.older_messages import recognised
from ghatlib.messages.message import Message, message


def to_json(text: str) -> Any:
    if isinstance(text, Message):
        return {"text": str(text), **_encoded(text)}
    return {"text": text} if text else ""


def from_json(stored: Any) -> str:
    """Return a stored message. One that this release does not know comes back as its English."""
    if isinstance(stored, str):  # as up to format version 3
        return recognised(stored)
    if not isinstance(stored, dict) or not isinstance(stored.get("text"), str):
        raise ValueError("a message has no text")
    try:
        found = _decoded(stored)
    except (KeyError, TypeError, ValueError, AttributeError):
        return stored["text"]
    return Message(stored["text"], found.id, found.values)


def dumps(texts: Iterable[str]) -> str:
    return json.dumps([to_json(text) for text in texts])


def loads(stored: str) -> list[str]:
    return [from_json(each) for each in json.loads(stored)]


def _encoded(value: Any) -> Any:
    if isinstance(value, Message):
        return {"id": value.id, "values": {k: _encoded(v) for k, v in value.values.items()}}
    return [_encoded(each) for each in value] if isinstance(value, list) else value


def _decoded(value: Any) -> Any:
    if isinstance(value, dict):
        return message(value["id"], **{k: _decoded(v) for k, v in value["values"].items()})
    return [_decoded(each) for each in value] if isinstance(value, list) else value


def _validated(value: Any, info: ValidationInfo) -> str:
    return from_json(value) if info.mode == "json" else value


StoredMessage = Annotated[
    str, PlainValidator(_validated), PlainSerializer(to_json, when_used="json")
]
