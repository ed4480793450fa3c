"""The exceptions, and warnings."""

import inspect
import warnings


class Error(Exception):
    """An error of XSLT, XPath or XML. `str(error)` is the whole report, for people to read."""

    __module__ = "flong"

    def __init__(
        self,
        report: str,
        code: str = "",
        message: str = "",
        file: str | None = None,
        line: int | None = None,
        column: int | None = None,
        hint: str | None = None,
    ) -> None:
        super().__init__(report)
        self.code = code
        """Such as `XPTY0004`, or `{uri}local` for a stylesheet's own."""
        self.message = message
        self.file = file
        self.line = line
        self.column = column
        self.hint = hint
        self.messages: list[str] = []
        """What `xsl:message` had written until then."""


class StaticError(Error):
    """A stylesheet, a schema or an expression is wrong. The attributes are those of its first error."""

    __module__ = "flong"
    errors: list["StaticError"]
    """Every error that was found."""


class DynamicError(Error):
    """A source or a SEF can't be read, or a transformation failed."""

    __module__ = "flong"


class StylesheetWarning(UserWarning):
    """Something in a stylesheet is allowed, but is probably a mistake."""

    __module__ = "flong"


def warn(text: str) -> None:
    """Issues a warning in the name of the code that called the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, StylesheetWarning, stacklevel=level)
