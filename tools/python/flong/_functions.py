"""Python callables as extension functions. Their annotations say how arguments are converted."""

import inspect
import sys
import types
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from flong._native import Node
from flong._values import Array

Converter = Callable[[list[Any]], object]
Binding = tuple[int, int, Callable[..., object]]

_FROM_TEXT: dict[object, Callable[[str], object]] = {
    str: str,
    int: int,
    float: float,
    Decimal: Decimal,
    date: date.fromisoformat,
    datetime: datetime.fromisoformat,
    time: time.fromisoformat,
}


def plain(items: list[Any]) -> Any:  # noqa: ANN401
    """None for no item, the item for one, and a list for more."""
    return items if len(items) > 1 else items[0] if items else None


def _item(item: object, wanted: object) -> object:
    if wanted not in _FROM_TEXT or type(item) is wanted:
        return item
    if wanted is int and isinstance(item, float | Decimal) and item == int(item):
        return int(item)
    text = item.text if isinstance(item, Node) else str(item).lower() if isinstance(item, bool) else str(item)
    return _FROM_TEXT[wanted](text if wanted is str else text.strip())


def _members(items: list[Any]) -> list[Any]:
    return items[0] if len(items) == 1 and isinstance(items[0], Array) else items


def _converter(annotation: object, role: str) -> Converter:
    origin, arguments = typing.get_origin(annotation) or annotation, typing.get_args(annotation)
    if origin in (list, Sequence, Iterable):
        wanted = arguments[0] if arguments else None
        return lambda items: [_item(item, wanted) for item in _members(items)]
    if origin in (typing.Union, types.UnionType) and len(arguments) == 2 and types.NoneType in arguments:
        present = _converter(next(it for it in arguments if it is not types.NoneType), role)
        return lambda items: present(items) if items else None
    if annotation not in _FROM_TEXT:
        return plain

    def single(items: list[Any]) -> object:
        if len(items) == 1 or not items and annotation is str:
            return _item(items[0], annotation) if items else ""
        raise TypeError(f"{role} takes one item, and was given {len(items)}")

    return single


def _signature(function: Callable[..., object]) -> inspect.Signature:
    try:
        return inspect.signature(function, eval_str=True)
    except NameError:
        return inspect.signature(function)
    except (TypeError, ValueError):
        return inspect.signature(lambda *args: None)


def _bind(name: str, function: Callable[..., object]) -> Binding:
    converters: list[Converter] = []
    least, rest = 0, None
    for it in _signature(function).parameters.values():
        converter = _converter(it.annotation, f"{it.name} of {name}()")
        if it.kind is it.VAR_POSITIONAL:
            rest = converter
        elif it.kind in (it.POSITIONAL_ONLY, it.POSITIONAL_OR_KEYWORD):
            converters.append(converter)
            least += it.default is it.empty

    def call(*args: list[Any]) -> object:
        each = converters + [rest or plain] * (len(args) - len(converters))
        result = function(*(convert(arg) for convert, arg in zip(each, args, strict=False)))
        return list(result) if isinstance(result, types.GeneratorType) else result

    return least, sys.maxsize if rest else len(converters), call


def bind(functions: object) -> dict[str, Binding]:
    """The functions of a mapping, or the public ones of an object. A name may have hyphens for its underscores."""
    if not isinstance(functions, Mapping):
        functions = {name: getattr(functions, name) for name in dir(functions) if not name.startswith("_")}
        functions = {name: value for name, value in functions.items() if callable(value)}
    bound = {name: _bind(name, function) for name, function in functions.items()}
    return {name.replace("_", "-"): binding for name, binding in bound.items()} | bound
