//! Values as the keys of an index, which are equal and ordered exactly as a comparison would find them.
//!
//! How two values compare depends on the types of both. So an index reads its keys in one way, and serves only the
//! probes for which that way is right.

use flong_atomic::{Atomic, Decimal, Result, Str, chars, parse_double};
use flong_sef::{AtomicType, CompareOp};
use smallvec::SmallVec;

use crate::model::Item;

/// A comparison with an item's keys on the left, and a probe on the right.
#[derive(Clone, Copy)]
pub(super) struct Comparison {
    /// Never `Ne`.
    pub op: CompareOp,
    pub rules: Rules,
    /// It stands for the written test only where each item has one key, which is not NaN.
    pub needs_one_key: bool,
    /// Likewise for the probe.
    pub needs_one_probe: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rules {
    General,
    /// A general comparison in XPath 1.0 compatibility mode.
    Backwards,
    Value,
    Node,
    /// `contains-token()`.
    Token,
    /// `contains()`, where the probe is one token between spaces. Having that token is necessary, but not enough.
    SpacedToken,
}

/// The sorts of values that one side of a comparison has.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Sorts(u16);

const UNTYPED: u16 = 1;
const STRING: u16 = 1 << 1;
const URI: u16 = 1 << 2;
const DOUBLE: u16 = 1 << 3;
const DECIMAL: u16 = 1 << 4;
const BOOLEAN: u16 = 1 << 5;
const DATE: u16 = 1 << 6;
const DATE_TIME: u16 = 1 << 7;
const TIME: u16 = 1 << 8;
const NODE: u16 = 1 << 9;
const OTHER: u16 = 1 << 10;

impl Sorts {
    pub fn of(values: &[Item]) -> Sorts {
        let sort = |item: &Item| match item {
            Item::Node(node) if node.tree.window().is_none() => NODE,
            Item::Atomic(value) => match value.plain() {
                Atomic::Untyped(_) => UNTYPED,
                Atomic::String(..) => STRING,
                Atomic::AnyUri(_) => URI,
                Atomic::Double(_) => DOUBLE,
                Atomic::Integer(..) | Atomic::BigInteger(..) | Atomic::Decimal(_) => DECIMAL,
                Atomic::Boolean(_) => BOOLEAN,
                Atomic::DateTime(_, AtomicType::Date) => DATE,
                Atomic::DateTime(_, AtomicType::DateTime | AtomicType::DateTimeStamp) => DATE_TIME,
                Atomic::DateTime(_, AtomicType::Time) => TIME,
                _ => OTHER,
            },
            _ => OTHER,
        };
        Sorts(values.iter().fold(0, |all, item| all | sort(item)))
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    fn within(self, allowed: u16) -> bool {
        self.0 & !allowed == 0
    }
}

/// As what values are compared.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reading {
    Text,
    Double,
    /// As a double, with NaN for what is no number.
    Number,
    Decimal,
    Boolean,
    Instant(AtomicType),
    Node,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Key {
    Text(Str),
    Decimal(Decimal),
    /// A double, a boolean or an instant, as numbers that are in the same order.
    Ordinal(i64, u32),
    /// Its tree, and its place there.
    Node(u64, (u32, u32)),
}

pub(super) type Values = SmallVec<[Item; 1]>;

impl Comparison {
    pub fn new(op: CompareOp, rules: Rules) -> Comparison {
        Comparison { op, rules, needs_one_key: false, needs_one_probe: false }
    }

    /// Whether the written test holds for every item that an index finds.
    pub fn is_exact(self) -> bool {
        self.rules != Rules::SpacedToken
    }

    fn is_of_tokens(self) -> bool {
        matches!(self.rules, Rules::Token | Rules::SpacedToken)
    }

    /// The values that a probe stands for. A search for what is no token has none.
    pub fn probe(self, operand: &[Item]) -> Result<Values> {
        let is_usable = match (self.rules, operand) {
            (Rules::SpacedToken, [only]) => only.as_text().is_some_and(|it| it.starts_with(' ') && it.ends_with(' ')),
            _ => !self.is_of_tokens() || operand.len() == 1,
        };
        let mut values = Values::new();
        self.add_values(if is_usable { operand } else { &[] }, &mut values).map(|()| values)
    }

    /// Adds the values that an operand stands for.
    pub fn add_values(self, operand: &[Item], values: &mut impl Extend<Item>) -> Result<()> {
        for item in operand {
            match item {
                _ if self.rules == Rules::Node => values.extend([item.clone()]),
                _ if self.is_of_tokens() => {
                    let text = item.string()?;
                    values.extend(chars::tokens(&text).map(|token| text.slice_of(token).into()));
                }
                Item::Node(node) if !node.tree.is_typed() => values.extend([Item::Atomic(node.typed_value())]),
                _ => {
                    item.atomize(|value| {
                        values.extend([Item::Atomic(value.clone())]);
                        Ok(true)
                    })?;
                }
            }
        }
        Ok(())
    }

    /// The reading that is right for every pair of such values, if there is one. XPath 3.1 §3.7.
    pub fn reading(self, keys: Sorts, probes: Sorts) -> Option<Reading> {
        const NUMBER: u16 = DOUBLE | DECIMAL;
        let both = Sorts(keys.0 | probes.0);
        let either_way =
            |one, other| keys.within(one) && probes.within(other) || keys.within(other) && probes.within(one);
        let untyped = if self.rules == Rules::General { UNTYPED } else { 0 };
        let instant = |sort, kind| either_way(sort, sort | untyped).then_some(Reading::Instant(kind));
        match self.rules {
            Rules::Node => both.within(NODE).then_some(Reading::Node),
            Rules::Backwards if self.op == CompareOp::Eq && both.within(UNTYPED | STRING) => Some(Reading::Text),
            Rules::Backwards if self.op == CompareOp::Eq && both.within(STRING | URI) => Some(Reading::Text),
            Rules::Backwards => {
                let is_numeric = self.op != CompareOp::Eq || keys.within(NUMBER) || probes.within(NUMBER);
                (is_numeric && both.within(UNTYPED | STRING | NUMBER)).then_some(Reading::Number)
            }
            _ if both.within(UNTYPED | STRING) || both.within(STRING | URI) => Some(Reading::Text),
            _ if both.within(DECIMAL) => Some(Reading::Decimal),
            _ if either_way(NUMBER, DOUBLE | untyped) => Some(Reading::Double),
            _ if both.within(BOOLEAN) => Some(Reading::Boolean),
            _ => instant(DATE, AtomicType::Date)
                .or(instant(DATE_TIME, AtomicType::DateTime))
                .or(instant(TIME, AtomicType::Time)),
        }
    }

    /// The keys of an operand's values, without NaN, which compares with nothing. `None` if the written comparison
    /// might fail on them, or if there has to be one key and there is not.
    pub fn keys(self, values: &[Item], reading: Reading, needs_one: bool, timezone: i16) -> Option<SmallVec<[Key; 1]>> {
        let mut keys = SmallVec::new();
        for value in values {
            keys.extend(key(value, reading, timezone)?);
        }
        let allows_many = !matches!(self.rules, Rules::Value | Rules::Node) && !needs_one;
        ((allows_many || values.len() <= 1) && (!needs_one || keys.len() == 1)).then_some(keys)
    }
}

/// `Some(None)` for NaN.
fn key(value: &Item, reading: Reading, timezone: i16) -> Option<Option<Key>> {
    let value = match value {
        Item::Node(node) => return Some(Some(Key::Node(node.tree.order, node.place()))),
        other => other.as_atomic()?.plain(),
    };
    Some(Some(match (reading, value) {
        (Reading::Text, _) => Key::Text(value.as_text()?.clone()),
        (Reading::Double, Atomic::Untyped(text)) => return parse_double(text).map(double),
        (Reading::Double | Reading::Number, _) => return Some(double(value.to_double())),
        (Reading::Decimal, _) => Key::Decimal(value.to_decimal()?),
        (Reading::Boolean, Atomic::Boolean(value)) => Key::Ordinal((*value).into(), 0),
        (Reading::Instant(kind), _) => match value.cast(kind, None).ok()? {
            Atomic::DateTime(point, _) => {
                let (seconds, nanoseconds) = point.instant(timezone);
                Key::Ordinal(seconds, nanoseconds)
            }
            _ => return None,
        },
        _ => return None,
    }))
}

fn double(value: f64) -> Option<Key> {
    // Both zeros come out as 0.
    let magnitude = value.abs().to_bits() as i64;
    (!value.is_nan()).then_some(Key::Ordinal(if value < 0.0 { -magnitude } else { magnitude }, 0))
}
