//! The names that a document uses, and the namespaces in scope.
//!
//! Each distinct lexical name is checked and split once. Afterwards, resolving it is a comparison of the
//! namespace that its prefix has now with the one that it had last time.

use std::rc::Rc;

use foldhash::HashMap;

use crate::chars::{leading_name, split_qname};
use crate::error::{Error, Result};
use crate::{AttributeType, Handler};

const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";
const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";
/// The index of the empty string, among both prefixes and URIs.
const NONE: u32 = 0;
const RECENT_BITS: u32 = 9;

pub(super) struct Name<T> {
    pub lexical: Rc<str>,
    head: Head,
    prefix: u32,
    /// For `xmlns` and `xmlns:*`, the prefix that it declares.
    pub declares: Option<u32>,
    /// The namespace that it had last time, and the handler's token for that.
    latest: Option<(u32, T)>,
    /// The number of the latest tag in which it was an attribute.
    pub seen_in: u64,
    pub element_content: bool,
    pub declared: Option<Rc<DeclaredAttributes>>,
}

/// The first 16 bytes of a name, padded with zeros. Most names are no longer, and so compare without a branch.
type Head = u128;

/// The head of the name of this length that `bytes` starts with. `None` at the very end of the input.
#[inline(always)]
fn head_of(bytes: &[u8], length: usize) -> Option<Head> {
    static MASKS: [[u8; 16]; 2] = [[0xff; 16], [0; 16]];
    let mask = MASKS.as_flattened()[16 - length.min(16)..].first_chunk()?;
    Some(Head::from_le_bytes(*bytes.first_chunk()?) & Head::from_le_bytes(*mask))
}

impl<T> Name<T> {
    /// Whether `bytes` starts with it.
    #[inline(always)]
    pub fn starts(&self, bytes: &[u8]) -> bool {
        let name = self.lexical.as_bytes();
        match head_of(bytes, name.len()) {
            Some(head) if name.len() <= 16 => head == self.head,
            _ => bytes.get(..name.len()).is_some_and(|found| same_bytes(name, found)),
        }
    }
}

/// What the DTD says about an element's attributes, by the index of their names.
pub(super) struct DeclaredAttributes {
    /// The types other than `CDATA`.
    pub types: HashMap<u32, AttributeType>,
    pub defaults: Vec<(u32, String)>,
}

/// Strings numbered in order of arrival, the empty one first.
struct Strings {
    list: Vec<Rc<str>>,
    index: HashMap<Rc<str>, u32>,
}

impl Strings {
    fn new() -> Strings {
        Strings { list: vec![Rc::from("")], index: HashMap::default() }
    }

    fn intern(&mut self, text: &str) -> u32 {
        if text.is_empty() {
            return NONE;
        }
        self.index.get(text).copied().unwrap_or_else(|| {
            let (number, text) = (self.list.len() as u32, Rc::<str>::from(text));
            self.index.insert(text.clone(), number);
            self.list.push(text);
            number
        })
    }
}

pub(super) struct Names<T> {
    pub list: Vec<Name<T>>,
    index: HashMap<Rc<str>, u32>,
    /// By a hash that is quick rather than good, the name that was last found with it.
    recent: Box<[u16; 1 << RECENT_BITS]>,
    tokens: HashMap<(u32, u32), T>,
    prefixes: Strings,
    uris: Strings,
    /// The URI that each prefix has now.
    bindings: Vec<u32>,
    /// The (prefix, URI) bindings that open elements have overridden.
    shadowed: Vec<(u32, u32)>,
}

impl<T: Copy> Names<T> {
    pub fn new() -> Names<T> {
        Names {
            list: Vec::with_capacity(16),
            index: HashMap::with_capacity_and_hasher(28, Default::default()),
            recent: Box::new([0; 1 << RECENT_BITS]),
            tokens: HashMap::default(),
            prefixes: Strings::new(),
            uris: Strings::new(),
            bindings: vec![NONE],
            shadowed: Vec::new(),
        }
    }

    /// The index of the name `text[start..end]`.
    #[inline(always)]
    pub fn find(&mut self, text: &str, start: usize, end: usize) -> Result<u32> {
        let (bytes, length) = (&text.as_bytes()[start..], end - start);
        let head = head_of(bytes, length).unwrap_or_default();
        // Long names often start alike.
        let tail = bytes.get(16..length).and_then(<[u8]>::last_chunk).map_or(0, |last| u16::from_le_bytes(*last));
        let mixed = head as u64 ^ ((head >> 64) as u64).rotate_left(29) ^ (length as u64) << 40 ^ u64::from(tail) << 16;
        let slot = (mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - RECENT_BITS)) as usize;
        let guess = self.recent[slot];
        match self.list.get(usize::from(guess)) {
            Some(name) if name.lexical.len() == length && name.starts(bytes) => Ok(guess.into()),
            _ => self.look_up(text, start, end, slot),
        }
    }

    #[inline(never)]
    fn look_up(&mut self, text: &str, start: usize, end: usize, slot: usize) -> Result<u32> {
        let found = match self.index.get(&text[start..end]) {
            Some(&found) => found,
            None => self.add(text, start, end)?,
        };
        self.recent[slot] = found as u16;
        Ok(found)
    }

    #[cold]
    fn add(&mut self, text: &str, start: usize, end: usize) -> Result<u32> {
        let lexical = &text[start..end];
        let Some((prefix, local)) = split_qname(lexical) else {
            return Err(match leading_name(lexical) {
                "" if text[..start].ends_with('<') => {
                    Error::expected("a name after '<'", text, start).with_hint("write a less-than sign as &lt;")
                }
                "" => Error::expected("the name of an attribute, or '>'", text, start),
                name if name == lexical => Error::at(start, format!("the name '{name}' has a misplaced colon")),
                name => Error::expected(&format!("the end of the name '{name}'"), text, start + name.len()),
            });
        };
        let declares = match (prefix, local) {
            ("", "xmlns") => Some(NONE),
            ("xmlns", declared) => Some(self.prefix(declared)),
            _ => None,
        };
        let (number, lexical, prefix) = (self.list.len() as u32, Rc::<str>::from(lexical), self.prefix(prefix));
        self.index.insert(lexical.clone(), number);
        self.list.push(Name {
            head: lexical.bytes().take(16).rev().fold(0, |head, byte| head << 8 | Head::from(byte)),
            lexical,
            prefix,
            declares,
            latest: None,
            seen_in: 0,
            element_content: false,
            declared: None,
        });
        Ok(number)
    }

    fn prefix(&mut self, prefix: &str) -> u32 {
        let number = self.prefixes.intern(prefix);
        if number as usize == self.bindings.len() {
            self.bindings.push(if prefix == "xml" { self.uris.intern(XML_NAMESPACE) } else { NONE });
        }
        number
    }

    /// The handler's token for an element's or attribute's name, under the bindings in scope.
    #[inline(always)]
    pub fn token<H: Handler<Name = T>>(&mut self, name: u32, is_element: bool, handler: &mut H) -> Result<T> {
        let entry = &self.list[name as usize];
        match self.known_token(entry, is_element) {
            Some(token) => Ok(token),
            None => self.new_token(name, self.uri_of(entry, is_element), handler),
        }
    }

    /// As [`token`](Self::token), if the name is in the namespace that it had last time.
    #[inline(always)]
    pub fn known_token(&self, entry: &Name<T>, is_element: bool) -> Option<T> {
        entry.latest.filter(|latest| latest.0 == self.uri_of(entry, is_element)).map(|latest| latest.1)
    }

    #[inline(always)]
    fn uri_of(&self, entry: &Name<T>, is_element: bool) -> u32 {
        if is_element || entry.prefix != NONE { self.bindings[entry.prefix as usize] } else { NONE }
    }

    fn new_token<H: Handler<Name = T>>(&mut self, name: u32, uri: u32, handler: &mut H) -> Result<T> {
        let entry = &mut self.list[name as usize];
        let (prefix, local) = entry.lexical.split_once(':').unwrap_or(("", &entry.lexical));
        if uri == NONE && !prefix.is_empty() {
            return Err(Error::new(format!("the prefix of '{}' is not declared", entry.lexical))
                .with_hint(format!("add xmlns:{prefix}=\"…\" to this element or one around it")));
        }
        if let Some((latest, token)) = entry.latest {
            self.tokens.insert((name, latest), token);
        }
        let known = self.tokens.get(&(name, uri)).copied();
        let token = known.unwrap_or_else(|| handler.name(prefix, &self.uris.list[uri as usize], local));
        entry.latest = Some((uri, token));
        Ok(token)
    }

    #[inline]
    pub fn has_prefix(&self, name: u32) -> bool {
        self.list[name as usize].prefix != NONE
    }

    /// The namespace and local part of a prefixed name.
    pub fn expanded(&self, name: u32) -> (u32, &str) {
        let entry = &self.list[name as usize];
        let colon = self.prefixes.list[entry.prefix as usize].len();
        (self.bindings[entry.prefix as usize], &entry.lexical[colon + 1..])
    }

    /// Binds a prefix until [`Names::leave_scope`]. Returns the pair to report, unless the prefix is `xml`.
    pub fn bind(&mut self, prefix: u32, uri: &str, xml11: bool) -> Result<Option<(Rc<str>, Rc<str>)>> {
        let spelled = self.prefixes.list[prefix as usize].clone();
        match (&*spelled, uri) {
            ("xml", XML_NAMESPACE) => return Ok(None),
            ("xml" | "xmlns", _) => return Err(Error::new(format!("the prefix '{spelled}' can't be rebound"))),
            (_, XML_NAMESPACE | XMLNS_NAMESPACE) => return Err(Error::new(format!("the namespace {uri} is reserved"))),
            (_, "") if prefix != NONE && !xml11 => {
                return Err(Error::new(format!("xmlns:{spelled} can be empty only in XML 1.1")));
            }
            _ => {}
        }
        let uri = self.uris.intern(uri);
        self.shadowed.push((prefix, std::mem::replace(&mut self.bindings[prefix as usize], uri)));
        Ok(Some((spelled, self.uris.list[uri as usize].clone())))
    }

    #[inline]
    pub fn scope(&self) -> usize {
        self.shadowed.len()
    }

    /// Undoes the bindings made since [`Names::scope`] returned `scope`.
    #[inline]
    pub fn leave_scope(&mut self, scope: usize) {
        if self.shadowed.len() > scope {
            self.unbind(scope);
        }
    }

    #[inline(never)]
    fn unbind(&mut self, scope: usize) {
        for (prefix, uri) in self.shadowed.drain(scope..).rev() {
            self.bindings[prefix as usize] = uri;
        }
    }
}

/// Compares names without the call to `memcmp`, by two overlapping blocks where they are not very long.
#[inline(always)]
fn same_bytes(a: &[u8], b: &[u8]) -> bool {
    match a.len() {
        16..=32 => (a.first_chunk::<16>() == b.first_chunk()) & (a.last_chunk::<16>() == b.last_chunk()),
        _ => a == b,
    }
}
