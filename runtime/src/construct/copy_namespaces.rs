//! The namespaces of the elements inside a copy (XSLT 3.0 §5.7.1, rule 13).
//!
//! Each has those of its original, and also those that the place of the copy hands down. But a prefix is not handed
//! down past an element that has it, nor the default namespace to or past an element in no namespace. So `xmlns=""`
//! in the original holds in the copy.

use std::ops::Range;

use flong_sef::{Binding, Namespaces, QName};
use foldhash::HashSet;

use super::start_tag::is_bound;
use crate::model::tree::PrefixCursor;
use crate::model::{Forest, Tree};

/// The namespaces of more names than this on one element are declared at once.
const MANY_NAMES: usize = 32;

/// Where in an output a copy is being made, and how.
#[derive(Clone, Copy)]
pub(crate) struct CopySite {
    /// The depth of the output outside the copy.
    pub(super) depth: u32,
    /// Without it, an element keeps only the namespaces that its names need.
    pub(super) copy_namespaces: bool,
}

/// Gives the namespaces of each element inside one copy.
pub(super) struct CopyNamespaces<'a> {
    forest: &'a Forest,
    /// What the place of the copy hands down.
    base: &'a Namespaces,
    copy_namespaces: bool,
    /// An element may need a change although its original has the namespaces of its parent.
    checks_names: bool,
}

impl<'a> CopyNamespaces<'a> {
    /// `scopes` are those of the output.
    #[inline]
    pub fn new(site: CopySite, forest: &'a Forest, scopes: &'a [(u32, Namespaces)]) -> CopyNamespaces<'a> {
        let outside = &scopes[..scopes.partition_point(|scope| scope.0 <= site.depth)];
        let (base, copy_namespaces) = (super::Output::inherited(outside), site.copy_namespaces);
        CopyNamespaces { forest, base, copy_namespaces, checks_names: !copy_namespaces || base.uri("").is_some() }
    }

    /// For the element of `tree` at `index`, whose original `declared` some if they differ from its parent's.
    /// `None` if they are those of the parent's copy.
    #[inline]
    pub fn of_element(
        &self,
        tree: &Tree,
        index: u32,
        declared: Option<&Namespaces>,
        parent_copy: &Namespaces,
    ) -> Option<Namespaces> {
        let own = declared.filter(|_| self.copy_namespaces);
        let mut changed = own.map(|own| self.of_declaring(own, &|| tree.namespaces(tree.parent(index)), parent_copy));
        if self.checks_names {
            let names = if self.copy_namespaces { index..index + 1 } else { index..tree.content(index) };
            let is_many = cfg!(feature = "indexes") && names.len() > MANY_NAMES;
            let names = names.filter_map(|at| tree.name(at).filter(|name| at == index || name.has_prefix()));
            if is_many {
                return self.declaring_all(&mut names.map(QName::binding), parent_copy);
            }
            for name in names {
                let scope = changed.as_ref().unwrap_or(parent_copy);
                if !is_bound(scope, name.binding()) {
                    changed = Some(self.forest.extend(scope, name.binding()));
                }
            }
        }
        changed
    }

    /// `scope` with the bindings of an element's names, unless it has them all.
    #[cold]
    fn declaring_all(&self, bindings: &mut dyn Iterator<Item = &Binding>, scope: &Namespaces) -> Option<Namespaces> {
        let mut seen = HashSet::default();
        let distinct: Vec<_> = bindings.filter(|binding| seen.insert(&binding.prefix)).cloned().collect();
        Some(self.forest.extend_all(scope, &distinct)).filter(|all| !all.is_same(scope))
    }

    /// For an element whose original has the namespaces `own`, before its names are looked at.
    pub fn of_declaring<'n>(
        &self,
        own: &Namespaces,
        parent_original: &dyn Fn() -> &'n Namespaces,
        parent_copy: &Namespaces,
    ) -> Namespaces {
        let ([mut in_own, mut in_copy, mut in_original], mut stopped) = (<[PrefixCursor; 3]>::default(), Vec::new());
        for Binding { prefix, .. } in self.base.bindings() {
            if !in_own.has(own, prefix)
                && (!in_copy.has(parent_copy, prefix) || in_original.has(parent_original(), prefix))
            {
                stopped.push(Binding::new(prefix, ""));
            }
        }
        self.forest.extend_all(&self.over_base(own), &stopped)
    }

    /// An original's namespaces with all that is handed down.
    pub fn over_base(&self, own: &Namespaces) -> Namespaces {
        self.forest.merge(self.base, own).unwrap_or_else(|| self.base.clone())
    }

    /// Whether [`over_base`](Self::over_base) is all there is to the rule, for the siblings in a range and all within
    /// them. It is if every prefix that is handed down is on all of their originals and on their parent's, or reaches
    /// their parent's copy and is on none.
    pub fn is_uniform(&self, tree: &Tree, range: Range<u32>, parent_copy: &Namespaces) -> bool {
        if !self.copy_namespaces || self.base.is_empty() {
            return self.copy_namespaces;
        }
        let parent_original = tree.namespaces(tree.parent(range.start));
        let prefixes = || self.base.bindings().iter().map(|binding| &binding.prefix);
        let [mut in_own, mut in_copy, mut in_original] = <[PrefixCursor; 3]>::default();
        prefixes().all(|it| in_original.has(parent_original, it) || !it.is_empty() && in_copy.has(parent_copy, it))
            && tree
                .declared_in(range)
                .all(|own| prefixes().all(|it| in_own.has(own, it) == in_original.has(parent_original, it)))
    }
}
