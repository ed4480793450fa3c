//! The operands of the XSLT instructions in [`Kind`](crate::Kind).
//!
//! An operand that comes from an attribute value template is an expression that gives one string.

use serde::{Deserialize, Serialize};

use crate::{
    AccumulatorId, AttributeSetId, Coercion, Expr, ModeId, NameTest, Namespaces, Pattern, Prepared, QName, SiteNumber,
    Slot, Statics, TemplateId, Validation,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum NodeName {
    /// A valid name. An attribute in a namespace may lack a prefix, and then gets one.
    Fixed(QName),
    /// Checked and resolved when it is evaluated.
    Computed {
        name: Box<Expr>,
        namespace: Option<Box<Expr>>,
        #[serde(rename = "context")]
        statics: Statics,
    },
}

/// A literal result element or `xsl:element`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Element {
    pub name: NodeName,
    /// The namespace nodes that it is given, besides those its name and attributes need.
    pub namespaces: Namespaces,
    pub inherit_namespaces: bool,
    /// Attribute sets, then literal attributes, then the sequence constructor.
    pub content: Expr,
    #[serde(rename = "context")]
    pub statics: Statics,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Attribute {
    pub name: NodeName,
    /// One string.
    pub value: Expr,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Copy {
    pub select: Option<Expr>,
    pub copy_namespaces: bool,
    pub inherit_namespaces: bool,
    pub attribute_sets: Vec<AttributeSetId>,
    pub content: Expr,
    #[serde(rename = "context")]
    pub statics: Statics,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct CopyOf {
    pub select: Expr,
    pub copy_namespaces: bool,
    pub copy_accumulators: bool,
    #[serde(rename = "context")]
    pub statics: Statics,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct WithParam {
    pub name: QName,
    pub tunnel: bool,
    pub value: Expr,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct ApplyTemplates {
    /// `None` is the children of the context item, which must be a node (XTTE0510).
    pub select: Option<Expr>,
    /// `None` is `#current`.
    pub mode: Option<ModeId>,
    pub params: Vec<WithParam>,
    /// *Derived.* Nothing is left to do in the caller, whose frame the last item's rule replaces.
    pub tail: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct CallTemplate {
    pub template: TemplateId,
    pub params: Vec<WithParam>,
    /// *Derived.* Nothing is left to do in the caller, whose frame the call replaces.
    pub tail: bool,
}

/// `xsl:sort` or `xsl:merge-key`. The value templates are evaluated once, with the instruction's focus.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct SortKey {
    pub select: Expr,
    pub order: Option<Expr>,
    pub data_type: Option<Expr>,
    pub case_order: Option<Expr>,
    pub lang: Option<Expr>,
    pub collation: Option<Expr>,
    pub stable: Option<Expr>,
    #[serde(rename = "context")]
    pub statics: Statics,
    #[serde(skip)]
    pub site: SiteNumber,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct ForEachGroup {
    pub select: Expr,
    pub grouping: Grouping,
    pub composite: bool,
    pub collation: Option<Expr>,
    pub sort: Vec<SortKey>,
    /// *Derived.* It is within a streamable construct, so the templates that it invokes see no current group.
    pub streamable: bool,
    pub body: Expr,
    #[serde(rename = "context")]
    pub statics: Statics,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Grouping {
    By(Expr),
    Adjacent(Expr),
    StartingWith(Pattern),
    EndingWith(Pattern),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct AnalyzeString {
    /// Converted to `xs:string?` by the type checker.
    pub select: Expr,
    pub regex: Expr,
    pub flags: Expr,
    pub matching: Expr,
    pub non_matching: Expr,
    #[serde(rename = "context")]
    pub statics: Statics,
    #[serde(skip)]
    pub prepared: Prepared,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Number {
    pub value: Option<Expr>,
    pub select: Option<Expr>,
    pub level: Level,
    pub count: Option<Pattern>,
    pub from: Option<Pattern>,
    pub format: Option<Expr>,
    pub lang: Option<Expr>,
    pub letter_value: Option<Expr>,
    pub ordinal: Option<Expr>,
    pub start_at: Option<Expr>,
    pub grouping_separator: Option<Expr>,
    pub grouping_size: Option<Expr>,
    pub backwards: bool,
    /// *Derived.* The patterns use no local variable, so a count can continue from an earlier one.
    pub context_free: bool,
    #[serde(skip)]
    pub site: SiteNumber,
    #[serde(skip)]
    pub prepared: Prepared,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Level {
    Single,
    Multiple,
    Any,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Iterate {
    pub select: Expr,
    /// The parameters and their initial values.
    pub params: Vec<(Slot, Expr)>,
    /// For the compiler: the declared type of each parameter.
    #[serde(skip)]
    pub declared: Vec<Option<crate::SequenceType>>,
    pub on_completion: Expr,
    pub body: Expr,
    /// *Derived.* The body may ask for `last()`. A front end says `true`.
    pub sized: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Merge {
    pub sources: Vec<MergeSource>,
    pub action: Expr,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct MergeSource {
    pub name: Option<String>,
    pub for_each_item: Option<Expr>,
    /// Converted to `xs:string*` by the front end.
    pub for_each_source: Option<Expr>,
    pub validation: Option<Validation>,
    pub accumulators: Vec<AccumulatorId>,
    pub streamable: bool,
    pub select: Expr,
    pub sort_before_merge: bool,
    pub keys: Vec<SortKey>,
    #[serde(rename = "context")]
    pub statics: Statics,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Try {
    pub body: Expr,
    pub rollback: bool,
    pub catches: Vec<Catch>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Catch {
    pub errors: Vec<NameTest>,
    /// The `err:` variables in scope in the body. Unused ones may be left out.
    pub variables: Vec<(ErrorField, Slot)>,
    pub body: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum ErrorField {
    Code,
    Description,
    Value,
    Module,
    LineNumber,
    ColumnNumber,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Message {
    pub content: Expr,
    pub terminate: Option<Expr>,
    /// A lexical QName or an EQName. The default is XTMM9000.
    pub error_code: Option<Expr>,
    #[serde(rename = "context")]
    pub statics: Statics,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct ResultDocument {
    pub href: Option<Expr>,
    /// A lexical QName or an EQName, looked up in the package's outputs.
    pub format: Option<Expr>,
    /// Serialization attributes by parameter name (`version` for `output-version`), with their values as
    /// written: the runtime resolves the QNames in them. `use-character-maps` is not among them.
    pub parameters: Vec<(String, Expr)>,
    /// The mappings of `use-character-maps`, applied after those of the format.
    pub character_map: Vec<(char, String)>,
    pub content: Expr,
    #[serde(rename = "context")]
    pub statics: Statics,
    /// It is an `exsl:document`: allowed anywhere, placed relative to the enclosing result, and not subject to
    /// `xsl:output`.
    pub subsidiary: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct SourceDocument {
    pub href: Expr,
    pub validation: Option<Validation>,
    pub accumulators: Vec<AccumulatorId>,
    pub streamable: bool,
    pub body: Expr,
    #[serde(rename = "context")]
    pub statics: Statics,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Evaluate {
    /// Converted to `xs:string` by the front end.
    pub xpath: Expr,
    pub result: Option<Coercion>,
    pub base_uri: Option<Expr>,
    /// The runtime checks the types of this and the next two.
    pub context_item: Option<Expr>,
    pub namespace_context: Option<Expr>,
    pub with_params: Option<Expr>,
    pub schema_aware: Option<Expr>,
    pub params: Vec<WithParam>,
    #[serde(rename = "context")]
    pub statics: Statics,
}

/// When a child of a [`Conditional`](crate::Kind::Conditional) sequence constructor is evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Condition {
    Always,
    OnEmpty,
    OnNonEmpty,
    /// It is the value of an `xsl:variable` that later children see.
    Bind(Slot),
}
