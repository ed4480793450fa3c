//! Source documents that are put together rather than just parsed: from events, other trees, or XInclude.

use flong_atomic::Result;
use flong_sef::{NameTest, PackageId, StaticContext};

use super::stylesheet_state::StylesheetState;
use crate::input::assemble::Assembler;
use crate::input::xinclude::Includes;
use crate::model::{Item, Node, Sequence};

impl StylesheetState {
    /// The document that `fill` writes, stripped of white space as the stylesheet says.
    pub fn assemble(&self, uri: Option<&str>, fill: impl FnOnce(&mut Assembler) -> Result<()>) -> Result<Node> {
        let rules = &self.program.package(PackageId(0))?.space_rules;
        let mut assembler = Assembler::new(&self.shared.forest, uri, rules);
        fill(&mut assembler)?;
        assembler.finish()
    }

    /// A source document with a copy of a node, or of a document's content.
    pub fn copy_source(&self, node: &Node, uri: Option<&str>) -> Result<Node> {
        self.assemble(uri, |assembler| assembler.copy(node, None, &mut |_, _| Ok(false)))
    }

    /// Parses a document and replaces its `xi:include` elements.
    pub fn parse_including(&self, bytes: &[u8], uri: Option<&str>, rules: &[(NameTest, bool)]) -> Result<Node> {
        let includes = Includes {
            host: &*self.shared.host,
            forest: &self.shared.forest,
            read: &|uri| self.read(uri),
            evaluate: &|xpath, statics, document| self.as_own(|| self.evaluate_pointer(xpath, statics, document)),
        };
        includes.parse(bytes, uri, rules)
    }

    fn evaluate_pointer(&self, xpath: &str, statics: StaticContext, document: &Node) -> Result<Sequence> {
        let compiler = self.shared.compiler("the xpointer() scheme", "FODC0002")?;
        let body = compiler.xpath(xpath, &statics.into(), &[], &self.program.sheet, false)?;
        self.evaluate(&self.program.expression(body)?.0, Some(&Item::Node(document.clone())), &mut [])
    }
}
