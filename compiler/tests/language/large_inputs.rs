//! Results that must stay right where there is much of one thing: attributes, namespaces, declarations or calls.

use std::cell::Cell;
use std::rc::Rc;

use flong_compiler::Compiler;
use flong_runtime::{Host, Program, Resource, Transformation};

use crate::support::every_way::every_way;
use crate::support::{check, compile, compiler, module, rule, transform};

/// The text for each number from 1 to `count`, with the number in place of `#`.
fn each(count: usize, text: &str) -> String {
    (1..=count).map(|n| text.replace('#', &n.to_string())).collect()
}

#[test]
fn a_later_attribute_replaces_one_among_many_in_its_place() {
    let element = "<e><xsl:for-each select='1 to ., 1, 32, .'><xsl:attribute name='a{.}' select='position()'/></xsl:for-each></e>";
    let body = format!(
        "<xsl:variable name='all'><xsl:for-each select='70, 33, 31, 32'>{element}</xsl:for-each></xsl:variable>\
         {{$all/e ! string-join((count(@*), @*[1], @a2, @a32, @*[last()]), ',')}}"
    );
    assert_eq!(every_way(&[], &rule(&body), "<r/>"), "70,71,2,72,73 33,34,2,35,36 32,32,2,33,33 32,33,2,35,35");
}

#[test]
fn many_attributes_get_the_prefixes_that_a_few_would() {
    let run = |attribute: &str| {
        let attributes = format!("<xsl:for-each select='1 to 50'><xsl:attribute {attribute}/></xsl:for-each>");
        let tree = format!("<o xmlns:ns1='urn:x' xmlns:q='urn:3'><p:e xmlns:p='urn:p'>{attributes}</p:e></o>");
        let names = "{$tree/o/*/@*[position() = (1 to 4, 50)] ! name()}";
        every_way(&[], &rule(&format!("<xsl:variable name='tree'>{tree}</xsl:variable>{names}")), "<r/>")
    };
    let cases = [
        ("name='a' namespace='urn:{.}'", "ns0:a ns2:a q:a ns3:a ns49:a"),
        ("name='p:a' namespace='urn:{.}'", "p_1:a p_2:a q:a p_3:a p_49:a"),
        ("name='a{.}' namespace='urn:{. mod 2}'", "ns0:a1 ns2:a2 ns0:a3 ns2:a4 ns2:a50"),
        ("name='r{. mod 2}:a{.}' namespace='urn:{. mod 4}'", "r1:a1 r0:a2 q:a3 r0_1:a4 r0:a50"),
    ];
    check(&cases, run);
}

#[test]
fn a_copy_declares_only_what_changes_among_many_namespaces() {
    let inner = "<b xmlns=\"urn:d\"><c xmlns:p7=\"urn:other\"><d xmlns=\"\"/><p7:e/></c><p7:e/></b>";
    let wide = format!("<a{}>{}</a>", each(40, " xmlns:p#=\"urn:#\""), inner.repeat(2));
    let nest = "<a xmlns:p=\"urn:0\"><a xmlns:p=\"urn:1\">".repeat(20) + "<p:b/>" + &"</a>".repeat(40);
    let ways = [
        "<xsl:mode on-no-match='shallow-copy'/>",
        "<xsl:template match='*'><xsl:copy><xsl:copy-of select='*'/></xsl:copy></xsl:template>",
        "<xsl:template match='*'><xsl:variable name='t'><xsl:copy><xsl:copy-of select='*'/></xsl:copy></xsl:variable>\
         <xsl:copy-of select='$t'/></xsl:template>",
    ];
    for source in [wide, nest] {
        ways.iter().for_each(|way| assert_eq!(every_way(&[], way, &source), source, "{way}"));
    }
}

#[test]
fn many_namespace_nodes_are_declared_in_order_and_may_not_clash() {
    let run = |last: &str| {
        let all =
            "<xsl:for-each select='1 to 40, 30'><xsl:namespace name='p{.}'>urn:{.}</xsl:namespace></xsl:for-each>";
        every_way(&[], &rule(&format!("<e>{all}{last}</e>")), "<r/>").replace(&each(40, " xmlns:p#=\"urn:#\""), " …")
    };
    let cases = [
        ("<b/>", "<e …><b/></e>"),
        ("<xsl:namespace name='p35'>urn:other</xsl:namespace>", "XTDE0430"),
        ("<xsl:attribute name='p35:a' namespace='urn:36'/>", "<e … p36:a=\"\"/>"),
    ];
    check(&cases, run);
}

#[test]
fn many_attributes_keep_their_namespaces_in_a_copy_and_compare_in_any_order() {
    let (declarations, attributes) = (each(40, " xmlns:p#=\"urn:#\""), each(40, " p#:a=\"#\" p#:b=\"\""));
    let source = format!("<r xmlns:unused='urn:u'{declarations}><e{attributes}/></r>");
    let copy = every_way(&[], &rule("<xsl:copy-of select='r' copy-namespaces='no'/>"), &source);
    assert_eq!(copy, format!("<r><e{declarations}{attributes}/></r>"));
    let body = "<xsl:variable name='t'><e><xsl:copy-of select='reverse(r/e/@*)'/></e>\
        <e><xsl:copy-of select='r/e/@*'/><xsl:attribute name='a' namespace='urn:7'/></e></xsl:variable>\
        {deep-equal(r/e, $t/e[1])} {deep-equal(r/e, $t/e[2])}";
    assert_eq!(every_way(&[], &rule(body), &source), "true false");
}

#[test]
fn a_deep_element_has_the_namespaces_of_its_nearest_ancestor_that_declares_some() {
    let nest = |inner: &str| "<c><s xmlns:s='urn:s'/>".repeat(30) + inner + &"</c>".repeat(30);
    let source = format!("<r>{}<a xmlns:p='urn:p'>{}</a>{}</r>", nest("<z/>"), nest("<z/>"), nest("<z/>"));
    let body = rule("{//z ! string-join(sort(in-scope-prefixes(.)), ',')}");
    assert_eq!(every_way(&[], &body, &source), "xml p,xml xml");
}

#[test]
fn a_static_expression_reads_the_variables_that_it_names() {
    let run = |select: &str| {
        let statics = each(30, "<xsl:variable name='v#' static='yes' select='#'/>");
        let last = format!("<xsl:variable name='last' static='yes' select=\"{select}\"/>");
        transform(&(statics + &last + &rule("{$last}")), "<r/>")
    };
    let cases = [
        ("$v30 - $v2 * $v2", "26"),
        ("let $v1 := 5 return $v1 + $v3", "8"),
        ("for-each((1, 2), function($x) { $x * $v7 })", "7 14"),
        ("$v31", "XPST0008"),
    ];
    check(&cases, run);
}

#[test]
fn a_message_at_the_end_of_a_long_chain_of_calls_is_not_lost() {
    let run = |case: &str| {
        let [start, link, end] = case.split('|').collect::<Vec<_>>()[..] else { panic!("{case}") };
        let links: String =
            (0..30).map(|n| link.replace('#', &n.to_string()).replace('+', &(n + 1).to_string())).collect();
        every_way(
            &[],
            &(rule(&format!("<xsl:variable name='unread'>{start}</xsl:variable>done")) + &links + end),
            "<r/>",
        )
    };
    let function = "<xsl:function name='f:f30'><xsl:param name='x'/><xsl:message>m</xsl:message></xsl:function>";
    let cases = [
        format!("{{f:f0(1)}}|<xsl:function name='f:f#'><xsl:param name='x'/>{{f:f+($x)}}</xsl:function>|{function}"),
        "<xsl:call-template name='t0'/>|<xsl:template name='t#'><xsl:call-template name='t+'/>x</xsl:template>|\
         <xsl:template name='t30'><xsl:message>m</xsl:message></xsl:template>"
            .to_owned(),
        "<xsl:apply-templates mode='m0'/>|<xsl:template match='r' mode='m#'><xsl:apply-templates select='.' mode='m+'/>\
         </xsl:template>|<xsl:template match='r' mode='m30'><xsl:message>m</xsl:message></xsl:template>"
            .to_owned(),
    ];
    cases.iter().for_each(|case| assert_eq!(run(case), "done !m", "{case}"));
    let by_reference = "<xsl:function name='f:f0'><xsl:sequence select='for-each(1, f:f30#1)'/></xsl:function>";
    let body = rule("<xsl:variable name='unread' select='f:f0()'/>done");
    assert_eq!(every_way(&[], &(body + by_reference + function), "<r/>"), "done !m");
}

#[test]
fn every_unknown_name_is_reported_and_the_first_get_suggestions() {
    let declarations = each(80, "<xsl:variable name='value#' select='$valeu#'/>")
        + "<xsl:function name='f:one'><xsl:param name='x'/></xsl:function>"
        + &rule("{f:one()}");
    let errors = compile(&compiler(&[]), &declarations).unwrap_err();
    let hints: Vec<_> = errors.iter().map(|error| error.hint.as_deref()).collect();
    assert_eq!((hints.len(), hints[0], hints[79]), (81, Some("did you mean $value1?"), None));
    assert_eq!(hints[80], Some("it takes 1"));
}

/// Serves a module that includes another, and counts how often that one is read, which each compilation does once.
struct CountingHost(Cell<usize>);

impl Host for CountingHost {
    fn read(&self, uri: &str) -> std::io::Result<Resource> {
        let is_part = uri.ends_with("part.xsl");
        self.0.update(|count| count + usize::from(is_part));
        let whole = "<xsl:param name='p' static='yes' select='0'/><xsl:include href='part.xsl'/>";
        Ok(Resource::new(uri, module(&if is_part { rule("{string($p)}") } else { whole.to_owned() })))
    }
}

#[test]
fn a_stylesheet_node_is_compiled_again_only_if_something_differs() {
    let run = |options: &str| {
        let host = Rc::new(CountingHost(Cell::new(0)));
        let compiler = Compiler::new(host.clone());
        let body = format!(
            "<xsl:variable name='copy' select=\"copy-of(doc('inner.xsl'))\"/><xsl:variable name='r' select='r'/>\
             <xsl:value-of select=\"(1 to 6) ! transform(map {{ 'source-node': root($r), {options} }})?output\"/>"
        );
        let compiled = compile(&compiler, &format!("<xsl:output method='text'/>{}", rule(&body))).unwrap();
        let mut transformation = Transformation::new(&Program::new(compiled.stylesheet).unwrap(), host.clone());
        transformation.set_compiler(Rc::new(compiler));
        let source = transformation.parse(b"<r><a>x</a><a>y</a></r>", Some("test:/source.xml")).unwrap();
        format!("{} in {}", String::from_utf8(transformation.transform(&source).unwrap()).unwrap(), host.0.get())
    };
    let cases = [
        ("'stylesheet-node': doc('inner.xsl')", "000000 in 1"),
        ("'stylesheet-node': doc('inner.xsl'), 'cache': false()", "000000 in 6"),
        ("'stylesheet-node': doc('inner' || . mod 2 || '.xsl')", "000000 in 2"),
        ("'stylesheet-node': $copy", "000000 in 2"),
        ("'stylesheet-node': doc('inner.xsl'), 'static-params': map { xs:QName('p'): . mod 3 }", "120120 in 3"),
    ];
    check(&cases, |options| run(options).replace(' ', "").replace("in", " in "));
}
