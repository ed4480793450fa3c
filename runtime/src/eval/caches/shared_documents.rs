//! The documents that one transformation of a batch hands on to the next.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use flong_sef::PackageId;
use foldhash::HashMap;

use crate::model::Node;
use crate::model::tree::NEXT_ORDER;

/// A document is kept through this many transformations that don't use it, times the number of those that did.
/// So code lists stay, while documents that belong to one source don't pile up.
const PATIENCE: u64 = 16;

/// The shared documents, by URI and by the package whose rules stripped them.
#[derive(Default)]
pub(crate) struct SharedDocuments {
    documents: RefCell<HashMap<(String, PackageId), Entry>>,
    /// How many transformations have been made.
    round: Cell<u64>,
}

struct Entry {
    document: Node,
    uses: u64,
    last_round: u64,
}

impl SharedDocuments {
    /// Comes before each transformation. Drops the documents that have gone unused, and the indexes that don't last.
    pub fn next_round(&self, is_lasting: &dyn Fn(u64) -> bool) {
        let round = self.round.get() + 1;
        self.round.set(round);
        self.documents.borrow_mut().retain(|_, it| {
            it.document.tree.retain_indexes(is_lasting);
            round - it.last_round <= PATIENCE * it.uses
        });
    }

    /// The document, which takes the place in document order that it would have if it were parsed now.
    pub fn get(&self, key: &(String, PackageId)) -> Option<Node> {
        let mut documents = self.documents.borrow_mut();
        let entry = documents.get_mut(key)?;
        (entry.uses, entry.last_round) = (entry.uses + 1, self.round.get());
        match Rc::get_mut(&mut entry.document.tree) {
            Some(tree) => tree.order = NEXT_ORDER.replace(NEXT_ORDER.get() + 1),
            // An earlier result still refers to it, and must keep its order.
            None => entry.document = entry.document.duplicate(),
        }
        Some(entry.document.clone())
    }

    pub fn put(&self, key: (String, PackageId), document: Node) {
        self.documents.borrow_mut().insert(key, Entry { document, uses: 1, last_round: self.round.get() });
    }
}
