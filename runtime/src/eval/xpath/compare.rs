//! Value and general comparisons, with short cuts for strings, nodes and small numbers.

use flong_atomic::{Atomic, Result, chars, parse_double};
use flong_sef::{Compare, CompareOp, Kind};
use foldhash::HashSet;

use super::arithmetic::Number;
use crate::eval::indexes::FEWEST_MEMBERS;
use crate::eval::{Context, default_collation, feed};
use crate::model::{Item, Sequence};

/// Above this many pairs, `=` between strings goes through a hash set.
const MOST_PAIRS: usize = 256;

/// A longer range is compared by its bounds even without short cuts, since counting through it might never end.
const LONGEST_COUNTED_RANGE: usize = 1 << 16;

/// Whether a double holds the integer exactly. XPath 1.0 compatibility mode compares any others as doubles.
#[inline]
fn is_exact(value: i64) -> bool {
    value.unsigned_abs() < 1 << 53
}

/// The result of a general comparison of two items, where that needs no collation and raises no error.
#[inline]
fn quickly(op: CompareOp, a: &Item, b: &Item, as_text: bool) -> Option<bool> {
    match (a, b) {
        (Item::Atomic(Atomic::Integer(a, _)), Item::Atomic(Atomic::Integer(b, _))) => {
            is_exact(*a).then(|| op.test(a, b))
        }
        (Item::Atomic(Atomic::Double(a)), Item::Atomic(Atomic::Double(b))) => Some(op.test(a, b)),
        (Item::Atomic(Atomic::Double(a)), Item::Atomic(Atomic::Integer(b, _))) => Some(op.test(a, &(*b as f64))),
        (Item::Atomic(Atomic::Integer(a, _)), Item::Atomic(Atomic::Double(b))) => Some(op.test(&(*a as f64), b)),
        (Item::Node(a), Item::Atomic(Atomic::Double(b))) if a.is_untyped() && !a.tree.is_typed() => {
            Some(op.test(&parse_double(a.value())?, b))
        }
        (Item::Node(a), Item::Atomic(Atomic::Integer(b, _))) if a.is_untyped() && !a.tree.is_typed() => {
            Some(op.test(&parse_double(a.value())?, &(*b as f64)))
        }
        _ if as_text => Some(compare_texts(op, plain_text(a)?, plain_text(b)?)),
        _ => None,
    }
}

#[inline]
fn compare_texts(op: CompareOp, a: &str, b: &str) -> bool {
    match op {
        CompareOp::Eq => chars::same(a, b),
        CompareOp::Ne => !chars::same(a, b),
        _ => op.test(a, b),
    }
}

#[inline]
pub(crate) fn plain_text(item: &Item) -> Option<&str> {
    match item {
        Item::Node(node) if !node.tree.is_typed() => Some(node.value()),
        Item::Atomic(Atomic::String(text, _) | Atomic::Untyped(text)) => Some(text),
        _ => None,
    }
}

impl Context<'_> {
    /// The result, if both operands are numbers that are at hand.
    #[inline]
    fn compare_known_numbers(&self, it: &Compare) -> Option<bool> {
        let exact = |value: i64| is_exact(value).then_some(value as f64);
        let double = |expr| match self.known_number(expr)? {
            Number::Integer(value) => exact(value),
            Number::Double(value) => Some(value),
            _ => None,
        };
        let right = double(&it.right)?;
        Some(it.op.test(&double(&it.left)?, &right)).filter(|_| self.short_cuts())
    }

    #[inline(never)]
    pub(crate) fn value_compare(&self, it: &Compare) -> Result<Option<bool>> {
        if let Some(result) = self.compare_known_numbers(it) {
            return Ok(Some(result));
        }
        let as_text = self.short_cuts() && it.statics.collation.is_none();
        self.with_value(&it.left, |left| {
            if let ([a], Kind::String(b), true) = (left, &it.right.kind, as_text)
                && let Some(a) = plain_text(a)
            {
                return Ok(Some(compare_texts(it.op, a, b)));
            }
            self.with_value(&it.right, |right| {
                // Unlike a general comparison, this one takes a node as a string even beside a number.
                if let ([a], [b]) = (left, right)
                    && self.short_cuts()
                    && (a.as_node().is_none() || plain_text(b).is_some())
                    && let Some(result) = quickly(it.op, a, b, as_text)
                {
                    return Ok(Some(result));
                }
                self.compare_values(it, left, right)
            })
        })
    }

    fn compare_values(&self, it: &Compare, left: &[Item], right: &[Item]) -> Result<Option<bool>> {
        let single = |items: &[Item]| {
            items.iter().cloned().collect::<Sequence>().into_atomic("an operand of a value comparison")
        };
        let (Some(a), Some(b)) = (single(left)?, single(right)?) else { return Ok(None) };
        flong_atomic::compare(it.op, &a, &b, default_collation(&it.statics)?, self.timezone()).map(Some)
    }

    #[inline]
    pub(crate) fn general_compare(&self, it: &Compare) -> Result<bool> {
        if let (Kind::Step(axis, test), Kind::String(wanted), Some(Item::Node(node))) =
            (&it.left.kind, &it.right.kind, self.focus)
            && it.op == CompareOp::Eq
            && it.statics.collation.is_none()
            && !node.tree.is_typed()
            && let Some(filter) = self.exact_filter(node, *axis, test)
        {
            return Ok(node.tree.has_value(node.index, *axis, filter, wanted));
        }
        let quick = self.quick_comparison(it).or_else(|| self.compare_known_numbers(it));
        quick.map_or_else(|| self.compare_operands(it), Ok)
    }

    #[inline(never)]
    fn compare_operands(&self, it: &Compare) -> Result<bool> {
        let backwards = it.statics.backwards;
        let as_text = self.short_cuts()
            && it.statics.collation.is_none()
            && (!backwards || matches!(it.op, CompareOp::Eq | CompareOp::Ne));
        if let (Kind::String(wanted), true) = (&it.right.kind, as_text)
            && (backwards || !is_lazy(&it.left.kind))
        {
            return self.with_value(&it.left, |left| match (left.first().and_then(plain_text), left.len()) {
                (Some(text), 1) => Ok(compare_texts(it.op, text, wanted)),
                (_, 0) => Ok(false),
                _ => self.compare_sequences(it, left, &[(&**wanted).into()], as_text),
            });
        }
        if backwards || !is_lazy(&it.left.kind) {
            if let (Kind::Range(_), false) = (&it.right.kind, backwards) {
                return self.with_value(&it.left, |left| self.compare_with_range(it, left));
            }
            return self.with_value(&it.left, |left| {
                self.with_value(&it.right, |right| match (left, right) {
                    ([a], [b]) if self.short_cuts() => quickly(it.op, a, b, as_text)
                        .map_or_else(|| self.compare_sequences(it, left, right, as_text), Ok),
                    _ => self.compare_sequences(it, left, right, as_text),
                })
            });
        }
        self.with_value(&it.right, |right| {
            if right.len() > 16 {
                return self.with_value(&it.left, |left| self.compare_sequences(it, left, right, as_text));
            }
            let mut differs = |a: &Item| {
                self.spend(1);
                feed(right, |b| Ok(!self.compare_pair(it, a, b, as_text)?))
            };
            Ok(!self.iterate(&it.left, &mut differs)?)
        })
    }

    /// A range is not made, and an integer is tested against its bounds.
    fn compare_with_range(&self, it: &Compare, left: &[Item]) -> Result<bool> {
        let Kind::Range(bounds) = &it.right.kind else { return Ok(false) };
        let (start, length) = self.range(bounds)?;
        let Some(last) = length.checked_sub(1) else { return Ok(false) };
        let ends = [super::operator::offset(&start, 0)?, super::operator::offset(&start, last)?];
        let counted = |a: &Item| self.count_from(&start, length, &mut |b| Ok(!self.compare_pair(it, a, b, false)?));
        let differs = |a: &Item| match a {
            _ if !self.short_cuts() && length <= LONGEST_COUNTED_RANGE => counted(a),
            Item::Atomic(value)
                if it.op == CompareOp::Eq && value.kind().derives_from(flong_sef::AtomicType::Integer) =>
            {
                let beyond = |op, end: &Item| {
                    end.atomize(|end| flong_atomic::compare(op, value, end, &flong_atomic::Collation::CODEPOINT, 0))
                };
                Ok(beyond(CompareOp::Lt, &ends[0])? || beyond(CompareOp::Gt, &ends[1])?)
            }
            _ if it.op == CompareOp::Eq => counted(a),
            _ => feed(&ends, |b| Ok(!self.compare_pair(it, a, b, false)?)),
        };
        Ok(!feed(left, differs)?)
    }

    pub(crate) fn compare_sequences(&self, it: &Compare, left: &[Item], right: &[Item], as_text: bool) -> Result<bool> {
        let is_boolean =
            |items: &[Item]| matches!(items, [Item::Atomic(only)] if matches!(only.plain(), Atomic::Boolean(_)));
        if it.statics.backwards && (is_boolean(left) || is_boolean(right)) {
            let truth = |items: &[Item]| items.iter().take(2).cloned().collect::<Sequence>().effective_boolean();
            return Ok(it.op.test(&truth(left)?, &truth(right)?));
        }
        if let Some(result) = self.find_in_growing(it, left, right) {
            return Ok(result);
        }
        if self.has_indexes() && left.len().max(right.len()) >= FEWEST_MEMBERS {
            if let Some(result) = self.compare_with_members(it, left, right) {
                return Ok(result);
            }
            self.spend(left.len() + right.len());
        }
        let is_large = left.len().min(right.len()) > 4 && left.len() * right.len() > MOST_PAIRS;
        if is_large
            && as_text
            && it.op == CompareOp::Eq
            && left.iter().all(|item| plain_text(item).is_some())
            && let Some(texts) = right.iter().map(plain_text).collect::<Option<HashSet<&str>>>()
        {
            return Ok(left.iter().filter_map(plain_text).any(|text| texts.contains(text)));
        }
        Ok(!feed(left, |a| feed(right, |b| Ok(!self.compare_pair(it, a, b, as_text)?)))?)
    }

    #[inline]
    fn compare_pair(&self, it: &Compare, a: &Item, b: &Item, as_text: bool) -> Result<bool> {
        match quickly(it.op, a, b, as_text).filter(|_| self.short_cuts()) {
            Some(result) => Ok(result),
            None => Ok(!a.atomize(|a| b.atomize(|b| Ok(!self.compare_atomics(it, a, b)?)))?),
        }
    }

    #[inline(never)]
    fn compare_atomics(&self, it: &Compare, a: &Atomic, b: &Atomic) -> Result<bool> {
        let (statics, collation) = (&it.statics, default_collation(&it.statics)?);
        if statics.backwards {
            if !matches!(it.op, CompareOp::Eq | CompareOp::Ne) || a.is_numeric() || b.is_numeric() {
                return Ok(it.op.test(&a.to_double(), &b.to_double()));
            }
            if matches!(a, Atomic::String(..)) || matches!(b, Atomic::String(..)) {
                return Ok(collation.equals(&a.to_str(), &b.to_str()) == (it.op == CompareOp::Eq));
            }
        }
        flong_atomic::general_compare(it.op, a, b, collation, self.timezone(), Some(&statics.namespaces))
    }
}

/// Whether an operand is better read item by item than as a whole.
#[inline]
fn is_lazy(kind: &Kind) -> bool {
    let kind = if let Kind::Marked(mark) = kind { &mark.0.kind } else { kind };
    matches!(
        kind,
        Kind::Step(..) | Kind::SimpleMap(_) | Kind::Filter(_) | Kind::Range(_) | Kind::For(_) | Kind::Atomize(_)
    ) || matches!(kind, Kind::Streamed(_))
}
