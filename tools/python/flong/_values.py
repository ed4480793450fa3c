"""The values that pass between Python and XPath by way of their text."""

import base64
import os
import re
import types
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from flong._trees import is_document, tree_markup


class Array(list[Any]):
    """A list that is an XPath array wherever it stands."""

    __module__ = "flong"


def to_text(value: object) -> tuple[str, str] | None:
    """The name of the value's type in XML Schema, or its kind of node, and its text."""
    match value:
        case int():
            return "integer", format(Decimal(value), "f")
        case Decimal():
            return "decimal", format(value, "f")
        case datetime():
            return "dateTime", value.isoformat()
        case date():
            return "date", value.isoformat()
        case time():
            return "time", value.isoformat()
        case timedelta():
            sign, size = "-" * (value.days < 0), abs(value)
            return "dayTimeDuration", f"{sign}P{size.days}DT{size.seconds}.{size.microseconds:06}S"
        case bytes() | bytearray():
            return "base64Binary", base64.b64encode(value).decode()
        case os.PathLike():
            return "anyURI", Path(value).absolute().as_uri()
    markup = tree_markup(value)
    return None if markup is None else ("document" if is_document(value) else "element", markup)


def _timedelta(text: str) -> timedelta:
    parts = {unit: Decimal(number) for number, unit in re.findall(r"([\d.]+)([DHMS])", text)}
    seconds = sum(parts.get(unit, 0) * size for unit, size in [("D", 86400), ("H", 3600), ("M", 60), ("S", 1)])
    return timedelta(microseconds=int(seconds * 1_000_000)) * (-1 if text.startswith("-") else 1)


_READERS: dict[str, Callable[[str], object]] = {
    "integer": lambda text: int(Decimal(text)),
    "decimal": Decimal,
    "dateTime": datetime.fromisoformat,
    "dateTimeStamp": datetime.fromisoformat,
    "date": lambda text: date.fromisoformat(re.sub(r"(Z|[+-]\d\d:\d\d)$", "", text)),
    "time": time.fromisoformat,
    "dayTimeDuration": _timedelta,
    "base64Binary": base64.b64decode,
    "hexBinary": bytes.fromhex,
}


def from_text(kind: str, text: str) -> object:
    """What Python has no type for, or no room in that type, stays text."""
    try:
        return _READERS.get(kind, str)(text)
    except (ValueError, OverflowError):
        return text


# These lead to the whole interpreter.
_SEALED = (types.ModuleType, types.FrameType, types.GeneratorType, types.CoroutineType, types.AsyncGeneratorType)


def public_attribute(value: object, name: str) -> object:
    found = None if name.startswith("_") or isinstance(value, _SEALED) else getattr(value, name, None)
    return None if callable(found) else found


def public_names(value: object) -> list[str]:
    return [name for name in dir(value) if public_attribute(value, name) is not None]
