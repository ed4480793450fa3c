"""What the sections of one run share: the cases, the engines and what has been checked."""

from dataclasses import dataclass, field
from pathlib import Path

import generate
import measure
from cases import HERE, Case
from measure import Run
from ours import Flong
from peers import QUICK, Effort, Peers, write_reference

# In a smaller document, the start of the process would drown the parsing.
LARGE_DOCUMENT_BYTES = 500_000


@dataclass
class Bench:
    work: Path
    effort: Effort
    patterns: list[str]
    flong: Flong
    peers: Peers
    cases: list[Case]
    batch_size: int
    # The folder that holds the commands of another build, to compare with.
    earlier: Path | None = None
    # What is wrong with each case that has been checked, if anything.
    faults: dict[str, str | None] = field(default_factory=dict)
    source_runs: dict[str, list[Run]] = field(default_factory=dict)

    def is_right(self, case: Case) -> bool:
        """Compiles a case and compares its output with the reference. A wrong case is never timed."""
        if case.name not in self.faults:
            write_reference(case)
            self.faults[case.name] = self.flong.fault(case)
            if fault := self.faults[case.name]:
                print(f"WRONG {case.name}: {fault}")
        return self.faults[case.name] is None

    def suite(self, suite: str) -> list[Case]:
        return [case for case in self.cases if case.suite == suite and self.is_right(case)]

    def from_source(self, case: Case) -> list[Run]:
        if case.name not in self.source_runs:
            command = [*self.flong.from_source(case), "--timing"]
            self.source_runs[case.name] = measure.runs(command, self.effort.warm * 2, self.flong.folder)
        return self.source_runs[case.name]

    def shop(self, scale: float) -> Path:
        return generate.shop(self.work / "generated", int(scale * (1000 if self.effort is QUICK else 4000)))

    def own_case(self, name: str, source: Path) -> Case:
        """One of the stylesheets under sheets/."""
        expected = self.work / "generated" / "expected" / f"{name}-{source.stem}.out"
        return Case(name, "growth", HERE / "sheets" / f"{name}.xsl", source, expected)

    def large_documents(self) -> list[Path]:
        sources = {case.source for case in self.cases if case.source.stat().st_size >= LARGE_DOCUMENT_BYTES}
        return [*sorted(sources), self.shop(10)]
