//! The runtime's indexes and short cuts, which `-O0` does not turn off, against the values that they must give.

use std::rc::Rc;

use flong_compiler::Compiler;
use flong_runtime::{NoHost, Program};

use crate::{start, stylesheet};

fn run(declarations: &str) -> Result<String, flong_runtime::Error> {
    let text = stylesheet(&format!(r#"<xsl:output omit-xml-declaration="yes"/>{declarations}"#));
    let compiled = Compiler::new(Rc::new(NoHost)).compile_text(&text, Some("test:/main.xsl")).unwrap();
    let (mut transformation, document) = start(&Program::new(compiled.stylesheet)?);
    Ok(String::from_utf8(transformation.transform(&document)?).unwrap())
}

fn value(expression: &str) -> String {
    run(&format!(r#"<xsl:template match="r"><xsl:value-of select="{expression}"/></xsl:template>"#)).unwrap()
}

#[test]
fn a_mode_that_passes_through_still_finds_every_named_node() {
    let through = r#"<xsl:template match="@*|node()"><xsl:apply-templates select="@*|*"/></xsl:template>"#;
    let attribute =
        r#"<xsl:template match="@n[. > 18]">[<xsl:value-of select="., position(), last()"/>]</xsl:template>"#;
    assert_eq!(run(&format!("{through}{attribute}")).unwrap(), "[19 3 5][20 3 5]");
    let deep = r#"<xsl:mode on-no-match="shallow-skip"/><xsl:template match="a[@n mod 10 = 0]/c/b">b</xsl:template>"#;
    assert_eq!(run(deep).unwrap(), "bb");
    let built_in = r#"<xsl:template match="a/text()"/><xsl:template match="a[@n > 2]"/>"#;
    assert_eq!(run(built_in).unwrap(), "1x2x");
}

#[test]
fn rules_narrowed_by_an_attribute_keep_their_order() {
    let rule = |test: &str, text: &str| format!(r#"<xsl:template match="a[{test}]">{text}</xsl:template>"#);
    let rules = [
        rule("true()", "."),
        rule("@k = 'k0'", "0"),
        rule("contains(@k, '1')", "1"),
        rule("@k = ('k2', 'z') and @n > 15", "2"),
        rule("@k = 'none' or @n = 1", "!"),
        rule("starts-with(@k, 'z')", "z"),
    ];
    assert_eq!(run(&rules.concat()).unwrap(), "!.01.01.01.01.012012");
}

#[test]
fn sibling_counts_continue_in_any_order() {
    assert_eq!(value("a[position() mod 6 = 1] ! count(preceding-sibling::a)"), "0 6 12 18");
    assert_eq!(value("a[position() mod 6 = 1] ! count(following-sibling::*)"), "19 13 7 1");
    assert_eq!(value("reverse(a[position() mod 6 = 1]) ! count(preceding-sibling::a)"), "18 12 6 0");
    assert_eq!(value("a[1]/(@k, node()) ! count(preceding-sibling::*)"), "0 0 1 1");
}

#[test]
fn the_name_index_gives_what_scanning_gives() {
    assert_eq!(value("distinct-values(a ! count(../descendant::b))"), "40");
    assert_eq!(value("sum(a ! count(preceding::b)), sum(a ! count(following::c))"), "380 190");
}

#[test]
fn an_indexed_join_takes_lists_and_numbers() {
    assert_eq!(value("distinct-values(for $a in a return count(a[@k = $a/@k]))"), "7 6");
    assert_eq!(value("for $n in (1 to 5) return a[@id = ('i9', 'i' || $n)][1]/@n"), "1 2 3 4 5");
    assert_eq!(value("for $n in ('1', '2', '3', '4', 5e0) return a[@n = $n]/@id"), "i1 i2 i3 i4 i5");
}

#[test]
fn a_bulk_copy_keeps_text_attributes_prefixes_and_namespaces() {
    let body = r#"<xsl:template match="r">
        <xsl:variable name="a">t<f:x xmlns:g="urn:g" g:k="v"><xsl:comment>c</xsl:comment><y>u</y>
            <xsl:processing-instruction name="p">d</xsl:processing-instruction></f:x>w</xsl:variable>
        <xsl:variable name="b"><o>s<xsl:copy-of select="$a, $a"/>z</o></xsl:variable>
        <xsl:copy-of select="$b/o/*[2]"/><xsl:value-of select="$b/o/text(), $b, count($b//y/ancestor::*)" separator="|"/>
    </xsl:template>"#;
    let copy = r#"<f:x xmlns:f="urn:f" xmlns:g="urn:g" g:k="v"><!--c--><y>u</y><?p d?></f:x>"#;
    let result = run(body).unwrap().replace(r#"xmlns:g="urn:g" xmlns:f="urn:f""#, r#"xmlns:f="urn:f" xmlns:g="urn:g""#);
    assert_eq!(result, format!("{copy}stwtwz|stuwtuwz|3"));
}

#[test]
fn an_error_in_inlined_code_names_the_component_it_came_from() {
    let error = run(r#"<xsl:template name="ratio">
        <xsl:value-of select="1 idiv count(x)"/></xsl:template>
        <xsl:template match="r"><xsl:call-template name="ratio"/></xsl:template>"#)
    .unwrap_err();
    let frames: Vec<_> = error.trace.iter().filter_map(|frame| frame.split(" at ").next()).collect();
    assert_eq!(frames, ["template ratio", r#"template match="r""#]);
}

#[test]
fn a_long_chain_of_variables_still_fits_in_a_sef() {
    let link = |n: u32| format!(r#"<xsl:variable name="v{}" select="($v{n} + 1) * 1 - 0"/>"#, n + 1);
    let chain: String = (0..1500).map(link).collect();
    let body = format!(r#"<xsl:variable name="v0" select="count(a)"/>{chain}<xsl:value-of select="$v1500"/>"#);
    let text = stylesheet(&format!(r#"<xsl:output method="text"/><xsl:template match="r">{body}</xsl:template>"#));
    let sheet = Compiler::new(Rc::new(NoHost)).compile_text(&text, None).unwrap().stylesheet;
    let bytes = sheet.to_bytes(flong_sef::Encoding::MessagePack, None).unwrap();
    let (mut transformation, document) = start(&Program::load(&bytes, None).unwrap());
    assert_eq!(transformation.transform(&document).unwrap(), b"1520");
}

#[test]
fn a_loop_over_positions_gives_the_items_that_exist() {
    let over = |range: &str| value(&format!("let $l := a/@n return (count($l), for $i in {range} return $l[$i])"));
    assert_eq!(
        [over("19 to 25"), over("0 to 2"), over("3 to 2"), over("30 to 31")],
        ["20 19 20", "20 1 2", "20", "20"]
    );
}
