"""Generates the inputs of the idioms. The same kind and size always give the same bytes."""

import json
import random
from collections.abc import Callable, Iterator
from pathlib import Path

Markup = Iterator[str]

PLAIN = ["ba", "ko", "ri", "mu", "te", "sa", "lo", "ni", "de", "gra", "sto", "pen", "vil", "an", "or", "es"]
ACCENTED = [*PLAIN, "é", "ür", "ña", "ço"]


def vocabulary(syllables: list[str], size: int) -> list[str]:
    rng = random.Random(1)
    return ["".join(rng.choices(syllables, k=rng.randint(2, 4))) for _ in range(size)]


def parameter(n: int, folder: Path) -> Markup:
    """No data: the stylesheet works from its parameter `n`."""
    yield "<none/>"


def records(n: int, folder: Path) -> Markup:
    """N siblings. `ref` is another's id, `key` has N/4 values, `cat` has ten, and every tenth is a heading."""
    rng, words = random.Random(2), vocabulary(ACCENTED, 5000)
    yield "<data>\n"
    for i in range(1, n + 1):
        kind = "head" if i % 10 == 1 else "item"
        date = f"{rng.randint(1990, 2029)}-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"
        yield (
            f'<rec id="r{i}" n="{i}" type="{kind}" ref="r{rng.randint(1, n)}" key="k{rng.randint(0, n // 4)}"'
            f' cat="c{rng.randrange(10)}" date="{date}" price="{rng.randrange(1000)}.{rng.randrange(100):02}">'
            f"<name>{rng.choice(words).title()} {rng.choice(words)}</name><qty>{rng.randint(1, 99)}</qty></rec>\n"
        )
    yield "</data>"


def book(n: int, folder: Path) -> Markup:
    """N paragraphs, 20 to a section and 200 to a chapter, with references, notes, figures and page breaks."""
    rng, words = random.Random(3), vocabulary(ACCENTED, 5000)

    def phrase(length: int) -> str:
        return " ".join(rng.choices(words, k=length))

    def paragraph(i: int) -> str:
        page = f'<pb n="{i // 8 + 1}"/>' if i % 8 == 0 else ""
        note = f"<footnote>{phrase(3)}</footnote>" if i % 3 == 0 else ""
        figure = f'<figure role="{rng.choice(["formal", "inline"])}"/>' if i % 5 == 0 else ""
        return (
            f'<para id="p{i}" class="- topic/p s{i % 7} ">{page}{phrase(6)} <em>{phrase(1)}</em> '
            f'<xref linkend="p{rng.randrange(n)}"/>{phrase(4)}{note}</para>{figure}\n'
        )

    yield '<book xml:lang="en">'
    for chapter in range(0, n, 200):
        yield f'<chapter id="c{chapter}"><title>{phrase(2)}</title>\n'
        for section in range(chapter, min(chapter + 200, n), 20):
            yield f'<section id="s{section}"><title>{phrase(3)}</title>\n'
            yield from map(paragraph, range(section, min(section + 20, n)))
            yield "</section>"
        yield "</chapter>"
    yield "</book>"


def prose(n: int, syllables: list[str]) -> Markup:
    rng, words = random.Random(4), vocabulary(syllables, 20000)
    yield "<text>"
    for _ in range(n // 10):
        first, second = " ".join(rng.choices(words, k=5)), " ".join(rng.choices(words, k=4))
        yield f"{first.capitalize()}, {rng.randrange(10000)} {second}.\n"
    yield "</text>"


def text(n: int, folder: Path) -> Markup:
    """One text node of N words, ten to a line, some of them accented."""
    return prose(n, ACCENTED)


def csv(n: int, folder: Path) -> Markup:
    """N lines in data.csv, each with a quoted field."""
    rng, words = random.Random(5), vocabulary(ACCENTED, 5000)
    with (folder / "data.csv").open("w", encoding="utf-8") as file:
        for i in range(n):
            file.write(f'{i},{rng.choice(words)},"{rng.choice(words)}, {rng.choice(words)}",{rng.randrange(1000)},x\n')
    yield '<file href="data.csv"/>'


def json_objects(n: int, folder: Path) -> Markup:
    """An array of N objects in data.json, of about 130 bytes each."""
    rng, words = random.Random(6), vocabulary(ACCENTED, 5000)
    with (folder / "data.json").open("w", encoding="utf-8") as file:
        for i in range(n):
            place = {"city": rng.choice(words), "zip": rng.randrange(99999)}
            entry = {"id": i, "name": rng.choice(words), "ok": i % 3 == 0, "tags": rng.choices(words, k=3), "at": place}
            file.write(("," if i else "[") + json.dumps(entry, ensure_ascii=False) + "\n")
        file.write("]")
    yield '<file href="data.json"/>'


def files(n: int, folder: Path) -> Markup:
    """A list of N documents of 15 KB each, which are in parts/."""
    (folder / "parts").mkdir(exist_ok=True)
    body = "".join(book(80, folder))
    yield "<files>"
    for i in range(n):
        (folder / f"parts/{i:06}.xml").write_text(f'<part n="{i}">{body}</part>', encoding="utf-8")
        yield f'<file href="parts/{i:06}.xml"/>'
    yield "</files>"


def deep(n: int, folder: Path) -> Markup:
    """Twenty chains of divisions, each nested N deep."""
    yield '<doc xml:lang="en">'
    for _ in range(20):
        yield "".join(f'<div n="{i}"><p>text {i}</p>' for i in range(n)) + "</div>" * n
    yield "</doc>"


def namespaces(n: int, folder: Path) -> Markup:
    """N paragraphs under 40 namespaces, as in an office document. Every fifth declares one more."""
    yield "<n0:doc" + "".join(f' xmlns:n{i}="urn:example:ns:{i}"' for i in range(40)) + ">\n"
    for i in range(n):
        own = f' xmlns:x="urn:example:own:{i % 50}"' if i % 5 == 0 else ""
        yield f'<n1:p{own} n2:id="{i}"><n{i % 40}:r><n3:t>text {i}</n3:t></n{i % 40}:r></n1:p>\n'
    yield "</n0:doc>"


def rules(n: int, folder: Path) -> Markup:
    """N template rules in each of three modes in rules.xsl, and 10N elements for them to match."""
    with (folder / "rules.xsl").open("w", encoding="utf-8") as file:
        file.write('<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">\n')
        for i in range(n):
            patterns = {
                "class": f"*[contains(@class, ' topic/t{i} ')]",
                "code": f"field[@code = 'f{i}']",
                "child": f"*[tag = 't{i}']",
            }
            for mode, pattern in patterns.items():
                file.write(f'<xsl:template mode="{mode}" match="{pattern}">{i} </xsl:template>\n')
        file.write("</xsl:stylesheet>")
    rng = random.Random(7)
    yield "<data>"
    for i in (rng.randrange(n) for _ in range(10 * n)):
        yield f'<field class="- topic/t{i} " code="f{i}"><tag>t{i}</tag></field>'
    yield "</data>"


KINDS: dict[str, Callable[[int, Path], Markup]] = {
    "parameter": parameter,
    "records": records,
    "book": book,
    "text": text,
    "csv": csv,
    "json": json_objects,
    "files": files,
    "deep": deep,
    "namespaces": namespaces,
    "rules": rules,
}


def generate(kind: str, n: int, folder: Path) -> Path:
    """The source document, which is written unless it is there already."""
    source = folder / "input.xml"
    if not source.exists():
        folder.mkdir(parents=True, exist_ok=True)
        partial = folder / "input.partial"
        with partial.open("w", encoding="utf-8") as file:
            file.writelines(KINDS[kind](n, folder))
        partial.rename(source)
    return source
