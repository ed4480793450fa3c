"""Runs commands, and measures their time and memory."""

import os
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[str | Path]

# Seconds after which a command counts as hung.
PATIENCE = 120.0


class CommandError(Exception):
    """A command failed or hung."""


@dataclass(frozen=True)
class Run:
    milliseconds: float
    stdout: str
    stderr: str


def run(command: Command, folder: Path | None = None, patience: float = PATIENCE) -> Run:
    """Runs a command to its end. Its output goes to files, so that reading it takes none of its time."""
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        start = time.perf_counter()
        with subprocess.Popen(command, cwd=folder, stdout=out, stderr=err, start_new_session=True) as process:
            # Waiting with a timeout would poll, which blurs short times.
            watchdog = threading.Timer(patience, os.killpg, (process.pid, signal.SIGKILL))
            watchdog.start()
            try:
                code = process.wait()
                seconds = time.perf_counter() - start
            finally:
                watchdog.cancel()
                if process.poll() is None:
                    os.killpg(process.pid, signal.SIGKILL)
        out.seek(0)
        err.seek(0)
        result = Run(seconds * 1e3, out.read().decode(errors="replace"), err.read().decode(errors="replace"))
    if code != 0:
        cause = f"ran for over {patience:.0f} s" if seconds >= patience else f"exited with {code}"
        raise CommandError(f"{Path(command[0]).name} {cause}: {result.stderr.strip()[-600:]}")
    return result


def runs(command: Command, seconds: float, folder: Path | None = None) -> list[Run]:
    """Runs a command again and again for about so many seconds, and at least once."""
    done = [run(command, folder)]
    while sum(it.milliseconds for it in done) + done[-1].milliseconds < seconds * 1e3 and len(done) < 200:
        done.append(run(command, folder))
    return done


def peak_megabytes(command: Command, folder: Path | None = None) -> float:
    """The largest resident size of a command. A direct child of this process would inherit this one's."""
    with tempfile.NamedTemporaryFile("r") as report:
        run(["time", "--format=%M", "--output", report.name, *command], folder)
        return int(report.read()) * 1024 / 1e6
