"""The forms in which a document may be given."""

import io
import os
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, Protocol, TypeAlias

from flong._native import Node
from flong._trees import tree_markup
from flong._values import Array


class _Element(Protocol):
    def itertext(self) -> object: ...


class _Tree(Protocol):
    def getroot(self) -> object: ...


FilePath: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = (
    str
    | bytes
    | bytearray
    | os.PathLike[str]
    | IO[bytes]
    | IO[str]
    | _Element
    | _Tree
    | Node
    | dict[Any, Any]
    | list[Any]
)
"""A `str` is XML, never the name of a file. A dict or a list is a map or an array, as if it were JSON."""


def uri_of(path: FilePath) -> str:
    return Path(os.path.abspath(path)).as_uri()


def absolute(location: FilePath | None) -> str | None:
    """A path or an absolute URI, as a URI. One letter before a colon is a drive."""
    if location is None:
        return None
    text = os.fspath(location)
    scheme, colon, _ = text.partition(":")
    if isinstance(location, str) and colon and len(scheme) > 1 and "/" not in scheme:
        return text
    uri = uri_of(text)
    return uri.rstrip("/") + "/" if text.endswith(("/", os.sep)) or os.path.isdir(text) else uri


def is_markup(text: str) -> bool:
    return text[:1000].lstrip("\ufeff \t\r\n").startswith("<")


def prepare(source: object, base_uri: str | None, files: ExitStack | None) -> tuple[object, str | None]:
    """The content and its URI. With `files`, which closes what is opened here, a file may be left to be read later."""
    if isinstance(source, str):
        return source.removeprefix("\ufeff"), base_uri
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source), base_uri
    if isinstance(source, os.PathLike):
        path = Path(source)
        return files.enter_context(path.open("rb")) if files else path.read_bytes(), base_uri or uri_of(path)
    if isinstance(source, Node | dict | list):
        return Array(source) if isinstance(source, list) else source, None
    if (markup := tree_markup(source)) is not None:
        return markup, base_uri or absolute(getattr(getattr(source, "docinfo", None), "URL", None))
    if read := getattr(source, "read", None):
        name = getattr(source, "name", None)
        uri = base_uri or (uri_of(name) if isinstance(name, str) and os.path.isfile(name) else None)
        return (source, uri) if files and isinstance(source, io.BufferedIOBase) else prepare(read(), uri, None)
    raise TypeError(f"a source is a Path, bytes, text, a file or a tree, not {type(source).__name__}")


def path_of(sheet: object) -> Path | None:
    """The file that a stylesheet or a schema is, if it is one. Here a `str` may be a path."""
    return Path(sheet) if isinstance(sheet, os.PathLike) or isinstance(sheet, str) and not is_markup(sheet) else None


def module(sheet: object, base_uri: FilePath | None) -> tuple[object, str]:
    """A stylesheet or a schema: its content, or None for a file, and its URI."""
    if path := path_of(sheet):
        path.stat()
        return None, uri_of(path)
    content, uri = prepare(sheet, absolute(base_uri), None)
    return content, uri or uri_of("(text)")
