//! What the commands `flong` and `flong-run` share: their options for running, and the way they read, write and fail.
//!
//! Nothing here depends on the compiler. `flong` lends one through [`Job`].

mod failure;
mod input;
mod job;
mod literal;
mod names;
mod options;
mod output;
mod process;
mod profile;
mod timing;
mod trace;

pub use failure::{Failure, Outcome};
pub use input::Input;
pub use job::Job;
pub use literal::literal;
pub use names::Name;
pub use options::{HostOptions, ParamOptions, RunOptions, Setting, setting};
pub use output::{Files, print, print_error};
pub use process::main;
