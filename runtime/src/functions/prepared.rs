//! Keeps what a call derives from string arguments that are nearly always the same: a regex, a picture, a table.

use std::any::Any;
use std::ops::Deref;
use std::rc::Rc;

use flong_atomic::Result;
use flong_atomic::chars::same;

use super::Site;

/// A value that is either kept with the call or made for this evaluation.
pub(crate) enum Held<'a, T> {
    Kept(&'a T),
    Made(Rc<T>),
}

impl<T> Deref for Held<'_, T> {
    type Target = T;
    #[inline]
    fn deref(&self) -> &T {
        match self {
            Held::Kept(value) => value,
            Held::Made(value) => value,
        }
    }
}

impl<'a> Site<'a> {
    /// The value kept with the call, if the first evaluation had this key. A variable that never changes thus
    /// serves as well as a literal.
    #[inline]
    pub(super) fn kept<T: Any + Send + Sync>(
        self,
        key: [&str; 2],
        make: impl FnOnce() -> Result<T>,
    ) -> Result<Option<&'a T>> {
        let kept = self.call.prepared.get_or_try(|| make().map(|value| (key.map(Box::<str>::from), value)))?;
        Ok(kept.filter(|([first, second], _)| same(first, key[0]) && same(second, key[1])).map(|kept| &kept.1))
    }

    /// The kept value, or else a new one.
    #[inline]
    pub(super) fn prepared<T: Any + Send + Sync>(
        self,
        key: [&str; 2],
        make: impl Fn() -> Result<T>,
    ) -> Result<Held<'a, T>> {
        Ok(match self.kept(key, &make)? {
            Some(value) => Held::Kept(value),
            None => Held::Made(Rc::new(make()?)),
        })
    }
}
