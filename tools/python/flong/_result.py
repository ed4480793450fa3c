"""What a transformation gives."""

from dataclasses import dataclass, field

from flong import _native


@dataclass(frozen=True, slots=True)
class Result:
    """A serialized result. `bytes(result)` is in its encoding, and `str(result)` is its text."""

    __module__ = "flong"

    content: bytes = field(repr=False)
    encoding: str
    documents: dict[str, "Result"] = field(default_factory=dict)
    """The secondary results, by their URIs. Nothing has been written to any file."""
    messages: list[str] = field(default_factory=list)
    """What `xsl:message` and `trace()` wrote."""

    def __bytes__(self) -> bytes:
        return self.content

    def __str__(self) -> str:
        return _native.decode(self.content, self.encoding)
