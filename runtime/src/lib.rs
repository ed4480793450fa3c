//! The flong runtime: loads a compiled stylesheet (a SEF) and runs it.
//!
//! A [`Program`] is a loaded stylesheet, shared freely between threads. A [`Transformation`] is one use of it, and
//! reaches the outside world only through its [`Host`]. The runtime holds no compiler: see [`Compile`].
//!
//! What these pages show stays compatible. Items that are hidden from them are for flong's own crates, and any
//! release may change those.

#![warn(missing_docs)]

#[cfg(feature = "embedding")]
mod embed;
mod eval;
mod event;
mod extension;
#[cfg(feature = "stx")]
mod filter;
#[doc(hidden)]
pub mod functions;
mod hook;
mod host;
mod instance;
mod invocation;
#[cfg(feature = "native")]
mod native;
mod output;
#[doc(hidden)]
pub mod parse;
#[doc(hidden)]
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
#[doc(hidden)]
pub mod uncommon;
mod value;
mod watch;

pub use flong_atomic::{Atomic, Error, ErrorDetails, Limits, Place, Result, Str};
pub use flong_sef::{NodeKind, QName};
#[doc(hidden)]
pub use flong_xml::chars;

#[cfg(feature = "embedding")]
pub use embed::{
    Batch, CustomHost, ExtensionFunction, FromItem, FromValue, IntoValue, Method, Methods, Opaque, with_repeatable_ids,
};
pub(crate) use eval::Context;
pub use event::Receiver;
pub use extension::{ExtensionCall, HostObject, Successors};
#[cfg(feature = "stx")]
pub use filter::{Filter, FilterCall, HTTP_POST_FILTER};
pub use hook::{Compile, Source, StylesheetSource, current_variable};
pub use host::{Host, Message, NoHost, Resource};
pub use invocation::{Content, Delivery, Entry, InitialMode, Invocation, ResultDocument, Results};
#[cfg(feature = "native")]
pub use native::NativeHost;
pub use program::{Expression, Program};
#[cfg(feature = "native")]
pub use sandbox::{Roots, real_path};
#[cfg(feature = "schema")]
pub use schema::{Schemas, Violation};
pub use sink::{Sink, Sinks};
#[cfg(feature = "embedding")]
pub use source::Events;
pub use stream::StreamCounts;
pub use transformation::Transformation;
pub use tree::{Builder, Extras, Forest, Node, Tree};
pub use value::{Array, Function, Item, Map, Sequence, coerce};

/// What the variants of [`Atomic`] hold.
pub mod atomic {
    #[doc(hidden)]
    pub use flong_atomic::*;
    pub use flong_atomic::{DateTime, Decimal, Duration};
}

/// Character encodings.
pub mod encoding {
    pub use flong_xml::encoding::Encoding;
    #[doc(hidden)]
    pub use flong_xml::encoding::*;
}

/// The parts of the stylesheet export format that the rest of the API names.
///
/// They grow with the format, so match on them with a wildcard arm.
pub mod sef {
    #[doc(hidden)]
    pub use flong_sef::*;
    pub use flong_sef::{
        AtomicType, Binding, DecimalFormat, Encoding, FormatError, ItemType, Namespaces, Occurs, OutputFormat,
        SequenceType, Stylesheet, Validation,
    };
}

/// URIs, by which a [`Host`] knows files.
pub mod uri {
    #[doc(hidden)]
    pub use flong_xml::uri::*;
    pub use flong_xml::uri::{from_path, resolve, to_path};
}
