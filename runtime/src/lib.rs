//! The flong runtime: loads a compiled stylesheet (a SEF) and runs it.
//!
//! A [`Program`] is a loaded stylesheet, shared freely between threads. A [`Transformation`] is one use of it, and
//! reaches the outside world only through its [`Host`]. The runtime holds no compiler: see [`Compile`].

#[cfg(feature = "embedding")]
mod embed;
mod eval;
mod event;
mod extension;
#[cfg(feature = "stx")]
mod filter;
pub mod functions;
mod hook;
mod host;
mod instance;
#[cfg(feature = "native")]
mod native;
mod output;
pub mod parse;
pub mod probe;
mod program;
#[cfg(feature = "native")]
mod sandbox;
#[cfg(feature = "schema")]
mod schema;
pub mod serialize;
mod session;
mod sink;
#[cfg(feature = "embedding")]
mod source;
mod stream;
mod transformation;
mod tree;
pub mod uncommon;
mod value;
mod watch;

pub use flong_atomic::{self as atomic, Atomic, Error, Limits, Place, Result, Str};
pub use flong_sef::{self as sef, NodeKind, QName};
pub use flong_xml::{chars, encoding, uri};

#[cfg(feature = "embedding")]
pub use embed::{
    Batch, CustomHost, ExtensionFunction, FromItem, FromValue, IntoValue, Method, Methods, Opaque, with_repeatable_ids,
};
pub(crate) use eval::Context;
pub use event::Receiver;
pub use extension::{ExtensionCall, HostObject, Successors};
#[cfg(feature = "stx")]
pub use filter::{Filter, FilterCall, HTTP_POST};
pub use hook::{Compile, Source, StylesheetSource, current_variable};
pub use host::{Host, Message, NoHost, Resource};
#[cfg(feature = "native")]
pub use native::NativeHost;
pub use program::{Code, Program};
#[cfg(feature = "native")]
pub use sandbox::{Roots, real_path};
#[cfg(feature = "schema")]
pub use schema::{Schemas, Violation};
pub use sink::{Sink, Sinks};
#[cfg(feature = "embedding")]
pub use source::Events;
pub use stream::StreamCounts;
pub use transformation::{Content, Delivery, Entry, InitialMode, Invocation, ResultDocument, Results, Transformation};
pub use tree::{Builder, Extras, Forest, Node, Tree};
pub use value::{Array, Function, Item, Map, Sequence, coerce};
