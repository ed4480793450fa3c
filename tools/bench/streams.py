"""The section that streams a large document from a pipe, in XSLT and in STX."""

import tempfile
from functools import partial
from pathlib import Path

import measure
import orders
from bench import Bench
from cases import HERE, Case
from ours import Flong
from peers import QUICK, script
from report import Table, ratio

JOBS = ("filter", "sum", "split", "group")
LANGUAGES = {"XSLT": "xsl", "STX": "stx"}
MOST_MEGABYTES = 50


def fault(flong: Flong, expected: dict[str, int]) -> str | None:
    for name, checksum in expected.items():
        if not (result := flong.folder / name if name else flong.output).is_file():
            return f"{result.name} was not written"
        if orders.checksum(result) != checksum:
            return f"{result.name} is not as expected"
    return None


def from_pipe(flong: Flong, sheet: Path, source: Path) -> tuple[float, float]:
    """The seconds that a whole process takes, and its peak resident megabytes."""
    with tempfile.NamedTemporaryFile("r") as report:
        command: measure.Command = [
            "time",
            "--format=%M",
            "--output",
            report.name,
            flong.binaries / "flong",
            "run",
            sheet,
            "-",
        ]
        piped: measure.Command = ["sh", "-c", 'cat "$0" | "$@"', source, *command, "-o", flong.output]
        return measure.run(piped, flong.folder, 1200).milliseconds / 1e3, int(report.read()) * 1024 / 1e6


def streaming(bench: Bench) -> list[Table]:
    flong, size = bench.flong, 200 if bench.effort is QUICK else 2000
    large, small = (orders.generate(bench.work / "generated", megabytes) for megabytes in (size, size // 10))
    table = Table(f"Streaming {size:,} MB from a pipe", ["job", "MB/s", "peak MB", "saxonche MB/s", "ratio"])
    table.notes.append(
        f"saxonche can't stream, and reads {size // 10} MB from a file. Each figure is of a whole process."
    )

    def saxonche(job: str) -> dict[str, float]:
        flong.clear()
        case = Case(job, "streaming", HERE / "streaming" / f"{job}.xsl", small[0], flong.output)
        seconds = measure.run(script("saxonche", case, flong.output), flong.folder, 1200).milliseconds / 1e3
        if problem := fault(flong, small[1][job]):
            raise measure.CommandError(f"saxonche on {job}: {problem}")
        return {"MB/s": small[0].stat().st_size / 1e6 / seconds}

    for job in JOBS:
        theirs = bench.peers.obtain(f"saxonche-stream/{job}/{size}", partial(saxonche, job)).get("MB/s")
        for language, extension in LANGUAGES.items():
            flong.clear()
            seconds, megabytes = from_pipe(flong, HERE / "streaming" / f"{job}.{extension}", large[0])
            name, ours = f"{job}, {language}", large[0].stat().st_size / 1e6 / seconds
            if problem := fault(flong, large[1][job]):
                bench.faults[name] = problem
            else:
                table.rows.append([name, ours, megabytes, theirs, ratio(ours, theirs)])
    flong.clear()
    table.hold_each("streaming against saxonche", table.column("ratio"), ">=", 3)
    shares = {name: megabytes / MOST_MEGABYTES for name, megabytes in table.column("peak MB").items()}
    table.hold_each(f"the memory of streaming over {MOST_MEGABYTES} MB", shares, "<=", 1)
    return [table]
