//! What every build has of EXSLT: the common module, and the support for `func:function`.

use flong_atomic::{Atomic, Result, err};
use flong_sef::{NodeKind, ns};

use super::Site;
use crate::construct::Output;
use crate::model::{Item, Node, Sequence};

/// The names that XSLT 1.0 processors gave to `exsl:node-set` before there was one.
pub(super) const NODE_SET_ALIASES: [(&str, &str); 6] = [
    ("urn:schemas-microsoft-com:xslt", "node-set"),
    ("http://xml.apache.org/xalan", "nodeset"),
    ("http://xml.apache.org/xslt", "nodeset"),
    ("http://xmlsoft.org/XSLT/namespace", "node-set"),
    ("http://www.jclark.com/xt", "node-set"),
    (ns::SAXON6, "node-set"),
];

functions! {
    /// Nodes are returned as they are, and anything else becomes a text node.
    #[signature("exsl:node-set($value as item()*) as node()*", NEW_NODES)]
    fn node_set(site: Site, value: Sequence) -> Result<Sequence> {
        if value.iter().all(|item| item.as_node().is_some()) {
            return Ok(value);
        }
        let document = Output::build_document(site.forest(), None, |out| out.sequence(value))?;
        Ok(document.children().collect())
    }

    /// A result tree fragment is a document that was neither read from a URI nor given as the source.
    #[signature("exsl:object-type($value as item()*) as xs:string", PURE)]
    fn object_type(site: Site, value: Sequence) -> &'static str {
        match &*value {
            [Item::Node(node)] if node.kind() == NodeKind::Document && node.document_uri().is_none() => {
                let source = site.state.global_item.borrow();
                if source.as_ref().and_then(Item::as_node).is_some_and(|it| it.is_in_tree_of(node)) { "node-set" } else { "RTF" }
            }
            [Item::Atomic(Atomic::Boolean(_))] => "boolean",
            [Item::Atomic(value)] if value.is_numeric() => "number",
            [Item::Atomic(value)] if value.as_text().is_some() => "string",
            items if items.iter().all(|item| item.as_node().is_some()) => "node-set",
            _ => "external",
        }
    }

    /// The value of a `func:function`, from what its body gave: an array of one member for each `func:result`.
    #[signature("flong:function-result($results as item()*) as item()*", PURE)]
    fn function_result(results: Sequence) -> Result<Sequence> {
        let is_empty_text = |node: &Node| node.kind() == NodeKind::Text && node.value().is_empty();
        let results: Sequence = results.iter().filter(|item| !item.as_node().is_some_and(is_empty_text)).cloned().collect();
        match (&*results, results.iter().find(|item| !matches!(item, Item::Array(_)))) {
            (_, Some(other)) => Err(err!(XTTE0780, "a func:function made {other:?} outside its func:result")),
            ([], _) => Ok("".into()),
            ([Item::Array(only)], _) => Ok(only.iter().next().cloned().unwrap_or_default()),
            _ => Err(err!(XTTE0780, "a func:function reached more than one func:result")),
        }
    }
}
