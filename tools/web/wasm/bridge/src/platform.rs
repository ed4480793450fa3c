//! Collations, case, normalization, time zones, character classes, numerals and encodings, from JavaScript's own tables.

use std::cell::RefCell;
use std::cmp::Ordering;

use flong_runtime::atomic::platform::{self, Platform};
use flong_runtime::encoding::{self, Codecs};
use flong_runtime::{Result, Sequence};

use crate::{Values, binary, imports, request, values};

struct JavaScript;

pub(crate) fn install() {
    platform::install(&JavaScript);
    encoding::install(&JavaScript);
    #[cfg(target_family = "wasm")]
    flong_runtime::sef::HAS_STACK.get_or_init(|| platform::has_stack);
}

fn numbers(reply: Result<Values>) -> Vec<f64> {
    reply.map(|mut reply| reply.numbers()).unwrap_or_default()
}

fn text(reply: Result<Values>) -> Option<String> {
    Some(reply.ok()?.optional_text()?.to_string())
}

/// Pairs of code points.
fn ranges(reply: Result<Values>) -> Vec<(char, char)> {
    let character = |code: f64| char::from_u32(code as u32);
    numbers(reply).chunks_exact(2).filter_map(|pair| character(pair[0]).zip(character(pair[1]))).collect()
}

impl Platform for JavaScript {
    fn has_collation(&self, uri: &str) -> bool {
        numbers(request("hasCollation", values![uri])) == [1.0]
    }

    fn compare(&self, collation: &str, a: &str, b: &str) -> Ordering {
        let sign = numbers(request("compare", values![collation, a, b])).pop();
        sign.and_then(|sign| sign.partial_cmp(&0.0)).unwrap_or_else(|| a.cmp(b))
    }

    fn sort_key(&self, collation: &str, text: &str) -> Vec<u8> {
        let key = request("sortKey", values![collation, text]).ok().and_then(|mut reply| reply.bytes());
        key.as_deref().unwrap_or(text.as_bytes()).to_vec()
    }

    fn ranks(&self, collation: &str, texts: &[&str]) -> Vec<u32> {
        let texts: Sequence = texts.iter().copied().collect();
        numbers(request("ranks", values![collation, texts])).iter().map(|&rank| rank as u32).collect()
    }

    fn normalize(&self, input: &str, form: &str) -> Option<String> {
        text(request("normalize", values![input, form]))
    }

    fn zone(&self, name: &str, seconds: i64) -> Option<(i16, String)> {
        let mut reply = request("zone", values![name, seconds as f64]).ok()?;
        Some((reply.number() as i16, reply.text().to_string()))
    }

    fn characters(&self, class: &str) -> Vec<(char, char)> {
        ranges(request("characters", values![class]))
    }

    fn case_variants(&self, first: char, last: char) -> Vec<(char, char)> {
        ranges(request("caseVariants", values![f64::from(u32::from(first)), f64::from(u32::from(last))]))
    }

    fn is_alphanumeric(&self, character: char) -> bool {
        numbers(request("isAlphanumeric", values![f64::from(u32::from(character))])) == [1.0]
    }

    fn change_case(&self, input: &str, to_upper: bool) -> String {
        text(request("changeCase", values![input, to_upper])).unwrap_or_else(|| input.to_owned())
    }

    fn read_number(&self, text: &str, is_single: bool) -> Option<f64> {
        numbers(request("readNumber", values![text, is_single])).pop()
    }

    fn has_stack(&self) -> bool {
        imports::has_stack()
    }
}

impl Codecs for JavaScript {
    /// Each of the few dozen names that JavaScript has is kept for good.
    fn name(&self, label: &str) -> Option<&'static str> {
        thread_local!(static NAMES: RefCell<Vec<&'static str>> = RefCell::default());
        let name = text(request("encodingName", values![label]))?;
        NAMES.with_borrow_mut(|names| {
            if !names.contains(&name.as_str()) {
                names.push(name.clone().leak());
            }
            names.iter().copied().find(|known| *known == name)
        })
    }

    fn decode(&self, name: &str, bytes: &[u8]) -> Option<String> {
        text(request("decode", values![name, binary(bytes)]))
    }

    fn encode(&self, name: &str, text: &str) -> Result<Vec<u8>, char> {
        let mut reply = request("encode", values![name, text]).map_err(|_| char::REPLACEMENT_CHARACTER)?;
        let bytes = reply.bytes().map(|bytes| bytes.to_vec());
        bytes.ok_or_else(|| reply.text().chars().next().unwrap_or(char::REPLACEMENT_CHARACTER))
    }
}
