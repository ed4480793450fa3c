//! `fn:transform` strips its sources by the `xsl:strip-space` of the stylesheet that it runs (XSLT 3.0 §4.4).

use crate::support::every_way::every_way;
use crate::support::{check, rule};

const CREW: &str = "<!DOCTYPE crew [<!ATTLIST member id ID #IMPLIED>]><crew xmlns:p='urn:p'>
  <member>Ana</member>
  <member id='b' xml:base='b/'>Bo</member>
  <note xml:space='preserve'> <i> </i><j xml:space='default'> </j></note> <pre> </pre>
</crew>";

/// A case is the options, a `|`, and the content of a rule for any item. `$global` is the global context item.
fn nested(case: &str) -> String {
    let (options, body) = case.split_once('|').unwrap();
    let inner = format!(
        "<xsl:strip-space elements='*'/><xsl:preserve-space elements='pre'/><xsl:variable name='global' select='.'/>
         <xsl:template match='.'>{body}</xsl:template>"
    );
    let call =
        format!("<xsl:value-of select=\"transform(map {{ 'stylesheet-location': 'inner.xsl', {options} }})?output\"/>");
    every_way(&[("inner.xsl", &inner)], &rule(&call), CREW)
}

#[test]
fn the_whole_tree_of_a_source_is_stripped() {
    let cases = [
        ("'source-node': .|{crew/node()[position() le 2] ! concat(position(), '=', .)}", "1=Ana 2=Bo"),
        ("'source-node': //member[2]|{.} {count(preceding-sibling::node())} {root() is $global}", "Bo 1 true"),
        ("'source-node': .|{//*[text()[not(normalize-space())]] ! name()}", "note i pre"),
        ("'source-node': copy-of(crew)|{count(node())} {count(..)}", "4 0"),
        ("'initial-match-selection': (//@id, 5, crew/namespace::p)|{.};", "b;5;urn:p;"),
        ("'initial-match-selection': 1, 'global-context-item': crew|{count($global/node())}", "4"),
    ];
    check(&cases, nested);
}

#[test]
fn nodes_of_one_tree_stay_in_one_and_a_stripped_node_is_not_given() {
    let cases = [
        ("'initial-match-selection': //member, 'global-context-item': crew|{.. is $global};", "true;true;"),
        ("'initial-match-selection': crew/node()|{name()}/{last()};", "member/4;member/4;note/4;pre/4;"),
        ("'initial-match-selection': 1, 'global-context-item': crew/text()[1]|{$global}", "XPDY0002"),
    ];
    check(&cases, nested);
}

#[test]
fn a_stripped_tree_keeps_its_ids_and_uris() {
    let case = "'source-node': .|{id('b')} {base-uri(id('b'))} {document-uri(/)}";
    assert_eq!(nested(case), "Bo test:/b/ test:/source.xml");
}

#[test]
fn a_parameter_is_not_stripped() {
    let case =
        "'source-node': ., 'template-params': map { xs:QName('p'): crew }|<xsl:param name='p'/>{count($p/node())}";
    assert_eq!(nested(case), "9");
}
