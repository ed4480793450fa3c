//! Events from a host, checked and made well-formed.

use flong_atomic::{Result, chars, err};
use flong_sef::{Namespaces, QName, ns};

use crate::construct::Output;
use crate::model::Receiver;

/// A [`Receiver`] that builds a source document. It asks less than others do: the namespaces that names need are
/// declared for them, and an event that can't be part of a document is an error.
pub struct Events<'a> {
    out: Output<'a>,
    open_elements: usize,
}

impl<'a> Events<'a> {
    pub(crate) fn new(out: Output<'a>) -> Events<'a> {
        Events { out, open_elements: 0 }
    }

    pub(crate) fn finish(self) -> Result<()> {
        match self.open_elements {
            0 => Ok(()),
            open => Err(err!(FODC0002, "the events end with {open} of their elements still open")),
        }
    }
}

fn check_name(name: &QName) -> Result<()> {
    let is_prefix_sound = !name.has_prefix() || chars::is_ncname(name.prefix()) && !name.uri().is_empty();
    if chars::is_ncname(name.local()) && is_prefix_sound && name.uri() != ns::XMLNS {
        Ok(())
    } else {
        Err(err!(FODC0002, "{:?} in the namespace {:?} cannot be the name of a node", name.lexical(), name.uri()))
    }
}

impl Receiver for Events<'_> {
    fn start_element(&mut self, name: &QName, namespaces: &Namespaces) -> Result<()> {
        check_name(name)?;
        if let Some(default) = namespaces.uri("").filter(|_| name.uri().is_empty()) {
            return Err(err!(
                XTDE0440,
                "<{name}> is in no namespace, so it cannot have the default namespace {default}"
            ));
        }
        self.open_elements += 1;
        self.out.start_element(name, namespaces, true)
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        if name.lexical() == "xmlns" {
            return Err(err!(XTDE0855, "an attribute cannot be named xmlns").with_hint("pass it to start_element"));
        }
        check_name(name).and_then(|()| self.out.attribute(name, value))
    }

    fn end_element(&mut self) -> Result<()> {
        let stray = || err!(FODC0002, "the events end an element that they did not start");
        self.open_elements = self.open_elements.checked_sub(1).ok_or_else(stray)?;
        self.out.end_element()
    }

    fn text(&mut self, text: &str) -> Result<()> {
        self.out.text(text)
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        if text.contains("--") || text.ends_with('-') {
            return Err(err!(FODC0002, "a comment cannot hold -- or end in -, as {:?} does", chars::excerpt(text)));
        }
        self.out.comment(text)
    }

    fn processing_instruction(&mut self, target: &QName, text: &str) -> Result<()> {
        let is_reserved = !target.uri().is_empty() || target.local().eq_ignore_ascii_case("xml");
        if is_reserved || text.contains("?>") {
            return Err(err!(FODC0002, "<?{target} {}?> cannot be a processing instruction", chars::excerpt(text)));
        }
        check_name(target).and_then(|()| self.out.processing_instruction(target, text))
    }
}
