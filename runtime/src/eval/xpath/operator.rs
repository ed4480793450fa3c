//! Ranges, casts, type tests, and the constructors and lookups of maps and arrays.

use flong_atomic::{Atomic, Error, Result, chars, err, sharing};
use flong_sef::{ArithmeticOp, AtomicType, Cast, CompareOp, Expr, Occurs, SequenceType};

use crate::eval::{Context, Sink};
use crate::model::value::{SHORT, mismatch};
use crate::model::{Item, Map, Sequence};

const NAN: Atomic = Atomic::Double(f64::NAN);

impl Context<'_> {
    /// The first integer of a range, and how many there are.
    pub(crate) fn range(&self, bounds: &[Expr; 2]) -> Result<(Atomic, usize)> {
        let bound = |expr| match self.sequence(expr)?.into_atomic("an operand of `to`")? {
            Some(value @ Atomic::Untyped(_)) => value.cast(AtomicType::Integer, None).map(Some),
            Some(value) if !value.kind().derives_from(AtomicType::Integer) => {
                Err(err!(XPTY0004, "an operand of `to` must be an integer, not {:?}", Item::Atomic(value)))
            }
            value => Ok(value),
        };
        let (Some(start), Some(end)) = (bound(&bounds[0])?, bound(&bounds[1])?) else { return Ok((NAN, 0)) };
        let span = flong_atomic::arithmetic(ArithmeticOp::Subtract, &end, &start, 0)?;
        match span.to_i64().and_then(|span| usize::try_from(span.checked_add(1)?).ok()) {
            Some(length) => Ok((start, length)),
            None if span.to_double() < 0.0 => Ok((start, 0)),
            None => Err(err!(XPDY0130, "the range {start} to {end} is too long")),
        }
    }

    /// Up to `take` integers of a range, without counting through the `skip` before them.
    pub fn part_of_range(&self, bounds: &[Expr; 2], skip: usize, take: usize) -> Result<Sequence> {
        let (start, length) = self.range(bounds)?;
        if skip >= length {
            return Ok(Sequence::EMPTY);
        }
        let first = flong_atomic::arithmetic(ArithmeticOp::Add, &start, &Atomic::integer(skip as i64), 0)?;
        materialize(&first, take.min(length - skip))
    }

    #[inline(never)]
    pub(crate) fn iterate_range(&self, bounds: &[Expr; 2], sink: Sink) -> Result<bool> {
        let (start, length) = self.range(bounds)?;
        self.count_from(&start, length, sink)
    }

    /// Gives `sink` the integers of a range whose bounds have been evaluated.
    pub(crate) fn count_from(&self, start: &Atomic, length: usize, sink: Sink) -> Result<bool> {
        let mut item = Item::from(0i64);
        for index in 0..length {
            if index % 16 == 15 {
                self.shared().tick()?;
            }
            match (&mut item, start) {
                (Item::Atomic(Atomic::Integer(value, _)), Atomic::Integer(start, _))
                    if start.checked_add(index as i64).is_some() =>
                {
                    *value = start + index as i64;
                }
                _ => item = offset(start, index)?,
            }
            if !sink(&item)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(crate) fn node_compare(&self, op: CompareOp, pair: &[Expr; 2]) -> Result<Option<bool>> {
        let to = SequenceType::new(flong_sef::ItemType::NODE, Occurs::Optional);
        self.with_value(&pair[0], |left| {
            self.with_value(&pair[1], |right| match (left, right) {
                ([Item::Node(a)], [Item::Node(b)]) => Ok(Some(op.test(a, b))),
                _ => match [left, right].into_iter().find(|operand| !is_instance(operand, &to)) {
                    Some(misfit) => Err(mismatch(misfit, &to, "XPTY0004", &"an operand of a node comparison")),
                    None => Ok(None),
                },
            })
        })
    }

    pub(crate) fn treat(&self, operand: &Expr, to: &SequenceType) -> Result<Sequence> {
        let value = self.sequence(operand)?;
        if value.is_instance_of(to) { Ok(value) } else { Err(mismatch(&value, to, "XPDY0050", &"a treated value")) }
    }

    #[inline(never)]
    pub(crate) fn castable(&self, it: &Cast) -> Result<bool> {
        Ok(cast(self.sequence(&it.value)?.atomized()?, it).is_ok())
    }

    pub(crate) fn map(&self, entries: &[[Expr; 2]], in_stylesheet: bool) -> Result<Map> {
        let mut map = Map::with_capacity(entries.len());
        for [key, value] in entries {
            let key = self.sequence(key)?.into_atomic("a map's key")?;
            let key = key.ok_or_else(|| err!(XPTY0004, "a map's key must be one value, but is empty"))?;
            if !map.insert(key.clone(), self.sequence(value)?) {
                return Err(duplicate_key(if in_stylesheet { "XTDE3365" } else { "XQDY0137" }, key));
            }
        }
        Ok(map)
    }

    pub(crate) fn merge_maps(&self, content: &Expr) -> Result<Map> {
        let mut merged = Map::default();
        self.iterate(content, &mut |item| {
            let Item::Map(map) = item else { return Err(err!(XTTE3375, "xsl:map must contain maps, not {item:?}")) };
            // A large map is extended rather than copied, so that growing one an entry at a time is linear.
            let is_large = sharing::IS_BUILT && map.len() > SHORT.max(8 * merged.len());
            let earlier = is_large.then(|| std::mem::replace(&mut merged, map.clone()));
            let added = earlier.as_ref().unwrap_or(map);
            match added.iter().find(|(key, value)| !merged.insert((*key).clone(), (*value).clone())) {
                Some((key, _)) => Err(duplicate_key("XTDE3365", key.clone())),
                None => Ok(true),
            }
        })?;
        Ok(merged)
    }

    #[inline(never)]
    pub(crate) fn lookup(&self, base: &Expr, keys: Option<&Expr>) -> Result<Sequence> {
        self.with_value(base, |items| {
            let keys = keys.filter(|_| !items.is_empty()).map(|keys| self.sequence(keys)?.atomized()).transpose()?;
            let mut result = Sequence::EMPTY;
            for item in items {
                match (item, &keys) {
                    (Item::Map(map), None) => map.iter().try_for_each(|(_, value)| result.try_append(value.clone()))?,
                    (Item::Array(array), None) => {
                        array.iter().try_for_each(|member| result.try_append(member.clone()))?
                    }
                    (Item::Map(map), Some(keys)) => {
                        let mut values = keys.iter().filter_map(|key| map.get(key.as_atomic()?));
                        values.try_for_each(|value| result.try_append(value.clone()))?;
                    }
                    (Item::Array(_), Some(keys)) => {
                        for key in keys.iter() {
                            result.try_append(item.call(&mut [key.clone().into()])?)?;
                        }
                    }
                    (Item::Function(_), _) if item.as_object().is_some() => {
                        result.append(item.look_up_in_object(keys.as_deref())?);
                    }
                    _ => return Err(err!(XPTY0004, "`?` needs a map or an array, not {item:?}")),
                }
            }
            Ok(result)
        })
    }
}

fn duplicate_key(code: &str, key: Atomic) -> Error {
    Error::new(code, format!("a map cannot have {:?} as a key twice", Item::Atomic(key)))
}

#[inline]
pub(crate) fn offset(start: &Atomic, index: usize) -> Result<Item> {
    match start {
        // The sum lies within a range whose end may be beyond 64 bits.
        Atomic::Integer(start, _) if start.checked_add(index as i64).is_some() => Ok((start + index as i64).into()),
        _ => flong_atomic::arithmetic(ArithmeticOp::Add, start, &Atomic::integer(index as i64), 0).map(Item::Atomic),
    }
}

pub(crate) fn materialize(start: &Atomic, length: usize) -> Result<Sequence> {
    flong_atomic::limits::check_sequence(length)?;
    Ok((0..length).map(|index| offset(start, index)).collect::<Result<Vec<_>>>()?.into())
}

fn is_instance(items: &[Item], of: &SequenceType) -> bool {
    of.occurs.allows(items.len()) && items.iter().all(|item| item.is_instance_of(&of.item))
}

pub(crate) fn cast(value: Sequence, it: &Cast) -> Result<Sequence> {
    let value = match value.into_atomic("the operand of a cast")? {
        Some(value) => value,
        None if it.optional => return Ok(Sequence::EMPTY),
        None => return Err(err!(XPTY0004, "the empty sequence cannot be cast to {}", it.to)),
    };
    if it.list {
        let (Atomic::String(text, _) | Atomic::Untyped(text)) = &value else {
            return Err(err!(XPTY0004, "{:?} cannot be cast to a list of {}", Item::Atomic(value), it.to));
        };
        let items = chars::tokens(text).map(|token| Atomic::parse(token, it.to)).collect::<Result<Sequence>>()?;
        return if items.is_empty() { Err(err!(FORG0001, "a list of {} cannot be empty", it.to)) } else { Ok(items) };
    }
    if it.to != AtomicType::QName {
        return Ok(value.cast(it.to, None)?.into());
    }
    let namespaces = it.statics.namespaces.with([flong_sef::Binding::new("", &it.statics.default_element_namespace)]);
    Ok(value.cast(it.to, Some(&namespaces))?.into())
}
