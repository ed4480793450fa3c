"""Trees of lxml and of ElementTree. Neither is imported: whoever has a tree has done that."""

import copy
import sys
from typing import Any


def is_document(tree: object) -> bool:
    return hasattr(tree, "getroot")


def tree_markup(value: Any) -> str | None:  # noqa: ANN401
    """The XML of an element or a document, or None for any other value."""
    if (lxml := sys.modules.get("lxml.etree")) and isinstance(value, lxml._Element | lxml._ElementTree):
        if is_document(value):
            # lxml has applied the DTD already, so only the nodes are wanted.
            root = value.getroot()
            nodes = [*reversed(list(root.itersiblings(preceding=True))), root, *root.itersiblings()]
        else:
            nodes = [value]
        return "".join(lxml.tostring(node, encoding="unicode", with_tail=False) for node in nodes)
    if (etree := sys.modules.get("xml.etree.ElementTree")) and isinstance(value, etree.Element | etree.ElementTree):
        element = copy.copy(value.getroot() if is_document(value) else value)
        element.tail = None
        return str(etree.tostring(element, encoding="unicode"))
    return None
