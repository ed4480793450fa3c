//! Accessors and other functions on nodes. F&O 3.1 §2, §13 and §14.5.

use std::rc::Rc;

use flong_atomic::{Atomic, Result, Str, chars, err};
use flong_sef::{NodeKind, QName, ns};

use super::Site;
use crate::model::tree::Identifiers;
use crate::model::{Item, Node, Sequence};

functions! {
    #[signature("fn:node-name($arg as node()? := .) as xs:QName?", TOTAL.streams(Inspects))]
    fn node_name(node: Option<Node>) -> Option<QName> {
        node?.name().cloned()
    }

    #[signature("fn:name($arg as node()? := .) as xs:string", TOTAL.and(CHEAP).streams(Inspects))]
    fn name(node: Option<Node>) -> Str {
        node.as_ref().and_then(Node::name).map_or(Str::EMPTY, |name| name.lexical().into())
    }

    #[signature("fn:local-name($arg as node()? := .) as xs:string", TOTAL.and(CHEAP).streams(Inspects))]
    fn local_name(node: Option<Node>) -> Str {
        node.as_ref().and_then(Node::name).map_or(Str::EMPTY, |name| name.local().into())
    }

    #[signature("fn:namespace-uri($arg as node()? := .) as xs:anyURI", TOTAL.streams(Inspects))]
    fn namespace_uri(node: Option<Node>) -> Atomic {
        Atomic::AnyUri(node.as_ref().and_then(Node::name).map_or(Str::EMPTY, |name| name.uri().into()))
    }

    #[signature("fn:nilled($arg as node()? := .) as xs:boolean?", PURE.streams(Inspects))]
    fn nilled(node: Option<Node>) -> Option<bool> {
        node.filter(|node| node.kind() == NodeKind::Element).map(|element| element.is_nilled())
    }

    #[signature("fn:base-uri($arg as node()? := .) as xs:anyURI?", PURE.streams(Inspects))]
    fn base_uri(node: Option<Node>) -> Option<Atomic> {
        Some(Atomic::AnyUri(node?.base_uri()?.into()))
    }

    #[signature("fn:document-uri($arg as node()? := .) as xs:anyURI?", PURE.streams(Inspects))]
    fn document_uri(node: Option<Node>) -> Option<Atomic> {
        node?.document_uri().cloned().map(Atomic::AnyUri)
    }

    #[signature("fn:lang($testlang as xs:string?, $node as node() := .) as xs:boolean", TOTAL.streams(Inspects))]
    fn lang(wanted: Str, node: Node) -> bool {
        let holder = node.tree.language_holder(node.index, |index| node.at(index).attribute(ns::XML, "lang").is_some());
        let language = holder.and_then(|index| node.at(index).attribute(ns::XML, "lang").map(chars::lower_case));
        language.is_some_and(|language| {
            language.strip_prefix(&chars::lower_case(&wanted)).is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
        })
    }

    #[signature("fn:root($arg as node()? := .) as node()?", TOTAL.streams(Root))]
    fn root(node: Option<Node>) -> Option<Node> {
        Some(node?.root())
    }

    #[signature("fn:path($arg as node()? := .) as xs:string?", PURE)]
    fn path(site: Site, node: Option<Node>) -> Option<String> {
        let mut steps: Vec<_> = std::iter::successors(node, Node::parent).map(|node| path_step(&node, site.has_indexes())).collect();
        steps.reverse();
        match &steps[..] {
            [] => None,
            [only] if only.is_empty() => Some("/".into()),
            _ => Some(steps.join("/")),
        }
    }

    #[signature("fn:has-children($node as node()? := .) as xs:boolean", TOTAL.streams(Inspects))]
    fn has_children(node: Option<Node>) -> bool {
        node.is_some_and(|node| node.has_children())
    }

    #[signature("fn:innermost($nodes as node()*) as node()*", PURE.and(UNCOMMON).gives(OrderedNodes))]
    fn innermost(nodes: Sequence) -> Sequence {
        let sorted = nodes.in_document_order();
        let mut nodes = sorted.iter().filter_map(Item::as_node).peekable();
        let mut kept = Sequence::EMPTY;
        while let Some(node) = nodes.next() {
            if !nodes.peek().is_some_and(|next| node.contains(next)) {
                kept.push(node.clone().into());
            }
        }
        kept
    }

    #[signature(
        "fn:outermost($nodes as node()*) as node()*",
        PURE.and(UNCOMMON).gives(OrderedNodes).streams(Outermost)
    )]
    fn outermost(nodes: Sequence) -> Sequence {
        let mut nodes = nodes.in_document_order().into_vec();
        nodes.dedup_by(|next, kept| kept.as_node().zip(next.as_node()).is_some_and(|(kept, next)| kept.contains(next)));
        nodes.into()
    }

    #[signature("fn:generate-id($arg as node()? := .) as xs:string", TOTAL.streams(Inspects))]
    fn generate_id(node: Option<Node>) -> Str {
        node.map_or(Str::EMPTY, |node| node.generated_id())
    }

    #[signature("fn:id($arg as xs:string*, $node as node() := .) as element()*", PURE.gives(OrderedNodes))]
    fn id(values: Sequence, node: Node) -> Result<Sequence> {
        identified(&values, &node, |id| if id.kind() == NodeKind::Element { Some(id) } else { id.parent() })
    }

    /// Differs from `fn:id` only for elements that a schema types as IDs.
    #[signature(
        "fn:element-with-id($arg as xs:string*, $node as node() := .) as element()*",
        PURE.and(UNCOMMON).gives(OrderedNodes)
    )]
    fn element_with_id(values: Sequence, node: Node) -> Result<Sequence> {
        identified(&values, &node, |id| id.parent().filter(|parent| parent.kind() == NodeKind::Element))
    }

    #[signature(
        "fn:idref($arg as xs:string*, $node as node() := .) as node()*",
        PURE.and(UNCOMMON).gives(OrderedNodes)
    )]
    fn idref(values: Sequence, node: Node) -> Result<Sequence> {
        let index = identifiers(&node)?;
        let found = values.iter().filter_map(|value| index.references.get(chars::trim(value.as_text()?)));
        Ok(found.flatten().map(|&attribute| node.at(attribute)).collect::<Sequence>().in_document_order())
    }
}

/// The elements to which `owner` leads from the nodes that hold these IDs.
fn identified(values: &[Item], node: &Node, owner: fn(Node) -> Option<Node>) -> Result<Sequence> {
    let index = identifiers(node)?;
    let tokens = values.iter().filter_map(Item::as_text).flat_map(chars::tokens);
    Ok(tokens.filter_map(|token| owner(node.at(*index.ids.get(token)?))).collect::<Sequence>().in_document_order())
}

/// The step of `fn:path` that leads to a node.
fn path_step(node: &Node, may_index: bool) -> String {
    if node.parent().is_none() {
        return if node.kind() == NodeKind::Document { String::new() } else { format!("Q{{{}}}root()", ns::FN) };
    }
    let position = || node.position_among_namesakes(may_index);
    match (node.kind(), node.name()) {
        (NodeKind::Element, Some(name)) => format!("{}[{}]", name.eqname(), position()),
        (NodeKind::Attribute, Some(name)) if name.uri().is_empty() => format!("@{}", name.local()),
        (NodeKind::Attribute, Some(name)) => format!("@{}", name.eqname()),
        (NodeKind::Namespace, Some(name)) => format!("namespace::{}", name.local()),
        (NodeKind::Namespace, None) => format!("namespace::*[Q{{{}}}local-name()=\"\"]", ns::FN),
        (kind, name) => format!("{}({})[{}]", kind.name(), name.map_or("", QName::local), position()),
    }
}

fn identifiers(node: &Node) -> Result<Rc<Identifiers>> {
    match node.root() {
        root if root.kind() == NodeKind::Document => Ok(root.identifiers()),
        root => Err(err!(FODC0001, "IDs are looked up in a document, but the root of this tree is {root:?}")),
    }
}
