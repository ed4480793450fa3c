//! Checks flong against itself on generated stylesheets: the optimizer, the runtime's short cuts and streaming must
//! change nothing that the plain evaluation gives.
//!
//! ```
//! use flong_oracle::{Case, Verdict, judge};
//!
//! let case = Case::new(7);
//! if let Verdict::Differs(finding) = judge(&case.texts()) {
//!     println!("{finding}");
//! }
//! ```

#![forbid(unsafe_code)]

mod case;
mod generate;
mod grammar;
mod judge;
mod phrase;
mod run;
mod saxon;
mod shrink;

pub use case::{Case, Texts};
pub use judge::{Difference, Finding, Verdict, difference, judge};
pub use run::{Ending, Outcome, Way, run};
pub use saxon::Saxon;
pub use shrink::shrink;
