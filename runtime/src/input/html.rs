//! HTML, parsed by html5ever and turned into what XML can hold.

use std::borrow::Cow;
use std::cell::{Ref, RefCell};

use ego_tree::iter::Edge;
use ego_tree::{NodeId, Tree};
use flong_atomic::{Place, Result, chars, err};
use flong_sef::{Namespaces, QName, ns};
use flong_xml::encoding::{self, Encoding};
use foldhash::HashMap;
use html5ever::interface::{ElementFlags, NodeOrText, QuirksMode, TreeSink};
use html5ever::tendril::{StrTendril, TendrilSink};
use html5ever::tree_builder::TreeBuilderOpts;
use html5ever::{Attribute, ParseOpts, QualName};

use crate::model::Receiver;

/// How far into a file its encoding must be declared (HTML §4.2.5.4).
const PRESCAN_BYTES: usize = 1024;

pub(crate) fn decode<'a>(bytes: &'a [u8], given: Option<Encoding>, uri: Option<&str>) -> Result<Cow<'a, str>> {
    let legacy = Encoding::for_label("windows-1252").unwrap_or(Encoding::Latin1);
    let guess = || if is_meant_as_utf8(bytes) { Encoding::Utf8 } else { legacy };
    let encoding = given.unwrap_or_else(|| match declared_encoding(bytes) {
        // Pages that say so are written in the Windows code page, and one that can be read as ASCII is not UTF-16.
        Some(Encoding::Latin1 | Encoding::Ascii) => legacy,
        None | Some(Encoding::Utf16Be | Encoding::Utf16Le) => guess(),
        Some(declared) => declared,
    });
    encoding::decode(bytes, encoding).map_err(|cause| {
        let (uri, position) = (uri.unwrap_or("(input)").to_owned(), cause.position());
        let mut error = err!(FODC0002, "cannot decode the HTML: {}", cause.message());
        error.hint = cause.hint().map(str::to_owned);
        error.with_place(Place { uri, line: position.line, column: position.column })
    })
}

/// Text in a code page hardly ever forms a character of UTF-8, so a few bad bytes among many good ones are damage.
fn is_meant_as_utf8(bytes: &[u8]) -> bool {
    let (mut good, mut bad) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        good += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        bad += usize::from(!chunk.invalid().is_empty());
    }
    good >= bad
}

/// The `charset` in the first `meta` element that has one.
fn declared_encoding(bytes: &[u8]) -> Option<Encoding> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(PRESCAN_BYTES)]).to_ascii_lowercase();
    start.split("<meta").skip(1).find_map(|tag| {
        let value = tag.split('>').next()?.split_once("charset")?.1.trim_start().strip_prefix('=')?;
        Encoding::for_label(value.trim_start_matches([' ', '"', '\'']).split([' ', '"', '\'', ';', '/']).next()?)
    })
}

/// `out` must declare the namespaces that names need, and take empty text and repeated attributes.
pub(crate) fn parse(text: &str, out: &mut impl Receiver) -> Result<()> {
    // With scripting on, the content of `noscript` would be text.
    let tree_builder = TreeBuilderOpts { scripting_enabled: false, ..TreeBuilderOpts::default() };
    let options = ParseOpts { tree_builder, ..ParseOpts::default() };
    let tree = html5ever::parse_document(Sink(RefCell::new(Tree::new(Part::Document))), options).one(text);
    let mut names = HashMap::default();
    for edge in tree.root().traverse() {
        match edge {
            Edge::Open(node) => match node.value() {
                Part::Element(name, attributes) => {
                    let element = names.entry((&*name.local, "")).or_insert_with(|| xml_name(&name.local, ""));
                    out.start_element(element, &Namespaces::EMPTY)?;
                    for Attribute { name, value } in attributes.iter().filter(|it| !is_declaration(&it.name)) {
                        let (local, uri) = match name.local.strip_prefix("xml:") {
                            Some(local) => (local, ns::XML),
                            None => (&*name.local, &*name.ns),
                        };
                        let name = names.entry((local, uri)).or_insert_with(|| xml_name(local, uri));
                        out.attribute(name, &xml_text(value))?;
                    }
                }
                Part::Text(text) => out.text(&xml_text(text))?,
                Part::Comment(text) => out.comment(&flong_xml::chars::comment_text(&xml_text(text)))?,
                Part::Document => {}
            },
            Edge::Close(node) if matches!(node.value(), Part::Element(..)) => out.end_element()?,
            Edge::Close(_) => {}
        }
    }
    Ok(())
}

fn is_declaration(name: &QualName) -> bool {
    &*name.ns == ns::XMLNS || name.local.split(':').next() == Some("xmlns")
}

/// A character that an XML name can't have in its place becomes `_`. Only XML's and XLink's attributes have a `uri`.
fn xml_name(local: &str, uri: &str) -> QName {
    let is_allowed = |at, c| c != ':' && if at == 0 { chars::is_name_start(c) } else { chars::is_name_char(c) };
    let local: String = local.char_indices().map(|(at, c)| if is_allowed(at, c) { c } else { '_' }).collect();
    let prefix = match uri {
        "" => "",
        ns::XML => "xml",
        _ => "xlink",
    };
    QName::new(prefix, uri, if local.is_empty() { "_" } else { &local })
}

/// A form feed becomes a space, and any other character that XML lacks becomes U+FFFD (HTML §13.2.9).
fn xml_text(text: &str) -> Cow<'_, str> {
    let is_foreign = |c| !chars::is_char(c, false);
    if text.contains(is_foreign) {
        text.replace('\u{C}', " ").replace(is_foreign, "\u{FFFD}").into()
    } else {
        text.into()
    }
}

enum Part {
    Document,
    Element(QualName, Vec<Attribute>),
    Text(StrTendril),
    Comment(StrTendril),
}

/// A tree that can be rearranged, as the repair of misnested tags demands.
struct Sink(RefCell<Tree<Part>>);

impl Sink {
    fn add(&self, part: Part) -> NodeId {
        self.0.borrow_mut().orphan(part).id()
    }

    fn node(&self, child: NodeOrText<NodeId>) -> NodeId {
        match child {
            NodeOrText::AppendNode(node) => node,
            NodeOrText::AppendText(text) => self.add(Part::Text(text)),
        }
    }

    fn change(&self, id: NodeId, change: impl FnOnce(ego_tree::NodeMut<Part>)) {
        if let Some(node) = self.0.borrow_mut().get_mut(id) {
            change(node);
        }
    }

    fn has_parent(&self, id: NodeId) -> bool {
        self.0.borrow().get(id).is_some_and(|node| node.parent().is_some())
    }
}

impl TreeSink for Sink {
    type Handle = NodeId;
    type Output = Tree<Part>;
    type ElemName<'a> = Ref<'a, QualName>;

    fn finish(self) -> Tree<Part> {
        self.0.into_inner()
    }

    fn get_document(&self) -> NodeId {
        self.0.borrow().root().id()
    }

    fn elem_name<'a>(&'a self, target: &'a NodeId) -> Ref<'a, QualName> {
        Ref::map(self.0.borrow(), |tree| match tree.get(*target).map(|node| node.value()) {
            Some(Part::Element(name, _)) => name,
            _ => unreachable!("html5ever asks only for the names of elements"),
        })
    }

    fn create_element(&self, name: QualName, attributes: Vec<Attribute>, _: ElementFlags) -> NodeId {
        self.add(Part::Element(name, attributes))
    }

    fn create_comment(&self, text: StrTendril) -> NodeId {
        self.add(Part::Comment(text))
    }

    /// HTML has none.
    fn create_pi(&self, _target: StrTendril, data: StrTendril) -> NodeId {
        self.create_comment(data)
    }

    fn append(&self, parent: &NodeId, child: NodeOrText<NodeId>) {
        let child = self.node(child);
        self.change(*parent, |mut parent| _ = parent.append_id(child));
    }

    fn append_before_sibling(&self, sibling: &NodeId, child: NodeOrText<NodeId>) {
        if self.has_parent(*sibling) {
            let child = self.node(child);
            self.remove_from_parent(&child);
            self.change(*sibling, |mut sibling| _ = sibling.insert_id_before(child));
        }
    }

    fn append_based_on_parent_node(&self, element: &NodeId, previous: &NodeId, child: NodeOrText<NodeId>) {
        if self.has_parent(*element) {
            self.append_before_sibling(element, child)
        } else {
            self.append(previous, child)
        }
    }

    /// The content of a `template` becomes its children.
    fn get_template_contents(&self, target: &NodeId) -> NodeId {
        *target
    }

    fn same_node(&self, x: &NodeId, y: &NodeId) -> bool {
        x == y
    }

    fn add_attrs_if_missing(&self, target: &NodeId, mut more: Vec<Attribute>) {
        self.change(*target, |mut element| {
            if let Part::Element(_, attributes) = element.value() {
                more.retain(|new| attributes.iter().all(|old| old.name != new.name));
                attributes.append(&mut more);
            }
        });
    }

    fn remove_from_parent(&self, target: &NodeId) {
        self.change(*target, |mut node| node.detach());
    }

    fn reparent_children(&self, node: &NodeId, new_parent: &NodeId) {
        let first_child = || Some(self.0.borrow().get(*node)?.first_child()?.id());
        while let Some(child) = first_child() {
            self.append(new_parent, NodeOrText::AppendNode(child));
        }
    }

    fn allow_declarative_shadow_roots(&self, _parent: &NodeId) -> bool {
        false
    }

    fn append_doctype_to_document(&self, _name: StrTendril, _public: StrTendril, _system: StrTendril) {}

    fn set_quirks_mode(&self, _mode: QuirksMode) {}

    fn parse_error(&self, _message: Cow<'static, str>) {}
}
