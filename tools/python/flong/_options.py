"""What a stylesheet or an expression may reach."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TypedDict

from flong import _native
from flong._functions import bind
from flong._sources import FilePath, Source, path_of, prepare


class Options(TypedDict, total=False):
    """The keyword arguments that `compile`, `load`, `xpath` and `Schema` share."""

    functions: Mapping[str, object]
    """By namespace, extension functions: a mapping of names to callables, or an object with methods."""
    resolver: Callable[[str], Source | None]
    """Gives the content of an absolute URI, or None to leave it to the files."""
    sandbox: Iterable[FilePath]
    """The only files and folders that may be read. The environment is hidden too."""
    catalogs: Iterable[FilePath]
    external_entities: bool
    """Whether external entities and DTDs are read. By default they are not."""
    limits: Mapping[str, int]
    """By name, as in `{"call-depth": 1000}`."""
    timeout: float
    """The seconds that one transformation may take."""


def check_names(given: Mapping[str, object], known: type) -> None:
    if unknown := given.keys() - known.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")


def paths(given: Iterable[FilePath]) -> list[str]:
    """Absolute paths, which stay true in another folder or process."""
    return [os.path.abspath(path) for path in ([given] if isinstance(given, str | os.PathLike) else given)]


def settle(options: Options, modules: Iterable[object] = ()) -> Options:
    """A copy that can be kept and pickled. A sandbox may read those of the `modules` that are files."""
    check_names(options, Options)
    settled = options.copy()
    settled["catalogs"] = paths(options.get("catalogs", ()))
    for catalog in settled["catalogs"]:
        Path(catalog).stat()
    if options.get("sandbox") is not None:
        settled["sandbox"] = paths(options["sandbox"]) + paths(filter(None, map(path_of, modules)))
    return settled


def environment(options: Options) -> _native.Environment:
    resolver = options.get("resolver")

    def resolve(uri: str) -> object:
        found = resolver(uri) if resolver else None
        return None if found is None else prepare(found, None, None)[0]

    return _native.Environment(
        {
            "functions": {uri: bind(functions) for uri, functions in options.get("functions", {}).items()},
            "resolver": resolver and resolve,
            "sandbox": options.get("sandbox"),
            "catalogs": options.get("catalogs", []),
            "external_entities": options.get("external_entities", False),
            "limits": {name.replace("_", "-"): value for name, value in options.get("limits", {}).items()},
            "timeout": options.get("timeout"),
        }
    )
