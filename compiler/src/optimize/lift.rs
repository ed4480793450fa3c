//! Lifts what a loop would compute again and again.
//!
//! An expression that depends on nothing inside a loop becomes a lazy variable around the loop, so it is computed
//! at most once, and only if the loop reaches it. One that depends on no local variable, and on the focus only for
//! its root, becomes a memo that lasts across calls.

use flong_runtime::functions::Builtin;
use flong_runtime::functions::properties::CHEAP;
use flong_sef::{Bound, CopyOf, Edge, Expr, Focus, ItemType, Kind, Let, Memo, NodeName, Part, Slot, When, with_stack};
use foldhash::HashMap;

use super::constant::is_small_constant;
use crate::analysis::Scope;
use crate::analysis::code::{CodeMut, Piece};
use crate::analysis::effects::Effects;
use crate::analysis::liveness::each_read;
use crate::analysis::lookups::is_constant;
use crate::analysis::operands::{each_operand_mut, holds_its_operand, is_whole, was_whole};
use crate::analysis::permissions::same_code;

/// `repeats` says that the code as a whole is evaluated many times.
pub(super) fn lift(code: &mut CodeMut, repeats: bool, scope: &mut Scope, mut memos: Option<&mut Memos>) {
    let is_whole = matches!(code, Piece::Body(_));
    for root in code.roots_mut() {
        lift_root(root, repeats, is_whole, scope, memos.as_deref_mut());
    }
}

fn lift_root(root: &mut Expr, repeats: bool, is_whole: bool, scope: &mut Scope, memos: Option<&mut Memos>) {
    let levels = vec![0; scope.slots()];
    let mut pass = Lifter { scope, memos, levels, loops: Vec::new(), focus_level: 0, try_level: 0, repeats };
    let needs = pass.visit(root, is_whole);
    pass.move_out(root, &needs);
}

struct Lifter<'a, 's> {
    scope: &'a mut Scope<'s>,
    memos: Option<&'a mut Memos>,
    /// For each variable, the number of loops around its binding.
    levels: Vec<usize>,
    /// Outermost first.
    loops: Vec<Loop>,
    /// The number of loops around the place where the focus was set.
    focus_level: usize,
    /// The number around the innermost `xsl:try`, which would not catch the errors of what left it.
    try_level: usize,
    repeats: bool,
}

struct Loop {
    /// The variables to bind around it.
    lifted: Vec<(Slot, Expr)>,
    /// The least that an expression must cost to be worth lifting out of it.
    threshold: Cost,
}

/// What an expression depends on. Its variables are not tracked once it can't be moved.
#[derive(Default)]
struct Needs {
    effects: Effects,
    variables: Vec<Slot>,
    /// A variable or a memo would compute more of it than is wanted where it stands, and that might fail.
    is_read_in_part: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Home {
    Memo {
        per_tree: bool,
    },
    /// Inside this many loops.
    Level(usize),
    Fixed,
}

impl Lifter<'_, '_> {
    fn home(&self, needs: &Needs) -> Home {
        let Needs { effects, variables, is_read_in_part } = needs;
        if *is_read_in_part || effects.has(Effects::UNREPEATABLE | Effects::XSLT_CONTEXT) {
            return Home::Fixed;
        }
        let may_keep = self.memos.is_some() && (self.repeats || !self.loops.is_empty());
        if may_keep && variables.is_empty() && !effects.has(Effects::FOCUS.without(Effects::ROOT)) {
            return Home::Memo { per_tree: effects.has(Effects::ROOT) };
        }
        let lowest = self.try_level.max(if effects.has(Effects::FOCUS) { self.focus_level } else { 0 });
        match variables.iter().map(|slot| self.levels[slot.index()]).fold(lowest, usize::max) {
            level if level < self.loops.len() => Home::Level(level),
            _ => Home::Fixed,
        }
    }

    fn visit(&mut self, expr: &mut Expr, is_whole: bool) -> Needs {
        let mut around = Vec::new();
        let needs = self.visit_within(expr, is_whole, &mut around);
        for (slot, value) in around.into_iter().rev() {
            expr.kind = Kind::Let(Box::new(Let::new(slot, value, expr.take())));
        }
        needs
    }

    /// Leaves in `around` the variables that it has lifted out of the expression's own loops.
    fn visit_within(&mut self, expr: &mut Expr, is_wanted_whole: bool, around: &mut Vec<(Slot, Expr)>) -> Needs {
        let mut needs = Needs { effects: self.scope.summary.own_effects(expr), ..Needs::default() };
        if let Kind::Variable(slot) = expr.kind {
            needs.variables.push(slot);
            return needs;
        }
        if self.loops.iter().any(|it| it.threshold == Cost::Little) && self.prefabricate(expr) {
            return needs;
        }
        let (bound, threshold) = (self.note_bindings(expr), self.threshold(expr));
        let (is_held, is_parent_whole) = (holds_its_operand(expr), is_wanted_whole || was_whole(expr));
        let (switch_tests, is_join) = (self.switch_tests(expr), self.is_join_of_plain_path(expr));
        let mut operands = Vec::new();
        with_stack(|| {
            each_operand_mut(expr, &mut |operand, edge| {
                let is_whole = is_whole(edge, is_parent_whole);
                let inner = match edge.when {
                    When::Later => self.visit_function(operand),
                    _ if !edge.is_in_place() => self.visit_loop(operand, edge, is_whole, threshold, around),
                    _ if edge.is_tried => self.visit_tried(operand),
                    _ if is_held => self.visit_within(operand, is_whole, around),
                    _ => self.visit(operand, is_whole),
                };
                needs.effects |= inner.effects.across(edge);
                if !needs.effects.has(Effects::UNREPEATABLE) {
                    let is_new = |slot: &&Slot| !bound.contains(slot) && !needs.variables.contains(slot);
                    let new: Vec<Slot> = inner.variables.iter().filter(is_new).copied().collect();
                    needs.variables.extend(new);
                }
                // The tests of a switch are the operands at even places.
                let is_switch_test = operands.len() % 2 == 0 && operands.len() / 2 < switch_tests;
                operands.push((edge.is_in_place() && !edge.is_tried && !is_switch_test).then_some(inner));
            });
        });
        let is_worth_moving = self.home(&needs) != Home::Fixed && cost(expr) > Cost::Nothing;
        needs.is_read_in_part = is_worth_moving && !is_wanted_whole && self.scope.may_fail_late(expr, None);
        // An operand that would go where this expression goes stays in it.
        let (shared_home, mut operands) = (is_worth_moving.then(|| self.home(&needs)), operands.into_iter());
        if !matches!(expr.kind, Kind::Streamed(_)) {
            expr.each_operand_mut(&mut |operand, _| {
                if let Some(inner) = operands.next().flatten()
                    && Some(self.home(&inner)) != shared_home
                    && !(is_join && matches!(self.home(&inner), Home::Level(_)))
                {
                    self.move_out(operand, &inner);
                }
            });
        }
        needs
    }

    /// Gives the variables that the expression itself binds. All but a plain variable change as if in a loop.
    fn note_bindings(&mut self, expr: &mut Expr) -> Vec<Slot> {
        let mut bound = Vec::new();
        let mut note = |slot: Slot, changes: bool| {
            self.levels[slot.index()] = self.loops.len() + usize::from(changes);
            bound.push(slot);
        };
        expr.each_part_mut(&mut |part| match part {
            Part::Binds(slot, how) => note(*slot, !matches!(how, Bound::Value)),
            Part::Pattern(pattern) => pattern.each_slot_mut(&mut |slot| note(*slot, true)),
            _ => {}
        });
        bound
    }

    /// `xsl:for-each` is often used to set the focus rather than to loop: then there is little or nothing to gain.
    fn threshold(&self, expr: &Expr) -> Cost {
        let Kind::SimpleMap(map) = &expr.kind else { return Cost::Little };
        match map.base.kind {
            _ if self.scope.is_single(&map.base, &ItemType::Any) => Cost::Never,
            Kind::Variable(_) | Kind::Global(_) | Kind::Call(_) if map.instruction => Cost::Much,
            _ => Cost::Little,
        }
    }

    /// How many of a choice's first tests will be looked up in tables, for which they must stay as they are.
    fn switch_tests(&self, expr: &Expr) -> usize {
        let Kind::Choose(choose) = &expr.kind else { return 0 };
        let mut count = 0;
        while let more @ 1.. = self.scope.switch_length(&choose.branches[count..]) {
            count += more;
        }
        count
    }

    fn is_join_of_plain_path(&self, expr: &Expr) -> bool {
        matches!(&expr.kind, Kind::Filter(it) if is_plain_path(&it.base) && self.scope.join_key(&it.predicate.test).is_some())
    }

    /// Also for an operand that only has another focus, out of which nothing is worth lifting.
    fn visit_loop(
        &mut self,
        operand: &mut Expr,
        edge: Edge,
        is_whole: bool,
        threshold: Cost,
        around: &mut Vec<(Slot, Expr)>,
    ) -> Needs {
        let outer_focus = self.focus_level;
        let threshold = if edge.when == When::Repeatedly { threshold } else { Cost::Never };
        self.loops.push(Loop { lifted: Vec::new(), threshold });
        if edge.focus != Focus::Same {
            self.focus_level = self.loops.len();
        }
        let needs = self.visit(operand, is_whole);
        self.move_out(operand, &needs);
        around.extend(self.loops.pop().into_iter().flat_map(|it| it.lifted));
        self.focus_level = outer_focus;
        needs
    }

    fn visit_tried(&mut self, body: &mut Expr) -> Needs {
        let outer = std::mem::replace(&mut self.try_level, self.loops.len());
        let needs = self.visit(body, true);
        self.move_out(body, &needs);
        self.try_level = outer;
        needs
    }

    /// Nothing leaves an inline function, whose variables are captured when it is made. It stays where it is too.
    fn visit_function(&mut self, body: &mut Expr) -> Needs {
        lift_root(body, true, true, self.scope, self.memos.as_deref_mut());
        self.levels.resize(self.scope.slots(), 0);
        let mut needs = Needs::default();
        each_read(body, &mut |slot| needs.variables.push(slot));
        needs
    }

    fn move_out(&mut self, expr: &mut Expr, needs: &Needs) {
        match (self.home(needs), &mut self.memos) {
            (Home::Memo { per_tree }, Some(memos)) if cost(expr) > Cost::Nothing => memos.wrap(expr, per_tree),
            // Through a variable, a call would no longer show what its function does. What had been moved for having no
            // effects would then seem to have some, and be computed at once rather than when it is reached.
            (Home::Level(_), _) if is_written_function(expr) => {}
            (Home::Level(level), _) if self.loops[level..].iter().any(|it| cost(expr) >= it.threshold) => {
                let lifted = &mut self.loops[level].lifted;
                let twin = lifted.iter().rev().take(64).find(|(_, known)| same_code(known, expr)).map(|twin| twin.0);
                let slot = twin.unwrap_or_else(|| self.scope.fresh_slot());
                if twin.is_none() {
                    self.levels.resize(slot.index() + 1, level);
                    lifted.push((slot, expr.take()));
                }
                expr.kind = Kind::Variable(slot);
            }
            _ => {}
        }
    }

    /// Literal markup in a loop is built once, and then copied as a block. Says whether this is such markup.
    fn prefabricate(&mut self, expr: &mut Expr) -> bool {
        let (Kind::Element(element), Some(memos)) = (&expr.kind, &mut self.memos) else { return false };
        if literal_elements(expr) < Some(FEWEST_LITERALS) {
            return false;
        }
        let statics = element.statics.clone();
        memos.wrap(expr, false);
        let copy = CopyOf { select: expr.take(), copy_namespaces: true, copy_accumulators: false, statics };
        expr.kind = Kind::CopyOf(Box::new(copy));
        true
    }
}

/// The memos so far, by a rough description, so that those with the same code share an id.
#[derive(Default)]
pub(super) struct Memos {
    known: HashMap<(usize, u64), Vec<(Expr, u32)>>,
    count: u32,
}

impl Memos {
    pub fn count(&self) -> u32 {
        self.count
    }

    fn wrap(&mut self, expr: &mut Expr, per_tree: bool) {
        let (mut size, mut digest) = (0, 0u64);
        expr.walk(&mut |part| {
            let detail = match &part.kind {
                Kind::String(text) => {
                    text.bytes().take(64).fold(0, |hash: u64, byte| hash.wrapping_mul(31) ^ u64::from(byte))
                }
                Kind::Integer(value) => *value as u64,
                Kind::Global(id) => id.0.into(),
                Kind::Step(_, flong_sef::NodeTest::Kind(_, flong_sef::NameTest::Name(name))) => name.id().into(),
                _ => 0,
            };
            (size, digest) = (size + 1, digest.wrapping_mul(1_000_003) ^ detail);
        });
        let alike = self.known.entry((size, digest)).or_default();
        let id = alike.iter().find(|(known, _)| same_code(known, expr)).map(|known| known.1).unwrap_or_else(|| {
            alike.push((expr.clone(), self.count));
            self.count += 1;
            self.count - 1
        });
        expr.kind = Kind::Memo(Box::new(Memo { id, per_tree, value: expr.take() }));
    }
}

/// Less markup than this is as quickly written as copied.
const FEWEST_LITERALS: usize = 3;

/// The number of elements in an element whose whole content is constant.
fn literal_elements(expr: &Expr) -> Option<usize> {
    fn within(content: &Expr) -> Option<usize> {
        let is_constant = |value: &Expr| matches!(value.kind, Kind::String(_));
        match &content.kind {
            Kind::Empty => Some(0),
            Kind::Text(value, false) => is_constant(value).then_some(0),
            Kind::Attribute(it) => (matches!(it.name, NodeName::Fixed(_)) && is_constant(&it.value)).then_some(0),
            Kind::Sequence(parts) => parts.iter().map(within).sum(),
            _ => literal_elements(content),
        }
    }
    let Kind::Element(element) = &expr.kind else { return None };
    let is_plain = matches!(element.name, NodeName::Fixed(_)) && element.inherit_namespaces;
    Some(1 + with_stack(|| within(&element.content)).filter(|_| is_plain)?)
}

/// Roughly, beside that of reading a variable.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cost {
    Nothing,
    Little,
    /// It walks a tree, loops or calls.
    Much,
    /// No expression costs this.
    Never,
}

fn cost(expr: &Expr) -> Cost {
    match &expr.kind {
        Kind::Variable(_) | Kind::Global(_) | Kind::Memo(_) | Kind::ContextItem | Kind::Current | Kind::Root => {
            Cost::Nothing
        }
        // A range is better left unmade.
        Kind::ContextPosition | Kind::ContextSize | Kind::Range(_) | Kind::Fail(_) | Kind::String(_) => Cost::Nothing,
        // A list of strings may become a table, for which it must stay as it is.
        Kind::Sequence(parts) if parts.iter().all(|part| matches!(part.kind, Kind::String(_))) => Cost::Nothing,
        Kind::StringValue(operand) | Kind::First(operand) | Kind::Not(operand) | Kind::Atomize(operand) => {
            cost(operand)
        }
        Kind::SimpleContent(pair) if matches!(pair[0].kind, Kind::First(_)) => cost(&pair[0]),
        Kind::Atomic(..) if is_constant(expr) => Cost::Nothing,
        _ if is_small_constant(expr) => Cost::Nothing,
        Kind::SimpleMap(_) | Kind::Path(_) | Kind::Filter(_) | Kind::Step(..) | Kind::Steps(_) | Kind::For(_) => {
            Cost::Much
        }
        Kind::CallFunction(_) | Kind::Some(_) | Kind::Every(_) | Kind::Sort(_) | Kind::Count(_) => Cost::Much,
        Kind::Call(call) if !Builtin::called(call).is_some_and(|it| it.properties.has_any(CHEAP)) => Cost::Much,
        _ => {
            let mut most = Cost::Little;
            with_stack(|| expr.each_operand(&mut |operand, _| most = most.max(cost(operand))));
            most
        }
    }
}

fn is_written_function(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::Coerce(it) => is_written_function(&it.0),
        other => matches!(other, Kind::InlineFunction(_) | Kind::FunctionRef(_) | Kind::BuiltinRef(_)),
    }
}

/// Steps from a variable. A join knows such an input by the variable's value, even from one call to the next.
fn is_plain_path(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::DocumentOrder(operand) => is_plain_path(operand),
        Kind::SimpleMap(map) => matches!(map.body.kind, Kind::Step(..)) && is_plain_path(&map.base),
        other => matches!(other, Kind::Variable(_)),
    }
}
