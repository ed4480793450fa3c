//! Functions on QNames and namespaces. F&O 3.1 §10.

use flong_atomic::{Atomic, Result, Str, chars, err};
use flong_sef::{AtomicType, QName};

use crate::model::{Node, Sequence};

functions! {
    #[signature("fn:resolve-QName($qname as xs:string?, $element as element()) as xs:QName?", PURE.streams(Inspects))]
    fn resolve_qname(lexical: Option<Str>, element: Node) -> Result<Option<Atomic>> {
        let Some(lexical) = lexical else { return Ok(None) };
        split(chars::trim(&lexical))?;
        Atomic::string(lexical).cast(AtomicType::QName, Some(element.namespaces())).map(Some)
    }

    #[signature("fn:QName($paramURI as xs:string?, $paramQName as xs:string) as xs:QName", PURE)]
    fn qname(uri: Str, lexical: Str) -> Result<QName> {
        let (prefix, local) = split(&lexical)?;
        if uri.is_empty() && !prefix.is_empty() {
            return Err(err!(FOCA0002, "{lexical} has a prefix, so it needs a namespace"));
        }
        Ok(QName::new(prefix, &uri, local))
    }

    #[signature("fn:prefix-from-QName($arg as xs:QName?) as xs:NCName?", PURE)]
    fn prefix_from_qname(name: Option<QName>) -> Option<Atomic> {
        name.filter(QName::has_prefix).map(|name| Atomic::String(name.prefix().into(), AtomicType::NcName))
    }

    #[signature("fn:local-name-from-QName($arg as xs:QName?) as xs:NCName?", PURE)]
    fn local_name_from_qname(name: Option<QName>) -> Option<Atomic> {
        Some(Atomic::String(name?.local().into(), AtomicType::NcName))
    }

    #[signature("fn:namespace-uri-from-QName($arg as xs:QName?) as xs:anyURI?", PURE)]
    fn namespace_uri_from_qname(name: Option<QName>) -> Option<Atomic> {
        Some(Atomic::AnyUri(name?.uri().into()))
    }

    #[signature(
        "fn:namespace-uri-for-prefix($prefix as xs:string?, $element as element()) as xs:anyURI?",
        PURE.streams(Inspects)
    )]
    fn namespace_uri_for_prefix(prefix: Str, element: Node) -> Option<Atomic> {
        Some(Atomic::AnyUri(element.namespaces().uri(&prefix)?.into()))
    }

    #[signature("fn:in-scope-prefixes($element as element()) as xs:string*", PURE.streams(Inspects))]
    fn in_scope_prefixes(element: Node) -> Sequence {
        element.namespaces().bindings().iter().map(|binding| binding.prefix.as_str()).chain(["xml"]).collect()
    }
}

fn split(lexical: &str) -> Result<(&str, &str)> {
    chars::split_qname(lexical).ok_or_else(|| err!(FOCA0002, "{lexical:?} is not a lexical QName"))
}
