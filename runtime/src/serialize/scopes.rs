//! Decides which namespace declarations each start tag needs.

use flong_atomic::Result;
use flong_sef::{Binding, Namespaces, QName};

use super::escape::Context;
use super::html::is_built_into_html5;
use super::settings::Settings;

#[derive(Default)]
pub(super) struct Scopes {
    /// The declarations in the open start tags, outermost first.
    declared: Vec<Binding>,
    /// One for each open element that was examined.
    marks: Vec<Mark>,
}

struct Mark {
    depth: usize,
    declared_before: usize,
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
        let unchanged = match self.marks.last() {
            Some(mark) => mark.complete.as_ref().is_some_and(|complete| complete.is_same(namespaces)),
            None => namespaces.is_empty(),
        };
        if unchanged { Ok(()) } else { self.examine(depth, name, namespaces, settings, out) }
    }

    fn examine(
        &mut self,
        depth: usize,
        name: &QName,
        namespaces: &Namespaces,
        settings: &Settings,
        out: &mut String,
    ) -> Result<()> {
        let declared_before = self.declared.len();
        let own = name.binding();
        let mut complete = true;
        for binding in namespaces.bindings() {
            let dropped = settings.html5 && !binding.prefix.is_empty() && is_built_into_html5(&binding.uri);
            if dropped || binding.prefix == own.prefix && binding.uri != own.uri {
                complete = false;
            } else {
                self.declare(binding, settings, out)?;
            }
        }
        self.declare(own, settings, out)?;
        for index in 0..declared_before {
            let prefix = &self.declared[index].prefix;
            if (prefix.is_empty() || settings.undeclare_prefixes)
                && *prefix != own.prefix
                && namespaces.find(prefix).is_none()
                && self.declared[index..].iter().rfind(|b| b.prefix == *prefix).is_some_and(|b| !b.uri.is_empty())
            {
                self.declare(&Binding::new(prefix, ""), settings, out)?;
            }
        }
        self.marks.push(Mark { depth, declared_before, complete: complete.then(|| namespaces.clone()) });
        Ok(())
    }

    /// Declares the prefix of an attribute, if HTML5's prefix normalization has dropped it.
    pub fn restore(&mut self, attribute: &QName, settings: &Settings, out: &mut String) -> Result<()> {
        if is_built_into_html5(attribute.uri()) { self.declare(attribute.binding(), settings, out) } else { Ok(()) }
    }

    fn declare(&mut self, binding: &Binding, settings: &Settings, out: &mut String) -> Result<()> {
        let in_force = self.declared.iter().rfind(|declared| declared.prefix == binding.prefix);
        if in_force.map_or(binding.uri.is_empty() || &*binding.prefix == "xml", |declared| declared.uri == binding.uri)
        {
            return Ok(());
        }
        out.extend([if binding.prefix.is_empty() { " xmlns" } else { " xmlns:" }, &binding.prefix, "=\""]);
        settings.escape(&binding.uri, Context::Attribute, out)?;
        out.push('"');
        self.declared.push(binding.clone());
        Ok(())
    }

    #[inline]
    pub fn leave(&mut self, depth: usize) {
        if let Some(mark) = self.marks.pop_if(|mark| mark.depth == depth) {
            self.declared.truncate(mark.declared_before);
        }
    }
}
