//! The type checker.

use flong_runtime::Error;
use flong_sef::{Body, Stylesheet};

pub(crate) fn stylesheet(_stylesheet: &mut Stylesheet, _optimize: bool) -> Vec<Error> {
    Vec::new()
}

pub(crate) fn expression(_body: &mut Body, _stylesheet: &Stylesheet, _optimize: bool) -> Vec<Error> {
    Vec::new()
}
