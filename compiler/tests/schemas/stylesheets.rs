//! Schema-aware stylesheets, run from a SEF.

use flong_compiler::Source;
use flong_sef::Feature;

use crate::{check, compiler, stylesheet, transform};

const SCHEMA: &str = "
    <xs:simpleType name='size'><xs:restriction base='xs:int'><xs:maxInclusive value='9'/></xs:restriction></xs:simpleType>
    <xs:simpleType name='sizes'><xs:list itemType='t:size'/></xs:simpleType>
    <xs:simpleType name='when'><xs:union memberTypes='xs:date xs:gYear'/></xs:simpleType>
    <xs:element name='n' type='t:size' nillable='true'/>
    <xs:element name='m' substitutionGroup='t:n' default='7'/>
    <xs:element name='r'><xs:complexType>
      <xs:sequence><xs:element ref='t:n' maxOccurs='unbounded'/></xs:sequence>
      <xs:attribute name='all' type='t:sizes'/><xs:attribute name='on' type='t:when' default='2020'/>
      <xs:attribute name='id' type='xs:ID'/><xs:attribute name='q' type='xs:QName'/>
    </xs:complexType></xs:element>";
const IMPORT: &str = "<xsl:import-schema namespace='urn:t' schema-location='s'/>";
const SOURCE: &str = "<t:r all='1 02' id='x' q='u:a'> <t:n>03</t:n> <t:m/> <t:n xsi:nil='true'/> </t:r>";

fn run(declarations: &str) -> String {
    transform(&compiler(&[("s", "targetNamespace='urn:t'", SCHEMA)]), declarations, &[], SOURCE)
}

fn body(body: &str) -> String {
    run(&format!("{IMPORT}<xsl:template match='/t:r'>{body}</xsl:template>"))
}

#[test]
fn nodes_have_typed_values() {
    let cases = [
        ("t:n[1], string(t:n[1]), concat(t:n[1], ''), t:n[1] + 1, t:n[1] eq 3", "3 03 3 4 true"),
        ("count(data(@all)), sum(@all), @all = 2, count(data(*))", "2 3 true 2"),
        ("t:m, @on, data(@on) instance of xs:gYear, count(text())", "7 2020 true 0"),
        ("* ! nilled(), count(element(*, t:size)), count(element(*, xs:int?))", "false false true 2 3"),
        ("count(schema-element(t:n)), count(schema-element(t:m))", "3 1"),
        ("data(t:m) instance of t:size, (t:m + 0) instance of t:size, 7 instance of t:size", "true false false"),
        ("t:size('5') + 1, 10 castable as t:size, t:sizes('1 2'), t:size#1(2.5)", "6 false 1 2 2"),
        ("xs:date('2020-01-01') instance of t:when, year-from-date(t:when('2021-01-01'))", "true 2021"),
        (
            "deep-equal(t:n[1], t:n[1]/copy-of()), type-available('t:size'), function-available('t:size')",
            "true true true",
        ),
        ("namespace-uri-from-QName(@q), name(id('x'))", "urn:u t:r"),
        ("t:n = '03'", "XPTY0004"),
        ("data(.)", "FOTY0012"),
        ("t:size(10)", "FORG0001"),
        ("1 instance of t:sizes", "XPST0051"),
        ("schema-element(t:x)", "XPST0008"),
    ];
    check(&cases, |expression| body(&format!("{{{expression}}}")));
}

#[test]
fn instructions_validate_strip_and_preserve() {
    let is_typed = |content: &str| {
        body(&format!(
            "<xsl:variable name='v'>{content}</xsl:variable>{{$v//(*|@all) ! (data(.[not(*)])[1] instance of t:size)}}"
        ))
    };
    let cases = [
        ("<xsl:sequence select='t:m'/>", "true"),
        ("<xsl:copy-of select='t:m'/>", "false"),
        ("<xsl:copy-of select='t:m' validation='preserve'/>", "true"),
        ("<a><xsl:sequence select='t:m'/></a>", "false false"),
        ("<a xsl:validation='preserve'><xsl:sequence select='@all, t:m'/></a>", "false true true"),
        (
            "<a xsl:validation='preserve'><xsl:sequence select='@all'/><xsl:attribute name='all'>x</xsl:attribute></a>",
            "false false",
        ),
        ("<a xsl:validation='preserve'><b><xsl:sequence select='t:m'/></b></a>", "false false false"),
        ("<t:n xsl:validation='strict'>1</t:n><a xsl:type='t:size'>1</a>", "true true"),
        ("<a xsl:validation='lax'><t:n>1</t:n></a>", "false true"),
        ("<t:n xsl:validation='strict'>10</t:n>", "XTTE1510"),
        ("<a xsl:validation='strict'/>", "XTTE1512"),
        ("<a xsl:type='t:size'/>", "XTTE1540"),
        ("<xsl:document validation='lax'><a/><a/></xsl:document>", "XTTE1550"),
        ("<a><xsl:copy-of select='@q' validation='preserve'/></a>", "XTTE0950"),
    ];
    check(&cases, is_typed);
}

#[test]
fn an_untyped_argument_is_converted_to_a_defined_type() {
    let call = |argument: &str| {
        run(&format!(
            "{IMPORT}<xsl:function name='u:f'><xsl:param name='n' as='t:size'/>{{$n instance of t:size}}</xsl:function>\
             <xsl:template match='/'>{{u:f({argument})}}</xsl:template>"
        ))
    };
    check(
        &[
            ("xs:untypedAtomic('4')", "true"),
            ("//t:m", "true"),
            ("xs:untypedAtomic('40')", "FORG0001"),
            ("4", "XPTY0004"),
        ],
        call,
    );
}

#[test]
fn a_stylesheet_that_is_not_schema_aware_sees_defaults_but_no_types() {
    let (compiler, added) = (compiler(&[("s", "targetNamespace='urn:t'", SCHEMA)]), [Source::Uri("test:/s".into())]);
    let rule = "<xsl:template match='/t:r'>{t:n[1], t:m}</xsl:template>";
    assert_eq!(transform(&compiler, rule, &added, SOURCE), "03 7");
    assert_eq!(transform(&compiler.clone().schema_aware(true), rule, &added, SOURCE), "3 7");
    let features =
        |declarations| compiler.compile_text(&stylesheet(declarations), Some("test:/")).unwrap().stylesheet.features;
    assert_eq!((features(rule), features(IMPORT)), (vec![], vec![Feature::Schema]));
}

#[test]
fn assertions_travel_in_the_sef() {
    let schema = "<xs:element name='a'><xs:complexType><xs:attribute name='n' type='xs:int'/><xs:assert test='@n gt 9'/></xs:complexType></xs:element>";
    let declarations = "<xsl:import-schema schema-location='s'/><xsl:template match='a'>{@n}</xsl:template>";
    check(&[("<a n='010'/>", "10"), ("<a n='9'/>", "XTTE1515")], |source| {
        transform(&compiler(&[("s", "", schema)]), declarations, &[], source)
    });
}
