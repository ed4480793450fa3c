//! XPath 3.1 atomic values: casts, arithmetic, comparison and formatting, by the rules of XML Schema 1.1.
//!
//! ```
//! use flong_atomic::{Atomic, arithmetic};
//! use flong_sef::{ArithmeticOp, AtomicType};
//!
//! let price = Atomic::parse("19.90", AtomicType::Decimal)?;
//! assert_eq!(arithmetic(ArithmeticOp::Multiply, &price, &Atomic::integer(3), 0)?.to_string(), "59.7");
//! # Ok::<(), flong_atomic::Error>(())
//! ```
//!
//! This crate is a part of flong. Only what `flong-runtime` shows of it is covered by the promise of compatibility:
//! any release may change the rest.

#![warn(missing_docs)]

mod arithmetic;
mod binary;
pub mod buffer;
mod cast;
pub mod chars;
mod collation;
mod compare;
mod date_time;
mod decimal;
mod double;
mod duration;
mod error;
pub mod format;
mod ietf_date;
mod key;
pub mod limits;
pub mod platform;
pub mod sharing;
mod string;
mod value;
pub mod xslt1;

use flong_sef::{ArithmeticOp, AtomicType, CompareOp, DecimalFormat, Namespaces, QName};

pub use arithmetic::arithmetic;
pub use collation::Collation;
pub use compare::{compare, equal, general_compare, order};
pub use date_time::{DateTime, days_from_civil, days_in_month};
pub use decimal::{Decimal, Rounding};
pub use double::{parse_double, round_double, write_double, write_double_literal, write_double_plain};
pub use duration::Duration;
pub use error::{Error, ErrorDetails, Place, Result};
pub use key::Key;
pub use limits::Limits;
pub use num_bigint::BigInt;
pub use string::{Str, TextBuffer};
pub use value::Atomic;
#[cfg(feature = "derived-types")]
pub use value::Derived;
