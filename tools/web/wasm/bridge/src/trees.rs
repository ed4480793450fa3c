//! The trees that JavaScript has numbers for, and their form as text.
//!
//! JavaScript keeps the text of any tree that it still needs, so the module may drop one as soon as no
//! transformation holds it. The text is a list of fields with a NUL after each: the base URI, the document URI,
//! then records in document order. A record's first character says what it is:
//!
//! | Record | Further fields | |
//! |---|---|---|
//! | `D` | | starts a document |
//! | `N`prefix | URI | declares a namespace for the next node, or with no URI undeclares it |
//! | `E`name | | starts an element |
//! | `)` | | ends a document or an element |
//! | `A`name, `I`name, `R`name | value | an attribute: plain, an ID, or IDREFS |
//! | `T`text, `C`text | | text, a comment |
//! | `P`target | data | a processing instruction |
//! | `S`prefix | URI | a namespace node with no parent |
//! | `U`name | system and public identifiers | an unparsed entity |

use std::cell::RefCell;

use flong_runtime::sef::{Binding, Namespaces};
use flong_runtime::{Builder, Forest, Node, NodeKind, QName, Result};
use foldhash::HashMap;

use crate::misuse;

thread_local!(static ROOTS: RefCell<HashMap<u64, Node>> = RefCell::default());

/// Holds a node's tree for JavaScript, and gives its number.
pub fn keep(node: &Node) -> f64 {
    ROOTS.with_borrow_mut(|roots| _ = roots.entry(node.tree_id()).or_insert_with(|| node.root()));
    node.tree_id() as f64
}

pub fn root(id: f64) -> Result<Node> {
    ROOTS.with_borrow(|roots| roots.get(&(id as u64)).cloned()).ok_or_else(|| misuse("a released tree"))
}

/// Whether a transformation holds the tree.
pub fn is_in_use(id: f64) -> bool {
    ROOTS.with_borrow(|roots| roots.get(&(id as u64)).is_some_and(Node::is_tree_shared))
}

/// Drops the trees that no transformation holds, except those to be spared, and gives their numbers.
pub fn collect(spared: &[f64]) -> Vec<f64> {
    let mut dropped = Vec::new();
    ROOTS.with_borrow_mut(|roots| {
        roots.retain(|&id, root| {
            let stays = root.is_tree_shared() || spared.contains(&(id as f64));
            dropped.extend((!stays).then_some(id as f64));
            stays
        });
    });
    dropped
}

struct Fields(String);

impl Fields {
    fn add(&mut self, mark: &str, fields: &[&str]) {
        self.0.push_str(mark);
        for field in fields {
            self.0.push_str(field);
            self.0.push('\0');
        }
    }
}

/// The text of the tree with this root.
pub fn export(root: &Node) -> String {
    let mut out = Fields(String::new());
    let base = root.base_uri().filter(|_| root.attribute(flong_runtime::sef::ns::XML, "base").is_none());
    out.add("", &[base.as_deref().unwrap_or(""), root.document_uri().map_or("", |uri| uri)]);
    for (name, (system, public)) in root.tree().extras().iter().flat_map(|extras| &extras.unparsed_entities) {
        out.add("U", &[name, system, public.as_deref().unwrap_or("")]);
    }
    // The open nodes, each with the namespaces in scope there.
    let mut open: Vec<(Node, Namespaces)> = Vec::new();
    for node in (0..).map_while(|index| root.at_address(index, 0)) {
        while open.pop_if(|(outer, _)| !outer.contains(&node)).is_some() {
            out.add(")", &[""]);
        }
        let name = node.name().map_or("", QName::lexical);
        match node.kind() {
            NodeKind::Document => {
                out.add("D", &[""]);
                open.push((node, Namespaces::EMPTY));
            }
            NodeKind::Element => {
                let own = node.namespaces().clone();
                declare(open.last().map_or(&Namespaces::EMPTY, |outer| &outer.1), &own, &mut out);
                out.add("E", &[name]);
                open.push((node, own));
            }
            NodeKind::Attribute => {
                if let Some(name) = node.name().filter(|name| open.is_empty() && name.has_prefix()) {
                    out.add("N", &[name.prefix(), name.uri()]);
                }
                out.add(
                    if node.is_id() {
                        "I"
                    } else if node.is_idref() {
                        "R"
                    } else {
                        "A"
                    },
                    &[name, node.value()],
                );
            }
            NodeKind::Text => out.add("T", &[node.value()]),
            NodeKind::Comment => out.add("C", &[node.value()]),
            NodeKind::ProcessingInstruction => out.add("P", &[name, node.value()]),
            NodeKind::Namespace => out.add("S", &[name, node.value()]),
        }
    }
    open.iter().for_each(|_| out.add(")", &[""]));
    out.0
}

fn declare(outer: &Namespaces, own: &Namespaces, out: &mut Fields) {
    if own.is_same(outer) {
        return;
    }
    for binding in outer.bindings().iter().filter(|binding| own.find(&binding.prefix).is_none()) {
        out.add("N", &[&binding.prefix, ""]);
    }
    for binding in own.bindings().iter().filter(|binding| outer.find(&binding.prefix) != Some(&binding.uri)) {
        out.add("N", &[&binding.prefix, &binding.uri]);
    }
}

/// Builds the tree that a text describes.
pub fn import(text: &str) -> Result<Node> {
    let mut fields = text.split('\0');
    let mut next = || fields.next().unwrap_or_default();
    let mut builder = Builder::new(&Forest::new());
    builder.base_uri = Some(next()).filter(|uri| !uri.is_empty()).map(Into::into);
    builder.extras_mut().document_uri = Some(next()).filter(|uri| !uri.is_empty()).map(Into::into);
    let (mut scope, mut open) = (Namespaces::EMPTY, Vec::<Namespaces>::new());
    while let Some((mark, field)) = next().split_at_checked(1) {
        let index = builder.next_index();
        match mark {
            "D" => builder.start_document(),
            "N" => scope = scope.with([Binding::new(field, next())]),
            "E" => {
                builder.start_element(&resolve(field, &scope, true), &scope);
                open.push(scope.clone());
            }
            ")" => {
                builder.end();
                open.pop();
                scope = open.last().cloned().unwrap_or(Namespaces::EMPTY);
            }
            "A" | "I" | "R" => {
                builder.attribute(&resolve(field, &scope, false), next());
                builder.extras_mut().id_attributes.extend((mark == "I").then_some(index));
                builder.extras_mut().idref_attributes.extend((mark == "R").then_some(index));
            }
            "T" => builder.text(field),
            "C" => builder.comment(field),
            "P" => builder.processing_instruction(&QName::local_only(field), next()),
            "S" => builder.namespace(field, next()),
            "U" => {
                let identifiers = (next().to_owned(), Some(next()).filter(|id| !id.is_empty()).map(str::to_owned));
                builder.extras_mut().unparsed_entities.insert(field.to_owned(), identifiers);
            }
            _ => return Err(misuse("an unknown kind of node")),
        }
    }
    builder.finish()
}

fn resolve(lexical: &str, scope: &Namespaces, is_element: bool) -> QName {
    let (prefix, local) = lexical.split_once(':').unwrap_or(("", lexical));
    QName::new(prefix, scope.uri(prefix).filter(|_| is_element || !prefix.is_empty()).unwrap_or(""), local)
}

#[test]
fn a_tree_survives_its_text() {
    use flong_runtime::{NoHost, parse, serialize};
    let xml = "<?p d?><a xmlns=\"urn:a\" xmlns:b=\"urn:b\" b:c=\"1\">t<d xmlns=\"\"><!--c--></d><e xml:id=\"i\"/></a>";
    let original = parse::parse_text(xml, parse::ParseOptions::default(), &NoHost, &Forest::new()).unwrap();
    let copy = import(&export(&original)).unwrap();
    assert!(serialize::to_string(&[copy.into()], &Default::default()).unwrap().ends_with(xml));
}
