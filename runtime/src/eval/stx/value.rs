//! The conversions and comparisons of STXPath (STX §6, §6.10). An absent item is the empty sequence.

use flong_atomic::{Atomic, Result, Str, write_double_plain};
use flong_sef::{CompareOp, Expr};

use super::group::Group;
use crate::eval::Context;
use crate::functions::java_string;
use crate::model::Item;

/// STX has no name for infinity.
#[inline]
fn read_number(text: &str) -> f64 {
    let number = flong_atomic::parse_double(text).unwrap_or(f64::NAN);
    if number.is_infinite() && text.contains("INF") { f64::NAN } else { number }
}

impl<'a> Context<'a> {
    /// The base group under which the current template was found.
    #[inline]
    fn base_group(&self) -> Result<&'a Group<'a>> {
        self.visit()?.run.groups.get(self.env.mode.index()).ok_or_else(super::damaged)
    }

    pub fn stx_has_child_nodes(&self) -> Result<bool> {
        Ok(self.base_group()?.has_child_nodes(self.context_node()?))
    }

    #[inline]
    pub fn stx_string(&self, item: Option<&Item>) -> Result<Str> {
        match item {
            None => Ok(Str::EMPTY),
            Some(Item::Node(node)) => Ok(self.base_group()?.string_value(node)),
            Some(Item::Atomic(Atomic::Double(number))) => {
                let mut text = String::new();
                write_double_plain(*number, &mut text);
                Ok(text.into())
            }
            Some(object) if object.as_object().is_some() => java_string(self, object),
            Some(other) => other.string(),
        }
    }

    #[inline]
    pub fn stx_number(&self, item: Option<&Item>) -> Result<f64> {
        match item {
            Some(Item::Atomic(value)) if value.as_text().is_none() => Ok(value.to_double()),
            _ => Ok(read_number(&self.stx_string(item)?)),
        }
    }

    #[inline]
    pub fn stx_boolean(&self, item: Option<&Item>) -> Result<bool> {
        item.map_or(Ok(false), Item::effective_boolean)
    }

    /// The value with the string value of each node in the node's place, for code that knows only XPath's.
    pub fn stx_atomized(&self, value: &[Item]) -> Result<crate::model::Sequence> {
        let convert = |item: &Item| match item {
            Item::Node(_) => self.stx_string(Some(item)).map(Item::from),
            _ => Ok(item.clone()),
        };
        value.iter().map(convert).collect()
    }

    pub(super) fn stx_compare(&self, op: CompareOp, left: &Expr, right: &Expr) -> Result<bool> {
        self.with_value(left, |left| {
            self.with_value(right, |right| {
                for (left, right) in left.iter().flat_map(|left| right.iter().map(move |right| (left, right))) {
                    if self.stx_compare_items(op, left, right)? {
                        return Ok(true);
                    }
                }
                Ok(false)
            })
        })
    }

    #[inline]
    pub fn stx_compare_items(&self, op: CompareOp, left: &Item, right: &Item) -> Result<bool> {
        let either = |is: fn(&Atomic) -> bool| [left, right].iter().any(|item| item.as_atomic().is_some_and(is));
        let (is_equality, left, right) = (matches!(op, CompareOp::Eq | CompareOp::Ne), Some(left), Some(right));
        Ok(if is_equality && either(|value| matches!(value, Atomic::Boolean(_))) {
            op.test(&self.stx_boolean(left)?, &self.stx_boolean(right)?)
        } else if !is_equality || either(Atomic::is_numeric) {
            op.test(&self.stx_number(left)?, &self.stx_number(right)?)
        } else {
            (self.stx_string(left)? == self.stx_string(right)?) == (op == CompareOp::Eq)
        })
    }
}
