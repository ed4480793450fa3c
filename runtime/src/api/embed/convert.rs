//! Conversions between XDM values and the Rust types of an extension function's parameters and result.

use std::any::{Any, type_name};
use std::ops::Deref;
use std::rc::Rc;

use flong_atomic::{Atomic, Decimal, Error, Result, Str, err};
use flong_sef::{AtomicType, Coercion, ItemType, Occurs, QName, SequenceType};

use crate::model::{Array, HostObject, Item, Map, Node, Sequence, coerce};

/// A Rust type that one item converts to.
pub trait FromItem: Sized {
    /// The type to which the item is converted first, by XPath's rules for arguments.
    fn item_type() -> ItemType;

    /// A failure says what the item must be instead.
    fn from_item(item: Item) -> Result<Self, String>;
}

/// The type of a parameter: `T` takes one item, `Option<T>` at most one, and `Vec<T>` any number.
pub trait FromValue: Sized {
    /// The type to which the argument is converted first, by XPath's rules.
    fn sequence_type() -> SequenceType;

    /// Takes a value of that type.
    fn from_value(value: Sequence) -> Result<Self, String>;
}

/// The type of a result.
pub trait IntoValue {
    /// The value that the stylesheet gets, or the error that it may catch.
    fn into_value(self) -> Result<Sequence>;
}

/// A Rust value that passes through a stylesheet as one item, which the stylesheet can only hand on.
pub struct Opaque<T>(pub Rc<T>);

/// Converts an argument. With `backwards`, the conversions of XPath 1.0 come first.
pub(super) fn argument<T: FromValue>(value: &Sequence, backwards: bool, role: impl Fn() -> String) -> Result<T> {
    let (mut to, mut value) = (T::sequence_type(), value.clone());
    // All the numbers of XPath 1.0 are doubles.
    if backwards && to.item == ItemType::Atomic(AtomicType::Integer) && !value.is_instance_of(&to) {
        to.item = ItemType::Atomic(AtomicType::Double);
    }
    if backwards && to.item == ItemType::Atomic(AtomicType::Boolean) && to.occurs == Occurs::One {
        value = value.effective_boolean()?.into();
    }
    if !value.is_instance_of(&to) {
        value = coerce(value, &Coercion { backwards, ..Coercion::new(to, "XPTY0004", role()) })?;
    }
    T::from_value(value).map_err(|wanted| err!(XPTY0004, "{} must be {wanted}", role()))
}

impl<T: FromItem> FromValue for T {
    fn sequence_type() -> SequenceType {
        SequenceType::new(T::item_type(), Occurs::One)
    }

    fn from_value(value: Sequence) -> Result<T, String> {
        T::from_item(value.into_first().ok_or("one item")?)
    }
}

impl<T: FromItem> FromValue for Option<T> {
    fn sequence_type() -> SequenceType {
        SequenceType::new(T::item_type(), Occurs::Optional)
    }

    fn from_value(value: Sequence) -> Result<Option<T>, String> {
        value.into_first().map(T::from_item).transpose()
    }
}

impl<T: FromItem> FromValue for Vec<T> {
    fn sequence_type() -> SequenceType {
        SequenceType::new(T::item_type(), Occurs::Any)
    }

    fn from_value(value: Sequence) -> Result<Vec<T>, String> {
        value.into_vec().into_iter().map(T::from_item).collect()
    }
}

impl FromValue for Sequence {
    fn sequence_type() -> SequenceType {
        SequenceType::ANY
    }

    fn from_value(value: Sequence) -> Result<Sequence, String> {
        Ok(value)
    }
}

/// Each line is a Rust type, its XPath type, the way from an item, and the way back.
macro_rules! items {
    ($($type:ty: $item_type:expr, $pattern:pat => $from:expr, |$value:ident| $into:expr;)*) => {$(
        impl FromItem for $type {
            fn item_type() -> ItemType {
                $item_type
            }

            fn from_item(item: Item) -> Result<$type, String> {
                #[allow(unreachable_patterns)]
                let converted = match item.clone() {
                    $pattern => $from,
                    _ => None,
                };
                converted.ok_or_else(|| format!("a value that fits in {}, but is {item:?}", stringify!($type)))
            }
        }

        impl IntoValue for $type {
            fn into_value(self) -> Result<Sequence> {
                let $value = self;
                Ok(Sequence::one($into.into()))
            }
        }
    )*};
}

items! {
    Item: ItemType::Any, item => Some(item), |item| item;
    Node: ItemType::NODE, Item::Node(node) => Some(node), |node| node;
    Map: ItemType::any_map(), Item::Map(map) => Some(map), |map| map;
    Array: ItemType::any_array(), Item::Array(array) => Some(array), |array| array;
    Atomic: ItemType::Atomic(AtomicType::AnyAtomic), Item::Atomic(it) => Some(it), |it| it;
    bool: ItemType::Atomic(AtomicType::Boolean), Item::Atomic(Atomic::Boolean(it)) => Some(it), |it| it;
    QName: ItemType::Atomic(AtomicType::QName), Item::Atomic(Atomic::QName(it)) => Some(it), |it| it;
    Str: ItemType::Atomic(AtomicType::String), Item::Atomic(it) => Some(it.into_str()), |it| it;
    String: ItemType::Atomic(AtomicType::String), Item::Atomic(it) => Some(it.into_str().into_string()), |it| it;
    f64: ItemType::Atomic(AtomicType::Double), Item::Atomic(it) => Some(it.to_double()), |it| it;
    Decimal: ItemType::Atomic(AtomicType::Decimal), Item::Atomic(it) => it.to_decimal(), |it| Atomic::Decimal(it);
    i64: ItemType::Atomic(AtomicType::Integer), Item::Atomic(it) => it.to_i64(), |it| it;
    i32: ItemType::Atomic(AtomicType::Integer), Item::Atomic(it) => narrow(&it), |it| i64::from(it);
    u32: ItemType::Atomic(AtomicType::Integer), Item::Atomic(it) => narrow(&it), |it| i64::from(it);
    usize: ItemType::Atomic(AtomicType::Integer), Item::Atomic(it) => narrow(&it), |it| Atomic::big_integer(it.into());
}

fn narrow<T: TryFrom<i64>>(value: &Atomic) -> Option<T> {
    value.to_i64()?.try_into().ok()
}

impl IntoValue for &str {
    fn into_value(self) -> Result<Sequence> {
        Ok(self.into())
    }
}

impl IntoValue for Sequence {
    fn into_value(self) -> Result<Sequence> {
        Ok(self)
    }
}

impl IntoValue for () {
    fn into_value(self) -> Result<Sequence> {
        Ok(Sequence::EMPTY)
    }
}

impl<T: IntoValue> IntoValue for Option<T> {
    fn into_value(self) -> Result<Sequence> {
        self.map_or(Ok(Sequence::EMPTY), T::into_value)
    }
}

impl<T: IntoValue> IntoValue for Vec<T> {
    fn into_value(self) -> Result<Sequence> {
        let mut items = Sequence::EMPTY;
        self.into_iter().try_for_each(|part| part.into_value().map(|value| items.append(value))).map(|()| items)
    }
}

/// An [`Error`] keeps its code, and any other error is XTDE1420. `xsl:try` catches both.
impl<T: IntoValue, E: Into<Box<dyn std::error::Error>>> IntoValue for Result<T, E> {
    fn into_value(self) -> Result<Sequence> {
        let convert = |error: E| error.into().downcast::<Error>().map_or_else(|it| err!(XTDE1420, "{it}"), |it| *it);
        self.map_err(convert)?.into_value()
    }
}

impl<T> Opaque<T> {
    /// Wraps a value.
    pub fn new(value: T) -> Opaque<T> {
        Opaque(Rc::new(value))
    }
}

impl<T> Clone for Opaque<T> {
    fn clone(&self) -> Opaque<T> {
        Opaque(self.0.clone())
    }
}

impl<T> Deref for Opaque<T> {
    type Target = T;
    fn deref(&self) -> &T {
        &self.0
    }
}

/// It has no properties.
impl<T: 'static> HostObject for Opaque<T> {
    fn get(&self, _key: &str) -> Result<Sequence> {
        Ok(Sequence::EMPTY)
    }

    fn keys(&self) -> Result<Vec<Str>> {
        Ok(Vec::new())
    }
}

impl<T: 'static> From<Opaque<T>> for Sequence {
    fn from(object: Opaque<T>) -> Sequence {
        Item::object(Rc::new(object)).into()
    }
}

impl<T: 'static> IntoValue for Opaque<T> {
    fn into_value(self) -> Result<Sequence> {
        Ok(self.into())
    }
}

impl<T: 'static> FromItem for Opaque<T> {
    fn item_type() -> ItemType {
        ItemType::Any
    }

    fn from_item(item: Item) -> Result<Opaque<T>, String> {
        let object = item.as_object().and_then(|object| (object as &dyn Any).downcast_ref().cloned());
        object.ok_or_else(|| format!("a host object of the type {}, but is {item:?}", type_name::<T>()))
    }
}
