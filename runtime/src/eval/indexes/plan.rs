//! Works out how a marked expression can be answered without a scan. A plan has its own copy of the code.

use flong_sef::{CompareOp, Expr, Filter, For, Kind, Let, Part, Predicate, ns, with_stack};

use super::aggregate::{Fold, Running};
use super::dependence::{Reads, is_repeatable};
use super::inputs::Inputs;
use super::keys::{Comparison, Rules};
use super::mark::{mark, mark_operands, scanned_side, unmark};
use super::selection::{Condition, Selection, Source, add_conjuncts, comparison_in};
use super::walk::Walk;
use crate::eval::program::LinkedProgram;
use crate::model::tree::unique_id;

/// Larger expressions are not copied.
const MOST_NODES: usize = 400;

pub(super) struct Plan {
    pub id: u64,
    /// The variables that the expression starts by binding, without their scopes. The rest is evaluated within them.
    pub variables: Vec<Let>,
    /// What is left of the expression.
    pub plain: Expr,
    pub form: Form,
}

pub(super) enum Form {
    Selected(Box<Selection>, Outcome),
    /// The value is kept for each identity of the inputs.
    Remembered(Inputs),
    /// A filter with a test such as `position() < $n`, which stays false once it has been.
    Leading(Box<Filter>, Expr),
}

/// What becomes of the selected items.
pub(super) enum Outcome {
    Items,
    Positions,
    /// This boolean if there are any, and else the other.
    Exist(bool),
    Count,
    /// This branch, which may still be encoded, is evaluated for each. The flag says that it is in `xsl:for-each`.
    Loop(Expr, bool),
    Total(Running),
}

impl Plan {
    pub fn of(marked: &Expr, program: &LinkedProgram) -> Option<Plan> {
        let (mut size, mut lends_focus) = (0, false);
        marked.walk(&mut |expr| {
            size += 1;
            lends_focus |=
                matches!(&expr.kind, Kind::CallFunction(it) if program.sheet.functions[it.function.index()].has_focus);
        });
        if size > MOST_NODES || lends_focus {
            return None;
        }
        let mut plain = marked.clone();
        unmark(&mut plain);
        let is_repeatable = match &plain.kind {
            Kind::For(it) => is_repeatable(&it.source, program) && is_repeatable(condition_of(&it.body)?.0, program),
            Kind::SimpleMap(it) => {
                is_repeatable(&it.base, program) && is_repeatable(condition_of(&it.body)?.0, program)
            }
            _ => is_repeatable(&plain, program),
        };
        if !is_repeatable {
            return None;
        }
        let mut variables = Vec::new();
        hoist_variables(&mut plain, &mut variables);
        // A plan reads these more often than the written code does, so none may be moved.
        let outer: Vec<_> = Reads::of(marked).slots.into_iter().chain(variables.iter().map(|it| it.slot)).collect();
        for root in variables.iter_mut().map(|it| &mut it.value).chain([&mut plain]) {
            root.walk_mut(&mut |expr| match expr.kind {
                Kind::Take(slot) if outer.contains(&slot) => expr.kind = Kind::Variable(slot),
                _ => {}
            });
        }
        let form = form_of(&plain).filter(|_| have_own_slots(&variables, marked))?;
        if let Kind::Join(filter) = &mut plain.kind {
            plain.kind = Kind::Filter(filter.clone());
        }
        mark_operands(&mut plain);
        variables.iter_mut().for_each(|it| mark(&mut it.value));
        Some(Plan { id: unique_id(), variables, plain, form })
    }
}

/// A SEF may use a slot again after its variable's scope, which hoisting would widen.
fn have_own_slots(variables: &[Let], root: &Expr) -> bool {
    let mut slots = Reads::of(root).slots;
    root.walk(&mut |expr| {
        expr.each_part(&mut |part| {
            if let Part::Binds(slot, _) = part {
                slots.push(*slot);
            }
        })
    });
    variables.iter().all(|it| slots.iter().filter(|slot| **slot == it.slot).count() == 1)
}

/// Takes out the variables that are bound whenever the expression is evaluated, and with its own focus.
fn hoist_variables(expr: &mut Expr, variables: &mut Vec<Let>) {
    while let Kind::Let(binding) = &mut expr.kind {
        let body = binding.body.take();
        variables.push((**binding).clone());
        *expr = body;
    }
    with_stack(|| match &mut expr.kind {
        Kind::SimpleMap(map) => hoist_variables(&mut map.base, variables),
        Kind::Filter(it) | Kind::Join(it) => hoist_variables(&mut it.base, variables),
        Kind::For(it) | Kind::Some(it) | Kind::Every(it) => hoist_variables(&mut it.source, variables),
        Kind::DocumentOrder(operand) | Kind::Atomize(operand) | Kind::Count(operand) => {
            hoist_variables(operand, variables);
        }
        Kind::Coerce(it) => hoist_variables(&mut it.0, variables),
        Kind::GeneralCompare(it) => {
            [&mut it.left, &mut it.right].into_iter().for_each(|it| hoist_variables(it, variables))
        }
        Kind::Call(call) if Fold::named(call).is_some() || call.name.is(ns::FN, "avg") => {
            call.args.iter_mut().take(1).for_each(|values| hoist_variables(values, variables));
        }
        _ => {}
    });
}

fn form_of(expr: &Expr) -> Option<Form> {
    let selected = |selection: Selection, outcome| Form::Selected(Box::new(selection), outcome);
    let item = || Expr::new(Kind::ContextItem, expr.at);
    let turn = |body: &Expr, is_instruction| {
        let mut body = body.clone();
        mark(&mut body);
        Outcome::Loop(body, is_instruction)
    };
    match &expr.kind {
        Kind::Filter(it) | Kind::Join(it) if it.predicate.positional => leading(it),
        Kind::Filter(_) | Kind::Join(_) | Kind::Steps(_) => {
            let (source, tests) = filtered(expr);
            Some(selected(Selection::new(source, None, tests, None)?, Outcome::Items))
        }
        Kind::Some(it) => Some(selected(bound(it, &it.body, false)?, Outcome::Exist(true))),
        Kind::Every(it) => Some(selected(bound(it, &it.body, true)?, Outcome::Exist(false))),
        Kind::For(it) => {
            let (test, result) = condition_of(&it.body)?;
            Some(selected(bound(it, test, false)?, turn(result, false)))
        }
        Kind::SimpleMap(it) if !it.path => {
            let ((test, result), mut tests) = (condition_of(&it.body)?, Vec::new());
            add_conjuncts(test.clone(), false, &mut tests);
            let selection = Selection::new(Source::Value(it.base.clone()), None, tests, None)?;
            Some(selected(selection.keeping_positions(), turn(result, it.instruction)))
        }
        Kind::GeneralCompare(it) => {
            let (left, right, comparison) = comparison_in(expr).filter(|_| it.op != CompareOp::Ne)?;
            let (scanned, probe, op) =
                if scanned_side(it)? { (left, right, it.op) } else { (right, left, it.op.mirrored()) };
            let (source, tests, key) = match Walk::of(scanned) {
                Some(walk) => (walk.source, walk.tests, walk.mapping),
                None => (Source::Value(scanned.clone()), Vec::new(), item()),
            };
            let condition = Condition { key, comparison: Comparison { op, ..comparison }, probe: probe.clone() };
            Some(selected(Selection::new(source, None, tests, Some(condition))?, Outcome::Exist(true)))
        }
        Kind::Call(call) if call.name.is(ns::FN, "index-of") => {
            let ([values, wanted], None) = (&call.args[..], &call.statics.collation) else { return None };
            let comparison = Comparison::new(CompareOp::Eq, Rules::Value);
            let condition = Condition { key: item(), comparison, probe: wanted.clone() };
            let selection = Selection::new(Source::Value(values.clone()), None, Vec::new(), Some(condition))?;
            Some(selected(selection, Outcome::Positions))
        }
        Kind::Count(items) => running(Fold::Count, items).or_else(|| remembered(expr)),
        Kind::Call(call) => match (Fold::named(call), &call.args[..]) {
            (Some(fold), [values]) => running(fold, values).or_else(|| remembered(expr)),
            _ => remembered(expr),
        },
        Kind::First(_) | Kind::Last(_) => remembered(expr),
        _ => None,
    }
}

fn remembered(expr: &Expr) -> Option<Form> {
    let mut inputs = Inputs::default();
    inputs.add(expr, true, None).map(|()| Form::Remembered(inputs))
}

/// The test and the result of `if (…) then … else ()`.
fn condition_of(body: &Expr) -> Option<(&Expr, &Expr)> {
    let Kind::Choose(choose) = &body.kind else { return None };
    let [[test, result]] = &choose.branches[..] else { return None };
    choose.otherwise.is_empty().then_some((test, result))
}

/// The items of a loop for which a test holds, or with `is_negated` does not.
fn bound(it: &For, test: &Expr, is_negated: bool) -> Option<Selection> {
    let mut tests = Vec::new();
    add_conjuncts(test.clone(), is_negated, &mut tests);
    let source = match Walk::of(&it.source).filter(|walk| walk.tests.is_empty() && walk.is_plain()) {
        Some(walk) => walk.source,
        None => Source::Value(it.source.clone()),
    };
    Selection::new(source, Some(it.slot), tests, None)
}

/// What is filtered, and the tests of all the filters on it that do not count positions.
fn filtered(expr: &Expr) -> (Source, Vec<Expr>) {
    if let Some(walk) = Walk::of(expr).filter(Walk::is_plain) {
        return (walk.source, walk.tests);
    }
    match &expr.kind {
        Kind::Filter(it) | Kind::Join(it) if !it.predicate.positional => {
            let (source, mut tests) = with_stack(|| filtered(&it.base));
            add_conjuncts(it.predicate.test.clone(), false, &mut tests);
            (source, tests)
        }
        _ => (Source::Value(expr.clone()), Vec::new()),
    }
}

fn leading(filter: &Filter) -> Option<Form> {
    let Predicate { test, numeric: false, sized: false, .. } = &filter.predicate else { return None };
    let mut tests = Vec::new();
    add_conjuncts(test.clone(), false, &mut tests);
    let bound = tests.into_iter().find_map(|mut test| {
        let (Kind::GeneralCompare(it) | Kind::ValueCompare(it)) = &mut test.kind else { return None };
        let (other, op, at_most) = match (&it.left.kind, &it.right.kind) {
            (Kind::ContextPosition, _) => (&it.right, it.op, CompareOp::Le),
            (_, Kind::ContextPosition) => (&it.left, it.op.mirrored(), CompareOp::Ge),
            _ => return None,
        };
        match op {
            _ if Reads::of(other).focus() => return None,
            CompareOp::Eq => it.op = at_most,
            CompareOp::Lt | CompareOp::Le => {}
            _ => return None,
        }
        Some(test)
    })?;
    let mut filter = filter.clone();
    [&mut filter.base, &mut filter.predicate.test].into_iter().for_each(mark);
    Some(Form::Leading(Box::new(filter), bound))
}

/// An aggregate of what lies on one side of a node, or at the start of a sequence.
fn running(fold: Fold, values: &Expr) -> Option<Form> {
    let walk = Walk::with_own(values).filter(|walk| !walk.is_interleaved && !walk.is_own_first)?;
    let is_plain = walk.is_plain();
    let Walk { source, tests, mut mapping, mut own, is_sorted, .. } = walk;
    let mut selection = Selection::new(source, None, tests, None)?;
    if fold == Fold::Count && is_plain {
        return Some(Form::Selected(Box::new(selection), Outcome::Count));
    }
    selection.inputs.add(&mapping, false, None).filter(|()| selection.has_only_equalities())?;
    own.iter_mut().chain([&mut mapping]).for_each(mark);
    Some(Form::Selected(Box::new(selection), Outcome::Total(Running { fold, values: mapping, own, is_sorted })))
}
