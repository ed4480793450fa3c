"""The workloads: a stylesheet, a source, parameters and the reference output."""

import json
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from compare import difference
from prepare import prepare

HERE = Path(__file__).resolve().parent
SUITES = ("speedo", "real")


@dataclass(frozen=True)
class Case:
    name: str
    suite: str
    stylesheet: Path
    source: Path
    expected: Path
    xslt: str = "3.0"
    params: dict[str, str | int] = field(default_factory=dict)
    # How results are compared: see compare.py.
    compare: str = "xml"
    # The engine that writes the expected output.
    reference: str = "saxon"
    # The file that is compared, if it is not the principal result.
    result: str | None = None
    # The stylesheet prints system-property('xsl:vendor'), for which each engine must give its own name.
    prints_vendor: bool = False

    def fault(self, principal: Path, vendor: str = "flong") -> str | None:
        """How the output of a run that wrote its principal result there differs from the reference."""
        output = self.output(principal)
        if not output.is_file():
            return f"{output.name} was not written"
        expected = self.expected.read_bytes()
        if self.prints_vendor:
            expected = expected.replace(b"Saxonica", vendor.encode())
        return difference(self.compare, expected, output.read_bytes())

    def output(self, principal: Path) -> Path:
        return principal.with_name(self.result) if self.result else principal


def is_selected(name: str, suite: str, patterns: list[str]) -> bool:
    """Whether some pattern is the suite, a glob for the name, or a part of the name."""
    return not patterns or any(it == suite or it in name or fnmatchcase(name, it) for it in patterns)


def load(patterns: list[str], work: Path, data: Path) -> list[Case]:
    """The selected cases of the manifests, with their files in place under the work folder."""
    cases = []
    for suite in SUITES:
        root = work / suite
        for entry in json.loads((HERE / "manifests" / f"{suite}.json").read_text("utf-8")):
            name = entry["name"]
            if not is_selected(name, suite, patterns):
                continue
            if "skip" in entry:
                print(f"{name} is left out: {entry['skip']}")
                continue
            prepare(entry, root, data)
            files = (root / entry["stylesheet"], root / entry["source"], root / "expected" / f"{name}.out")
            keys = ("xslt", "params", "compare", "reference", "result", "prints_vendor")
            details = {key: entry[key] for key in keys if key in entry}
            cases.append(Case(name, suite, *files, **details))
    return cases
