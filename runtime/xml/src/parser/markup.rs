//! Comments and processing instructions, which the document and its DTD share. Each function gives `None` if
//! the text ends too soon, and otherwise includes the offset that follows the construct.

use crate::chars::leading_name;
use crate::error::{Error, Result};
use crate::scan::{find_str, skip_space};

/// The text of the comment at `at`.
pub(crate) fn comment(text: &str, at: usize) -> Result<Option<(&str, usize)>> {
    let Some(end) = find_str(text, at + 4, "--") else { return Ok(None) };
    if !text[end..].starts_with("-->") {
        return Err(Error::at(end, "'--' is not allowed inside a comment"));
    }
    Ok(Some((&text[at + 4..end], end + 3)))
}

/// The target and data of the processing instruction at `at`.
pub(crate) fn processing_instruction(text: &str, at: usize) -> Result<Option<(&str, &str, usize)>> {
    let target = leading_name(&text[at + 2..]);
    if target.is_empty() {
        return Err(Error::expected("the name of a processing instruction", text, at + 2));
    } else if target == "xml" {
        return Err(Error::at(at, "the XML declaration is allowed only at the very start of the file")
            .with_hint("remove the blank lines or other text before it"));
    } else if target.eq_ignore_ascii_case("xml") || target.contains(':') {
        return Err(Error::at(at + 2, format!("a processing instruction can't be named '{target}'")));
    }
    let after = at + 2 + target.len();
    let Some(end) = find_str(text, after, "?>") else { return Ok(None) };
    let data = skip_space(text.as_bytes(), after);
    if data == after && data < end {
        return Err(Error::expected(&format!("white space after '<?{target}'"), text, after));
    }
    Ok(Some((target, &text[data..end], end + 2)))
}
