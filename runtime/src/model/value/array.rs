//! XDM arrays.

use std::ops::Deref;

use flong_atomic::{Atomic, Result, err};

use super::Sequence;
use super::list::List;

/// Derefs to its members. Updates take logarithmic time at worst, shared or not, but may leave a long one in pieces,
/// which the next deref copies together.
#[derive(Clone, Default)]
pub struct Array(List<Sequence>);

impl Array {
    /// The number of members.
    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether it has no member.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The member at a position that starts from 1, or FOAY0001.
    pub(crate) fn member(&self, position: &Atomic) -> Result<Sequence> {
        let index = position.to_i64().and_then(|position| usize::try_from(position).ok()?.checked_sub(1));
        index
            .and_then(|index| self.0.at(index))
            .ok_or_else(|| err!(FOAY0001, "there is no member {position} in an array of {}", self.len()))
    }

    pub(crate) fn members(&self) -> &List<Sequence> {
        &self.0
    }

    pub(crate) fn into_members(self) -> List<Sequence> {
        self.0
    }

    pub(crate) fn members_mut(&mut self) -> &mut List<Sequence> {
        &mut self.0
    }
}

impl Deref for Array {
    type Target = [Sequence];
    fn deref(&self) -> &[Sequence] {
        self.0.as_slice()
    }
}

impl From<Vec<Sequence>> for Array {
    fn from(members: Vec<Sequence>) -> Array {
        Array(members.into())
    }
}

impl FromIterator<Sequence> for Array {
    fn from_iter<I: IntoIterator<Item = Sequence>>(members: I) -> Array {
        Vec::from_iter(members).into()
    }
}
