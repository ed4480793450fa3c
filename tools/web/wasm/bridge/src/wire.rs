//! Values as bytes.
//!
//! A message is its length, then a flag for failure, then a list of sequences. A list, a sequence or a string starts
//! with its count, and an item with its tag. Counts take four bytes, least significant first. Nodes, functions and
//! JavaScript objects cross as numbers.

use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;

use flong_runtime::sef::{AtomicType, SequenceType, Signature};
use flong_runtime::{Array, Atomic, Error, Function, Item, Map, Place, QName, Result, Sequence};

use crate::host::JsObject;
use crate::{Values, misuse, request, trees, values};

const STRING: u8 = 0;
const DOUBLE: u8 = 1;
const FALSE: u8 = 2;
const TRUE: u8 = 3;
/// Any other atomic value: the local name of its type, then its text.
const ATOMIC: u8 = 4;
const BYTES: u8 = 5;
const NODE: u8 = 6;
const MAP: u8 = 7;
const ARRAY: u8 = 8;
const FUNCTION: u8 = 9;
const OBJECT: u8 = 10;
/// A function item of the other module, which is an object here: its number, then its arity.
const FOREIGN: u8 = 11;

/// The function items that JavaScript holds, by number.
#[derive(Default)]
struct Functions {
    items: Vec<Option<Item>>,
    vacant: Vec<usize>,
}

thread_local!(static FUNCTIONS: RefCell<Functions> = RefCell::default());

pub fn with_function(id: usize) -> Result<Item> {
    FUNCTIONS.with_borrow(|it| it.items.get(id).cloned().flatten()).ok_or_else(|| misuse("a released function"))
}

/// Ends JavaScript's hold on a function item.
pub fn take_function(id: usize) -> Option<Item> {
    FUNCTIONS.with_borrow_mut(|it| it.items.get_mut(id)?.take().inspect(|_| it.vacant.push(id)))
}

fn keep_function(item: &Item) -> usize {
    FUNCTIONS.with_borrow_mut(|Functions { items, vacant }| {
        let id = vacant.pop().unwrap_or(items.len());
        items.resize(items.len().max(id + 1), None);
        items[id] = Some(item.clone());
        id
    })
}

fn foreign(object: JsObject, arity: usize) -> Function {
    let signature = Signature { params: vec![SequenceType::ANY; arity], result: SequenceType::ANY };
    Function::native(None, signature, move |args| {
        let JsObject(id) = &object;
        Ok(request("callForeign", [&[(*id).into()], &*args].concat())?.value())
    })
}

/// Bytes as an item, which JavaScript sees as a `Uint8Array`.
pub fn binary(bytes: &[u8]) -> Atomic {
    Atomic::Binary(bytes.into(), AtomicType::Base64Binary)
}

/// A name as `Q{uri}prefix:local`.
pub(crate) fn spell(name: &QName) -> String {
    ["Q{", name.uri(), "}", name.lexical()].concat()
}

pub(crate) fn encode(message: &Result<Vec<Sequence>>) -> Vec<u8> {
    let mut writer = Writer(vec![0, 0, 0, 0, u8::from(message.is_err())]);
    match message {
        Ok(values) => writer.list(values),
        Err(error) => writer.list(&describe(error)),
    }
    let length = writer.0.len() as u32;
    writer.0[..4].copy_from_slice(&length.to_le_bytes());
    writer.0
}

pub(crate) fn decode(message: &[u8]) -> Result<Vec<Sequence>> {
    let mut reader = Reader(message);
    let has_failed = reader.take(5)?[4] != 0;
    let values = reader.list()?;
    if has_failed { Err(rebuild(Values(values.into_iter()))) } else { Ok(values) }
}

/// The code, message, hint, module, line and column, then the calls that were running.
fn describe(error: &Error) -> Vec<Sequence> {
    let place = error.place.as_ref();
    values![
        spell(&error.code),
        error.message.as_str(),
        error.hint.as_deref(),
        place.map(|place| place.uri.as_str()),
        place.map(|place| f64::from(place.line)),
        place.map(|place| f64::from(place.column)),
        error.trace.iter().map(String::as_str).collect::<Sequence>(),
    ]
}

fn rebuild(mut values: Values) -> Error {
    let mut error = Error::with_qname(QName::from_eqname(&values.text()), values.text().to_string());
    error.hint = values.optional_text().map(|hint| hint.to_string());
    let uri = values.optional_text();
    error.place =
        uri.map(|uri| Place { uri: uri.to_string(), line: values.number() as u32, column: values.number() as u32 });
    error
}

struct Writer(Vec<u8>);

impl Writer {
    fn count(&mut self, count: usize) {
        self.0.extend_from_slice(&(count as u32).to_le_bytes());
    }

    fn bytes(&mut self, bytes: &[u8]) {
        self.count(bytes.len());
        self.0.extend_from_slice(bytes);
    }

    fn tagged(&mut self, tag: u8, bytes: &[u8]) {
        self.0.push(tag);
        self.bytes(bytes);
    }

    fn double(&mut self, tag: u8, value: f64) {
        self.0.push(tag);
        self.0.extend_from_slice(&value.to_le_bytes());
    }

    fn list(&mut self, values: &[Sequence]) {
        self.count(values.len());
        values.iter().for_each(|value| self.sequence(value));
    }

    fn sequence(&mut self, items: &[Item]) {
        self.count(items.len());
        items.iter().for_each(|item| self.item(item));
    }

    fn item(&mut self, item: &Item) {
        match item {
            Item::Atomic(value) => self.atomic(value),
            Item::Node(node) => {
                let (index, namespace) = node.address();
                self.double(NODE, trees::keep(node));
                self.count(index as usize);
                self.count(namespace as usize);
            }
            Item::Map(map) => {
                self.0.push(MAP);
                self.count(map.len());
                for (key, value) in map.iter() {
                    self.atomic(key);
                    self.sequence(value);
                }
            }
            Item::Array(array) => {
                self.0.push(ARRAY);
                self.list(array);
            }
            Item::Function(function) => match item.as_object().and_then(|it| (it as &dyn Any).downcast_ref()) {
                Some(JsObject(id)) => self.double(OBJECT, *id),
                None => {
                    self.double(FUNCTION, keep_function(item) as f64);
                    self.count(function.arity());
                }
            },
        }
    }

    fn atomic(&mut self, value: &Atomic) {
        match value {
            Atomic::String(text, AtomicType::String) => self.tagged(STRING, text.as_bytes()),
            Atomic::Double(value) => self.double(DOUBLE, *value),
            Atomic::Boolean(value) => self.0.push(if *value { TRUE } else { FALSE }),
            Atomic::Binary(bytes, AtomicType::Base64Binary) => self.tagged(BYTES, bytes),
            _ => {
                self.tagged(ATOMIC, value.kind().name().as_bytes());
                match value {
                    Atomic::QName(name) => self.bytes(spell(name).as_bytes()),
                    _ => self.bytes(value.to_str().as_bytes()),
                }
            }
        }
    }
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.0.split_off(..length).ok_or_else(|| misuse("a message that is cut short"))
    }

    fn count(&mut self) -> Result<usize> {
        Ok(u32::from_le_bytes(self.take(4)?.try_into().unwrap_or_default()) as usize)
    }

    fn double(&mut self) -> Result<f64> {
        Ok(f64::from_le_bytes(self.take(8)?.try_into().unwrap_or_default()))
    }

    fn bytes(&mut self) -> Result<&'a [u8]> {
        let length = self.count()?;
        self.take(length)
    }

    fn text(&mut self) -> Result<&'a str> {
        std::str::from_utf8(self.bytes()?).map_err(|_| misuse("a string that is not UTF-8"))
    }

    fn list(&mut self) -> Result<Vec<Sequence>> {
        let mut values = Vec::new();
        for _ in 0..self.count()? {
            values.push(self.sequence()?);
        }
        Ok(values)
    }

    fn sequence(&mut self) -> Result<Sequence> {
        let mut items = Sequence::EMPTY;
        for _ in 0..self.count()? {
            items.push(self.item()?);
        }
        Ok(items)
    }

    fn item(&mut self) -> Result<Item> {
        Ok(match self.take(1)?[0] {
            STRING => self.text()?.into(),
            DOUBLE => self.double()?.into(),
            FALSE => false.into(),
            TRUE => true.into(),
            ATOMIC => match (self.text()?, self.text()?) {
                ("QName", text) => QName::from_eqname(text).into(),
                (kind, text) => {
                    let unknown = || Error::new("XPST0051", format!("there is no atomic type xs:{kind}"));
                    Atomic::parse(text, AtomicType::from_name(kind).ok_or_else(unknown)?)?.into()
                }
            },
            BYTES => binary(self.bytes()?).into(),
            NODE => {
                let (root, index, namespace) = (trees::root(self.double()?)?, self.count()?, self.count()?);
                root.at_address(index as u32, namespace as u32).ok_or_else(|| misuse("a node outside its tree"))?.into()
            }
            MAP => {
                let mut map = Map::default();
                for _ in 0..self.count()? {
                    let Item::Atomic(key) = self.item()? else {
                        return Err(Error::new("XPTY0004", "the key of a map must be an atomic value"));
                    };
                    map.insert(key, self.sequence()?);
                }
                map.into()
            }
            ARRAY => Array::from(self.list()?).into(),
            FUNCTION => with_function(self.double()? as usize)?,
            OBJECT => Item::object(Rc::new(JsObject(self.double()?))),
            FOREIGN => foreign(JsObject(self.double()?), self.count()?).into(),
            _ => return Err(misuse("an unknown kind of item")),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_and_errors_come_back_as_they_went() {
        let mut map = Map::default();
        map.insert(Atomic::integer(1), QName::new("p", "urn:p", "a").into());
        let sent = values!["é", 1.5, true, i64::MAX, binary(b"\xff"), Array::from(values![map, Sequence::EMPTY])];
        let message = encode(&Ok(sent));
        assert_eq!(encode(&decode(&message)), message);

        let place = Place { uri: "test:/a.xsl".into(), line: 3, column: 7 };
        let error = decode(&encode(&Err(Error::new("FOAR0001", "no").with_place(place.clone())))).unwrap_err();
        assert_eq!((error.code(), &error.place), ("FOAR0001", &Some(place)));
    }

    #[test]
    fn a_message_that_is_cut_short_is_an_error() {
        let message = encode(&Ok(values!["text", 2.0]));
        assert!((0..message.len()).all(|length| decode(&message[..length]).is_err()));
    }
}
