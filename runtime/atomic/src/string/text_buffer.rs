//! The text that long strings and trees share.

use std::cell::RefCell;
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::positions::Positions;
use crate::buffer::Buffer;
use crate::sharing::Remembered;

/// Valid UTF-8, which only ever grows while it is shared.
#[derive(Default)]
pub struct TextBuffer {
    pub(super) bytes: Buffer<u8>,
    known: Remembered<Known>,
}

/// What has been found out about the text.
#[derive(Default)]
pub(super) struct Known {
    pub positions: RefCell<Positions>,
    pub collapsed: RefCell<Range<usize>>,
}

// No text that can be seen from outside changes.
impl UnwindSafe for TextBuffer {}
impl RefUnwindSafe for TextBuffer {}

impl TextBuffer {
    pub(super) fn known(&self) -> &Known {
        self.known.get_or_init(Known::default)
    }

    /// All of the text.
    #[inline]
    pub fn as_str(&self) -> &str {
        // SAFETY: only whole strings are added, and only whole characters dropped.
        unsafe { std::str::from_utf8_unchecked(self.bytes.as_slice()) }
    }

    /// The text between two positions. Panics, as indexing does, off character boundaries.
    #[inline]
    pub fn text(&self, range: Range<usize>) -> &str {
        let start = self.bytes.filled().start;
        &self.as_str()[range.start.wrapping_sub(start)..range.end.wrapping_sub(start)]
    }

    /// As [`text`](Self::text).
    ///
    /// # Safety
    /// The range must be one that `text` accepts.
    #[inline(always)]
    pub unsafe fn text_unchecked(&self, range: Range<usize>) -> &str {
        // SAFETY: the caller has promised that the range is filled, and lies on character boundaries.
        unsafe { std::str::from_utf8_unchecked(self.bytes.get_unchecked(range)) }
    }
}

/// The text starts at position zero.
impl From<String> for TextBuffer {
    #[inline]
    fn from(text: String) -> TextBuffer {
        TextBuffer { bytes: text.into_bytes().into(), known: Remembered::default() }
    }
}
