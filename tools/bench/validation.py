"""Compares `flong validate` with `xmllint --schema`: first their verdicts, then their speed."""

import re
import subprocess
from pathlib import Path

import invoices
import measure
from invoices import Invoice
from measure import Command, CommandError
from report import Table, ratio

LINES = 5000


def commands(binaries: Path, schema: Path, document: Path) -> tuple[Command, Command]:
    arguments: Command = ["--schema", schema, document]
    return [binaries / "flong", "validate", *arguments], ["xmllint", "--noout", "--nonet", *arguments]


def first_faulty_line(command: Command, document: Path) -> int | None:
    """The earliest line of which a validator complains, or None if the document is valid."""
    done = subprocess.run(command, capture_output=True, text=True, timeout=measure.PATIENCE, check=False)
    lines = [int(it) for it in re.findall(rf"{re.escape(document.name)}:(\d+):", done.stdout + done.stderr)]
    if (done.returncode == 0) == bool(lines):
        raise CommandError(f"{Path(command[0]).name} exited with {done.returncode}: {done.stderr.strip()[-600:]}")
    return min(lines, default=None)


def verdicts(binaries: Path, found: list[Invoice], folder: Path, faults: dict[str, str | None]) -> Table:
    table = Table("Verdicts against xmllint", ["invoice", "schema", "documents", "invalid", "agree"])
    table.notes.append("The two agree if both accept a document, or if their first complaints are of the same line.")
    for invoice in found:
        broken = [invoices.changed(invoice, *breakage, folder) for breakage in invoices.BREAKAGES.items()]
        lines = {
            document: [first_faulty_line(it, document) for it in commands(binaries, invoice.schema, document)]
            for document in [invoice.path, *broken]
        }
        for document, (ours, theirs) in lines.items():
            if ours != theirs:
                faults[f"{document.name}, {invoice.schema_name}"] = f"flong blames line {ours}, and xmllint {theirs}"
        counts = [len(lines), sum(it[0] is not None for it in lines.values()), sum(a == b for a, b in lines.values())]
        table.rows.append([invoice.path.name, invoice.schema_name, *map(str, counts)])
    return table


def speed(binaries: Path, found: list[Invoice], folder: Path, seconds: float) -> Table:
    table = Table("Validating in a whole process", ["document", "MB", "flong ms", "xmllint ms", "ratio"])
    table.notes.append("Each time is that of the fastest process, which reads the schemas too.")
    for invoice in found:
        if first_faulty_line(commands(binaries, invoice.schema, invoice.path)[1], invoice.path) is not None:
            continue
        for document in (invoice.path, invoices.enlarged(invoice, LINES, folder)):
            both = commands(binaries, invoice.schema, document)
            ours, theirs = (min(run.milliseconds for run in measure.runs(it, seconds)) for it in both)
            name, size = f"{document.stem}, {invoice.schema_name}", document.stat().st_size / 1e6
            table.rows.append([name, size, ours, theirs, ratio(theirs, ours)])
    table.hold_each("validating against xmllint", table.column("ratio"), ">=", 1)
    return table
