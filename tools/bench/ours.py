"""Compiles, checks and times cases with flong."""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import measure
from cases import Case
from measure import Command, CommandError


@dataclass(frozen=True)
class Flong:
    binaries: Path
    # Holds the SEFs and the results, far from the stylesheets.
    scratch: Path

    @property
    def folder(self) -> Path:
        """The working directory of every run."""
        return self.scratch / "results"

    @property
    def output(self) -> Path:
        return self.folder / "principal"

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir(parents=True)

    def sef(self, case: Case, extension: str = "sef") -> Path:
        return self.scratch / "sef" / f"{case.name}.{extension}"

    def compile(self, case: Case) -> None:
        for extension in ("sef", "sef.json"):
            measure.run([self.binaries / "flong", "compile", case.stylesheet, "-o", self.sef(case, extension)])

    def fault(self, case: Case) -> str | None:
        """Compiles to both encodings, and says how the output of either differs from the reference."""
        try:
            self.compile(case)
            for extension in ("sef", "sef.json"):
                self.clear()
                measure.run(self.from_sef(case, extension), self.folder)
                if fault := case.fault(self.output):
                    return f"from .{extension}: {fault}"
        except CommandError as error:
            return str(error)
        return None

    def from_sef(self, case: Case, extension: str = "sef") -> Command:
        """The command that runs a compiled case: flong-run, unless the SEF's header asks for a compiler."""
        with self.sef(case, "sef.json").open(encoding="utf-8") as sef:
            needs_compiler = re.search(r'"features":\s*\[[^]]*"compiler"', sef.read(500))
        program: Command = [self.binaries / "flong", "run"] if needs_compiler else [self.binaries / "flong-run"]
        return [*program, self.sef(case, extension), *self.arguments(case)]

    def from_source(self, case: Case) -> Command:
        return [self.binaries / "flong", "run", "--no-cache", case.stylesheet, *self.arguments(case)]

    def arguments(self, case: Case) -> Command:
        return [case.source, "-o", self.output, *self.params(case)]

    def params(self, case: Case) -> list[str]:
        arguments = []
        for name, value in case.params.items():
            arguments += ["--param" if isinstance(value, str) else "--param-xpath", f"{name}={value}"]
        return arguments

    def warm(self, case: Case, seconds: float) -> float:
        """The median milliseconds to parse, transform and serialize, over about so many seconds."""

        def median(repeat: int) -> float:
            command = [*self.from_sef(case), "--timing", "--repeat", str(repeat)]
            return phase(measure.run(command, self.folder).stderr, "total")

        # The first repetition also decodes and links, so a few more give a truer estimate.
        estimate = median(3)
        repeat = min(int(seconds * 1e3 / max(estimate, 0.001)), 20_000)
        return median(repeat) if repeat > 3 else estimate


def phase(report: str, name: str) -> float:
    """The milliseconds that the report of --timing gives for a phase: the median, if it was repeated."""
    return float(re.findall(rf"^{name} .*?([\d.]+) ms(?: median)?$", report, re.MULTILINE)[-1])
