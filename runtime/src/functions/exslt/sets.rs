//! EXSLT Sets. Every function returns nodes of its first argument, in document order, in linear time after sorting.

use foldhash::HashSet;

use crate::model::{Item, Sequence};

functions! {
    #[signature("set:difference($nodes as node()*, $others as node()*) as node()*", PURE)]
    fn difference(nodes: Sequence, others: Sequence) -> Sequence {
        sift(nodes, others, false)
    }

    #[signature("set:intersection($nodes as node()*, $others as node()*) as node()*", PURE)]
    fn intersection(nodes: Sequence, others: Sequence) -> Sequence {
        sift(nodes, others, true)
    }

    #[signature("set:has-same-node($nodes as node()*, $others as node()*) as xs:boolean", PURE)]
    fn has_same_node(nodes: Sequence, others: Sequence) -> bool {
        !sift(nodes, others, true).is_empty()
    }

    /// The first node with each string value.
    #[signature("set:distinct($nodes as node()*) as node()*", PURE)]
    fn distinct(nodes: Sequence) -> Sequence {
        let mut seen = HashSet::default();
        nodes.in_document_order().iter().filter(|item| item.string().is_ok_and(|it| seen.insert(it))).cloned().collect()
    }

    #[signature("set:leading($nodes as node()*, $marks as node()*) as node()*", PURE)]
    fn leading(nodes: Sequence, marks: Sequence) -> Sequence {
        beside(nodes, &marks, true)
    }

    #[signature("set:trailing($nodes as node()*, $marks as node()*) as node()*", PURE)]
    fn trailing(nodes: Sequence, marks: Sequence) -> Sequence {
        beside(nodes, &marks, false)
    }
}

/// The nodes that are among the others, or those that are not.
fn sift(nodes: Sequence, others: Sequence, among: bool) -> Sequence {
    let others = others.in_document_order();
    let mut others = others.iter().map(Item::as_node).peekable();
    let is_kept = |item: &&Item| {
        while others.next_if(|other| *other < item.as_node()).is_some() {}
        (others.peek() == Some(&item.as_node())) == among
    };
    nodes.in_document_order().iter().filter(is_kept).cloned().collect()
}

/// The nodes before or after the first mark: all of them without a mark, and none if it is not one of them.
fn beside(nodes: Sequence, marks: &[Item], before: bool) -> Sequence {
    let nodes = nodes.in_document_order();
    let Some(mark) = marks.iter().filter_map(Item::as_node).min() else { return nodes };
    match nodes.binary_search_by(|item| item.as_node().cmp(&Some(mark))) {
        Ok(index) => nodes.slice(if before { 0..index } else { index + 1..nodes.len() }),
        Err(_) => Sequence::EMPTY,
    }
}
