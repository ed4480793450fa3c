"""Validation against XML Schemas."""

from typing import NamedTuple, Unpack

from flong import _native
from flong._options import Options, environment, settle
from flong._sources import FilePath, Source, module, prepare


class Violation(NamedTuple):
    """One way in which a document is not valid."""

    message: str
    """What is wrong, and what was expected."""
    path: str
    """Such as `/order/item[2]/@price`."""
    file: str | None
    line: int
    column: int


class Schema:
    """Schema documents, with all that they include and import. Any number of threads may use it at once.

    A `str` is the text of one if it begins with `<`, and otherwise its path.
    """

    __module__ = "flong"

    def __init__(self, *documents: Source, base_uri: FilePath | None = None, **options: Unpack[Options]) -> None:
        self._environment = environment(settle(options, documents))
        self._schemas = _native.Schemas(self._environment, [module(document, base_uri) for document in documents])

    def validate(self, source: Source, *, lax: bool = False) -> list[Violation]:
        """Every violation, in document order. With `lax`, the outermost element needs no declaration.

        A source that is not well-formed is a `DynamicError`.
        """
        prepared = prepare(str(source) if isinstance(source, _native.Node) else source, None, None)
        return [Violation(*it) for it in self._schemas.check(self._environment, prepared, lax)]
