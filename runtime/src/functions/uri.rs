//! Functions on URIs. F&O 3.1 §6.

use flong_atomic::{Atomic, Result, Str, err};
use flong_xml::uri;

use super::Site;

functions! {
    #[signature("fn:resolve-uri($relative as xs:string?, $base as xs:string := absent) as xs:anyURI?", ENVIRONMENT)]
    fn resolve_uri(site: Site, relative: Option<Str>, base: Option<Str>) -> Result<Option<Atomic>> {
        let Some(relative) = relative else { return Ok(None) };
        let base = base.as_deref().or(site.call.statics.base_uri.as_deref());
        Ok(Some(Atomic::AnyUri(resolve(relative, base)?)))
    }

    #[signature("fn:encode-for-uri($uri-part as xs:string?) as xs:string", PURE)]
    fn encode_for_uri(text: Str) -> String {
        uri::percent_encode(text.as_bytes(), |byte| byte.is_ascii_alphanumeric() || b"-_.~".contains(&byte))
    }

    #[signature("fn:iri-to-uri($iri as xs:string?) as xs:string", PURE)]
    fn iri_to_uri(text: Str) -> String {
        uri::percent_encode(text.as_bytes(), |byte| byte.is_ascii_graphic() && !b"<>\"{}|\\^`".contains(&byte))
    }

    #[signature("fn:escape-html-uri($uri as xs:string?) as xs:string", PURE)]
    fn escape_html_uri(text: Str) -> String {
        uri::percent_encode(text.as_bytes(), |byte| !byte.is_ascii_control())
    }
}

/// Whether a text is a URI reference once the characters that need it are escaped.
pub(crate) fn is_reference(text: &str) -> bool {
    let is_escape = |rest: &str| rest.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    let first_segment = text.split(['/', '?', '#']).next().unwrap_or_default();
    text.split('%').skip(1).all(is_escape)
        && text.matches('#').count() <= 1
        && (!first_segment.contains(':') || uri::is_absolute(text))
}

fn resolve(relative: Str, base: Option<&str>) -> Result<Str> {
    if !is_reference(&relative) {
        return Err(err!(FORG0002, "{relative:?} is not a URI reference"));
    } else if uri::is_absolute(&relative) {
        return Ok(relative);
    }
    let base = base.ok_or_else(|| err!(FONS0005, "there is no base URI to resolve {relative:?} against"))?;
    let parts = uri::split(base);
    let is_hierarchical = parts.authority.is_some() || parts.path.contains('/');
    if !is_reference(base) || !uri::is_absolute(base) || !is_hierarchical || parts.fragment.is_some() {
        return Err(err!(FORG0002, "the base {base:?} must be an absolute, hierarchical URI with no fragment"));
    }
    Ok(uri::resolve(base, &relative).into())
}
