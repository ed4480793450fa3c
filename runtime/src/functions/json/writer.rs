//! `fn:xml-to-json`: checks the XML representation of JSON and writes the JSON. F&O 3.1 §17.5.4.

use flong_atomic::limits::check_string;
use flong_atomic::{Atomic, Error, Result, chars, err, parse_double, write_double};
use flong_sef::{AtomicType, NodeKind, ns, with_stack};
use foldhash::HashSet;

use super::reader::{code_points, write_escape};
use crate::model::Node;

pub(super) fn convert(node: &Node, indent: bool) -> Result<String> {
    let mut writer = Writer { out: String::new(), indent };
    match node.kind() {
        NodeKind::Document => match &members(node)?[..] {
            [only] => writer.value(only, 0)?,
            _ => return Err(invalid(node, "it must have exactly one element")),
        },
        _ => writer.value(node, 0)?,
    }
    check_string(writer.out.len()).map(|()| writer.out)
}

fn invalid(node: &Node, problem: &str) -> Error {
    err!(FOJS0006, "{node:?} does not represent JSON: {problem}")
}

/// The child elements, between which there may be only whitespace.
fn members(node: &Node) -> Result<Vec<Node>> {
    if node.children().any(|child| child.kind() == NodeKind::Text && !chars::trim(child.value()).is_empty()) {
        return Err(invalid(node, "it has text among its members"));
    }
    Ok(node.children().filter(|child| child.kind() == NodeKind::Element).collect())
}

fn boolean(node: &Node, text: &str) -> Result<bool> {
    let value = Atomic::parse(text, AtomicType::Boolean).map_err(|error| invalid(node, &error.message))?;
    value.effective_boolean()
}

fn flag(node: &Node, attribute: &str) -> Result<bool> {
    node.attribute("", attribute).map_or(Ok(false), |value| boolean(node, value))
}

struct Writer {
    out: String,
    indent: bool,
}

impl Writer {
    fn value(&mut self, node: &Node, depth: usize) -> Result<()> {
        let name = node.name().filter(|name| node.kind() == NodeKind::Element && name.uri() == ns::FN);
        let kind =
            name.ok_or_else(|| invalid(node, &format!("it is not an element in the namespace {}", ns::FN)))?.local();
        for attribute in node.attributes() {
            match attribute.name().map(|name| (name.uri(), name.local())) {
                Some(("", "key")) => {}
                Some(("", "escaped" | "escaped-key")) => _ = boolean(node, attribute.value())?,
                Some(("" | ns::FN, name)) => return Err(invalid(node, &format!("it has the attribute {name}"))),
                _ => {}
            }
        }
        match kind {
            "map" | "array" => with_stack(|| self.container(node, kind == "map", depth))?,
            _ if node.children().any(|child| child.kind() == NodeKind::Element) => {
                return Err(invalid(node, "it has a child element"));
            }
            "string" => self.string(node.value(), flag(node, "escaped")?)?,
            "number" => {
                let number = parse_double(node.value()).filter(|number| number.is_finite());
                let number =
                    number.ok_or_else(|| invalid(node, &format!("{:?} is not a finite number", node.value())))?;
                write_double(number, &mut self.out);
            }
            "boolean" => self.out.push_str(if boolean(node, node.value())? { "true" } else { "false" }),
            "null" if chars::trim(node.value()).is_empty() => self.out.push_str("null"),
            "null" => return Err(invalid(node, "it must be empty")),
            _ => return Err(invalid(node, "the elements are map, array, string, number, boolean and null")),
        }
        Ok(())
    }

    fn container(&mut self, node: &Node, is_map: bool, depth: usize) -> Result<()> {
        let (members, mut keys) = (members(node)?, HashSet::default());
        self.out.push(if is_map { '{' } else { '[' });
        for (index, member) in members.iter().enumerate() {
            self.out.push_str(if index > 0 { "," } else { "" });
            self.new_line(depth + 1);
            if is_map {
                let key = member.attribute("", "key").ok_or_else(|| invalid(member, "in a map it needs a key"))?;
                let escaped = flag(member, "escaped-key")?;
                self.string(key, escaped)?;
                let normalized: Vec<u32> = match escaped {
                    true => code_points(key).filter_map(|(code, _)| code).collect(),
                    false => key.chars().map(u32::from).collect(),
                };
                if !keys.insert(normalized) {
                    return Err(invalid(node, &format!("it has the key {key:?} twice")));
                }
                self.out.push_str(if self.indent { ": " } else { ":" });
            }
            self.value(member, depth + 1)?;
        }
        if !members.is_empty() {
            self.new_line(depth);
        }
        self.out.push(if is_map { '}' } else { ']' });
        Ok(())
    }

    fn new_line(&mut self, depth: usize) {
        if self.indent {
            self.out.push('\n');
            self.out.extend(std::iter::repeat_n("  ", depth));
        }
    }

    /// `escaped` says that a backslash in the text begins an escape, which is copied.
    fn string(&mut self, text: &str, escaped: bool) -> Result<()> {
        self.out.push('"');
        let mut rest = text;
        while let Some((at, c)) = rest.char_indices().find(|&(_, c)| matches!(c, '"' | '\\' | '/') || c.is_control()) {
            self.out.push_str(&rest[..at]);
            let mut length = c.len_utf8();
            if escaped && c == '\\' {
                let escape = super::reader::escape(&rest[at..]);
                length =
                    escape.ok_or_else(|| err!(FOJS0007, "{:?} has an invalid JSON escape", chars::excerpt(text)))?.1;
                self.out.push_str(&rest[at..at + length]);
            } else {
                write_escape(c.into(), &mut self.out);
            }
            rest = &rest[at + length..];
        }
        self.out.extend([rest, "\""]);
        Ok(())
    }
}
