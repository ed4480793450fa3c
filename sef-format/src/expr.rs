//! The expression tree, shared by XPath expressions and XSLT instructions.
//!
//! A front end emits the general kinds, each of which has the full semantics of its construct: `Arithmetic`
//! atomizes and checks its own operands, `Path` sorts its own result. The optimizer then replaces them
//! by cheaper kinds where it can. Fields and kinds marked *derived* are set by it, or by the lowering after it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::instruction::*;
use crate::{AtomicType, Body, Namespaces, NodeTest, Prepared, QName, SequenceType, Signature, SiteNumber, Uri};

macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
        pub struct $name(pub u32);

        impl $name {
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

indices! {
    /// A local variable's place in its frame. A front end gives every variable of a component a slot of its own,
    /// those of nested inline functions included.
    Slot,
    /// An index into `Stylesheet::globals`.
    GlobalId,
    /// An index into `Stylesheet::templates`.
    TemplateId,
    /// An index into `Stylesheet::functions`.
    FunctionId,
    /// An index into `Stylesheet::modes`.
    ModeId,
    /// An index into `Stylesheet::attribute_sets`.
    AttributeSetId,
    /// An index into `Stylesheet::accumulators`.
    AccumulatorId,
    /// An index into `Stylesheet::packages`. Zero is the top-level package.
    PackageId,
}

/// A place in the source: an index into `Stylesheet::modules`, a line and a column. Line zero means unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(from = "(u16, u32, u16)", into = "(u16, u32, u16)")]
pub struct Location {
    pub module: u16,
    pub line: u32,
    pub column: u16,
}

impl From<(u16, u32, u16)> for Location {
    fn from((module, line, column): (u16, u32, u16)) -> Location {
        Location { module, line, column }
    }
}

impl From<Location> for (u16, u32, u16) {
    fn from(at: Location) -> Self {
        (at.module, at.line, at.column)
    }
}

/// The parts of the static context that are needed while running.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct StaticContext {
    pub base_uri: Option<Uri>,
    /// The in-scope namespaces, with the default one as declared by `xmlns`.
    pub namespaces: Namespaces,
    /// `xpath-default-namespace`, or empty.
    pub default_element_namespace: String,
    /// The default collation's absolute URI. `None` is the codepoint collation.
    pub collation: Option<String>,
    /// XPath 1.0 compatibility mode, and XSLT 1.0 behavior.
    pub backwards: bool,
    pub package: PackageId,
    #[serde(skip)]
    pub prepared: Prepared,
}

/// A shared [`StaticContext`], stored once in a SEF however many expressions use it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Statics(pub Arc<StaticContext>);

impl std::ops::Deref for Statics {
    type Target = StaticContext;
    #[inline]
    fn deref(&self) -> &StaticContext {
        &self.0
    }
}

impl From<StaticContext> for Statics {
    fn from(context: StaticContext) -> Statics {
        Statics(Arc::new(context))
    }
}

/// A node of the tree. Two are equal when they do the same, wherever they were written.
#[derive(Debug, Default)]
pub struct Expr {
    pub kind: Kind,
    pub at: Location,
}

impl Expr {
    pub fn new(kind: Kind, at: Location) -> Expr {
        Expr { kind, at }
    }

    pub fn is_empty(&self) -> bool {
        matches!(self.kind, Kind::Empty)
    }

    /// Moves the expression out, leaving the empty sequence.
    pub fn take(&mut self) -> Expr {
        Expr::new(std::mem::take(&mut self.kind), self.at)
    }
}

impl Clone for Expr {
    fn clone(&self) -> Expr {
        Expr::new(crate::with_stack(|| self.kind.clone()), self.at)
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Expr) -> bool {
        self.kind == other.kind
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
#[repr(u8)]
pub enum Kind {
    /// `()`
    #[default]
    Empty,
    String(Box<str>),
    Integer(i64),
    /// A finite double. Others are written as `Atomic`.
    Double(f64),
    Boolean(bool),
    #[serde(rename = "qname")]
    QName(QName),
    /// Any other constant, by its lexical form: a decimal, a large integer, a date.
    Atomic(AtomicType, Box<str>),

    ContextItem,
    /// The context item, or XTDE1360. A front end binds it to a variable that stands for `current()`.
    Current,
    /// `/` at the start of a path.
    Root,
    Variable(Slot),
    /// *Derived.* The last reference to a variable, which moves the value out so that it can be updated in place.
    Take(Slot),
    Global(GlobalId),

    /// `a, b, c`, or a sequence constructor.
    Sequence(Vec<Expr>),
    Range(Box<[Expr; 2]>),
    /// The nodes on an axis **in axis order**. A front end wraps a step on a reverse axis, with its predicates,
    /// in `DocumentOrder`.
    Step(Axis, NodeTest),
    /// `a/b`, with its checks and its sort. `a//b` is `a/descendant-or-self::node()/b`.
    Path(Box<[Expr; 2]>),
    /// `a ! b` or `xsl:for-each`.
    SimpleMap(Box<SimpleMap>),
    /// `a[b]`
    Filter(Box<Filter>),
    /// Sorts nodes into document order and drops duplicates.
    DocumentOrder(Box<Expr>),
    /// The first item. A front end uses it for the first-item rule of XSLT 1.0 behavior.
    First(Box<Expr>),
    /// *Derived.* The last item.
    Last(Box<Expr>),
    /// *Derived.* `a[n]`, where `n` does not depend on the focus and so is evaluated once.
    ItemAt(Box<[Expr; 2]>),
    /// *Derived.* `a[k = v]`, where `k` depends on the item alone and `v` not on the focus. A runtime may index
    /// the items by `k` when it meets the same `a` again.
    Join(Box<Filter>),
    /// *Derived.* A union of steps, in axis order: those on the attribute axis, then those on one other axis.
    Steps(Box<(Vec<NodeTest>, Axis, Vec<NodeTest>)>),
    /// *Derived.* A value that a runtime may keep, since it is the same every time.
    Memo(Box<Memo>),
    Union(Vec<Expr>),
    Intersect(Box<[Expr; 2]>),
    Except(Box<[Expr; 2]>),

    /// `let`, or `xsl:variable` with its following siblings as the body.
    Let(Box<Let>),
    For(Box<For>),
    Some(Box<For>),
    Every(Box<For>),
    /// `if`, `xsl:if` or `xsl:choose`.
    Choose(Box<Choose>),
    /// *Derived.* A `Choose` whose tests all compare one operand, on the left, with strings by codepoints.
    Switch(Box<Tabled<Choose>>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    /// *Derived*, as are the next four, from calls of the functions that predicates use most.
    Not(Box<Expr>),
    Exists(Box<Expr>),
    Count(Box<Expr>),
    /// `position()`
    ContextPosition,
    /// `last()`
    ContextSize,

    Arithmetic(Box<Arithmetic>),
    /// Unary minus or plus.
    Sign {
        negate: bool,
        backwards: bool,
        operand: Box<Expr>,
    },
    /// `eq` and its kin.
    ValueCompare(Box<Compare>),
    /// `=` and its kin.
    GeneralCompare(Box<Compare>),
    /// *Derived.* `=` by codepoints, with a `Sequence` of `String`s on the right.
    OneOf(Box<Tabled<Compare>>),
    /// `is` (`Eq`), `<<` (`Lt`) or `>>` (`Gt`).
    NodeCompare(CompareOp, Box<[Expr; 2]>),

    InstanceOf(Box<(Expr, SequenceType)>),
    Treat(Box<(Expr, SequenceType)>),
    /// `cast as`, or a call of a constructor function.
    Cast(Box<Cast>),
    Castable(Box<Cast>),
    /// Applies the function conversion rules.
    Coerce(Box<(Expr, Coercion)>),
    /// *Derived.*
    Atomize(Box<Expr>),
    /// *Derived.* `fn:string` of the first item.
    StringValue(Box<Expr>),
    /// *Derived.* `fn:number` of the first item.
    NumberValue(Box<Expr>),

    /// A static call of a built-in function. `a || b` is a call of `fn:concat`.
    Call(Box<Call>),
    /// *Derived.* A call of `fn:key`, whose nodes are then read from the index one at a time.
    Key(Box<Call>),
    /// A static call of a stylesheet function. The type checker converts the arguments.
    CallFunction(Box<CallFunction>),
    /// `name#arity` for a built-in or constructor function.
    BuiltinRef(Box<(QName, u32, Statics)>),
    /// `name#arity` for a stylesheet function.
    FunctionRef(FunctionId),
    InlineFunction(Arc<InlineFunction>),
    /// `$f(a, b)`. With a placeholder (`None`) it is a partial application, which a front end also uses, on a
    /// function reference, for `name(a, ?)`.
    DynamicCall(Box<(Expr, Vec<Option<Expr>>)>),
    /// `map { … }` or `xsl:map-entry`. The flag says that it is in a stylesheet, where a duplicate key is XTDE3365.
    MapConstructor(Vec<[Expr; 2]>, bool),
    /// `[a, b]`
    SquareArray(Vec<Expr>),
    /// `array { … }`
    CurlyArray(Box<Expr>),
    /// `a?key`, or `a?*` without a key. A unary lookup has `ContextItem` as its base.
    Lookup(Box<(Expr, Option<Expr>)>),
    /// Raises a dynamic error, with this code and message, when it is evaluated.
    Fail(Box<(QName, String)>),

    /// One string: the items' strings with a separator, after merging adjacent text nodes (XSLT 3.0 §5.7.2).
    /// The operands are the value and the separator.
    SimpleContent(Box<[Expr; 2]>),
    /// One string: the concatenation of operands that are each one string. A value template is a `Concat` of
    /// `String` and `SimpleContent` parts.
    Concat(Vec<Expr>),
    /// A text node, from an operand that is one string. The flag is `disable-output-escaping`.
    Text(Box<Expr>, bool),
    /// A comment, from an operand that is one string.
    Comment(Box<Expr>),
    /// A processing instruction, from a name and a value that are each one string.
    ProcessingInstruction(Box<[Expr; 2]>),
    /// A namespace node, from a prefix and a URI that are each one string.
    Namespace(Box<[Expr; 2]>),
    Attribute(Box<Attribute>),
    Element(Box<Element>),
    /// `xsl:document`, or the temporary tree of a variable that has content and no `as`.
    Document(Box<(Expr, Statics)>),
    Copy(Box<Copy>),
    CopyOf(Box<CopyOf>),
    UseAttributeSet(AttributeSetId),
    /// `xsl:map`: merges the maps that its content gives.
    MergeMaps(Box<Expr>),

    ApplyTemplates(Box<ApplyTemplates>),
    CallTemplate(Box<CallTemplate>),
    ApplyImports(Vec<WithParam>),
    NextMatch(Vec<WithParam>),
    /// `xsl:perform-sort`, or the selection of an `xsl:for-each` or `xsl:apply-templates` with `xsl:sort`.
    Sort(Box<(Expr, Vec<SortKey>)>),
    ForEachGroup(Box<ForEachGroup>),
    AnalyzeString(Box<AnalyzeString>),
    /// `xsl:number`, as one string. A front end wraps it in `Text`.
    Number(Box<Number>),
    Iterate(Box<Iterate>),
    /// Each value is converted to its parameter's type by the front end.
    NextIteration(Vec<(Slot, Expr)>),
    Break(Box<Expr>),
    Merge(Box<Merge>),
    Try(Box<Try>),
    /// `xsl:message`. `xsl:assert` is a terminating message inside a `Choose`.
    Message(Box<Message>),
    ResultDocument(Box<ResultDocument>),
    SourceDocument(Box<SourceDocument>),
    Evaluate(Box<Evaluate>),
    WherePopulated(Box<Expr>),
    /// Validates or strips the nodes that the operand makes. `Preserve` stands around the content of an element,
    /// which then keeps the annotations of what is copied into it.
    #[cfg_attr(not(feature = "schema"), serde(skip_deserializing))]
    Validate(Box<(Expr, crate::Validation)>),
    /// A sequence constructor with `xsl:on-empty` or `xsl:on-non-empty` among its children.
    Conditional(Vec<(Condition, Expr)>),
    /// Code that may read a streamed document.
    Streamed(Box<crate::Streamed>),
    /// An instruction of STX, or a part of STXPath that XPath lacks.
    Stx(Box<crate::stx::Operation>),

    /// Reports to a profiler or a tracer. A runtime adds it while linking, and no SEF holds one.
    #[serde(skip)]
    Probe(Box<(u32, Expr)>),
    /// A branch that a runtime has left encoded until it is taken. No SEF holds one.
    #[serde(skip)]
    Deferred(Box<crate::Deferred>),
    /// Code that a runtime may answer from an index. It too is added while linking, and is in no SEF.
    #[serde(skip)]
    Marked(Box<Tabled<Expr>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Axis {
    Child,
    Attribute,
    #[serde(rename = "self")]
    Itself,
    Descendant,
    DescendantOrSelf,
    FollowingSibling,
    Following,
    Namespace,
    Parent,
    Ancestor,
    AncestorOrSelf,
    PrecedingSibling,
    Preceding,
}

impl Axis {
    pub const ALL: [Axis; 13] = {
        use Axis::*;
        [
            Child,
            Attribute,
            Itself,
            Descendant,
            DescendantOrSelf,
            FollowingSibling,
            Following,
            Namespace,
            Parent,
            Ancestor,
            AncestorOrSelf,
            PrecedingSibling,
            Preceding,
        ]
    };

    pub fn name(self) -> &'static str {
        match self {
            Axis::Child => "child",
            Axis::Attribute => "attribute",
            Axis::Itself => "self",
            Axis::Descendant => "descendant",
            Axis::DescendantOrSelf => "descendant-or-self",
            Axis::FollowingSibling => "following-sibling",
            Axis::Following => "following",
            Axis::Namespace => "namespace",
            Axis::Parent => "parent",
            Axis::Ancestor => "ancestor",
            Axis::AncestorOrSelf => "ancestor-or-self",
            Axis::PrecedingSibling => "preceding-sibling",
            Axis::Preceding => "preceding",
        }
    }

    pub fn is_reverse(self) -> bool {
        matches!(self, Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf | Axis::PrecedingSibling | Axis::Preceding)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum ArithmeticOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    IntegerDivide,
    Modulo,
}

impl ArithmeticOp {
    pub fn symbol(self) -> &'static str {
        ["+", "-", "*", "div", "idiv", "mod"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum CompareOp {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl CompareOp {
    pub fn symbol(self) -> &'static str {
        ["=", "!=", "<", "<=", ">", ">="][self as usize]
    }

    pub fn keyword(self) -> &'static str {
        ["eq", "ne", "lt", "le", "gt", "ge"][self as usize]
    }

    /// The operator that gives the same result with the operands exchanged.
    pub fn mirrored(self) -> CompareOp {
        use CompareOp::*;
        [Eq, Ne, Gt, Ge, Lt, Le][self as usize]
    }

    /// Applies the operator to two values of one ordered type.
    #[inline]
    pub fn test<T: PartialOrd + ?Sized>(self, left: &T, right: &T) -> bool {
        match self {
            CompareOp::Eq => left == right,
            CompareOp::Ne => left != right,
            CompareOp::Lt => left < right,
            CompareOp::Le => left <= right,
            CompareOp::Gt => left > right,
            CompareOp::Ge => left >= right,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct SimpleMap {
    pub base: Expr,
    pub body: Expr,
    /// It is `xsl:for-each`, in whose body there is no current template rule.
    pub instruction: bool,
    /// *Derived.* The body may ask for `last()`.
    pub sized: bool,
    /// *Derived.* It comes from `/`, so the items must be nodes (XPTY0019).
    pub path: bool,
    /// For the optimizer: it was a `Path`, and so may be evaluated whole however little of it is wanted.
    #[serde(skip)]
    pub was_path: bool,
}

impl SimpleMap {
    pub fn new(base: Expr, body: Expr, instruction: bool) -> SimpleMap {
        SimpleMap { base, body, instruction, sized: true, path: false, was_path: false }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Memo {
    /// Memos with one id have one value. Ids are below `Stylesheet::memos`.
    pub id: u32,
    /// The value depends on the root of the context node.
    pub per_tree: bool,
    pub value: Expr,
}

/// Operands of which a runtime may make a lookup table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema), schemars(inline))]
#[serde(transparent)]
pub struct Tabled<T>(pub T, #[serde(skip)] pub Prepared);

impl<T> Tabled<T> {
    pub fn new(operands: T) -> Box<Tabled<T>> {
        Box::new(Tabled(operands, Prepared::default()))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Filter {
    pub base: Expr,
    pub predicate: Predicate,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Predicate {
    pub test: Expr,
    /// *Derived.* The value may be a number, which selects by position.
    pub numeric: bool,
    /// *Derived.* It may be a number, or ask for `position()` or `last()`.
    pub positional: bool,
    /// *Derived.* It may ask for `last()`.
    pub sized: bool,
    #[serde(skip)]
    pub site: SiteNumber,
}

impl Predicate {
    pub fn new(test: Expr) -> Predicate {
        Predicate { test, numeric: true, positional: true, sized: true, site: SiteNumber::default() }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Let {
    pub slot: Slot,
    pub value: Expr,
    pub body: Expr,
    /// *Derived.* The value is computed on first use.
    pub lazy: bool,
}

impl Let {
    pub fn new(slot: Slot, value: Expr, body: Expr) -> Let {
        Let { slot, value, body, lazy: false }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct For {
    pub slot: Slot,
    pub source: Expr,
    pub body: Expr,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Choose {
    /// Each is a test and its result.
    #[cfg_attr(not(target_family = "wasm"), serde(deserialize_with = "crate::deferred::branch::with_tests"))]
    pub branches: Vec<[Expr; 2]>,
    #[cfg_attr(not(target_family = "wasm"), serde(deserialize_with = "crate::deferred::branch::one"))]
    pub otherwise: Expr,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Arithmetic {
    pub op: ArithmeticOp,
    pub left: Expr,
    pub right: Expr,
    pub backwards: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Compare {
    pub op: CompareOp,
    pub left: Expr,
    pub right: Expr,
    #[serde(rename = "context")]
    pub statics: Statics,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Cast {
    pub value: Expr,
    pub to: AtomicType,
    /// The target is the list of `to`: `xs:NMTOKENS`, `xs:IDREFS` or `xs:ENTITIES`.
    pub list: bool,
    /// The empty sequence is allowed.
    pub optional: bool,
    #[serde(rename = "context")]
    pub statics: Statics,
}

/// A required type, and what to say when a value does not fit it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Coercion {
    pub to: SequenceType,
    /// The error code's local name, such as `XTTE0570`.
    pub code: Box<str>,
    /// What the value is, such as `the value of $total`.
    pub role: Box<str>,
    /// The conversions of XPath 1.0 compatibility mode apply too.
    pub backwards: bool,
}

impl Coercion {
    pub fn new(to: SequenceType, code: &str, role: impl Into<Box<str>>) -> Coercion {
        Coercion { to, code: code.into(), role: role.into(), backwards: false }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Call {
    pub name: QName,
    pub args: Vec<Expr>,
    #[serde(rename = "context")]
    pub statics: Statics,
    /// The function's index in the runtime's library, set when the body is linked.
    #[serde(skip)]
    pub link: u16,
    #[serde(skip)]
    pub site: SiteNumber,
    #[serde(skip)]
    pub prepared: Prepared,
}

impl Call {
    pub fn new(name: QName, args: Vec<Expr>, statics: Statics) -> Call {
        Call { name, args, statics, link: u16::MAX, site: SiteNumber::default(), prepared: Prepared::default() }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct CallFunction {
    pub function: FunctionId,
    pub args: Vec<Expr>,
    /// XPath 1.0 compatibility mode applies to the arguments.
    pub backwards: bool,
    /// *Derived.* Nothing is left to do in the caller, whose frame the call replaces.
    pub tail: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct InlineFunction {
    pub signature: Signature,
    /// The front end wraps the body in `Coerce` for a declared result type.
    pub body: Body,
    /// *Derived.* Each is a slot of the enclosing frame, and the slot of the function's frame that gets its value.
    pub captures: Vec<(Slot, Slot)>,
}
