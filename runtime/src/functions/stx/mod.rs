//! The functions of STXPath that XPath lacks or defines otherwise (STX §6.5), and the conversions of whole sequences.

pub(super) mod java;

use flong_atomic::limits::check_string;
use flong_atomic::{Result, Str, err};
use flong_sef::{CompareOp, NodeKind};

use super::Site;
use crate::eval::stx::{is_cdata, is_filter_available};
use crate::model::{Item, Node, Sequence};

functions! {
    #[signature("flong:stx-strings($items as item()*) as xs:string*", EFFECTS)]
    fn strings(site: Site, items: Sequence) -> Result<Sequence> {
        items.iter().map(|item| site.stx_string(Some(item))).collect()
    }

    #[signature("flong:stx-numbers($items as item()*) as xs:double*", EFFECTS)]
    fn numbers(site: Site, items: Sequence) -> Result<Sequence> {
        items.iter().map(|item| site.stx_number(Some(item))).collect()
    }

    /// A number as a position, or as an end of a range.
    #[signature("flong:stx-integer($number as xs:double?) as xs:integer?", PURE)]
    fn integer(number: Option<f64>) -> Result<Option<i64>> {
        number.map(rounded).transpose()
    }

    /// The first item, which must be a node.
    #[signature("flong:stx-node($items as item()*) as node()?", PURE)]
    fn node(first: Option<Item>) -> Result<Option<Node>> {
        let node = |item: Item| item.as_node().cloned().ok_or_else(|| err!(XPTY0004, "a node is wanted, not {item:?}"));
        first.map(node).transpose()
    }

    /// Leaves out a CDATA section, which has a name only in the tree.
    #[signature("flong:stx-named($node as node()?) as node()?", PURE)]
    fn named(node: Option<Node>) -> Option<Node> {
        node.filter(|node| !is_cdata(node))
    }

    /// A predicate's value as a number, if it is one, or else as a boolean.
    #[signature("flong:stx-predicate($value as item()*) as xs:anyAtomicType", EFFECTS)]
    fn predicate(site: Site, first: Option<Item>) -> Result<Item> {
        match first {
            Some(Item::Atomic(number)) if number.is_numeric() => Ok(number.into()),
            other => site.stx_boolean(other.as_ref()).map(Item::from),
        }
    }

    #[signature("flong:stx-item-at($items as item()*, $position as xs:double) as item()?", PURE)]
    fn item_at(items: Sequence, position: f64) -> Result<Option<Item>> {
        if items.is_empty() {
            return Ok(None);
        }
        let index = usize::try_from(rounded(position)?).ok().and_then(|position| position.checked_sub(1));
        let beyond = || err!(FLNG0041, "there is no item at position {position} in a sequence of {}", items.len());
        index.and_then(|index| items.get(index).cloned()).map(Some).ok_or_else(beyond)
    }

    #[signature("flong:stx-index-of($items as item()*, $wanted as item()*) as xs:double*", EFFECTS)]
    fn index_of(site: Site, items: Sequence, wanted: Option<Item>) -> Result<Sequence> {
        let mut positions = Sequence::EMPTY;
        for (index, (item, wanted)) in items.iter().zip(wanted.iter().cycle()).enumerate() {
            if site.stx_compare_items(CompareOp::Eq, item, wanted)? {
                positions.push((index as f64 + 1.0).into());
            }
        }
        Ok(positions)
    }

    #[signature("flong:stx-has-child-nodes() as xs:boolean", EFFECTS)]
    fn has_child_nodes(site: Site) -> Result<bool> {
        site.stx_has_child_nodes()
    }

    #[signature("flong:stx-node-kind($node as node()?) as xs:string", PURE)]
    fn node_kind(node: Option<Node>) -> &'static str {
        match node {
            None => "",
            Some(node) if is_cdata(&node) => "cdata",
            Some(node) if node.kind() == NodeKind::Document => "document",
            Some(node) => node.kind().name(),
        }
    }

    #[signature("flong:stx-string-pad($text as xs:string, $count as xs:double) as xs:string", PURE)]
    fn string_pad(text: Str, count: f64) -> Result<String> {
        let negative = |_| err!(FLNG0041, "string-pad() cannot make {count} copies");
        let count = usize::try_from(rounded(count)?).map_err(negative)?;
        check_string(text.len().saturating_mul(count)).map(|()| text.repeat(count))
    }

    /// As in the drafts of XPath 2.0.
    #[signature("flong:stx-escape-uri($uri as xs:string, $escape-reserved as xs:boolean) as xs:string", PURE)]
    fn escape_uri(uri: Str, escapes_reserved: bool) -> String {
        let is_reserved = |byte| !escapes_reserved && b";/?:@&=+$,[]".contains(&byte);
        let is_kept = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.!~*'()%#".contains(&byte) || is_reserved(byte);
        flong_xml::uri::percent_encode(uri.as_bytes(), is_kept)
    }

    #[signature("flong:stx-regex-group($number as xs:double) as xs:string", XSLT_CONTEXT)]
    fn regex_group(site: Site, number: f64) -> Str {
        site.env.captured.get(number.round() as usize).filter(|_| number >= 0.0).cloned().unwrap_or_default()
    }

    #[signature("flong:stx-filter-available($method as xs:string) as xs:boolean", ENVIRONMENT)]
    fn filter_available(site: Site, method: Str) -> bool {
        is_filter_available(&site, &method)
    }
}

fn rounded(number: f64) -> Result<i64> {
    if number.is_nan() {
        return Err(err!(FLNG0041, "a position or a count is wanted, but the value is not a number"));
    }
    Ok(flong_atomic::round_double(number) as i64)
}
