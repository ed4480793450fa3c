"""Measures the other engines, as black boxes, and has them write the reference outputs."""

import json
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import install
import measure
from cases import HERE, Case
from measure import Command, CommandError

# A figure for each quantity. It is empty where the peer can't run the case.
Figures = dict[str, float]


@dataclass(frozen=True)
class Effort:
    """Seconds to spend on one measurement."""

    name: str
    # Repeating a case in a running engine, or starting a process again and again.
    warm: float
    fresh: float
    # The least and the most that the JVM gets for a case of each suite, and for its first pass over a suite.
    jvm: dict[str, tuple[float, float]]
    jvm_first_pass: float


FULL = Effort("full", 0.5, 3.0, {"speedo": (1.0, 3.0), "real": (6.0, 12.0)}, 15.0)
QUICK = Effort("quick", 0.15, 0.5, {"speedo": (0.0, 0.8), "real": (1.0, 3.0)}, 4.0)


@dataclass(frozen=True)
class Jvm:
    """An engine that WarmJvm.java drives."""

    key: str
    name: str
    # What it gives for system-property('xsl:vendor').
    vendor: str


SAXON = Jvm("saxon", "Saxon-HE", "Saxonica")
XSLTC = Jvm("xsltc", "XSLTC", "Apache Software Foundation (Xalan XSLTC)")


class Peers:
    def __init__(self, work: Path, effort: Effort, saved: dict[str, Figures], reuse: bool) -> None:
        self.work, self.effort = work, effort
        # Everything known, for the next run to reuse.
        self.figures = dict(saved)
        self.usable = set(saved) if reuse else set()
        self.was_reused = False
        self.measured: set[str] = set()
        self.output = work / "scratch" / "peers" / "principal"
        self.output.parent.mkdir(parents=True, exist_ok=True)

    def on_jvm(self, engine: Jvm, cases: list[Case]) -> dict[str, Figures]:
        """The warm times of an engine on the cases of one suite, which share a JVM."""
        found = {case.name: self.recall(f"{engine.key}/{case.name}") for case in cases}
        if wanted := [case for case in cases if found[case.name] is None]:
            command = ["java", "-Xss256m", "-cp", install.class_path(self.work), "WarmJvm", engine.key]
            pipe, folder = subprocess.PIPE, self.output.parent
            with subprocess.Popen(
                command, cwd=folder, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, encoding="utf-8"
            ) as jvm:
                # The JIT compiles the parser, the serializer and the interpreter before anything is timed.
                first = sorted(wanted, key=lambda case: case.source.stat().st_size)[:10:2]
                for case in first:
                    self.ask(engine, jvm, case, (self.effort.jvm_first_pass / len(first),) * 2)
                for case in wanted:
                    figures = self.ask(engine, jvm, case, self.effort.jvm[case.suite])
                    found[case.name] = self.keep(f"{engine.key}/{case.name}", figures)
        return {name: figures or {} for name, figures in found.items()}

    def ask(self, engine: Jvm, jvm: subprocess.Popen[str], case: Case, seconds: tuple[float, float]) -> Figures:
        case.output(self.output).unlink(missing_ok=True)
        params = [part for name, value in case.params.items() for part in (name, type(value).__name__, value)]
        print(*seconds, case.stylesheet, case.source, self.output, *params, sep="\t", file=jvm.stdin, flush=True)
        answer = jvm.stdout.readline().strip() if jvm.stdout else ""
        if not answer:
            raise CommandError(f"the JVM ended while it ran {case.name}")
        if answer.startswith("error"):
            print(f"{engine.name} can't run {case.name}: {answer[:200]}")
            return {}
        return {"ms": float(answer), "agrees": case.fault(self.output, engine.vendor) is None}

    def libxslt(self, case: Case) -> Figures:
        """The warm time of libxslt."""

        def figures() -> Figures:
            run = measure.run([*script("libxslt", case, self.output), str(self.effort.warm)], self.output.parent)
            return {"ms": float(run.stdout), "agrees": case.fault(self.output, "libxslt") is None}

        return self.obtain(f"libxslt/{case.name}", figures) if case.xslt == "1.0" else {}

    def saxonche(self, case: Case) -> Figures:
        """The time of a whole saxonche process, and the part of it that went into compiling."""

        def figures() -> Figures:
            runs = measure.runs(script("saxonche", case, self.output), self.effort.fresh)
            process = statistics.median_low(run.milliseconds for run in runs)
            return {"process": process, "compile": statistics.median_low(float(run.stdout) for run in runs)}

        return self.obtain(f"saxonche/{case.name}", figures)

    def saxonche_memory(self, case: Case) -> Figures:
        command = script("saxonche", case, self.output)
        return self.obtain(f"saxonche-memory/{case.name}", lambda: {"MB": measure.peak_megabytes(command)})

    def xmllint(self, document: Path) -> Figures:
        """The time of the fastest process that parses a document."""

        def figures() -> Figures:
            runs = measure.runs(["xmllint", "--noout", "--nonet", document], self.effort.warm * 2)
            return {"ms": min(run.milliseconds for run in runs)}

        return self.obtain(f"xmllint/{document.name}/{document.stat().st_size}", figures)

    def obtain(self, key: str, figures: Callable[[], Figures]) -> Figures:
        if (known := self.recall(key)) is not None:
            return known
        try:
            return self.keep(key, figures())
        except CommandError as error:
            print(f"no figure for {key}: {str(error).splitlines()[-1]}")
            return self.keep(key, {})

    def recall(self, key: str) -> Figures | None:
        """Figures that this run has measured or may reuse. Those of a quick run never serve a full one."""
        for name in (f"{FULL.name}/{key}", f"{self.effort.name}/{key}"):
            if name in self.measured or name in self.usable:
                self.was_reused |= name not in self.measured
                return self.figures[name]
        return None

    def keep(self, key: str, figures: Figures) -> Figures:
        name = f"{self.effort.name}/{key}"
        self.figures[name] = figures
        self.measured.add(name)
        return figures


def script(engine: str, case: Case, output: Path) -> Command:
    return [sys.executable, HERE / "peer.py", engine, case.stylesheet, case.source, output, json.dumps(case.params)]


def xsltproc_arguments(case: Case, output: Path) -> Command:
    options = []
    for name, value in case.params.items():
        options += ["--stringparam" if isinstance(value, str) else "--param", name, str(value)]
    return ["--nonet", *options, "-o", output, case.stylesheet, case.source]


def write_reference(case: Case) -> None:
    """Has the case's reference engine write its expected output, unless that is there already."""
    if case.expected.exists():
        return
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "principal")
        if case.reference == "saxon":
            measure.run(script("saxonche", case, output))
        else:
            measure.run(["xsltproc", *xsltproc_arguments(case, output)])
        case.expected.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(case.output(output), case.expected)
