//! The shared tables of a SEF, and the serde code for the types that are stored in them.
//!
//! serde passes no state, so the tables of the file being read or written are held by the thread meanwhile.

use std::cell::{Cell, RefCell};
use std::hash::Hash;
use std::sync::Arc;

use foldhash::HashMap;
use serde::de::Error as _;
use serde::ser::{Error as _, SerializeMap};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Atom, Binding, Expr, Location, MAX_DEPTH, Namespaces, QName, StaticContext, Statics, Uri, uri};

/// The tables of a file that is being read.
#[derive(Debug, Default)]
pub(crate) struct Tables {
    pub base: Option<String>,
    /// Names are spelled out and bodies are in place, as in JSON.
    pub is_spelled: bool,
    pub names: Vec<QName>,
    pub namespaces: Vec<Namespaces>,
    pub contexts: Vec<Statics>,
    pub schema: crate::SchemaLink,
}

/// A table that is being written: each distinct value once, in order of first use.
pub(crate) struct Table<K, V> {
    index: HashMap<K, u32>,
    pub values: Vec<V>,
}

impl<K, V> Default for Table<K, V> {
    fn default() -> Self {
        Table { index: HashMap::default(), values: Vec::new() }
    }
}

impl<K: Hash + Eq, V: Clone> Table<K, V> {
    pub fn add(&mut self, key: K, value: &V) -> u32 {
        *self.index.entry(key).or_insert_with(|| {
            self.values.push(value.clone());
            self.values.len() as u32 - 1
        })
    }
}

#[derive(Default)]
pub(crate) struct Writer {
    pub base: Option<String>,
    pub names: Table<u32, QName>,
    pub namespaces: Table<Namespaces, Namespaces>,
    pub contexts: Table<Statics, Statics>,
    /// Saves hashing a context that has been seen at this address. Holding it keeps the address its own.
    seen_contexts: HashMap<*const StaticContext, (u32, Statics)>,
}

thread_local! {
    static READING: RefCell<Option<Arc<Tables>>> = const { RefCell::new(None) };
    static WRITING: RefCell<Writer> = RefCell::default();
    static DEPTH: Cell<u32> = const { Cell::new(0) };
}

pub(crate) fn reading<R>(tables: &Arc<Tables>, read: impl FnOnce() -> R) -> R {
    let outer = READING.replace(Some(tables.clone()));
    let result = read();
    READING.set(outer);
    result
}

pub(crate) fn current() -> Arc<Tables> {
    READING.with_borrow(Clone::clone).unwrap_or_default()
}

pub(crate) fn is_spelled() -> bool {
    READING.with_borrow(|tables| tables.as_ref().is_some_and(|tables| tables.is_spelled))
}

pub(crate) fn writing<R>(writer: &mut Writer, write: impl FnOnce() -> R) -> R {
    WRITING.with_borrow_mut(|held| std::mem::swap(held, writer));
    let result = write();
    WRITING.with_borrow_mut(|held| std::mem::swap(held, writer));
    result
}

fn look_up<'de, D: Deserializer<'de>, T: Clone>(from: D, table: fn(&Tables) -> &[T]) -> Result<T, D::Error> {
    let index = u32::deserialize(from)? as usize;
    READING
        .with_borrow(|tables| table(tables.as_ref()?).get(index).cloned())
        .ok_or_else(|| D::Error::custom(format_args!("table entry {index} does not exist")))
}

/// How many expressions, patterns and types enclose what is being read.
#[cfg(not(target_family = "wasm"))]
pub(crate) fn depth() -> u32 {
    DEPTH.get()
}

/// Reads what lies at that depth.
pub(crate) fn at_depth<R>(depth: u32, read: impl FnOnce() -> R) -> R {
    let outer = DEPTH.replace(depth);
    let result = read();
    DEPTH.set(outer);
    result
}

/// Runs one level of a recursive read or write. `None` past [`MAX_DEPTH`], or where the stack has run out.
fn deeper<R>(work: impl FnOnce() -> R) -> Option<R> {
    let depth = DEPTH.get();
    #[cfg(target_family = "wasm")]
    crate::HAS_STACK.get().is_none_or(|has_stack| has_stack()).then_some(())?;
    (depth < MAX_DEPTH).then(|| {
        DEPTH.set(depth + 1);
        let result = crate::with_stack(work);
        DEPTH.set(depth);
        result
    })
}

pub(crate) const TOO_DEEP: &str = if cfg!(target_family = "wasm") {
    "expressions are nested too deeply for JavaScript's call stack"
} else {
    "expressions are nested too deeply"
};

/// Reads a field through which a type contains itself.
pub(crate) fn nested<'de, D: Deserializer<'de>, T: Deserialize<'de>>(from: D) -> Result<T, D::Error> {
    deeper(|| T::deserialize(from)).unwrap_or_else(|| Err(D::Error::custom(TOO_DEEP)))
}

/// A name as text: `local`, `Q{uri}local` or `Q{uri}prefix:local`.
pub(crate) fn spell(name: &QName) -> String {
    if name.uri().is_empty() && !name.has_prefix() {
        name.local().into()
    } else {
        format!("Q{{{}}}{}", name.uri(), name.lexical())
    }
}

/// JSON spells names out, so that it can be read. MessagePack numbers them.
impl Serialize for QName {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        if to.is_human_readable() {
            to.serialize_str(&spell(self))
        } else {
            to.serialize_u32(WRITING.with_borrow_mut(|writer| writer.names.add(self.code(), self)))
        }
    }
}

impl<'de> Deserialize<'de> for QName {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<QName, D::Error> {
        if from.is_human_readable() || is_spelled() {
            Ok(QName::from_eqname(&String::deserialize(from)?))
        } else {
            look_up(from, |tables| &tables.names)
        }
    }
}

impl Serialize for Atom {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_str(self)
    }
}

impl<'de> Deserialize<'de> for Atom {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Atom, D::Error> {
        Ok(Atom::new(&String::deserialize(from)?))
    }
}

pub(crate) type NamespaceEntry = Vec<(Atom, Atom)>;

pub(crate) fn to_entry(namespaces: &Namespaces) -> NamespaceEntry {
    namespaces.bindings().iter().map(|binding| (binding.prefix.clone(), binding.uri.clone())).collect()
}

pub(crate) fn from_entry(entry: NamespaceEntry) -> Namespaces {
    entry.into_iter().map(|(prefix, uri)| Binding { prefix, uri }).collect()
}

impl Serialize for Namespaces {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_u32(WRITING.with_borrow_mut(|writer| writer.namespaces.add(self.clone(), self)))
    }
}

impl<'de> Deserialize<'de> for Namespaces {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Namespaces, D::Error> {
        look_up(from, |tables| &tables.namespaces)
    }
}

impl Serialize for Statics {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_u32(WRITING.with_borrow_mut(|Writer { seen_contexts, contexts, .. }| {
            seen_contexts
                .entry(Arc::as_ptr(&self.0))
                .or_insert_with(|| (contexts.add(self.clone(), self), self.clone()))
                .0
        }))
    }
}

impl<'de> Deserialize<'de> for Statics {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Statics, D::Error> {
        look_up(from, |tables| &tables.contexts)
    }
}

impl Serialize for Uri {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let stored = WRITING.with_borrow(|writer| writer.base.as_ref().map(|base| uri::relative(self, base)));
        to.serialize_str(stored.as_deref().unwrap_or(self))
    }
}

impl<'de> Deserialize<'de> for Uri {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Uri, D::Error> {
        let stored = String::deserialize(from)?;
        let resolved = current().base.as_ref().map(|base| uri::absolute(&stored, base));
        Ok(Uri(resolved.unwrap_or(stored).into()))
    }
}

/// `{"do": KIND, "at": LOCATION}` in JSON, `[KIND, LOCATION]` in MessagePack.
impl Serialize for Expr {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let write = || {
            if !to.is_human_readable() {
                return (&self.kind, self.at).serialize(to);
            }
            let mut map = to.serialize_map(Some(2))?;
            map.serialize_entry("do", &self.kind)?;
            map.serialize_entry("at", &self.at)?;
            map.end()
        };
        deeper(write).unwrap_or_else(|| Err(S::Error::custom(TOO_DEEP)))
    }
}

impl<'de> Deserialize<'de> for Expr {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Expr, D::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Stored {
            r#do: crate::Kind,
            #[serde(default)]
            at: Location,
        }
        nested(from).map(|stored: Stored| Expr::new(stored.r#do, stored.at))
    }
}

/// An embedded file: text where it is UTF-8, otherwise bytes.
pub(crate) mod file_content {
    use super::*;

    pub fn serialize<S: Serializer>(content: &[u8], to: S) -> Result<S::Ok, S::Error> {
        match std::str::from_utf8(content) {
            Ok(text) if to.is_human_readable() => to.serialize_str(text),
            _ => to.serialize_bytes(content),
        }
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<u8>, D::Error> {
        serde_bytes::deserialize(from)
    }
}
