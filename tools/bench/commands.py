"""The sections that measure flong's commands as scripts use them: in place of xsltproc, and on a batch."""

import shutil
import statistics
from pathlib import Path

import measure
from bench import Bench
from cases import Case
from measure import Command
from peers import xsltproc_arguments
from report import Table, ratio

# The builds that Linux packages run, by which the drop-in command is judged.
DROP_IN_CASES = ("docbook-manpage", "docbook-fo-chapter")
BATCH_CASE = "en16931-valid"


def chosen(bench: Bench, *names: str) -> list[Case]:
    return [case for case in bench.cases if case.name in names and bench.is_right(case)]


def drop_in(bench: Bench) -> list[Table]:
    columns = ["case", "cold cache ms", "warm cache ms", "xsltproc ms", "ratio"]
    table, flong = Table("A whole process in place of xsltproc", columns), bench.flong
    for case in chosen(bench, *DROP_IN_CASES):
        arguments = xsltproc_arguments(case, flong.output)
        commands: list[Command] = [[flong.binaries / "flong", "xsltproc", *arguments], ["xsltproc", *arguments]]
        measure.run([flong.binaries / "flong", "cache", "clear"])
        cold = measure.run(commands[0], flong.folder).milliseconds
        flong.clear()
        measure.run(commands[0], flong.folder)
        if fault := case.fault(flong.output):
            bench.faults[case.name] = f"under flong xsltproc: {fault}"
            continue
        # The two take turns, so that a change in the machine's speed falls on both.
        rounds: list[list[float]] = []
        while sum(map(sum, rounds)) < bench.effort.fresh * 2e3:
            rounds.append([measure.run(command, flong.folder).milliseconds for command in commands])
        ours, theirs = (statistics.median(times) for times in zip(*rounds, strict=True))
        table.rows.append([case.name, cold, ours, theirs, ratio(theirs, ours)])
    table.hold_each("flong xsltproc with a warm cache against xsltproc", table.column("ratio"), ">=", 3)
    return [table]


def copies(case: Case, folder: Path, count: int) -> Path:
    """A folder with so many copies of a case's source."""
    folder = folder / f"{case.name}-{count}"
    folder.mkdir(parents=True, exist_ok=True)
    for number in range(count):
        if not (copy := folder / f"{number}.xml").exists():
            shutil.copyfile(case.source, copy)
    return folder


def batch_fault(case: Case, sources: Path, results: Path) -> str | None:
    """How the results differ from the reference, once each names the original in place of its copy."""
    distinct = set()
    for source in sources.iterdir():
        if not (result := results / f"{source.stem}.out").is_file():
            return f"{result.name} was not written"
        distinct.add(result.read_bytes().replace(source.as_uri().encode(), case.source.as_uri().encode()))
    if len(distinct) > 1:
        return "the results of equal sources differ"
    (results / "common").write_bytes(distinct.pop())
    return case.fault(results / "common")


def batch(bench: Bench) -> list[Table]:
    count, flong = bench.batch_size, bench.flong
    columns = ["case", "one core ms", "two cores ms", "speed-up", "MB on a tenth", "MB", "memory growth"]
    table = Table(f"A batch of {count:,} sources", columns)
    table.notes.append("Each time is the least of three. Memory is the peak on two cores.")

    def command(case: Case, size: int, jobs: int) -> Command:
        """Also empties the output folder."""
        flong.clear()
        sources = copies(case, bench.work / "generated", size)
        options = ["--jobs", str(jobs), "--out-ext", "out", *flong.params(case)]
        return [flong.binaries / "flong", "run", case.stylesheet, sources, "--out-dir", flong.folder, *options]

    for case in chosen(bench, BATCH_CASE):
        # This fills the cache.
        measure.run(command(case, 1, 1))
        few, many = (measure.peak_megabytes(command(case, size, 2)) for size in (max(count // 10, 2), count))
        if fault := batch_fault(case, copies(case, bench.work / "generated", count), flong.folder):
            bench.faults[case.name] = f"in a batch: {fault}"
            continue
        rounds = [[measure.run(command(case, count, jobs)).milliseconds for jobs in (1, 2)] for _ in range(3)]
        one, two = (min(times) for times in zip(*rounds, strict=True))
        table.rows.append([case.name, one, two, one / two, few, many, many / few])
    table.hold_each("a batch on two cores against one", table.column("speed-up"), ">=", 1.7)
    table.hold_each("the memory of a batch at ten times the sources", table.column("memory growth"), "<=", 1.25)
    return [table]
