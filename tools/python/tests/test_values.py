import math
import pickle
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal

import pytest
from lxml import etree

import flong
from sheets import rule

PY = {"py": "urn:py"}


def call(expression, source=None, **functions):
    return flong.xpath_one(expression, source, namespaces=PY, functions={"urn:py": functions})


@pytest.mark.parametrize(
    ("value", "kind"),
    [
        ("é'\"<", "xs:string"),
        (True, "xs:boolean"),
        (-7, "xs:integer"),
        (10**30, "xs:integer"),
        (1.5, "xs:double"),
        (Decimal("19.99"), "xs:decimal"),
        (Decimal("1E+3"), "xs:decimal"),
        (date(2026, 3, 2), "xs:date"),
        (datetime(2026, 3, 2, 4, 5, 6, 7), "xs:dateTime"),
        (datetime(2026, 3, 2, tzinfo=timezone(timedelta(hours=-5))), "xs:dateTime"),
        (time(23, 59, tzinfo=UTC), "xs:time"),
        (-timedelta(days=2, seconds=61, microseconds=5), "xs:dayTimeDuration"),
        (b"\x00\xff", "xs:base64Binary"),
        ({"a": flong.Array([1, None, flong.Array([2])]), 3: {"b": (4, 5)}}, "map(*)"),
        (flong.Array([1, "a"]), "array(*)"),
        (None, "empty-sequence()"),
    ],
)
def test_a_value_comes_back_as_it_went(value, kind):
    back = flong.xpath_one(f"$v treat as {kind}", variables={"v": value})
    assert (back, type(back)) == (value, type(value))


def test_a_list_is_a_sequence_and_within_a_value_an_array():
    assert flong.xpath("count($v), $v[2]?2, $m?k?*", variables={"v": [1, [2, 3]], "m": {"k": [4, 5]}}) == [2, 3, 4, 5]


def test_what_python_has_no_type_for_is_text():
    expression = "xs:yearMonthDuration('P1Y'), xs:date('-0044-03-15'), QName('urn:a', 'p:b'), xs:date('2026-01-02Z')"
    assert flong.xpath(expression) == ["P1Y", "-0044-03-15", "{urn:a}b", date(2026, 1, 2)]


def test_values_that_cannot_pass_are_refused():
    circle = []
    circle.append(circle)
    with pytest.raises(ValueError, match="contains itself"):
        flong.xpath("$v", variables={"v": circle})
    with pytest.raises(flong.DynamicError, match="NaN"):
        flong.xpath("$v", variables={"v": Decimal("NaN")})
    with pytest.raises(flong.DynamicError, match="cannot be given to Python"):
        flong.xpath("abs#1")
    with pytest.raises(flong.DynamicError, match="gives 2 items"):
        flong.xpath_one("1, 2")


def test_nodes_outlive_their_call_as_copies():
    source = "<r xmlns='urn:r'><a k='1'>x<b>y</b></a></r>"
    element, attribute = pickle.loads(pickle.dumps(flong.xpath("//a, //@k", source, namespaces={None: "urn:r"})))
    assert (element.kind, element.name, element.text, element.attributes) == ("element", "{urn:r}a", "xy", {"k": "1"})
    assert (str(element), str(attribute)) == ('<a xmlns="urn:r" k="1">x<b>y</b></a>', "1")
    assert flong.xpath("string(*), $k + 1", element, variables={"k": attribute}) == ["y", 2]
    assert flong.xpath_one("name($e)", variables={"e": etree.fromstring("<e/>")}) == "e"


def test_a_function_gets_and_gives_the_nodes_themselves():
    kept = []

    def parent(node):
        kept.append(node)
        return flong.xpath_one("..", node)

    assert call("every $b in //b satisfies py:parent($b) is $b/..", f"<r>{'<a><b/></a>' * 50}</r>", parent=parent)
    assert [str(node) for node in kept] == ["<b/>"] * 50


def test_annotations_convert_arguments():
    def describe(net: Decimal, day: date, tags: list[str], count: int | None = None, *rest: float):
        return repr((net, day.year, tags, count, rest))

    source = "<a net=' 1.10 ' day='2026-01-02'><t>x</t></a>"
    assert call("a/py:describe(@net, @day, t)", source, describe=describe) == "(Decimal('1.10'), 2026, ['x'], None, ())"
    assert call("a/py:describe(1, @day, [1, 2], 2e0, 3)", source, describe=describe).endswith("['1', '2'], 2, (3.0,))")
    with pytest.raises(TypeError, match="net of describe.. takes one item, and was given 0"):
        call("a/py:describe((), @day, t)", source, describe=describe)


def test_the_methods_of_an_object_are_functions():
    class Counter:
        count = 0

        def next_number(self, step=1):
            self.count += step
            return self.count

    body = "{py:next-number()} {py:next_number(10)} {(2, 1) ! function-available('py:next-number', .)} {f:sqrt(4)}"
    counting = rule(body, functions={"urn:py": Counter(), "urn:f": math})
    assert str(counting.transform("<a/>")) == "1 11 false true 2"


def test_an_object_passes_through_and_shows_its_public_attributes():
    @dataclass
    class Customer:
        name: str
        _secret: str

    customer = Customer("Harbour Press", "hidden")
    back, *attributes = flong.xpath("$c, $c?name, $c?_secret, $c?*", variables={"c": customer})
    assert back is customer and attributes == ["Harbour Press"] * 2


class RefusalError(Exception):
    pass


def refuse(*_):
    raise RefusalError("no\nnever", 42)


def test_an_exception_comes_back_intact_unless_the_stylesheet_catches_it():
    with pytest.raises(RefusalError) as raised:
        rule("{py:refuse()}", functions={"urn:py": {"refuse": refuse}}).transform("<a/>")
    assert raised.value.args == ("no\nnever", 42) and raised.traceback[-1].name == "refuse"
    assert "(text):2" in raised.value.__notes__[0].replace("%28", "(").replace("%29", ")")

    body = "<xsl:try>{py:f()}<xsl:catch>caught{xs:integer(.)}</xsl:catch></xsl:try>"
    catching = rule(body, functions={"urn:py": {"f": refuse}})
    assert str(catching.transform("<a>1</a>")) == "caught1"
    with pytest.raises(flong.DynamicError, match="FORG0001"):
        catching.transform("<a>x</a>")
    with pytest.raises(SystemExit):
        rule(body, functions={"urn:py": {"f": lambda: exit(3)}}).transform("<a>1</a>")


def test_a_resolver_serves_modules_documents_and_text():
    from sheets import text_of

    files = {
        "memo:part": text_of("<xsl:variable name='v' select='1'/>"),
        "memo:doc": etree.fromstring("<a>é</a>"),
        "memo:old": "<?xml version='1.0' encoding='ISO-8859-1'?><a>ü</a>",
        "memo:text": b"plain",
    }
    body = "{$v, doc('memo:doc'), doc('memo:old'), unparsed-text('memo:text'), doc-available('memo:none')}"
    resolving = rule(body, "<xsl:include href='memo:part'/>", resolver=files.get)
    assert str(resolving.transform("<a/>")) == "1 é ü plain false"
    with pytest.raises(RefusalError):
        rule("{doc('memo:doc')}", resolver=refuse).transform("<a/>")
    with pytest.raises(RefusalError):
        rule("", "<xsl:include href='memo:part'/>", resolver=refuse)
