//! Counts characters, and finds one by its number, in constant time however long a string is.
//!
//! A buffer gets an index once scanning its text has cost about as much as building one. The index serves all the
//! slices of the buffer, and grows with it.

use std::cell::RefMut;
use std::ops::Range;

use super::Str;
use crate::buffer::Buffer;
use crate::sharing;

/// The bytes of a block, and the characters from one entry of [`Positions::blocks`] to the next.
const BLOCK: usize = 128;
/// Text of up to this many bytes is always scanned.
const SCANNED: usize = 2 * BLOCK;

impl Str {
    /// The number of characters.
    #[inline]
    #[doc(hidden)]
    pub fn char_count(&self) -> usize {
        if sharing::IS_BUILT
            && self.len() > SCANNED
            && let Some(count) = self.count_by_index()
        {
            return count;
        }
        if self.is_ascii() { self.len() } else { self.chars().count() }
    }

    /// Up to `take` characters, after the first `skip`.
    #[inline]
    #[doc(hidden)]
    pub fn char_slice(&self, skip: usize, take: usize) -> Str {
        let text = self.as_str();
        let rest = &text[self.offset_in(text, skip)..];
        self.slice_of(&rest[..self.offset_in(rest, take)])
    }

    /// The length in bytes of the first `count` characters of `rest`, which is the end of this string.
    #[inline]
    fn offset_in(&self, rest: &str, count: usize) -> usize {
        if count >= rest.len() {
            return rest.len();
        }
        if sharing::IS_BUILT
            && count > SCANNED
            && let Some(offset) = self.offset_by_index(rest.len(), count)
        {
            return offset;
        }
        offset_of(rest.as_bytes(), count)
    }

    fn count_by_index(&self) -> Option<usize> {
        let (index, bytes, range) = self.index(self.len(), self.len())?;
        Some((index.number_at(bytes, range.end) - index.number_at(bytes, range.start)) as usize)
    }

    fn offset_by_index(&self, rest: usize, count: usize) -> Option<usize> {
        let (mut index, bytes, range) = self.index(rest, count)?;
        let position = match usize::try_from(index.number_at(bytes, range.start) + count as isize) {
            Ok(number) => index.position_of(bytes, number),
            Err(_) => range.start + offset_of(bytes.get(range.clone())?, count),
        };
        Some(position.min(range.end) - range.start)
    }

    /// The index, if it has paid off, with the buffer and the range in it of the `last` bytes of this string. `cost`
    /// is about how many bytes a scan would read.
    fn index(&self, last: usize, cost: usize) -> Option<(RefMut<'_, Positions>, &Buffer<u8>, Range<usize>)> {
        let shared = self.as_shared().filter(|_| sharing::is_on())?;
        let (bytes, end) = (&shared.buffer.bytes, shared.range().end);
        let mut index = shared.buffer.known().positions.borrow_mut();
        let before_origin = index.origin.saturating_sub(end - last);
        index.scanned += if index.counts.is_empty() { cost } else { before_origin.min(cost) };
        if index.scanned > 2 * bytes.filled().len() {
            *index = Positions { origin: bytes.filled().start, counts: vec![0], ..Positions::default() };
        }
        if index.counts.is_empty() || before_origin >= cost {
            return None;
        }
        index.catch_up(bytes);
        Some((index, bytes, end - last..end))
    }
}

/// Characters are numbered from zero at the origin.
#[derive(Default)]
pub(super) struct Positions {
    /// The bytes that have been read for want of an index. Text that is put before the origin has none.
    scanned: usize,
    /// Where the first block starts.
    origin: usize,
    /// For each block, how many characters start before it. Empty until the index is built.
    counts: Vec<u32>,
    /// The block in which character 0 starts, then character `BLOCK`, and so on. The last block has no entry.
    blocks: Vec<u32>,
    /// The number and the position of the character that was found last. A walk asks for the next one.
    latest: Option<(usize, usize)>,
}

impl Positions {
    fn start_of(&self, block: usize) -> usize {
        self.origin + block * BLOCK
    }

    /// Adds the blocks that have been filled since.
    fn catch_up(&mut self, bytes: &Buffer<u8>) {
        let mut block = self.counts.len() - 1;
        while let Some(text) = bytes.get(self.start_of(block)..self.start_of(block + 1)) {
            let count = self.counts[block] as usize + count_starts(text);
            if self.blocks.len() * BLOCK < count {
                self.blocks.push(block as u32);
            }
            self.counts.push(count as u32);
            block += 1;
        }
    }

    /// The number of the character that starts at a position.
    fn number_at(&self, bytes: &Buffer<u8>, position: usize) -> isize {
        let count = |range| count_starts(bytes.get(range).unwrap_or_default()) as isize;
        match position.checked_sub(self.origin) {
            Some(0) => 0,
            Some(offset) => self.counts[offset / BLOCK] as isize + count(self.start_of(offset / BLOCK)..position),
            None => -count(position..self.origin),
        }
    }

    /// Where a character starts, or the end of the buffer if it has too few.
    fn position_of(&mut self, bytes: &Buffer<u8>, number: usize) -> usize {
        let (known, start) = self.latest.filter(|latest| number.wrapping_sub(latest.0) < 16).unwrap_or_else(|| {
            let block = self.block_of(number);
            (self.counts[block] as usize, self.start_of(block))
        });
        let end = bytes.filled().end;
        let position = start + offset_of(bytes.get(start..end).unwrap_or_default(), number - known);
        self.latest = (position < end).then_some((number, position));
        position
    }

    /// The block in which a character starts, or else the last.
    fn block_of(&self, number: usize) -> usize {
        let mut block = self.blocks.get(number / BLOCK).map_or(self.counts.len() - 1, |&block| block as usize);
        // A character has at most four bytes, so this takes at most four steps.
        while self.counts.get(block + 1).is_some_and(|&count| count as usize <= number) {
            block += 1;
        }
        block
    }
}

#[inline]
fn starts_character(byte: u8) -> bool {
    byte & 0xC0 != 0x80
}

/// How many characters start in these bytes. Sums of one byte each are what the processor adds many at a time.
fn count_starts(bytes: &[u8]) -> usize {
    let count = |chunk: &[u8]| chunk.iter().map(|&byte| u8::from(starts_character(byte))).sum::<u8>();
    bytes.chunks(BLOCK).map(|chunk| usize::from(count(chunk))).sum()
}

/// Where the character starts that has `count` others start before it, or else the end. Reads no further than that.
#[inline]
fn offset_of(bytes: &[u8], count: usize) -> usize {
    let Some(head) = bytes.get(..count) else { return bytes.len() };
    let (mut at, mut wanted) = if head.is_ascii() { (count, 0) } else { (0, count) };
    // Every byte is at most one character, so each round can safely pass as many bytes as are still wanted.
    while wanted > 0 && at < bytes.len() {
        let end = bytes.len().min(at + wanted);
        wanted -= count_starts(&bytes[at..end]);
        at = end;
    }
    (at..bytes.len()).find(|&at| starts_character(bytes[at])).unwrap_or(bytes.len())
}
