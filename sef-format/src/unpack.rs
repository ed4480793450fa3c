//! Reads MessagePack into serde types, led by the types.
//!
//! A general deserializer lets the input choose what a visitor is shown, so each type carries code for every kind of
//! value. This one shows a struct only a sequence and an enum only an index, which makes the decoder a fraction of the
//! size. A struct may be stored as an array, or as a map by its fields' names.

use std::cell::RefCell;
use std::fmt::{self, Display};

use serde::de::{self, Deserialize, DeserializeSeed, Expected, Unexpected, Visitor};

use crate::FormatError;

pub(crate) fn decode<'de, T: Deserialize<'de>>(bytes: &'de [u8]) -> std::result::Result<T, FormatError> {
    T::deserialize(&mut Unpacker { rest: bytes, variant: 0 }).map_err(|Failed| FormatError::damaged(CAUSE.take()))
}

/// The first two fields of a struct, whatever follows them.
pub(crate) fn text_and_number<'de>(bytes: &'de [u8], fields: &'static [&'static str]) -> Option<(&'de str, u32)> {
    let mut from = Unpacker { rest: bytes, variant: 0 };
    let mut members = from.members(fields).ok()?;
    members.advance().ok().filter(|&found| found)?;
    let text = members.from.text().ok()?;
    members.advance().ok().filter(|&found| found)?;
    Some((text, members.from.integer().ok()?.try_into().ok()?))
}

/// The variant that has this name and no content.
pub(crate) fn variant<T: de::DeserializeOwned>(name: &str) -> Option<T> {
    T::deserialize(de::value::StrDeserializer::<Failed>::new(name)).ok()
}

/// The error has no size, which keeps every `?` small. Its cause waits in [`CAUSE`].
#[derive(Debug)]
struct Failed;

type Result<T> = std::result::Result<T, Failed>;

thread_local!(static CAUSE: RefCell<String> = const { RefCell::new(String::new()) });

#[cold]
#[inline(never)]
fn fail(cause: &dyn Display) -> Failed {
    CAUSE.set(cause.to_string());
    Failed
}

#[cold]
#[inline(never)]
fn misfit() -> Failed {
    fail(&"a value is missing or of the wrong kind")
}

impl Display for Failed {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        CAUSE.with_borrow(|cause| f.write_str(cause))
    }
}

impl std::error::Error for Failed {}

impl de::Error for Failed {
    fn custom<T: Display>(cause: T) -> Failed {
        fail(&cause)
    }

    #[inline(always)]
    fn invalid_type(_: Unexpected, _: &dyn Expected) -> Failed {
        misfit()
    }

    #[inline(always)]
    fn invalid_value(_: Unexpected, _: &dyn Expected) -> Failed {
        misfit()
    }

    #[inline(always)]
    fn invalid_length(_: usize, _: &dyn Expected) -> Failed {
        misfit()
    }

    #[inline(always)]
    fn unknown_variant(_: &str, _: &'static [&'static str]) -> Failed {
        misfit()
    }
}

/// A value, or the start of one that holds others.
enum Token<'de> {
    Nil,
    Boolean(bool),
    Integer(i64),
    Float(f64),
    /// A string or a binary value.
    Bytes(&'de [u8]),
    Array(usize),
    Map(usize),
}

struct Unpacker<'de> {
    rest: &'de [u8],
    /// The index of the variant that is being read.
    variant: usize,
}

impl<'de> Unpacker<'de> {
    #[inline]
    fn take(&mut self, length: usize) -> Result<&'de [u8]> {
        self.rest.split_off(..length).ok_or_else(|| fail(&"it ends too soon"))
    }

    /// An unsigned number of `1 << power` bytes.
    fn number(&mut self, power: u8) -> Result<u64> {
        Ok(self.take(1 << power)?.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    fn counted(&mut self, power: u8) -> Result<Token<'de>> {
        let length = self.number(power)? as usize;
        self.take(length).map(Token::Bytes)
    }

    #[cfg_attr(not(target_family = "wasm"), inline(always))]
    fn token(&mut self) -> Result<Token<'de>> {
        let marker = self.take(1)?[0];
        Ok(match marker {
            0x00..=0x7f | 0xe0..=0xff => Token::Integer((marker as i8).into()),
            0x80..=0x8f => Token::Map((marker & 15).into()),
            0x90..=0x9f => Token::Array((marker & 15).into()),
            0xa0..=0xbf => Token::Bytes(self.take((marker & 31).into())?),
            0xc0 => Token::Nil,
            0xc2 | 0xc3 => Token::Boolean(marker == 0xc3),
            0xc4..=0xc6 => self.counted(marker - 0xc4)?,
            0xca => Token::Float(f32::from_bits(self.number(2)? as u32).into()),
            0xcb => Token::Float(f64::from_bits(self.number(3)?)),
            0xcc..=0xcf => Token::Integer(self.number(marker - 0xcc)?.try_into().map_err(|_| misfit())?),
            0xd0..=0xd3 => {
                let unused = 64 - (8 << (marker - 0xd0));
                Token::Integer((self.number(marker - 0xd0)? as i64) << unused >> unused)
            }
            0xd9..=0xdb => self.counted(marker - 0xd9)?,
            0xdc | 0xdd => Token::Array(self.number(marker - 0xdb)? as usize),
            0xde | 0xdf => Token::Map(self.number(marker - 0xdd)? as usize),
            _ => return Err(misfit()),
        })
    }

    fn skip(&mut self, mut values: usize) -> Result<()> {
        while let Some(left) = values.checked_sub(1) {
            values = left.saturating_add(match self.token()? {
                Token::Array(count) => count,
                Token::Map(count) => count.saturating_mul(2),
                _ => 0,
            });
        }
        Ok(())
    }

    /// Passes over the next value and gives its bytes, if it is a branch that is worth leaving encoded.
    #[cfg(not(target_family = "wasm"))]
    #[inline]
    fn raw_value(&mut self, newtype: &str) -> Result<Option<&'de [u8]>> {
        use crate::deferred::branch::{RAW, SMALLEST};
        if newtype != RAW {
            return Ok(None);
        }
        let start = self.rest;
        self.skip(1)?;
        let bytes = Some(&start[..start.len() - self.rest.len()]).filter(|bytes| bytes.len() >= SMALLEST);
        if bytes.is_none() {
            self.rest = start;
        }
        Ok(bytes)
    }

    #[cfg(target_family = "wasm")]
    fn raw_value(&mut self, _: &str) -> Result<Option<&'de [u8]>> {
        Ok(None)
    }

    fn eat_nil(&mut self) -> bool {
        self.rest.strip_prefix(&[0xc0]).map(|rest| self.rest = rest).is_some()
    }

    fn boolean(&mut self) -> Result<bool> {
        if let Token::Boolean(value) = self.token()? { Ok(value) } else { Err(misfit()) }
    }

    fn integer(&mut self) -> Result<i64> {
        if let Token::Integer(value) = self.token()? { Ok(value) } else { Err(misfit()) }
    }

    fn bytes(&mut self) -> Result<&'de [u8]> {
        if let Token::Bytes(bytes) = self.token()? { Ok(bytes) } else { Err(misfit()) }
    }

    fn text(&mut self) -> Result<&'de str> {
        std::str::from_utf8(self.bytes()?).map_err(|_| fail(&"a string is not UTF-8"))
    }

    /// Reads a variant's name, which stands alone or is the one key of a map.
    #[inline(never)]
    fn start_variant(&mut self, names: &[&str]) -> Result<()> {
        let name = match self.token()? {
            Token::Bytes(name) => name,
            Token::Map(1) => self.bytes()?,
            _ => return Err(misfit()),
        };
        let found = names.iter().position(|known| known.as_bytes() == name);
        self.variant = found.ok_or_else(|| fail(&format_args!("unknown variant `{}`", name.escape_ascii())))?;
        Ok(())
    }

    /// Starts an array, or else a map that stands for a struct with these fields.
    #[inline(never)]
    fn members(&mut self, fields: &'static [&'static str]) -> Result<Members<'_, 'de>> {
        let (left, named) = match self.token()? {
            Token::Array(count) => (count, None),
            Token::Map(count) if !fields.is_empty() => (count, Some(Named { fields, start: self.rest, count })),
            _ => return Err(misfit()),
        };
        Ok(Members { from: self, left, named })
    }

    /// Inlined for every kind of expression, it would make WebAssembly's frame for each level several kilobytes.
    #[cfg_attr(target_family = "wasm", inline(never))]
    fn visit_members<V: Visitor<'de>>(&mut self, fields: &'static [&'static str], visitor: V) -> Result<V::Value> {
        let mut members = self.members(fields)?;
        let value = visitor.visit_seq(&mut members)?;
        members.finish().map(|()| value)
    }
}

struct Members<'a, 'de> {
    from: &'a mut Unpacker<'de>,
    /// How many are still to be read in order. `usize::MAX` once a map has been read out of order.
    left: usize,
    named: Option<Named<'de>>,
}

struct Named<'de> {
    /// Those that have not been asked for yet.
    fields: &'static [&'static str],
    start: &'de [u8],
    count: usize,
}

impl Members<'_, '_> {
    /// Moves to the next member's value, and says whether there is one.
    #[inline(never)]
    fn advance(&mut self) -> Result<bool> {
        let Some(Named { fields, start, count }) = &mut self.named else {
            return Ok(self.left.checked_sub(1).map(|left| self.left = left).is_some());
        };
        let Some(field) = fields.split_off_first().map(|field| field.as_bytes()) else { return Ok(false) };
        if (1..usize::MAX).contains(&self.left) && self.from.bytes()? == field {
            self.left -= 1;
            return Ok(true);
        }
        (self.left, self.from.rest) = (usize::MAX, start);
        for _ in 0..*count {
            if self.from.bytes()? == field {
                return Ok(true);
            }
            self.from.skip(1)?;
        }
        Ok(false)
    }

    #[inline(never)]
    fn finish(&mut self) -> Result<()> {
        match &self.named {
            _ if self.left == 0 => Ok(()),
            None => Err(fail(&"an array is too long")),
            Some(named) => {
                self.from.rest = named.start;
                self.from.skip(named.count.saturating_mul(2))
            }
        }
    }
}

impl<'de> de::SeqAccess<'de> for Members<'_, 'de> {
    type Error = Failed;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<Option<T::Value>> {
        if self.advance()? { seed.deserialize(&mut *self.from).map(Some) } else { Ok(None) }
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.left.min(self.from.rest.len()))
    }
}

impl<'de> de::MapAccess<'de> for Members<'_, 'de> {
    type Error = Failed;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>> {
        de::SeqAccess::next_element_seed(self, seed)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value> {
        seed.deserialize(&mut *self.from)
    }
}

impl<'de> de::EnumAccess<'de> for &mut Unpacker<'de> {
    type Error = Failed;
    type Variant = Self;

    fn variant_seed<V: DeserializeSeed<'de>>(self, seed: V) -> Result<(V::Value, Self)> {
        Ok((seed.deserialize(&mut *self)?, self))
    }
}

impl<'de> de::VariantAccess<'de> for &mut Unpacker<'de> {
    type Error = Failed;

    fn unit_variant(self) -> Result<()> {
        Ok(())
    }

    fn newtype_variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Result<T::Value> {
        seed.deserialize(self)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value> {
        self.visit_members(&[], visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, fields: &'static [&'static str], visitor: V) -> Result<V::Value> {
        self.visit_members(fields, visitor)
    }
}

/// Each line is the methods for some types, then what they do with the unpacker and the visitor.
macro_rules! methods {
    ($($($name:ident($($param:ident: $type:ty),*))|+ => |$from:pat_param, $visitor:pat_param| $body:expr,)*) => {$($(
        fn $name<V: Visitor<'de>>(self, $($param: $type,)* $visitor: V) -> Result<V::Value> {
            let $from = self;
            $body
        }
    )+)*};
}

impl<'de> de::Deserializer<'de> for &mut Unpacker<'de> {
    type Error = Failed;

    methods! {
        deserialize_bool() => |from, visitor| visitor.visit_bool(from.boolean()?),
        deserialize_u8() | deserialize_u16() | deserialize_u32() | deserialize_u64() | deserialize_i8()
            | deserialize_i16() | deserialize_i32() | deserialize_i64() => |from, visitor| visitor.visit_i64(from.integer()?),
        deserialize_f32() | deserialize_f64() => |from, visitor| match from.token()? {
            Token::Float(value) => visitor.visit_f64(value),
            Token::Integer(value) => visitor.visit_f64(value as f64),
            _ => Err(misfit()),
        },
        deserialize_char() | deserialize_str() | deserialize_string() => |from, visitor| visitor.visit_borrowed_str(from.text()?),
        deserialize_bytes() | deserialize_byte_buf() => |from, visitor| match from.token()? {
            Token::Bytes(bytes) => visitor.visit_borrowed_bytes(bytes),
            Token::Array(left) => visitor.visit_seq(&mut Members { from, left, named: None }),
            _ => Err(misfit()),
        },
        deserialize_option() => |from, visitor| if from.eat_nil() { visitor.visit_none() } else { visitor.visit_some(from) },
        deserialize_unit() | deserialize_unit_struct(_name: &'static str) | deserialize_ignored_any()
            => |from, visitor| from.skip(1).and_then(|()| visitor.visit_unit()),
        deserialize_newtype_struct(name: &'static str) => |from, visitor| match from.raw_value(name)? {
            Some(bytes) => visitor.visit_borrowed_bytes(bytes),
            None => visitor.visit_newtype_struct(from),
        },
        deserialize_seq() | deserialize_tuple(_length: usize) | deserialize_tuple_struct(_name: &'static str, _length: usize)
            => |from, visitor| from.visit_members(&[], visitor),
        deserialize_struct(_name: &'static str, fields: &'static [&'static str]) => |from, visitor| from.visit_members(fields, visitor),
        deserialize_map() => |from, visitor| match from.token()? {
            Token::Map(left) => visitor.visit_map(Members { from, left, named: None }),
            _ => Err(misfit()),
        },
        deserialize_enum(_name: &'static str, names: &'static [&'static str])
            => |from, visitor| from.start_variant(names).and_then(|()| visitor.visit_enum(from)),
        deserialize_identifier() => |from, visitor| visitor.visit_u64(from.variant as u64),
        deserialize_any() => |_, _| Err(misfit()),
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use serde::{Deserialize, Serialize};

    use super::decode;

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    enum Shape {
        Dot,
        Line(i64, f64),
        Label { text: String, next: Option<Box<Shape>> },
    }

    #[test]
    fn it_reads_what_the_writer_writes_and_nothing_shorter() {
        let numbers = [0, -1, 127, 128, -33, -129, 70_000, -70_000, i64::MAX, i64::MIN];
        let mut shapes = Vec::from(numbers.map(|number| Shape::Line(number, 0.1)));
        shapes.push(Shape::Label { text: "é".repeat(200), next: Some(Box::new(Shape::Dot)) });
        for bytes in [rmp_serde::to_vec(&shapes).unwrap(), rmp_serde::to_vec_named(&shapes).unwrap()] {
            assert_eq!(decode::<Vec<Shape>>(&bytes).unwrap(), shapes);
            assert!((0..bytes.len()).all(|length| decode::<Vec<Shape>>(&bytes[..length]).is_err()));
        }
    }

    #[test]
    fn the_fields_of_a_map_may_come_in_any_order() {
        #[derive(Debug, PartialEq, Deserialize)]
        struct Point {
            y: u8,
            x: u8,
        }
        let bytes = rmp_serde::to_vec(&(BTreeMap::from([("w", 0), ("x", 1), ("y", 2)]), 3)).unwrap();
        assert_eq!(decode::<(Point, u8)>(&bytes).unwrap(), (Point { y: 2, x: 1 }, 3));
    }
}
