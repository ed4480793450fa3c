"""Threads, forks, signals and memory."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import flong
from sheets import ENDLESS, rule, text_of

DOUBLING = rule("{xs:integer(//n) * 2}{name(*)}")
posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def source(number):
    """Each has a name of its own, since names go into a table that threads share."""
    return f"<e{number}><n>{number}</n></e{number}>"


def doubled(number, stylesheet=DOUBLING):
    return str(stylesheet.transform(source(number)))


def test_threads_share_a_stylesheet_and_call_back():
    calling = rule("{py:twice(//n)}{name(*)}", functions={"urn:py": {"twice": lambda node: int(node.text) * 2}})
    with ThreadPoolExecutor(8) as pool:
        for stylesheet in (DOUBLING, calling):
            assert list(pool.map(doubled, range(2000), [stylesheet] * 2000)) == [f"{n * 2}e{n}" for n in range(2000)]
        nodes = list(pool.map(lambda n: flong.xpath_one("//n", source(n)), range(100)))
    assert [node.text for node in nodes] == [str(n) for n in range(100)]


@posix
def test_the_gil_is_released(tmp_path):
    """The stylesheet waits in a pipe, to which only Python code writes."""
    os.mkfifo(tmp_path / "pipe")
    reading = rule("{unparsed-text('pipe')}", base_uri=tmp_path)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(reading.transform, "<a/>")
        (tmp_path / "pipe").write_text("through")
        assert str(running.result()) == "through"


@posix
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_fork_pools_work_while_other_threads_transform():
    done = threading.Event()

    def keep_busy(start):
        while not done.is_set():
            start += 1
            assert doubled(start, rule("{xs:integer(//n) * 2}{name(*)}")) == f"{start * 2}e{start}"

    with ThreadPoolExecutor(2) as threads:
        busy = [threads.submit(keep_busy, start) for start in (10_000, 500_000)]
        try:
            for first in range(1_000_000, 1_000_400, 20):
                numbers = range(first, first + 20)
                with multiprocessing.get_context("fork").Pool(2) as pool:
                    assert pool.map_async(doubled, numbers).get(60) == [f"{n * 2}e{n}" for n in numbers]
        finally:
            done.set()
        for it in busy:
            it.result()


def test_a_stylesheet_goes_to_a_new_process_as_a_pickle():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert str(pool.apply(DOUBLING.transform, [source(4)])) == "8e4"
        with pytest.raises(flong.DynamicError) as raised:
            pool.apply(DOUBLING.transform, ["<a>\n<"])
    assert (raised.value.code, raised.value.line) == ("FODC0002", 2)


@posix
def test_ctrl_c_interrupts_an_endless_transformation():
    catching = "<xsl:try><xsl:call-template name='loop'/><xsl:catch/></xsl:try>"
    template = f"<xsl:template match='/'>{{py:go()}}{catching}</xsl:template>"
    program = f"""
import flong, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
sheet = flong.compile({text_of(template + ENDLESS)!r}, functions={{"urn:py": {{"go": lambda: print(flush=True)}}}})
try:
    sheet.transform("<a/>")
except KeyboardInterrupt:
    print("interrupted, and", flong.xpath_one("1 + 1"))
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, text=True) as child:
        try:
            child.stdout.readline()
            # By then it has long left the callback.
            with pytest.raises(subprocess.TimeoutExpired):
                child.wait(0.3)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "interrupted, and 2\n"
        finally:
            child.kill()


def growth_over_100_000_transforms():
    def megabytes():
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6

    body = "{py:same(a), $p}<xsl:message>m</xsl:message>{xs:integer(a)}"
    stylesheet = rule(body, "<xsl:param name='p'/>", functions={"urn:py": {"same": lambda node: node}})

    def work(count):
        failures = 0
        for number in range(count):
            try:
                stylesheet.transform(f"<a>{number if number % 10 else 'x'}</a>", params={"p": "p" * 100})
            except flong.DynamicError:
                failures += 1
        assert failures == count // 10

    work(5_000)
    before = megabytes()
    work(100_000)
    return megabytes() - before


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_stays_flat_over_100_000_transforms():
    # In a new process: on a heap that other tests have used, the resident size can jump once by 10 MB.
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(growth_over_100_000_transforms) < 3
