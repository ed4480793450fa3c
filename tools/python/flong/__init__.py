"""XSLT 3.0 and XPath 3.1: compile a stylesheet once, and transform with it anywhere."""

import os

from flong import _native
from flong._errors import DynamicError, Error, StaticError, StylesheetWarning
from flong._native import Node
from flong._options import Options
from flong._result import Result
from flong._schema import Schema, Violation
from flong._sources import Source
from flong._stylesheet import Invocation, Stylesheet, compile, load
from flong._values import Array
from flong._xpath import xpath, xpath_one

__all__ = [
    "Array",
    "DynamicError",
    "Error",
    "Invocation",
    "Node",
    "Options",
    "Result",
    "Schema",
    "Source",
    "StaticError",
    "Stylesheet",
    "StylesheetWarning",
    "Violation",
    "compile",
    "load",
    "xpath",
    "xpath_one",
]
__version__ = _native.VERSION

if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_native.before_fork,
        after_in_parent=_native.after_fork_in_parent,
        after_in_child=_native.after_fork_in_child,
    )
