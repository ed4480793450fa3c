//! Branches that stay encoded until they are taken.
//!
//! Most of a template is for cases that one run never meets: in a compiled Schematron, all that reports a failure.
//! Passing over such a branch in MessagePack costs a fraction of decoding, checking and linking it.
//!
//! Only the branches of instructions that run in turn are left so. Whatever looks into an expression, such as a
//! predicate, finds all of it.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::tables::{self, Tables};
use crate::{Body, Expr, FormatError, Kind};

/// Code in MessagePack, with the tables that it refers to.
#[derive(Debug, Default)]
pub(crate) struct Encoded {
    pub bytes: Box<[u8]>,
    pub tables: Arc<Tables>,
}

/// A branch of a `Choose` or a `Switch` that has not been decoded with the rest.
pub struct Deferred {
    code: Arc<Encoded>,
    range: Range<usize>,
    /// How deep it lies, which counts towards the limit on nesting.
    depth: u32,
    /// The size of the frame in which it runs.
    slots: u32,
    /// Where a runtime keeps the branch once it has linked it.
    pub linked: OnceLock<Expr>,
}

thread_local! {
    /// What is being decoded, if its branches may be left encoded.
    static DEFERRING: RefCell<Option<Arc<Encoded>>> = const { RefCell::new(None) };
    static DEFERRED: Cell<usize> = const { Cell::new(0) };
}

impl Deferred {
    /// The branch, as a body that is still to be validated. Its own branches may be deferred in turn.
    pub fn load(&self) -> Result<Body, FormatError> {
        deferring(&self.code, || Ok(Body { params: Vec::new(), expr: self.decode()?, slots: self.slots }))
    }

    fn decode(&self) -> Result<Expr, FormatError> {
        let decode = || crate::unpack::decode(&self.code.bytes[self.range.clone()]);
        tables::reading(&self.code.tables, || tables::at_depth(self.depth, decode))
    }
}

/// Has `decode` read a body from `code`, and leave its large branches encoded.
pub(crate) fn deferring(
    code: &Arc<Encoded>,
    decode: impl FnOnce() -> Result<Body, FormatError>,
) -> Result<Body, FormatError> {
    DEFERRING.set(Some(code.clone()));
    let body = decode();
    DEFERRING.set(None);
    let (mut left, mut body) = (DEFERRED.take(), body?);
    let slots = body.slots;
    let defaults = body.params.iter_mut().flat_map(|param| &mut param.default);
    let mut roots: Vec<_> = defaults.chain([&mut body.expr]).collect();
    roots.iter_mut().for_each(|root| adopt(root, slots, &mut left));
    let mut outcome = Ok(());
    for root in roots.into_iter().filter(|_| left > 0) {
        decode_strays(root, &mut outcome);
    }
    outcome.map(|()| body)
}

/// In place of the size of the frame, for a branch that may not stay encoded.
const STRAY: u32 = u32::MAX;

/// Gives the branches that may stay encoded the size of their frame, and counts them off.
fn adopt(expr: &mut Expr, slots: u32, left: &mut usize) {
    use Kind::*;
    match &mut expr.kind {
        _ if *left == 0 => return,
        Deferred(branch) => return (branch.slots, *left) = (slots, *left - 1),
        SimpleMap(map) if map.instruction => {}
        Sequence(_) | Let(_) | Choose(_) | Switch(_) | Coerce(_) | SimpleContent(_) | Text(..) | Attribute(_) => {}
        Element(_) | Document(_) | Copy(_) | CallTemplate(_) | ApplyTemplates(_) | NextMatch(_) => {}
        _ => return,
    }
    crate::with_stack(|| expr.each_operand_mut(&mut |operand, _| adopt(operand, slots, left)));
}

fn decode_strays(root: &mut Expr, outcome: &mut Result<(), FormatError>) {
    root.walk_mut(&mut |expr| match &mut expr.kind {
        Kind::Deferred(branch) if branch.slots == STRAY => match branch.decode() {
            Ok(decoded) => *expr = decoded,
            Err(damage) => *outcome = Err(damage),
        },
        _ => {}
    });
}

impl Clone for Deferred {
    fn clone(&self) -> Deferred {
        Deferred { code: self.code.clone(), range: self.range.clone(), linked: OnceLock::new(), ..*self }
    }
}

impl PartialEq for Deferred {
    fn eq(&self, other: &Deferred) -> bool {
        Arc::ptr_eq(&self.code, &other.code) && self.range == other.range
    }
}

impl fmt::Debug for Deferred {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} bytes", self.range.len())
    }
}

/// How serde reads a branch. WebAssembly has no room for this, and decodes them all.
#[cfg(not(target_family = "wasm"))]
pub(crate) mod branch {
    use serde::de::{Deserialize, Deserializer, Error, Visitor};

    use super::*;

    /// Asked for a newtype of this name, the unpacker gives the bytes of a value that is at least [`SMALLEST`] long.
    pub const RAW: &str = "$raw";
    /// A shorter branch has about five nodes.
    pub const SMALLEST: usize = 160;

    pub fn one<'de, D: Deserializer<'de>>(from: D) -> Result<Expr, D::Error> {
        match DEFERRING.with_borrow(Option::is_some) {
            true => from.deserialize_newtype_struct(RAW, BranchVisitor),
            false => Expr::deserialize(from),
        }
    }

    pub fn with_tests<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<[Expr; 2]>, D::Error> {
        #[derive(serde::Deserialize)]
        struct Tested(Expr, #[serde(deserialize_with = "one")] Expr);
        Ok(Vec::deserialize(from)?.into_iter().map(|Tested(test, branch)| [test, branch]).collect())
    }

    struct BranchVisitor;

    impl<'de> Visitor<'de> for BranchVisitor {
        type Value = Expr;

        fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
            f.write_str("a branch")
        }

        fn visit_newtype_struct<D: Deserializer<'de>>(self, from: D) -> Result<Expr, D::Error> {
            Expr::deserialize(from)
        }

        fn visit_borrowed_bytes<E: Error>(self, bytes: &'de [u8]) -> Result<Expr, E> {
            let code = DEFERRING.with_borrow(Clone::clone).ok_or_else(|| E::custom("a branch has no code"))?;
            let start = bytes.as_ptr().addr() - code.bytes.as_ptr().addr();
            let (range, depth) = (start..start + bytes.len(), tables::depth());
            DEFERRED.set(DEFERRED.get() + 1);
            let branch = Deferred { code, range, depth, slots: STRAY, linked: OnceLock::new() };
            Ok(Expr::new(Kind::Deferred(Box::new(branch)), Default::default()))
        }
    }
}
