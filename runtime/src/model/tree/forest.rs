//! What the trees of one transformation share: the names they use, and namespace sets already worked out.

use std::cell::{Cell, OnceCell, RefCell, UnsafeCell};
use std::rc::Rc;

use flong_atomic::TextBuffer;
use flong_sef::{Binding, Namespaces, QName};

use super::namespaces::with_declarations;

const PAGE: usize = 128;
const MEMO: usize = 32;

type Page = [OnceCell<QName>; PAGE];

/// Keeps alive the names that records hold as integers, and finds a name by its code without a lock.
/// The names are released with the last tree that was built in the forest.
#[derive(Default)]
#[doc(hidden)]
pub struct Forest {
    pages: UnsafeCell<Vec<Option<Rc<Page>>>>,
    merged: RefCell<[Option<(Namespaces, Namespaces, Namespaces)>; MEMO]>,
    extended: RefCell<[Option<(Namespaces, Binding, Namespaces)>; MEMO]>,
    pub(super) no_text: Rc<TextBuffer>,
    /// Short cuts are off, so subtrees are copied node by node rather than as blocks of records.
    pub(crate) copies_plainly: Cell<bool>,
}

impl Forest {
    pub fn new() -> Rc<Forest> {
        Rc::default()
    }

    #[inline]
    fn cell(&self, code: u32) -> Option<&OnceCell<QName>> {
        // SAFETY: `pages` is changed only in `add`, which cannot run during this call. The reference points into a
        // page, and pages are neither moved nor freed while the forest lives.
        let pages = unsafe { &*self.pages.get() };
        Some(&pages.get(code as usize / PAGE)?.as_ref()?[code as usize % PAGE])
    }

    #[inline]
    pub(crate) fn name(&self, code: u32) -> Option<&QName> {
        self.cell(code)?.get()
    }

    /// Makes the name findable by its code.
    #[inline]
    pub(crate) fn keep(&self, name: &QName) {
        if self.name(name.code()).is_none() {
            self.add(name);
        }
    }

    #[cold]
    fn add(&self, name: &QName) {
        let page = name.code() as usize / PAGE;
        // SAFETY: no reference to the vector itself outlives a method, and the forest is confined to one thread.
        let pages = unsafe { &mut *self.pages.get() };
        if pages.len() <= page {
            pages.resize(page + 1, None);
        }
        let page = pages[page].get_or_insert_with(|| Rc::new([const { OnceCell::new() }; PAGE]));
        page[name.code() as usize % PAGE].get_or_init(|| name.clone());
    }

    /// `outer` overridden by `own`, or `None` if that is `outer` again.
    #[inline]
    pub(crate) fn merge(&self, outer: &Namespaces, own: &Namespaces) -> Option<Namespaces> {
        if own.is_empty() || own.is_same(outer) {
            return None;
        }
        if outer.is_empty() {
            return Some(own.clone());
        }
        let entry = &mut self.merged.borrow_mut()[slot(outer.address(), own.address())];
        let (_, _, merged) = match entry {
            Some(entry) if entry.0.is_same(outer) && entry.1.is_same(own) => entry,
            _ => entry.insert((outer.clone(), own.clone(), merged(outer, own))),
        };
        (!merged.is_same(outer)).then(|| merged.clone())
    }

    /// `outer` with one more declaration.
    pub(crate) fn extend(&self, outer: &Namespaces, binding: &Binding) -> Namespaces {
        let entry = &mut self.extended.borrow_mut()[slot(outer.address(), binding.uri.as_ptr() as usize)];
        match entry {
            Some(entry) if entry.0.is_same(outer) && entry.1 == *binding => entry.2.clone(),
            _ => entry
                .insert((outer.clone(), binding.clone(), with_declarations(outer, std::slice::from_ref(binding))))
                .2
                .clone(),
        }
    }

    /// `outer` with more declarations, of distinct prefixes.
    pub(crate) fn extend_all(&self, outer: &Namespaces, bindings: &[Binding]) -> Namespaces {
        // What a few declarations give is remembered, and so is shared by the elements that have it.
        if bindings.len() > 8 {
            return with_declarations(outer, bindings);
        }
        bindings.iter().fold(outer.clone(), |scope, binding| self.extend(&scope, binding))
    }
}

/// Gives `own` itself where it can, so that the elements that share it are seen to have nothing to declare.
#[inline(never)]
fn merged(outer: &Namespaces, own: &Namespaces) -> Namespaces {
    let all = with_declarations(outer, own.bindings());
    if !all.is_same(outer) && all == *own { own.clone() } else { all }
}

#[inline]
fn slot(a: usize, b: usize) -> usize {
    ((a as u64 ^ (b as u64).rotate_left(17)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as usize % MEMO
}
