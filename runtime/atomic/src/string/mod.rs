//! The runtime's string: 16 bytes, holding either short text itself or a slice of a shared buffer.
//!
//! Cloning and slicing never copy long text, so the string value of a node and the result of
//! `substring-after` cost the same whatever their length. Adding to either end copies only what is added, on
//! average, even while the shorter string is still in use.

mod collapsed;
mod positions;
mod text_buffer;

use std::borrow::Borrow;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::mem::ManuallyDrop;
use std::ops::{Bound, Deref, Range, RangeBounds};
use std::rc::Rc;

pub use text_buffer::TextBuffer;

use crate::buffer::End;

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
    buffer: Rc<TextBuffer>,
    #[cfg(target_pointer_width = "32")]
    padding: u32,
    start: u32,
    little_endian_length: u32,
}

impl Shared {
    #[inline(always)]
    fn range(&self) -> Range<usize> {
        self.start as usize..self.start as usize + u32::from_le(self.little_endian_length) as usize
    }

    /// Has the buffer hold `text` next to this range, if it can, and says whether it does.
    fn extend(&self, end: End, text: &str) -> bool {
        let (bytes, range) = (&self.buffer.bytes, self.range());
        if bytes.is_reached_by(&range, end) && bytes.room(end) >= text.len() {
            bytes.extend(end, text.as_bytes());
            return true;
        }
        // The same string may have been made before.
        let beyond = match end {
            End::Front => range.start.wrapping_sub(text.len())..range.start,
            End::Back => range.end..range.end + text.len(),
        };
        bytes.get(beyond) == Some(text.as_bytes())
    }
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
    pub fn shared(buffer: &Rc<TextBuffer>, range: Range<usize>) -> Str {
        let length = buffer.text(range.clone()).len();
        Str::from_buffer(buffer.clone(), range.start, length)
    }

    /// The caller has checked that the range is a valid slice of the buffer.
    #[inline]
    fn from_buffer(buffer: Rc<TextBuffer>, start: usize, length: usize) -> Str {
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
        // changes only by growing while it is shared.
        unsafe {
            match self.as_shared() {
                Some(shared) => shared.buffer.text_unchecked(shared.range()),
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
            let (bytes, filled) = (&shared.buffer.bytes, shared.buffer.bytes.filled());
            let start = (part.as_ptr() as usize).wrapping_sub(bytes.address() as usize);
            if filled.contains(&start) && part.len() <= filled.end - start {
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
    pub fn into_string(mut self) -> String {
        match self.own_buffer() {
            // SAFETY: a text buffer holds UTF-8. This string is dropped without being read again.
            Some((buffer, range)) if buffer.bytes.filled() == range => unsafe {
                String::from_utf8_unchecked(std::mem::take(&mut buffer.bytes).into_vec())
            },
            _ => self.as_str().into(),
        }
    }

    /// The buffer and this string's range in it, if nothing else shares that.
    fn own_buffer(&mut self) -> Option<(&mut TextBuffer, Range<usize>)> {
        let range = self.as_shared()?.range();
        // SAFETY: it is in the shared form.
        Some((Rc::get_mut(unsafe { &mut (*self.shared).buffer })?, range))
    }

    /// Adds text at an end, in amortized constant time for each byte of it. The caller checks the limit on the length.
    #[doc(hidden)]
    pub fn extend(&mut self, end: End, text: &str) {
        let length = self.len() + text.len();
        assert!(length <= Str::MAX_LEN, "a string is limited to 2 GiB");
        let (buffer, range) = match self.as_shared().filter(|shared| shared.extend(end, text)) {
            Some(shared) => (shared.buffer.clone(), shared.range()),
            None => {
                let buffer = std::mem::take(self).with_room(end, text.len());
                let range = buffer.bytes.filled();
                buffer.bytes.extend(end, text.as_bytes());
                (Rc::new(buffer), range)
            }
        };
        *self = Str::from_buffer(buffer, range.start - if end == End::Front { text.len() } else { 0 }, length);
    }

    /// A buffer that holds this string alone, and has room for more at an end.
    fn with_room(mut self, end: End, more: usize) -> TextBuffer {
        let mut next = TextBuffer::default();
        match self.own_buffer() {
            // A small part moves out, so that the large block is freed.
            Some((buffer, range)) if range.len() > buffer.bytes.filled().len() / 2 => {
                next.bytes = std::mem::take(&mut buffer.bytes);
                next.bytes.keep(range);
                next.bytes.reserve(end, more);
            }
            _ => {
                let bytes = self.as_shared().map_or(&next.bytes, |shared| &shared.buffer.bytes);
                next.bytes = bytes.successor(self.len(), end, more);
                next.bytes.extend(End::Back, self.as_bytes());
            }
        }
        next
    }

    /// The buffer and the range in it, unless the text is short and held in the string itself.
    #[doc(hidden)]
    pub fn parts(&self) -> Option<(&Rc<TextBuffer>, Range<usize>)> {
        self.as_shared().map(|shared| (&shared.buffer, shared.range()))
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
        if length <= INLINE { Str::from_short(&text) } else { Str::from_buffer(Rc::new(text.into()), 0, length) }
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

    #[test]
    fn growing_copies_rarely_though_each_version_is_kept() {
        for ends in [&[End::Back][..], &[End::Front], &[End::Front, End::Back]] {
            let mut versions = vec![Str::from("x".repeat(20))];
            for &end in ends.iter().cycle().take(5000) {
                let mut next = versions[versions.len() - 1].clone();
                next.extend(end, "é");
                versions.push(next);
            }
            assert!(versions.iter().zip(20..).all(|(version, count)| version.char_count() == count));
            versions.dedup_by_key(|version| version.parts().map(|parts| Rc::as_ptr(parts.0)));
            assert!(versions.len() < 40, "{} buffers", versions.len());
        }
    }

    #[test]
    fn any_version_behaves_as_a_vector_of_characters() {
        let mut seed = 1u64;
        let mut below = |bound: usize| {
            seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            (seed >> 33) as usize % bound
        };
        for alphabet in ["ab", "aaaaaaaaé", "aé語𝄞", "𝄞"].map(|letters| Vec::from_iter(letters.chars())) {
            let mut versions = vec![(Str::EMPTY, Vec::new()); 3];
            for _ in 0..1500 {
                let from = if below(8) == 0 { below(3) } else { 0 };
                let (mut text, mut model) =
                    if below(3) == 0 { versions[from].clone() } else { std::mem::take(&mut versions[from]) };
                let more = Vec::from_iter((0..below(60)).map(|_| alphabet[below(alphabet.len())]));
                let (end, at) = if below(2) == 0 { (End::Front, 0) } else { (End::Back, model.len()) };
                text.extend(end, &String::from_iter(&more));
                model.splice(at..at, more);
                for _ in 0..6 {
                    let (skip, take) = (below(model.len() + 9), below(model.len() + 9));
                    let (part, expected) = (text.char_slice(skip, take), model.iter().skip(skip).take(take));
                    assert_eq!(part.char_count(), expected.len());
                    assert_eq!(part.as_str(), String::from_iter(expected.clone()));
                    let next = skip + take + below(20);
                    assert_eq!(text.char_slice(next, 1).chars().next().as_ref(), model.get(next));
                    if below(400) == 0 {
                        (text, model) = (part, expected.copied().collect());
                    }
                }
                versions[below(3)] = (text.clone(), model.clone());
                versions[from] = (text, model);
            }
            for (text, model) in versions {
                assert_eq!(text.into_string(), String::from_iter(model));
            }
        }
    }
}
