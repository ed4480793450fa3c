//! Reads and writes SEF files: a header, the shared tables, then the components.

use std::borrow::Cow;
use std::sync::Arc;
use std::{fmt, io};

use serde::ser::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_bytes::Bytes;
use serde_json::value::RawValue;

use crate::deferred::{Encoded, deferring};
use crate::tables::{self, NamespaceEntry, Tables, Writer};
use crate::{AccumulatorRule, Body, Feature, Matcher, QName, Rule, StaticContext, Statics, Stylesheet};

/// The version that this crate writes, and the newest that it reads.
pub const FORMAT_VERSION: u32 = 1;

pub(crate) const FORMAT: &str = "flong-sef";

/// A MessagePack SEF is an array of seven values, the first being [`FORMAT`].
const MESSAGE_PACK_START: &[u8] = b"\x97\xa9flong-sef";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    Json,
    MessagePack,
}

/// Why a SEF could not be read or written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FormatError(String);

impl FormatError {
    #[doc(hidden)]
    pub fn damaged(cause: impl fmt::Display) -> FormatError {
        let message = format!("the SEF is damaged: {cause}");
        let is_stack_full = cfg!(target_family = "wasm") && message.ends_with(crate::tables::TOO_DEEP);
        FormatError(if is_stack_full { crate::tables::TOO_DEEP.to_owned() } else { message })
    }

    /// The SEF needs a feature that this release has, but this build of it does not.
    #[doc(hidden)]
    pub fn built_without(feature: &str) -> FormatError {
        FormatError::lacks(feature, "was built without: use a build that has it")
    }

    fn lacks(feature: &str, reason: &str) -> FormatError {
        FormatError(format!("the SEF needs the feature `{feature}`, which this runtime {reason}"))
    }
}

impl fmt::Display for FormatError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for FormatError {}

/// Whether the bytes are meant as an export file, ours or Saxon's, rather than as XSLT source.
pub fn is_sef(bytes: &[u8]) -> bool {
    bytes.starts_with(&MESSAGE_PACK_START[..2])
        || json_text(bytes).starts_with(b"{")
        || is_from_saxon(bytes)
        || is_wide_json(bytes)
}

/// As the redirection of Windows PowerShell writes it.
fn is_wide_json(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\xff\xfe{\0") || bytes.starts_with(b"\xfe\xff\0{")
}

fn json_text(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes).trim_ascii_start()
}

fn is_from_saxon(bytes: &[u8]) -> bool {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(400)]);
    start.contains("http://ns.saxonica.com/xslt/export")
        || (start.starts_with('{') && start.contains(r#""N":"package""#))
}

/// The whole file. The features, the contexts and the stylesheet are each decoded once what precedes them is known.
#[derive(Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub(crate) struct File<F, C = F, S = F> {
    format: String,
    version: u32,
    features: F,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    names: Option<Vec<String>>,
    namespaces: Vec<NamespaceEntry>,
    contexts: C,
    stylesheet: S,
}

impl Stylesheet {
    /// Encodes the stylesheet. `location` is the URI that the SEF will have: `file:` locations are stored
    /// relative to it. The same stylesheet always gives the same bytes.
    pub fn to_bytes(&self, encoding: Encoding, location: Option<&str>) -> Result<Vec<u8>, FormatError> {
        let mut writer = Writer::default();
        writer.base = location.map(String::from);
        let written = match encoding {
            Encoding::Json => self.to_json(&mut writer),
            Encoding::MessagePack => self.to_message_pack(&mut writer),
        };
        written.map_err(|cause| FormatError(format!("cannot write the SEF: {cause}")))
    }

    fn to_json(&self, writer: &mut Writer) -> Result<Vec<u8>, Cause> {
        let stylesheet = tables::writing(writer, || json_part(self, 2))?;
        let contexts = take_contexts(writer);
        let contexts = tables::writing(writer, || json_part(&contexts, 1))?;
        let file = file(writer, None, [json_part(&self.features, 0)?, contexts, stylesheet]);
        let mut bytes = json(&file, 1, 0)?;
        bytes.push(b'\n');
        Ok(bytes)
    }

    fn to_message_pack(&self, writer: &mut Writer) -> Result<Vec<u8>, Cause> {
        let stylesheet = tables::writing(writer, || rmp_serde::to_vec(self))?;
        let contexts = take_contexts(writer);
        let contexts = tables::writing(writer, || rmp_serde::to_vec(&contexts))?;
        let features = rmp_serde::to_vec(&self.features)?;
        let names = writer.names.values.iter().map(tables::spell).collect();
        let parts = [&features, &contexts, &stylesheet].map(|part| Bytes::new(part));
        Ok(rmp_serde::to_vec(&file(writer, Some(names), parts))?)
    }

    /// Decodes either encoding. `location` is the SEF's URI, against which stored locations are resolved.
    /// MessagePack bodies stay encoded until [`Lazy::load`] is called.
    pub fn from_bytes(bytes: &[u8], location: Option<&str>) -> Result<Stylesheet, FormatError> {
        if is_from_saxon(bytes) {
            return Err(FormatError("this is a Saxon export file: recompile the source with `flong compile`".into()));
        }
        let sheet = if bytes.starts_with(&MESSAGE_PACK_START[..2]) {
            read::<&Bytes>(bytes, location)
        } else if json_text(bytes).starts_with(b"{") {
            read::<&RawValue>(json_text(bytes), location)
        } else if is_wide_json(bytes) {
            Err(FormatError("this JSON is in UTF-16, and a SEF must be in UTF-8: save it as that".into()))
        } else {
            Err(FormatError("this is not a SEF: compile the stylesheet with `flong compile`".into()))
        }?;
        sheet.validate()?;
        Ok(sheet)
    }

    /// As [`from_bytes`](Self::from_bytes), for a runtime too small to hold two decoders. It reads MessagePack, and
    /// also a JSON SEF that was transcoded value for value, with `features`, `contexts` and `stylesheet` each
    /// wrapped as a binary value.
    pub fn from_message_pack(bytes: &[u8], location: Option<&str>) -> Result<Stylesheet, FormatError> {
        let sheet = read::<&Bytes>(bytes, location)?;
        sheet.validate()?;
        Ok(sheet)
    }
}

type Cause = Box<dyn std::error::Error>;

fn take_contexts(writer: &mut Writer) -> Vec<Arc<StaticContext>> {
    std::mem::take(&mut writer.contexts.values).into_iter().map(|statics| statics.0).collect()
}

fn file<P>(writer: &Writer, names: Option<Vec<String>>, [features, contexts, stylesheet]: [P; 3]) -> File<P> {
    let namespaces = writer.namespaces.values.iter().map(tables::to_entry).collect();
    File { format: FORMAT.into(), version: FORMAT_VERSION, features, names, namespaces, contexts, stylesheet }
}

/// An encoded part of a file, in one of the two encodings.
trait Part<'a>: Deserialize<'a> {
    fn decode<T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T, FormatError>;
    /// The format and the version of a whole file, which every version stores alike.
    fn identity(file: &'a [u8]) -> Option<(&'a str, u32)>;
    fn bytes(&self) -> &'a [u8];
}

impl<'a> Part<'a> for &'a Bytes {
    fn decode<T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T, FormatError> {
        crate::unpack::decode(bytes)
    }

    fn identity(file: &'a [u8]) -> Option<(&'a str, u32)> {
        crate::unpack::text_and_number(file, &["format", "version"])
    }

    fn bytes(&self) -> &'a [u8] {
        self
    }
}

impl<'a> Part<'a> for &'a RawValue {
    fn decode<T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T, FormatError> {
        let mut from = serde_json::Deserializer::from_slice(bytes);
        from.disable_recursion_limit();
        T::deserialize(&mut from).and_then(|value| from.end().map(|()| value)).map_err(FormatError::damaged)
    }

    fn identity(file: &'a [u8]) -> Option<(&'a str, u32)> {
        #[derive(Deserialize)]
        struct Identity<'a> {
            format: &'a str,
            version: u32,
        }
        Self::decode(file).ok().map(|Identity { format, version }| (format, version))
    }

    fn bytes(&self) -> &'a [u8] {
        self.get().as_bytes()
    }
}

fn check_identity(format: &str, version: u32) -> Result<(), FormatError> {
    if format != FORMAT {
        return Err(FormatError(format!("this is not a SEF: its format is {format:?}")));
    }
    if version > FORMAT_VERSION {
        return Err(FormatError(format!(
            "the SEF has format version {version}, and this runtime reads up to {FORMAT_VERSION}: upgrade the runtime"
        )));
    }
    Ok(())
}

/// A feature from the header, if this build can decode what goes with it.
fn feature(name: &str) -> Result<Feature, FormatError> {
    let feature =
        crate::unpack::variant(name).ok_or_else(|| FormatError::lacks(name, "does not know: upgrade the runtime"))?;
    if !cfg!(feature = "schema") && matches!(feature, Feature::Schema | Feature::Soxt) {
        return Err(FormatError::built_without(name));
    }
    Ok(feature)
}

fn read<'a, P: Part<'a>>(bytes: &'a [u8], location: Option<&str>) -> Result<Stylesheet, FormatError> {
    // The rest of a newer file may have any shape, which is no damage.
    let file: File<P> = P::decode(bytes).map_err(|damage| {
        P::identity(bytes).and_then(|(format, version)| check_identity(format, version).err()).unwrap_or(damage)
    })?;
    check_identity(&file.format, file.version)?;
    let mut features = Vec::new();
    for name in P::decode::<Vec<String>>(file.features.bytes())? {
        features.push(feature(&name)?);
    }
    let base = location.map(String::from);
    let namespaces = file.namespaces.into_iter().map(tables::from_entry).collect();
    let partial = Arc::new(Tables { base: base.clone(), namespaces, ..Tables::default() });
    let contexts: Vec<StaticContext> = tables::reading(&partial, || P::decode(file.contexts.bytes()))?;
    let tables = Arc::new(Tables {
        base,
        is_spelled: file.names.is_none(),
        names: file.names.iter().flatten().map(|name| QName::from_eqname(name)).collect(),
        namespaces: partial.namespaces.clone(),
        contexts: contexts.into_iter().map(Statics::from).collect(),
        schema: Default::default(),
    });
    let sheet = tables::reading(&tables, || P::decode(file.stylesheet.bytes()))?;
    Ok(Stylesheet { features, ..sheet })
}

/// Code that a MessagePack SEF keeps encoded until it is needed.
#[derive(Clone, Debug)]
pub struct Lazy<T>(State<T>);

#[derive(Clone, Debug)]
enum State<T> {
    Ready(T),
    Encoded(Arc<Encoded>),
}

#[cfg(not(target_family = "wasm"))]
impl<T> Drop for Lazy<T> {
    fn drop(&mut self) {
        if let State::Ready(_) = self.0 {
            static NOTHING: std::sync::LazyLock<Arc<Encoded>> = std::sync::LazyLock::new(Arc::default);
            crate::with_ample_stack(|| self.0 = State::Encoded(NOTHING.clone()));
        }
    }
}

impl<T> From<T> for Lazy<T> {
    fn from(code: T) -> Lazy<T> {
        Lazy(State::Ready(code))
    }
}

impl<T: Default> Default for Lazy<T> {
    fn default() -> Lazy<T> {
        T::default().into()
    }
}

/// What a [`Lazy`] can hold. Decoding is not generic, so its code exists once, in this crate.
pub trait Code: Clone {
    #[doc(hidden)]
    fn decode(bytes: &[u8]) -> Result<Self, FormatError>;
}

macro_rules! code {
    ($($type:ty),*) => {$(
        impl Code for $type {
            #[inline(never)]
            fn decode(bytes: &[u8]) -> Result<Self, FormatError> {
                <&Bytes as Part>::decode(bytes)
            }
        }
    )*};
}

code!(Body, Vec<Rule>, Vec<AccumulatorRule>, Vec<(Matcher, Body)>);

impl<T: Code> Lazy<T> {
    /// The code, decoded if need be, but not yet validated.
    pub fn load(&self) -> Result<Cow<'_, T>, FormatError> {
        match &self.0 {
            State::Ready(code) => Ok(Cow::Borrowed(code)),
            State::Encoded(code) => tables::reading(&code.tables, || T::decode(&code.bytes)).map(Cow::Owned),
        }
    }

    /// The code, unless it is still encoded. What a compiler has just built never is.
    pub fn get(&self) -> Option<&T> {
        match &self.0 {
            State::Ready(code) => Some(code),
            State::Encoded(..) => None,
        }
    }

    /// As [`get`](Self::get).
    pub fn get_mut(&mut self) -> Option<&mut T> {
        match &mut self.0 {
            State::Ready(code) => Some(code),
            State::Encoded(..) => None,
        }
    }
}

impl Lazy<Body> {
    /// As [`load`](Self::load), for running it: large branches may be left as [`Deferred`](crate::Deferred).
    pub fn load_deferring(&self) -> Result<Body, FormatError> {
        let load = || self.load().map(Cow::into_owned);
        match &self.0 {
            State::Encoded(code) if cfg!(not(target_family = "wasm")) => deferring(code, load),
            _ => load(),
        }
    }
}

impl<T: Code + Serialize> Serialize for Lazy<T> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let code = self.load().map_err(S::Error::custom)?;
        if to.is_human_readable() {
            code.serialize(to)
        } else {
            to.serialize_bytes(&rmp_serde::to_vec(&code).map_err(S::Error::custom)?)
        }
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Lazy<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Lazy<T>, D::Error> {
        if from.is_human_readable() || tables::is_spelled() {
            T::deserialize(from).map(Lazy::from)
        } else {
            Ok(Lazy(State::Encoded(Arc::new(Encoded {
                bytes: serde_bytes::deserialize(from)?,
                tables: tables::current(),
            }))))
        }
    }
}

fn json_part(value: &impl Serialize, levels: usize) -> Result<Box<RawValue>, Cause> {
    Ok(RawValue::from_string(String::from_utf8(json(value, levels, 1)?)?)?)
}

fn json(value: &impl Serialize, levels: usize, margin: usize) -> Result<Vec<u8>, Cause> {
    let mut bytes = Vec::new();
    value.serialize(&mut serde_json::Serializer::with_formatter(&mut bytes, Outline { depth: 0, levels, margin }))?;
    Ok(bytes)
}

/// Breaks lines in the outer levels only, which gives each component a line of its own.
struct Outline {
    depth: usize,
    levels: usize,
    margin: usize,
}

impl Outline {
    fn open<W: ?Sized + io::Write>(&mut self, out: &mut W, bracket: &[u8]) -> io::Result<()> {
        self.depth += 1;
        out.write_all(bracket)
    }

    fn close<W: ?Sized + io::Write>(&mut self, out: &mut W, bracket: &[u8]) -> io::Result<()> {
        self.depth -= 1;
        out.write_all(bracket)
    }

    fn member<W: ?Sized + io::Write>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        if !first {
            out.write_all(b",")?;
        }
        if self.depth <= self.levels {
            write!(out, "\n{:width$}", "", width = 2 * (self.margin + self.depth))?;
        }
        Ok(())
    }
}

impl serde_json::ser::Formatter for Outline {
    fn begin_array<W: ?Sized + io::Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.open(out, b"[")
    }

    fn end_array<W: ?Sized + io::Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.close(out, b"]")
    }

    fn begin_array_value<W: ?Sized + io::Write>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.member(out, first)
    }

    fn begin_object<W: ?Sized + io::Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.open(out, b"{")
    }

    fn end_object<W: ?Sized + io::Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.close(out, b"}")
    }

    fn begin_object_key<W: ?Sized + io::Write>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.member(out, first)
    }
}
