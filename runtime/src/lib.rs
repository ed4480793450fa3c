//! The flong runtime: loads a compiled stylesheet (a SEF) and runs it.
//!
//! A [`Program`] is a loaded stylesheet, shared freely between threads. A [`Transformation`] is one use of it, and
//! reaches the outside world only through its [`Host`]. The runtime holds no compiler: see [`Compile`].
//!
//! What these pages show stays compatible. Items that are hidden from them are for flong's own crates, and any
//! release may change those.

#![warn(missing_docs)]

mod api;
mod construct;
mod eval;
#[doc(hidden)]
pub mod functions;
mod host;
mod input;
mod model;
pub mod serialize;

pub use flong_atomic::{Atomic, Error, ErrorDetails, Limits, Place, Result, Str};
pub use flong_sef::{NodeKind, QName};
#[doc(hidden)]
pub use flong_xml::chars;

#[cfg(feature = "embedding")]
pub use api::embed::{
    Batch, CustomHost, ExtensionFunction, FromItem, FromValue, IntoValue, Method, Methods, Opaque, with_repeatable_ids,
};
pub use api::entry_choice::EntryChoice;
#[cfg(feature = "native")]
pub use api::native_host::NativeHost;
pub use api::program::Program;
pub use api::transformation::Transformation;
#[cfg(feature = "schema")]
pub use api::validation::Violation;
#[cfg(feature = "embedding")]
pub use construct::events::Events;
pub use eval::invocation::{Entry, InitialMode, Invocation, Results};
#[doc(hidden)]
pub use eval::probe;
pub use eval::program::Expression;
pub use host::ExtensionCall;
pub use host::compile::{Compile, Source, StylesheetSource, current_variable};
#[cfg(feature = "stx")]
pub use host::filter::{Filter, FilterCall, HTTP_POST_FILTER};
pub use host::results::{Content, Delivery, ResultDocument};
#[cfg(feature = "native")]
pub use host::sandbox::{Roots, real_path};
pub use host::{Host, Message, NoHost, Resource};
#[doc(hidden)]
pub use input::parse;
pub use input::stream::StreamCounts;
pub use model::Receiver;
#[cfg(feature = "schema")]
pub use model::schema::Schemas;
pub use model::{Array, Function, Item, Map, Sequence, coerce};
pub use model::{Builder, Extras, Forest, Node, Tree};
pub use model::{HostObject, Successors};
pub use serialize::sink::{Sink, Sinks};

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
