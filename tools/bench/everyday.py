"""Everyday idioms, each at two sizes and beside saxonche: is any slower, and does any grow faster than its input?

The stylesheets are in idioms/. All times are CPU time. flong's is that of the whole process with a warm cache, less
that of one that does nothing. Saxon's is that of parsing, transforming and serializing, without starting or compiling.
"""

import hashlib
import json
import resource
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import idiom_inputs
import measure
from bench import Bench
from cases import HERE, is_selected
from measure import Command, CommandError
from report import Goal, Table

# Ten times the input may take this many times as long before it counts as super-linear. Caches account for the slack.
MOST_GROWTH = {"linear": 25, "n log n": 30}
MOST_SUPER_LINEAR = 8
# A run is stopped after so many seconds, or at so many bytes of address space.
PATIENCE, MOST_BYTES = 20.0, 8 * 2**30
# Shorter times are noise.
LEAST_MILLISECONDS = 1.0


@dataclass(frozen=True)
class Idiom:
    name: str
    # The kind of input, and the smaller of its two sizes.
    input: str
    n: int
    growth: str
    # For output in which the specification leaves white space to the processor.
    ignore_space: bool = False

    @property
    def stylesheet(self) -> Path:
        return HERE / "idioms" / f"{self.name}.xsl"


@dataclass(frozen=True)
class Outcome:
    milliseconds: float
    # Of all the results.
    digest: int


def beside_saxon(bench: Bench) -> list[Table]:
    table = Table("Idioms", ["idiom", "N", "ms at N", "ms at 10N", "growth", "saxonche ms", "ratio"])
    entries = json.loads((HERE / "manifests" / "idioms.json").read_text("utf-8"))
    idioms = [Idiom(**entry) for entry in entries if is_selected(entry["name"], "idioms", bench.patterns)]
    idle = HERE / "sheets" / "idle.xsl"
    start_up = min(cpu_milliseconds([*capped_run(bench), idle, idle]) for _ in range(9))
    super_linear, compared_at_n = [], []
    for idiom in idioms:
        try:
            small, large = (with_flong(bench, idiom, n, start_up) for n in (idiom.n, 10 * idiom.n))
        except CommandError as error:
            bench.faults[idiom.name] = str(error)
            continue
        ours, theirs = large, with_saxon(bench, idiom, 10 * idiom.n)
        if theirs is None:
            compared_at_n.append(idiom.name)
            ours, theirs = small, with_saxon(bench, idiom, idiom.n)
        if theirs is None or ours.digest != theirs.digest:
            bench.faults[idiom.name] = "the output differs from Saxon's" if theirs else "Saxon gave no output to check"
            continue
        growth, speed = large.milliseconds / small.milliseconds, theirs.milliseconds / ours.milliseconds
        if growth > MOST_GROWTH[idiom.growth]:
            super_linear.append(idiom.name)
        times = [small.milliseconds, large.milliseconds, growth, theirs.milliseconds, speed]
        table.rows.append([idiom.name, f"{idiom.n:,}", *times])
    if compared_at_n:
        table.notes.append(f"Saxon fails or takes over {PATIENCE:g} s at 10N on these, which are compared at N:")
        table.notes.append(f"{', '.join(compared_at_n)}.")
    table.hold_mean("idioms against saxonche", table.column("ratio").values(), 1)
    table.hold_each("idioms against saxonche", table.column("ratio"), ">=", 1)
    label = f"super-linear idioms ({', '.join(super_linear) or 'none'})"
    table.goals.append(Goal(label, len(super_linear), "<=", MOST_SUPER_LINEAR, unit=""))
    return [table]


def with_flong(bench: Bench, idiom: Idiom, n: int, start_up: float) -> Outcome:
    """The best of up to five runs, the fewer the longer they take. The first also fills the cache."""
    document = source(bench, idiom, n)
    command: Command = [
        *(*capped_run(bench), idiom.stylesheet, document),
        *("--param", f"n={n}", "--param", f"folder={document.parent.as_uri()}", "-o", bench.flong.output),
    ]
    times: list[float] = []
    while len(times) < 5 and sum(times) < bench.effort.warm * 1e3:
        bench.flong.clear()
        times.append(cpu_milliseconds(command))
    return Outcome(max(min(times) - start_up, LEAST_MILLISECONDS), digest(bench.flong.folder, idiom))


def capped_run(bench: Bench) -> Command:
    return ["prlimit", f"--as={MOST_BYTES}", bench.flong.binaries / "flong", "run"]


def with_saxon(bench: Bench, idiom: Idiom, n: int) -> Outcome | None:
    def figures() -> dict[str, float]:
        folder = bench.work / "scratch" / "saxon-idiom"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        files = [idiom.stylesheet, source(bench, idiom, n), folder / bench.flong.output.name]
        run = measure.run([sys.executable, HERE / "peer.py", "idiom", *files, str(n)], patience=PATIENCE)
        return {"ms": float(run.stdout), "digest": digest(folder, idiom)}

    found = bench.peers.obtain(f"idiom/{idiom.name}/{n}", figures)
    return Outcome(found["ms"], int(found["digest"])) if found else None


def source(bench: Bench, idiom: Idiom, n: int) -> Path:
    return idiom_inputs.generate(idiom.input, n, bench.work / "generated" / f"{idiom.input}-{n}")


def cpu_milliseconds(command: Command) -> float:
    def spent() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = spent()
    measure.run(command, patience=PATIENCE)
    return (spent() - before) * 1e3


def digest(folder: Path, idiom: Idiom) -> int:
    """A digest of all the results in a folder, short enough to be kept among the peers' figures."""
    total = hashlib.sha256()
    for path in sorted(folder.iterdir()):
        total.update(path.name.encode())
        with path.open("rb") as file:
            while chunk := file.read(2**20):
                total.update(chunk.translate(None, b" \n") if idiom.ignore_space else chunk)
    return int.from_bytes(total.digest()[:6])
