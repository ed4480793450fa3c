//! A tree's IDs and the references to them. The index is built on first use and kept with the tree.

use std::rc::Rc;

use flong_atomic::{Str, chars};
use flong_sef::NodeKind;
use foldhash::HashMap;

use super::{Node, SharedIndex};

/// The indices of the nodes that hold each name.
#[derive(Default)]
pub(crate) struct Identifiers {
    /// The first, if there are several.
    pub ids: HashMap<Str, u32>,
    pub references: HashMap<Str, Vec<u32>>,
}

impl Node {
    /// Those of its whole tree.
    pub(crate) fn identifiers(&self) -> Rc<Identifiers> {
        self.tree.shared_index(SharedIndex::Identifiers, || {
            let (root, mut index) = (self.root(), Identifiers::default());
            for holder in root.inside().filter(|&at| !root.tree.record(at).is(NodeKind::Text)).map(|at| root.at(at)) {
                if holder.is_id()
                    && let id = chars::trim(holder.value())
                    && chars::is_ncname(id)
                {
                    index.ids.entry(holder.string().slice_of(id)).or_insert(holder.index);
                } else if holder.is_idref() {
                    for id in chars::tokens(holder.value()).filter(|id| chars::is_ncname(id)) {
                        index.references.entry(id.into()).or_default().push(holder.index);
                    }
                }
            }
            index
        })
    }
}
