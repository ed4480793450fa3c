//! The invariants of each phase. In debug builds they are checked after every pass, and so under every test.
//!
//! A violation is a fault of the compiler's, and panics with the name of the pass that left it.

use flong_runtime::functions::Builtin;
use flong_sef::{Body, Edge, Expr, Kind, Part, Pattern, Predicate, Slot, Strategy, When, with_stack};
use foldhash::{HashMap, HashSet};

use crate::analysis::Scope;
use crate::analysis::code::{CodeMut, Piece};
use crate::analysis::effects::Effects;
use crate::analysis::liveness::each_read;
use crate::analysis::lookups::{KeySide, has_string_list, has_subject, switch_subject};
use crate::analysis::operands::{each_part, holds_its_operand};
use crate::analysis::summary::Summary;
use crate::explain::explain_expr;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stage {
    /// A plain tree: no encoded kind, and every derived flag at its cautious value. Each variable is bound once, and
    /// read only in its scope.
    Written,
    /// The same, with every call linked. The streamability analysis and the optimizer keep it so.
    Checked,
    /// Flags and encoded kinds that are true of their operands, before the frame is laid out.
    Lowered,
}

pub(crate) fn verify(stage: Stage, pass: &str, code: &CodeMut, summary: &Summary) {
    if cfg!(debug_assertions)
        && let Some(violation) = first_violation(stage, code, summary)
    {
        panic!("{pass} left {violation}");
    }
}

fn first_violation(stage: Stage, code: &CodeMut, summary: &Summary) -> Option<String> {
    let (bound, moved, lazy_reads, violation) = Default::default();
    let scope = Scope::new(summary, code.slots());
    let mut verifier = Verifier { stage, scope, in_scope: HashMap::default(), bound, moved, lazy_reads, violation };
    match code {
        Piece::Body(body) => verifier.body(body, Position { is_last: true, ..Position::default() }),
        Piece::Pattern(matcher) => verifier.pattern(&matcher.pattern, Position::default()),
    }
    verifier.violation
}

#[derive(Clone, Copy, Default)]
struct Position {
    /// The number of operands around it that may be evaluated more than once.
    loops: u32,
    /// Nothing is left to do in the body after it.
    is_last: bool,
    /// A mark of streaming depends on its kind.
    is_held: bool,
}

struct Verifier<'s> {
    stage: Stage,
    scope: Scope<'s>,
    /// Each with the number of loops in which it gets its values.
    in_scope: HashMap<Slot, u32>,
    bound: HashSet<Slot>,
    /// The variables whose values may have been moved away.
    moved: HashSet<Slot>,
    /// What the value of each lazy variable reads, until it has certainly been computed.
    lazy_reads: HashMap<Slot, Vec<Slot>>,
    violation: Option<String>,
}

impl Verifier<'_> {
    fn require(&mut self, holds: bool, fault: &str, culprit: &Expr) {
        if !holds && self.violation.is_none() {
            self.violation = Some(format!("{fault}, at line {}: {}", culprit.at.line, explain_expr(culprit)));
        }
    }

    fn bind(&mut self, slot: Slot, loops: u32, binder: &Expr) {
        let is_new = self.bound.insert(slot) && slot.index() < self.scope.slots();
        self.require(is_new, "a slot that is bound twice, or beyond the frame", binder);
        self.in_scope.insert(slot, loops);
    }

    fn unbind(&mut self, slot: Slot) {
        self.in_scope.remove(&slot);
        self.moved.remove(&slot);
    }

    fn body(&mut self, body: &Body, position: Position) {
        for param in &body.params {
            param.default.iter().for_each(|default| self.expr(default, Position { is_last: false, ..position }));
            self.bind(param.slot, position.loops, &body.expr);
        }
        self.expr(&body.expr, position);
        body.params.iter().for_each(|param| self.unbind(param.slot));
    }

    fn pattern(&mut self, pattern: &Pattern, outer: Position) {
        let (mut copy, mut slots, loops) = (pattern.clone(), Vec::new(), outer.loops + 1);
        copy.walk_mut(&mut |part| match part {
            Pattern::WithCurrent(slot, _) => slots.push(*slot),
            Pattern::Item(all) => all.iter().for_each(|it| self.predicate(it, false)),
            Pattern::Step(step) => step.predicates.iter().for_each(|it| self.predicate(it, false)),
            _ => {}
        });
        self.in_scope.extend(slots.iter().map(|slot| (*slot, loops)));
        pattern.each_operand(&mut |root, _| self.expr(root, Position { loops, ..Position::default() }));
        slots.iter().for_each(|slot| _ = self.in_scope.remove(slot));
    }

    fn expr(&mut self, expr: &Expr, position: Position) {
        self.node(expr, position);
        with_stack(|| match &expr.kind {
            Kind::InlineFunction(it) => {
                self.body(&it.body, Position { loops: position.loops + 1, ..Position::default() })
            }
            _ => self.parts(expr, position),
        });
    }

    fn parts(&mut self, expr: &Expr, outer: Position) {
        let (mut bound, mut index) = (Vec::new(), 0);
        // Of the branches of a choice, only one is taken.
        let (mut moved_in_branches, is_choice) =
            (HashSet::default(), matches!(expr.kind, Kind::Choose(_) | Kind::Switch(_)));
        let count = operand_count(expr);
        each_part(expr, &mut |part| match part {
            Part::Operand(operand, edge) => {
                let is_branch = is_choice && (index % 2 == 1 || index + 1 == count);
                let passes_on =
                    is_branch || (index + 1 == count && matches!(expr.kind, Kind::Let(_) | Kind::Sequence(_)));
                let before = is_branch.then(|| self.moved.clone());
                self.operand(
                    operand,
                    edge,
                    Position { is_last: outer.is_last && passes_on, is_held: holds_its_operand(expr), ..outer },
                );
                moved_in_branches
                    .extend(before.into_iter().flat_map(|before| std::mem::replace(&mut self.moved, before)));
                index += 1;
            }
            Part::Pattern(pattern) => self.pattern(pattern, outer),
            Part::Binds(slot, _) => {
                self.bind(*slot, outer.loops + u32::from(matches!(expr.kind, Kind::Iterate(_))), expr);
                bound.push(*slot);
                if let Kind::Let(it) = &expr.kind
                    && it.lazy
                {
                    each_read(&it.value, &mut |other| self.lazy_reads.entry(*slot).or_default().push(other));
                }
            }
            Part::Reads(slot) => self.read(*slot, expr, outer),
            Part::Assigns(slot) => self.require(self.in_scope.contains_key(slot), "a parameter out of scope", expr),
            Part::Name(_) | Part::Refers(_) => {}
        });
        self.moved.extend(moved_in_branches);
        if let Kind::NextIteration(params) = &expr.kind {
            params.iter().for_each(|(slot, _)| _ = self.moved.remove(slot));
        }
        bound.into_iter().for_each(|slot| self.unbind(slot));
    }

    fn operand(&mut self, operand: &Expr, edge: Edge, position: Position) {
        let before = (edge.when == When::Repeatedly).then(|| self.moved.clone());
        self.expr(operand, Position { loops: position.loops + u32::from(before.is_some()), ..position });
        self.require(before.is_none_or(|it| it == self.moved), "a variable that the next turn finds moved", operand);
    }

    fn read(&mut self, slot: Slot, reader: &Expr, position: Position) {
        self.require(self.in_scope.contains_key(&slot), "a variable out of scope", reader);
        let (mut pending, mut seen) = (vec![slot], HashSet::default());
        while let Some(slot) = pending.pop() {
            self.require(!self.moved.contains(&slot), "a variable that is read after it is moved", reader);
            pending.extend(self.lazy_reads.get(&slot).into_iter().flatten().filter(|other| seen.insert(**other)));
        }
        if let Kind::Take(_) = reader.kind {
            self.require(self.in_scope.get(&slot) == Some(&position.loops), "a move within a loop", reader);
            self.moved.insert(slot);
        }
    }

    fn predicate(&mut self, Predicate { test, numeric, positional, sized, .. }: &Predicate, is_held: bool) {
        let holds = match self.stage {
            Stage::Written | Stage::Checked => *numeric && *positional && *sized,
            Stage::Lowered => {
                let effects = self.scope.effects(test);
                (*sized || is_held || !effects.has(Effects::SIZE))
                    && (*positional || !(*numeric || effects.has(Effects::POSITION | Effects::SIZE)))
            }
        };
        self.require(holds, "a predicate with wrong flags", test);
    }

    /// What must hold of an expression itself.
    fn node(&mut self, expr: &Expr, position: Position) {
        let (scope, is_lowered) = (&self.scope, self.stage == Stage::Lowered);
        let has_size =
            |sized: bool, body| sized || (is_lowered && (position.is_held || !scope.effects(body).has(Effects::SIZE)));
        let is_tail = |tail: bool| !tail || (is_lowered && position.is_last);
        let (holds, fault) = match &expr.kind {
            Kind::Probe(_) | Kind::Deferred(_) | Kind::Marked(_) | Kind::Stx(_) => {
                (false, "a kind that no phase knows")
            }
            Kind::Take(_) | Kind::Key(_) | Kind::Switch(_) | Kind::OneOf(_) | Kind::Join(_) if !is_lowered => {
                (false, "an encoded kind before the lowering")
            }
            Kind::Call(call) if self.stage != Stage::Written => {
                let fits = Builtin::linked(call.link).is_some_and(|it| it.declaration().accepts(call.args.len()));
                (fits, "a call that is not linked")
            }
            Kind::Switch(it) => {
                let subject = it.0.branches.first().and_then(|[test, _]| switch_subject(test));
                let is_uniform =
                    subject.is_some_and(|subject| it.0.branches.iter().all(|it| has_subject(&it[0], subject)));
                (is_uniform, "a switch with a test that is not in its table")
            }
            Kind::OneOf(it) => (has_string_list(&it.0), "a table of what are not strings"),
            Kind::Join(it) => (scope.join_key(&it.predicate.test) == Some(KeySide::Left), "a join without a key"),
            Kind::SimpleMap(it) => (has_size(it.sized, &it.body), "a loop without the size that it needs"),
            Kind::Iterate(it) => (has_size(it.sized, &it.body), "a loop without the size that it needs"),
            Kind::Let(it) => (!it.lazy || (is_lowered && scope.can_drop(&it.value)), "a lazy variable that can't be"),
            Kind::Number(it) => (is_lowered || !it.context_free, "a derived flag before the lowering"),
            Kind::CallFunction(it) => (is_tail(it.tail), "a tail call that is not last"),
            Kind::CallTemplate(it) => (is_tail(it.tail), "a tail call that is not last"),
            Kind::ApplyTemplates(it) => (is_tail(it.tail), "a tail call that is not last"),
            Kind::Memo(it) => {
                let varying = Effects::FOCUS.without(Effects::ROOT.only_if(it.per_tree)) | Effects::XSLT_CONTEXT;
                (!scope.effects(&it.value).has(varying | Effects::PINNED), "a memo whose value may change")
            }
            Kind::Streamed(it) => {
                (fits_its_mark(it.strategy, &it.expr.kind), "a mark on a kind that it does not apply to")
            }
            _ => (true, ""),
        };
        self.require(holds, fault, expr);
        if let Kind::Filter(it) | Kind::Join(it) = &expr.kind {
            self.predicate(&it.predicate, position.is_held);
        }
    }
}

fn operand_count(expr: &Expr) -> usize {
    let mut count = 0;
    expr.each_part(&mut |part| count += usize::from(matches!(part, Part::Operand(..))));
    count
}

fn fits_its_mark(strategy: Strategy, kind: &Kind) -> bool {
    match strategy {
        Strategy::Declared | Strategy::Whole => true,
        Strategy::Gather => matches!(kind, Kind::Path(_)),
        Strategy::ByGroup => matches!(kind, Kind::ForEachGroup(_)),
        // A front end also uses it for `xsl:fork` around a grouping.
        Strategy::Fork => matches!(kind, Kind::Sequence(_) | Kind::ForEachGroup(_)),
        Strategy::InTurn => !matches!(kind, Kind::Let(_) | Kind::Variable(_) | Kind::Memo(_) | Kind::Empty),
    }
}
