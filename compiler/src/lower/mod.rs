//! The last phase, which makes code ready to run. It alone sets the derived flags and makes the encoded kinds, which
//! no rewrite could keep true.

mod encode;
pub(crate) mod features;
mod flags;
mod frame;
mod moves;
mod tail;

use flong_sef::{ContextUse, Expr, Predicate, Stylesheet};

use crate::analysis::Scope;
use crate::analysis::code::{CodeMut, Owner, Piece, all_code_mut};
use crate::analysis::liveness::Usage;
use crate::analysis::summary::Summary;
use crate::analysis::walk::{Pass, Place, walk};
use crate::check::convert::settle;
use crate::verify::{Stage, verify};

/// Code that has not been `optimized` gets only what its meaning needs: flags, lazy variables and tail calls.
pub(crate) fn stylesheet(sheet: &mut Stylesheet, summary: &Summary, optimized: bool) {
    for (owner, mut code) in all_code_mut(sheet) {
        lower(owner, &mut code, summary, optimized);
    }
    features::record_uncommon(sheet);
}

/// Lowers an expression that stands alone.
pub(crate) fn expression(code: &mut CodeMut, summary: &Summary, optimized: bool) {
    lower(Owner::Expression, code, summary, optimized);
}

fn lower(owner: Owner, code: &mut CodeMut, summary: &Summary, optimized: bool) {
    let scope = Scope::new(summary, code.slots());
    walk(&mut Lowering { usages: scope.usages(&code.shared()), scope, optimized }, owner, code);
    verify(Stage::Lowered, "flags and encodings", code, summary);
    match (owner, &mut *code) {
        // A tail call would get back the focus that the template does without.
        (Owner::Template(id), _) if summary.templates[id.index()].context_use == ContextUse::Absent => {}
        (Owner::Template(_), Piece::Body(body)) => tail::mark(&mut body.expr, false),
        (Owner::Function(_), Piece::Body(body)) => tail::mark(&mut body.expr, true),
        _ => {}
    }
    if optimized {
        moves::move_last_uses(code);
    }
    verify(Stage::Lowered, "tail calls and moves", code, summary);
    frame::lay_out(code);
}

struct Lowering<'s> {
    scope: Scope<'s>,
    /// By slot.
    usages: Vec<Usage>,
    optimized: bool,
}

impl<'s> Pass<'s> for Lowering<'s> {
    fn scope(&mut self) -> &mut Scope<'s> {
        &mut self.scope
    }

    fn leave(&mut self, expr: &mut Expr, place: Place) {
        flags::derive(expr, place, &self.scope, &self.usages);
        match (place.is_held, self.optimized) {
            (true, _) => {}
            (false, true) => encode::encode(expr, place, &self.scope),
            (false, false) => settle(self, expr, place, Lowering::leave),
        }
    }

    fn predicate(&mut self, predicate: &mut Predicate, place: Place) {
        flags::derive_for_predicate(predicate, place.focus, &self.scope);
    }
}
