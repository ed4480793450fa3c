//! XInclude 1.0, without the fix-up of `xml:lang`.

use std::rc::Rc;

use flong_atomic::{Error, Place, Result, chars, err};
use flong_sef::{NameTest, NodeKind, ns};
use flong_xml::encoding::{self, Encoding};
use flong_xml::uri;
use foldhash::HashMap;

use super::assemble::{Assembler, Base};
use super::xpointer::{self, ChildElements, Evaluate};
use crate::host::{Host, Resource};
use crate::input::parse::{ParseOptions, parse_bytes};
use crate::model::{Forest, Node, Receiver};

/// The second is that of a draft, which libxml2 has kept alive.
const NAMESPACES: [&str; 2] = ["http://www.w3.org/2001/XInclude", "http://www.w3.org/2003/XInclude"];

const MOST_LEVELS: usize = 64;

/// How many bytes inclusion may copy, besides [`AMPLIFICATION`] times those that it has parsed.
const BUDGET: usize = 256 << 20;
const AMPLIFICATION: usize = 100;
/// What a node counts as, besides its text.
const BYTES_OF_A_NODE: usize = 32;

/// What inclusion needs of the transformation that asks for it.
pub(crate) struct Includes<'a> {
    pub host: &'a dyn Host,
    pub forest: &'a Rc<Forest>,
    /// Gives the content of an absolute URI.
    pub read: &'a dyn Fn(&str) -> std::io::Result<Resource>,
    pub evaluate: Evaluate<'a>,
}

impl Includes<'_> {
    /// Parses a document and replaces its `xi:include` elements.
    pub fn parse(&self, bytes: &[u8], uri: Option<&str>, rules: &[(NameTest, bool)]) -> Result<Node> {
        let open = vec![(uri.unwrap_or_default().to_owned(), None)];
        let (expanded, children) = Default::default();
        Includer { from: self, expanded, children, open, budget: BUDGET }.expand(bytes, uri, rules)
    }
}

struct Includer<'a> {
    from: &'a Includes<'a>,
    /// The documents that have been included, by URI.
    expanded: HashMap<String, Node>,
    children: ChildElements,
    /// The URIs, and the pointers within one document, that are being included.
    open: Vec<(String, Option<String>)>,
    budget: usize,
}

/// A resource error lets a fallback take over. Any other is fatal.
type Acquired<T> = Result<Result<T, String>>;

fn is(node: &Node, local: &str) -> bool {
    node.kind() == NodeKind::Element && node.name().is_some_and(|name| NAMESPACES.iter().any(|uri| name.is(uri, local)))
}

impl Includer<'_> {
    fn expand(&mut self, bytes: &[u8], uri: Option<&str>, rules: &[(NameTest, bool)]) -> Result<Node> {
        self.budget = self.budget.saturating_add(bytes.len().saturating_mul(AMPLIFICATION));
        let options = ParseOptions { uri, is_document_uri: true, positions: true, ..ParseOptions::default() };
        let document = parse_bytes(bytes, options, self.from.host, self.from.forest)?;
        if rules.is_empty() && !document.descendants().any(|node| is(&node, "include")) {
            return Ok(document);
        }
        let mut assembler = Assembler::new(self.from.forest, uri, rules);
        assembler.copy(&document, None, &mut |out, node| self.replace(out, node, None))?;
        assembler.finish()
    }

    fn spend(&mut self, bytes: usize) -> Result<()> {
        let excess = || err!(FODC0002, "XInclude would copy over {} MiB more than it has read", BUDGET >> 20);
        self.budget = self.budget.checked_sub(bytes).ok_or_else(excess)?;
        Ok(())
    }

    /// Writes what an `xi:include` stands for. `parent` is the element that it goes into, if that is not its own.
    fn replace(&mut self, out: &mut Assembler, include: &Node, parent: Option<&Node>) -> Result<bool> {
        if !is(include, "include") {
            return Ok(false);
        }
        let parent = parent.cloned().or_else(|| include.parent()).unwrap_or_else(|| include.clone());
        self.include(out, include, &parent).map(|()| true).map_err(|mut error: Error| {
            let (line, column) = include.position().unwrap_or_default();
            let uri = include.root().base_uri().unwrap_or_else(|| "(input)".into());
            error.location = None;
            error.place.get_or_insert(Place { uri, line, column });
            error
        })
    }

    fn include(&mut self, out: &mut Assembler, include: &Node, parent: &Node) -> Result<()> {
        let (href, pointer) = (include.attribute("", "href").unwrap_or_default(), include.attribute("", "xpointer"));
        // A fragment is an error to XInclude 1.0, but its drafts had pointers there.
        let (href, pointer) = href.split_once('#').map_or((href, pointer), |(uri, it)| (uri, pointer.or(Some(it))));
        let own = include.root().base_uri().unwrap_or_default();
        let target =
            if href.is_empty() { own.clone() } else { uri::resolve(&include.base_uri().unwrap_or_default(), href) };
        let cause = match (include.attribute("", "parse").unwrap_or("xml"), pointer) {
            ("text", Some(_)) => return Err(err!(FODC0002, "an xi:include of text cannot have an xpointer")),
            ("text", None) => match self.text(&target, include.attribute("", "encoding"))? {
                Ok(text) => return self.spend(text.len()).and_then(|()| out.text(&text)),
                Err(cause) => cause,
            },
            ("xml", _) => {
                let is_inner = target == own && pointer.is_some();
                let link = (target.clone(), pointer.filter(|_| is_inner).map(str::to_owned));
                if self.open.contains(&link) {
                    return Err(err!(FODC0002, "{} includes itself", uri::display_path(&target)));
                } else if self.open.len() > MOST_LEVELS {
                    return Err(err!(FODC0002, "inclusions are nested more than {MOST_LEVELS} deep"));
                }
                self.open.push(link);
                let document =
                    if is_inner { Ok(include.root()) } else { flong_sef::with_stack(|| self.document(&target))? };
                let outcome = match self.nodes(document, pointer)? {
                    Ok(nodes) => self.write(out, &nodes, parent).map(|()| None)?,
                    Err(cause) => Some(cause),
                };
                self.open.pop();
                let Some(cause) = outcome else { return Ok(()) };
                cause
            }
            (other, _) => return Err(err!(FODC0002, "the parse of an xi:include must be xml or text, not {other:?}")),
        };
        match include.children().find(|child| is(child, "fallback")) {
            Some(fallback) => self.write(out, &fallback.children().collect::<Vec<_>>(), parent),
            None => Err(err!(FODC0002, "cannot include {}: {cause}", uri::display_path(&target))),
        }
    }

    fn text(&self, target: &str, label: Option<&str>) -> Acquired<String> {
        let resource = match (self.from.read)(target) {
            Ok(resource) => resource,
            Err(cause) => return Ok(Err(cause.to_string())),
        };
        let label = resource.encoding.as_deref().or(label).unwrap_or("UTF-8");
        let Some(encoding) = Encoding::for_label(label) else {
            return Ok(Err(format!("the encoding {label:?} is not known")));
        };
        let fail = |cause: &str| err!(FODC0002, "cannot include {} as text: {cause}", uri::display_path(target));
        let text = encoding::decode(&resource.bytes, encoding).map_err(|cause| {
            fail(cause.message()).with_hint("name its encoding on the xi:include, as in encoding=\"windows-1252\"")
        })?;
        match text.chars().find(|&c| !chars::is_char(c, false)) {
            Some(c) => Err(fail(&format!("XML does not allow the character U+{:04X}", c as u32))),
            None => Ok(Ok(text.into_owned())),
        }
    }

    fn document(&mut self, target: &str) -> Acquired<Node> {
        if !self.expanded.contains_key(target) {
            let document = match (self.from.read)(target) {
                Ok(resource) => self.expand(&resource.bytes, Some(&resource.uri), &[])?,
                Err(cause) => return Ok(Err(cause.to_string())),
            };
            self.expanded.insert(target.to_owned(), document);
        }
        Ok(Ok(self.expanded[target].clone()))
    }

    fn nodes(&mut self, document: Result<Node, String>, pointer: Option<&str>) -> Acquired<Vec<Node>> {
        Ok(match (document, pointer) {
            (Ok(document), Some(pointer)) => {
                Some(xpointer::select(pointer, &document, self.from.evaluate, &mut self.children)?)
                    .filter(|nodes| !nodes.is_empty())
                    .ok_or_else(|| format!("the xpointer {pointer:?} finds nothing"))
            }
            (document, _) => document.map(|document| vec![document]),
        })
    }

    fn write(&mut self, out: &mut Assembler, nodes: &[Node], parent: &Node) -> Result<()> {
        let outer = parent.base_uri().unwrap_or_default();
        for node in nodes {
            if node.kind() == NodeKind::Document {
                self.write(out, &node.children().collect::<Vec<_>>(), parent)?;
                continue;
            }
            self.spend(node.value().len() + BYTES_OF_A_NODE * (1 + node.descendants().count()))?;
            // As in libxml2, a file of the same folder leaves no attribute in the result.
            let is_declared = node.attribute(ns::XML, "base").is_some();
            let base = node.base_uri().filter(|base| *base != outer || is_declared).map(|base| {
                let relative = uri::relativize(&outer, &base);
                if relative.contains('/') || is_declared {
                    Base::Attribute(relative)
                } else {
                    Base::Entity(base.into())
                }
            });
            let replace = &mut |out: &mut Assembler, it: &Node| self.replace(out, it, (it == node).then_some(parent));
            flong_sef::with_stack(|| out.copy(node, base, replace))?;
        }
        Ok(())
    }
}
