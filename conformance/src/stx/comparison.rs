//! Compares results with those that Joost and XML::STX have published.

use flong_regex::Regex;
use flong_runtime::sef::Namespaces;
use flong_runtime::{Error, QName, Receiver, Result};

use crate::report::shorten;

/// Far more than any case expects.
const LONGEST_DUMP: usize = 1 << 20;

/// Byte for byte, except for the order within start tags and the base of character references.
pub fn compare(expected: &[u8], actual: &[u8]) -> Result<(), String> {
    let canonical = |bytes| canonical(bytes).map_err(|error| error.to_string());
    same(&canonical(expected)?, &canonical(actual)?)
}

fn canonical(bytes: &[u8]) -> Result<String> {
    let text: String = bytes.iter().copied().map(char::from).collect();
    let text = replaced(&text, "&#x[0-9a-fA-F]+;", |reference| {
        let code = u32::from_str_radix(&reference[3..reference.len() - 1], 16);
        code.map_or_else(|_| reference.to_owned(), |code| format!("&#{code};"))
    })?;
    replaced(&text, r#"( \i\c*="[^"<>]*")+( /)?>"#, |tag| {
        let (attributes, end) = tag.rsplit_once('"').unwrap_or_default();
        let parts: Vec<_> = attributes.split('"').collect();
        let mut attributes: Vec<_> = parts.chunks(2).map(|pair| pair.join("\"") + "\"").collect();
        attributes.sort();
        attributes.concat() + end
    })
}

fn replaced(text: &str, pattern: &str, replace: impl Fn(&str) -> String) -> Result<String> {
    let (regex, mut result, mut at) = (Regex::new(pattern, "")?, String::new(), 0);
    while let Some(found) = regex.find_at(text, at)? {
        result.extend([&text[at..found.start], &replace(&text[found.clone()])]);
        at = found.end;
    }
    Ok(result + &text[at..])
}

fn same(expected: &str, actual: &str) -> Result<(), String> {
    if expected == actual {
        return Ok(());
    }
    let common = expected.chars().zip(actual.chars()).take_while(|(a, b)| a == b).count();
    let from_there = |text: &str| shorten(&text.chars().skip(common.saturating_sub(30)).collect::<String>(), 130);
    Err(format!("expected {:?}, got {:?}", from_there(expected), from_there(actual)))
}

/// Writes events as the tests of XML::STX do: unescaped, with sorted attributes and then the new namespaces.
#[derive(Default)]
pub struct Dump {
    text: String,
    open: Vec<(QName, Namespaces)>,
    /// Those of a start tag that is still to be written.
    attributes: Option<Vec<(QName, String)>>,
}

impl Dump {
    /// Whitespace does not count.
    pub fn compare(&self, expected: &str) -> Result<(), String> {
        same(&expected.split_whitespace().collect::<String>(), &self.text.split_whitespace().collect::<String>())
    }

    fn write(&mut self, parts: &[&str]) -> Result<()> {
        if let (Some(mut attributes), [outer @ .., (name, namespaces)]) = (self.attributes.take(), &self.open[..]) {
            self.text.extend(["<", name.lexical()]);
            attributes.sort_by_key(|(name, _)| format!("{{{}}}{}", name.uri(), name.local()));
            attributes.iter().for_each(|(name, value)| self.text.extend([" ", name.lexical(), "=\"", value, "\""]));
            for binding in namespaces.bindings() {
                if outer.last().and_then(|parent| parent.1.find(&binding.prefix)) != Some(&binding.uri) {
                    let colon = if binding.prefix.is_empty() { "" } else { ":" };
                    self.text.extend([" xmlns", colon, &binding.prefix, "=\"", &binding.uri, "\""]);
                }
            }
            self.text.push('>');
        }
        self.text.extend(parts.iter().copied());
        if self.text.len() > LONGEST_DUMP { Err(Error::new("FOER0000", "the result does not end")) } else { Ok(()) }
    }
}

impl Receiver for Dump {
    fn start_element(&mut self, name: &QName, namespaces: &Namespaces) -> Result<()> {
        self.write(&[])?;
        self.open.push((name.clone(), namespaces.clone()));
        self.attributes = Some(Vec::new());
        Ok(())
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        self.attributes.get_or_insert_default().push((name.clone(), value.to_owned()));
        Ok(())
    }

    fn end_element(&mut self) -> Result<()> {
        self.write(&[])?;
        self.open.pop().map_or(Ok(()), |(name, _)| self.write(&["</", name.lexical(), ">"]))
    }

    fn text(&mut self, text: &str) -> Result<()> {
        self.write(&[text])
    }

    fn cdata_section(&mut self, text: &str) -> Result<()> {
        self.write(&["<![CDATA[", text, "]]>"])
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        self.write(&["<!--", text, "-->"])
    }

    fn processing_instruction(&mut self, target: &QName, text: &str) -> Result<()> {
        self.write(&["<?", target.local(), " ", text, "?>"])
    }
}

#[test]
fn only_order_and_the_base_of_references_are_ignored() {
    assert_eq!(compare(br#"<a x="&#228;" y="" />"#, br#"<a y="" x="&#xE4;" />"#), Ok(()));
    for other in [r#"<a x="2" y="1" />"#, r#"<a x="1" y="2"/>"#, r#"<a x="1" y="2" /> "#] {
        assert!(compare(br#"<a x="1" y="2" />"#, other.as_bytes()).is_err(), "{other}");
    }
}
