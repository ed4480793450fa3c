//! Text with optional line breaks. A group stays on one line if it fits, and otherwise takes all its own breaks.

use flong_sef::with_stack;

/// Deeper levels share this margin, which keeps the output linear in the size of the tree.
const WIDEST_MARGIN: usize = 80;

pub(super) enum Layout {
    Text(String),
    /// This text, or a new line that is indented by so many levels more than its group.
    Break(&'static str, usize),
    /// The parts, and their width on one line.
    Group(Vec<Layout>, usize),
}

/// A space, or a new line that is indented.
pub(super) const INDENT: Layout = Layout::Break(" ", 1);

/// A space, or a new line.
pub(super) const LINE: Layout = Layout::Break(" ", 0);

pub(super) fn text(text: impl ToString) -> Layout {
    Layout::Text(text.to_string())
}

pub(super) fn group(parts: impl IntoIterator<Item = Layout>) -> Layout {
    let parts: Vec<_> = parts.into_iter().collect();
    let width = parts.iter().map(Layout::width).sum();
    Layout::Group(parts, width)
}

/// `open a, b close`, or an outline with a member on each line.
pub(super) fn list(open: impl ToString, members: impl IntoIterator<Item = Layout>, close: &str) -> Layout {
    let mut parts = vec![text(open)];
    for member in members {
        if parts.len() == 1 {
            parts.extend([Layout::Break("", 1), member]);
        } else {
            parts.extend([text(","), INDENT, member]);
        }
    }
    parts.push(text(close));
    group(parts)
}

/// The members with an operator between them, which begins the line if they are broken.
pub(super) fn chain(operator: &str, members: impl IntoIterator<Item = Layout>) -> Layout {
    let mut parts = Vec::new();
    for member in members {
        if !parts.is_empty() {
            parts.extend([INDENT, text(format!("{operator} "))]);
        }
        parts.push(member);
    }
    group(parts)
}

impl Layout {
    fn width(&self) -> usize {
        match self {
            Layout::Text(text) => text.len(),
            Layout::Break(flat, _) => flat.len(),
            Layout::Group(_, width) => *width,
        }
    }

    /// Appends the text, with lines that begin at `margin` and end by column `limit` where they can.
    pub fn write(&self, out: &mut String, margin: usize, limit: usize) {
        let mut column = margin;
        self.write_from(out, &mut column, margin, limit);
    }

    fn write_from(&self, out: &mut String, column: &mut usize, margin: usize, limit: usize) {
        let flat = match self {
            Layout::Text(text) => text.as_str(),
            Layout::Break(flat, _) => flat,
            Layout::Group(parts, width) => {
                let (fits, mut inner) = (*column + width <= limit, margin);
                for part in parts {
                    match part {
                        Layout::Break(_, levels) if !fits => {
                            inner = (margin + 2 * levels).min(WIDEST_MARGIN);
                            out.push('\n');
                            out.extend(std::iter::repeat_n(' ', inner));
                            *column = inner;
                        }
                        _ => with_stack(|| part.write_from(out, column, inner, limit)),
                    }
                }
                return;
            }
        };
        out.push_str(flat);
        *column += flat.len();
    }
}
