//! The function modules of EXSLT, but for the common one.

#[cfg(feature = "exslt-crypto")]
pub(super) mod crypto;
pub(super) mod date;
pub(super) mod date_pattern;
pub(super) mod dynamic;
pub(super) mod math;
mod moment;
pub(super) mod regexp;
pub(super) mod sets;
pub(super) mod strings;

use flong_atomic::Result;
use flong_sef::{Namespaces, QName, ns};

use super::Site;
use crate::model::{Builder, Sequence};

/// The prefixes that the signatures here use.
pub(super) const PREFIXES: [(&str, &str); 9] = [
    ("crypto", ns::EXSLT_CRYPTO),
    ("date", "http://exslt.org/dates-and-times"),
    ("dyn", ns::EXSLT_DYNAMIC),
    ("emath", "http://exslt.org/math"),
    ("random", "http://exslt.org/random"),
    ("regexp", "http://exslt.org/regular-expressions"),
    ("saxon", ns::SAXON6),
    ("set", "http://exslt.org/sets"),
    ("str", "http://exslt.org/strings"),
];

/// A list of strings as XPath 1.0 must have it: sibling elements in a new document.
struct Elements(Builder);

impl Elements {
    fn new(site: Site) -> Elements {
        let mut builder = Builder::new(site.forest());
        builder.start_document();
        Elements(builder)
    }

    fn add(&mut self, name: &QName, text: &str) {
        let is_plain = name.uri().is_empty();
        let namespaces = if is_plain { Namespaces::EMPTY } else { [name.binding().clone()].into_iter().collect() };
        self.0.start_element(name, &namespaces);
        if !text.is_empty() {
            self.0.text(text);
        }
        self.0.end();
    }

    fn finish(mut self) -> Result<Sequence> {
        Ok(self.0.finish()?.children().collect())
    }

    fn of(site: Site, local: &str, texts: &mut dyn Iterator<Item = &str>) -> Result<Sequence> {
        let (mut elements, name) = (Elements::new(site), QName::local_only(local));
        texts.for_each(|text| elements.add(&name, text));
        elements.finish()
    }
}
