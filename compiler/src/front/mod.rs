//! The front ends: from source text to plain trees, in which each kind has the full meaning of its construct.

mod extension;
pub(crate) mod library;
pub(crate) mod names;
pub(crate) mod options;
#[cfg(feature = "schema")]
pub(crate) mod schema;
pub(crate) mod slots;
#[cfg(feature = "soxt")]
pub(crate) mod soxt;
#[cfg(feature = "stx")]
mod stx;
pub(crate) mod xpath;
pub(crate) mod xslt;

use flong_sef::Stylesheet;

use self::xslt::{Input, Session};

pub(crate) enum Parsed {
    /// With its declarations of streamability, if it has any.
    Xslt(Stylesheet, Option<Streamability>),
    /// It is ready to run.
    #[cfg_attr(not(feature = "stx"), allow(dead_code))]
    Stx(Stylesheet),
}

/// What declarations say about streaming that a compiled stylesheet does not keep.
pub(crate) struct Streamability {
    /// The `streamability` attribute of each.
    pub functions: Vec<Option<String>>,
    pub attribute_sets: Vec<bool>,
}

/// Gives `None` after an error, since the stand-ins for what could not be read would only cause misleading ones.
pub(crate) fn parse(session: &Session, input: Input) -> Option<Parsed> {
    let root = xslt::read_module(session, input, None)?;
    let parsed = match root.is_stx_sheet() {
        #[cfg(feature = "stx")]
        true => Parsed::Stx(stx::compile(session, root)),
        #[cfg(not(feature = "stx"))]
        true => {
            session.error(&root, "FLNG0040", "this is an STX sheet, and this compiler is built without STX");
            return None;
        }
        false => xslt::compile(session, root, input)?,
    };
    (!session.has_errors()).then_some(parsed)
}
