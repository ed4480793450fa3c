//! Writes subtrees as XML straight from their records, where no parameter asks for more than escapes.

use std::ops::Range;

use flong_atomic::Result;
use flong_sef::{Namespaces, NodeKind, QName};

use super::escape::Context;
use super::markup::Markup;
use crate::model::Tree;

impl Markup {
    /// Whether elements with these namespaces, and their text, are written as they are.
    pub fn writes_plainly(&self, namespaces: &Namespaces) -> bool {
        let settings = &self.settings;
        #[cfg(feature = "stx")]
        if settings.escaping_instructions {
            return false;
        }
        self.scopes.has_declared(namespaces)
            && settings.charset.is_unicode()
            && settings.cdata_section_elements.is_empty()
            && settings.character_map.is_empty()
            && settings.normalization.is_none()
    }

    /// Writes the children in a range, without indentation.
    pub fn subtrees(&mut self, tree: &Tree, range: Range<u32>) -> Result<()> {
        self.close_tag();
        self.close_cdata();
        // The text nodes lie side by side, so one scan finds the next character to escape in any of them.
        let mut text = tree.text_within(range.clone());
        let mut plain = plain_text_prefix(text.as_bytes());
        let name = |index| tree.name(index).map_or("", QName::lexical);
        // The open elements, each with the index where it ends.
        let mut open: Vec<(&str, u32)> = Vec::new();
        let mut index = range.start;
        while index < range.end {
            let (node, Markup { settings, out, .. }) = (index, &mut *self);
            index += 1;
            match tree.record(node).kind() {
                NodeKind::Element => {
                    let (element, end) = (name(node), tree.end(node));
                    out.push('<');
                    out.push_str(element);
                    while tree.record(index).is(NodeKind::Attribute) {
                        out.push(' ');
                        out.push_str(name(index));
                        out.push_str("=\"");
                        settings.escape(tree.value(index), Context::Attribute, out)?;
                        out.push('"');
                        index += 1;
                    }
                    if index == end {
                        out.push_str(settings.layout.empty_tag_end);
                    } else {
                        out.push('>');
                        open.push((element, end));
                    }
                }
                NodeKind::Text => {
                    let own = tree.value(node);
                    text = &text[own.len()..];
                    if let Some(rest) = plain.checked_sub(own.len()) {
                        out.push_str(own);
                        plain = rest;
                    } else {
                        settings.escape(own, Context::Text, out)?;
                        plain = plain_text_prefix(text.as_bytes());
                    }
                }
                NodeKind::Comment => self.literal(&["<!--", tree.value(node), "-->"])?,
                _ => {
                    let data = tree.value(node);
                    self.literal(&["<?", name(node), if data.is_empty() { "" } else { " " }, data, "?>"])?;
                }
            }
            while let Some((element, _)) = open.pop_if(|element| element.1 == index) {
                self.out.push_str("</");
                self.out.push_str(element);
                self.out.push('>');
            }
        }
        Ok(())
    }
}

/// How many bytes at the start of some text certainly need no escape in a Unicode encoding. It compares whole blocks,
/// which the compiler turns into vector instructions.
fn plain_text_prefix(bytes: &[u8]) -> usize {
    const BLOCK: usize = 32;
    let is_special = |&byte: &u8| {
        (byte < b' ') & (byte != b'\t') & (byte != b'\n')
            | (byte == b'<')
            | (byte == b'>')
            | (byte == b'&')
            | (byte == 0x7F)
            | (byte == 0xC2)
            | (byte == 0xE2)
    };
    let is_plain = |block: &&[u8; BLOCK]| block.iter().fold(0, |any, byte| any | u8::from(is_special(byte))) == 0;
    let start = BLOCK * bytes.as_chunks().0.iter().take_while(is_plain).count();
    start + bytes[start..].iter().take_while(|byte| !is_special(byte)).count()
}
