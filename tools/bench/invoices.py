"""Invoices with their schemas, and copies of them that are broken in one way each."""

import copy
import xml.etree.ElementTree as ET
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from cases import Case

XSI = "{http://www.w3.org/2001/XMLSchema-instance}"
PACKAGE = Path("factur-x/facturx/xsd_and_schematron")
# By the name of an invoice's outermost element: that of its lines, and its schemas.
FORMATS = {
    "Invoice": ("InvoiceLine", {"UBL 2.1": "ubl-2.1/maindoc/UBL-Invoice-2.1.xsd"}),
    "CrossIndustryInvoice": (
        "IncludedSupplyChainTradeLineItem",
        {
            "CII D22B": "cii-extended-ctc-fr/CrossIndustryInvoice_100pD22B.xsd",
            "Factur-X Extended": "facturx-extended/Factur-X_EXTENDED.xsd",
        },
    ),
}


@dataclass(frozen=True)
class Invoice:
    path: Path
    schema: Path
    schema_name: str
    line_name: str


def local(element: ET.Element) -> str:
    return element.tag.rpartition("}")[2]


def among(cases: list[Case], root: Path) -> Iterator[Invoice]:
    """Each source that is an invoice, with each of its schemas that the package under root has."""
    for source in sorted({case.source for case in cases if case.suite == "real"}):
        _, outermost = next(ET.iterparse(source, ["start"]))
        line_name, schemas = FORMATS.get(local(outermost), ("", {}))
        for name, schema in schemas.items():
            if (root / PACKAGE / schema).is_file():
                yield Invoice(source, root / PACKAGE / schema, name, line_name)


def amount(root: ET.Element) -> ET.Element:
    return next(it for it in root.iter() if local(it).endswith("Amount") and len(it) == 0)


def parent(root: ET.Element, child: ET.Element) -> ET.Element:
    return next(it for it in root.iter() if child in it)


def keep_first_child(root: ET.Element) -> None:
    del root[1:]


def reverse_children(root: ET.Element) -> None:
    root[:] = root[::-1]


BREAKAGES: dict[str, Callable[[ET.Element], None]] = {
    "unknown-root": lambda root: setattr(root, "tag", root.tag + "X"),
    "unknown-element": lambda root: root.insert(1, ET.Element("Remark")),
    "wrong-namespace": lambda root: setattr(amount(root), "tag", "{urn:other}" + local(amount(root))),
    "missing-elements": keep_first_child,
    "repeated-element": lambda root: root.insert(0, copy.deepcopy(root[0])),
    "wrong-order": reverse_children,
    "stray-text": lambda root: setattr(root[0], "tail", "stray"),
    "decimal-comma": lambda root: setattr(amount(root), "text", "12,50"),
    "empty-amount": lambda root: setattr(amount(root), "text", ""),
    "element-in-value": lambda root: amount(root).append(ET.Element("b")),
    "unknown-attribute": lambda root: amount(root).set("colour", "red"),
    "not-nillable": lambda root: parent(root, amount(root)).set(XSI + "nil", "true"),
    "unknown-type": lambda root: amount(root).set(XSI + "type", "Money"),
}


def changed(invoice: Invoice, name: str, change: Callable[[ET.Element], None], folder: Path) -> Path:
    tree, target = ET.parse(invoice.path), folder / f"{invoice.path.stem}-{name}.xml"
    change(tree.getroot())
    folder.mkdir(parents=True, exist_ok=True)
    tree.write(target, "utf-8", xml_declaration=True)
    return target


def enlarged(invoice: Invoice, lines: int, folder: Path) -> Path:
    """A copy in which the first line is repeated."""

    def repeat(root: ET.Element) -> None:
        line = next(it for it in root.iter() if local(it) == invoice.line_name)
        holder = parent(root, line)
        place = list(holder).index(line)
        holder[place:place] = [line] * lines

    return changed(invoice, f"{lines}-lines", repeat, folder)
