"""The sections of the benchmark. Each measures one thing, side by side with a peer, and gives tables."""

import statistics
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import binding
import commands
import earlier
import everyday
import generate
import invoices
import measure
import scaling
import streams
import validation
from bench import Bench
from cases import SUITES, is_selected
from measure import CommandError
from ours import phase
from peers import SAXON, XSLTC
from report import Table, ratio

WARM_GOALS = {"speedo": 4.5, "real": 7.0}
# The case by which start-up is judged: a large stylesheet on a small document.
START_UP_CASE = "en16931-valid"
# Each stylesheet under sheets/, and how much more it may take at ten times the input.
GROWTH_GOALS = {"identity": 12.0, "grouping": 12.0, "keys": 12.0, "numbering": 12.0, "joins": 12.0, "sorting": 15.0}


def check(bench: Bench) -> list[Table]:
    table = Table("Output from both encodings against the reference", ["suite", "cases", "agree"])
    for suite in SUITES:
        table.rows.append([suite, str(sum(case.suite == suite for case in bench.cases)), str(len(bench.suite(suite)))])
    return [table]


def warm(bench: Bench) -> list[Table]:
    tables: list[Table] = []
    names = ["Saxon-HE", "libxslt", "XSLTC"]
    against: dict[str, list[float]] = {name: [] for name in names}
    for suite, goal in WARM_GOALS.items():
        if not (cases := bench.suite(suite)):
            continue
        columns = ["case", "flong ms", *(f"{name} ms" for name in names), "vs fastest"]
        table = Table(f"Warm parse, transform and serialize: {suite}", columns)
        saxon = bench.peers.on_jvm(SAXON, cases)
        xsltc = bench.peers.on_jvm(XSLTC, [case for case in cases if case.xslt == "1.0"])
        wrong: dict[str, list[str]] = {name: [] for name in names}
        for case in cases:
            peers = dict(
                zip(names, (saxon[case.name], bench.peers.libxslt(case), xsltc.get(case.name, {})), strict=True)
            )
            times = {name: figures.get("ms") for name, figures in peers.items()}
            for name in (name for name, figures in peers.items() if not figures.get("agrees", True)):
                wrong[name].append(case.name)
                # The others differ in details, but XSLTC in how much of the work it does.
                if name == XSLTC.name:
                    times[name] = None
            ours, fastest = bench.flong.warm(case, bench.effort.warm), min(filter(None, times.values()), default=None)
            table.rows.append([case.name, ours, *times.values(), ratio(fastest, ours)])
            for name, time in times.items():
                against[name] += filter(None, [ratio(time, ours)])
        table.notes += [f"The output of {name} differs on {', '.join(it)}." for name, it in wrong.items() if it]
        table.hold_mean(f"warm {suite} against the fastest peer", table.column("vs fastest").values(), goal)
        table.hold_each(f"warm {suite} against the fastest peer", table.column("vs fastest"), ">=", 1)
        tables.append(table)
    for name, ratios in against.items() if tables else ():
        tables[-1].hold_mean(f"warm against {name}, on the cases that it runs", ratios, 1)
    return tables


def fresh(bench: Bench) -> list[Table]:
    columns = ["case", "from SEF ms", "from source ms", "saxonche ms", "SEF ratio", "source ratio"]
    table = Table("A whole process", columns)
    for case in bench.suite("real"):
        from_sef = measure.runs(bench.flong.from_sef(case), bench.effort.warm * 2, bench.flong.folder)
        ours = [statistics.median(run.milliseconds for run in runs) for runs in (from_sef, bench.from_source(case))]
        theirs = bench.peers.saxonche(case).get("process")
        table.rows.append([case.name, *ours, theirs, *(ratio(theirs, time) for time in ours)])
    for column, label, goal in [("SEF ratio", "from a SEF", 80), ("source ratio", "from source", 5)]:
        judged = {name: value for name, value in table.column(column).items() if name == START_UP_CASE}
        table.hold_each(f"a fresh process {label} against saxonche", judged, ">=", goal)
    return [table]


def compile_time(bench: Bench) -> list[Table]:
    table = Table("Compiling", ["case", "flong ms", "saxonche ms", "ratio"])
    for case in bench.suite("real"):
        ours = statistics.median(phase(run.stderr, "compile") for run in bench.from_source(case))
        theirs = bench.peers.saxonche(case).get("compile")
        table.rows.append([case.name, ours, theirs, ratio(theirs, ours)])
    table.hold_each("compiling against saxonche", table.column("ratio"), ">=", 5)
    return [table]


def parse(bench: Bench) -> list[Table]:
    table = Table("Parsing to a tree", ["document", "MB", "flong ms", "xmllint ms", "flong MB/s", "ratio"])
    table.notes.append("Each time is that of the fastest whole process, less that of one on an empty document.")
    empty = bench.work / "generated" / "empty.xml"
    empty.parent.mkdir(exist_ok=True)
    empty.write_text("<empty/>")
    holder = bench.own_case("hold", empty)
    bench.flong.compile(holder)

    def times(document: Path) -> tuple[float, float]:
        runs = measure.runs(bench.flong.from_sef(replace(holder, source=document)), bench.effort.warm * 2)
        return min(run.milliseconds for run in runs), bench.peers.xmllint(document).get("ms", 0.0)

    start_up = times(empty)
    for document in bench.large_documents():
        ours, theirs = (whole - start for whole, start in zip(times(document), start_up, strict=True))
        size = document.stat().st_size / 1e6
        table.rows.append([document.name, size, ours, theirs, ratio(size * 1e3, ours), ratio(theirs, ours)])
    table.hold_each("parsing against xmllint", table.column("ratio"), ">=", 4)
    return [table]


def identity(bench: Bench) -> list[Table]:
    table = Table("The identity transform against parsing alone", ["document", "parsing ms", "identity ms", "ratio"])
    small = generate.shop(bench.work / "generated", 300)
    holding, copying = bench.own_case("hold", small), bench.own_case("identity", small)
    if not bench.is_right(copying):
        return []
    bench.flong.compile(holding)
    for document in bench.large_documents():
        cases = [replace(case, source=document) for case in (holding, copying)]
        turns = [[bench.flong.warm(case, bench.effort.warm / 2) for case in cases] for _ in range(5)]
        parsing, whole = (statistics.median(times) for times in zip(*turns, strict=True))
        table.rows.append([document.name, parsing, whole, whole / parsing])
    table.hold_each("the identity transform over its parsing", table.column("ratio"), "<=", 2.2)
    return [table]


def tree(bench: Bench) -> list[Table]:
    table = Table("The size of a tree", ["document", "source MB", "tree MB", "ratio"])
    table.notes.append("A tree's size is what each further copy of the document adds to the peak resident memory.")
    documents = bench.large_documents()
    holder = bench.own_case("hold", documents[0])
    bench.flong.compile(holder)
    for document in documents:
        size = document.stat().st_size / 1e6
        copies = max(4, round(100 / size))
        cases = [replace(holder, source=document, params={"copies": count}) for count in (2, 2 + copies)]
        few, many = (measure.peak_megabytes(bench.flong.from_sef(case)) for case in cases)
        table.rows.append([document.name, size, (many - few) / copies, (many - few) / copies / size])
    table.hold_each("a tree against its source", table.column("ratio"), "<=", 2)
    return [table]


def memory(bench: Bench) -> list[Table]:
    table = Table("Peak resident memory", ["case", "from SEF MB", "from source MB", "saxonche MB", "source share"])
    for case in bench.suite("real"):
        commands = (bench.flong.from_sef(case), bench.flong.from_source(case))
        ours = [measure.peak_megabytes(command, bench.flong.folder) for command in commands]
        theirs = bench.peers.saxonche_memory(case).get("MB")
        table.rows.append([case.name, *ours, theirs, ratio(ours[1], theirs)])
    table.hold_each("peak memory from source against saxonche", table.column("source share"), "<=", 0.5)
    return [table]


def growth(bench: Bench) -> list[Table]:
    columns = ["stylesheet", "ms", "ms at 10x", "time growth", "MB", "MB at 10x", "memory growth"]
    table = Table("Ten times the input", columns)
    for name, goal in GROWTH_GOALS.items():
        # The peer is quadratic on some of these, so the output is checked on a small input.
        case = bench.own_case(name, generate.shop(bench.work / "generated", 300))
        if not is_selected(name, case.suite, bench.patterns) or not bench.is_right(case):
            continue
        sizes = [replace(case, source=bench.shop(scale)) for scale in (1, 10)]
        try:
            times = [bench.flong.warm(size, bench.effort.warm * 2) for size in sizes]
            peaks = [measure.peak_megabytes(bench.flong.from_sef(size)) for size in sizes]
        except CommandError as error:
            bench.faults[name] = str(error)
            continue
        table.rows.append([name, *times, times[1] / times[0], *peaks, peaks[1] / peaks[0]])
        growths = {"time": times[1] / times[0], "memory": peaks[1] / peaks[0]}
        table.hold_each(f"growth of {name}", growths, "<=", goal)
    return [table]


def validate(bench: Bench) -> list[Table]:
    found, folder = list(invoices.among(bench.cases, bench.work / "real")), bench.work / "generated" / "invoices"
    verdicts = validation.verdicts(bench.flong.binaries, found, folder, bench.faults)
    return [verdicts, validation.speed(bench.flong.binaries, found, folder, bench.effort.warm * 2)]


SECTIONS: dict[str, Callable[[Bench], list[Table]]] = {
    "check": check,
    "warm": warm,
    "earlier": earlier.in_turns,
    "fresh": fresh,
    "xsltproc": commands.drop_in,
    "batch": commands.batch,
    "python": binding.from_python,
    "compile": compile_time,
    "parse": parse,
    "identity": identity,
    "tree": tree,
    "memory": memory,
    "growth": growth,
    "idioms": everyday.beside_saxon,
    "scaling": scaling.scaling,
    "streaming": streams.streaming,
    "validate": validate,
}
