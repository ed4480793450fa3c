//! Decides which namespace declarations each start tag needs.

use flong_atomic::Result;
use flong_sef::{Atom, Binding, Namespaces, QName};

use super::escape::Context;
use super::html::is_built_into_html5;
use super::settings::Settings;
use crate::model::tree::PrefixCursor;

#[derive(Default)]
pub(super) struct Scopes {
    /// The innermost declaration of each prefix in the open start tags.
    in_force: Vec<Binding>,
    /// The URIs that those have replaced, each with its place among them, outermost first.
    replaced: Vec<(usize, Atom)>,
    /// One for each open element that was examined.
    marks: Vec<Mark>,
}

struct Mark {
    depth: usize,
    /// The lengths of `in_force` and `replaced` before the element.
    prefixes: usize,
    replaced: usize,
    /// The element's namespaces, if a child that has the same needs no declaration.
    complete: Option<Namespaces>,
}

impl Scopes {
    /// Writes the declarations of the element at `depth`, whose name is already in its final form.
    #[inline]
    pub fn enter(
        &mut self,
        depth: usize,
        name: &QName,
        namespaces: &Namespaces,
        settings: &Settings,
        out: &mut String,
    ) -> Result<()> {
        if self.has_declared(namespaces) { Ok(()) } else { self.examine(depth, name, namespaces, settings, out) }
    }

    /// Whether an element with these namespaces is known to need no declaration.
    #[inline]
    pub fn has_declared(&self, namespaces: &Namespaces) -> bool {
        match self.marks.last() {
            Some(mark) => mark.complete.as_ref().is_some_and(|complete| complete.is_same(namespaces)),
            None => namespaces.is_empty(),
        }
    }

    fn examine(
        &mut self,
        depth: usize,
        name: &QName,
        namespaces: &Namespaces,
        settings: &Settings,
        out: &mut String,
    ) -> Result<()> {
        let (prefixes, replaced) = (self.in_force.len(), self.replaced.len());
        let own = name.binding();
        let (mut complete, mut cursor) = (true, PrefixCursor::default());
        for binding in namespaces.bindings() {
            let dropped = settings.html5 && !binding.prefix.is_empty() && is_built_into_html5(&binding.uri);
            if dropped || binding.prefix == own.prefix && binding.uri != own.uri {
                complete = false;
            } else {
                // The prefixes of one set differ, so those that it has just added need no look.
                self.declare_at(cursor.position(&self.in_force[..prefixes], &binding.prefix), binding, settings, out)?;
            }
        }
        self.declare(own, settings, out)?;
        for at in 0..prefixes {
            let Binding { prefix, uri } = &self.in_force[at];
            if (prefix.is_empty() || settings.undeclare_prefixes)
                && *prefix != own.prefix
                && !uri.is_empty()
                && !cursor.has(namespaces, prefix)
            {
                self.declare_at(Some(at), &Binding::new(prefix, ""), settings, out)?;
            }
        }
        self.marks.push(Mark { depth, prefixes, replaced, complete: complete.then(|| namespaces.clone()) });
        Ok(())
    }

    /// Declares the prefix of an attribute, if HTML5's prefix normalization has dropped it.
    pub fn restore(&mut self, attribute: &QName, settings: &Settings, out: &mut String) -> Result<()> {
        if is_built_into_html5(attribute.uri()) { self.declare(attribute.binding(), settings, out) } else { Ok(()) }
    }

    fn declare(&mut self, binding: &Binding, settings: &Settings, out: &mut String) -> Result<()> {
        self.declare_at(PrefixCursor::default().position(&self.in_force, &binding.prefix), binding, settings, out)
    }

    /// `at` is the place of its prefix among those in force.
    fn declare_at(
        &mut self,
        at: Option<usize>,
        binding: &Binding,
        settings: &Settings,
        out: &mut String,
    ) -> Result<()> {
        match at {
            Some(at) if self.in_force[at].uri == binding.uri => return Ok(()),
            Some(at) => self.replaced.push((at, std::mem::replace(&mut self.in_force[at].uri, binding.uri.clone()))),
            None if binding.uri.is_empty() || &*binding.prefix == "xml" => return Ok(()),
            None => self.in_force.push(binding.clone()),
        }
        out.extend([if binding.prefix.is_empty() { " xmlns" } else { " xmlns:" }, &binding.prefix, "=\""]);
        settings.escape(&binding.uri, Context::Attribute, out)?;
        out.push('"');
        Ok(())
    }

    #[inline]
    pub fn leave(&mut self, depth: usize) {
        if let Some(mark) = self.marks.pop_if(|mark| mark.depth == depth) {
            self.undo(mark);
        }
    }

    #[inline(never)]
    fn undo(&mut self, mark: Mark) {
        while self.replaced.len() > mark.replaced
            && let Some((at, uri)) = self.replaced.pop()
        {
            self.in_force[at].uri = uri;
        }
        self.in_force.truncate(mark.prefixes);
    }
}
