"""Compares this build with another build of flong. They run in turns, so that the machine's moods hit both alike."""

import statistics
from dataclasses import replace

from bench import Bench
from cases import SUITES
from report import Table

TURNS = 5
# How much slower a change may make the warm runs.
TOLERANCE = 0.03


def in_turns(bench: Bench) -> list[Table]:
    if bench.earlier is None:
        return []
    other = replace(bench.flong, binaries=bench.earlier, scratch=bench.flong.scratch / "earlier")
    other.clear()
    tables = []
    for suite in SUITES:
        table = Table(f"Warm, against the other build: {suite}", ["case", "this ms", "other ms", "speed"])
        for case in bench.suite(suite):
            other.compile(case)
            turns = [[it.warm(case, bench.effort.warm / TURNS) for it in (bench.flong, other)] for _ in range(TURNS)]
            ours, theirs = (statistics.median(times) for times in zip(*turns, strict=True))
            table.rows.append([case.name, ours, theirs, statistics.median(turn[1] / turn[0] for turn in turns)])
        table.hold_mean(f"warm {suite} against the other build", table.column("speed").values(), 1 - TOLERANCE)
        tables.append(table)
    return tables
