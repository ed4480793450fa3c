//! Sequence type matching and the function conversion rules (XPath 3.1 §2.5.5 and §3.1.5.2).

use std::fmt::Display;
use std::ops::Range;

use flong_atomic::{Atomic, Error, Result, err, sharing};
use flong_sef::{AtomicType, Coercion, ItemType, Occurs, SequenceType, Signature};

use super::{Function, Item, SHORT, Sequence};

impl Item {
    #[inline]
    #[doc(hidden)]
    pub fn is_instance_of(&self, wanted: &ItemType) -> bool {
        match (self, wanted) {
            (_, ItemType::Any) => true,
            (Item::Atomic(value), ItemType::Atomic(kind)) => value.kind().derives_from(*kind),
            #[cfg(feature = "schema")]
            (Item::Atomic(value), ItemType::Defined(wanted)) => crate::model::schema::is_of_defined_type(value, wanted),
            (Item::Node(node), ItemType::Node(test)) => node.matches(test),
            (Item::Atomic(_) | Item::Node(_), _) => false,
            _ => self.is_function_of(wanted),
        }
    }

    fn is_function_of(&self, wanted: &ItemType) -> bool {
        let takes = |signature: &Signature, key| match &signature.params[..] {
            [only] => only.is_subtype_of(&SequenceType::atomic(key, Occurs::One)),
            _ => false,
        };
        match (self, wanted) {
            (_, ItemType::Function(None)) => true,
            (Item::Function(function), ItemType::Function(Some(wanted))) => function.signature.is_subtype_of(wanted),
            (Item::Map(_), ItemType::Map(AtomicType::AnyAtomic, value)) if value.is_any() => true,
            (Item::Map(map), ItemType::Map(key, value)) => map.fits(*key, value),
            (Item::Array(array), ItemType::Array(member)) => member.is_any() || array.members().fits(member),
            (Item::Map(map), ItemType::Function(Some(wanted))) => {
                takes(wanted, AtomicType::AnyAtomic)
                    && wanted.result.occurs.allows_zero()
                    && map.fits(AtomicType::AnyAtomic, &wanted.result)
            }
            (Item::Array(array), ItemType::Function(Some(wanted))) => {
                takes(wanted, AtomicType::Integer) && array.members().fits(&wanted.result)
            }
            _ => false,
        }
    }
}

impl Sequence {
    #[inline]
    #[doc(hidden)]
    pub fn is_instance_of(&self, wanted: &SequenceType) -> bool {
        wanted.occurs.allows(self.len()) && (matches!(wanted.item, ItemType::Any) || self.has_items_of(wanted))
    }
}

/// Converts a value to a required type.
#[inline]
#[doc(hidden)]
pub fn coerce(value: Sequence, coercion: &Coercion) -> Result<Sequence> {
    let value = if coercion.backwards { convert_backwards(value, &coercion.to)? } else { value };
    coerce_as(value, &coercion.to, &coercion.code, &coercion.role)
}

/// The conversions that come first in XPath 1.0 compatibility mode.
fn convert_backwards(value: Sequence, to: &SequenceType) -> Result<Sequence> {
    // XPath 1.0 has no empty number: `floor(nothing)` is NaN.
    let lacks_number =
        value.is_empty() && matches!(to.item, ItemType::Atomic(AtomicType::Double | AtomicType::Numeric));
    if to.occurs.allows_many() || (value.is_instance_of(to) && !lacks_number) {
        return Ok(value);
    }
    let first = value.into_first();
    Ok(match to.item {
        ItemType::Atomic(AtomicType::String) => first.map(|item| item.string()).transpose()?.unwrap_or_default().into(),
        ItemType::Atomic(AtomicType::Double | AtomicType::Numeric) => {
            Sequence::from(first).into_atomic("a number")?.map_or(f64::NAN, |value| value.to_double()).into()
        }
        _ => first.into(),
    })
}

#[inline]
pub(crate) fn coerce_as(value: Sequence, to: &SequenceType, code: &str, role: &dyn Display) -> Result<Sequence> {
    if value.is_instance_of(to) && !matches!(to.item, ItemType::Function(Some(_))) {
        return Ok(value);
    }
    convert(value, to, code, role)
}

fn convert(value: Sequence, to: &SequenceType, code: &str, role: &dyn Display) -> Result<Sequence> {
    let convert_each = |items: &[Item]| {
        let mut converted = Sequence::EMPTY;
        for item in items {
            coerce_item(item, to, code, role, &mut |item| {
                converted.push(item.clone());
                Ok(true)
            })?;
        }
        Ok::<_, Error>(converted)
    };
    let converted = match fitting_middle(&value, to) {
        Some(middle) => {
            let mut converted = convert_each(&value.slice(0..middle.start))?;
            let (last, middle) = (convert_each(&value.slice(middle.end..usize::MAX))?, value.slice(middle));
            drop(value);
            converted.try_append(middle)?;
            converted.try_append(last).map(|()| converted)?
        }
        None => convert_each(&value)?,
    };
    if to.occurs.allows(converted.len()) { Ok(converted) } else { Err(mismatch(&converted, to, code, role)) }
}

/// The part of a long sequence that needs no conversion, if only what was added at its ends does.
fn fitting_middle(value: &Sequence, to: &SequenceType) -> Option<Range<usize>> {
    if value.len() <= SHORT || !matches!(to.item, ItemType::Atomic(_)) || !sharing::is_on() {
        return None;
    }
    let fits = |index: &usize| value.at(*index).is_some_and(|item| item.is_instance_of(&to.item));
    let middle = (0..SHORT / 2).find(fits)?..(value.len() - SHORT / 2..value.len()).rfind(fits)? + 1;
    value.slice(middle.clone()).has_items_of(to).then_some(middle)
}

/// Converts one item of a sequence, giving the results to `sink`. The number of items is the caller's to check.
pub(crate) fn coerce_item(
    item: &Item,
    to: &SequenceType,
    code: &str,
    role: &dyn Display,
    sink: &mut dyn FnMut(&Item) -> Result<bool>,
) -> Result<bool> {
    let refuse = |item: &Item| mismatch(std::slice::from_ref(item), to, code, role);
    match &to.item {
        ItemType::Function(Some(signature)) if item.arity() == Some(signature.params.len()) => {
            sink(&with_signature(item, signature))
        }
        wanted if item.is_instance_of(wanted) => sink(item),
        ItemType::Map(..) if item.as_object().is_some() => coerce_item(&item.object_as_map()?, to, code, role, sink),
        ItemType::Atomic(_) | ItemType::Defined(_) => item.atomize_exactly(|value| match promote(value, &to.item) {
            Some(Ok(value)) => sink(&Item::Atomic(value)),
            Some(Err(mut error)) => {
                error.message = format!("{role}: {}", error.message);
                // XSLT's own type errors cover every failure to convert.
                Err(if code.starts_with("XTTE") { error.with_code(code) } else { error })
            }
            None => Err(refuse(&Item::Atomic(value.clone()))),
        }),
        _ => Err(refuse(item)),
    }
}

/// Casts an untyped value, or promotes a number or a URI. `None` if no rule applies.
fn promote(value: &Atomic, wanted: &ItemType) -> Option<Result<Atomic>> {
    let wanted = match wanted {
        ItemType::Atomic(wanted) => *wanted,
        #[cfg(feature = "schema")]
        ItemType::Defined(wanted) => return crate::model::schema::convert_to_defined(value, wanted),
        _ => return None,
    };
    let kind = value.kind();
    let target = match (kind.primitive(), wanted) {
        _ if kind.derives_from(wanted) => return Some(Ok(value.clone())),
        (AtomicType::UntypedAtomic, AtomicType::QName | AtomicType::Notation) => {
            return Some(Err(err!(XPTY0117, "the untyped value \"{value}\" cannot become an {wanted}")));
        }
        (AtomicType::UntypedAtomic, AtomicType::Numeric) => AtomicType::Double,
        (AtomicType::UntypedAtomic, _)
        | (AtomicType::Decimal | AtomicType::Float, AtomicType::Double)
        | (AtomicType::Decimal, AtomicType::Float)
        | (AtomicType::AnyUri, AtomicType::String) => wanted,
        _ => return None,
    };
    Some(value.cast(target, None))
}

/// Function coercion (§3.1.5.3): the same function behind another signature.
fn with_signature(item: &Item, signature: &Signature) -> Item {
    let name = match item {
        Item::Function(function) if function.signature == *signature => return item.clone(),
        Item::Function(function) => function.name.clone(),
        _ => None,
    };
    let (inner, result) = (item.clone(), signature.result.clone());
    let call = move |args: &mut [Sequence]| {
        coerce_as(inner.call(args)?, &result, "XPTY0004", &format_args!("the result of {inner:?}"))
    };
    Function::native(name, signature.clone(), call).into()
}

/// The error for a value that does not have the required type.
#[cold]
pub(crate) fn mismatch(value: &[Item], to: &SequenceType, code: &str, role: &dyn Display) -> Error {
    let found = match (value, value.iter().find(|item| !item.is_instance_of(&to.item))) {
        ([], _) => "is empty".into(),
        ([only], _) => format!("is {only:?}"),
        (_, Some(misfit)) => format!("includes {misfit:?}"),
        ([first, second, ..], None) => format!("has {first:?}, then {second:?}"),
    };
    Error::new(code, format!("{role} must be {to}, but {found}"))
}
