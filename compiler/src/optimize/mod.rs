//! The optimizer: small named rewrites, applied bottom-up until none fires, and a few passes over whole pieces of code.
//!
//! It takes a plain tree to a plain tree. What it may do to an expression, it asks of `analysis::permissions`.
//! `-O0` leaves this phase out.

mod boolean;
mod constant;
mod content;
mod inline;
mod lift;
mod path;
mod predicate;
mod reach;
mod rewrite;
mod variable;

use flong_sef::{Expr, ItemType, Statics, Stylesheet};
use foldhash::HashMap;

use self::rewrite::rewrite_all;
use crate::analysis::Scope;
use crate::analysis::code::{CodeMut, Owner, Piece};
use crate::analysis::summary::Summary;
use crate::verify::{Stage, verify};

/// What the optimizer keeps from one piece of code to the next.
#[derive(Default)]
struct Optimizer {
    /// Only a stylesheet has a table of memos.
    memos: Option<lift::Memos>,
    evaluator: constant::Evaluator,
    small: inline::SmallComponents,
    /// The global variables whose values are small constants.
    constants: HashMap<flong_sef::GlobalId, Expr>,
    /// A static context with XPath 3.1's rules and the codepoint collation.
    plain_statics: Statics,
}

pub(crate) fn stylesheet(sheet: &mut Stylesheet, summary: &mut Summary) {
    let small = inline::SmallComponents::of(sheet, summary);
    let mut optimizer = Optimizer { memos: Some(lift::Memos::default()), small, ..Optimizer::default() };
    for (owner, mut piece) in summary.in_order(sheet) {
        let scope = optimizer.optimize(owner, &mut piece, summary);
        if let (Owner::Global(id), Piece::Body(body)) = (owner, piece) {
            if constant::is_small_constant(&body.expr) && !summary.globals[id.index()].is_param {
                optimizer.constants.insert(id, body.expr.clone());
            }
            let shape = scope.shape(&body.expr, &ItemType::Any);
            summary.learn(id, shape);
        }
    }
    sheet.memos = optimizer.memos.map_or(0, |memos| memos.count());
    reach::drop_unreachable(sheet);
}

/// Optimizes an expression that stands alone.
pub(crate) fn expression(code: &mut CodeMut, summary: &Summary) {
    Optimizer::default().optimize(Owner::Expression, code, summary);
}

impl Optimizer {
    fn optimize<'s>(&mut self, owner: Owner, code: &mut CodeMut, summary: &'s Summary) -> Scope<'s> {
        let scope = &mut Scope::new(summary, code.slots());
        let done = |pass: &str, code: &mut CodeMut, scope: &Scope| {
            code.set_slots(scope.slots());
            verify(Stage::Checked, pass, code, summary);
        };
        rewrite_all(self, scope, owner, code);
        done("the rewrites", code, scope);
        if variable::inline_variables(code, scope, &self.plain_statics) {
            done("inlining variables", code, scope);
            rewrite_all(self, scope, owner, code);
            done("the second rewrites", code, scope);
        }
        lift::lift(code, summary.start(owner).repeats, scope, self.memos.as_mut());
        done("lifting", code, scope);
        std::mem::replace(scope, Scope::new(summary, 0))
    }
}
