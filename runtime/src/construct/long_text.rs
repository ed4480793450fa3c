//! Writes a long string without copying it, where the result is only text. A parameter that grows by `xsl:value-of`
//! then costs no more than one that grows by `concat`.

use flong_atomic::{Result, Str, sharing};

use super::joiner::LONG;
use super::{Output, Target};

impl Output<'_> {
    /// As [`text`](Self::text).
    #[inline]
    pub fn shared_text(&mut self, text: &Str) -> Result<()> {
        if sharing::IS_BUILT && text.len() > LONG { self.long_text(text) } else { self.text(text) }
    }

    #[inline(never)]
    fn long_text(&mut self, text: &Str) -> Result<()> {
        self.begin(true)?;
        match &mut self.target {
            Target::Tree(builder) => builder.shared_text(text),
            Target::Stream(to) => to.text(text)?,
            Target::Text(content) => content.shared_text(text.clone())?,
        }
        self.end()
    }
}
