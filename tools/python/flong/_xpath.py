"""XPath 3.1 outside a stylesheet."""

import functools
import os
from collections.abc import Mapping
from typing import Any, Unpack

from flong import _native
from flong._errors import DynamicError
from flong._options import Options, environment, settle
from flong._sources import Source, prepare, uri_of


@functools.lru_cache(maxsize=256)
def _compiled(
    text: str,
    namespaces: tuple[tuple[str, str], ...],
    variables: tuple[str, ...],
    bound: tuple[str, ...],
    folder: str,
    limits: tuple[tuple[str, int], ...],
) -> _native.Expression:
    declared = environment({"functions": {uri: {} for uri in bound}, "limits": dict(limits)})
    return _native.Expression(declared, text, namespaces, variables, uri_of(folder).rstrip("/") + "/")


def xpath(
    expression: str,
    source: Source | None = None,
    *,
    variables: Mapping[str, object] | None = None,
    namespaces: Mapping[str, str] | Mapping[str | None, str] | None = None,
    **options: Unpack[Options],
) -> list[Any]:
    """The items that an expression gives, with `source` as its context item.

    The prefix "" or None sets the default namespace of elements.
    """
    variables, options = variables or {}, settle(options)
    prefixes = tuple((prefix or "", uri) for prefix, uri in (namespaces or {}).items())
    bound, limits = tuple(options.get("functions", ())), tuple(options.get("limits", {}).items())
    compiled = _compiled(expression, prefixes, tuple(variables), bound, os.getcwd(), limits)
    prepared = None if source is None else prepare(source, None, None)
    return compiled.evaluate(environment(options), prepared, list(variables.values()))


def xpath_one(
    expression: str,
    source: Source | None = None,
    *,
    variables: Mapping[str, object] | None = None,
    namespaces: Mapping[str, str] | Mapping[str | None, str] | None = None,
    **options: Unpack[Options],
) -> Any:  # noqa: ANN401
    """As `xpath`, for at most one item. No item is None."""
    items = xpath(expression, source, variables=variables, namespaces=namespaces, **options)
    if len(items) > 1:
        message = f"{expression} gives {len(items)} items, and one is wanted"
        raise DynamicError(f"error[XPTY0004]: {message}", "XPTY0004", message)
    return items[0] if items else None
