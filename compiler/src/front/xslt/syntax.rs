//! The table of the elements of XSLT 3.0 and SOXT: where each may stand, its attributes and its content.

use Kind as K;
use Value::{Boolean, Character, Integers, OneOf, Template, Text};

/// What an attribute may hold, as far as can be checked without knowing its meaning.
#[derive(Clone, Copy)]
pub(crate) enum Value {
    /// Checked where it is used.
    Text,
    Boolean,
    Character,
    /// One or more, separated by whitespace.
    Integers,
    OneOf(&'static [&'static str]),
    /// An attribute value template, which is checked here if it has no braces.
    Template(&'static Value),
}

pub(crate) struct AttributeSyntax {
    pub name: &'static str,
    pub required: bool,
    pub value: Value,
}

/// A run of children of the given kinds.
pub(crate) struct Particle {
    pub kinds: &'static [Kind],
    pub required: bool,
    pub repeats: bool,
}

pub(crate) enum Content {
    Empty,
    TextOnly,
    Elements(&'static [Particle]),
    /// These children, then a sequence constructor.
    Constructor(&'static [Particle]),
    /// Declarations, or whatever else is checked by the code that reads it.
    Special,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Category {
    Declaration,
    Instruction,
    DeclarationOrInstruction,
    /// Allowed only where a particle names it.
    Part,
}

pub(crate) struct Syntax {
    pub name: &'static str,
    pub category: Category,
    pub attributes: &'static [AttributeSyntax],
    pub content: Content,
}

const fn any(kinds: &'static [Kind]) -> Particle {
    Particle { kinds, required: false, repeats: true }
}

const fn some(kinds: &'static [Kind]) -> Particle {
    Particle { kinds, required: true, repeats: true }
}

const fn maybe(kinds: &'static [Kind]) -> Particle {
    Particle { kinds, required: false, repeats: false }
}

const fn one(kinds: &'static [Kind]) -> Particle {
    Particle { kinds, required: true, repeats: false }
}

const BODY: Content = Content::Constructor(&[]);
const FLAG: Value = Template(&Boolean);
const VISIBILITY: Value = OneOf(&["public", "private", "final", "abstract"]);
const COMPONENT: Value = OneOf(&["template", "function", "attribute-set", "variable", "mode", "*"]);
const VALIDATION: Value = OneOf(&["strict", "lax", "preserve", "strip"]);
const ANNOTATIONS: Value = OneOf(&["preserve", "strip", "unspecified"]);
const USE: Value = OneOf(&["required", "optional", "absent"]);
const ORDER: Value = Template(&OneOf(&["ascending", "descending"]));
const CASE_ORDER: Value = Template(&OneOf(&["upper-first", "lower-first"]));
const STANDALONE: Value = OneOf(&["yes", "no", "true", "false", "1", "0", "omit"]);

macro_rules! attributes {
    ($($name:literal $(: $value:expr)?),* ; $($optional:literal $(: $optional_value:expr)?),*) => {
        &[
            $(AttributeSyntax { name: $name, required: true, value: [$($value,)? Text][0] },)*
            $(AttributeSyntax { name: $optional, required: false, value: [$($optional_value,)? Text][0] },)*
        ]
    };
}

/// The attributes that any element may have: unprefixed on XSLT elements, in the XSLT namespace on others.
pub(crate) const STANDARD_ATTRIBUTES: &[AttributeSyntax] = attributes![;
    "default-collation", "default-mode", "default-validation", "exclude-result-prefixes", "expand-text": Boolean,
    "extension-element-prefixes", "use-when", "version", "xpath-default-namespace"
];

/// The further attributes in the XSLT namespace that a literal result element may have.
pub(crate) const LITERAL_ATTRIBUTES: &[AttributeSyntax] =
    attributes![; "inherit-namespaces": Boolean, "use-attribute-sets", "type", "validation": VALIDATION];

/// Each entry reads: kind, name, category, `[required attributes; optional attributes]`, content.
macro_rules! elements {
    ($($kind:ident $name:literal $category:ident [$($attributes:tt)*] $content:expr;)*) => {
        /// Which element of a stylesheet this is.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Kind {
            $($kind,)*
            /// In the namespace of XSLT or SOXT, but not part of either.
            Unknown,
            /// In any other namespace.
            Foreign,
        }

        impl Kind {
            pub fn of(local_name: &str) -> Self {
                match local_name {
                    $($name => Self::$kind,)*
                    _ => Self::Unknown,
                }
            }
        }

        pub(crate) static ELEMENTS: &[Syntax] = {
            use Content::{Constructor, Elements, Empty, Special, TextOnly};
            &[$(Syntax {
                name: $name,
                category: Category::$category,
                attributes: attributes![$($attributes)*],
                content: $content,
            },)*]
        };
    };
}

impl Kind {
    pub fn syntax(self) -> Option<&'static Syntax> {
        ELEMENTS.get(self as usize)
    }

    pub fn is_instruction(self) -> bool {
        self.is(Category::Instruction)
    }

    pub fn is_declaration(self) -> bool {
        self.is(Category::Declaration)
    }

    fn is(self, category: Category) -> bool {
        self.syntax().is_some_and(|syntax| [category, Category::DeclarationOrInstruction].contains(&syntax.category))
    }
}

elements! {
    Accept "accept" Part [
        "component": COMPONENT, "names", "visibility": OneOf(&["public", "private", "final", "abstract", "hidden"]);
    ] Empty;
    Accumulator "accumulator" Declaration ["name", "initial-value"; "as", "streamable": Boolean]
        Elements(&[some(&[K::AccumulatorRule])]);
    AccumulatorRule "accumulator-rule" Part ["match"; "phase": OneOf(&["start", "end"]), "select"] BODY;
    AnalyzeString "analyze-string" Instruction ["select", "regex"; "flags"]
        Elements(&[maybe(&[K::MatchingSubstring]), maybe(&[K::NonMatchingSubstring]), any(&[K::Fallback])]);
    ApplyImports "apply-imports" Instruction [;] Elements(&[any(&[K::WithParam])]);
    ApplyTemplates "apply-templates" Instruction [; "select", "mode"] Elements(&[any(&[K::Sort, K::WithParam])]);
    Assert "assert" Instruction ["test"; "select", "error-code"] BODY;
    Attribute "attribute" Instruction ["name"; "namespace", "select", "separator", "type", "validation": VALIDATION] BODY;
    AttributeSet "attribute-set" Declaration
        ["name"; "use-attribute-sets", "visibility": VISIBILITY, "streamable": Boolean] Elements(&[any(&[K::Attribute])]);
    Break "break" Instruction [; "select"] BODY;
    CallTemplate "call-template" Instruction ["name";] Elements(&[any(&[K::WithParam])]);
    Catch "catch" Part [; "errors", "select"] BODY;
    CharacterMap "character-map" Declaration ["name"; "use-character-maps"] Elements(&[any(&[K::OutputCharacter])]);
    Choose "choose" Instruction [;] Elements(&[some(&[K::When]), maybe(&[K::Otherwise])]);
    Comment "comment" Instruction [; "select"] BODY;
    ContextItem "context-item" Part [; "as", "use": USE] Empty;
    Copy "copy" Instruction [;
        "select", "copy-namespaces": Boolean, "inherit-namespaces": Boolean, "use-attribute-sets", "type",
        "validation": VALIDATION
    ] BODY;
    CopyOf "copy-of" Instruction
        ["select"; "copy-accumulators": Boolean, "copy-namespaces": Boolean, "type", "validation": VALIDATION] Empty;
    DecimalFormat "decimal-format" Declaration [;
        "name", "decimal-separator": Character, "grouping-separator": Character, "infinity", "minus-sign": Character,
        "exponent-separator": Character, "NaN", "percent": Character, "per-mille": Character, "zero-digit": Character,
        "digit": Character, "pattern-separator": Character
    ] Empty;
    Document "document" Instruction [; "validation": VALIDATION, "type"] BODY;
    Element "element" Instruction
        ["name"; "namespace", "inherit-namespaces": Boolean, "use-attribute-sets", "type", "validation": VALIDATION] BODY;
    Evaluate "evaluate" Instruction
        ["xpath"; "as", "base-uri", "with-params", "context-item", "namespace-context", "schema-aware": FLAG]
        Elements(&[any(&[K::WithParam, K::Fallback])]);
    Expose "expose" Part ["component": COMPONENT, "names", "visibility": VISIBILITY;] Empty;
    Fallback "fallback" Instruction [;] BODY;
    ForEach "for-each" Instruction ["select";] Constructor(&[any(&[K::Sort])]);
    ForEachGroup "for-each-group" Instruction [
        "select"; "group-by", "group-adjacent", "group-starting-with", "group-ending-with", "composite": Boolean,
        "collation"
    ] Constructor(&[any(&[K::Sort])]);
    Fork "fork" Instruction [;] Elements(&[any(&[K::Fallback, K::Sequence, K::ForEachGroup])]);
    Function "function" Declaration [
        "name"; "as", "visibility": VISIBILITY, "streamability", "override-extension-function": Boolean,
        "override": Boolean, "new-each-time": OneOf(&["yes", "no", "true", "false", "1", "0", "maybe"]), "cache": Boolean
    ] Constructor(&[any(&[K::Param])]);
    GlobalContextItem "global-context-item" Declaration [; "as", "use": USE] Empty;
    If "if" Instruction ["test";] BODY;
    Import "import" Declaration ["href";] Empty;
    ImportSchema "import-schema" Declaration [; "namespace", "schema-location"] Special;
    Include "include" Declaration ["href";] Empty;
    Iterate "iterate" Instruction ["select";] Constructor(&[any(&[K::Param]), maybe(&[K::OnCompletion])]);
    Key "key" Declaration ["name", "match"; "use", "composite": Boolean, "collation"] BODY;
    Map "map" Instruction [;] BODY;
    MapEntry "map-entry" Instruction ["key"; "select"] BODY;
    MatchingSubstring "matching-substring" Part [;] BODY;
    Merge "merge" Instruction [;] Elements(&[some(&[K::MergeSource]), one(&[K::MergeAction]), any(&[K::Fallback])]);
    MergeAction "merge-action" Part [;] BODY;
    MergeKey "merge-key" Part [; "select", "lang", "order": ORDER, "collation", "case-order": CASE_ORDER, "data-type"] BODY;
    MergeSource "merge-source" Part [
        "select"; "name", "for-each-item", "for-each-source", "streamable": Boolean, "use-accumulators",
        "sort-before-merge": Boolean, "validation": VALIDATION, "type"
    ] Elements(&[some(&[K::MergeKey])]);
    Message "message" Instruction [; "select", "terminate": FLAG, "error-code"] BODY;
    Mode "mode" Declaration [;
        "name", "streamable": Boolean, "use-accumulators",
        "on-no-match": OneOf(&["deep-copy", "shallow-copy", "deep-skip", "shallow-skip", "text-only-copy", "fail"]),
        "on-multiple-match": OneOf(&["use-last", "fail"]), "warning-on-no-match": Boolean,
        "warning-on-multiple-match": Boolean,
        "typed": OneOf(&["yes", "no", "true", "false", "1", "0", "strict", "lax", "unspecified"]),
        "visibility": OneOf(&["public", "private", "final"])
    ] Empty;
    Namespace "namespace" Instruction ["name"; "select"] BODY;
    NamespaceAlias "namespace-alias" Declaration ["stylesheet-prefix", "result-prefix";] Empty;
    NextIteration "next-iteration" Instruction [;] Elements(&[any(&[K::WithParam])]);
    NextMatch "next-match" Instruction [;] Elements(&[any(&[K::WithParam, K::Fallback])]);
    NonMatchingSubstring "non-matching-substring" Part [;] BODY;
    Number "number" Instruction [;
        "value", "select", "level": OneOf(&["single", "multiple", "any"]), "count", "from", "format", "lang",
        "letter-value": Template(&OneOf(&["alphabetic", "traditional"])), "ordinal", "start-at": Template(&Integers),
        "grouping-separator": Template(&Character), "grouping-size"
    ] Empty;
    OnCompletion "on-completion" Part [; "select"] BODY;
    OnEmpty "on-empty" Instruction [; "select"] BODY;
    OnNonEmpty "on-non-empty" Instruction [; "select"] BODY;
    Otherwise "otherwise" Part [;] BODY;
    Output "output" Declaration [;
        "name", "method", "allow-duplicate-names": Boolean, "build-tree": Boolean, "byte-order-mark": Boolean,
        "cdata-section-elements", "doctype-public", "doctype-system", "encoding", "escape-uri-attributes": Boolean,
        "html-version", "include-content-type": Boolean, "indent": Boolean, "item-separator",
        "json-node-output-method", "media-type", "normalization-form", "omit-xml-declaration": Boolean,
        "parameter-document", "standalone": STANDALONE, "suppress-indentation", "undeclare-prefixes": Boolean,
        "use-character-maps", "version"
    ] Empty;
    OutputCharacter "output-character" Part ["character": Character, "string";] Empty;
    Override "override" Part [;] Elements(&[any(&[K::Template, K::Function, K::Variable, K::Param, K::AttributeSet])]);
    Package "package" Part [
        "version"; "id", "name", "package-version", "input-type-annotations": ANNOTATIONS, "declared-modes": Boolean
    ] Special;
    Param "param" Declaration ["name"; "select", "as", "required": Boolean, "tunnel": Boolean, "static": Boolean] BODY;
    PerformSort "perform-sort" Instruction [; "select"] Constructor(&[some(&[K::Sort])]);
    PreserveSpace "preserve-space" Declaration ["elements";] Empty;
    ProcessingInstruction "processing-instruction" Instruction ["name"; "select"] BODY;
    ResultDocument "result-document" Instruction [;
        "format", "href", "validation": VALIDATION, "type", "method", "allow-duplicate-names": FLAG, "build-tree": FLAG,
        "byte-order-mark": FLAG, "cdata-section-elements", "doctype-public", "doctype-system", "encoding",
        "escape-uri-attributes": FLAG, "html-version", "include-content-type": FLAG, "indent": FLAG, "item-separator",
        "json-node-output-method", "media-type", "normalization-form", "omit-xml-declaration": FLAG,
        "parameter-document", "standalone": Template(&STANDALONE), "suppress-indentation", "undeclare-prefixes": FLAG,
        "use-character-maps", "output-version"
    ] BODY;
    Sequence "sequence" Instruction [; "select"] BODY;
    Sort "sort" Part
        [; "select", "lang", "order": ORDER, "collation", "stable": FLAG, "case-order": CASE_ORDER, "data-type"] BODY;
    SourceDocument "source-document" Instruction
        ["href"; "streamable": Boolean, "use-accumulators", "validation": VALIDATION, "type"] BODY;
    StripSpace "strip-space" Declaration ["elements";] Empty;
    Stylesheet "stylesheet" Part ["version"; "id", "input-type-annotations": ANNOTATIONS] Special;
    Template "template" Declaration [; "match", "name", "priority", "mode", "as", "visibility": VISIBILITY]
        Constructor(&[maybe(&[K::ContextItem]), any(&[K::Param])]);
    Text "text" Instruction [; "disable-output-escaping": Boolean] TextOnly;
    Transform "transform" Part ["version"; "id", "input-type-annotations": ANNOTATIONS] Special;
    Try "try" Instruction [; "select", "rollback-output": Boolean] BODY;
    UsePackage "use-package" Declaration ["name"; "package-version"] Elements(&[any(&[K::Accept, K::Override])]);
    ValueOf "value-of" Instruction [; "select", "separator", "disable-output-escaping": Boolean] BODY;
    Variable "variable" DeclarationOrInstruction ["name"; "select", "as", "static": Boolean, "visibility": VISIBILITY] BODY;
    When "when" Part ["test";] BODY;
    WherePopulated "where-populated" Instruction [;] BODY;
    WithParam "with-param" Part ["name"; "select", "as", "tunnel": Boolean] BODY;

    CallMethod "soxt:call-method" Instruction ["name"; "select"] Elements(&[any(&[K::Sort, K::WithParam, K::Fallback])]);
    Method "soxt:method" Declaration ["name", "type"; "as"] Constructor(&[any(&[K::Param])]);
    NestedTemplate "soxt:template" Instruction ["match"; "method", "mode", "priority", "as"]
        Constructor(&[any(&[K::Param])]);
}
