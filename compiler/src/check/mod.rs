//! The type checker, and the driver that takes each piece of code through it and through the optimizer.
//!
//! Nothing is stored on the tree: [`Shape`] and [`Uses`] are worked out on demand from an expression, with tables
//! for variables and components. The order for one body is: convert and rewrite bottom-up; inline variables and
//! rewrite again; lift what loops repeat; choose laziness, tail calls and moves; lay out the frame.

mod convert;
pub(crate) mod frame;
mod shape;
mod summary;
mod tail;
mod uses;

use flong_runtime::Error;
use flong_sef::{
    Body, Edge, Expr, ItemType, Kind, Lazy, Matcher, NodeKind, NodeTest, Occurs, Pattern, Predicate, SequenceType,
    Slot, Stylesheet, with_stack,
};

pub(crate) use self::convert::argument;
pub(crate) use self::shape::Shape;
pub(crate) use self::summary::{Summary, roots};
pub(crate) use self::uses::Uses;
use crate::optimize::{self, Optimizer};

/// Checks a stylesheet as its front end left it, and makes it ready to run. Returns the certain type errors.
pub(crate) fn stylesheet(sheet: &mut Stylesheet, optimize: bool) -> Vec<Error> {
    let mut checker = Checker::new(Summary::of(sheet), optimize);
    checker.optimizer.may_keep_values = true;
    if optimize {
        optimize::collect_small_components(sheet, &mut checker);
    }
    for id in checker.summary.globals_in_order.clone() {
        let global = &mut sheet.globals[id.index()];
        if let Some(body) = global.body.get_mut() {
            checker.body(body, &[], &ItemType::Any, Role::Once);
            checker.learn_global(id, global.param, &body.expr);
        }
    }
    let focuses = template_focuses(sheet);
    for (template, focus) in sheet.templates.iter_mut().zip(focuses) {
        let focus = match &template.context_item.item_type {
            Some(declared) => declared.clone(),
            None => focus.filter(|_| template.name.is_none()).unwrap_or(ItemType::Any),
        };
        let is_for_root = focus == ItemType::Node(NodeTest::of_kind(NodeKind::Document));
        let allows_tail_calls = template.context_item.usage != flong_sef::ContextUse::Absent;
        checker.lazy_body(&mut template.body, &[], &focus, Role::Template { is_for_root, allows_tail_calls });
    }
    for function in &mut sheet.functions {
        checker.lazy_body(&mut function.body, &function.signature.params, &ItemType::Any, Role::Function);
    }
    for set in &mut sheet.attribute_sets {
        checker.lazy_body(&mut set.body, &[], &ItemType::Any, Role::Repeated);
    }
    for rule in sheet.modes.iter_mut().filter_map(|mode| mode.rules.get_mut()).flatten() {
        checker.matcher(&mut rule.matcher);
    }
    let keys = sheet.packages.iter_mut().flat_map(|package| &mut package.keys);
    for (matcher, body) in keys.filter_map(|key| key.definitions.get_mut()).flatten() {
        checker.matcher(matcher);
        checker.body(body, &[], &ItemType::NODE, Role::Repeated);
    }
    for accumulator in &mut sheet.accumulators {
        checker.lazy_body(&mut accumulator.initial, &[], &ItemType::NODE, Role::Once);
        for rule in accumulator.rules.get_mut().into_iter().flatten() {
            checker.matcher(&mut rule.matcher);
            checker.body(&mut rule.value, std::slice::from_ref(&accumulator.declared), &ItemType::NODE, Role::Repeated);
        }
    }
    sheet.memos = checker.optimizer.memos;
    if optimize {
        optimize::drop_unreachable(sheet);
    }
    checker.errors
}

/// Checks a stand-alone expression that may call the functions of a stylesheet.
pub(crate) fn expression(body: &mut Body, sheet: &Stylesheet, optimize: bool) -> Vec<Error> {
    let mut checker = Checker::new(Summary::of_signatures(sheet), optimize);
    checker.body(body, &[], &ItemType::Any, Role::Once);
    checker.errors
}

/// For each template, the type of what its rules match.
fn template_focuses(sheet: &Stylesheet) -> Vec<Option<ItemType>> {
    let mut focuses: Vec<Option<ItemType>> = vec![None; sheet.templates.len()];
    for rule in sheet.modes.iter().filter_map(|mode| mode.rules.get()).flatten() {
        let (matched, known) = (matched_type(&rule.matcher.pattern), &mut focuses[rule.template.index()]);
        *known = Some(known.as_ref().map_or(matched.clone(), |known| shape::common_type(known, &matched)));
    }
    focuses
}

fn matched_type(pattern: &Pattern) -> ItemType {
    match pattern {
        Pattern::Step(step) => ItemType::Node(step.test.clone()),
        Pattern::WithCurrent(_, inner) => matched_type(inner),
        Pattern::Union(all) => {
            all.iter().map(matched_type).reduce(|a, b| shape::common_type(&a, &b)).unwrap_or(ItemType::Any)
        }
        Pattern::Item(_) => ItemType::Any,
        _ => ItemType::NODE,
    }
}

/// What a body belongs to, which says how often it runs and what it may do last.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Once,
    Repeated,
    Template { is_for_root: bool, allows_tail_calls: bool },
    Function,
}

pub(crate) struct Checker {
    pub summary: Summary,
    pub optimizer: Optimizer,
    /// What is known of each variable of the body at hand.
    variables: Vec<Shape>,
    /// One more than the highest slot in use.
    slots: u32,
    optimize: bool,
    /// This is the first walk over the code, which adds conversions and reports errors.
    is_first_walk: bool,
    /// Inside `xsl:try`, where even a certain error is the stylesheet's to catch.
    is_guarded: bool,
    errors: Vec<Error>,
}

impl Checker {
    fn new(summary: Summary, optimize: bool) -> Checker {
        let (optimizer, variables, errors) = (Optimizer::default(), Vec::new(), Vec::new());
        Checker { summary, optimizer, variables, slots: 0, optimize, is_first_walk: true, is_guarded: false, errors }
    }

    pub fn fresh_slot(&mut self) -> Slot {
        self.slots += 1;
        Slot(self.slots - 1)
    }

    pub fn slots(&self) -> usize {
        self.slots as usize
    }

    fn declare(&mut self, slot: Slot, shape: Shape) {
        if self.variables.len() <= slot.index() {
            self.variables.resize(slot.index() + 1, Shape::ANY);
        }
        self.variables[slot.index()] = shape.detached();
    }

    fn learn_global(&mut self, id: flong_sef::GlobalId, is_param: bool, value: &Expr) {
        if !is_param {
            let shape = self.shape(value, &ItemType::Any).detached();
            self.summary.globals[id.index()].shape = shape;
            self.summary.globals[id.index()].constant = optimize::is_small_constant(value).then(|| value.clone());
        }
    }

    fn lazy_body(&mut self, body: &mut Lazy<Body>, declared: &[SequenceType], focus: &ItemType, role: Role) {
        if let Some(body) = body.get_mut() {
            self.body(body, declared, focus, role);
        }
    }

    fn body(&mut self, body: &mut Body, declared: &[SequenceType], focus: &ItemType, role: Role) {
        self.variables.clear();
        self.slots = frame::slots_of(body);
        self.is_first_walk = true;
        self.walk_body(body, declared, focus);
        if self.optimize {
            self.is_first_walk = false;
            if optimize::inline_variables(body, self) {
                self.walk_body(body, declared, focus);
            }
            let repeats = !matches!(role, Role::Once | Role::Template { is_for_root: true, .. });
            optimize::lift(&mut body.expr, repeats, self);
        }
        // Even without the optimizer, since stylesheets count on an unused variable raising no error.
        optimize::choose_laziness(body, self);
        match role {
            Role::Template { allows_tail_calls: true, .. } => tail::mark(&mut body.expr, false),
            Role::Function => tail::mark(&mut body.expr, true),
            _ => {}
        }
        if self.optimize {
            optimize::move_last_uses(body, self.slots());
        }
        frame::lay_out(body, self.slots);
    }

    fn walk_body(&mut self, body: &mut Body, declared: &[SequenceType], focus: &ItemType) {
        for (index, param) in body.params.iter_mut().enumerate() {
            param.default.iter_mut().for_each(|default| self.walk(default, focus));
            let declared = declared.get(index).or(param.coercion.as_ref().map(|coercion| &coercion.to));
            self.declare(param.slot, declared.map_or(Shape::ANY, Shape::declared));
        }
        self.walk(&mut body.expr, focus);
    }

    fn matcher(&mut self, matcher: &mut Matcher) {
        self.variables.clear();
        (self.slots, self.is_first_walk) = (frame::slots_of_pattern(&mut matcher.pattern), true);
        self.pattern(&mut matcher.pattern);
        if self.optimize {
            matcher.pattern.each_operand_mut(&mut |test, _| optimize::lift(test, true, self));
        }
        frame::lay_out_pattern(matcher, self.slots);
    }

    fn pattern(&mut self, pattern: &mut Pattern) {
        // An error in a pattern only means that it does not match.
        let outer = std::mem::replace(&mut self.is_guarded, true);
        pattern.walk_mut(&mut |part| match part {
            Pattern::Item(predicates) => predicates.iter_mut().for_each(|it| self.predicate(it, &ItemType::Any)),
            Pattern::Step(step) => {
                let focus = ItemType::Node(step.test.clone());
                step.predicates.iter_mut().for_each(|predicate| self.predicate(predicate, &focus));
            }
            Pattern::Rooted(expr) | Pattern::Selection(expr) => self.walk(expr, &ItemType::NODE),
            Pattern::WithCurrent(slot, inner) => self.declare(*slot, Shape::one(matched_type(inner))),
            _ => {}
        });
        if self.optimize {
            pattern.walk_mut(&mut optimize::descendant_step);
        }
        self.is_guarded = outer;
    }

    fn predicate(&mut self, predicate: &mut Predicate, focus: &ItemType) {
        self.walk(&mut predicate.test, focus);
        predicate.numeric = self.shape(&predicate.test, focus).may_be_number();
        if self.optimize {
            optimize::simplify_predicate(predicate, self, focus);
        }
        let uses = self.uses(&predicate.test);
        predicate.sized = uses.has(Uses::SIZE);
        predicate.positional = predicate.numeric || uses.has(Uses::POSITION | Uses::SIZE);
    }

    /// Checks an expression bottom-up. `focus` is the type of the context item, if there is one.
    fn walk(&mut self, expr: &mut Expr, focus: &ItemType) {
        with_stack(|| {
            if self.optimize && self.is_first_walk {
                optimize::inline_call(expr, self);
            }
            if self.is_first_walk {
                convert::complete(expr);
            }
            self.walk_operands(expr, focus);
            if self.is_first_walk {
                self.convert(expr, focus);
            }
            self.finish(expr, focus);
        });
    }

    /// Drops a needless conversion, and applies the rewrites, to an expression whose operands are done.
    pub fn finish(&mut self, expr: &mut Expr, focus: &ItemType) {
        self.settle_coercion(expr, focus);
        if self.optimize {
            optimize::rewrite(expr, self, focus);
        }
    }

    fn walk_operands(&mut self, expr: &mut Expr, focus: &ItemType) {
        match &mut expr.kind {
            Kind::Path(pair) => {
                self.walk(&mut pair[0], focus);
                let item = self.shape(&pair[0], focus).item;
                self.walk(&mut pair[1], if matches!(item, ItemType::Node(_)) { &item } else { &ItemType::NODE });
            }
            Kind::SimpleMap(map) => {
                self.walk(&mut map.base, focus);
                let item = self.map_focus(map, focus);
                self.walk(&mut map.body, &item);
                map.sized = self.uses(&map.body).has(Uses::SIZE);
            }
            Kind::Filter(filter) | Kind::Join(filter) => {
                self.walk(&mut filter.base, focus);
                let item = self.shape(&filter.base, focus).item;
                self.predicate(&mut filter.predicate, &item);
            }
            Kind::Let(binding) => {
                self.walk(&mut binding.value, focus);
                self.declare(binding.slot, self.shape(&binding.value, focus));
                self.walk(&mut binding.body, focus);
            }
            Kind::For(binding) | Kind::Some(binding) | Kind::Every(binding) => {
                self.walk(&mut binding.source, focus);
                self.declare(binding.slot, Shape::one(self.shape(&binding.source, focus).item));
                self.walk(&mut binding.body, focus);
            }
            Kind::InlineFunction(function) => {
                let function = std::sync::Arc::make_mut(function);
                self.walk_body(&mut function.body, &function.signature.params, &ItemType::Any);
            }
            Kind::Iterate(iterate) => {
                self.walk(&mut iterate.select, focus);
                for (slot, value) in &mut iterate.params {
                    // The front end converts every value of a parameter that has a type, as it does the first.
                    if let (Kind::Coerce(it), true) = (&value.kind, self.is_first_walk) {
                        self.declare(*slot, Shape::declared(&it.1.to));
                    }
                    self.walk(value, focus);
                }
                let item = self.shape(&iterate.select, focus).item;
                self.walk(&mut iterate.body, &item);
                self.walk(&mut iterate.on_completion, &ItemType::Any);
                iterate.sized = self.uses(&iterate.body).has(Uses::SIZE);
            }
            Kind::Streamed(it) if it.strategy.needs_its_kind() => self.walk_streamed(&mut it.expr, focus),
            Kind::Try(_) => {
                let outer = std::mem::replace(&mut self.is_guarded, true);
                expr.each_operand_mut(&mut |operand, _| self.walk(operand, focus));
                self.is_guarded = outer;
            }
            _ => self.walk_other_operands(expr, focus),
        }
    }

    /// As [`walk`](Self::walk), without rewriting the construct itself, whose selection has no known size.
    fn walk_streamed(&mut self, expr: &mut Expr, focus: &ItemType) {
        self.walk_operands(expr, focus);
        if self.is_first_walk {
            self.convert(expr, focus);
        }
        match &mut expr.kind {
            Kind::SimpleMap(map) => map.sized = false,
            Kind::Iterate(iterate) => iterate.sized = false,
            Kind::Filter(filter) => filter.predicate.sized = false,
            _ => {}
        }
    }

    fn walk_other_operands(&mut self, expr: &mut Expr, focus: &ItemType) {
        let stand_in = || Pattern::Union(Vec::new());
        let mut patterns: Vec<_> = expr.patterns_mut().map(|pattern| std::mem::replace(pattern, stand_in())).collect();
        patterns.iter_mut().for_each(|pattern| self.pattern(pattern));
        // These instructions take their inner focus from their first operand.
        let selects = matches!(expr.kind, Kind::Sort(_) | Kind::ForEachGroup(_));
        let mut inner =
            matches!(expr.kind, Kind::AnalyzeString(_)).then_some(ItemType::Atomic(flong_sef::AtomicType::String));
        expr.each_operand_mut(&mut |operand, edge| {
            self.walk(operand, if edge == Edge::Focus { inner.as_ref().unwrap_or(&ItemType::Any) } else { focus });
            if selects && inner.is_none() {
                inner = Some(self.shape(operand, focus).item);
            }
        });
        expr.patterns_mut().zip(patterns).for_each(|(place, pattern)| *place = pattern);
    }

    /// Whether the value is never more than one item.
    pub fn is_single(&self, expr: &Expr, focus: &ItemType) -> bool {
        matches!(self.shape(expr, focus).occurs, Occurs::Zero | Occurs::One | Occurs::Optional)
    }
}
