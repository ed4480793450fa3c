//! The data model: trees, items, sequences, maps and arrays. It knows nothing of stylesheets, hosts or syntax.

mod receiver;
#[cfg(feature = "schema")]
pub(crate) mod schema;
pub(crate) mod tree;
pub(crate) mod value;

pub use receiver::Receiver;
pub use tree::{Builder, Extras, Forest, Node, Tree};
pub use value::extension::{HostObject, Successors};
pub use value::{Array, Function, Item, Map, Sequence, coerce};
