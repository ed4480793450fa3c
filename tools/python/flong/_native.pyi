from collections.abc import Mapping, Sequence
from typing import Any, final

VERSION: str

_Source = tuple[object, str | None]
# The values, the serialized results as (URI, bytes, encoding), and the messages.
_Made = tuple[tuple[list[Any], list[tuple[str, bytes, str]]], list[str]]

@final
class Node:
    """A node of an XML tree. `str(node)` is its markup, or the value of an attribute or a text node."""

    @property
    def kind(self) -> str:
        """document, element, attribute, text, comment, processing-instruction or namespace."""

    @property
    def name(self) -> str | None:
        """`local` or `{uri}local`."""

    @property
    def text(self) -> str:
        """All the text in it."""

    @property
    def attributes(self) -> dict[str, str]: ...

@final
class Environment:
    def __new__(cls, options: Mapping[str, object]) -> Environment: ...

@final
class Program:
    def to_bytes(self, json: bool, location: str | None) -> bytes: ...
    def run(
        self, environment: Environment, sources: Sequence[_Source | None], request: Mapping[str, object]
    ) -> list[_Made | Exception]: ...

@final
class Schemas:
    def __new__(cls, environment: Environment, modules: Sequence[tuple[object, str]]) -> Schemas: ...
    def check(
        self, environment: Environment, source: _Source, lax: bool
    ) -> list[tuple[str, str, str | None, int, int]]: ...

@final
class Expression:
    def __new__(
        cls,
        environment: Environment,
        text: str,
        namespaces: Sequence[tuple[str, str]],
        variables: Sequence[str],
        base_uri: str,
    ) -> Expression: ...
    def evaluate(self, environment: Environment, source: _Source | None, variables: Sequence[object]) -> list[Any]: ...

def compile(environment: Environment, content: object, uri: str, options: Mapping[str, object]) -> Program: ...
def load(sef: bytes, location: str | None) -> Program: ...
def decode(bytes: bytes, encoding: str) -> str: ...
def before_fork() -> None: ...
def after_fork_in_parent() -> None: ...
def after_fork_in_child() -> None: ...
