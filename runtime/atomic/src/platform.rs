//! Unicode and calendar data borrowed from the platform, for builds that leave their own tables out.
//!
//! Each service is asked only where the cargo feature for it is off. Without a platform too, what needs it fails
//! with the error for something that is not supported.

use std::cell::Cell;
use std::cmp::Ordering;
use std::sync::OnceLock;

/// A collation is given by a URI: one of the platform's own, or the UCA's with every parameter spelled out.
pub trait Platform: Sync {
    /// Whether the platform can compare by this collation.
    fn has_collation(&self, uri: &str) -> bool;

    /// The order of two strings under a collation that it has.
    fn compare(&self, collation: &str, a: &str, b: &str) -> Ordering;

    /// Bytes that compare as the string does, with any others that were asked for in the same transformation.
    fn sort_key(&self, collation: &str, text: &str) -> Vec<u8>;

    /// The place of each string in sorted order. Equal strings have one place.
    fn ranks(&self, collation: &str, texts: &[&str]) -> Vec<u32>;

    /// `None` for a form other than NFC, NFD, NFKC and NFKD.
    fn normalize(&self, text: &str, form: &str) -> Option<String>;

    /// The offset in minutes and the abbreviation that an IANA zone has at a time since 1970.
    fn zone(&self, name: &str, seconds: i64) -> Option<(i16, String)>;

    /// The ranges of a character class that is written with `\p{…}`.
    fn characters(&self, class: &str) -> Vec<(char, char)>;

    /// The ranges of the characters that equal one in a range when case is ignored.
    fn case_variants(&self, first: char, last: char) -> Vec<(char, char)>;

    /// Whether a character is alphabetic or a number.
    fn is_alphanumeric(&self, character: char) -> bool;

    /// Unicode's full case mappings, for no particular language.
    fn change_case(&self, text: &str, to_upper: bool) -> String;

    /// The value of a lexical form of `xs:double`, or of `xs:float`, without white space.
    fn read_number(&self, text: &str, is_single: bool) -> Option<f64>;

    /// Whether the machine's call stack has room for a few hundred more frames.
    fn has_stack(&self) -> bool;
}

/// Whether the platform stands in for the standard library's tables.
pub(crate) const REPLACES_STD: bool = cfg!(all(target_family = "wasm", not(feature = "std-tables")));

static PLATFORM: OnceLock<&dyn Platform> = OnceLock::new();

/// Only the first call counts.
pub fn install(platform: &'static dyn Platform) {
    PLATFORM.get_or_init(|| platform);
}

/// The platform, if one has been installed.
pub fn get() -> Option<&'static dyn Platform> {
    PLATFORM.get().copied()
}

/// Whether a recursion may go on in WebAssembly, where the stack can't grow and overflowing it loses the instance.
///
/// There are two stacks: the machine's, which only the platform can measure, and one in memory, which starts high
/// and ends at address zero. The platform is asked whenever the second has grown by a step.
#[inline]
pub fn has_stack() -> bool {
    const STEP: usize = 24 * 1024;
    const RESERVE: usize = 256 * 1024;
    thread_local!(static CHECKED_AT: Cell<usize> = const { Cell::new(0) });
    let marker = 0u8;
    let here = std::ptr::from_ref(std::hint::black_box(&marker)).addr();
    let checked_at = CHECKED_AT.get();
    if here + STEP > checked_at {
        CHECKED_AT.set(checked_at.max(here.saturating_sub(STEP)));
        return true;
    }
    let has_room = here > RESERVE && get().is_none_or(Platform::has_stack);
    if has_room {
        CHECKED_AT.set(here);
    }
    has_room
}
