//! How a built-in function is declared: once, as a Rust function under its XPath signature.

use std::sync::OnceLock;

use flong_atomic::{Atomic, Collation, Error, Result, Str, err};
use flong_sef::{Call, Expr, Location, QName};

use super::properties::{Properties, Taking, Takings, UNCOMMON};
use super::signature::Declaration;
use crate::eval::{Context, Text, uncommon};
use crate::model::{Array, Item, Map, Node, Sequence};

/// Declares functions and lists them in a static `FUNCTIONS`, which `LIBRARY` in `mod.rs` names.
///
/// ```text
/// functions! {
///     /// Counts characters, not bytes. F&O 3.1 §5.4.4.
///     #[signature("fn:string-length($arg as xs:string? := string(.)) as xs:integer", TOTAL)]
///     fn string_length(text: Str) -> usize { text.chars().count() }
///
///     #[signature("fn:doc($uri as xs:string?) as document-node()?", ENVIRONMENT)]
///     fn doc(site: Site, uri: Option<Str>) -> Result<Option<Node>> { … }
/// }
/// ```
///
/// The signature is followed by the function's [`Properties`], which are all that the compiler knows of it.
///
/// A parameter with a default may be left out. The defaults are `.`, `string(.)`, and `absent`, which the Rust
/// parameter sees as `None` or empty. `...` after the last parameter repeats it. Arguments arrive converted to the
/// signature's types; each Rust parameter is an [`Argument`], and the result an [`Outcome`].
macro_rules! functions {
    ($(
        $(#[doc = $doc:literal])*
        #[signature($signature:literal, $properties:expr)]
        fn $name:ident($($param:tt: $type:ty),* $(,)?) -> $result:ty $body:block
    )*) => {
        $($(#[doc = $doc])* #[inline] fn $name($($param: $type),*) -> $result $body)*

        pub(in crate::functions) static FUNCTIONS: [$crate::functions::Builtin; [$($signature),*].len()] = [$(
            $crate::functions::Builtin::new(
                $signature,
                {
                    #[allow(unused_imports)]
                    use $crate::functions::properties::{Gives::*, Origin::*, Streaming::*, *};
                    $properties
                },
                $crate::functions::properties::Takings::of(&[$(<$type as $crate::functions::Argument>::TAKING),*]),
                |cx, call, at| {
                    let _site = &mut $crate::functions::Arguments::new(cx, call);
                    let here = |error: flong_atomic::Error| error.at(at);
                    $crate::functions::Outcome::into_result($name($(
                        <$type as $crate::functions::Argument>::take(_site).map_err(here)?
                    ),*), here)
                },
            ),
        )*];
    };
}

/// Evaluates a call, which is at this location.
type Run = fn(&Context, &Call, Location) -> Result<Sequence>;

/// An entry of the function library.
pub struct Builtin {
    pub(super) text: &'static str,
    pub properties: Properties,
    takings: Takings,
    pub(crate) run: Run,
    pub(super) declaration: OnceLock<Declaration>,
}

impl Builtin {
    pub(crate) const fn new(text: &'static str, properties: Properties, takings: Takings, run: Run) -> Builtin {
        let is_left_out = properties.has_any(UNCOMMON) && !uncommon::IS_BUILT;
        let run: Run = if is_left_out { |_, _, _| Err(uncommon::refusal()) } else { run };
        Builtin { text, properties, takings, run, declaration: OnceLock::new() }
    }

    /// How the function takes the argument at an index.
    pub fn taking(&self, index: usize) -> Taking {
        self.takings.get(index)
    }
}

/// The call that is being evaluated. As a parameter it takes no argument. Derefs to the dynamic context.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a> {
    pub cx: &'a Context<'a>,
    /// Its `statics` are the static context, and its `prepared` is a place for what a constant argument gives.
    pub call: &'a Call,
}

impl<'a> std::ops::Deref for Site<'a> {
    type Target = Context<'a>;
    fn deref(&self) -> &Context<'a> {
        self.cx
    }
}

pub(crate) struct Arguments<'a> {
    site: Site<'a>,
    rest: std::slice::Iter<'a, Expr>,
}

impl<'a> Arguments<'a> {
    #[inline]
    pub fn new(cx: &'a Context<'a>, call: &'a Call) -> Arguments<'a> {
        Arguments { site: Site { cx, call }, rest: call.args.iter() }
    }

    /// Only a damaged SEF can cause this: the compiler converts every argument.
    #[cold]
    fn misfit(&self) -> Error {
        err!(XPTY0004, "an argument of {} has the wrong type", self.site.call.name)
    }
}

/// A parameter type of a built-in function. `Option<T>` is `None` for an empty or absent argument.
pub(crate) trait Argument<'a>: Sized {
    /// What `take` does with the next argument. `None` if it leaves that alone.
    const TAKING: Option<Taking>;

    fn take(arguments: &mut Arguments<'a>) -> Result<Self>;
}

/// A type that one item converts to.
pub(crate) trait FromItem: Sized {
    fn from_item(item: Item) -> Option<Self>;
}

impl<'a, T: FromItem> Argument<'a> for Option<T> {
    const TAKING: Option<Taking> = Some(Taking::First);

    #[inline]
    fn take(arguments: &mut Arguments<'a>) -> Result<Option<T>> {
        let Some(expr) = arguments.rest.next() else { return Ok(None) };
        match arguments.site.item(expr)? {
            Some(item) => T::from_item(item).map(Some).ok_or_else(|| arguments.misfit()),
            None => Ok(None),
        }
    }
}

macro_rules! single_items {
    ($($type:ty => $pattern:pat => $value:expr,)*) => {$(
        impl FromItem for $type {
            #[inline]
            fn from_item(item: Item) -> Option<$type> {
                #[allow(unreachable_patterns)]
                match item {
                    $pattern => $value,
                    _ => None,
                }
            }
        }

        impl<'a> Argument<'a> for $type {
            const TAKING: Option<Taking> = Some(Taking::First);

            #[inline]
            fn take(arguments: &mut Arguments<'a>) -> Result<$type> {
                Option::take_argument(arguments)?.ok_or_else(|| arguments.misfit())
            }
        }
    )*};
}

/// Reaches [`Argument::take`] for `Option`, whose own `take` hides it.
trait TakeArgument<'a>: Argument<'a> {
    #[inline]
    fn take_argument(arguments: &mut Arguments<'a>) -> Result<Self> {
        <Self as Argument>::take(arguments)
    }
}

impl<'a, T: FromItem> TakeArgument<'a> for Option<T> {}

single_items! {
    Item => item => Some(item),
    Atomic => Item::Atomic(value) => Some(value.into_plain()),
    Node => Item::Node(node) => Some(node),
    Map => Item::Map(map) => Some(map),
    Array => Item::Array(array) => Some(array),
    bool => Item::Atomic(value) => if let Atomic::Boolean(value) = value.plain() { Some(*value) } else { None },
    QName => Item::Atomic(value) => if let Atomic::QName(name) = value.into_plain() { Some(name) } else { None },
    // An integer too large for 64 bits saturates.
    i64 => Item::Atomic(value) => Some(value.to_i64().unwrap_or_else(|| value.to_double() as i64)),
}

impl FromItem for f64 {
    #[inline]
    fn from_item(item: Item) -> Option<f64> {
        item.as_atomic().map(Atomic::to_double)
    }
}

impl<'a> Argument<'a> for f64 {
    const TAKING: Option<Taking> = Some(Taking::First);

    #[inline]
    fn take(arguments: &mut Arguments<'a>) -> Result<f64> {
        let expr = arguments.rest.next().ok_or_else(|| arguments.misfit())?;
        arguments.site.number_value(expr)
    }
}

impl FromItem for Str {
    #[inline]
    fn from_item(item: Item) -> Option<Str> {
        item.string().ok()
    }
}

/// An empty or absent argument is the empty string.
impl<'a> Argument<'a> for Str {
    const TAKING: Option<Taking> = Some(Taking::Text);

    #[inline]
    fn take(arguments: &mut Arguments<'a>) -> Result<Str> {
        arguments.rest.next().map_or(Ok(Str::EMPTY), |expr| arguments.site.string(expr))
    }
}

/// As `Str`, for a string that the function does not keep or slice.
impl<'a> Argument<'a> for Text<'a> {
    const TAKING: Option<Taking> = Some(Taking::Text);

    #[inline]
    fn take(arguments: &mut Arguments<'a>) -> Result<Text<'a>> {
        arguments.rest.next().map_or(Ok(Text::Borrowed("")), |expr| arguments.site.cx.text_of(expr))
    }
}

/// An absent argument is the empty sequence.
impl<'a> Argument<'a> for Sequence {
    const TAKING: Option<Taking> = Some(Taking::Whole);

    #[inline]
    fn take(arguments: &mut Arguments<'a>) -> Result<Sequence> {
        arguments.rest.next().map_or(Ok(Sequence::EMPTY), |expr| arguments.site.sequence(expr))
    }
}

/// A collation URI. An absent argument is the default collation.
impl<'a> Argument<'a> for Collation {
    const TAKING: Option<Taking> = Some(Taking::Collation);

    #[inline]
    fn take(arguments: &mut Arguments<'a>) -> Result<Collation> {
        let statics = &arguments.site.call.statics;
        match arguments.rest.next() {
            Some(uri) => arguments.site.collation(&arguments.site.string(uri)?, statics),
            None if statics.collation.is_none() => Ok(Collation::CODEPOINT),
            None => crate::eval::default_collation(statics).cloned(),
        }
    }
}

impl<'a> Argument<'a> for Site<'a> {
    const TAKING: Option<Taking> = None;

    #[inline]
    fn take(arguments: &mut Arguments<'a>) -> Result<Site<'a>> {
        Ok(arguments.site)
    }
}

/// An argument that is not evaluated yet: for early exits, for large inputs, and to see if it is a constant.
#[derive(Clone, Copy)]
pub(crate) struct Operand<'a> {
    pub cx: &'a Context<'a>,
    pub expr: &'a Expr,
}

impl Operand<'_> {
    /// Gives `visit` each item until it returns false. Returns whether it reached the end.
    #[inline]
    pub fn iterate(self, mut visit: impl FnMut(&Item) -> Result<bool>) -> Result<bool> {
        self.cx.iterate(self.expr, &mut visit)
    }
}

impl<'a> Argument<'a> for Operand<'a> {
    const TAKING: Option<Taking> = Some(Taking::Deferred);

    #[inline]
    fn take(arguments: &mut Arguments<'a>) -> Result<Operand<'a>> {
        arguments.rest.next().map(|expr| Operand { cx: arguments.site.cx, expr }).ok_or_else(|| arguments.misfit())
    }
}

/// An argument that may be absent, where that differs from being empty.
pub(crate) struct Supplied<T>(pub Option<T>);

impl<'a, T: Argument<'a>> Argument<'a> for Supplied<T> {
    const TAKING: Option<Taking> = T::TAKING;

    #[inline]
    fn take(arguments: &mut Arguments<'a>) -> Result<Supplied<T>> {
        Ok(Supplied(if arguments.rest.len() == 0 { None } else { Some(T::take(arguments)?) }))
    }
}

/// A result type of a built-in function: anything that converts to a sequence, or a `Result` of it.
pub(crate) trait Outcome {
    fn into_result(self, locate: impl FnOnce(Error) -> Error) -> Result<Sequence>;
}

impl<T: Into<Sequence>> Outcome for T {
    #[inline]
    fn into_result(self, _: impl FnOnce(Error) -> Error) -> Result<Sequence> {
        Ok(self.into())
    }
}

impl<T: Into<Sequence>> Outcome for Result<T> {
    #[inline]
    fn into_result(self, locate: impl FnOnce(Error) -> Error) -> Result<Sequence> {
        self.map(Into::into).map_err(locate)
    }
}
