"""Repeats one case from Python, and prints what it measured, in milliseconds.

in_python.py ENGINE STYLESHEET SOURCE OUTPUT PARAMS SECONDS

ENGINE is flong or saxonche. Each repetition reads the source and gives the result as a string. It prints the median
time of one, and for flong then the time per document with one thread and with two.
"""

import json
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import peer


def prepare(engine: str, stylesheet: str, source: str, params: dict[str, str | int]) -> Callable[[], str]:
    if engine == "saxonche":
        executable, _ = peer.saxonche_executable(stylesheet, params)
        return lambda: str(executable.transform_to_string(source_file=source))
    import flong

    sheet, path = flong.compile(stylesheet), Path(source)
    return lambda: str(sheet.transform(path, params=params))


def repeat(job: Callable[[], str], seconds: float) -> list[float]:
    times: list[float] = []
    deadline = time.perf_counter() + seconds
    while (start := time.perf_counter()) < deadline:
        job()
        times.append(time.perf_counter() - start)
    return times


def per_document(job: Callable[[], str], threads: int, seconds: float) -> float:
    start = time.perf_counter()
    with ThreadPoolExecutor(threads) as pool:
        count = sum(map(len, pool.map(repeat, [job] * threads, [seconds] * threads)))
    return (time.perf_counter() - start) / count


def main(engine: str, stylesheet: str, source: str, output: str, params: str, seconds: str) -> list[float]:
    job, span = prepare(engine, stylesheet, source, json.loads(params)), float(seconds)
    Path(output).write_text(job(), "utf-8")
    repeat(job, span)
    figures = [statistics.median(repeat(job, span))]
    if engine == "flong":
        rounds = [[per_document(job, threads, span / 3) for threads in (1, 2)] for _ in range(5)]
        figures += map(min, zip(*rounds, strict=True))
    return figures


if __name__ == "__main__":
    print(*(seconds * 1e3 for seconds in main(*sys.argv[1:])))
