//! The rule for each kind of expression (§19.8.8).

use flong_sef::{
    Choose, Coercion, Expr, For, ItemType, Kind, Let, NodeTest, Posture, Predicate, Slot, Strategy, with_stack,
};

use super::flow::{
    COPY_FIRST, Flow, Kinds, Obstacle, Part, Result, Scope, Usage, combine, either, in_turn, mark, repeated, used_as,
};
use super::path::prepare_origins;
use super::{Analysis, Variable};
use crate::analysis::effects::Effects;

impl Analysis<'_> {
    /// Analyzes an expression and marks it.
    pub(super) fn flow(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        let flow = with_stack(|| self.expression(expr, scope))?;
        // Some instructions read the input without a mark's help. Later phases must still see that they do.
        if flow.is_consuming && !self.summary.effects(expr).has(Effects::READS_STREAM) {
            mark(expr, Strategy::Declared, flow);
        }
        Ok(flow)
    }

    fn expression(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        // XPath 1.0 tells a node from its value.
        let atomize = |backwards| if backwards { Usage::Absorb } else { Usage::Atomize };
        let (usage, kinds) = match &mut expr.kind {
            Kind::Empty | Kind::Fail(_) => return Ok(Flow::grounded(Kinds::NONE)),
            Kind::Integer(_) | Kind::Double(_) => return Ok(Flow::grounded(Kinds::NUMBERS)),
            Kind::String(_) | Kind::Boolean(_) | Kind::QName(_) => return Ok(Flow::grounded(Kinds::WORDS)),
            Kind::Atomic(kind, _) => return Ok(Flow::grounded(Kinds::of(&ItemType::Atomic(*kind)))),
            Kind::ContextItem | Kind::Current => return Ok(scope.focus),
            Kind::Variable(slot) => return Ok(self.variable(*slot, scope)),
            Kind::Global(id) => {
                return Ok(self.globals.get(id.index()).map_or(Flow::grounded(Kinds::ANY), |it| it.flow));
            }
            Kind::Root => return Ok(super::path::root(expr, scope)),
            Kind::Step(..) => return super::path::step(expr, scope),
            Kind::Path(_) => return self.path(expr, scope),
            Kind::SimpleMap(_) => return self.mapping(expr, scope),
            Kind::Filter(_) => return self.filter(expr, scope),
            Kind::Union(_) | Kind::Intersect(_) | Kind::Except(_) => return self.set_operation(expr, scope),
            Kind::DocumentOrder(operand) => return self.flow(operand, scope),
            Kind::First(_) => return self.first_item(expr, scope),
            Kind::Sequence(parts) => return self.sequence(parts.iter_mut(), scope),
            Kind::Let(binding) => return self.binding(binding, scope).inspect(|_| self.split_reading(binding)),
            Kind::For(binding) => return self.repetition(binding, Usage::Transmit, scope),
            Kind::Some(binding) | Kind::Every(binding) => {
                return Ok(self.repetition(binding, Usage::Inspect, scope)?.of_kinds(Kinds::WORDS));
            }
            Kind::Choose(choose) => return self.choice(choose, scope),
            Kind::Coerce(_) | Kind::Treat(_) => return self.type_check(expr, scope),
            Kind::Call(_) => return self.builtin_call(expr, scope),
            Kind::CallFunction(_) => return self.function_call(expr, scope),
            Kind::DynamicCall(_) => return self.dynamic_call(expr, scope),
            Kind::BuiltinRef(_) | Kind::FunctionRef(_) | Kind::InlineFunction(_) => {
                return self.function_item(expr, scope);
            }
            Kind::MapConstructor(..) | Kind::MergeMaps(_) => return self.map(expr, scope),
            Kind::Lookup(it) => {
                let base = self.operand(&mut it.0, Usage::Inspect, scope)?;
                let key = self.operands(&mut it.1, Usage::Atomize, scope)?;
                return Ok(combine([base].into_iter().chain(key))?.of_kinds(Kinds::ANY));
            }
            Kind::And(_) | Kind::Or(_) | Kind::NodeCompare(..) => (Usage::Inspect, Kinds::WORDS),
            Kind::InstanceOf(it) if is_document_test(&it.1.item) => (Usage::Descend, Kinds::WORDS),
            Kind::InstanceOf(_) => (Usage::Inspect, Kinds::WORDS),
            Kind::Range(_) => (Usage::Atomize, Kinds::NUMBERS),
            Kind::Sign { backwards, .. } => (atomize(*backwards), Kinds::NUMBERS),
            Kind::Arithmetic(it) => (atomize(it.backwards), Kinds::ATOMICS),
            Kind::ValueCompare(it) | Kind::GeneralCompare(it) => (atomize(it.statics.backwards), Kinds::WORDS),
            Kind::Cast(it) => (Usage::Atomize, Kinds::of(&ItemType::Atomic(it.to))),
            Kind::Castable(_) => (Usage::Atomize, Kinds::WORDS),
            Kind::SimpleContent(_) | Kind::Concat(_) => (Usage::Absorb, Kinds::WORDS),
            Kind::SquareArray(_) | Kind::CurlyArray(_) => (Usage::Navigate, Kinds::FUNCTIONS),
            _ => return self.instruction(expr, scope),
        };
        Ok(self.general(expr, usage, scope)?.of_kinds(kinds))
    }

    /// A streamed node in a variable is `current()` or a streaming parameter. With another focus, the input has moved
    /// into it, as it has into an ancestor (§19.8.9.3).
    fn variable(&self, slot: Slot, scope: Scope) -> Flow {
        match self.variables.get(&slot) {
            Some(it) if !it.flow.is_grounded() && it.level != scope.level => {
                Flow { posture: Posture::Climbing, is_inward: false, ..it.flow }
            }
            Some(it) => it.flow,
            None => Flow::grounded(Kinds::ANY),
        }
    }

    pub(super) fn declare(&mut self, slot: Slot, value: &Expr, flow: Flow, scope: Scope) {
        let flow = Flow { is_consuming: false, is_fresh: false, ..flow };
        self.variables.insert(slot, Variable { flow, level: scope.level, params: self.parameters_of(value) });
    }

    /// The parts are evaluated in order, which `accumulator-after` may count on.
    pub(super) fn sequence<'e>(&mut self, all: impl Iterator<Item = &'e mut Expr>, mut scope: Scope) -> Result<Flow> {
        let mut parts = Vec::new();
        for expr in all {
            let part = self.operand(expr, Usage::Transmit, scope)?;
            scope.after_descent |= part.flow.is_consuming;
            parts.push(part);
        }
        combine(parts)
    }

    /// The value of a variable, which is declared.
    pub(super) fn bound<'e>(&mut self, slot: Slot, value: &'e mut Expr, scope: Scope) -> Result<Part<'e>> {
        let flow = self.flow(value, scope)?;
        self.held(slot, value, flow, scope)
    }

    fn held<'e>(&mut self, slot: Slot, value: &'e mut Expr, flow: Flow, scope: Scope) -> Result<Part<'e>> {
        self.declare(slot, value, flow, scope);
        if value.kind == Kind::Current {
            return used_as(value, flow, Usage::Inspect);
        }
        if !flow.is_grounded() {
            return Err(Obstacle::at(value, "gives streamed nodes, which a variable can't hold").hint(COPY_FIRST));
        }
        used_as(value, flow, Usage::Navigate)
    }

    fn binding(&mut self, Let { slot, value, body, .. }: &mut Let, mut scope: Scope) -> Result<Flow> {
        let value = self.bound(*slot, value, scope)?;
        scope.after_descent |= value.flow.is_consuming;
        combine([value, self.operand(body, Usage::Transmit, scope)?])
    }

    fn repetition(&mut self, For { slot, source, body }: &mut For, usage: Usage, scope: Scope) -> Result<Flow> {
        let items = self.flow(source, scope)?;
        if items.is_grounded() || usage == Usage::Transmit {
            let source = self.held(*slot, source, items, scope)?;
            return combine([source, repeated(self.operand(body, usage, scope.repeated())?)?]);
        }
        // Beyond the rules: a test of each streamed node in turn. The input is then within the context node.
        let inner = Scope { focus: Flow::streamed(Posture::Climbing, scope.focus.kinds), ..scope.repeated() };
        self.declare(*slot, source, items, inner);
        let each = self.operand(body, usage, inner)?.flow;
        prepare_origins(source, items, body, each)?;
        Ok(items.used().consuming(each.is_consuming))
    }

    fn choice(&mut self, choose: &mut Choose, mut scope: Scope) -> Result<Flow> {
        let (mut tests, mut branches) = (Vec::new(), Vec::new());
        for [test, branch] in &mut choose.branches {
            let test = self.operand(test, Usage::Inspect, scope)?;
            scope.after_descent |= test.flow.is_consuming;
            tests.push(test);
            branches.push(self.operand(branch, Usage::Transmit, scope)?);
        }
        branches.push(self.operand(&mut choose.otherwise, Usage::Transmit, scope)?);
        combine(tests.into_iter().chain(either(branches)?))
    }

    /// The first-item rule of XSLT 1.0.
    fn first_item(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        let flow = self.general(expr, Usage::Transmit, scope)?;
        let flow = Flow { posture: if flow.is_forward() { Posture::Striding } else { flow.posture }, ..flow };
        if let (Kind::First(base), true) = (&mut expr.kind, flow.is_consuming) {
            let predicate = Predicate::new(Expr::new(Kind::Integer(1), expr.at));
            expr.kind = Kind::Filter(Box::new(flong_sef::Filter { base: base.take(), predicate }));
        }
        Ok(in_turn(expr, flow))
    }

    /// A conversion to a declared type, or `treat as`.
    fn type_check(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        let (value, to, converts) = match &mut expr.kind {
            Kind::Coerce(it) => (&mut it.0, it.1.to.clone(), true),
            Kind::Treat(it) => (&mut it.0, it.1.clone(), false),
            _ => return self.general(expr, Usage::Transmit, scope),
        };
        let (flow, kinds) = (self.flow(value, scope)?, Kinds::of(&to.item));
        if !kinds.has(Kinds::NODES) {
            let usage = if converts { Usage::for_type(&to.item) } else { Usage::Inspect };
            return Ok(used_as(value, flow, usage)?.flow.of_kinds(kinds));
        }
        if !converts && !flow.is_grounded() && is_document_test(&to.item) {
            return Err(
                Obstacle::at(expr, "has to read the document in order to check it").hint("use `document-node()`")
            );
        }
        let is_single = !to.occurs.allows_many() || makes_one_node(value);
        let flow = flow.of_kinds(flow.kinds & kinds);
        if !flow.is_consuming || (flow.is_grounded() && is_single) {
            return Ok(flow);
        }
        if !converts {
            expr.kind = Kind::Coerce(Box::new((value.take(), Coercion::new(to, "XPDY0050", "a treated value"))));
        }
        Ok(in_turn(expr, flow))
    }

    /// `xsl:map` or a map constructor, whose entries may all read the input (§21.6).
    fn map(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        let (at, group_reads) = (expr.at, self.group_reads.0);
        let is_entry = |part: &Expr| matches!(part.kind, Kind::MapConstructor(..));
        let flows = match &mut expr.kind {
            Kind::MergeMaps(content) => match &mut content.kind {
                Kind::Sequence(parts) if parts.iter().all(is_entry) => {
                    let flows = parts.iter_mut().map(|part| self.flow(part, scope)).collect::<Result<Vec<_>>>()?;
                    return Ok(self.side_by_side(content, &flows, group_reads).of_kinds(Kinds::FUNCTIONS));
                }
                _ => return Ok(self.general(expr, Usage::Inspect, scope)?.of_kinds(Kinds::FUNCTIONS)),
            },
            Kind::MapConstructor(entries, _) => {
                let entry = |[key, value]: &mut [Expr; 2]| {
                    combine([self.operand(key, Usage::Atomize, scope)?, self.operand(value, Usage::Navigate, scope)?])
                };
                entries.iter_mut().map(entry).collect::<Result<Vec<_>>>()?
            }
            _ => Vec::new(),
        };
        let readers = flows.iter().filter(|flow| flow.is_consuming).count();
        if let (Kind::MapConstructor(entries, in_stylesheet), 2..) = (&mut expr.kind, readers) {
            let alone = |entry| Expr::new(Kind::MapConstructor(vec![entry], *in_stylesheet), at);
            let mut prongs = Expr::new(Kind::Sequence(entries.drain(..).map(alone).collect()), at);
            self.side_by_side(&mut prongs, &flows, group_reads);
            expr.kind = Kind::MergeMaps(Box::new(prongs));
        }
        Ok(Flow::grounded(Kinds::FUNCTIONS).consuming(readers > 0))
    }

    /// Makes a fork of an analyzed sequence, if more than one part reads the input. `group_reads` is the first of
    /// [`Analysis::group_reads`] from before the parts.
    pub(super) fn side_by_side(&mut self, prongs: &mut Expr, flows: &[Flow], group_reads: u32) -> Flow {
        let readers = flows.iter().filter(|flow| flow.is_consuming).count();
        let kinds = flows.iter().fold(Kinds::NONE, |all, flow| all | flow.kinds);
        let flow = Flow::grounded(kinds).consuming(readers > 0);
        if readers > 1 {
            self.group_reads.1 += self.group_reads.0 - group_reads;
            mark(prongs, Strategy::Fork, flow);
        }
        flow
    }

    /// Whether code may call `last()` with the focus that it is given.
    pub(super) fn asks_size(&self, expr: &Expr) -> bool {
        self.summary.effects(expr).has(Effects::SIZE)
    }
}

/// Such a value needs no mark for its items to be passed on, and without one a check that it must pass is dropped.
fn makes_one_node(mut value: &Expr) -> bool {
    while let Kind::Let(binding) = &value.kind {
        value = &binding.body;
    }
    matches!(value.kind, Kind::Element(_) | Kind::Document(_) | Kind::Copy(_))
}

fn is_document_test(item: &ItemType) -> bool {
    matches!(item, ItemType::Node(NodeTest::Document(_)))
}

/// An argument without the conversion to its parameter's type, which the rule for the call accounts for.
pub(super) fn unconverted(arg: &mut Expr) -> &mut Expr {
    match arg.kind {
        Kind::Coerce(ref mut it) => &mut it.0,
        _ => arg,
    }
}
