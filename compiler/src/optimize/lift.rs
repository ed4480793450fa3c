//! Lifts what a loop would compute again and again.
//!
//! An expression that depends on nothing inside a loop becomes a lazy variable around the loop, so it is computed
//! at most once, and only if the loop reaches it. One that depends on no local variable, and on the focus only for
//! its root, becomes a memo that lasts across calls.

use std::collections::HashMap;

use flong_sef::{CopyOf, Edge, Expr, ItemType, Kind, Let, Memo, NodeName, Slot, with_stack};

use super::constant::{is_constant, is_small_constant};
use crate::check::{Checker, Uses};

/// The memos so far, by a rough description, so that equal expressions share one.
pub(super) type KnownMemos = HashMap<(usize, u64), Vec<(Expr, u32)>>;

/// `repeats` says that the expression as a whole is evaluated many times.
pub(crate) fn lift(expr: &mut Expr, repeats: bool, checker: &mut Checker) {
    let mut pass = Lifter {
        levels: vec![0; checker.slots()],
        lifted: Vec::new(),
        thresholds: Vec::new(),
        focus_level: 0,
        repeats,
        checker,
    };
    let needs = pass.visit(expr);
    pass.move_out(expr, &needs);
}

struct Lifter<'a> {
    checker: &'a mut Checker,
    /// For each variable, the number of loops around its binding.
    levels: Vec<usize>,
    /// For each enclosing loop, outermost first, the variables to bind around it.
    lifted: Vec<Vec<(Slot, Expr)>>,
    /// For each, the least that an expression must cost to be worth lifting out of it.
    thresholds: Vec<Cost>,
    /// The number of loops around the place where the focus was set.
    focus_level: usize,
    repeats: bool,
}

/// What an expression depends on. Its variables are not tracked once it can't be moved.
#[derive(Default)]
struct Needs {
    uses: Uses,
    variables: Vec<Slot>,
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

impl Lifter<'_> {
    fn home(&self, needs: &Needs) -> Home {
        if needs.uses.has(Uses::OUTWARD | Uses::XSLT_CONTEXT) {
            return Home::Fixed;
        }
        let may_keep = self.checker.optimizer.may_keep_values && (self.repeats || !self.lifted.is_empty());
        if may_keep && needs.variables.is_empty() && !needs.uses.has(Uses::FOCUS.without(Uses::ROOT)) {
            return Home::Memo { per_tree: needs.uses.has(Uses::ROOT) };
        }
        let focus = if needs.uses.has(Uses::FOCUS) { self.focus_level } else { 0 };
        match needs.variables.iter().map(|slot| self.levels[slot.index()]).fold(focus, usize::max) {
            level if level < self.lifted.len() => Home::Level(level),
            _ => Home::Fixed,
        }
    }

    fn visit(&mut self, expr: &mut Expr) -> Needs {
        let mut needs = Needs { uses: self.checker.summary.own_uses(expr), variables: Vec::new() };
        if let Kind::Variable(slot) = expr.kind {
            needs.variables.push(slot);
            return needs;
        }
        if self.thresholds.contains(&Cost::Little)
            && self.checker.optimizer.may_keep_values
            && literal_elements(expr) >= Some(FEWEST_LITERALS)
        {
            self.prefabricate(expr);
            return needs;
        }
        let binds_in_loop = !matches!(expr.kind, Kind::Let(_) | Kind::Try(_) | Kind::Conditional(_));
        let mut bound = Vec::new();
        if !matches!(expr.kind, Kind::NextIteration(_)) {
            expr.each_slot_mut(&mut |slot| bound.push(*slot));
        }
        bound.iter().for_each(|slot| self.levels[slot.index()] = self.lifted.len() + usize::from(binds_in_loop));
        let threshold = self.threshold(expr);
        let (mut operands, mut around) = (Vec::new(), Vec::new());
        with_stack(|| {
            expr.each_operand_mut(&mut |operand, edge| {
                let inner = match edge {
                    Edge::Once => self.visit(operand),
                    Edge::Function => self.visit_function(operand),
                    _ => self.visit_loop(operand, edge, threshold, &mut around),
                };
                needs.uses |= inner.uses.across(edge);
                if !needs.uses.has(Uses::OUTWARD) {
                    let is_new = |slot: &&Slot| !bound.contains(slot) && !needs.variables.contains(slot);
                    let new: Vec<Slot> = inner.variables.iter().filter(is_new).copied().collect();
                    needs.variables.extend(new);
                }
                operands.push((edge == Edge::Once).then_some(inner));
            });
        });
        // An operand that would go where this expression goes stays in it.
        let (home, mut operands) = (self.home(&needs), operands.into_iter());
        let keeps_operands = home != Home::Fixed && cost(expr) > Cost::Nothing;
        let keeps_base = matches!(&expr.kind, Kind::Join(join) if is_plain_path(&join.base));
        if !matches!(expr.kind, Kind::OneOf(_) | Kind::Streamed(_)) {
            let is_switch = matches!(expr.kind, Kind::Switch(_));
            let mut index = 0;
            expr.each_operand_mut(&mut |operand, _| {
                let is_switch_test = is_switch && index % 2 == 0;
                if let Some(inner) = operands.next().flatten().filter(|_| !is_switch_test)
                    && !(keeps_operands && self.home(&inner) == home)
                    && !(keeps_base && matches!(self.home(&inner), Home::Level(_)))
                {
                    self.move_out(operand, &inner);
                }
                index += 1;
            });
        }
        for (slot, value) in around.into_iter().rev() {
            expr.kind = Kind::Let(Box::new(Let { lazy: true, ..Let::new(slot, value, expr.take()) }));
        }
        needs
    }

    /// `xsl:for-each` is often used to set the focus rather than to loop: then there is little or nothing to gain.
    fn threshold(&self, expr: &Expr) -> Cost {
        let Kind::SimpleMap(map) = &expr.kind else { return Cost::Little };
        match map.base.kind {
            _ if self.checker.is_single(&map.base, &ItemType::Any) => Cost::Never,
            Kind::Variable(_) | Kind::Global(_) | Kind::Call(_) if map.instruction => Cost::Much,
            _ => Cost::Little,
        }
    }

    fn visit_loop(&mut self, operand: &mut Expr, edge: Edge, threshold: Cost, around: &mut Vec<(Slot, Expr)>) -> Needs {
        let outer_focus = self.focus_level;
        self.lifted.push(Vec::new());
        self.thresholds.push(threshold);
        if edge == Edge::Focus {
            self.focus_level = self.lifted.len();
        }
        let needs = self.visit(operand);
        self.move_out(operand, &needs);
        around.extend(self.lifted.pop().into_iter().flatten());
        self.thresholds.pop();
        self.focus_level = outer_focus;
        needs
    }

    /// Nothing leaves an inline function, whose variables are captured when it is made. It stays where it is too.
    fn visit_function(&mut self, body: &mut Expr) -> Needs {
        lift(body, true, self.checker);
        self.levels.resize(self.checker.slots(), 0);
        let mut variables = Vec::new();
        body.walk(&mut |expr| variables.extend(if let Kind::Variable(slot) = expr.kind { Some(slot) } else { None }));
        Needs { uses: Uses::NOTHING, variables }
    }

    fn move_out(&mut self, expr: &mut Expr, needs: &Needs) {
        match self.home(needs) {
            Home::Memo { .. } if cost(expr) == Cost::Nothing => {}
            Home::Level(level) if self.thresholds[level..].iter().min().is_none_or(|least| cost(expr) < *least) => {}
            Home::Memo { per_tree } => {
                let id = self.memo_id(expr);
                expr.kind = Kind::Memo(Box::new(Memo { id, per_tree, value: expr.take() }));
            }
            Home::Level(level) => {
                let twin = self.lifted[level].iter().rev().take(64).find(|(_, known)| known == expr).map(|twin| twin.0);
                let slot = twin.unwrap_or_else(|| self.checker.fresh_slot());
                if twin.is_none() {
                    self.levels.resize(slot.index() + 1, level);
                    self.lifted[level].push((slot, expr.take()));
                }
                expr.kind = Kind::Variable(slot);
            }
            Home::Fixed => {}
        }
    }

    /// Literal markup in a loop is built once, and then copied as a block.
    fn prefabricate(&mut self, expr: &mut Expr) {
        let Kind::Element(element) = &expr.kind else { return };
        let (statics, id) = (element.statics.clone(), self.memo_id(expr));
        let select = Expr::new(Kind::Memo(Box::new(Memo { id, per_tree: false, value: expr.take() })), expr.at);
        expr.kind = Kind::CopyOf(Box::new(CopyOf { select, copy_namespaces: true, copy_accumulators: false, statics }));
    }

    fn memo_id(&mut self, expr: &Expr) -> u32 {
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
        let optimizer = &mut self.checker.optimizer;
        let alike = optimizer.known_memos.entry((size, digest)).or_default();
        alike.iter().find(|(known, _)| known == expr).map(|known| known.1).unwrap_or_else(|| {
            alike.push((expr.clone(), optimizer.memos));
            optimizer.memos += 1;
            optimizer.memos - 1
        })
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
        // A list of strings may belong to a `Switch` or a `OneOf`, which read it as it stands.
        Kind::Sequence(parts) if parts.iter().all(|part| matches!(part.kind, Kind::String(_))) => Cost::Nothing,
        Kind::StringValue(operand) | Kind::First(operand) | Kind::Not(operand) | Kind::Atomize(operand) => {
            cost(operand)
        }
        Kind::SimpleContent(pair) if matches!(pair[0].kind, Kind::First(_)) => cost(&pair[0]),
        Kind::Atomic(..) if is_constant(expr) => Cost::Nothing,
        _ if is_small_constant(expr) => Cost::Nothing,
        Kind::SimpleMap(_)
        | Kind::Path(_)
        | Kind::Filter(_)
        | Kind::Join(_)
        | Kind::Step(..)
        | Kind::Steps(_)
        | Kind::For(_) => Cost::Much,
        Kind::CallFunction(_) | Kind::Key(_) | Kind::Some(_) | Kind::Every(_) | Kind::Sort(_) | Kind::Count(_) => {
            Cost::Much
        }
        Kind::Call(call) if !is_on_strings(call) => Cost::Much,
        _ => {
            let mut most = Cost::Little;
            with_stack(|| expr.each_operand(&mut |operand, _| most = most.max(cost(operand))));
            most
        }
    }
}

fn is_on_strings(call: &flong_sef::Call) -> bool {
    let local = call.name.local();
    local.starts_with("substring") || matches!(local, "contains" | "starts-with" | "ends-with" | "name" | "local-name")
}

/// Steps from a variable. A join knows such an input by the variable's value, even from one call to the next.
fn is_plain_path(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::DocumentOrder(operand) => is_plain_path(operand),
        Kind::SimpleMap(map) => matches!(map.body.kind, Kind::Step(..)) && is_plain_path(&map.base),
        other => matches!(other, Kind::Variable(_)),
    }
}
