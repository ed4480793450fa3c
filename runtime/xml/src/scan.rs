//! Byte scanners for the hot loops. Most runs in XML are short, so the first blocks are examined inline, where
//! a call into `memchr` would cost more than the search.

use crate::chars::is_space;

const BLOCK: usize = 16;

/// The index of the first byte of the block that is in `set` or below `floor`; [`BLOCK`] if there is none.
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
#[inline(always)]
fn first_in_block(block: &[u8; BLOCK], set: [u8; 3], floor: u8) -> usize {
    use std::arch::x86_64::*;
    // SAFETY: the `cfg` guarantees SSE2, and the unaligned load reads exactly the 16 bytes of `block`.
    let mask = unsafe {
        let bytes = _mm_loadu_si128(block.as_ptr().cast());
        let equal = |byte: u8| _mm_cmpeq_epi8(bytes, _mm_set1_epi8(byte as i8));
        let mut hits = _mm_or_si128(_mm_or_si128(equal(set[0]), equal(set[1])), equal(set[2]));
        if floor > 0 {
            let low = _mm_min_epu8(bytes, _mm_set1_epi8((floor - 1) as i8));
            hits = _mm_or_si128(hits, _mm_cmpeq_epi8(low, bytes));
        }
        _mm_movemask_epi8(hits)
    };
    (mask as u32 | 1 << BLOCK).trailing_zeros() as usize
}

/// The index of the first byte of the block that is in `set` or below `floor`; [`BLOCK`] if there is none.
#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
#[inline(always)]
fn first_in_block(block: &[u8; BLOCK], set: [u8; 3], floor: u8) -> usize {
    const ONES: u128 = u128::MAX / 255;
    let word = u128::from_le_bytes(*block);
    // A borrow can mark a byte wrongly only above a true hit, and the lowest hit is the one that counts.
    let below = |word: u128, bound: u8| word.wrapping_sub(ONES * u128::from(bound)) & !word & (ONES << 7);
    let equal = |byte: u8| below(word ^ (ONES * u128::from(byte)), 1);
    (equal(set[0]) | equal(set[1]) | equal(set[2]) | below(word, floor)).trailing_zeros() as usize / 8
}

/// The index of the first byte from `at` on that is in `set` or below `floor`, or else the length.
#[inline(always)]
fn find(bytes: &[u8], mut at: usize, set: [u8; 3], floor: u8) -> usize {
    while let Some(block) = bytes.get(at..).and_then(<[u8]>::first_chunk) {
        let index = first_in_block(block, set, floor);
        at += index;
        if index < BLOCK {
            return at;
        }
    }
    while bytes.get(at).is_some_and(|byte| !set.contains(byte) && *byte >= floor) {
        at += 1;
    }
    at
}

/// Where character data is interrupted by `<`, `&` or `]`.
#[inline(always)]
pub fn text_end(bytes: &[u8], at: usize) -> usize {
    find(bytes, at, *b"<&]", 0)
}

/// Where the name in a tag ends, provided that it is a name: that is checked once for each distinct one.
#[inline(always)]
pub fn name_end(bytes: &[u8], at: usize) -> usize {
    find(bytes, at, *b">/=", b' ' + 1)
}

/// Where an attribute value ends or first needs attention.
#[inline(always)]
pub fn value_end(bytes: &[u8], at: usize, quote: u8) -> usize {
    find(bytes, at, [quote, b'<', b'&'], b' ')
}

#[inline(always)]
pub fn skip_space(bytes: &[u8], mut at: usize) -> usize {
    while bytes.get(at).is_some_and(|&byte| is_space(byte)) {
        at += 1;
    }
    at
}

/// The first occurrence of `needle` from `at` on.
pub fn find_str(text: &str, at: usize, needle: &str) -> Option<usize> {
    let (rest, needle) = (text.as_bytes().get(at..)?, needle.as_bytes());
    memchr::memchr_iter(needle[0], rest).find(|&index| rest[index..].starts_with(needle)).map(|index| at + index)
}
