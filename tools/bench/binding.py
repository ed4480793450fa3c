"""The section that measures the Python package."""

import json
import os
import shutil
import sys
from pathlib import Path

import install
import measure
from bench import Bench
from cases import HERE, Case
from commands import chosen
from report import Table, ratio

CASE = "en16931-valid"


def package(bench: Bench) -> Path:
    """Puts the package together from its source and a release build of its module, and gives the folder it is in."""
    folder = shutil.copytree(HERE.parent / "python" / "flong", bench.work / "package" / "flong", dirs_exist_ok=True)
    module = "libflong_native.dylib" if sys.platform == "darwin" else "libflong_native.so"
    shutil.copyfile(install.python_module() / module, folder / "_native.abi3.so")
    return Path(folder).parent


def from_python(bench: Bench) -> list[Table]:
    columns = ["case", "flong ms", "saxonche ms", "ratio", "one thread ms", "two threads ms", "speed-up"]
    table, output = Table("From Python", columns), bench.flong.output
    table.notes.append("The times with threads are for each document, and the least of five.")

    def run(engine: str, case: Case) -> list[float]:
        path = os.pathsep.join([str(package(bench)), os.environ["PYTHONPATH"]])
        job: measure.Command = [case.stylesheet, case.source, output, json.dumps(case.params), str(bench.effort.fresh)]
        command: measure.Command = ["env", f"PYTHONPATH={path}", sys.executable, HERE / "in_python.py", engine, *job]
        bench.flong.clear()
        figures = [float(it) for it in measure.run(command, bench.flong.folder).stdout.split()]
        if fault := case.fault(output):
            bench.faults[case.name] = f"from Python, with {engine}: {fault}"
        return figures

    for case in chosen(bench, CASE):
        (ours, one, two), (theirs,) = run("flong", case), run("saxonche", case)
        table.rows.append([case.name, ours, theirs, ratio(theirs, ours), one, two, one / two])
    table.hold_each("warm from Python against saxonche", table.column("ratio"), ">=", 4)
    table.hold_each("two Python threads against one", table.column("speed-up"), ">=", 1.7)
    return [table]
