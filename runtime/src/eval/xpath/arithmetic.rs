//! Arithmetic. Integers and doubles pass between operators as machine numbers, never as items.

use flong_atomic::{Atomic, Result, parse_double};
use flong_sef::{Arithmetic, ArithmeticOp, Expr, Kind};

use crate::eval::Context;
use crate::model::tree::NONE;
use crate::model::{Item, Sequence};

/// An operand or a result.
pub(crate) enum Number {
    Empty,
    Integer(i64),
    Double(f64),
    Other(Box<Atomic>),
}

impl From<Atomic> for Number {
    #[inline]
    fn from(value: Atomic) -> Number {
        match value {
            Atomic::Integer(value, _) => Number::Integer(value),
            Atomic::Double(value) => Number::Double(value),
            other => Number::Other(Box::new(other)),
        }
    }
}

impl Number {
    fn into_atomic(self) -> Option<Atomic> {
        match self {
            Number::Empty => None,
            Number::Integer(value) => Some(Atomic::integer(value)),
            Number::Double(value) => Some(Atomic::Double(value)),
            Number::Other(value) => Some(*value),
        }
    }

    #[inline]
    pub fn into_sequence(self) -> Sequence {
        match self {
            Number::Integer(value) => value.into(),
            Number::Double(value) => value.into(),
            other => other.into_atomic().into(),
        }
    }

    #[inline]
    fn of_text(text: &str) -> Number {
        Number::Double(parse_double(text).unwrap_or(f64::NAN))
    }

    /// In XPath 1.0 compatibility mode dates and durations stay, and all else is a double.
    #[inline]
    fn backwards(first: Option<&Item>) -> Result<Number> {
        Ok(match first {
            Some(Item::Atomic(Atomic::Double(value))) => Number::Double(*value),
            Some(Item::Atomic(Atomic::Integer(value, _))) => Number::Double(*value as f64),
            Some(Item::Node(node)) if !node.tree.is_typed() => Number::of_text(node.value()),
            Some(other) => return Number::backwards_slowly(other),
            None => Number::Double(f64::NAN),
        })
    }

    fn backwards_slowly(item: &Item) -> Result<Number> {
        let mut number = Number::Double(f64::NAN);
        item.atomize(|value| {
            let is_number = value.is_numeric() || value.as_text().is_some() || matches!(value, Atomic::Boolean(_));
            number = if is_number { Number::Double(value.to_double()) } else { value.clone().into() };
            Ok(false)
        })?;
        Ok(number)
    }
}

/// The result for two doubles, unless the operator may fail on them.
#[inline]
fn on_doubles(op: ArithmeticOp, a: f64, b: f64) -> Option<Number> {
    Some(Number::Double(match op {
        ArithmeticOp::Add => a + b,
        ArithmeticOp::Subtract => a - b,
        ArithmeticOp::Multiply => a * b,
        ArithmeticOp::Divide => a / b,
        ArithmeticOp::Modulo => super::doubles::modulo(a, b),
        ArithmeticOp::IntegerDivide => return None,
    }))
}

#[inline]
fn on_integers(op: ArithmeticOp, a: i64, b: i64) -> Option<Number> {
    match op {
        ArithmeticOp::Add => a.checked_add(b),
        ArithmeticOp::Subtract => a.checked_sub(b),
        ArithmeticOp::Multiply => a.checked_mul(b),
        ArithmeticOp::IntegerDivide => a.checked_div(b),
        ArithmeticOp::Modulo => a.checked_rem(b),
        ArithmeticOp::Divide => None,
    }
    .map(Number::Integer)
}

impl Context<'_> {
    pub(crate) fn arithmetic(&self, it: &Arithmetic) -> Result<Number> {
        if it.backwards {
            return self
                .quick_arithmetic(it)
                .map_or_else(|| self.backwards_arithmetic(it), |it| Ok(Number::Double(it)));
        }
        let (left, right) = (self.operand(&it.left)?, self.operand(&it.right)?);
        let quick = match (&left, &right) {
            _ if !self.short_cuts() => None,
            (Number::Double(a), Number::Double(b)) => on_doubles(it.op, *a, *b),
            (Number::Integer(a), Number::Integer(b)) => on_integers(it.op, *a, *b),
            (Number::Double(a), Number::Integer(b)) => on_doubles(it.op, *a, *b as f64),
            (Number::Integer(a), Number::Double(b)) => on_doubles(it.op, *a as f64, *b),
            _ => None,
        };
        match quick {
            Some(result) => {
                // Neither holds anything to free.
                std::mem::forget((left, right));
                Ok(result)
            }
            None => self.other_arithmetic(it.op, left, right),
        }
    }

    /// In XPath 1.0 compatibility mode, where nearly every operand is a double.
    #[inline(never)]
    fn backwards_arithmetic(&self, it: &Arithmetic) -> Result<Number> {
        let left = match self.backwards_operand(&it.left)? {
            Number::Double(left) if self.short_cuts() => left,
            other => return self.other_arithmetic(it.op, other, self.computed_backwards_operand(&it.right)?),
        };
        match self.backwards_operand(&it.right)? {
            Number::Double(right) => match on_doubles(it.op, left, right) {
                Some(result) => Ok(result),
                None => self.other_arithmetic(it.op, Number::Double(left), Number::Double(right)),
            },
            other => self.other_arithmetic(it.op, Number::Double(left), other),
        }
    }

    #[inline(never)]
    fn other_arithmetic(&self, op: ArithmeticOp, left: Number, right: Number) -> Result<Number> {
        let (Some(left), Some(right)) = (left.into_atomic(), right.into_atomic()) else { return Ok(Number::Empty) };
        let timezone = if left.is_numeric() { 0 } else { self.timezone() };
        flong_atomic::arithmetic(op, &left, &right, timezone).map(Number::from)
    }

    /// The value, if the expression is a constant or a variable that holds one integer or double.
    #[inline(always)]
    pub(crate) fn known_number(&self, expr: &Expr) -> Option<Number> {
        let of = |items: &[Item]| match items {
            [Item::Atomic(Atomic::Integer(value, _))] => Some(Number::Integer(*value)),
            [Item::Atomic(Atomic::Double(value))] => Some(Number::Double(*value)),
            _ => None,
        };
        match &expr.kind {
            Kind::Integer(value) => Some(Number::Integer(*value)),
            Kind::Double(value) => Some(Number::Double(*value)),
            Kind::Variable(slot) => self.peek(*slot, |value| of(value))?,
            Kind::ContextItem => of(std::slice::from_ref(self.focus?)),
            Kind::ContextPosition => self.position().ok().map(|position| Number::Integer(position as i64)),
            _ => None,
        }
    }

    #[cfg_attr(not(target_family = "wasm"), inline(always))]
    fn operand(&self, expr: &Expr) -> Result<Number> {
        self.known_number(expr).map_or_else(|| self.computed_operand(expr), Ok)
    }

    fn computed_operand(&self, expr: &Expr) -> Result<Number> {
        match &expr.kind {
            Kind::Arithmetic(it) => self.arithmetic(it).map_err(|error| error.at(expr.at)),
            _ => Ok(match self.sequence(expr)?.into_atomic("an operand of arithmetic")? {
                Some(Atomic::Untyped(text)) => match parse_double(&text) {
                    Some(number) => Number::Double(number),
                    None => Atomic::Untyped(text).to_numeric()?.into(),
                },
                value => value.map_or(Number::Empty, Number::from),
            }),
        }
    }

    #[inline]
    fn backwards_operand(&self, expr: &Expr) -> Result<Number> {
        match (self.known_number(expr), &expr.kind) {
            (Some(Number::Integer(value)), _) => Ok(Number::Double(value as f64)),
            (Some(number), _) => Ok(number),
            (None, Kind::Arithmetic(it)) if it.backwards => match self.backwards_arithmetic(it) {
                Ok(Number::Double(value)) => Ok(Number::Double(value)),
                other => Number::backwards(other.map_err(|error| error.at(expr.at))?.into_sequence().first()),
            },
            _ => self.computed_backwards_operand(expr),
        }
    }

    #[inline(never)]
    fn computed_backwards_operand(&self, expr: &Expr) -> Result<Number> {
        match &expr.kind {
            Kind::GeneralCompare(it) => {
                Ok(Number::Double(self.general_compare(it).map_err(|error| error.at(expr.at))?.into()))
            }
            Kind::Variable(_) | Kind::Global(_) | Kind::ContextItem => {
                self.with_value(expr, |items| Number::backwards(items.first()))
            }
            _ => match self.first_of_step(expr).filter(|(node, _)| !node.tree.is_typed()) {
                Some((node, index)) => Ok(Number::of_text(if index == NONE { "" } else { node.tree.value(index) })),
                None => Number::backwards(self.item(expr)?.as_ref()),
            },
        }
    }

    /// `fn:number` of the first item.
    pub fn number_value(&self, operand: &Expr) -> Result<f64> {
        let operand = if let Kind::NumberValue(inner) = &operand.kind { inner } else { operand };
        if let Kind::Arithmetic(it) = &operand.kind
            && let Some(value) = it.backwards.then(|| self.quick_arithmetic(it)).flatten()
        {
            return Ok(value);
        }
        Ok(match self.backwards_operand(operand)? {
            Number::Double(value) => value,
            _ => f64::NAN,
        })
    }

    pub(crate) fn sign(&self, operand: &Expr, negate: bool, backwards: bool) -> Result<Sequence> {
        let value = if backwards { self.backwards_operand(operand)? } else { self.operand(operand)? }.into_atomic();
        Ok(value.map(|value| if negate { value.negate() } else { value.to_numeric() }).transpose()?.into())
    }
}
