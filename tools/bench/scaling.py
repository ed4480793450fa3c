"""The section that checks that time grows no faster than the job, and that streaming needs no more memory for more.

Each case makes its files at any size and knows the right output, which is checked before anything is measured.
"""

import re
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import measure
from bench import Bench
from measure import Command, CommandError
from report import Table

FACTOR = 8
# Eight times the input may take this many times as long. Caches account for the slack; a square would be 64.
MOST_TIME = 24.0
MOST_MEMORY = 2.0
# Shorter times are mostly the start of the process.
LEAST_MILLISECONDS = 20.0
XSL = 'xmlns:xsl="http://www.w3.org/1999/XSL/Transform"'
TEXT = '<xsl:output method="text"/>'
XML = '<xsl:output omit-xml-declaration="yes"/>'


@dataclass(frozen=True)
class Job:
    """The arguments of `flong`, the files that they name, and its output or else how many errors it reports."""

    arguments: list[str]
    files: dict[str, str]
    expected: str | int


@dataclass(frozen=True)
class Case:
    name: str
    size: int
    job: Callable[[int], Job]
    # Whether its memory is held to a goal, rather than its time.
    streams: bool = False


def each(n: int, text: str) -> str:
    """The text n times, with the numbers from 0 in place of `#`."""
    return "".join(text.replace("#", str(i)) for i in range(n))


def joined(values: Iterable[object]) -> str:
    return "".join(f"{value} " for value in values)


def sheet(declarations: str) -> str:
    return f'<xsl:transform version="3.0" {XSL}>{declarations}</xsl:transform>'


def transform(declarations: str, source: str, expected: str | int, files: dict[str, str] | None = None) -> Job:
    all_files = {"sheet.xsl": sheet(declarations), "in.xml": source, **(files or {})}
    return Job(["run", "sheet.xsl", "in.xml", "--no-cache"], all_files, expected)


def at_root(body: str, source: str, expected: str | int, declarations: str = "") -> Job:
    return transform(f'{TEXT}{declarations}<xsl:template match="/*">{body}</xsl:template>', source, expected)


def value(select: str) -> str:
    return f'<xsl:value-of select="{select}"/>'


# The compiler.


def static_parameters(n: int) -> Job:
    chain = "".join(f'<xsl:param name="p{i + 1}" static="yes" select="$p{i} + 1"/>' for i in range(n))
    return at_root(value(f"$p{n}"), "<a/>", str(n), '<xsl:param name="p0" static="yes" select="0"/>' + chain)


def conditions(n: int) -> Job:
    pair = '<xsl:variable name="v#" static="yes" select="#"/><xsl:template name="t#" use-when="$v# lt 0"/>'
    return at_root("done", "<a/>", "done", each(n, pair))


def function_chain(n: int) -> Job:
    function = '<xsl:function name="Q{{f}}f{}"><xsl:param name="x"/>{}</xsl:function>'.format
    chain = "".join(function(i, f'<xsl:sequence select="Q{{f}}f{i + 1}($x) + 1"/>') for i in range(n))
    return at_root(value("if (b) then Q{f}f0(1) else 0"), "<a/>", "0", chain + function(n, "<xsl:message/>1"))


def template_chain(n: int) -> Job:
    chain = "".join(f'<xsl:template name="t{i}"><xsl:call-template name="t{i + 1}"/>x</xsl:template>' for i in range(n))
    last = f'<xsl:template name="t{n}"><xsl:message/></xsl:template>'
    return at_root('<xsl:if test="b"><xsl:call-template name="t0"/></xsl:if>done', "<a/>", "done", chain + last)


def mode_chain(n: int) -> Job:
    rule = '<xsl:template match="b" mode="m{}">{}</xsl:template>'.format
    chain = "".join(rule(i, f'<xsl:apply-templates mode="m{i + 1}"/>') for i in range(n))
    return at_root('<xsl:apply-templates mode="m0"/>done', "<a/>", "done", chain + rule(n, "<xsl:message/>"))


def attribute_set_chain(n: int) -> Job:
    chain = "".join(f'<xsl:attribute-set name="s{i}" use-attribute-sets="s{i + 1}"/>' for i in range(n))
    return at_root("done", "<a/>", "done", f'{chain}<xsl:attribute-set name="s{n}"/>')


def unknown(declaration: str) -> Callable[[int], Job]:
    return lambda n: transform(each(n, declaration), "<a/>", n)


def stx(declaration: str) -> Callable[[int], Job]:
    def job(n: int) -> Job:
        start = '<transform xmlns="http://stx.sourceforge.net/2002/ns" version="1.0" output-method="text">'
        text = start + '<template match="a">done</template>' + each(n, declaration) + "</transform>"
        return Job(["run", "sheet.stx", "in.xml", "--no-cache"], {"sheet.stx": text, "in.xml": "<a/>"}, "done")

    return job


def stylesheet_node(stylesheet: str) -> Callable[[int], Job]:
    def job(n: int) -> Job:
        inner = sheet('<xsl:template match="/">x</xsl:template>' + each(n, '<xsl:template match="b#">#</xsl:template>'))
        call = "transform(map {'stylesheet-node': $inner, 'source-node': $source})?output"
        body = f'<xsl:variable name="source" select="/"/>{stylesheet}' + value(f"count((1 to {n}) ! {call})")
        return transform(f'{TEXT}<xsl:template match="/">{body}</xsl:template>', "<a/>", str(n), {"inner.xsl": inner})

    return job


# Rules and patterns.


def rules(pattern: str, element: str, others: str = "") -> Callable[[int], Job]:
    """N rules, and ten elements for each."""

    def job(n: int) -> Job:
        declarations = each(n, f'<xsl:template match="{pattern}"># </xsl:template>{others}')
        return at_root("<xsl:apply-templates/>", f"<r>{each(n, element) * 10}</r>", each(n, "# ") * 10, declarations)

    return job


def rows(n: int) -> str:
    """Siblings with a number, one of ten classes, and a key that four of them share."""
    return "<r>" + "".join(f'<e n="{i}" class="c{i % 10}" key="k{i % (n // 4)}"/>' for i in range(n)) + "</r>"


def matching(pattern: str, matches: Callable[[int, int], bool], declarations: str = "") -> Callable[[int], Job]:
    rule = f'<xsl:template match="{pattern}">' + value("@n || ' '") + "</xsl:template>"
    return lambda n: at_root(
        "<xsl:apply-templates/>", rows(n), joined(i for i in range(n) if matches(i, n)), declarations + rule
    )


def below(pattern: str) -> Callable[[int], Job]:
    """Two nests, of which only the second is within an `s`."""

    def job(n: int) -> Job:
        nest = "<d>" * n + "</d>" * n
        rules = f'<xsl:mode on-no-match="deep-skip"/><xsl:template match="{pattern}">x</xsl:template>'
        return at_root('<xsl:apply-templates select="//d"/>', f"<r>{nest}<s><s>{nest}</s></s></r>", "x" * n, rules)

    return job


def grouping_by_variable(n: int) -> Job:
    heads = """<xsl:variable name="heads" select="e[@class = 'c0']"/>"""
    groups = '<xsl:for-each-group select="e" group-starting-with="$heads">g</xsl:for-each-group>'
    return at_root(heads + groups, rows(n), "g" * (n // 10))


def numbering(attributes: str, number: Callable[[int, int], int], variable: str = ".") -> Callable[[int], Job]:
    """The rows are numbered from the last to the first."""
    body = f'<xsl:variable name="v" select="{variable}"/><xsl:number format="1 " {attributes}/>'
    loop = f'<xsl:for-each select="reverse(e)">{body}</xsl:for-each>'
    return lambda n: at_root(loop, rows(n), joined(number(i, n) for i in reversed(range(n))))


def paths(select: str, child: str, path: Callable[[int], str]) -> Callable[[int], Job]:
    return lambda n: at_root(
        value(f"reverse({select}) ! path(), ''"),
        f"<r>{each(n, child)}</r>",
        joined(f"/Q{{}}r[1]/{path(i)}" for i in reversed(range(n))),
    )


# Attributes and namespaces.


def identity(source: Callable[[int], str], how: str) -> Callable[[int], Job]:
    return lambda n: transform(XML + how, source(n), source(n))


SHALLOW_COPY = '<xsl:mode on-no-match="shallow-copy"/>'
COPY_OF = '<xsl:template match="/*"><xsl:copy><xsl:copy-of select="@*, node()"/></xsl:copy></xsl:template>'


def many_attributes(n: int) -> str:
    return "<a" + each(n, ' a#="1"') + "/>"


def qualified_attributes(n: int) -> str:
    return "<a" + each(n, ' xmlns:p#="urn:#"') + each(n, ' p#:a="1"') + "/>"


def wide_scope(n: int) -> str:
    return "<a" + each(n, ' xmlns:p#="urn:#"') + ">" + '<b><c xmlns="urn:c">t</c></b>' * 20_000 + "</a>"


def redeclaring_nest(n: int) -> str:
    return "".join(f'<a xmlns:p="urn:{i % 2}">' for i in range(n)) + "t" + "</a>" * n


def deep_scope(n: int) -> Job:
    source = '<a xmlns:p="urn:p"><b xmlns:q="urn:q"/>' + "<c>" * n + "</c>" * n + "</a>"
    return at_root(value("sum(//c ! count(in-scope-prefixes(.)))"), source, str(2 * n))


def made_namespaces(n: int) -> Job:
    namespace = '<xsl:namespace name="p{. - 1}" select="\'urn:\' || . - 1"/>'
    rule = f'<xsl:template match="/"><a><xsl:for-each select="1 to {n}">{namespace}</xsl:for-each></a></xsl:template>'
    return transform(XML + rule, "<a/>", "<a" + each(n, ' xmlns:p#="urn:#"') + "/>")


def made_attributes(name: str, namespace: str, prefixes: Callable[[int], int]) -> Callable[[int], Job]:
    def job(n: int) -> Job:
        attribute = f'<xsl:attribute name="{name}" namespace="{namespace}"/>'
        element = f'<e><xsl:for-each select="1 to {n}">{attribute}</xsl:for-each></e>'
        counts = value("count($e/*/@*), count(in-scope-prefixes($e/*)) - 1")
        return at_root(f'<xsl:variable name="e">{element}</xsl:variable>{counts}', "<a/>", f"{n} {prefixes(n)}")

    return job


# Validation and inclusion.


def code_list(base: str, code: str, text: str, is_valid: bool = False) -> Callable[[int], Job]:
    def job(n: int) -> Job:
        codes = f'<restriction base="{base}">' + each(n, f'<enumeration value="{code}"/>') + "</restriction>"
        child = f'<element name="b" maxOccurs="unbounded"><simpleType>{codes}</simpleType></element>'
        root = f'<element name="a"><complexType><sequence>{child}</sequence></complexType></element>'
        files = {
            "codes.xsd": f'<schema xmlns="http://www.w3.org/2001/XMLSchema">{root}</schema>',
            "in.xml": f"<a>{each(n, f'<b>{text}</b>')}</a>",
        }
        return Job(["validate", "--schema", "codes.xsd", "in.xml"], files, 0 if is_valid else n)

    return job


def inclusions(pointer: Callable[[int], str]) -> Callable[[int], Job]:
    def job(n: int) -> Job:
        includes = "".join(f'<xi:include href="parts.xml" xpointer="{pointer(i)}"/>' for i in range(n))
        files = {
            "parts.xml": "<all>" + each(n, '<p xml:id="i#"><t># </t></p>') + "</all>",
            "in.xml": f'<a xmlns:xi="http://www.w3.org/2001/XInclude">{includes}</a>',
            "sheet.xsl": sheet(TEXT),
        }
        return Job(["run", "sheet.xsl", "in.xml", "--xinclude"], files, each(n, "# "))

    return job


# Streaming.

WORDS = "text " * 40
RECORD = f"<o><n>{WORDS}</n></o>"


def streamed(output: str, rule: str, expected: Callable[[int], str]) -> Callable[[int], Job]:
    mode = '<xsl:mode streamable="yes" on-no-match="shallow-copy"/>'
    return lambda n: transform(output + mode + rule, f"<r>{RECORD * n}</r>", expected(n))


def typed_rule(match: str, declared: str, body: str) -> Callable[[int], Job]:
    rule = f'<xsl:template match="{match}" as="{declared}">{body}</xsl:template>'
    return streamed(XML, rule, lambda n: f"<r>{RECORD * n}</r>")


def streamed_text(body: str, separator: str) -> Callable[[int], Job]:
    return streamed(TEXT, f'<xsl:template match="r">{body}</xsl:template>', lambda n: separator.join([WORDS] * n))


KEYS = """<xsl:key name="class" match="e" use="@class"/>"""
CHOSEN = """<xsl:variable name="chosen" select="//e[@n mod 2 = 0]"/>"""
APPLY = "<xsl:apply-templates/>"

CASES = [
    Case("static parameters", 800, static_parameters),
    Case("use-when among static variables", 800, conditions),
    Case("a chain of functions", 1800, function_chain),
    Case("a chain of named templates", 1800, template_chain),
    Case("a chain of modes", 1800, mode_chain),
    Case("a chain of attribute sets", 1800, attribute_set_chain),
    Case("unknown variables", 800, unknown('<xsl:variable name="value#" select="$other#"/>')),
    Case("unknown templates", 800, unknown('<xsl:template name="t#"><xsl:call-template name="u#"/></xsl:template>')),
    Case(
        "unknown functions",
        800,
        unknown('<xsl:function name="Q{f}f#"><xsl:sequence select="Q{f}g#()"/></xsl:function>'),
    ),
    Case("STX variables", 1800, stx('<variable name="v#"/><template match="b#"><assign name="v#"/></template>')),
    Case(
        "STX procedures", 1800, stx('<procedure name="p#"/><template match="b#"><call-procedure name="p#"/></template>')
    ),
    Case(
        "STX groups",
        1800,
        stx('<group name="g#"><template match="b"><process-children group="g#"/></template></group>'),
    ),
    Case(
        "transform() of a document", 200, stylesheet_node("""<xsl:variable name="inner" select="doc('inner.xsl')"/>""")
    ),
    Case(
        "transform() of a temporary tree",
        200,
        stylesheet_node("""<xsl:variable name="inner" select="copy-of(doc('inner.xsl'))"/>"""),
    ),
    Case("rules by name beside wildcards", 1200, rules("b#", "<b#/>", '<xsl:template match="*[@k#]"/>')),
    Case("rules by an attribute's name", 1200, rules("*[@k#]", '<e k#=""/>')),
    Case("rules by a child", 1200, rules("*[tag = 't#']", "<e><tag>t#</tag></e>")),
    Case("rules by a grandchild", 1200, rules("e[a/b/@n = #]", '<e><a><b n="#"/></a></e>')),
    Case("rules by a class", 1200, rules("*[contains(@class, ' topic/t# ')]", '<e class="- topic/t# "/>')),
    Case("rules by a substring", 1200, rules("e[starts-with(@href, 'urn:#:')]", '<e href="urn:#:x"/>')),
    Case("rules by a local name", 1200, rules("*:b#", "<b#/>")),
    Case("rules by the parent", 1200, rules("b#/title", "<b#><title/></b#>")),
    Case("rules by an ancestor", 1200, rules("*[@id = 'i#']//title", '<a id="i#"><b><title/></b></a>')),
    Case("every other sibling", 8000, matching("e[position() mod 2 = 0]", lambda i, _: i % 2 == 1)),
    Case("the last but one", 8000, matching("e[last() - 1]", lambda i, n: i == n - 2)),
    Case("a distant position", 8000, matching("e[@n mod 2 = 0][3000]", lambda i, _: i == 5998)),
    Case("two positions", 8000, matching("e[position() gt 5][last()]", lambda i, n: i == n - 1)),
    Case("a position among descendants", 8000, matching("r/descendant::e[2]", lambda i, _: i == 1)),
    Case("the first with each key", 8000, matching("e[@key = current()/@key][1]", lambda i, n: i < n // 4)),
    Case("a distant ancestor", 4000, below("s//d")),
    Case("two distant ancestors", 4000, below("s//*//d")),
    Case("a filtered path as a pattern", 8000, matching("(r/e)[last()]", lambda i, n: i == n - 1)),
    Case("a global variable as a pattern", 8000, matching("$chosen", lambda i, _: i % 2 == 0, CHOSEN)),
    Case("a filtered variable as a pattern", 8000, matching("$chosen[@n mod 3 = 0]", lambda i, _: i % 6 == 0, CHOSEN)),
    Case("a key as a pattern", 8000, matching("key('class', 'c3')", lambda i, _: i % 10 == 3, KEYS)),
    Case("a local variable as a pattern", 8000, grouping_by_variable),
    Case("numbering siblings backwards", 8000, numbering("", lambda i, _: i + 1)),
    Case("numbering at any level", 8000, numbering('level="any" count="r | e[@n]"', lambda i, _: i + 2)),
    Case(
        "numbering from a boundary",
        8000,
        numbering('level="any" from="e[@n = 5]"', lambda i, _: i + 1 if i < 5 else i - 4),
    ),
    Case("numbering in ten classes", 8000, numbering('count="e[@class = $v]"', lambda i, _: i // 10 + 1, "@class")),
    Case(
        "numbering under many keys",
        8000,
        numbering('level="any" count="e[@key = $v/@key]"', lambda i, n: i // (n // 4) + 1),
    ),
    Case("path() of siblings", 8000, paths("e", "<e/>", lambda i: f"Q{{}}e[{i + 1}]")),
    Case("path() of text", 8000, paths("text()", "t<e/>", lambda i: f"text()[{i + 1}]")),
    Case("path() among many names", 8000, paths("*/@a", '<e# a=""/>', lambda i: f"Q{{}}e{i}[1]/@a")),
    Case("attributes copied one by one", 20_000, identity(many_attributes, SHALLOW_COPY)),
    Case("attributes in many namespaces", 8000, identity(qualified_attributes, COPY_OF)),
    Case("attributes that need new prefixes", 8000, made_attributes("a", "urn:{.}", lambda n: n)),
    Case("attributes whose prefix is taken", 8000, made_attributes("p:a", "urn:{.}", lambda n: n)),
    Case("attributes that share a prefix", 8000, made_attributes("a{.}", "urn:a", lambda _: 1)),
    Case("namespace nodes made one by one", 8000, made_namespaces),
    Case("a wide scope, copied whole", 80, identity(wide_scope, COPY_OF)),
    Case("a wide scope, copied by rules", 80, identity(wide_scope, SHALLOW_COPY)),
    Case("a prefix redeclared at each level", 6000, identity(redeclaring_nest, COPY_OF)),
    Case("namespaces far below their declaration", 6000, deep_scope),
    Case("strings that are not in a code list", 1000, code_list("string", "C#", "x#")),
    Case("numbers that are not in a code list", 1000, code_list("decimal", "#", "#.5")),
    Case("numbers that are spelled otherwise", 1000, code_list("decimal", "#", "0#.0", is_valid=True)),
    Case("inclusions by ID", 1500, inclusions(lambda i: f"i{i}")),
    Case("inclusions below an ID", 1500, inclusions(lambda i: f"element(i{i}/1)")),
    Case("inclusions by position", 1500, inclusions(lambda i: f"element(/1/{i + 1})")),
    Case("a typed rule that makes an element", 40_000, typed_rule("r", "element()*", f"<r>{APPLY}</r>"), True),
    Case("a typed rule that applies others", 40_000, typed_rule("/", "element(r)", APPLY), True),
    Case("a typed rule that copies", 40_000, typed_rule("/", "node()+", '<xsl:copy-of select="*"/>'), True),
    Case("a typed document", 40_000, typed_rule("/", "node()*", f"<xsl:copy>{APPLY}</xsl:copy>"), True),
    Case("a column by xsl:value-of", 40_000, streamed_text('<xsl:value-of select="o/n" separator=","/>', ","), True),
    Case("a column by string-join()", 40_000, streamed_text(value("string-join(o/n, ',')"), ","), True),
    Case("the text of a large element", 40_000, streamed_text(value("."), ""), True),
    Case("the text of what rules write", 40_000, streamed_text(f"<xsl:value-of>{APPLY}</xsl:value-of>", ""), True),
]


def checked_command(flong: Path, job: Job, folder: Path) -> Command:
    """Writes a job's files, and gives a command that succeeds, once that has done the job right."""
    for name, text in job.files.items():
        (folder / name).write_text(text, "utf-8")
    command: Command = [flong, *job.arguments]
    if isinstance(job.expected, str):
        if measure.run(command, folder).stdout.removesuffix("\n") != job.expected:
            raise CommandError("the output is not as expected")
        return command
    command = ["sh", "-c", f'"$@" 2>&1; test $? = {min(job.expected, 1)}', "sh", *command]
    errors = len(re.findall(r"^(error|in\.xml:\d)", measure.run(command, folder).stdout, re.MULTILINE))
    if errors != job.expected:
        raise CommandError(f"there are {errors} errors, not {job.expected}")
    return command


def figure(flong: Path, case: Case, size: int, seconds: float) -> float:
    """The peak megabytes of a case that streams, or else the milliseconds of the fastest run."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        command = checked_command(flong, case.job(size), folder)
        if case.streams:
            return measure.peak_megabytes(command, folder)
        return min(run.milliseconds for run in measure.runs(command, seconds, folder))


def scaling(bench: Bench) -> list[Table]:
    flong = bench.flong.binaries / "flong"
    times = Table(f"Time at {FACTOR} times the size", ["case", "N", "ms", f"ms at {FACTOR}N", "growth"])
    times.notes.append(
        f"Each is of a whole process. In the growth, a time counts as at least {LEAST_MILLISECONDS:g} ms."
    )
    peaks = Table(f"Streaming {FACTOR} times the input", ["case", "N", "MB", f"MB at {FACTOR}N", "growth"])
    for case in CASES:
        try:
            small, large = (figure(flong, case, size, bench.effort.warm) for size in (case.size, FACTOR * case.size))
        except CommandError as error:
            bench.faults[case.name] = str(error)
            continue
        table, least = (peaks, 0.0) if case.streams else (times, LEAST_MILLISECONDS)
        table.rows.append([case.name, f"{case.size:,}", small, large, large / max(small, least)])
    times.hold_each(f"time at {FACTOR} times the size", times.column("growth"), "<=", MOST_TIME)
    peaks.hold_each(f"memory at {FACTOR} times the streamed input", peaks.column("growth"), "<=", MOST_MEMORY)
    return [times, peaks]
