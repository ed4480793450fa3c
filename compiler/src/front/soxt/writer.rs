//! Text that is written in step with the lines of a script.

use flong_xml::Position;

pub(super) struct Writer {
    pub text: String,
    line: u32,
    /// Where the last line starts in `text`.
    line_start: usize,
}

impl Writer {
    pub fn new() -> Writer {
        Writer { text: String::new(), line: 1, line_start: 0 }
    }

    /// Goes on to a line, unless it is there or beyond, and indents to the column.
    pub fn advance(&mut self, to: Position) {
        if to.line > self.line {
            self.put(&"\n".repeat((to.line - self.line) as usize));
            self.put(&" ".repeat(to.column.saturating_sub(1) as usize));
        }
    }

    pub fn put(&mut self, text: &str) {
        self.line += text.matches('\n').count() as u32;
        if let Some(last) = text.rfind('\n') {
            self.line_start = self.text.len() + last + 1;
        }
        self.text += text;
    }

    pub fn position(&self) -> Position {
        Position { line: self.line, column: self.text[self.line_start..].chars().count() as u32 + 1 }
    }
}
