//! What a host's extension functions work with: opaque objects, and values whose nodes have successors.

use std::any::Any;
use std::rc::Rc;

use flong_atomic::{Atomic, Result, Str};
use flong_sef::{AtomicType, Occurs, SequenceType, Signature, with_stack};

use crate::model::value::Implementation;
use crate::model::{Array, Function, Item, Map, Node, Sequence};

/// Gives the node that has taken the place of another, if any has.
#[doc(hidden)]
pub type Successors<'a> = &'a dyn Fn(&Node) -> Option<Node>;

/// A value of the host's that passes through a stylesheet as one item, and can be read as a map.
pub trait HostObject: Any {
    /// A property's value, or the empty sequence.
    fn get(&self, key: &str) -> Result<Sequence>;

    /// The names of the properties.
    fn keys(&self) -> Result<Vec<Str>>;
}

impl Item {
    /// Wraps a host object. Its type is `function(xs:anyAtomicType) as item()*`, and where a map is required it is
    /// converted to one that has its properties at that moment.
    pub fn object(object: Rc<dyn HostObject>) -> Item {
        let params = vec![SequenceType::atomic(AtomicType::AnyAtomic, Occurs::One)];
        let signature = Signature { params, result: SequenceType::ANY };
        Function { name: None, signature, implementation: Implementation::Object(object).into() }.into()
    }

    /// The host object that this item wraps, if it is one.
    pub fn as_object(&self) -> Option<&dyn HostObject> {
        let Item::Function(function) = self else { return None };
        if let Implementation::Object(object) = &*function.implementation { Some(&**object) } else { None }
    }

    /// The properties of a host object.
    #[cold]
    pub(crate) fn object_as_map(&self) -> Result<Item> {
        let mut map = Map::default();
        if let Some(object) = self.as_object() {
            for key in object.keys()? {
                let value = object.get(&key)?;
                map.insert(Atomic::string(key), value);
            }
        }
        Ok(map.into())
    }

    /// `$object?(keys)`, or `$object?*` without keys.
    #[cold]
    pub(crate) fn look_up_in_object(&self, keys: Option<&[Item]>) -> Result<Sequence> {
        let mut values = Sequence::EMPTY;
        if let Some(object) = self.as_object() {
            let keys = keys.map_or_else(|| object.keys(), |keys| keys.iter().map(Item::string).collect())?;
            for key in keys {
                values.append(object.get(&key)?);
            }
        }
        Ok(values)
    }

    /// `None` if nothing in the item is replaced.
    fn with_nodes_replaced(&self, replace: Successors) -> Option<Item> {
        Some(match self {
            Item::Atomic(_) => return None,
            Item::Node(node) => replace(node)?.into(),
            Item::Array(array) => Array::from(all_replaced(array, replace)?).into(),
            Item::Map(map) => {
                let mut changed = None;
                for (key, value) in map.iter() {
                    if let Some(value) = value.with_nodes_replaced(replace) {
                        changed.get_or_insert_with(|| map.clone()).insert(key.clone(), value);
                    }
                }
                changed?.into()
            }
            Item::Function(function) => {
                let Implementation::Inline(owner, code, captured) = &*function.implementation else { return None };
                let implementation =
                    Implementation::Inline(owner.clone(), code.clone(), all_replaced(captured, replace)?);
                Function { name: None, signature: function.signature.clone(), implementation: implementation.into() }
                    .into()
            }
        })
    }
}

impl Sequence {
    /// The value with other nodes where `replace` gives them, within maps, arrays and the captures of inline
    /// functions too. `None` if it gives none.
    #[doc(hidden)]
    pub fn with_nodes_replaced(&self, replace: Successors) -> Option<Sequence> {
        let mut changed = None;
        for (index, item) in self.iter().enumerate() {
            if let Some(item) = with_stack(|| item.with_nodes_replaced(replace)) {
                changed.get_or_insert_with(|| self.to_vec())[index] = item;
            }
        }
        changed.map(Sequence::from)
    }
}

fn all_replaced(values: &[Sequence], replace: Successors) -> Option<Vec<Sequence>> {
    let mut changed = None;
    for (index, value) in values.iter().enumerate() {
        if let Some(value) = value.with_nodes_replaced(replace) {
            changed.get_or_insert_with(|| values.to_vec())[index] = value;
        }
    }
    changed
}
