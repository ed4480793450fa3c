import pytest

import flong
from sheets import rule

XSD = """<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema'><xs:element name='r'><xs:complexType><xs:sequence>
  <xs:element name='n' type='xs:integer' maxOccurs='unbounded'/>
  </xs:sequence></xs:complexType></xs:element></xs:schema>"""


def test_every_violation_is_placed(tmp_path):
    schema, path = flong.Schema(XSD), tmp_path / "r.xml"
    path.write_text("<r>\n<n>one</n>\n<n>2</n>\n<n>three</n></r>")
    found = schema.validate(path)
    assert [(it.path, it.file, it.line) for it in found] == [("/r/n[1]", str(path), 2), ("/r/n[3]", str(path), 4)]
    assert "three" in found[1].message
    assert schema.validate("<r><n>1</n></r>") == schema.validate("<other/>", lax=True) == []
    with pytest.raises(flong.DynamicError, match="malformed"):
        schema.validate("<r>")
    with pytest.raises(flong.StaticError, match="nonsense"):
        flong.Schema(XSD.replace("xs:integer", "xs:nonsense"))


def test_a_validated_source_has_types_also_from_a_sef():
    typed = flong.load(rule("{data(r/n) instance of xs:integer}", schemas=[XSD]).to_bytes())
    assert [str(typed.transform("<r><n>1</n></r>", **it)) for it in ({"validate": "strict"}, {})] == ["true", "false"]
    with pytest.raises(flong.DynamicError, match="one"):
        typed.transform("<r><n>one</n></r>", validate="strict")
    with pytest.raises(ValueError, match="needs a schema"):
        rule("").transform("<r/>", validate="lax")
