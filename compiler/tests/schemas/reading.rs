//! How schema documents combine, and what is wrong with those that are refused.

use crate::{check, read, violations};

#[test]
fn a_faulty_schema_is_refused_with_its_cause() {
    let cases = [
        ("<xs:element name='a' type='xs:strng'/>", "no schema defines the type xs:strng (did you mean string?)"),
        ("<xs:element name='a' tpye='xs:string'/>", "xs:element has no attribute tpye (did you mean type?)"),
        (
            "<xs:element name='a'/>\n<xs:element name='a'/>",
            "the element a is defined twice (the first is at test:/s:1)",
        ),
        ("<xs:element name='a' type='v:b'/>", "the prefix `v` is not declared"),
        ("<xs:element name='a' type='xs:int' default='x'/>", "\"x\" is not valid here: expected an xs:int"),
        ("<xs:sequence/>", "xs:sequence is not allowed in xs:schema"),
        ("<xs:simpleType name='a'><xs:restriction base='a'/></xs:simpleType>", "this type is made from itself"),
        ("<xs:group name='g'><xs:sequence><xs:group ref='g'/></xs:sequence></xs:group>", "the group g contains itself"),
        ("<xs:element name='a' substitutionGroup='a'/>", "this element is made from itself"),
        (
            "<xs:simpleType name='a'><xs:restriction base='xs:int'><xs:length value='1'/></xs:restriction></xs:simpleType>",
            "xs:length does not apply to xs:int",
        ),
        (
            "<xs:complexType name='a' final='#all'/>\
             <xs:complexType name='b'><xs:complexContent><xs:extension base='a'/></xs:complexContent></xs:complexType>",
            "a is final, and forbids this xs:extension",
        ),
        (
            "<xs:group name='g'><xs:choice><xs:any minOccurs='2' maxOccurs='1'/></xs:choice></xs:group>",
            "minOccurs is greater than maxOccurs",
        ),
        (
            "<xs:element name='a' type='xs:int'/><xs:element name='b' type='xs:date' substitutionGroup='a'/>",
            "its type can't stand for that of a",
        ),
        (
            "<xs:complexType name='a'><xs:assert test='$v'/></xs:complexType>",
            "in the test $v: no variable $v is in scope (XPST0008)",
        ),
        ("<xs:complexType name='a'><xs:openContent/></xs:complexType>", "xs:openContent is not supported"),
    ];
    check(&cases, |content| {
        let errors = read(&[("s", "", content)]).err().unwrap_or_default();
        let describe = |it: &flong_compiler::Diagnostic| {
            it.hint.as_ref().map_or(it.message.clone(), |hint| format!("{} ({hint})", it.message))
        };
        errors.errors().map(describe).collect::<Vec<_>>().join("\n")
    });
}

#[test]
fn documents_are_included_imported_and_redefined() {
    let main = "<xs:include schemaLocation='chameleon'/><xs:import namespace='urn:u' schemaLocation='other'/>
        <xs:import namespace='http://www.w3.org/XML/1998/namespace' schemaLocation='http://unreachable.example/xml.xsd'/>
        <xs:redefine schemaLocation='old'>
          <xs:simpleType name='size'><xs:restriction base='t:size'><xs:maxInclusive value='9'/></xs:restriction></xs:simpleType>
          <xs:group name='parts'><xs:sequence><xs:group ref='t:parts'/><xs:element ref='u:note'/></xs:sequence></xs:group>
        </xs:redefine>";
    let old = "<xs:simpleType name='size'><xs:restriction base='xs:int'><xs:minInclusive value='1'/></xs:restriction></xs:simpleType>
        <xs:group name='parts'><xs:sequence><xs:element name='n' type='t:size'/></xs:sequence></xs:group>";
    let chameleon = "<xs:include schemaLocation='chameleon'/>
        <xs:element name='a'><xs:complexType><xs:group ref='parts'/><xs:attribute ref='xml:lang'/></xs:complexType></xs:element>";
    let schemas = read(&[
        ("main", "targetNamespace='urn:t'", main),
        ("old", "targetNamespace='urn:t'", old),
        ("chameleon", "", chameleon),
        ("other", "targetNamespace='urn:u'", "<xs:element name='note' type='xs:string'/>"),
    ])
    .unwrap();
    let cases = [
        ("<t:a xml:lang='en'><n>9</n><u:note/></t:a>", ""),
        ("<t:a><n>10</n><u:note/></t:a>", "/t:a/n: the element n is \"10\": expected at most 9"),
        (
            "<t:a><n>0</n></t:a>",
            "/t:a: the element t:a ends too soon: expected u:note\n/t:a/n: the element n is \"0\": expected at least 1",
        ),
        ("<a/>", "/a: the element a, in no namespace, has no global declaration"),
    ];
    check(&cases, |document| violations(&schemas, document));
}

#[test]
fn a_document_must_have_the_namespace_that_it_is_read_for() {
    let import = "<xs:import namespace='urn:u' schemaLocation='other'/>";
    let errors = read(&[("main", "", import), ("other", "targetNamespace='urn:t'", "")]).err().unwrap();
    let first = errors.errors().next().unwrap();
    assert_eq!(first.message, "test:/other has the target namespace \"urn:t\", not \"urn:u\"");
    assert_eq!((&*first.uri, first.line), ("test:/main", 1));
}
