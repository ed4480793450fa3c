//! Interned names and namespace bindings.
//!
//! Equal names are one allocation with one integer id, across all threads, stylesheets and documents.
//! Entries that nothing refers to are swept whenever the pool has doubled, and their ids are reused.

use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Deref;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

/// The namespaces that the specifications define.
pub mod ns {
    pub const XML: &str = "http://www.w3.org/XML/1998/namespace";
    pub const XMLNS: &str = "http://www.w3.org/2000/xmlns/";
    pub const XSL: &str = "http://www.w3.org/1999/XSL/Transform";
    pub const XS: &str = "http://www.w3.org/2001/XMLSchema";
    pub const XSI: &str = "http://www.w3.org/2001/XMLSchema-instance";
    pub const FN: &str = "http://www.w3.org/2005/xpath-functions";
    pub const MATH: &str = "http://www.w3.org/2005/xpath-functions/math";
    pub const MAP: &str = "http://www.w3.org/2005/xpath-functions/map";
    pub const ARRAY: &str = "http://www.w3.org/2005/xpath-functions/array";
    pub const ERR: &str = "http://www.w3.org/2005/xqt-errors";
    pub const OUTPUT: &str = "http://www.w3.org/2010/xslt-xquery-serialization";
    pub const XHTML: &str = "http://www.w3.org/1999/xhtml";
    pub const EXSL: &str = "http://exslt.org/common";
    pub const EXSLT_FUNCTIONS: &str = "http://exslt.org/functions";
    pub const EXSLT_CRYPTO: &str = "http://exslt.org/crypto";
    pub const EXSLT_DYNAMIC: &str = "http://exslt.org/dynamic";
    /// The extensions of Saxon 6, for XSLT 1.0.
    pub const SAXON6: &str = "http://icl.com/saxon";
    /// SOXT's methods and nested template rules.
    pub const SOXT: &str = "urn:flong:soxt";
    /// Interactive XSLT: instructions, functions and event modes.
    pub const IXSL: &str = "http://saxonica.com/ns/interactiveXSLT";
    /// Global JavaScript functions.
    pub const JS: &str = "http://saxonica.com/ns/globalJS";
    /// The functions that the compiler calls on a stylesheet's behalf.
    pub const INTERNAL: &str = "urn:flong:internal";
    /// Error codes for which no specification has one.
    pub const FLONG: &str = "urn:flong:errors";
}

/// An interned prefix or namespace URI. Comparing two is one pointer comparison.
#[derive(Clone)]
pub struct Atom(Arc<Box<str>>);

impl Atom {
    pub fn new(text: &str) -> Atom {
        pool().atom(text)
    }

    #[inline]
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl Deref for Atom {
    type Target = str;
    #[inline]
    fn deref(&self) -> &str {
        &self.0
    }
}

impl PartialEq for Atom {
    #[inline]
    fn eq(&self, other: &Atom) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Atom {}

impl Hash for Atom {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Arc::as_ptr(&self.0).hash(state);
    }
}

impl fmt::Debug for Atom {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

/// An interned qualified name. Equality, order and hashing ignore the prefix.
#[derive(Clone)]
pub struct QName(Arc<Entry>);

struct Entry {
    id: u32,
    code: u32,
    lexical: Box<str>,
    local_start: usize,
    binding: Binding,
    /// Keeps `id` reserved while a prefixed spelling lives.
    unprefixed: Option<QName>,
}

impl QName {
    /// Interns a name. The parts are not checked. This takes a lock, so hot paths keep their names.
    pub fn new(prefix: &str, uri: &str, local: &str) -> QName {
        pool().name(prefix, uri, local)
    }

    /// A name in no namespace.
    pub fn local_only(local: &str) -> QName {
        QName::new("", "", local)
    }

    /// Reads `local`, `Q{uri}local` or `Q{uri}prefix:local`. The parts are not checked.
    pub fn from_eqname(text: &str) -> QName {
        match text.strip_prefix("Q{").and_then(|rest| rest.rsplit_once('}')) {
            Some((uri, lexical)) => {
                let (prefix, local) = lexical.split_once(':').unwrap_or(("", lexical));
                QName::new(prefix, uri, local)
            }
            None => QName::local_only(text),
        }
    }

    /// Identifies the expanded name among the names alive. Never zero, and densely allocated.
    #[inline]
    #[doc(hidden)]
    pub fn id(&self) -> u32 {
        self.0.id
    }

    /// Identifies the name together with its prefix. Equals [`id`](Self::id) when there is no prefix.
    #[inline]
    #[doc(hidden)]
    pub fn code(&self) -> u32 {
        self.0.code
    }

    #[inline]
    pub fn prefix(&self) -> &str {
        &self.0.binding.prefix
    }

    #[inline]
    pub fn uri(&self) -> &str {
        &self.0.binding.uri
    }

    #[inline]
    pub fn local(&self) -> &str {
        &self.0.lexical[self.0.local_start..]
    }

    /// `prefix:local`, or `local`.
    #[inline]
    pub fn lexical(&self) -> &str {
        &self.0.lexical
    }

    /// The prefix and the URI.
    #[inline]
    pub fn binding(&self) -> &Binding {
        &self.0.binding
    }

    #[inline]
    pub fn has_prefix(&self) -> bool {
        self.0.unprefixed.is_some()
    }

    #[inline]
    pub fn is(&self, uri: &str, local: &str) -> bool {
        self.0.lexical.as_bytes()[self.0.local_start..] == *local.as_bytes() && same(self.uri(), uri)
    }

    /// `Q{uri}local`.
    pub fn eqname(&self) -> String {
        format!("Q{{{}}}{}", self.uri(), self.local())
    }
}

impl PartialEq for QName {
    #[inline]
    fn eq(&self, other: &QName) -> bool {
        self.id() == other.id()
    }
}

impl Eq for QName {}

impl Hash for QName {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id().hash(state);
    }
}

impl Ord for QName {
    fn cmp(&self, other: &QName) -> std::cmp::Ordering {
        (self.uri(), self.local()).cmp(&(other.uri(), other.local()))
    }
}

impl PartialOrd for QName {
    fn partial_cmp(&self, other: &QName) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

/// The name as a message shows it: as written, or `Q{uri}local` when it has a namespace but no prefix.
impl fmt::Display for QName {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.has_prefix() || self.uri().is_empty() {
            f.write_str(self.lexical())
        } else {
            f.write_str(&self.eqname())
        }
    }
}

impl fmt::Debug for QName {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A prefix bound to a namespace URI. The empty prefix is the default namespace.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Binding {
    pub prefix: Atom,
    pub uri: Atom,
}

impl Binding {
    pub fn new(prefix: &str, uri: &str) -> Binding {
        let mut pool = pool();
        Binding { prefix: pool.atom(prefix), uri: pool.atom(uri) }
    }
}

/// An immutable set of in-scope namespaces: at most one binding for a prefix, and none to the empty URI.
/// The `xml` prefix is implied and never stored.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Namespaces(Option<Arc<Vec<Binding>>>);

impl Namespaces {
    pub const EMPTY: Namespaces = Namespaces(None);

    #[inline]
    pub fn bindings(&self) -> &[Binding] {
        self.0.as_ref().map_or(&[], |bindings| bindings)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// The URI bound to a prefix, `xml` included.
    pub fn uri(&self, prefix: &str) -> Option<&str> {
        match self.bindings().iter().find(|binding| same(&binding.prefix, prefix)) {
            Some(binding) => Some(&binding.uri),
            None => (prefix == "xml").then_some(ns::XML),
        }
    }

    #[inline]
    #[doc(hidden)]
    pub fn find(&self, prefix: &Atom) -> Option<&Atom> {
        self.bindings().iter().find(|binding| binding.prefix == *prefix).map(|binding| &binding.uri)
    }

    /// Whether the two are one allocation: a quick test that implies equality.
    #[inline]
    #[doc(hidden)]
    pub fn is_same(&self, other: &Namespaces) -> bool {
        self.address() == other.address()
    }

    /// Identifies this allocation while it lives. Zero for the empty set.
    #[inline]
    #[doc(hidden)]
    pub fn address(&self) -> usize {
        self.0.as_ref().map_or(0, |bindings| Arc::as_ptr(bindings) as usize)
    }

    /// A set of bindings that already have distinct prefixes, none of them `xml`, and no empty URI.
    #[doc(hidden)]
    pub fn from_distinct(bindings: Vec<Binding>) -> Namespaces {
        Namespaces((!bindings.is_empty()).then(|| Arc::new(bindings)))
    }

    /// This set with further declarations applied in order. An empty URI removes the prefix.
    pub fn with(&self, declarations: impl IntoIterator<Item = Binding>) -> Namespaces {
        let mut bindings = self.bindings().to_vec();
        for declaration in declarations.into_iter().filter(|binding| &*binding.prefix != "xml") {
            match bindings.iter().position(|binding| binding.prefix == declaration.prefix) {
                Some(index) if declaration.uri.is_empty() => drop(bindings.remove(index)),
                Some(index) => bindings[index] = declaration,
                None if declaration.uri.is_empty() => {}
                None => bindings.push(declaration),
            }
        }
        if bindings == self.bindings() {
            return self.clone();
        }
        Namespaces((!bindings.is_empty()).then(|| Arc::new(bindings)))
    }
}

impl FromIterator<Binding> for Namespaces {
    fn from_iter<I: IntoIterator<Item = Binding>>(declarations: I) -> Namespaces {
        Namespaces::EMPTY.with(declarations)
    }
}

#[derive(Default)]
struct Pool {
    hasher: RandomState,
    atoms: HashTable<Atom>,
    names: HashTable<QName>,
    free_codes: Vec<u32>,
    highest_code: u32,
    sweep_at: usize,
}

/// Equality for text that is often empty. An empty string points at no memory, and the C library's comparison
/// of such a pointer costs a hundred cycles on processors with masked loads.
#[inline]
fn same(a: &str, b: &str) -> bool {
    a.len() == b.len() && (a.is_empty() || a == b)
}

const SMALLEST_SWEEP: usize = 1 << 15;

fn pool() -> MutexGuard<'static, Pool> {
    static POOL: LazyLock<Mutex<Pool>> = LazyLock::new(Mutex::default);
    POOL.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Pool {
    fn atom(&mut self, text: &str) -> Atom {
        let hash = self.hasher.hash_one(text);
        if let Some(atom) = self.atoms.find(hash, |atom| atom.as_str() == text) {
            return atom.clone();
        }
        self.sweep_if_due();
        let atom = Atom(Arc::new(text.into()));
        self.atoms.insert_unique(hash, atom.clone(), |atom| self.hasher.hash_one(atom.as_str()));
        atom
    }

    fn name(&mut self, prefix: &str, uri: &str, local: &str) -> QName {
        let hash = self.hasher.hash_one((prefix, uri, local));
        if let Some(name) = self.names.find(hash, |name| name.is(uri, local) && same(name.prefix(), prefix)) {
            return name.clone();
        }
        self.sweep_if_due();
        let unprefixed = (!prefix.is_empty()).then(|| self.name("", uri, local));
        let binding = Binding { prefix: self.atom(prefix), uri: self.atom(uri) };
        let code = self.free_codes.pop().unwrap_or_else(|| {
            self.highest_code += 1;
            self.highest_code
        });
        let lexical: Box<str> = if prefix.is_empty() { local.into() } else { [prefix, ":", local].concat().into() };
        let id = unprefixed.as_ref().map_or(code, QName::id);
        let local_start = lexical.len() - local.len();
        let name = QName(Arc::new(Entry { id, code, lexical, local_start, binding, unprefixed }));
        let hasher = &self.hasher;
        self.names.insert_unique(hash, name.clone(), |name| hasher.hash_one((name.prefix(), name.uri(), name.local())));
        name
    }

    /// An entry that only the pool holds can be reached only through the pool, whose lock the caller holds.
    fn sweep_if_due(&mut self) {
        if self.names.len() + self.atoms.len() < self.sweep_at.max(SMALLEST_SWEEP) {
            return;
        }
        // Prefixed names go in the first pass and release their unprefixed twins to the second.
        for _ in 0..2 {
            self.names.retain(|name| {
                let alive = Arc::strong_count(&name.0) > 1;
                if !alive {
                    self.free_codes.push(name.code());
                }
                alive
            });
        }
        self.atoms.retain(|atom| Arc::strong_count(&atom.0) > 1);
        self.sweep_at = 2 * (self.names.len() + self.atoms.len());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_prefix_changes_the_code_but_not_the_identity() {
        let (plain, prefixed) = (QName::new("", "urn:a", "x"), QName::new("p", "urn:a", "x"));
        assert_eq!(plain, prefixed);
        assert_ne!(plain.code(), prefixed.code());
        assert_ne!(plain, QName::local_only("x"));
        assert_eq!((prefixed.lexical(), prefixed.local()), ("p:x", "x"));
    }

    #[test]
    fn dropped_names_do_not_pile_up() {
        let kept = QName::new("p", "urn:kept", "x");
        let highest = (0..400_000).map(|n| QName::new("p", "urn:dropped", &format!("n{n}")).code()).max();
        assert!(highest < Some(100_000), "{highest:?}");
        assert_eq!(kept, QName::new("", "urn:kept", "x"));
    }

    #[test]
    fn an_empty_uri_undeclares() {
        let outer: Namespaces = [Binding::new("", "urn:a"), Binding::new("p", "urn:b")].into_iter().collect();
        let inner = outer.with([Binding::new("", "")]);
        assert_eq!((inner.uri(""), inner.uri("p"), inner.uri("xml")), (None, Some("urn:b"), Some(ns::XML)));
    }
}
