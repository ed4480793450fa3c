"""Measures flong side by side with Saxon-HE, saxonche, XSLTC, libxslt, xsltproc and xmllint.

It installs the peers and the workloads, builds flong, and checks each output against the reference before timing
it. The tables are printed and saved in the work folder as results.json, with a chart of the warm ratios as warm.svg.
The exit code is 1 if an output is wrong. A missed goal is only reported.
"""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import cases
import chart
import install
from bench import Bench
from measure import CommandError
from ours import Flong
from peers import FULL, QUICK, Peers
from report import Table
from sections import SECTIONS


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python3 tools/bench", description=__doc__)
    add, root = parser.add_argument, install.REPOSITORY
    add("sections", nargs="*", metavar="SECTION", help=f"what to measure: {', '.join(SECTIONS)} (default: all)")
    add(
        "--case",
        action="append",
        default=[],
        help="names, parts of them, globs, or speedo, real, growth or idioms",
    )
    add("--quick", action="store_true", help="measure briefly, which flatters flong: the JVM is not fully warm")
    add("--batch-size", type=int, default=5000, help="how many sources the batch has (default: 5000)")
    add("--reuse-peers", action="store_true", help="take the peers' figures from the saved results where they exist")
    add("--bin", type=Path, help="the folder that holds flong and flong-run (default: cargo xtask dist)")
    add("--earlier", type=Path, help="the folder of another build's commands, for the section of that name")
    add("--work", type=Path, default=root / "target" / "bench", help="the work folder (default: target/bench)")
    data = root.parent / "shared" / "workloads"
    add(
        "--data",
        type=Path,
        default=data,
        help="the folder that holds speedo/ and inputs/ (default: ../shared/workloads)",
    )
    add("--json", type=Path, help="where the results are saved (default: results.json in the work folder)")
    add("--chart", type=Path, help="where the chart is saved (default: warm.svg in the work folder)")
    parsed = parser.parse_args()
    if unknown := [name for name in parsed.sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]}: choose from {', '.join(SECTIONS)}")
    if "earlier" in parsed.sections and not parsed.earlier:
        parser.error("the section earlier needs --earlier FOLDER")
    return parsed


def machine() -> str:
    description = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", description.read_text()) if description.exists() else None
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {platform.system()}"


def save(path: Path, bench: Bench, tables: list[Table]) -> None:
    results = {
        "machine": machine(),
        "effort": bench.effort.name,
        "peers_reused": bench.peers.was_reused,
        "wrong": {name: fault for name, fault in bench.faults.items() if fault},
        "tables": [asdict(table) for table in tables],
        "peers": bench.peers.figures,
    }
    partial = path.with_suffix(".partial")
    partial.write_text(json.dumps(results, indent=1) + "\n", "utf-8")
    partial.replace(path)


def main() -> int:
    given = options()
    work, effort = given.work.resolve(), QUICK if given.quick else FULL
    work.mkdir(parents=True, exist_ok=True)
    results = given.json or work / "results.json"
    patterns = [pattern for argument in given.case for pattern in argument.split(",")]

    install.peers(work)
    flong = Flong(given.bin.resolve() if given.bin else install.flong(), work / "scratch")
    flong.clear()
    os.environ["FLONG_CACHE_DIR"] = str(flong.scratch / "cache")
    saved = json.loads(results.read_text("utf-8"))["peers"] if results.exists() else {}
    peers = Peers(work, effort, saved, given.reuse_peers)
    selected, earlier = cases.load(patterns, work, given.data.resolve()), given.earlier and given.earlier.resolve()
    bench = Bench(work, effort, patterns, flong, peers, selected, given.batch_size, earlier)

    print(f"# flong on {machine()}\n", flush=True)
    tables: list[Table] = []
    try:
        for section in given.sections or SECTIONS:
            for table in SECTIONS[section](bench):
                if table.rows:
                    tables.append(table)
                    print(table, "", sep="\n", flush=True)
    finally:
        save(results, bench, tables)
    if not tables:
        sys.exit("nothing was measured: no case of these sections is both selected and right")

    ratios = {it.title.split(": ")[-1]: it.column("vs fastest") for it in tables if "vs fastest" in it.columns}
    if any(ratios.values()):
        (given.chart or work / "warm.svg").write_text(chart.draw(ratios), "utf-8")
    wrong = [f"WRONG  {name}: {fault}" for name, fault in bench.faults.items() if fault]
    print(*(goal for table in tables for goal in table.goals), *wrong, sep="\n")
    if peers.was_reused:
        print("Some of the peers' figures come from an earlier run.")
    return 1 if wrong else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (CommandError, subprocess.CalledProcessError, OSError) as error:
        sys.exit(f"error: {error}")
