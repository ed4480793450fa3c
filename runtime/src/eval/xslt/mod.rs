//! The instructions and declarations of XSLT, but for template rules.

pub(super) mod accumulator;
mod analyze;
pub(super) mod construct;
pub(super) mod control;
mod documents;
mod entry;
mod evaluate;
pub(super) mod group;
pub(super) mod key;
pub(super) mod merge;
pub(super) mod number;
mod page;
mod recovery;
pub(super) mod result;
pub(super) mod sort;
pub(super) mod text;
#[cfg(feature = "schema")]
pub(crate) mod validate;
