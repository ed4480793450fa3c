//! Where instructions push their results: the rules for constructing content (XSLT 3.0 §5.7).
//!
//! An [`Output`] holds back an element's start until its attributes are known, fixes up namespaces, puts spaces
//! between atomic values, and hands well-formed events to a tree builder or a serializer.

mod copy;
mod copy_namespaces;
#[cfg(feature = "embedding")]
pub(crate) mod events;
mod fix_up;
mod held_back;
mod joiner;
mod long_text;
#[cfg_attr(not(feature = "streaming"), allow(dead_code))]
mod passing;
mod simple_content;
mod start_tag;
#[cfg(feature = "stx")]
mod stx;
#[cfg(feature = "schema")]
mod typed;

use std::rc::Rc;

use flong_atomic::{Atomic, Result, Str, err};
use flong_sef::{Namespaces, QName, Uri};

pub(crate) use self::copy_namespaces::CopySite;
pub(crate) use self::joiner::Joiner;
#[cfg(feature = "streaming")]
pub(crate) use self::passing::ItemReceiver;
pub(crate) use self::simple_content::SimpleContent;
use self::start_tag::StartTag;
use crate::model::{Builder, Forest, Item, Node, Receiver, Sequence};

pub(crate) struct Output<'a> {
    forest: &'a Rc<Forest>,
    target: Target<'a>,
    top: Top<'a>,
    /// Open elements and document nodes.
    depth: u32,
    tag: StartTag,
    /// What the children of open elements inherit, each with the depth at which it began.
    scopes: Vec<(u32, Namespaces)>,
    /// The depth at which the innermost document node's children are.
    document_depth: u32,
    after_atomic: bool,
    escaping: Escaping,
    /// How many of the open elements keep the annotations of what is copied into them.
    #[cfg(feature = "schema")]
    preserved: u32,
    /// Something has been written.
    pub is_used: bool,
}

/// What becomes of `disable-output-escaping`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Escaping {
    /// It is ignored.
    Always,
    /// It is passed to the serializer.
    Optional,
    /// It is noted, in a result that is being held.
    Marked,
}

#[allow(clippy::large_enum_variant, reason = "there is one on the stack, and a box would cost every temporary tree")]
enum Target<'a> {
    Tree(Builder),
    Stream(&'a mut dyn Receiver),
    Text(SimpleContent<'a>),
}

/// What becomes of whatever is written outside any element.
enum Top<'a> {
    /// It is the content of one document.
    Document,
    /// Each is an item of a sequence.
    Items(Sequence),
    /// Each is an item that is handed over at once.
    Each(&'a mut dyn FnMut(&Item) -> Result<()>),
    /// They are joined into simple content.
    Simple,
}

/// Runs a block with `$to` as the target's receiver, statically dispatched.
macro_rules! send {
    ($target:expr, |$to:ident| $events:expr) => {
        match $target {
            $crate::construct::Target::Tree($to) => $events,
            $crate::construct::Target::Stream($to) => {
                let $to = &mut **$to;
                $events
            }
            $crate::construct::Target::Text($to) => $events,
        }
    };
}
use send;

impl<'a> Output<'a> {
    #[inline]
    fn new(forest: &'a Rc<Forest>, target: Target<'a>, top: Top<'a>) -> Output<'a> {
        let document_depth = if matches!(top, Top::Document) { 0 } else { u32::MAX };
        let (tag, scopes) = (StartTag::default(), Vec::new());
        let escaping = if matches!(target, Target::Stream(_)) { Escaping::Optional } else { Escaping::Always };
        Output {
            forest,
            target,
            top,
            escaping,
            depth: 0,
            tag,
            scopes,
            document_depth,
            after_atomic: false,
            is_used: false,
            #[cfg(feature = "schema")]
            preserved: 0,
        }
    }

    /// Writes the content of a document to a receiver.
    pub fn stream(forest: &'a Rc<Forest>, to: &'a mut dyn Receiver) -> Output<'a> {
        Output::new(forest, Target::Stream(to), Top::Document)
    }

    /// Collects a sequence, for [`finish_items`](Self::finish_items).
    #[inline]
    pub fn items(forest: &'a Rc<Forest>) -> Output<'a> {
        Output::new(forest, Target::Tree(Builder::new(forest)), Top::Items(Sequence::EMPTY))
    }

    /// Gives `consumer` each item of a sequence as soon as it is complete.
    pub fn each(forest: &'a Rc<Forest>, consumer: &'a mut dyn FnMut(&Item) -> Result<()>) -> Output<'a> {
        Output::new(forest, Target::Tree(Builder::new(forest)), Top::Each(consumer))
    }

    #[inline]
    pub fn finish_items(&mut self) -> Sequence {
        if let Top::Items(items) = &mut self.top { std::mem::take(items) } else { Sequence::EMPTY }
    }

    /// Whether what is written now keeps its identity, as an item of a sequence.
    #[inline]
    pub fn takes_items(&self) -> bool {
        self.depth == 0 && matches!(self.top, Top::Items(_) | Top::Each(_))
    }

    /// Whether what is written now is outside any element or document.
    #[inline]
    fn is_loose(&self) -> bool {
        self.depth == 0 && !matches!(self.top, Top::Document)
    }

    /// Whether what is written now becomes content of an element or a document, with all its markup.
    #[inline]
    pub fn takes_content(&self) -> bool {
        !self.is_loose() && !matches!(self.target, Target::Text(_))
    }

    /// The simple content, if what is written now is one of its items.
    #[inline]
    fn simple_content(&mut self) -> Option<&mut SimpleContent<'a>> {
        if let (0, Target::Text(content)) = (self.depth, &mut self.target) { Some(content) } else { None }
    }

    /// The builder, if the next node will be the root of a tree.
    #[inline]
    fn root_builder(&mut self) -> Option<&mut Builder> {
        match (self.takes_items(), &mut self.target) {
            (true, Target::Tree(builder)) => Some(builder),
            _ => None,
        }
    }

    /// Sets the base URI of the next node, which matters only if it is a root.
    #[inline]
    pub fn base_uri(&mut self, base: impl FnOnce() -> Option<Uri>) {
        if let Some(builder) = self.root_builder() {
            builder.base_uri = base();
        }
    }

    /// Comes before every child.
    #[inline]
    fn begin(&mut self, is_text: bool) -> Result<()> {
        (self.after_atomic, self.is_used) = (false, true);
        if self.tag.is_pending() {
            return self.send_start_tag();
        }
        self.simple_content().map_or(Ok(()), |content| content.begin(is_text))
    }

    /// Comes after every node.
    #[inline]
    fn end(&mut self) -> Result<()> {
        if self.takes_items() { self.finish_node() } else { Ok(()) }
    }

    #[inline(never)]
    fn finish_node(&mut self) -> Result<()> {
        match (&mut self.top, &mut self.target) {
            (Top::Items(items), Target::Tree(builder)) => builder.finish().map(|root| items.push(Item::Node(root))),
            (Top::Each(consumer), Target::Tree(builder)) => consumer(&Item::Node(builder.finish()?)),
            _ => Ok(()),
        }
    }

    #[inline]
    pub fn text(&mut self, text: &str) -> Result<()> {
        if text.is_empty() && !self.takes_items() {
            self.after_atomic = false;
            return Ok(());
        }
        self.begin(true)?;
        send!(&mut self.target, |to| Receiver::text(to, text))?;
        self.end()
    }

    /// Text with `disable-output-escaping`, which only a serializer honours.
    pub fn raw_text(&mut self, text: &str) -> Result<()> {
        if text.is_empty() || self.escaping == Escaping::Always {
            return self.text(text);
        } else if self.escaping == Escaping::Marked {
            return self.processing_instruction(&held_back::RAW_TEXT, text);
        }
        self.begin(true)?;
        send!(&mut self.target, |to| to.raw_text(text))
    }

    pub fn comment(&mut self, text: &str) -> Result<()> {
        self.remark(text, |to| to.comment(text))
    }

    pub fn processing_instruction(&mut self, target: &QName, text: &str) -> Result<()> {
        self.remark(text, |to| to.processing_instruction(target, text))
    }

    fn remark(&mut self, text: &str, write: impl Fn(&mut dyn Receiver) -> Result<()>) -> Result<()> {
        self.begin(false)?;
        match &mut self.target {
            Target::Text(value) if self.depth == 0 => value.text(text),
            target => send!(target, |to| write(to)),
        }?;
        self.end()
    }

    /// Runs `content` inside a document node. Within other content only its children remain.
    #[inline]
    pub fn document(&mut self, content: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let is_loose = self.is_loose();
        let receiver = if is_loose { self.build_next() } else { None };
        if is_loose {
            self.begin(false)?;
            if let Target::Tree(builder) = &mut self.target {
                builder.start_document();
            }
            self.depth += 1;
        }
        let outer = std::mem::replace(&mut self.document_depth, self.depth);
        self.after_atomic = false;
        content(self)?;
        (self.document_depth, self.after_atomic) = (outer, false);
        if is_loose {
            self.depth -= 1;
            self.end()?;
            self.resume_passing(receiver);
        }
        Ok(())
    }

    #[inline]
    pub fn end_element(&mut self) -> Result<()> {
        self.after_atomic = false;
        if self.tag.is_pending() {
            self.send_start_tag()?;
        }
        send!(&mut self.target, |to| to.end_element())?;
        while self.scopes.pop_if(|scope| scope.0 == self.depth).is_some() {
            self.tag.forget_scope();
        }
        self.depth -= 1;
        self.end()
    }

    /// Adds an item: as itself to a sequence, and as a copy to anything else.
    #[inline]
    pub fn item(&mut self, item: &Item) -> Result<()> {
        if let (0, Top::Items(items)) = (self.depth, &mut self.top) {
            self.is_used = true;
            items.push(item.clone());
            return flong_atomic::limits::check_sequence(items.len());
        }
        self.item_as_content(item)
    }

    pub fn sequence(&mut self, sequence: Sequence) -> Result<()> {
        if let (0, Top::Items(items)) = (self.depth, &mut self.top) {
            self.is_used |= !sequence.is_empty();
            return items.try_append(sequence);
        }
        sequence.iter().try_for_each(|item| self.item_as_content(item))
    }

    fn item_as_content(&mut self, item: &Item) -> Result<()> {
        if let (0, Top::Each(consumer)) = (self.depth, &mut self.top) {
            self.is_used = true;
            return consumer(item);
        }
        match item {
            Item::Node(node) => self.copy(node, true),
            // Calls that are made for their effects give host objects, which are no part of a result.
            Item::Function(_) if item.as_object().is_some() => Ok(()),
            _ if self.is_loose() => self.simple_item(item),
            Item::Atomic(value) => self.atomic(value),
            Item::Array(array) => crate::model::value::descend(array.len(), || {
                array.iter().flat_map(|member| member.iter()).try_for_each(|it| self.item(it))
            }),
            _ if self.depth == 0 => Err(err!(SENR0001, "{item:?} cannot be serialized by this method")),
            _ => Err(err!(XTDE0450, "{item:?} cannot be the content of an element or document")),
        }
    }

    fn atomic(&mut self, value: &Atomic) -> Result<()> {
        let text = value.to_str();
        if self.after_atomic {
            self.text(" ")?;
        }
        self.shared_text(&text)?;
        self.after_atomic = true;
        Ok(())
    }

    fn simple_item(&mut self, item: &Item) -> Result<()> {
        self.is_used = true;
        self.simple_content().map_or(Ok(()), |content| content.item(item))
    }

    /// The string value of an item of simple content that is not a text node.
    fn loose_value(&mut self, text: &str) -> Result<()> {
        self.begin(false)?;
        send!(&mut self.target, |to| Receiver::text(to, text))
    }

    /// Adds to `joined` what `content` writes, and finishes it. No node is ever built.
    #[inline]
    pub fn build_simple(
        forest: &'a Rc<Forest>,
        joined: SimpleContent<'a>,
        content: impl FnOnce(&mut Output) -> Result<()>,
    ) -> Result<Str> {
        let mut out = Output::new(forest, Target::Text(joined), Top::Simple);
        content(&mut out)?;
        Ok(out.simple_content().map(SimpleContent::finish).unwrap_or_default())
    }

    /// Builds one document node.
    pub fn build_document(
        forest: &Rc<Forest>,
        base_uri: Option<Uri>,
        content: impl FnOnce(&mut Output) -> Result<()>,
    ) -> Result<Node> {
        let mut builder = Builder::new(forest);
        builder.base_uri = base_uri;
        builder.start_document();
        let mut out = Output::new(forest, Target::Tree(builder), Top::Document);
        (out.depth, out.document_depth) = (1, 1);
        content(&mut out)?;
        match &mut out.target {
            Target::Tree(builder) => builder.finish(),
            _ => Builder::new(forest).finish(),
        }
    }
}

impl Receiver for Builder {
    #[inline]
    fn start_element(&mut self, name: &QName, namespaces: &Namespaces) -> Result<()> {
        Builder::start_element(self, name, namespaces);
        Ok(())
    }

    #[inline]
    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        Builder::attribute(self, name, value);
        Ok(())
    }

    #[inline]
    fn end_element(&mut self) -> Result<()> {
        self.end();
        Ok(())
    }

    #[inline]
    fn text(&mut self, text: &str) -> Result<()> {
        Builder::text(self, text);
        Ok(())
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        Builder::comment(self, text);
        Ok(())
    }

    fn processing_instruction(&mut self, target: &QName, text: &str) -> Result<()> {
        Builder::processing_instruction(self, target, text);
        Ok(())
    }
}
