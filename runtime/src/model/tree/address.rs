//! Nodes as numbers, for a host that keeps its own record of a tree.

use std::rc::Rc;

use flong_sef::NodeKind;

use super::Node;

#[doc(hidden)]
impl Node {
    /// A number that no other tree of this thread has.
    pub fn tree_id(&self) -> u64 {
        self.tree.order
    }

    /// The node's place in document order, with attributes counted and the root at zero. The second number is zero,
    /// except for a namespace node, which has its element's place and its own number there.
    pub fn address(&self) -> (u32, u32) {
        (self.index, self.namespace)
    }

    /// The node with this [`address`](Self::address) in the same tree.
    pub fn at_address(&self, index: u32, namespace: u32) -> Option<Node> {
        let node = (index < self.tree.len()).then(|| self.at(index))?;
        let namespaces = if node.kind() == NodeKind::Element { node.namespaces().bindings().len() + 1 } else { 0 };
        (namespace as usize <= namespaces).then_some(Node { namespace, ..node })
    }

    /// Whether anything besides this handle keeps the tree alive.
    pub fn is_tree_shared(&self) -> bool {
        Rc::strong_count(&self.tree) > 1
    }
}
