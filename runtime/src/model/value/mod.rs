//! Items and sequences: the values of the data model. None of them crosses threads, so none counts atomically.

mod array;
mod coerce;
pub(super) mod extension;
mod function;
mod list;
mod map;
mod nested;
mod sequence;
mod walk;

use std::fmt;
use std::rc::Rc;

use flong_atomic::{Atomic, Result, Str, err};
use flong_sef::{AtomicType, QName};

pub use array::Array;
pub use coerce::coerce;
pub(crate) use coerce::{coerce_as, coerce_item, mismatch};
pub use function::Function;
pub(crate) use function::{Focus, Implementation, Interpreter};
pub(crate) use list::{List, SHORT};
pub use map::Map;
pub(crate) use sequence::Gatherer;
pub use sequence::Sequence;
pub(crate) use walk::descend;

use crate::model::Node;

/// One member of a [`Sequence`]. Cloning it shares its content.
pub enum Item {
    /// A string, a number, a date or another atomic value.
    Atomic(Atomic),
    /// A node of a tree, which it keeps alive.
    Node(Node),
    /// A map from atomic keys to sequences.
    Map(Map),
    /// An array of sequences.
    Array(Array),
    /// Any other function item, or a [host object](Item::as_object).
    Function(Rc<Function>),
}

/// The common items are copied as one block. Building them field by field stalls the loads that come next.
impl Clone for Item {
    #[inline]
    fn clone(&self) -> Item {
        match self {
            Item::Node(node) => std::mem::forget(node.tree.clone()),
            Item::Atomic(Atomic::String(text, _) | Atomic::Untyped(text)) => std::mem::forget(text.clone()),
            Item::Atomic(Atomic::Integer(..) | Atomic::Double(_) | Atomic::Boolean(_)) => {}
            _ => return self.clone_by_field(),
        }
        // SAFETY: the one count that the item holds, if any, has been taken again for the copy.
        unsafe { std::ptr::read(self) }
    }
}

impl Item {
    #[inline(never)]
    fn clone_by_field(&self) -> Item {
        match self {
            Item::Atomic(value) => Item::Atomic(value.clone()),
            Item::Node(node) => Item::Node(node.clone()),
            Item::Map(map) => Item::Map(map.clone()),
            Item::Array(array) => Item::Array(array.clone()),
            Item::Function(function) => Item::Function(function.clone()),
        }
    }

    /// The node, if it is one.
    #[inline]
    pub fn as_node(&self) -> Option<&Node> {
        if let Item::Node(node) = self { Some(node) } else { None }
    }

    /// The atomic value, if it is one. A node is not atomized.
    #[inline]
    pub fn as_atomic(&self) -> Option<&Atomic> {
        if let Item::Atomic(value) = self { Some(value) } else { None }
    }

    /// The text of a node, a string, an untyped value or a URI, without copying it.
    #[inline]
    pub fn as_text(&self) -> Option<&str> {
        match self {
            Item::Node(node) => Some(node.value()),
            Item::Atomic(value) => value.as_text().map(Str::as_str),
            _ => None,
        }
    }

    /// `fn:string`.
    #[cfg_attr(not(target_family = "wasm"), inline(always))]
    pub fn string(&self) -> Result<Str> {
        match self {
            Item::Node(node) => Ok(node.string()),
            Item::Atomic(Atomic::String(text, _) | Atomic::Untyped(text)) => Ok(text.clone()),
            Item::Atomic(value) => Ok(value.to_str()),
            _ => Err(err!(FOTY0014, "{self:?} has no string value")),
        }
    }

    /// Gives `visit` the item's atomic values, as values of built-in types, until it returns false. Returns whether
    /// it reached the end.
    #[inline]
    pub(crate) fn atomize(&self, mut visit: impl FnMut(&Atomic) -> Result<bool>) -> Result<bool> {
        match self {
            Item::Atomic(value) => visit(value.plain()),
            Item::Node(node) if !node.tree.is_typed() => visit(&node.typed_value()),
            _ => self.atomize_members(&mut |value| visit(value.plain())),
        }
    }

    /// As [`atomize`](Self::atomize), with the types that schemas define kept.
    #[inline]
    pub(crate) fn atomize_exactly(&self, mut visit: impl FnMut(&Atomic) -> Result<bool>) -> Result<bool> {
        match self {
            Item::Atomic(value) => visit(value),
            Item::Node(node) if !node.tree.is_typed() => visit(&node.typed_value()),
            _ => self.atomize_members(&mut visit),
        }
    }

    fn atomize_members(&self, visit: &mut dyn FnMut(&Atomic) -> Result<bool>) -> Result<bool> {
        #[cfg(feature = "schema")]
        if let Item::Node(node) = self {
            return node.typed_values()?.iter().try_fold(true, |going, value| Ok(going && visit(value)?));
        }
        let Item::Array(array) = self else { return Err(err!(FOTY0013, "{self:?} has no atomic value")) };
        for item in array.iter().flat_map(|member| member.iter()) {
            // `visit` goes down as it is: a wrapper for each level would make its calls as deep as the array.
            let goes_on = match item {
                Item::Array(inner) => descend(inner.len(), || item.atomize_members(visit))?,
                _ => walk::apart(|| item.atomize_exactly(&mut *visit))?,
            };
            if !goes_on {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The effective boolean value of this item alone.
    #[inline]
    pub fn effective_boolean(&self) -> Result<bool> {
        match self {
            Item::Node(_) => Ok(true),
            Item::Atomic(Atomic::Boolean(value)) => Ok(*value),
            Item::Atomic(value) => value.effective_boolean(),
            _ if self.as_object().is_some() => Ok(true),
            _ => Err(err!(FORG0006, "{self:?} is neither true nor false")),
        }
    }
}

/// The item as a message describes it, such as `the xs:integer 3` or `the node element(title)`.
impl fmt::Debug for Item {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Item::Atomic(value) => {
                let text = value.to_str();
                let shown = text.char_indices().nth(60).map_or(&*text, |(end, _)| &text[..end]);
                let kind: &dyn fmt::Display = match value {
                    #[cfg(feature = "schema")]
                    Atomic::Derived(derived) => &derived.lineage[0],
                    _ => &value.kind(),
                };
                write!(f, "the {kind} {shown:?}{}", if shown.len() < text.len() { "…" } else { "" })
            }
            Item::Node(node) => write!(f, "the node {node:?}"),
            Item::Map(_) => f.write_str("a map"),
            Item::Array(_) => f.write_str("an array"),
            Item::Function(function) => match &function.name {
                Some(name) => write!(f, "the function {name}#{}", function.arity()),
                None if self.as_object().is_some() => f.write_str("a host object"),
                None => f.write_str("an anonymous function"),
            },
        }
    }
}

macro_rules! conversions {
    ($($from:ty => |$value:ident| $item:expr,)*) => {$(
        impl From<$from> for Item {
            #[inline]
            fn from($value: $from) -> Item {
                $item
            }
        }

        impl From<$from> for Sequence {
            #[inline]
            fn from(value: $from) -> Sequence {
                Sequence::one(value.into())
            }
        }
    )*};
}

conversions! {
    Atomic => |value| Item::Atomic(value),
    Node => |value| Item::Node(value),
    Map => |value| Item::Map(value),
    Array => |value| Item::Array(value),
    Function => |value| Item::Function(Rc::new(value)),
    bool => |value| Item::Atomic(Atomic::Boolean(value)),
    i64 => |value| Item::Atomic(Atomic::Integer(value, AtomicType::Integer)),
    usize => |value| Item::Atomic(Atomic::Integer(value as i64, AtomicType::Integer)),
    f64 => |value| Item::Atomic(Atomic::Double(value)),
    Str => |value| Item::Atomic(Atomic::String(value, AtomicType::String)),
    String => |value| Str::from(value).into(),
    &str => |value| Str::from(value).into(),
    QName => |value| Item::Atomic(Atomic::QName(value)),
}

#[cfg(test)]
mod tests {
    #[test]
    fn hot_types_stay_small() {
        assert_eq!(size_of::<super::Item>(), 24);
        assert_eq!(size_of::<super::Result<super::Sequence>>(), 24);
    }
}
