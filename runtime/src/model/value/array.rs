//! XDM arrays.

use std::ops::Deref;
use std::rc::Rc;

use flong_atomic::{Atomic, Result, err};

use super::Sequence;
use super::nested::Nested;

/// Derefs to its members. It is updated in place while nothing shares it.
#[derive(Clone, Default)]
pub struct Array(Rc<Nested<Vec<Sequence>>>);

impl Array {
    /// The member at a position that starts from 1, or FOAY0001.
    pub(crate) fn member(&self, position: &Atomic) -> Result<&Sequence> {
        let index = position.to_i64().and_then(|position| usize::try_from(position).ok()?.checked_sub(1));
        index
            .and_then(|index| self.get(index))
            .ok_or_else(|| err!(FOAY0001, "there is no member {position} in an array of {}", self.len()))
    }

    /// The members, copied first if they are shared.
    pub(crate) fn members_mut(&mut self) -> &mut Vec<Sequence> {
        Rc::<Nested<_>>::make_mut(&mut self.0)
    }
}

impl Deref for Array {
    type Target = [Sequence];
    fn deref(&self) -> &[Sequence] {
        &self.0
    }
}

impl From<Vec<Sequence>> for Array {
    fn from(members: Vec<Sequence>) -> Array {
        Array(Rc::new(members.into()))
    }
}

impl FromIterator<Sequence> for Array {
    fn from_iter<I: IntoIterator<Item = Sequence>>(members: I) -> Array {
        Vec::from_iter(members).into()
    }
}
