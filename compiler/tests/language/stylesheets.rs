//! Modules, preprocessing, compatibility and the declarations that merge.

use flong_runtime::{Atomic, Item, QName};
use flong_sef::{Encoding, Feature};

use crate::support::{NAMESPACES, check, compile, compiler, module, outcome, rule, transform};

#[test]
fn sequence_constructors() {
    let cases = [
        ("<a b='{{{1 to 3}}}{\"}\"}{}'/>", r#"<a b="{1 2 3}}"/>"#),
        ("<a xsl:version='1.0' b='{1 to 3}'><xsl:value-of select='4 to 6'/></a>", r#"<a b="1">4</a>"#),
        (
            "<a xml:space='preserve'> <b xml:space='default'> </b></a>",
            r#"<a xml:space="preserve"> <b xml:space="default"/></a>"#,
        ),
        ("<a xmlns:p='urn:p' xmlns:q='urn:q' xsl:exclude-result-prefixes='q'/>", r#"<a xmlns:p="urn:p"/>"#),
        ("<xsl:variable name='v' select='1'/>{$v}<xsl:variable name='v' select='$v + 1'/>{$v}", "12"),
        ("<xsl:for-each select='*'>{(1, 2)[current()/self::a]}</xsl:for-each>", "1 2"),
        ("<a xsl:use-when='false()'><xsl:none/></a><xsl:text use-when='1'>b</xsl:text>", "b"),
        ("<xsl:future version='9.0'><a/><xsl:fallback>old</xsl:fallback></xsl:future>", "old"),
        ("<f:run xsl:extension-element-prefixes='f'/>", "XTDE1450"),
        ("<xsl:if test='false()' version='1.0'><a b='{f:none()}'/></xsl:if>fine", "fine"),
        ("<a xsl:version='1.0'>{'1' + 1}</a>", "XPTY0004"),
        ("<xsl:value-of select='f:none()' version='1.0'/>", "XTDE1425"),
        ("<xsl:variable name='v' select='()'/><xsl:sequence select='$v'/><xsl:on-empty>none</xsl:on-empty>", "none"),
        ("<xsl:value-of version='1.0' select='floor(none), (1, 5) to (2, 9)' separator=' '/>", "NaN 1 2"),
        ("<xsl:perform-sort version='1.0' select='10, 9'><xsl:sort/></xsl:perform-sort>", "9 10"),
        ("<a xsl:use-when='function-available(\"key\")'/>{function-available('key')}", "true"),
        (
            "<xsl:try><a b='1'><xsl:text disable-output-escaping='yes'>&amp;c;</xsl:text></a><xsl:catch/></xsl:try>",
            r#"<a b="1">&c;</a>"#,
        ),
        ("<xsl:document><xsl:text disable-output-escaping='yes'>&amp;</xsl:text></xsl:document>", "&amp;"),
        ("<xsl:sequence select='document(\"test:/a#1/2\")'/>", "XTDE1160"),
        ("<xsl:result-document href='test:/a'/>{document('test:/a')}", "XTDE1500"),
        ("<xsl:evaluate xpath=\"'$p + 1'\"><xsl:with-param name='p' select='2'/></xsl:evaluate>", "3"),
    ];
    check(&cases, |body| transform(&rule(body), "<a/>"));
}

#[test]
fn imports_have_lower_precedence_and_apply_imports_sees_only_its_own() {
    let compiler = compiler(&[
        ("one.xsl", "<xsl:variable name='v' select='1'/><xsl:template match='a' priority='9'>one</xsl:template>"),
        ("two.xsl", "<xsl:template match='a'>two{$v}<xsl:apply-imports/>,<xsl:next-match/></xsl:template>"),
        ("part.xsl", "<xsl:import href='two.xsl'/><xsl:variable name='v' select='3'/>"),
    ]);
    let main = "<xsl:import href='one.xsl'/><xsl:include href='part.xsl'/>";
    assert_eq!(outcome(compile(&compiler, main), "<a>text</a>"), "two3text,one");
}

#[test]
fn static_parameters_steer_shadow_attributes() {
    let declarations = "<xsl:param name='n' static='yes' as='xs:integer' select='1'/>
        <xsl:template match='/'><xsl:value-of _select='{$n} + $n'/></xsl:template>";
    let given = compiler(&[]).static_param(QName::local_only("n"), Item::Atomic(Atomic::Untyped("4".into())));
    assert_eq!([transform(declarations, "<a/>"), outcome(compile(&given, declarations), "<a/>")], ["2", "8"]);
}

#[test]
fn an_importing_static_variable_may_not_contradict_an_earlier_one() {
    let compiler = compiler(&[("low.xsl", "<xsl:variable name='v' static='yes' select='1'/>")]);
    let (import, variable) = ("<xsl:import href='low.xsl'/>", "<xsl:variable name='v' static='yes' select='2'/>");
    let cases = [(&*format!("{variable}{import}"), "2"), (&format!("{import}{variable}"), "XTSE3450")];
    check(&cases, |start| outcome(compile(&compiler, &(start.to_owned() + &rule("{$v}"))), "<a/>"));
}

#[test]
fn aliases_outputs_and_character_maps() {
    let declarations = "<xsl:namespace-alias stylesheet-prefix='f' result-prefix='xs'/>
        <xsl:output cdata-section-elements='b'/><xsl:output cdata-section-elements='c' use-character-maps='outer'/>
        <xsl:character-map name='inner'><xsl:output-character character='1' string='i'/></xsl:character-map>
        <xsl:character-map name='outer' use-character-maps='inner'/>
        <xsl:template match='/'><f:a>1<b>2</b><c>3</c></f:a></xsl:template>";
    let expected =
        r#"<xs:a xmlns:xs="http://www.w3.org/2001/XMLSchema">i<b><![CDATA[2]]></b><c><![CDATA[3]]></c></xs:a>"#;
    assert_eq!(transform(declarations, "<a/>"), expected);
}

#[test]
fn a_stylesheet_may_be_embedded_in_a_document() {
    let document = format!(
        "<?xml-stylesheet type='text/css' href='a.css'?><?xml-stylesheet type='text/xsl' href='#s'?><doc  {NAMESPACES}><xsl:stylesheet id='s' version='3.0'>{}</xsl:stylesheet></doc>",
        rule("inner")
    );
    let compiler =
        flong_compiler::Compiler::new(std::rc::Rc::new(crate::support::Files(vec![("doc.xml".into(), document)])));
    check(&[("test:/doc.xml#s", "inner"), ("test:/doc.xml#t", "XTSE0165")], |uri| {
        outcome(compiler.compile_uri(uri), "<a/>")
    });
    assert_eq!(outcome(compiler.compile_associated("test:/doc.xml"), "<a/>"), "inner");
}

#[test]
fn a_module_that_reads_itself_is_embedded() {
    let declarations = "<f:data>é</f:data>".to_owned() + &rule("{document('')/*/f:data}");
    let text = format!("<?xml version='1.0' encoding='ISO-8859-1'?>{}", module(&declarations));
    assert_eq!(outcome(compiler(&[]).compile_text(&text, Some("test:/main.xsl")), "<a/>"), "é");
    assert!(compile(&compiler(&[]), &rule("{document('other.xml')}")).unwrap().stylesheet.embedded.is_empty());
}

#[test]
fn the_header_says_whether_a_compiler_is_needed() {
    let features = |body| compile(&compiler(&[]), &rule(body)).unwrap().stylesheet.features;
    assert_eq!([features("<xsl:evaluate xpath='.'/>"), features("<a/>")], [vec![Feature::Compiler], vec![]]);
}

#[test]
fn the_same_source_gives_the_same_bytes() {
    let part = |n| {
        format!(
            "<xsl:function name='f:f{n}'/><xsl:template name='t{n}' match='e{n}' mode='m{n}'/><xsl:param name='p{n}'/>"
        )
    };
    let declarations: String = (0..40).map(part).collect();
    let bytes = || compile(&compiler(&[]), &declarations).unwrap().stylesheet.to_bytes(Encoding::Json, None).unwrap();
    assert_eq!(bytes(), bytes());
}

#[test]
fn size_is_no_obstacle_and_excessive_depth_is_an_error() {
    let branches: String = (0..2000).map(|n| format!("<xsl:when test='. = {n}'>{n}</xsl:when>")).collect();
    assert_eq!(transform(&rule(&format!("<xsl:choose>{branches}</xsl:choose>")), "<a>1999</a>"), "1999");
    assert_eq!(transform(&rule(&("<a>".repeat(5000) + &"</a>".repeat(5000))), "<a/>"), "XTSE0165");
}

#[test]
fn the_header_says_when_a_small_runtime_is_not_enough() {
    let features = |body| compile(&compiler(&[]), &rule(body)).unwrap().stylesheet.features;
    for body in [
        "<xsl:apply-templates/><xsl:on-empty>none</xsl:on-empty>",
        "<xsl:sequence select='function($n) { snapshot($n) }'/>",
        "<xsl:sequence select='idref#2'/>",
        "<xsl:number count='*[outermost(*)]'/>",
        "<xsl:sequence select='function-available(.)'/>",
    ] {
        assert_eq!(features(body), [Feature::Uncommon], "{body}");
    }
    assert_eq!(features("<xsl:sequence select='id(.), path(), function-available(\"snapshot\")'/>"), []);
}
