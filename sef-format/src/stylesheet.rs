//! The components of a compiled stylesheet. Packages are linked by the compiler into this one flat set.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{
    AccumulatorId, Coercion, Expr, FunctionId, ItemType, Lazy, Location, Matcher, ModeId, NameTest, QName,
    SequenceType, Signature, Slot, TemplateId, Uri, ns,
};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Stylesheet {
    /// What a runtime needs beyond the core. Stored in the header.
    #[serde(skip)]
    pub features: Vec<Feature>,
    /// The URIs that locations refer to. The first is the principal module.
    #[doc(hidden)]
    pub modules: Vec<Uri>,
    /// Files that are read from here rather than through the host: modules for `document('')`, and `--embed`.
    #[doc(hidden)]
    pub embedded: Vec<Embedded>,
    /// The first is the top-level package.
    #[doc(hidden)]
    pub packages: Vec<Package>,
    #[doc(hidden)]
    pub globals: Vec<Global>,
    #[doc(hidden)]
    pub templates: Vec<Template>,
    #[doc(hidden)]
    pub functions: Vec<Function>,
    #[doc(hidden)]
    pub modes: Vec<Mode>,
    #[doc(hidden)]
    pub attribute_sets: Vec<AttributeSet>,
    #[doc(hidden)]
    pub accumulators: Vec<Accumulator>,
    /// The initial mode when the caller names none.
    #[doc(hidden)]
    pub default_mode: ModeId,
    #[doc(hidden)]
    pub global_context: ContextItem,
    /// The principal module has version 1.0, which changes the default output method for XHTML.
    #[doc(hidden)]
    pub backwards: bool,
    /// *Derived.* It may read a document as a stream, and so its results may be too large to hold.
    #[doc(hidden)]
    pub streams: bool,
    /// *Derived.* The number of distinct `Memo`s.
    #[doc(hidden)]
    pub memos: u32,
    /// The namespaces whose functions the host binds while running, besides `js:` and `ixsl:`.
    #[doc(hidden)]
    pub extension_namespaces: Vec<String>,
    /// `input-type-annotations="strip"`.
    #[doc(hidden)]
    pub strips_annotations: bool,
    #[serde(skip, default = "crate::SchemaLink::of_current_file")]
    #[doc(hidden)]
    pub schema: crate::SchemaLink,
}

impl Stylesheet {
    #[doc(hidden)]
    pub fn is_stx(&self) -> bool {
        self.features.contains(&Feature::Stx)
    }
}

/// Whether the host binds the functions of a namespace, given those that were declared to the compiler.
pub fn is_extension_namespace(uri: &str, declared: &[String]) -> bool {
    matches!(uri, ns::JS | ns::IXSL) || declared.iter().any(|namespace| namespace == uri)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Feature {
    /// It uses `xsl:evaluate` or `fn:transform`, which compile while running.
    Compiler,
    /// It calls functions that the host binds.
    Extensions,
    /// It calls EXSLT functions beyond those of the common module.
    Exslt,
    /// It calls libxslt's `crypto:` functions.
    ExsltCrypto,
    /// It follows XSLT 1.0 in writing numbers and in recovering from errors.
    Xslt1,
    /// Its nodes may have type annotations.
    Schema,
    /// It is an STX sheet.
    Stx,
    /// It uses functions or instructions that a small runtime leaves out. `Compiler` implies it.
    Uncommon,
    /// It has SOXT's nested template rules.
    Soxt,
}

/// The tunnel parameter that holds the nested template rules that are active.
pub fn nested_scopes() -> QName {
    QName::new("", ns::INTERNAL, "nested-scopes")
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Embedded {
    pub uri: Uri,
    #[serde(with = "crate::tables::file_content")]
    #[cfg_attr(feature = "json-schema", schemars(with = "crate::json_schema::FileContent"))]
    pub content: Vec<u8>,
}

/// The declarations that are local to a package and are looked up by name while running.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Package {
    pub keys: Vec<Key>,
    /// The unnamed format may be left out if it has the default symbols.
    pub decimal_formats: Vec<(Option<QName>, DecimalFormat)>,
    pub outputs: Vec<(Option<QName>, OutputFormat)>,
    /// `xsl:strip-space` (true) and `xsl:preserve-space` (false). The first test that matches decides.
    pub space_rules: Vec<(NameTest, bool)>,
    pub accumulators: Vec<AccumulatorId>,
    /// The functions in its static context, for `function-lookup` and `function-available`.
    pub functions: Vec<FunctionId>,
    /// Those of `functions` that are public or final here, for `xsl:evaluate` and as the initial function.
    pub public_functions: Vec<FunctionId>,
}

/// Code with a frame of its own.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Body {
    pub params: Vec<Param>,
    pub expr: Expr,
    /// *Derived.* The size of the frame.
    pub slots: u32,
}

impl Body {
    pub fn new(params: Vec<Param>, expr: Expr) -> Body {
        Body { params, expr, slots: 0 }
    }
}

/// A parameter. Only those of templates use the fields after `slot`; others are bound by position.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Param {
    pub name: QName,
    pub slot: Slot,
    pub tunnel: bool,
    /// Applied to a supplied value.
    pub coercion: Option<Coercion>,
    /// Already of the declared type. `None` for a parameter that must be supplied (XTDE0700).
    pub default: Option<Expr>,
}

impl Param {
    pub fn positional(name: QName, slot: Slot) -> Param {
        Param { name, slot, tunnel: false, coercion: None, default: None }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Global {
    pub name: QName,
    /// It is a non-static `xsl:param`, which the caller may set.
    pub param: bool,
    /// The caller must set it (XTDE0050).
    pub required: bool,
    /// The declared type, which the runtime applies to a supplied value.
    pub coercion: Option<Coercion>,
    /// It is declared in the top-level package, and so sees the global context item.
    pub has_focus: bool,
    /// Already of the declared type.
    pub body: Lazy<Body>,
    pub at: Location,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Template {
    pub name: Option<QName>,
    /// The `match` attribute as written, for messages.
    pub matches: Option<String>,
    /// It may be the initial named template.
    pub public: bool,
    pub context_item: ContextItem,
    /// The front end wraps the body in `Coerce` for a declared result type.
    pub body: Lazy<Body>,
    pub at: Location,
}

/// `xsl:context-item` or `xsl:global-context-item`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct ContextItem {
    pub usage: ContextUse,
    pub item_type: Option<ItemType>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum ContextUse {
    #[default]
    Optional,
    Required,
    Absent,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Function {
    pub name: QName,
    pub signature: Signature,
    /// Results are remembered: `cache="yes"` or `new-each-time="no"`.
    pub cache: bool,
    /// The front end wraps the body in `Coerce` for a declared result type.
    pub body: Lazy<Body>,
    pub at: Location,
    /// It is a `func:function` of EXSLT, and so sees the focus of a static call.
    pub has_focus: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Mode {
    pub name: Option<QName>,
    /// It may be the initial mode.
    pub public: bool,
    pub on_no_match: OnNoMatch,
    pub fail_on_multiple_match: bool,
    pub warn_on_no_match: bool,
    pub warn_on_multiple_match: bool,
    /// If true, an untyped element or attribute is XTTE3100. If false, a typed one is XTTE3110.
    pub typed: Option<bool>,
    /// Nested templates may add rules to it while their enclosing body runs.
    pub has_nested_rules: bool,
    pub streamable: bool,
    /// Those that apply to the initial match selection when this is the initial mode.
    pub accumulators: Vec<AccumulatorId>,
    /// Best first: by precedence, then priority, then last in declaration order.
    pub rules: Lazy<Vec<Rule>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum OnNoMatch {
    #[default]
    TextOnlyCopy,
    ShallowCopy,
    DeepCopy,
    ShallowSkip,
    DeepSkip,
    Fail,
    /// Tries the parent. It is the rule of the event modes of interactive XSLT.
    Bubble,
}

/// One template rule. A union pattern without an explicit priority gives a rule for each alternative.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Rule {
    pub matcher: Matcher,
    pub template: TemplateId,
    /// Equal for rules of one mode with the same precedence and priority.
    pub rank: u32,
    pub precedence: u32,
    /// `xsl:apply-imports` considers the rules with a precedence in `lowest_imported..precedence`.
    pub lowest_imported: u32,
}

/// All the declarations of one attribute set, as one body.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct AttributeSet {
    pub name: QName,
    pub body: Lazy<Body>,
}

/// All the `xsl:key` declarations with one name.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Key {
    pub name: QName,
    pub composite: bool,
    /// An absolute URI. `None` is the codepoint collation.
    pub collation: Option<String>,
    /// Some declaration has XSLT 1.0 behavior, so values are compared as strings.
    pub backwards: bool,
    /// Each `match` with its `use`.
    pub definitions: Lazy<Vec<(Matcher, Body)>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Accumulator {
    pub name: QName,
    pub declared: SequenceType,
    pub streamable: bool,
    /// This and the rules' values are wrapped in `Coerce` by the front end.
    pub initial: Lazy<Body>,
    /// In declaration order: the last that matches is used.
    pub rules: Lazy<Vec<AccumulatorRule>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct AccumulatorRule {
    pub matcher: Matcher,
    /// `phase="end"`
    pub at_end: bool,
    /// Its one parameter is `$value`.
    pub value: Body,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct DecimalFormat {
    pub decimal_separator: char,
    pub grouping_separator: char,
    pub exponent_separator: char,
    pub infinity: String,
    pub minus_sign: char,
    pub nan: String,
    pub percent: char,
    pub per_mille: char,
    pub zero_digit: char,
    pub digit: char,
    pub pattern_separator: char,
}

impl Default for DecimalFormat {
    fn default() -> DecimalFormat {
        DecimalFormat {
            decimal_separator: '.',
            grouping_separator: ',',
            exponent_separator: 'e',
            infinity: "Infinity".into(),
            minus_sign: '-',
            nan: "NaN".into(),
            percent: '%',
            per_mille: '‰',
            zero_digit: '0',
            digit: '#',
            pattern_separator: ';',
        }
    }
}

/// The merged `xsl:output` declarations with one name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct OutputFormat {
    /// Serialization parameters by name, as written, except that QNames are expanded to `Q{uri}local` and
    /// `parameter-document` has been read. `build-tree` is among them.
    pub parameters: BTreeMap<String, String>,
    /// A later mapping of a character overrides an earlier one.
    pub character_map: Vec<(char, String)>,
}

impl OutputFormat {
    /// A format with these serialization parameters, and no character map.
    pub fn new<S: Into<String>>(parameters: impl IntoIterator<Item = (S, S)>) -> OutputFormat {
        let parameters = parameters.into_iter().map(|(name, value)| (name.into(), value.into())).collect();
        OutputFormat { parameters, character_map: Vec::new() }
    }
}
