//! What the commands `flong` and `flong-run` share: their options for running, and the way they read, write and fail.
//!
//! A [`Job`] plans a task for each source. A worker takes a task through the stylesheets: `input` opens its source,
//! and `deliver` stores its results. Nothing here depends on the compiler: `flong` lends one as an [`Engine`].
//!
//! This library is outside flong's promise of compatibility: any release may change it.

#![warn(missing_docs)]

mod allocator;
mod batch;
mod chain;
mod deliver;
mod engine;
mod failure;
mod input;
mod job;
mod literal;
mod names;
mod options;
mod output;
mod pdf;
mod permits;
mod plan;
mod process;
mod profile;
mod sinks;
mod timing;
mod trace;
mod worker;

pub use allocator::Allocator;
pub use engine::{Engine, Values};
pub use failure::{Cause, Failure, Outcome};
pub use input::Input;
pub use job::Job;
pub use literal::Literals;
pub use names::Name;
pub use options::{
    Conventions, HostOptions, ParamOptions, RunOptions, Setting, SourceOptions, serialization_parameter, setting,
};
pub use output::{OutputFile, print, print_error};
pub use process::main;
