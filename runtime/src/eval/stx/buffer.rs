//! Buffers (STX §5.17).
//!
//! A buffer's value has a document node for each time that it was added to, and they are joined when it is read. As in
//! Joost, one addition may leave elements open for the next. Its document is then followed by their number, and the
//! next begins with copies of them. While it is a result buffer, a boolean at the end says so.

use flong_atomic::{Atomic, Result, err};
use flong_sef::{Expr, Namespaces, QName, stx};

use super::filter::Forward;
use crate::construct::Output;
use crate::eval::Context;
use crate::model::{Builder, Item, Node, Receiver, Sequence};

type Content<'c> = &'c mut dyn FnMut(&mut Output) -> Result<()>;

fn is_mark(item: &Item) -> bool {
    matches!(item, Item::Atomic(Atomic::Boolean(_)))
}

fn open_count(item: Option<&Item>) -> usize {
    if let Some(Item::Atomic(Atomic::Integer(count, _))) = item { *count as usize } else { 0 }
}

/// The elements that the last addition has left open, outermost first.
fn open_elements(parts: &[Item]) -> Vec<Node> {
    let [.., Item::Node(document), count] = parts else { return Vec::new() };
    let edge = std::iter::successors(Some(document.clone()), |node| node.children().last());
    edge.skip(1).take(open_count(Some(count))).collect()
}

impl Context<'_> {
    fn document_of(&self, keeps_cdata: bool, content: Content) -> Result<Node> {
        let mut recorder = Recorder { builder: Builder::new(self.forest()), keeps_cdata };
        recorder.builder.start_document();
        content(&mut Output::stream(self.forest(), &mut recorder))?;
        recorder.builder.finish()
    }

    /// A document with what `content` writes, with or without its CDATA sections as nodes.
    pub(super) fn record(&self, keeps_cdata: bool, content: Content) -> Result<Node> {
        self.document_of(keeps_cdata, &mut |out| self.as_stream("the content", || content(out)))
    }

    /// What `content` adds to the value of a buffer in which these elements are open.
    pub(super) fn addition(&self, open: &[Node], content: &Expr) -> Result<Sequence> {
        let (run, mut left_open) = (self.visit()?.run, 0usize);
        let document = self.document_of(true, &mut |out| {
            self.as_stream("the buffer", || {
                for (name, element) in open.iter().filter_map(|element| Some((element.name()?, element))) {
                    run.start_tag(name, element.namespaces(), out)?;
                }
                self.push(content, out)?;
                while run.take_open(self.forest()).is_some() {
                    out.end_element()?;
                    left_open += 1;
                }
                Ok(())
            })
        })?;
        let document = document.has_children().then(|| Item::Node(document));
        Ok(document.into_iter().chain((left_open > 0).then(|| left_open.into())).collect())
    }

    /// One document with the content of all the parts of a value.
    pub(super) fn joined(&self, parts: &[Item], keeps_cdata: bool) -> Result<Node> {
        self.document_of(keeps_cdata, &mut |out| {
            let mut splice = Splice { to: Forward(out), copies: 0, ends: 0 };
            for (index, part) in parts.iter().enumerate().filter_map(|(index, part)| Some((index, part.as_node()?))) {
                part.send(&mut splice)?;
                splice.copies = open_count(parts.get(index + 1));
                splice.ends = splice.ends.saturating_sub(splice.copies);
                splice.flush()?;
            }
            Ok(())
        })
    }

    /// Moves the value out, so that it can be changed in place.
    fn take_buffer(&self, buffer: &Expr) -> Result<Vec<Item>> {
        let value = self.sequence(buffer)?;
        self.assign(buffer, Sequence::EMPTY).map(|()| value.into_vec())
    }

    pub(super) fn write_buffer(&self, buffer: &Expr, clears: bool, content: &Expr) -> Result<()> {
        let mut parts = self.take_buffer(buffer)?;
        if parts.last().is_some_and(is_mark) {
            return Err(err!(FLNG0041, "this buffer is being written already, by an stx:result-buffer further out"));
        }
        let open = if clears { Vec::new() } else { open_elements(&parts) };
        parts.push(true.into());
        self.assign(buffer, parts.into())?;
        let added = self.addition(&open, content)?;
        let mut parts = self.take_buffer(buffer)?;
        parts.truncate(if clears { 0 } else { parts.len().saturating_sub(1) });
        parts.extend(added.into_vec());
        self.assign(buffer, parts.into())
    }

    /// The content as one document.
    pub(super) fn buffer_content(&self, buffer: &Expr) -> Result<Node> {
        let value = self.sequence(buffer)?;
        let (parts, mark) = value.split_at(value.len() - usize::from(value.last().is_some_and(is_mark)));
        if let [Item::Node(only)] = parts {
            return Ok(only.clone());
        } else if let Some(name) = open_elements(parts).last().and_then(Node::name) {
            return Err(err!(FLNG0041, "<{name}> lacks its end tag at the end of the buffer"));
        }
        let whole = self.joined(parts, true)?;
        self.assign(buffer, [Item::Node(whole.clone())].iter().chain(mark).cloned().collect())?;
        Ok(whole)
    }
}

/// Joins documents, of which each may go on within the last elements of the one before.
struct Splice<'a, 'o> {
    to: Forward<'a, 'o>,
    /// How many of the next start tags are copies of those elements.
    copies: usize,
    /// How many end tags are held back, until it is known that their elements do not go on.
    ends: usize,
}

impl<'a, 'o> Splice<'a, 'o> {
    fn flush(&mut self) -> Result<&mut Forward<'a, 'o>> {
        (0..std::mem::take(&mut self.ends)).try_for_each(|_| self.to.end_element())?;
        Ok(&mut self.to)
    }
}

impl Receiver for Splice<'_, '_> {
    fn start_element(&mut self, name: &QName, namespaces: &Namespaces) -> Result<()> {
        let is_copy = self.copies > 0;
        self.copies -= usize::from(is_copy);
        if is_copy { Ok(()) } else { self.flush()?.start_element(name, namespaces) }
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        self.to.attribute(name, value)
    }

    fn end_element(&mut self) -> Result<()> {
        self.ends += 1;
        Ok(())
    }

    fn text(&mut self, text: &str) -> Result<()> {
        self.flush()?.text(text)
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        self.flush()?.comment(text)
    }

    fn processing_instruction(&mut self, target: &QName, text: &str) -> Result<()> {
        self.flush()?.processing_instruction(target, text)
    }
}

struct Recorder {
    builder: Builder,
    keeps_cdata: bool,
}

impl Receiver for Recorder {
    fn start_element(&mut self, name: &QName, namespaces: &Namespaces) -> Result<()> {
        Receiver::start_element(&mut self.builder, name, namespaces)
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        Receiver::attribute(&mut self.builder, name, value)
    }

    fn end_element(&mut self) -> Result<()> {
        self.builder.end_element()
    }

    fn text(&mut self, text: &str) -> Result<()> {
        Receiver::text(&mut self.builder, text)
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        Receiver::comment(&mut self.builder, text)
    }

    fn processing_instruction(&mut self, target: &QName, text: &str) -> Result<()> {
        Receiver::processing_instruction(&mut self.builder, target, text)
    }

    fn cdata_section(&mut self, text: &str) -> Result<()> {
        if self.keeps_cdata { self.processing_instruction(&stx::cdata_target(), text) } else { self.text(text) }
    }
}
