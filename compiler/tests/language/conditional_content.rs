//! `xsl:where-populated`, `xsl:on-empty` and `xsl:on-non-empty` (XSLT 3.0 §8.4), on trees and on streams.

use std::io::Cursor;
use std::rc::Rc;

use flong_runtime::{Content, Entry, InitialMode, Invocation, NoHost, Program, Transformation};

use crate::support::{check, compile, compiler};

/// Runs the content of a rule for `r`, in which `RAW` writes `<raw/>` unescaped. Gives both results if they differ.
fn on_tree_and_stream(body: &str) -> String {
    let body = body.replace("RAW", "<xsl:text disable-output-escaping='yes'>&lt;raw/></xsl:text>");
    let [tree, stream] = ["no", "yes"].map(|streamable| {
        let declarations = format!(
            "<xsl:output omit-xml-declaration='yes'/><xsl:mode streamable='{streamable}'/>
             <xsl:template match='r'><o>{body}</o></xsl:template>"
        );
        let program = Program::new(compile(&compiler(&[]), &declarations).unwrap().stylesheet).unwrap();
        let (transformation, mode) = (Transformation::new(&program, Rc::new(NoHost)), InitialMode::Default);
        let source = transformation.stream(Box::new(Cursor::new("<r><a/><a/></r>")), None, &mode).unwrap();
        let invocation = Invocation::new(Entry::ApplyTemplates { selection: source.into(), mode });
        let Content::Bytes(bytes) = transformation.run(invocation).unwrap().principal.content else { panic!() };
        String::from_utf8(bytes).unwrap()
    });
    if tree == stream { tree } else { format!("{tree} but streamed {stream}") }
}

#[test]
fn escaping_can_be_disabled_in_conditional_content() {
    let cases = [
        (
            "<xsl:where-populated><w><xsl:copy-of select='a'/>RAW</w></xsl:where-populated>",
            "<o><w><a/><a/><raw/></w></o>",
        ),
        ("<xsl:where-populated>RAW<w><xsl:copy-of select='b'/></w></xsl:where-populated>", "<o><raw/></o>"),
        (
            "<xsl:where-populated><xsl:for-each select='a'><w>RAW</w></xsl:for-each></xsl:where-populated>",
            "<o><w><raw/></w><w><raw/></w></o>",
        ),
        ("<xsl:for-each select='a'>RAW</xsl:for-each><xsl:on-empty>none</xsl:on-empty>", "<o><raw/><raw/></o>"),
        ("<xsl:on-non-empty>RAW</xsl:on-non-empty><w><xsl:copy-of select='b'/>RAW</w>", "<o><raw/><w><raw/></w></o>"),
        (
            "<xsl:variable name='v'><xsl:where-populated><w><xsl:copy-of select='b'/>RAW</w></xsl:where-populated></xsl:variable>\
             <xsl:copy-of select='$v'/>",
            "<o><w>&lt;raw/&gt;</w></o>",
        ),
    ];
    check(&cases, on_tree_and_stream);
}
