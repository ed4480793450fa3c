//! The XML output method (Serialization 3.1 §5).
//!
//! Indentation never changes text. It replaces the white space between tags, and stops once an element has shown
//! mixed content. An element without child elements gets none, since that would change its value (§5.1.4).

use flong_atomic::Result;
use flong_sef::{Namespaces, QName};
use flong_xml::chars::is_whitespace;

use super::escape::Context;
use super::markup::{Last, Markup, preserves_space};
use super::names::Names;
use super::settings::Settings;
use super::{Serializer, Written};
use crate::model::Receiver;

/// So that a stream of comments needs no more memory than this many. Any more are not indented.
const MOST_HELD_REMARKS: usize = 1000;

/// What the parameters say about the elements of one name.
#[derive(Clone, Copy)]
struct Facts {
    suppresses_indentation: bool,
    cdata: bool,
}

/// An open element, or the document.
#[derive(Clone, Copy, Default)]
struct Level {
    /// The number of its name.
    name: u32,
    /// Indentation is allowed in its content.
    indent: bool,
    cdata: bool,
}

pub(super) struct Xml {
    pub markup: Markup,
    names: Names<Facts>,
    level: Level,
    outer: Vec<Level>,
    /// White space that indentation will replace if a tag comes next.
    held_space: String,
    /// The comments and processing instructions that begin the open element, as they will be written, each with the
    /// white space before it. They are indented only if a child element follows.
    held_remarks: Vec<(String, String)>,
}

impl Receiver for Xml {
    fn start_element(&mut self, name: &QName, namespaces: &Namespaces) -> Result<()> {
        self.markup.close_tag();
        self.markup.close_cdata();
        let (depth, parent, settings) = (self.outer.len(), self.level, &self.markup.settings);
        let number = self.names.number(name, || Facts {
            suppresses_indentation: settings.suppress_indentation.contains(name),
            cdata: settings.cdata_section_elements.contains(name),
        });
        if depth == 0 {
            self.markup.before_root(name.lexical(), false, parent.indent)?;
        }
        if parent.indent {
            self.indent(depth, matches!(self.markup.last, Last::Start | Last::End))?;
        }
        let Facts { suppresses_indentation, cdata } = self.names.get(number).1;
        self.outer.push(parent);
        self.level = Level { name: number, indent: parent.indent && !suppresses_indentation, cdata };
        self.markup.last = Last::Start;
        self.markup.open_tag(depth, name, namespaces)
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        if !self.markup.in_tag {
            return Ok(());
        }
        self.level.indent = self.level.indent && !preserves_space(name, value);
        self.markup.out.push(' ');
        self.markup.name_and_value(name.lexical(), value)
    }

    fn end_element(&mut self) -> Result<()> {
        let Some(parent) = self.outer.pop() else { return Ok(()) };
        let depth = self.outer.len();
        self.markup.close_cdata();
        if self.level.indent {
            self.indent(depth, self.markup.last == Last::End)?;
        }
        let empty_end = self.markup.settings.layout.empty_tag_end;
        self.markup.end_tag(depth, &self.names.get(self.level.name).0, Some(empty_end));
        (self.level, self.markup.last) = (parent, Last::End);
        Ok(())
    }

    fn text(&mut self, text: &str) -> Result<()> {
        self.characters(text, self.markup.escapes_text())
    }

    fn raw_text(&mut self, text: &str) -> Result<()> {
        self.characters(text, false)
    }

    #[cfg(feature = "indexes")]
    fn take_subtrees(
        &mut self,
        node: &crate::model::Node,
        range: std::ops::Range<u32>,
        namespaces: &Namespaces,
    ) -> Result<bool> {
        let is_plain = !self.outer.is_empty() && !self.level.indent && self.markup.writes_plainly(namespaces);
        if is_plain {
            self.markup.subtrees(&node.tree, range)?;
        }
        Ok(is_plain)
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        self.remark(&["<!--", text, "-->"])
    }

    fn processing_instruction(&mut self, target: &QName, data: &str) -> Result<()> {
        #[cfg(feature = "stx")]
        if self.markup.switches_escaping(target) {
            return Ok(());
        }
        self.remark(&["<?", target.local(), if data.is_empty() { "" } else { " " }, data, "?>"])
    }

    #[cfg(feature = "stx")]
    fn cdata_section(&mut self, text: &str) -> Result<()> {
        self.markup.close_tag();
        self.indent(0, false)?;
        self.level.indent = false;
        self.markup.cdata_section(text)
    }

    #[cfg(feature = "stx")]
    fn doctype(&mut self, name: &str, public_id: Option<&str>, system_id: Option<&str>) -> Result<()> {
        self.markup.own_doctype(name, public_id, system_id)
    }
}

impl Serializer for Xml {
    fn take_written(&mut self, least: usize) -> Result<Option<Vec<u8>>> {
        self.markup.settings.charset.take_encoded(&mut self.markup.out, least)
    }

    fn end(&mut self) -> Result<Written> {
        self.indent(0, false)?;
        Ok(self.markup.end_document(self.level.indent))
    }
}

impl Xml {
    /// One that has begun its document.
    pub fn new(settings: Settings) -> Xml {
        let mut xml = Xml::without_document(settings);
        xml.start_document();
        xml
    }

    /// One that writes any number of documents, each after a call of [`start_document`](Self::start_document).
    pub fn without_document(settings: Settings) -> Xml {
        let (markup, names) = (Markup::new(settings), Names::new());
        Xml {
            markup,
            names,
            level: Level::default(),
            outer: Vec::new(),
            held_space: String::new(),
            held_remarks: Vec::new(),
        }
    }

    pub fn start_document(&mut self) {
        self.level = Level { indent: self.markup.settings.indent, ..Level::default() };
        self.markup.start_xml_document();
    }

    fn characters(&mut self, text: &str, escaped: bool) -> Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        self.markup.close_tag();
        let depth = self.outer.len();
        if self.level.indent {
            if escaped && !self.level.cdata && depth > 0 && is_whitespace(text) {
                self.held_space.push_str(text);
                return Ok(());
            }
            self.indent(depth, false)?;
            self.level.indent = depth == 0 && is_whitespace(text);
        }
        self.markup.characters(text, depth, if escaped { Context::Text } else { Context::Disabled }, self.level.cdata)
    }

    /// Writes a comment or a processing instruction.
    fn remark(&mut self, parts: &[&str]) -> Result<()> {
        self.markup.close_tag();
        self.markup.close_cdata();
        if self.level.indent && self.markup.last == Last::Start {
            return self.hold_remark(parts);
        }
        if self.level.indent {
            self.indent(self.outer.len(), self.markup.last == Last::End)?;
            self.markup.last = Last::End;
        }
        self.markup.literal(parts)
    }

    #[cold]
    fn hold_remark(&mut self, parts: &[&str]) -> Result<()> {
        let start = self.markup.out.len();
        self.markup.literal(parts)?;
        self.held_remarks.push((std::mem::take(&mut self.held_space), self.markup.out[start..].to_owned()));
        self.markup.out.truncate(start);
        if self.held_remarks.len() > MOST_HELD_REMARKS { self.indent(0, false) } else { Ok(()) }
    }

    /// Writes what is held back: with new lines in place of its white space if that is `allowed`, or else as it is.
    fn indent(&mut self, depth: usize, allowed: bool) -> Result<()> {
        let Markup { settings, out, .. } = &mut self.markup;
        if !self.held_remarks.is_empty() {
            for (space, remark) in &std::mem::take(&mut self.held_remarks) {
                write_space(space, allowed.then_some(depth), settings, out)?;
                out.push_str(remark);
            }
        }
        write_space(&self.held_space, allowed.then_some(depth), settings, out)?;
        self.held_space.clear();
        Ok(())
    }
}

/// Writes white space, or in its place a new line at a depth. An empty line stays.
#[inline]
fn write_space(space: &str, new_line: Option<usize>, settings: &Settings, out: &mut String) -> Result<()> {
    match new_line {
        Some(depth) => {
            if space.matches('\n').nth(1).is_some() {
                out.push('\n');
            }
            settings.new_line(depth, out);
            Ok(())
        }
        None if space.is_empty() => Ok(()),
        None => settings.expand(space, Context::Text, out),
    }
}
