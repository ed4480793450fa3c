//! The type checker. It links the calls of built-in functions, adds the conversions that it can't prove needless, and
//! reports the type errors that are certain.
//!
//! It sees the code as it was written, and no later phase reports a type error. So whether a stylesheet compiles does
//! not depend on the optimizer.

pub(crate) mod convert;
mod errors;

use flong_runtime::Error;
use flong_runtime::functions::Builtin;
use flong_sef::{Expr, ItemType, Kind, Stylesheet};

use crate::analysis::Scope;
use crate::analysis::code::{CodeMut, Owner, Piece};
use crate::analysis::summary::Summary;
use crate::analysis::walk::{Pass, Place, walk};
use crate::front::slots::separate_variables;
use crate::verify::{Stage, verify};

/// Returns the certain type errors. The summary learns the shapes of the global variables.
pub(crate) fn stylesheet(sheet: &mut Stylesheet, summary: &mut Summary) -> Vec<Error> {
    let mut errors = Vec::new();
    for (owner, mut piece) in summary.in_order(sheet) {
        let mut checker = check(owner, &mut piece, summary);
        errors.append(&mut checker.errors);
        if let (Owner::Global(id), Piece::Body(body)) = (owner, piece) {
            let shape = checker.scope.shape(&body.expr, &ItemType::Any);
            summary.learn(id, shape);
        }
    }
    errors
}

/// Checks an expression that stands alone.
pub(crate) fn expression(code: &mut CodeMut, summary: &Summary) -> Vec<Error> {
    check(Owner::Expression, code, summary).errors
}

fn check<'s>(owner: Owner, code: &mut CodeMut, summary: &'s Summary) -> Checker<'s> {
    separate_variables(code);
    let mut checker = Checker { scope: Scope::new(summary, code.slots()), tries: 0, errors: Vec::new() };
    verify(Stage::Written, "the front end", code, summary);
    walk(&mut checker, owner, code);
    verify(Stage::Checked, "the type checker", code, summary);
    checker
}

struct Checker<'s> {
    scope: Scope<'s>,
    /// How many `xsl:try` are open. Within one, even a certain error is the stylesheet's to catch.
    tries: u32,
    errors: Vec<Error>,
}

impl<'s> Pass<'s> for Checker<'s> {
    fn scope(&mut self) -> &mut Scope<'s> {
        &mut self.scope
    }

    fn enter(&mut self, expr: &mut Expr, _: Place) {
        self.tries += u32::from(matches!(expr.kind, Kind::Try(_)));
        if let Kind::Call(call) = &mut expr.kind {
            Builtin::complete(call, expr.at);
        }
    }

    fn leave(&mut self, expr: &mut Expr, place: Place) {
        self.tries -= u32::from(matches!(expr.kind, Kind::Try(_)));
        // An error in a pattern only means that it does not match.
        let reports = self.tries == 0 && !place.is_in_pattern;
        let mut examine = |expr: &Expr| {
            self.errors.extend(reports.then(|| errors::certain_error(expr, &self.scope, place.focus)).flatten());
        };
        convert::add_conversions(expr, &self.scope, place.focus, &mut examine);
        examine(expr);
    }
}
