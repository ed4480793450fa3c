//! The functions that ask what this processor and this stylesheet have.

use flong_atomic::{Error, Result, Str};
use flong_sef::{AtomicType, Feature, FunctionId, Location, QName, TypeSort, ns};

use super::extension::is_bound;
use super::properties::Origin;
use super::{Builtin, Site, resolve_name};
use crate::eval::constructor;
use crate::model::{Function, Sequence};

/// The properties in the XSLT namespace. XSLT 3.0 §20.4.4.
const PROPERTIES: [(&str, &str); 14] = [
    ("version", "3.0"),
    ("vendor", "flong"),
    ("vendor-url", "urn:flong"),
    ("product-name", "flong"),
    ("product-version", env!("CARGO_PKG_VERSION")),
    ("is-schema-aware", if cfg!(feature = "schema") { "yes" } else { "no" }),
    ("supports-serialization", "yes"),
    ("supports-backwards-compatibility", "yes"),
    ("supports-namespace-axis", "yes"),
    ("supports-streaming", if cfg!(feature = "streaming") { "yes" } else { "no" }),
    ("supports-dynamic-evaluation", "yes"),
    ("supports-higher-order-functions", "yes"),
    ("xpath-version", "3.1"),
    ("xsd-version", "1.1"),
];

/// Every element that XSLT 3.0 defines.
const ELEMENTS: &str = "accept accumulator accumulator-rule analyze-string apply-imports apply-templates assert \
    attribute attribute-set break call-template catch character-map choose comment context-item copy copy-of \
    decimal-format document element evaluate expose fallback for-each for-each-group fork function \
    global-context-item if import include iterate key map map-entry matching-substring merge merge-action merge-key \
    merge-source message mode namespace namespace-alias next-iteration next-match non-matching-substring number \
    on-completion on-empty on-non-empty otherwise output output-character override package param perform-sort \
    preserve-space processing-instruction result-document sequence sort source-document strip-space stylesheet \
    template text transform try use-package value-of variable when where-populated with-param";

/// The `ixsl:` instructions. Each runs as a call of the host's function with the same name.
const INTERACTIVE_ELEMENTS: [&str; 7] =
    ["promise", "remove-attribute", "remove-property", "schedule-action", "set-attribute", "set-property", "set-style"];

/// Whether a function is out of reach because the expression is a static or a stand-alone one.
fn lacks_stylesheet(site: Site, name: &QName) -> bool {
    site.state.program.sheet.modules.is_empty() && Builtin::origin(name) == Origin::Stylesheet
}

functions! {
    /// F&O 3.1 §16.1.1.
    #[signature(
        "fn:function-lookup($name as xs:QName, $arity as xs:integer) as function(*)?",
        FOCUS.and(ENVIRONMENT).and(FINDS_FUNCTIONS).and(UNCOMMON)
    )]
    fn function_lookup(site: Site, name: QName, arity: i64) -> Result<Option<Function>> {
        let Ok(arity) = usize::try_from(arity) else { return Ok(None) };
        Ok(match stylesheet_function(site, &name, Some(arity))? {
            Some(id) => Some(site.user_function(id)),
            None if lacks_stylesheet(site, &name) => None,
            None if is_bound(site, &name, Some(arity)) => Some(super::extension::as_item(site, name, arity)),
            None => site.builtin_function(&name, arity, &site.call.statics, Location::default()).ok(),
        })
    }

    /// XSLT 3.0 §24.1.1.
    #[signature(
        "fn:function-available($name as xs:string, $arity as xs:integer := absent) as xs:boolean",
        ENVIRONMENT.origin(Processor)
    )]
    fn function_available(site: Site, name: Str, arity: Option<i64>) -> Result<bool> {
        let name = name_argument(site, &name, ns::FN, "XTDE1400")?;
        if lacks_stylesheet(site, &name) {
            return Ok(false);
        }
        let has_compiler = site.shared().compiler.borrow().is_some();
        let builtin = Builtin::find(&name).filter(|it| has_compiler || !it.0.features().contains(&Feature::Compiler));
        let Ok(arity) = arity.map(usize::try_from).transpose() else { return Ok(false) };
        let is_simple_type = defined_type(site, &name).is_some_and(|sort| sort != TypeSort::Complex);
        Ok(builtin.is_some_and(|(it, _)| arity.is_none_or(|arity| it.declaration().accepts(arity)))
            || ((is_simple_type || constructor(&name).is_some()) && arity.is_none_or(|arity| arity == 1))
            || is_bound(site, &name, arity)
            || stylesheet_function(site, &name, arity)?.is_some())
    }

    /// XSLT 3.0 §24.2.2.
    #[signature("fn:element-available($name as xs:string) as xs:boolean", PURE.origin(Processor))]
    fn element_available(site: Site, name: Str) -> Result<bool> {
        let name = name_argument(site, &name, site.call.statics.namespaces.uri("").unwrap_or(""), "XTDE1440")?;
        Ok(match name.uri() {
            ns::XSL if name.local() == "import-schema" => cfg!(feature = "schema"),
            ns::XSL => ELEMENTS.split(' ').any(|local| local == name.local()),
            ns::IXSL => INTERACTIVE_ELEMENTS.contains(&name.local()) && is_bound(site, &name, None),
            ns::SOXT => cfg!(feature = "schema") && matches!(name.local(), "method" | "call-method" | "template"),
            ns::EXSL => name.local() == "document",
            ns::EXSLT_FUNCTIONS => name.local() == "result",
            _ => false,
        })
    }

    /// XSLT 3.0 §24.1.4.
    #[signature("fn:type-available($name as xs:string) as xs:boolean", PURE.origin(Processor))]
    fn type_available(site: Site, name: Str) -> Result<bool> {
        let name = name_argument(site, &name, &site.call.statics.default_element_namespace, "XTDE1428")?;
        let is_other = matches!(name.local(), "anyType" | "anySimpleType" | "untyped") || constructor(&name).is_some();
        let is_built_in = name.uri() == ns::XS && (is_other || AtomicType::from_name(name.local()).is_some());
        Ok(is_built_in || defined_type(site, &name).is_some())
    }

    /// XSLT 3.0 §20.4.4.
    #[signature("fn:system-property($name as xs:string) as xs:string", PURE.origin(Processor))]
    fn system_property(site: Site, name: Str) -> Result<&'static str> {
        Ok(property(&name_argument(site, &name, "", "XTDE1390")?))
    }

    /// XSLT 3.0 §20.4.5.
    #[signature("fn:available-system-properties() as xs:QName*", PURE.and(UNCOMMON).origin(Processor))]
    fn available_system_properties() -> Sequence {
        PROPERTIES.iter().map(|property| QName::new("xsl", ns::XSL, property.0)).collect()
    }
}

pub(super) fn property(name: &QName) -> &'static str {
    PROPERTIES.iter().find(|property| name.is(ns::XSL, property.0)).map_or("", |property| property.1)
}

/// A type that the stylesheet's schemas add to the built-in ones.
fn defined_type(site: Site, name: &QName) -> Option<TypeSort> {
    site.state.program.sheet.schema.get().filter(|_| name.uri() != ns::XS)?.sort_of(name)
}

fn name_argument(site: Site, text: &str, default: &str, code: &str) -> Result<QName> {
    resolve_name(text, &site.call.statics, default)
        .ok_or_else(|| Error::new(code, format!("{text:?} is not a QName with a declared prefix")))
}

fn stylesheet_function(site: Site, name: &QName, arity: Option<usize>) -> Result<Option<FunctionId>> {
    let program = &site.state.program;
    Ok(program.package(site.call.statics.package)?.functions.iter().copied().find(|id| {
        let function = &program.sheet.functions[id.index()];
        function.name == *name && arity.is_none_or(|arity| arity == function.signature.params.len())
    }))
}
