//! A place in the tree where the runtime keeps what it derives from a constant.

use std::any::Any;
use std::fmt;
use std::sync::OnceLock;

/// Holds a compiled regex, a parsed picture or the like, made on first use. It is not saved, compared or cloned.
#[derive(Default)]
pub struct Prepared(OnceLock<Box<dyn Any + Send + Sync>>);

impl Prepared {
    #[inline]
    pub fn get<T: Any>(&self) -> Option<&T> {
        self.0.get()?.downcast_ref()
    }

    /// The value, made by `prepare` if this is the first use. `None` if the place holds another type.
    pub fn get_or_try<T: Any + Send + Sync, E>(&self, prepare: impl FnOnce() -> Result<T, E>) -> Result<Option<&T>, E> {
        if self.0.get().is_none() {
            let value = prepare()?;
            self.0.get_or_init(|| Box::new(value));
        }
        Ok(self.get())
    }
}

impl Clone for Prepared {
    fn clone(&self) -> Prepared {
        Prepared::default()
    }
}

impl PartialEq for Prepared {
    fn eq(&self, _: &Prepared) -> bool {
        true
    }
}

impl Eq for Prepared {}

impl std::hash::Hash for Prepared {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
}

impl fmt::Debug for Prepared {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("_")
    }
}
