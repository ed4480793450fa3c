//! Asks for the value of a schema's XPath expressions: its assertions, and the tests of its type alternatives.

use std::cell::OnceCell;
use std::time::Duration;

use flong_atomic::{Limits, Result};
use flong_schema::{TestId, Value};
use flong_sef::Stylesheet;

use super::Schemas;
use crate::model::{Node, Sequence};

/// All that an expression sees of the host: the time with its zone, and the limits.
pub(crate) type Circumstances = ((Duration, i16), Limits);

/// Evaluates an expression with an element as the context item, and `$value`.
pub(crate) type Evaluator = Box<dyn Fn(TestId, Option<Node>, Sequence) -> Result<bool>>;

/// The compiled expressions.
pub(crate) trait TestCode: Send + Sync {
    /// It has a function for each.
    fn stylesheet(&self) -> &Stylesheet;

    fn evaluator(&self, circumstances: Circumstances) -> Evaluator;
}

/// The expressions of one validation. Most schemas have none, so nothing is set up until one is wanted.
pub(crate) struct Tests<'a> {
    schemas: &'a Schemas,
    circumstances: &'a dyn Fn() -> Circumstances,
    evaluator: OnceCell<Evaluator>,
}

impl<'a> Tests<'a> {
    pub fn new(schemas: &'a Schemas, circumstances: &'a dyn Fn() -> Circumstances) -> Tests<'a> {
        Tests { schemas, circumstances, evaluator: OnceCell::new() }
    }

    pub fn holds(&self, test: TestId, element: Option<Node>, value: &[Value]) -> Result<bool> {
        let Some(code) = &self.schemas.tests else { return Ok(true) };
        let value = value.iter().map(|item| self.schemas.labelled(item.clone())).collect();
        self.evaluator.get_or_init(|| code.evaluator((self.circumstances)()))(test, element, value)
    }
}
