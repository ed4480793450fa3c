//! Functions that read the context or the environment, and those for diagnosis. F&O 3.1 §3, §14.6 and §15.

use flong_atomic::{Atomic, Collation, Error, Result, Str};
use flong_sef::{AtomicType, QName, ns};

use super::Site;
use crate::model::Sequence;

functions! {
    #[signature(
        "fn:error($code as xs:QName? := absent, $description as xs:string := absent, \
         $error-object as item()* := absent) as item()*",
        EFFECTS.gives(NoReturn)
    )]
    fn error(site: Site, code: Option<QName>, description: Option<Str>, value: Sequence) -> Result<Sequence> {
        let code = code.unwrap_or_else(|| QName::new("err", ns::ERR, "FOER0000"));
        let error = Error::with_qname(code, description.as_deref().unwrap_or("error() was called").into());
        Err(if value.is_empty() { error } else { site.state.shared.with_value(error, value) })
    }

    #[signature("fn:trace($value as item()*, $label as xs:string := absent) as item()*", EFFECTS.streams(Transmits))]
    fn trace(site: Site, value: Sequence, label: Str) -> Sequence {
        let items: Vec<_> = value.iter().map(|item| format!("{item:?}")).collect();
        let shown = if items.is_empty() { "the empty sequence".into() } else { items.join(", ") };
        site.state.shared.host.trace(&if label.is_empty() { shown } else { format!("{label}: {shown}") });
        value
    }

    #[signature("fn:default-collation() as xs:string", PURE)]
    fn default_collation(site: Site) -> Str {
        site.call.statics.collation.as_deref().unwrap_or(Collation::CODEPOINT_URI).into()
    }

    #[signature("fn:default-language() as xs:language", PURE)]
    fn default_language() -> Atomic {
        Atomic::String("en".into(), AtomicType::Language)
    }

    /// Counts as the environment because the URI moves with the SEF.
    #[signature("fn:static-base-uri() as xs:anyURI?", ENVIRONMENT)]
    fn static_base_uri(site: Site) -> Option<Atomic> {
        site.call.statics.base_uri.as_deref().map(|uri| Atomic::AnyUri(uri.into()))
    }

    #[signature("fn:environment-variable($name as xs:string) as xs:string?", ENVIRONMENT)]
    fn environment_variable(site: Site, name: Str) -> Option<String> {
        site.state.shared.host.environment().into_iter().find(|entry| entry.0 == *name).map(|entry| entry.1)
    }

    #[signature("fn:available-environment-variables() as xs:string*", ENVIRONMENT.and(UNCOMMON))]
    fn available_environment_variables(site: Site) -> Sequence {
        site.state.shared.host.environment().into_iter().map(|entry| entry.0).collect()
    }
}
