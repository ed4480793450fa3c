//! What the compiler may assume of a built-in function. Each entry of `functions!` states it, after the signature.
//!
//! An entry starts from [`PURE`], [`TOTAL`] or what the function depends on. All that it leaves unsaid beyond that
//! has a default which is slow at worst, and never wrong.

/// The result depends on the arguments and the static context alone.
pub const PURE: Properties = Properties::with(0);
/// As [`PURE`], and no arguments of the right types make it fail, unless they name a collation.
pub const TOTAL: Properties = Properties::with(1);
pub const CONTEXT_ITEM: Properties = Properties::with(1 << 1);
/// It reads the root of the context node, in a call that leaves out the last argument.
pub const CONTEXT_ROOT: Properties = Properties::with(1 << 2);
pub const POSITION: Properties = Properties::with(1 << 3);
pub const SIZE: Properties = Properties::with(1 << 4);
pub const FOCUS: Properties = CONTEXT_ITEM.and(POSITION).and(SIZE);
/// Something that is fixed for one transformation but unknown to the compiler: documents, the clock, the implicit
/// time zone, the stylesheet's keys and formats.
pub const ENVIRONMENT: Properties = Properties::with(1 << 5);
/// XSLT's changing context: the current group, the captured substrings, the tunnel parameters.
pub const XSLT_CONTEXT: Properties = Properties::with(1 << 6);
/// It can tell whether a final result is being written.
pub const OUTPUT_STATE: Properties = Properties::with(1 << 7);
/// It makes new nodes, so two calls differ in identity.
pub const NEW_NODES: Properties = Properties::with(1 << 8);
/// It has an effect, and is never moved, merged or folded.
pub const EFFECTS: Properties = Properties::with(1 << 9);
/// It finds the stylesheet's functions by name while it runs.
pub const FINDS_FUNCTIONS: Properties = Properties::with(1 << 10);
/// It evaluates a string as an expression, which may name any function and any variable.
pub const EVALUATES: Properties = Properties::with(1 << 11).and(FINDS_FUNCTIONS);
/// It changes its first argument in place, if nothing else holds that.
pub const UPDATES: Properties = Properties::with(1 << 12);
/// A call costs little more than reading a variable does.
pub const CHEAP: Properties = Properties::with(1 << 13);
/// Few stylesheets use it, and a small runtime leaves it out.
pub const UNCOMMON: Properties = Properties::with(1 << 14);
/// It always reads to the end of the arguments that it evaluates itself.
pub const READS_ALL: Properties = Properties::with(1 << 15);
/// It calls the function items among its arguments, and so does whatever they do.
pub const CALLS: Properties = Properties::with(1 << 16);
/// Of the [`ENVIRONMENT`], it asks only for the implicit time zone, to compare dates and times.
pub const TIME_ZONE: Properties = Properties::with(1 << 17).and(ENVIRONMENT);
/// It can give its items one by one, by an arm in `lazy.rs`.
pub const LAZY: Properties = Properties::with(1 << 18);

#[derive(Clone, Copy, Debug)]
pub struct Properties {
    flags: u32,
    pub gives: Gives,
    pub streaming: Streaming,
    pub origin: Origin,
}

impl Properties {
    const fn with(flags: u32) -> Properties {
        Properties { flags, gives: Gives::Declared, streaming: Streaming::Navigates, origin: Origin::XPath }
    }

    /// Adds the flags of another.
    pub const fn and(self, other: Properties) -> Properties {
        Properties { flags: self.flags | other.flags, ..self }
    }

    pub const fn gives(self, gives: Gives) -> Properties {
        Properties { gives, ..self }
    }

    pub const fn streams(self, streaming: Streaming) -> Properties {
        Properties { streaming, ..self }
    }

    pub const fn origin(self, origin: Origin) -> Properties {
        Properties { origin, ..self }
    }

    /// Whether it has any of these flags.
    pub const fn has_any(self, of: Properties) -> bool {
        self.flags & of.flags != 0
    }

    pub const fn has_all(self, of: Properties) -> bool {
        self.flags & of.flags == of.flags
    }
}

/// What is known of the result, beyond its declared type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gives {
    Declared,
    /// It never returns.
    NoReturn,
    /// Distinct nodes in document order.
    OrderedNodes,
    /// Some of the first argument's items, in their order.
    Subsequence,
    /// All of the first argument's items, in some order.
    Permutation,
    /// Items of the first argument, as many as the signature says.
    SameItems,
    /// A number of the first argument's type, or nothing for nothing.
    SameNumber,
    /// The sum of the first argument.
    Sum,
    /// The map that is the first argument, with fewer entries.
    FewerEntries,
    /// The map or the array that is the first argument, with the entry that the others give.
    OneMoreEntry,
}

/// What a function does with streamed nodes in an argument that is not declared atomic. XSLT 3.0 §19.8.9.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Streaming {
    /// It may go anywhere from them, and so can't be given any.
    Navigates,
    /// It reads only their names, attributes and ancestors.
    Inspects,
    /// As `Inspects`, and it may be called without naming the streamed document.
    InspectsDocument,
    /// It atomizes the first argument, and inspects any other.
    Atomizes,
    /// It needs them with their content.
    Absorbs,
    /// It absorbs them one at a time, and gives a copy of each.
    Copies,
    /// It passes on those of its first argument. The interpreter needs a form of it that does so item by item.
    Transmits,
    /// As `Transmits`, with those of another argument among them.
    Inserts,
    /// As `Transmits`, and none that it gives is inside another.
    Outermost,
    /// It hands each argument's items to the parameter at the same place of a function, which is the last argument.
    Maps,
    /// It hands the first argument's items to the second parameter of such a function.
    Folds,
    /// These have rules of their own.
    Root,
    Last,
    CurrentGroup,
    AccumulatorBefore,
    AccumulatorAfter,
}

/// Where a built-in function belongs, which decides the expressions that may call it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    XPath,
    /// XSLT adds it, and it asks only about the processor, so static expressions have it too.
    Processor,
    /// XSLT adds it, and it needs a running stylesheet.
    Stylesheet,
}

/// How a function takes an argument. The type of its Rust parameter says so.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Taking {
    /// It evaluates the argument itself, in its own time, or never.
    Deferred,
    /// The whole value, before the function runs and in the order of the arguments, as are the next three.
    Whole,
    First,
    /// The string of the first item, to which the empty sequence is the empty string.
    Text,
    Collation,
}

/// The [`Taking`] of each argument, in four bits.
#[derive(Clone, Copy)]
pub(crate) struct Takings(u32);

impl Takings {
    /// A parameter that is `None` takes no argument.
    pub const fn of(params: &[Option<Taking>]) -> Takings {
        let (mut bits, mut index) = (0, params.len());
        while index > 0 {
            index -= 1;
            if let Some(taking) = params[index] {
                assert!(bits >> 28 == 0, "a function has at most eight arguments of its own");
                bits = bits << 4 | taking as u32;
            }
        }
        Takings(bits)
    }

    pub fn get(self, index: usize) -> Taking {
        use Taking::*;
        [Deferred, Whole, First, Text, Collation][if index < 8 { self.0 >> (4 * index) & 15 } else { 0 } as usize]
    }
}
