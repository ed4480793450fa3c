//! The function library. Each module declares its functions with `functions!`, which gives the compiler the
//! signatures and the interpreter the code.
//!
//! `focus` has the functions that the interpreter also has as tree kinds (`position`, `last`, `not`, `boolean`,
//! `true`, `false`, `exists`, `empty`, `count`, `head`, `data`, `concat`), `reflection` has `function-lookup` and
//! the functions that ask what is available,
//! `transform` has `fn:transform`, and `xslt` has those that XSLT adds. `exsl` is EXSLT's common module, and
//! `exslt` has its other modules.

#[macro_use]
mod declare;

mod aggregate;
pub(crate) mod array;
mod collection;
mod context;
mod date;
mod deep_equal;
mod exsl;
#[cfg(feature = "exslt")]
mod exslt;
mod extension;
mod focus;
mod format;
mod higher_order;
pub mod json;
mod lazy;
mod map;
mod node;
mod numeric;
mod options;
mod prepared;
pub mod properties;
mod qname;
mod random;
mod reflection;
mod regex;
mod resource;
#[cfg(feature = "schema")]
mod schema;
mod sequence;
mod signature;
mod string;
#[cfg(feature = "stx")]
mod stx;
mod transform;
mod uri;
mod xslt;

use std::sync::LazyLock;

use flong_sef::{Call, Coercion, Expr, Feature, Kind, Location, QName, ns};
use foldhash::HashMap;

pub(crate) use self::regex::cached as cached_regex;
pub(crate) use self::string::window;
#[cfg(feature = "stx")]
pub(crate) use self::stx::java::java_string;
pub(crate) use self::uri::is_reference;
pub(crate) use self::xslt::snapshots;
pub(crate) use crate::eval::Text;
pub use declare::Builtin;
pub(crate) use declare::{Argument, Arguments, FromItem, Operand, Outcome, Site, Supplied};
pub use signature::{Declaration, Omitted, Parameter};
pub(crate) use xslt::resolve_name;

/// Every module's functions. A link is the module's index times 256, plus the function's index in it.
static LIBRARY: &[&[Builtin]] = &[
    #[cfg(feature = "exslt-crypto")]
    &exslt::crypto::FUNCTIONS,
    #[cfg(feature = "exslt")]
    &exslt::date::FUNCTIONS,
    #[cfg(feature = "exslt")]
    &exslt::date_pattern::FUNCTIONS,
    #[cfg(feature = "exslt")]
    &exslt::dynamic::FUNCTIONS,
    #[cfg(feature = "exslt")]
    &exslt::math::FUNCTIONS,
    #[cfg(feature = "exslt")]
    &exslt::regexp::FUNCTIONS,
    #[cfg(feature = "exslt")]
    &exslt::sets::FUNCTIONS,
    #[cfg(feature = "exslt")]
    &exslt::strings::FUNCTIONS,
    &aggregate::FUNCTIONS,
    &array::FUNCTIONS,
    &collection::FUNCTIONS,
    &context::FUNCTIONS,
    &date::FUNCTIONS,
    &deep_equal::FUNCTIONS,
    &exsl::FUNCTIONS,
    &extension::FUNCTIONS,
    &focus::FUNCTIONS,
    &format::FUNCTIONS,
    &higher_order::FUNCTIONS,
    &json::FUNCTIONS,
    &map::FUNCTIONS,
    &node::FUNCTIONS,
    &numeric::FUNCTIONS,
    &qname::FUNCTIONS,
    &random::FUNCTIONS,
    &reflection::FUNCTIONS,
    &regex::FUNCTIONS,
    &resource::FUNCTIONS,
    #[cfg(feature = "schema")]
    &schema::FUNCTIONS,
    &sequence::FUNCTIONS,
    &string::FUNCTIONS,
    #[cfg(feature = "stx")]
    &stx::FUNCTIONS,
    #[cfg(feature = "stx")]
    &stx::java::FUNCTIONS,
    &transform::FUNCTIONS,
    &uri::FUNCTIONS,
    &xslt::FUNCTIONS,
];

/// The prefixes that signatures use.
const PREFIXES: [(&str, &str); 6] = [
    ("fn", ns::FN),
    ("math", ns::MATH),
    ("map", ns::MAP),
    ("array", ns::ARRAY),
    ("exsl", ns::EXSL),
    ("flong", ns::INTERNAL),
];

/// Those of the functions that a runtime may lack.
#[cfg(feature = "exslt")]
const OPTIONAL_PREFIXES: &[(&str, &str)] = &exslt::PREFIXES;
#[cfg(not(feature = "exslt"))]
const OPTIONAL_PREFIXES: &[(&str, &str)] = &[];

impl Builtin {
    /// The function with this name, of whatever arity, and its link for `Call::link`.
    pub fn find(name: &QName) -> Option<(&'static Builtin, u16)> {
        static LINKS: LazyLock<HashMap<(&str, &str), u16>> = LazyLock::new(|| {
            let modules = LIBRARY.iter().zip((0..).step_by(256));
            let mut links: HashMap<_, _> =
                modules.flat_map(|(module, first)| module.iter().map(Builtin::name).zip(first..)).collect();
            let node_set = links[&(ns::EXSL, "node-set")];
            for alias in exsl::NODE_SET_ALIASES {
                links.insert(alias, node_set);
            }
            links
        });
        let link = *LINKS.get(&(name.uri(), name.local()))?;
        Some((Builtin::linked(link)?, link))
    }

    /// The function with this name, if it takes this many arguments.
    pub fn find_with_arity(name: &QName, arity: usize) -> Option<&'static Builtin> {
        Builtin::find(name).map(|found| found.0).filter(|builtin| builtin.declaration().accepts(arity))
    }

    #[inline]
    pub fn linked(link: u16) -> Option<&'static Builtin> {
        LIBRARY.get(usize::from(link >> 8))?.get(usize::from(link & 255))
    }

    pub fn all() -> impl Iterator<Item = &'static Builtin> {
        LIBRARY.iter().copied().flatten()
    }

    /// The namespace URI and the local name.
    pub fn name(&self) -> (&'static str, &'static str) {
        let (prefix, local) = self.text.split('(').next().and_then(|name| name.split_once(':')).unwrap_or_default();
        (PREFIXES.iter().chain(OPTIONAL_PREFIXES).find(|entry| entry.0 == prefix).map_or("", |entry| entry.1), local)
    }

    /// What a SEF that calls the function needs of its runtime.
    pub fn features(&self) -> &'static [Feature] {
        match self.name() {
            (ns::EXSLT_DYNAMIC | ns::SAXON6, _) => &[Feature::Compiler, Feature::Exslt],
            (ns::EXSLT_CRYPTO, _) => &[Feature::Exslt, Feature::ExsltCrypto],
            (uri, _) if OPTIONAL_PREFIXES.iter().any(|entry| entry.1 == uri) => &[Feature::Exslt],
            _ => &[],
        }
    }

    /// The function that a call names, whether or not the call has been linked.
    pub fn called(call: &Call) -> Option<&'static Builtin> {
        Builtin::linked(call.link).or_else(|| Some(Builtin::find(&call.name)?.0))
    }

    /// Where the function with this name belongs.
    pub fn origin(name: &QName) -> properties::Origin {
        Builtin::find(name).map_or(properties::Origin::XPath, |found| found.0.properties.origin)
    }

    pub fn declaration(&self) -> &Declaration {
        self.declaration.get_or_init(|| Declaration::parse(self.text).expect("a test reads every signature"))
    }

    /// Links a call as written, and adds the arguments that default to the context item.
    pub fn complete(call: &mut Call, at: Location) -> Option<&'static Builtin> {
        let (builtin, link) = Builtin::find(&call.name)?;
        call.link = link;
        let context_item = || Expr::new(Kind::ContextItem, at);
        match builtin.declaration().params.get(call.args.len()).map(|param| param.omitted) {
            Some(Omitted::ContextItem) => call.args.push(context_item()),
            Some(Omitted::ContextString) => {
                let mut string =
                    Call::new(QName::new("", ns::FN, "string"), vec![context_item()], call.statics.clone());
                Builtin::complete(&mut string, at);
                call.args.push(Expr::new(Kind::Call(Box::new(string)), at));
            }
            _ => {}
        }
        Some(builtin)
    }

    /// The conversion of the argument at an index.
    pub fn coercion(&self, index: usize, backwards: bool) -> Option<Coercion> {
        let param = self.declaration().param(index)?;
        let role = format!("argument {} of {}()", index + 1, self.name().1);
        Some(Coercion { backwards, ..Coercion::new(param.declared.clone(), "XPTY0004", role) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_signature_is_read_and_named_once() {
        for builtin in Builtin::all() {
            assert!(Declaration::parse(builtin.text).is_some(), "{}", builtin.text);
            let (uri, local) = builtin.name();
            let found = Builtin::find(&QName::new("", uri, local)).map(|found| found.0.text);
            assert_eq!(found, Some(builtin.text));
        }
    }
}
