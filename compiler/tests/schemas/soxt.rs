//! SOXT within XSLT: tests of types, methods and nested rules.

use flong_compiler::{Compiler, Source};

use crate::{check, compiler, transform};

const IMPORT: &str = "<xsl:import-schema namespace='urn:t' schema-location='shapes.xsd'/>";
const SHAPES: &str = "<t:all><s n='1'/><s n='2' xsi:type='t:Polygon'/><s n='3' xsi:type='t:Square'/><k>4</k></t:all>";

fn shapes() -> Compiler {
    let extension = |name: &str, base: &str| {
        format!(
            "<xs:complexType name='{name}'><xs:complexContent><xs:extension base='{base}'/></xs:complexContent>\
             </xs:complexType>"
        )
    };
    let own = format!(
        "<xs:element name='all'><xs:complexType><xs:choice maxOccurs='unbounded'>\
         <xs:element name='s' type='t:Shape' nillable='true'/><xs:element name='k' type='xs:int'/></xs:choice>\
         </xs:complexType></xs:element>\
         <xs:complexType name='Shape'><xs:attribute name='n' type='xs:int'/></xs:complexType>{}{}",
        extension("Polygon", "t:Shape"),
        extension("Square", "t:Polygon")
    );
    let later = format!("<xs:import namespace='urn:t' schemaLocation='shapes.xsd'/>{}", extension("Kite", "t:Polygon"));
    compiler(&[("shapes.xsd", "targetNamespace='urn:t'", &own), ("later.xsd", "targetNamespace='urn:u'", &later)])
}

fn root(body: &str) -> String {
    format!("<xsl:template match='/'>{body}</xsl:template>")
}

#[test]
fn a_type_test_takes_the_type_and_those_derived_from_it() {
    let value = |path: &str| transform(&shapes(), &format!("{IMPORT}{}", root(&format!("{{{path}}}"))), &[], SHAPES);
    check(
        &[
            ("*/^t:Shape/@n", "1 2 3"),
            ("//^t:Polygon/@n", "2 3"),
            ("//^t:Polygon[2]/@n", "3"),
            ("//k/preceding-sibling::^t:Polygon[1]/@n", "3"),
            ("//*[self::^t:Square]/@n", "3"),
            ("//^xs:decimal + 1", "5"),
            ("sum(//@^xs:integer)", "6"),
            ("count(//^xs:anyType)", "5"),
            ("^t:Circle", "XPST0008"),
            ("^*", "XPST0003"),
        ],
        value,
    );
    let rules =
        "<xsl:template match='^t:Polygon'>p</xsl:template><xsl:template match='t:all/^t:Square'>s</xsl:template>";
    assert_eq!(transform(&shapes(), &format!("{IMPORT}{rules}"), &[], SHAPES), "ps4");
    assert_eq!(transform(&shapes(), &root("{^xs:int}"), &[], SHAPES), "XPST0008");

    let plain = "<a xsl:version='3.0' xmlns:xsl='http://www.w3.org/1999/XSL/Transform' b='{^c}'/>";
    assert_eq!(shapes().compile_text(plain, None).err().unwrap().codes().collect::<Vec<_>>(), ["XPST0003"]);
}

#[test]
fn the_most_specific_method_runs() {
    let methods = "<soxt:method name='m' type='t:Polygon'><xsl:param name='p' select='0'/>polygon{@n}{$p}<xsl:next-match/>\
         </soxt:method><soxt:method name='m' type='t:Shape'>(shape{@n})</soxt:method>";
    let run = |body: &str| transform(&shapes(), &format!("{IMPORT}{methods}{}", root(body)), &[], SHAPES);
    check(
        &[
            ("<soxt:call-method name='m' select='//s'/>", "(shape1)polygon20(shape2)polygon30(shape3)"),
            ("<xsl:for-each select='//s[1]'><soxt:call-method name='m'/></xsl:for-each>", "(shape1)"),
            (
                "<soxt:call-method name='m' select='//s[@n != 2]'><xsl:sort select='-@n'/>\
                 <xsl:with-param name='p'>x</xsl:with-param></soxt:call-method>",
                "polygon3x(shape3)(shape1)",
            ),
            ("<soxt:template match='s[1]' method='m'/><xsl:apply-templates/>", "(shape1)4"),
            ("<soxt:call-method name='m' select='//k'/>", "FLNG0010"),
            ("<soxt:call-method name='m' select='1'/>", "FLNG0010"),
            ("<soxt:call-method name='n'/>", "FLNG0011"),
            ("<soxt:template match='s' method='m'>x</soxt:template>", "XTSE0010"),
            ("<soxt:method name='n' type='t:Shape'/>", "XTSE0010"),
            ("<soxt:text/>", "XTSE0010"),
        ],
        run,
    );
    let declare = |more: &str| transform(&shapes(), &format!("{IMPORT}{methods}{more}"), &[], SHAPES);
    check(
        &[
            ("<soxt:method name='m' type='t:Shape'/>", "FLNG0012"),
            ("<soxt:method name='m' type='t:Circle'/>", "XTSE1520"),
            ("<xsl:template match='k' mode='#all'>{.}!</xsl:template>", "4!"),
        ],
        declare,
    );

    let call = format!("{IMPORT}{methods}{}", root("<soxt:call-method name='m' select='//s'/>"));
    let (later, kite) = (Source::Uri("test:/later.xsd".into()), "<t:all><s n='7' xsi:type='u:Kite'/></t:all>");
    assert_eq!(transform(&shapes(), &call, &[later], kite), "polygon70(shape7)");
    assert_eq!(transform(&shapes(), &call, &[], "<t:all><s n='5' xsi:nil='true'/></t:all>"), "(shape5)");
}

#[test]
fn nested_rules_are_active_in_their_body_alone() {
    let others = "<xsl:template match='b' priority='9'>B</xsl:template>\
         <xsl:template match='c'>C<xsl:apply-templates select='b'/></xsl:template>\
         <xsl:template name='named'><xsl:apply-templates select='r/b'/></xsl:template>\
         <xsl:template name='on'><xsl:next-match/></xsl:template>\
         <xsl:template match='b' mode='m'>M</xsl:template>";
    let source = "<r><b n='1'/><c n='2'><b n='3'/></c></r>";
    let run = |body: &str| transform(&shapes(), &format!("{others}{}", root(body)), &[], source);
    let all = "<xsl:apply-templates/>";
    let cases = [
        // It beats any global rule, reaches through built-in and global ones, and may stand anywhere.
        (format!("<soxt:template match='b'>b{{@n}}</soxt:template>{all}"), "b1Cb3"),
        (format!("{all}<soxt:template match='b'>b</soxt:template>"), "bCb"),
        (format!("<i><soxt:template match='b'>b</soxt:template>{all}</i>{all}"), "<i>bCb</i>BCB"),
        ("<soxt:template match='b'>b</soxt:template><xsl:call-template name='named'/>".into(), "b"),
        // Innermost first, and by priority among neighbors.
        (format!("<soxt:template match='c/b'>1</soxt:template><soxt:template match='b'>2</soxt:template>{all}"), "2C1"),
        (
            format!(
                "<soxt:template match='b' priority='5'>o</soxt:template>\
                 <xsl:if test='r'><soxt:template match='*[@n = 1]'>i</soxt:template>{all}</xsl:if>{all}"
            ),
            "iCooCo",
        ),
        (
            format!(
                "<soxt:template match='b'>o<xsl:next-match/></soxt:template>\
                 <soxt:template match='c'><soxt:template match='b'>i<xsl:call-template name='on'/></soxt:template>\
                 <soxt:template match='c/b'>j<xsl:next-match/></soxt:template>{all}</soxt:template>{all}"
            ),
            "oBjioB",
        ),
        (
            format!("<soxt:template match='b'><xsl:for-each select='..'><xsl:next-match/></xsl:for-each></soxt:template>{all}"),
            "XTDE0560",
        ),
        // Variables, in bodies and in patterns, also two levels out.
        (
            "<xsl:variable name='root' select='.'/><xsl:for-each select='1, 3'><xsl:variable name='n' select='.'/>\
             <soxt:template match='b[@n = $n]'>{$n}/{last()}</soxt:template>\
             <xsl:apply-templates select='$root//b'/></xsl:for-each>"
                .into(),
            "1/2BB3/2",
        ),
        (
            format!(
                "<xsl:variable name='v' select='7'/><soxt:template match='c'><xsl:variable name='w' select='@n'/>\
                 <soxt:template match='b[some $f in function() {{$v}} satisfies $f() = 7]'>{{$v + $w}}</soxt:template>\
                 {all}</soxt:template>{all}"
            ),
            "B9",
        ),
        // A rule starts after the last variable that it uses.
        (
            format!(
                "<xsl:variable name='v'>{all}</xsl:variable><soxt:template match='b'>[{{$v}}]</soxt:template>\
                 <soxt:template match='c'>c</soxt:template>{all}"
            ),
            "[Bc]c",
        ),
        // Modes and parameters.
        (
            "<soxt:template match='b' mode='m'><xsl:param name='p'/><xsl:param name='t' tunnel='yes'/>{$p}{$t}</soxt:template>\
             <xsl:apply-templates select='r/b'/><xsl:apply-templates select='r/b' mode='m'>\
             <xsl:with-param name='p' select='1'/><xsl:with-param name='t' select='2' tunnel='yes'/></xsl:apply-templates>"
                .into(),
            "B12",
        ),
        ("<soxt:template match='b'>{$later}</soxt:template><xsl:variable name='later'/>".into(), "XPST0008"),
    ];
    check(&cases.iter().map(|(body, expected)| (&**body, *expected)).collect::<Vec<_>>(), run);
}

#[test]
fn each_activation_of_a_rule_has_its_own_variables() {
    let rule = "<xsl:template match='s'><xsl:variable name='id' select='@id'/>\
         <soxt:template match='p[@to = $id]'>{$id}</soxt:template><xsl:apply-templates/></xsl:template>\
         <xsl:template match='p'>-</xsl:template>";
    let source = "<s id='a'><s id='b'><p to='a'/><p to='b'/></s><p to='b'/><p to='a'/></s>";
    assert_eq!(transform(&shapes(), rule, &[], source), "ab-a");
}
