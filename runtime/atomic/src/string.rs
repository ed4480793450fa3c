//! The runtime's string: 16 bytes, holding either short text itself or a slice of a shared buffer.
//!
//! Cloning and slicing never copy long text, so the string value of a node and the result of
//! `substring-after` cost the same whatever their length.

use std::borrow::Borrow;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::mem::ManuallyDrop;
use std::ops::{Bound, Deref, Range, RangeBounds};
use std::rc::Rc;

const INLINE: usize = 15;
const INLINE_FLAG: u8 = 0x80;

/// The last byte tells the two forms apart: it is the flagged length of inline text, or the highest byte of a
/// slice's length, which is below 2³¹.
#[repr(C)]
pub union Str {
    inline: [u8; 16],
    shared: ManuallyDrop<Shared>,
}

#[repr(C)]
struct Shared {
    buffer: Rc<String>,
    #[cfg(target_pointer_width = "32")]
    padding: u32,
    start: u32,
    little_endian_length: u32,
}

impl Str {
    /// The empty string.
    pub const EMPTY: Str = Str { inline: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, INLINE_FLAG] };

    /// The longest string, in bytes. Code that builds text of unbounded size checks against it.
    #[doc(hidden)]
    pub const MAX_LEN: usize = i32::MAX as usize;

    /// A slice of a shared buffer. Panics, as indexing does, if the range does not lie on character boundaries.
    #[inline]
    #[doc(hidden)]
    pub fn shared(buffer: &Rc<String>, range: Range<usize>) -> Str {
        let length = buffer[range.clone()].len();
        Str::from_buffer(buffer.clone(), range.start, length)
    }

    /// The caller has checked that the range is a valid slice of the buffer.
    #[inline]
    fn from_buffer(buffer: Rc<String>, start: usize, length: usize) -> Str {
        assert!(start + length <= Str::MAX_LEN, "a string is limited to 2 GiB");
        Str {
            shared: ManuallyDrop::new(Shared {
                buffer,
                #[cfg(target_pointer_width = "32")]
                padding: 0,
                start: start as u32,
                little_endian_length: (length as u32).to_le(),
            }),
        }
    }

    /// Copies with a few overlapping loads, in registers: quicker than `memcpy` for so few bytes.
    #[inline]
    fn from_short(text: &str) -> Str {
        let (bytes, length) = (text.as_bytes(), text.len());
        let packed = if let (Some(head), Some(tail)) = (bytes.first_chunk(), bytes.last_chunk()) {
            u128::from(u64::from_le_bytes(*head)) | u128::from(u64::from_le_bytes(*tail)) << (8 * (length - 8))
        } else if let (Some(head), Some(tail)) = (bytes.first_chunk(), bytes.last_chunk()) {
            u128::from(
                u64::from(u32::from_le_bytes(*head)) | u64::from(u32::from_le_bytes(*tail)) << (8 * (length - 4)),
            )
        } else {
            u128::from(bytes.iter().rev().fold(0, |packed, &byte| packed << 8 | u32::from(byte)))
        };
        Str { inline: (packed | u128::from(INLINE_FLAG | length as u8) << 120).to_le_bytes() }
    }

    #[inline]
    fn as_shared(&self) -> Option<&Shared> {
        // SAFETY: the last byte is an initialized integer in both forms, and says which form this is.
        unsafe { (self.inline[INLINE] & INLINE_FLAG == 0).then(|| &*self.shared) }
    }

    /// The text.
    #[inline]
    pub fn as_str(&self) -> &str {
        // SAFETY: every constructor stores a whole `str`, or a range that it has checked against a buffer that
        // changes only by growing.
        unsafe {
            match self.as_shared() {
                Some(shared) => {
                    let start = shared.start as usize;
                    shared.buffer.get_unchecked(start..start + u32::from_le(shared.little_endian_length) as usize)
                }
                None => {
                    let length = usize::from(self.inline[INLINE] & !INLINE_FLAG);
                    std::str::from_utf8_unchecked(self.inline.get_unchecked(..length))
                }
            }
        }
    }

    /// A part of this string, by byte offsets. Panics, as indexing does, off character boundaries.
    #[inline]
    pub fn slice(&self, range: impl RangeBounds<usize>) -> Str {
        let bounds: (Bound<usize>, Bound<usize>) = (range.start_bound().cloned(), range.end_bound().cloned());
        self.slice_of(&self.as_str()[bounds])
    }

    /// `part` as a `Str`, sharing this string's buffer if it lies within it.
    #[inline]
    #[doc(hidden)]
    pub fn slice_of(&self, part: &str) -> Str {
        if let Some(shared) = self.as_shared() {
            let start = (part.as_ptr() as usize).wrapping_sub(shared.buffer.as_ptr() as usize);
            if start < shared.buffer.len() && part.len() <= shared.buffer.len() - start {
                return Str::from_buffer(shared.buffer.clone(), start, part.len());
            }
        }
        part.into()
    }

    /// A copy that holds short text itself, so that reading it later touches no other memory.
    #[inline]
    #[doc(hidden)]
    pub fn compact(&self) -> Str {
        if self.len() <= INLINE { Str::from_short(self) } else { self.clone() }
    }

    /// The text as a `String`, without copying if nothing else shares its buffer.
    pub fn into_string(self) -> String {
        let buffer = self.as_shared().filter(|shared| shared.buffer.len() == self.len()).map(|it| it.buffer.clone());
        match buffer {
            Some(buffer) => {
                drop(self);
                Rc::unwrap_or_clone(buffer)
            }
            None => self.as_str().into(),
        }
    }
}

impl Clone for Str {
    #[inline]
    fn clone(&self) -> Str {
        if let Some(shared) = self.as_shared() {
            std::mem::forget(shared.buffer.clone());
        }
        // SAFETY: the bits are copied, and the count taken above belongs to the copy.
        unsafe { std::ptr::read(self) }
    }
}

impl Drop for Str {
    #[inline]
    fn drop(&mut self) {
        if self.as_shared().is_some() {
            // SAFETY: it is in the shared form, and is not used again.
            unsafe { ManuallyDrop::drop(&mut self.shared) }
        }
    }
}

impl From<&str> for Str {
    #[inline]
    fn from(text: &str) -> Str {
        if text.len() <= INLINE { Str::from_short(text) } else { text.to_owned().into() }
    }
}

impl From<String> for Str {
    fn from(text: String) -> Str {
        let length = text.len();
        if length <= INLINE { Str::from_short(&text) } else { Str::from_buffer(Rc::new(text), 0, length) }
    }
}

impl From<char> for Str {
    fn from(character: char) -> Str {
        Str::from_short(character.encode_utf8(&mut [0; 4]))
    }
}

impl Default for Str {
    fn default() -> Str {
        Str::EMPTY
    }
}

impl Deref for Str {
    type Target = str;
    #[inline]
    fn deref(&self) -> &str {
        self.as_str()
    }
}

impl Borrow<str> for Str {
    fn borrow(&self) -> &str {
        self
    }
}

impl AsRef<str> for Str {
    fn as_ref(&self) -> &str {
        self
    }
}

impl PartialEq for Str {
    #[inline]
    fn eq(&self, other: &Str) -> bool {
        crate::chars::same(self, other)
    }
}

impl Eq for Str {}

impl Ord for Str {
    fn cmp(&self, other: &Str) -> std::cmp::Ordering {
        self.as_str().cmp(other)
    }
}

impl PartialOrd for Str {
    fn partial_cmp(&self, other: &Str) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Str {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.as_str().hash(state);
    }
}

impl fmt::Display for Str {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

impl fmt::Debug for Str {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_length_and_slice_reads_back() {
        assert_eq!(size_of::<Str>(), 16);
        let text = "abcdefghijklmnopqrstuvwxyz";
        for end in 0..=text.len() {
            let whole = Str::from(&text[..end]);
            for start in 0..=end {
                assert_eq!(whole.slice(start..).clone().into_string(), text[start..end]);
            }
        }
    }

    #[test]
    fn a_slice_shares_its_buffer_and_outlives_it() {
        let whole = Str::from("é".repeat(40));
        let (part, address) = (whole.slice(2..), whole.as_ptr());
        assert_eq!(whole.slice_of("elsewhere").as_str(), "elsewhere");
        drop(whole);
        assert_eq!((part.as_ptr(), part.len()), (address.wrapping_add(2), 78));
    }
}
