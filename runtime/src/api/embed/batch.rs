//! Many transformations by one stylesheet on one thread, which parse the documents that it loads only once.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use flong_atomic::Result;
use flong_sef::{Kind, PackageId, Validate};
use foldhash::HashMap;

use crate::api::transformation::Transformation;
use crate::eval::program::{ID_INDEX, Program, unique_id};
use crate::functions::{Builtin, Uses};
use crate::host::Host;
use crate::model::Node;
use crate::model::tree::NEXT_ORDER;

/// A document is kept through this many transformations that don't use it, times the number of those that did.
/// So code lists stay, while documents that belong to one source don't pile up.
const PATIENCE: u64 = 16;

/// Makes transformations that share the documents of `doc()` and `document()`, with their indexes. Parameters and
/// global variables are not shared. A file that changes meanwhile may not be read again.
pub struct Batch {
    program: Program,
    shared_documents: Rc<SharedDocuments>,
    /// The keys whose indexes depend on nothing but the tree, each with the identity under which they are kept.
    lasting_keys: Vec<((PackageId, usize), u64)>,
}

/// The shared documents, by URI and by the package whose rules stripped them.
#[derive(Default)]
pub(crate) struct SharedDocuments {
    documents: RefCell<HashMap<(String, PackageId), Shelved>>,
    /// How many transformations have been made.
    round: Cell<u64>,
}

struct Shelved {
    document: Node,
    uses: u64,
    last_round: u64,
}

impl Batch {
    /// A batch that has loaded no document yet.
    pub fn new(program: &Program) -> Result<Batch> {
        let mut lasting_keys = Vec::new();
        for (package, id) in program.stylesheet().packages.iter().zip((0..).map(PackageId)) {
            for index in 0..package.keys.len() {
                if is_self_contained(program.0.key(id, index)?.clone()) {
                    lasting_keys.push(((id, index), unique_id()));
                }
            }
        }
        Ok(Batch { program: program.clone(), shared_documents: Rc::default(), lasting_keys })
    }

    /// The hosts of a batch should all give the same documents.
    pub fn transformation(&self, host: Rc<dyn Host>) -> Transformation {
        let round = self.shared_documents.round.get() + 1;
        self.shared_documents.round.set(round);
        let is_lasting = |owner| owner == ID_INDEX || self.lasting_keys.iter().any(|key| key.1 == owner);
        self.shared_documents.documents.borrow_mut().retain(|_, it| {
            it.document.tree.retain_indexes(&is_lasting);
            round - it.last_round <= PATIENCE * it.uses
        });
        let transformation = Transformation::new(&self.program, host);
        transformation.state.shared_documents.replace(Some(self.shared_documents.clone()));
        transformation.state.caches.keep_keys_under(&self.lasting_keys);
        transformation
    }
}

impl SharedDocuments {
    /// The document, which takes the place in document order that it would have if it were parsed now.
    pub fn get(&self, key: &(String, PackageId)) -> Option<Node> {
        let mut documents = self.documents.borrow_mut();
        let shelved = documents.get_mut(key)?;
        (shelved.uses, shelved.last_round) = (shelved.uses + 1, self.round.get());
        match Rc::get_mut(&mut shelved.document.tree) {
            Some(tree) => tree.order = NEXT_ORDER.replace(NEXT_ORDER.get() + 1),
            // An earlier result still refers to it, and must keep its order.
            None => shelved.document = shelved.document.duplicate(),
        }
        Some(shelved.document.clone())
    }

    pub fn put(&self, key: (String, PackageId), document: Node) {
        self.documents.borrow_mut().insert(key, Shelved { document, uses: 1, last_round: self.round.get() });
    }
}

/// Runs `work` so that `generate-id()` gives the same in it whatever earlier calls of this function did. The nodes
/// that it makes must not outlive it, except in a [`Batch`]: their order and their IDs will be used again.
#[doc(hidden)]
pub fn with_repeatable_ids<R>(work: impl FnOnce() -> R) -> R {
    let first = NEXT_ORDER.get();
    let result = work();
    NEXT_ORDER.set(first);
    result
}

/// Whether code reaches no global variable, no other component and nothing outside the stylesheet.
fn is_self_contained(mut code: impl Validate) -> bool {
    let mut is_contained = true;
    code.each_root(&mut |root, _| {
        root.walk(&mut |expr| {
            use Kind::*;
            is_contained &= match &expr.kind {
                Call(call) => {
                    Builtin::linked(call.link).is_some_and(|it| !it.uses.includes(Uses::ENVIRONMENT.and(Uses::EFFECTS)))
                }
                Global(_) | Key(_) | CallFunction(_) | FunctionRef(_) | BuiltinRef(_) | DynamicCall(_) => false,
                CallTemplate(_) | ApplyTemplates(_) | UseAttributeSet(_) | Copy(_) => false,
                Evaluate(_) | SourceDocument(_) | Merge(_) | Message(_) => false,
                _ => true,
            };
        });
    });
    is_contained
}
