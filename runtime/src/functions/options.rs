//! Reads the entries of an options map. F&O 3.1 §1.5.

use flong_atomic::{Atomic, Result, Str, err};
use flong_sef::{AtomicType, Coercion, Occurs, SequenceType};

use crate::model::{Item, Map, Sequence, coerce};

/// The options of a call, which may have none.
pub(super) struct Options(pub Option<Map>);

impl Options {
    /// An option's value, converted to its type.
    pub fn get(&self, name: &str, required: SequenceType) -> Result<Option<Item>> {
        let Some(value) = self.0.as_ref().and_then(|map| map.get(&Atomic::string(name))) else { return Ok(None) };
        let coercion = Coercion::new(required, "XPTY0004", format!("the option {name:?}"));
        coerce(value.clone(), &coercion).map(Sequence::into_first)
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        let value = self.get(name, SequenceType::atomic(AtomicType::Boolean, Occurs::One))?;
        Ok(matches!(value.as_ref().and_then(Item::as_atomic).map(Atomic::plain), Some(Atomic::Boolean(true))))
    }

    /// The meaning of an option's keyword, or of the first keyword if the option is absent.
    pub fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Result<T> {
        let value = self.get(name, SequenceType::atomic(AtomicType::String, Occurs::One))?;
        let Some(value): Option<Str> = value.map(|item| item.string()).transpose()? else { return Ok(choices[0].1) };
        choices.iter().find(|choice| choice.0 == &*value).map(|choice| choice.1).ok_or_else(|| {
            let keywords: Vec<_> = choices.iter().map(|choice| choice.0).collect();
            err!(FOJS0005, "the option {name:?} is {value:?}, but must be one of {}", keywords.join(", "))
        })
    }
}
