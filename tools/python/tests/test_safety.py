"""Input from strangers: external entities, the sandbox and the limits."""

import faulthandler
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import flong
from sheets import ENDLESS, rule, sheet, text_of

XSD = "<schema xmlns='http://www.w3.org/2001/XMLSchema'><element name='a' type='int'/></schema>"

READINGS = {
    "text": lambda file, **options: rule("{.}", **options).transform(file.read_text()),
    "file": lambda file, **options: rule("{.}", **options).transform(file),
    "stream": lambda file, **options: sheet("<xsl:mode streamable='yes'/>", **options).transform(file),
    "sef": lambda file, **options: flong.load(rule("{.}").to_bytes(), **options).transform(file),
    "stylesheet": lambda file, **options: flong.compile(file, **options).transform("<a/>"),
    "xpath": lambda file, **options: flong.xpath("string()", file, **options),
    "doc": lambda file, **options: flong.xpath(f"string(doc('{file.as_uri()}'))", **options),
    "validation": lambda file, **options: flong.Schema(XSD, **options).validate(file),
}


@pytest.fixture(autouse=True)
def capped():
    """Two minutes and, on Linux, 3 GB more than the process has."""
    faulthandler.dump_traceback_later(120, exit=True, file=sys.__stderr__)
    if sys.platform == "linux":
        import resource

        before = resource.getrlimit(resource.RLIMIT_AS)
        most = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + (3 << 30)
        if before[0] == resource.RLIM_INFINITY:
            resource.setrlimit(resource.RLIMIT_AS, (most, before[1]))
    yield
    faulthandler.cancel_dump_traceback_later()
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, before)


@pytest.mark.filterwarnings("ignore::flong.StylesheetWarning")
@pytest.mark.parametrize("reading", READINGS)
@pytest.mark.parametrize(
    "declaration", ["[<!ENTITY e SYSTEM '{}/e.txt'>]", "SYSTEM '{}/e.dtd'", "[<!ENTITY % p SYSTEM '{}/e.dtd'> %p;]"]
)
def test_external_entities_are_read_only_on_request(tmp_path, declaration, reading):
    (tmp_path / "e.txt").write_text("confidential")
    (tmp_path / "e.dtd").write_text("<!ENTITY e 'confidential'>")
    file = tmp_path / "a.xml"
    file.write_text(
        f"<!DOCTYPE a {declaration.format(tmp_path.as_uri())}>"
        "<a xsl:version='3.0' xmlns:xsl='http://www.w3.org/1999/XSL/Transform'>&e;</a>"
    )
    with pytest.raises(flong.Error, match="was not read") as raised:
        READINGS[reading](file)
    assert "confidential" not in str(raised.value)
    assert "confidential" in str(READINGS[reading](file, external_entities=True))


def test_a_sandbox_holds_and_is_pickled(tmp_path):
    for name in ("in/a.txt", "b.txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(name)
    body = "{unparsed-text(.)}{available-environment-variables()}"
    (tmp_path / "a.xsl").write_text(text_of(f"<xsl:template match='/'>{body}</xsl:template>"))
    confined = flong.compile(tmp_path / "a.xsl", sandbox=[tmp_path / "in"])
    for it in (confined, pickle.loads(pickle.dumps(confined))):
        assert str(it.transform("<a>in/a.txt</a>")) == "in/a.txt"
        with pytest.raises(flong.DynamicError, match="b.txt"):
            it.transform("<a>in/../b.txt</a>")


def test_limits_and_timeouts():
    with pytest.raises(flong.DynamicError, match="timeout of 50 ms"):
        sheet(ENDLESS, timeout=0.05).transform(template="loop")
    with pytest.raises(flong.DynamicError, match="the limit element-depth"):
        rule("", limits={"element-depth": 1}).transform("<a><b/></a>")
    assert flong.xpath_one("1 + (1 + (1 + (1 + 1)))") == 5
    with pytest.raises(flong.StaticError, match="the limit expression-depth"):
        flong.xpath("1 + (1 + (1 + (1 + 1)))", limits={"expression-depth": 3})
    with pytest.raises(ValueError, match="there is no limit"):
        rule("", limits={"depth": 1})


ON_A_SMALL_STACK = """
import resource, threading, flong
from sheets import rule

def work():
    print(rule("<xsl:apply-templates select='*'/>{1[not(current()/*)]}").transform("<a>" * 10000 + "</a>" * 10000))
    deep = "fold-left(1 to 50000, 0, function($x, $n) { [$x] })"
    print(flong.xpath_one(f"array:size({deep})"))
    for expression in (deep, "let $f := function($f) { $f($f) + 1 } return $f($f)"):
        try:
            flong.xpath(expression)
        except (ValueError, flong.Error) as error:
            print(error)

resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
threading.stack_size(256 << 10)
threading.Thread(target=work).start()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps the memory")
def test_a_small_stack_is_enough():
    ran = subprocess.run(
        [sys.executable, "-c", ON_A_SMALL_STACK], cwd=Path(__file__).parent, capture_output=True, text=True, check=True
    )
    assert ran.stdout.startswith("1\n1\na value is nested more than 200 deep"), ran.stderr
    assert "the limit call-depth" in ran.stdout
