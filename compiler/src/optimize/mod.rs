//! The optimizer: small named rewrites, applied bottom-up until none fires, and a few passes over whole pieces of code.
//!
//! It takes a plain tree to a plain tree. What it may do to an expression, it asks of `analysis::permissions`.
//! `-O0` leaves this phase out.

mod boolean;
mod constant;
mod content;
mod inline;
mod lift;
mod parameters;
mod path;
mod predicate;
mod reach;
mod rewrite;
mod search;
mod tables;
mod variable;

use flong_sef::{Expr, ItemType, Statics, Stylesheet};
use foldhash::HashMap;

use self::rewrite::rewrite_all;
use crate::analysis::Scope;
use crate::analysis::code::{CodeMut, Owner, Piece, all_code_mut};
use crate::analysis::parameters::Needs;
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
        let Owner::Global(id) = owner else { break };
        let scope = optimizer.optimize(owner, &mut piece, summary);
        if let Piece::Body(body) = piece {
            if constant::is_small_constant(&body.expr) && !summary.globals[id.index()].is_param {
                optimizer.constants.insert(id, body.expr.clone());
            }
            let shape = scope.shape(&body.expr, &ItemType::Any);
            summary.learn(id, shape);
        }
    }
    // What a template needs of its parameters shows only once it has been simplified.
    let summary = &*summary;
    let simplified = |(owner, mut piece): (Owner, CodeMut)| {
        let mut scope = Scope::new(summary, piece.slots());
        optimizer.simplify(owner, &mut piece, &mut scope);
        scope
    };
    let scopes: Vec<_> = all_but_globals(sheet).map(simplified).collect();
    let needs = Needs::of(sheet, summary);
    // Those bodies are as they were written, and may need more.
    optimizer.small = Default::default();
    for ((owner, mut piece), mut scope) in all_but_globals(sheet).zip(scopes) {
        if parameters::narrow_parameters(owner, &mut piece, &needs, &scope, &optimizer.plain_statics) {
            done("narrowing parameters", &mut piece, &scope);
            variable::inline_variables(&mut piece, &scope, &optimizer);
            rewrite_all(&optimizer, &mut scope, owner, &mut piece);
            done("the third rewrites", &mut piece, &scope);
        }
        optimizer.lift(owner, &mut piece, &mut scope);
    }
    sheet.memos = optimizer.memos.map_or(0, |memos| memos.count());
    reach::drop_unreachable(sheet);
}

/// Optimizes an expression that stands alone.
pub(crate) fn expression(code: &mut CodeMut, summary: &Summary) {
    Optimizer::default().optimize(Owner::Expression, code, summary);
}

fn all_but_globals(sheet: &mut Stylesheet) -> impl Iterator<Item = (Owner, CodeMut<'_>)> {
    all_code_mut(sheet).into_iter().filter(|(owner, _)| !matches!(owner, Owner::Global(_)))
}

fn done(pass: &str, code: &mut CodeMut, scope: &Scope) {
    code.set_slots(scope.slots());
    verify(Stage::Checked, pass, code, scope.summary);
}

impl Optimizer {
    fn optimize<'s>(&mut self, owner: Owner, code: &mut CodeMut, summary: &'s Summary) -> Scope<'s> {
        let mut scope = Scope::new(summary, code.slots());
        self.simplify(owner, code, &mut scope);
        self.lift(owner, code, &mut scope);
        scope
    }

    fn simplify(&self, owner: Owner, code: &mut CodeMut, scope: &mut Scope) {
        rewrite_all(self, scope, owner, code);
        done("the rewrites", code, scope);
        if variable::inline_variables(code, scope, self) {
            done("inlining variables", code, scope);
            rewrite_all(self, scope, owner, code);
            done("the second rewrites", code, scope);
        }
    }

    fn lift(&mut self, owner: Owner, code: &mut CodeMut, scope: &mut Scope) {
        lift::lift(code, scope.summary.start(owner).repeats, scope, self.memos.as_mut());
        done("lifting", code, scope);
    }
}
