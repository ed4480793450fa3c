import io
import os
import pickle
import re
import xml.etree.ElementTree as ElementTree
from decimal import Decimal

import pytest
from lxml import etree

import flong
from sheets import REPOSITORY, rule, sheet, text_of

DECLARED = "<?xml version='1.0' encoding='ISO-8859-1'?><a>é</a>"


def test_every_form_of_source_gives_the_same(tmp_path):
    path = tmp_path / "100% é#.xml"
    path.write_bytes(DECLARED.encode("latin-1"))
    copy = rule("{/a}")
    with path.open("rb") as binary, path.open(encoding="latin-1") as text:
        sources = [path, path.read_bytes(), DECLARED, "\ufeff" + DECLARED, binary, text, io.BytesIO(path.read_bytes())]
        sources += [etree.parse(io.BytesIO(path.read_bytes())), etree.fromstring("<r><a>é</a>tail</r>")[0]]
        sources += [ElementTree.parse(path), ElementTree.fromstring("<r><a>é</a>tail</r>")[0]]
        sources += ["<a>é</a>".encode("utf-16"), flong.xpath_one("/", path)]
        assert [str(copy.transform(source)) for source in sources] == ["é"] * len(sources)
    assert str(rule("{base-uri()}").transform(path)) == path.as_uri()
    assert str(rule("{?a?2}").transform({"a": [1, 2]})) == "2"


def test_every_form_of_stylesheet_gives_the_same(tmp_path):
    (tmp_path / "part.xsl").write_text(text_of("<xsl:template match='/'>é</xsl:template>"), "utf-8")
    main, text = tmp_path / "main.xsl", text_of("<xsl:include href='part.xsl'/>")
    main.write_text(text)
    with main.open("rb") as file:
        sheets = [flong.compile(it) for it in (main, str(main), file, etree.parse(main))]
    sheets += [flong.compile(it, base_uri=tmp_path) for it in (text, text.encode("utf-16"))]
    assert [str(it.transform("<a/>")) for it in sheets] == ["é"] * 6


def test_text_is_never_taken_for_a_path(tmp_path):
    (tmp_path / "a.xml").write_text("<a/>")
    with pytest.raises(flong.DynamicError, match="pass a pathlib.Path"):
        rule("").transform(str(tmp_path / "a.xml"))
    with pytest.raises(FileNotFoundError):
        rule("").transform(tmp_path / "missing.xml")
    with pytest.raises(FileNotFoundError):
        flong.compile("missing.xsl")
    with pytest.raises(TypeError, match="not int"):
        rule("").transform(5)


@pytest.mark.parametrize("name", ["a.sef", "a.sef.json"])
def test_a_saved_stylesheet_runs_without_its_files(tmp_path, name):
    (tmp_path / "codes").mkdir()
    (tmp_path / "codes/list.xml").write_text("<code>EUR</code>")
    rule("{doc('codes/list.xml')}", base_uri=tmp_path, embed=[tmp_path / "codes"]).save(tmp_path / name)
    (tmp_path / "codes/list.xml").unlink()
    assert (tmp_path / name).read_bytes().startswith(b"{") == name.endswith(".json")
    loaded = flong.load(tmp_path / name)
    for it in (
        loaded,
        flong.load(str(tmp_path / name)),
        flong.load(loaded.to_bytes()),
        pickle.loads(pickle.dumps(loaded)),
    ):
        assert str(it.transform("<a/>")) == "EUR"
    assert sorted(path.name for path in tmp_path.iterdir()) == [name, "codes"]


def test_a_damaged_sef_is_an_error():
    with pytest.raises(flong.DynamicError) as raised:
        flong.load(rule("a").to_bytes()[:40])
    assert raised.value.code == "FLNG0001"


def test_a_result_has_its_encoding_its_documents_and_its_messages():
    body = (
        "<a>é</a><xsl:message>one</xsl:message><xsl:result-document href='b.txt' method='text'>ü</xsl:result-document>"
    )
    latin = flong.compile(text_of(f"<xsl:template match='/'>{body}</xsl:template>", "encoding='ISO-8859-1'"))
    result = latin.transform("<a/>", serialization={"omit-xml-declaration": True})
    assert (bytes(result), str(result), result.messages) == (b"<a>\xe9</a>", "<a>é</a>", ["one"])
    assert {uri: str(it) for uri, it in result.documents.items()} == {"b.txt": "ü"}
    assert list(latin.transform("<a/>", output_uri="memo:/out/a.xml").documents) == ["memo:/out/b.txt"]
    assert str(latin.transform("<a/>", serialization={"encoding": "UTF-16", "method": "text"})) == "é"


def test_every_way_in():
    ways = sheet(
        """<xsl:param name='f:n' as='xs:integer' select='1'/><xsl:param name='s' static='yes' select='0'/>
        <xsl:template name='xsl:initial-template'>initial {$s}</xsl:template>
        <xsl:template name='named'><xsl:sequence select='$f:n, count(*)'/></xsl:template>
        <xsl:template match='a' mode='m'>in a mode</xsl:template>
        <xsl:function name='f:half' visibility='public'><xsl:param name='x'/>
          <xsl:sequence select='$x div 2'/></xsl:function>""",
        static_params={"s": 7},
    )
    assert str(ways.transform()) == "initial 7"
    assert str(ways.transform("<a/>", mode="m")) == "in a mode"
    assert ways.evaluate("<a/>", template="named", params={"{urn:f}n": 5}) == [5, 1]
    assert ways.call("{urn:f}half", 3) == Decimal("1.5")
    with pytest.raises(ValueError, match="is not a name"):
        ways.transform(params={"f:n": 1})
    with pytest.raises(TypeError, match="'parms'"):
        ways.transform(parms={})


def test_errors_have_code_file_and_line(tmp_path):
    path = tmp_path / "é a.xsl"
    path.write_text(text_of("<xsl:template match='/'>{$totl}\n<a>{nope()}</a></xsl:template>"))
    with pytest.raises(flong.StaticError) as raised:
        flong.compile(path)
    assert [(it.code, it.file, it.line) for it in raised.value.errors] == [
        ("XPST0008", str(path), 2),
        ("XPST0017", str(path), 3),
    ]

    path.write_text(
        text_of("<xsl:template match='/'><xsl:message>so far</xsl:message>\n<b>{xs:integer(.)}</b></xsl:template>")
    )
    with pytest.raises(flong.DynamicError) as raised:
        flong.compile(path).transform("<a>three</a>")
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.code, error.file, error.line, error.messages) == ("FORG0001", str(path), 3, ["so far"])
    assert "three" in error.message and str(error).startswith("error[FORG0001]")

    with pytest.raises(flong.DynamicError) as raised:
        rule("").transform("<a>\n<b></a>")
    assert (raised.value.code, raised.value.line) == ("FODC0002", 2)


def test_warnings_are_pythons():
    with pytest.warns(flong.StylesheetWarning, match="xpath-default-namespace") as caught:
        sheet("<xsl:template match='a'/>").transform("<a xmlns='urn:a'/>")
    assert caught[0].filename == __file__


def test_one_bad_source_of_many_fails_alone(tmp_path):
    outcomes = rule("{xs:integer(.) + 1}").transform_all(
        ["<a>1</a>", "<a", tmp_path / "none.xml", "<a>x</a>", b"<a>2</a>"]
    )
    kinds = [str(it) if isinstance(it, flong.Result) else getattr(it, "code", type(it)) for it in outcomes]
    assert kinds == ["2", "FODC0002", FileNotFoundError, "FORG0001", "3"]


def test_a_streamable_mode_reads_a_file_in_pieces():
    class Orders(io.BufferedIOBase):
        rest = b"<r>" + b"<n>1</n>" * 50_000 + b"</r>"

        def read(self, size=-1):
            assert 0 < size < 1 << 20
            piece, self.rest = self.rest[:size], self.rest[size:]
            return piece

    summing = sheet("<xsl:mode streamable='yes'/><xsl:template match='r'>{sum(n)}</xsl:template>")
    assert str(summing.transform(Orders())) == "50000"


def test_saving_respects_permissions_links_and_pipes(tmp_path):
    saved, target, link, pipe = rule("x"), tmp_path / "a.sef", tmp_path / "link", tmp_path / "pipe"
    target.touch(mode=0o600)
    link.symlink_to(target)
    saved.save(link)
    assert (link.is_symlink(), target.stat().st_mode & 0o777) == (True, 0o600)
    assert str(flong.load(target).transform("<a/>")) == "x"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        saved.save(pipe)
        assert (pipe.is_fifo(), reader.read()) == (True, target.read_bytes())
    with pytest.raises(FileNotFoundError, match=r"none/a\.sef"):
        saved.save(tmp_path / "none/a.sef")
    assert sorted(os.listdir(tmp_path)) == ["a.sef", "link", "pipe"]


def test_one_schema_needs_no_list_and_a_missing_catalog_is_an_error(tmp_path):
    xsd = "<schema xmlns='http://www.w3.org/2001/XMLSchema'><element name='a' type='int'/></schema>"
    assert str(rule("{data(*) instance of xs:int}", schemas=xsd).transform("<a>1</a>", validate="strict")) == "true"
    with pytest.raises(FileNotFoundError, match=r"none\.xml"):
        rule("", catalogs=[tmp_path / "none.xml"])


def test_the_examples_of_the_manual_run(monkeypatch, tmp_path):
    for name in ("report.xsl", "orders.xml"):
        (tmp_path / name).write_bytes((REPOSITORY / "examples/orders" / name).read_bytes())
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (REPOSITORY / "docs/python.md").read_text("utf-8"), re.DOTALL)
    names = {}
    for block in blocks:
        if "spark" not in block:
            exec(block, names)
    assert "296.75 CHF" in str(names["result"])
