//! Many transformations by one stylesheet on one thread, which parse the documents that it loads only once.

use std::rc::Rc;

use flong_atomic::Result;
use flong_sef::{Kind, PackageId, Validate};

use crate::api::program::Program;
use crate::api::transformation::Transformation;
use crate::eval::caches::shared_documents::SharedDocuments;
use crate::functions::Builtin;
use crate::functions::properties::{CALLS, EFFECTS, ENVIRONMENT};
use crate::host::Host;
use crate::model::tree::NEXT_ORDER;
use crate::model::tree::{SharedIndex, unique_id};

/// Makes transformations that share the documents of `doc()` and `document()`, with their indexes. Parameters and
/// global variables are not shared. A file that changes meanwhile may not be read again.
pub struct Batch {
    program: Program,
    shared_documents: Rc<SharedDocuments>,
    /// The keys whose indexes depend on nothing but the tree, each with the identity under which they are kept.
    lasting_keys: Vec<((PackageId, usize), u64)>,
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
        self.shared_documents
            .next_round(&|owner| SharedIndex::is_lasting(owner) || self.lasting_keys.iter().any(|key| key.1 == owner));
        let transformation = Transformation::new(&self.program, host);
        transformation.state.shared_documents.replace(Some(self.shared_documents.clone()));
        transformation.state.caches.keep_keys_under(&self.lasting_keys);
        transformation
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
                Call(call) => Builtin::linked(call.link)
                    .is_some_and(|it| !it.properties.has_any(ENVIRONMENT.and(EFFECTS).and(CALLS))),
                Global(_) | Key(_) | CallFunction(_) | FunctionRef(_) | BuiltinRef(_) | DynamicCall(_) => false,
                CallTemplate(_) | ApplyTemplates(_) | UseAttributeSet(_) | Copy(_) => false,
                Evaluate(_) | SourceDocument(_) | Merge(_) | Message(_) => false,
                _ => true,
            };
        });
    });
    is_contained
}
