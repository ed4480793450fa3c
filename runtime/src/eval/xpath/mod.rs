//! The kinds of expression that XPath has: paths, operators and calls.

pub(super) mod arithmetic;
pub(super) mod compare;
mod doubles;
pub(super) mod function;
mod growing;
mod near_steps;
pub(super) mod operator;
mod order;
pub(super) mod path;
pub(super) mod slices;
