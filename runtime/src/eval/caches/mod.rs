//! What instructions remember between evaluations, for one stylesheet in one transformation.

mod kept;
#[cfg(feature = "embedding")]
pub(crate) mod shared_documents;

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use flong_sef::{ModeId, Stylesheet};

use self::kept::Kept;
use super::Variable;
use super::indexes::Indexes;
use super::rules::Narrowed;
use super::rules::call::TailCall;
use super::rules::skip_subtrees::Cursor;
use super::xpath::function::Memos;
use super::xpath::path::SiblingCounts;
use super::xslt::accumulator::Accumulators;
use super::xslt::control::Jump;
use super::xslt::key::Keys;
use super::xslt::number::Counts;
use super::xslt::result::Destination;
use super::xslt::sort::Criteria;

#[derive(Default)]
pub(crate) struct Caches {
    /// A call in tail position leaves itself here and returns, and the loop in the caller's caller makes it.
    tail_call: RefCell<Option<TailCall>>,
    has_tail_call: Cell<bool>,
    /// The emptied frame of one tail call, whose memory serves for the next.
    spare_frame: Cell<Vec<Variable>>,
    /// As `tail_call`, for `xsl:next-iteration` and `xsl:break`.
    pub(super) jump: RefCell<Jump>,
    pub(super) memos: RefCell<Memos>,
    pub(super) kept: RefCell<Kept>,
    pub(super) indexes: Indexes,
    pub(super) narrowed: RefCell<Narrowed>,
    #[cfg(feature = "indexes")]
    pub(super) patterns: RefCell<Option<Box<super::rules::matched::KnownPatterns>>>,
    pub(super) cursor: Cursor,
    pub(super) siblings: RefCell<SiblingCounts>,
    pub(super) criteria: RefCell<Criteria>,
    pub(super) keys: RefCell<Keys>,
    pub(super) counts: RefCell<Counts>,
    pub(super) accumulators: RefCell<Accumulators>,
    pub(super) destination: RefCell<Destination>,
    pub sinks: RefCell<Option<Rc<dyn crate::serialize::sink::Sinks>>>,
    unnamed_mode: OnceCell<ModeId>,
}

impl Caches {
    #[inline]
    pub(super) fn leave_tail_call(&self, call: TailCall) {
        self.tail_call.replace(Some(call));
        self.has_tail_call.set(true);
    }

    #[inline]
    pub(super) fn has_tail_call(&self) -> bool {
        self.has_tail_call.get()
    }

    #[inline]
    pub(super) fn take_tail_call(&self) -> Option<TailCall> {
        if self.has_tail_call.replace(false) { self.tail_call.take() } else { None }
    }

    /// A frame for a tail call.
    #[inline]
    pub(super) fn spare_frame(&self, slots: u32) -> Vec<Variable> {
        let mut frame = self.spare_frame.take();
        frame.resize_with(slots as usize, Variable::default);
        frame
    }

    #[inline]
    pub(super) fn keep_spare_frame(&self, mut frame: Vec<Variable>) {
        frame.clear();
        self.spare_frame.set(frame);
    }

    /// The current mode where no `xsl:apply-templates` has set one.
    #[inline]
    pub fn unnamed_mode(&self, sheet: &Stylesheet) -> ModeId {
        let find = || sheet.modes.iter().position(|mode| mode.name.is_none()).map(|index| ModeId(index as u32));
        *self.unnamed_mode.get_or_init(|| find().unwrap_or(sheet.default_mode))
    }

    /// Has the indexes of some keys kept under the identities that other transformations use too.
    #[cfg(feature = "embedding")]
    pub fn keep_keys_under(&self, owners: &[((flong_sef::PackageId, usize), u64)]) {
        self.keys.borrow_mut().owners.extend(owners.iter().copied());
    }

    /// Drops what was worked out from trees and host objects, which may since have changed.
    pub fn forget(&self) {
        self.memos.take();
        self.kept.take();
        self.indexes.clear();
        self.counts.take();
        #[cfg(feature = "indexes")]
        self.patterns.take();
        self.accumulators.take();
    }

    pub fn release(&self) {
        self.take_tail_call();
        self.jump.take();
        self.memos.take();
        self.kept.take();
        self.indexes.clear();
        self.accumulators.take();
        self.destination.take();
        #[cfg(feature = "indexes")]
        self.patterns.take();
    }
}
