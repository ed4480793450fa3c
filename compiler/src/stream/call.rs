//! Calls of built-in functions (§19.8.9) and of stylesheet functions (§19.8.5), and function items.

use flong_runtime::functions::Builtin;
use flong_runtime::functions::properties::Streaming;
use flong_sef::{
    AtomicType, Body, Call, Expr, FunctionId, ItemType, Kind, Occurs, Posture, SequenceType, SimpleMap, Strategy, ns,
};

use super::describe::describe;
use super::expression::unconverted;
use super::flow::{
    COPY_FIRST, Flow, Kinds, Obstacle, Part, Result, Scope, Usage, combine, in_turn, make_whole, mark, used_as,
};
use super::{Analysis, Category, Variable};
use crate::analysis::effects::Effects;

/// The types of the parameters of a function of this type, if they are known.
pub(super) fn parameters_of_type(item: &ItemType) -> Option<Vec<SequenceType>> {
    match item {
        ItemType::Function(signature) => signature.as_ref().map(|it| it.params.clone()),
        ItemType::Map(..) | ItemType::Array(_) => Some(vec![SequenceType::atomic(AtomicType::AnyAtomic, Occurs::One)]),
        _ => None,
    }
}

impl Analysis<'_> {
    /// The types of the parameters of a function item, if they are known (§19.1).
    pub(super) fn parameters_of(&self, function: &Expr) -> Option<Vec<SequenceType>> {
        match &function.kind {
            Kind::InlineFunction(it) => Some(it.signature.params.clone()),
            Kind::FunctionRef(id) => Some(self.summary.functions.get(id.index())?.signature.params.clone()),
            Kind::BuiltinRef(it) if it.0.uri() == ns::XS => parameters_of_type(&ItemType::any_map()),
            Kind::BuiltinRef(it) => Some(Builtin::find(&it.0)?.0.declaration().signature(it.1.min(64) as usize).params),
            Kind::MapConstructor(..) | Kind::MergeMaps(_) | Kind::SquareArray(_) | Kind::CurlyArray(_) => {
                parameters_of_type(&ItemType::any_map())
            }
            Kind::Variable(slot) => self.variables.get(slot)?.params.clone(),
            Kind::Global(id) => self.globals.get(id.index())?.params.clone(),
            Kind::Coerce(it) => parameters_of_type(&it.1.to.item).or_else(|| self.parameters_of(&it.0)),
            Kind::Treat(it) => parameters_of_type(&it.1.item),
            Kind::Call(call) => parameters_of_type(&Builtin::find(&call.name)?.0.declaration().result.item),
            Kind::CallFunction(call) => {
                parameters_of_type(&self.summary.functions.get(call.function.index())?.signature.result.item)
            }
            Kind::DynamicCall(it) if it.1.contains(&None) => {
                let all = self.parameters_of(&it.0)?.into_iter().zip(&it.1);
                Some(all.filter(|(_, given)| given.is_none()).map(|(param, _)| param).collect())
            }
            _ => None,
        }
    }

    pub(super) fn builtin_call(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        let reads_root = self.summary.own_effects(expr) & Effects::FOCUS == Effects::ROOT;
        let Kind::Call(call) = &mut expr.kind else { return Ok(scope.focus) };
        let Some(builtin) = Builtin::called(call) else { return self.general(expr, Usage::Navigate, scope) };
        let (declaration, rule) = (builtin.declaration(), builtin.properties.streaming);
        let declared = Kinds::of(&declaration.result.item);
        match rule {
            Streaming::CurrentGroup => return self.current_group(expr, scope),
            Streaming::AccumulatorBefore | Streaming::AccumulatorAfter => {
                return self.accumulator_call(expr, rule == Streaming::AccumulatorAfter, scope);
            }
            Streaming::Last if scope.focus.is_forward() => {
                let obstacle = Obstacle::at(expr, "needs the number of nodes that are still to come");
                return Err(obstacle.hint("use xsl:on-completion, or select copies with copy-of()"));
            }
            Streaming::Root => {
                let nodes = self.operands(call.args.iter_mut().map(unconverted), Usage::Transmit, scope)?;
                return combine(nodes).map(super::path::root_of);
            }
            _ if reads_root && !scope.focus.is_grounded() && rule != Streaming::InspectsDocument => {
                return Err(
                    Obstacle::at(expr, "needs the whole of the streamed document").hint("give it another document")
                );
            }
            _ => {}
        }
        let usages: Vec<Usage> = (0..call.args.len()).map(|index| self.argument_usage(call, builtin, index)).collect();
        let (mut parts, mut first) = (Vec::new(), Flow::grounded(Kinds::NONE));
        for (index, (arg, &usage)) in call.args.iter_mut().map(unconverted).zip(&usages).enumerate() {
            let flow = self.flow(arg, scope)?;
            first = if index == 0 { flow } else { first };
            parts.push(used_as(arg, flow, usage)?);
        }
        let mut flow = combine(parts)?;
        if rule == Streaming::Copies {
            flow = Flow { is_fresh: true, ..flow.of_kinds(first.kinds) };
            // One copy at a time.
            if first.is_consuming {
                let base = std::mem::replace(&mut call.args[0], Expr::new(Kind::ContextItem, expr.at));
                expr.kind = Kind::SimpleMap(Box::new(SimpleMap::new(base, expr.take(), false)));
                in_turn(expr, flow);
            }
            return Ok(flow);
        }
        if !usages.contains(&Usage::Transmit) {
            return Ok(flow.of_kinds(declared));
        }
        if flow.posture == Posture::Crawling
            && (rule == Streaming::Outermost || !declaration.result.occurs.allows_many())
        {
            flow.posture = Posture::Striding;
        }
        flow.is_fresh = first.is_fresh && rule != Streaming::Inserts;
        Ok(in_turn(expr, flow))
    }

    fn argument_usage(&self, call: &Call, builtin: &Builtin, index: usize) -> Usage {
        let declared =
            builtin.declaration().param(index).map_or(Usage::Navigate, |it| Usage::for_type(&it.declared.item));
        if declared != Usage::Navigate {
            return if declared == Usage::Atomize && call.statics.backwards { Usage::Absorb } else { declared };
        }
        // That of a parameter of the function that is the last argument, to which the items go.
        let passed_to = |place: usize| {
            let function = call.args.last().map(|arg| if let Kind::Coerce(it) = &arg.kind { &it.0 } else { arg });
            let param = function.and_then(|function| self.parameters_of(function)?.into_iter().nth(place));
            param.map_or(Usage::Navigate, |param| Usage::for_type(&param.item))
        };
        match (builtin.properties.streaming, index) {
            (Streaming::Transmits | Streaming::Inserts | Streaming::Outermost | Streaming::Root, _) => Usage::Transmit,
            (Streaming::Atomizes, 0) => Usage::Atomize,
            (Streaming::Atomizes | Streaming::Inspects | Streaming::InspectsDocument, _) => Usage::Inspect,
            (Streaming::Maps, _) => passed_to(index),
            (Streaming::Folds, 0) => passed_to(1),
            (Streaming::Absorbs | Streaming::Copies | Streaming::Folds, _) => Usage::Absorb,
            (Streaming::Navigates | Streaming::Last | Streaming::CurrentGroup, _) => Usage::Navigate,
            (Streaming::AccumulatorBefore | Streaming::AccumulatorAfter, _) => Usage::Navigate,
        }
    }

    /// §19.8.9.1 and §19.8.9.2.
    fn accumulator_call(&mut self, expr: &mut Expr, at_end: bool, scope: Scope) -> Result<Flow> {
        if let Kind::Call(call) = &mut expr.kind {
            call.args
                .iter_mut()
                .map(unconverted)
                .try_for_each(|name| self.still(name, Usage::Atomize, scope, "an accumulator's name"))?;
        }
        let is_pending = at_end && scope.focus.has_content();
        if is_pending && scope.focus.posture == Posture::Climbing {
            return Err(Obstacle::at(expr, "is asked of an ancestor, whose end is still to come"));
        }
        let flow = Flow::grounded(Kinds::ANY).consuming(is_pending && !scope.after_descent);
        if is_pending {
            mark(expr, Strategy::InTurn, flow);
        }
        Ok(flow)
    }

    pub(super) fn function_item(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        let is_streamed = |slot| self.variables.get(slot).is_some_and(|it: &Variable| !it.flow.is_grounded());
        let mut captures = false;
        expr.walk(&mut |part| captures |= matches!(&part.kind, Kind::Variable(slot) if is_streamed(slot)));
        captures |= !scope.focus.is_grounded() && self.summary.own_effects(expr).has(Effects::FOCUS);
        if captures {
            return Err(Obstacle::at(expr, "is a function item that would keep a streamed node").hint(COPY_FIRST));
        }
        Ok(Flow::grounded(Kinds::FUNCTIONS))
    }

    pub(super) fn dynamic_call(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        let Kind::DynamicCall(it) = &mut expr.kind else { return Ok(scope.focus) };
        let (params, is_partial) = (self.parameters_of(&it.0).unwrap_or_default(), it.1.contains(&None));
        let mut parts = vec![self.operand(&mut it.0, Usage::Inspect, scope)?];
        for (index, arg) in it.1.iter_mut().enumerate() {
            let usage = params.get(index).map_or(Usage::Navigate, |param| Usage::for_type(&param.item));
            parts.extend(self.operands(arg, usage, scope)?);
        }
        Ok(combine(parts)?.of_kinds(if is_partial { Kinds::FUNCTIONS } else { Kinds::ANY }))
    }

    pub(super) fn function_call(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        let Kind::CallFunction(call) = &mut expr.kind else { return Ok(scope.focus) };
        let signature = &self.summary.functions[call.function.index()].signature;
        let (category, mut given) = (self.functions[call.function.index()].0, None);
        let mut parts = Vec::new();
        for (index, (arg, param)) in call.args.iter_mut().map(unconverted).zip(&signature.params).enumerate() {
            let (flow, usage) = (self.flow(arg, scope)?, Usage::for_type(&param.item));
            if index > 0 || category == Category::Unclassified || usage != Usage::Navigate || flow.is_grounded() {
                parts.push(used_as(arg, flow, usage)?);
            } else {
                given = Some(flow);
                parts.push(self.streaming_argument(
                    arg,
                    flow.of_kinds(flow.kinds & Kinds::of(&param.item)),
                    category,
                )?);
            }
        }
        let (flow, kinds) = (combine(parts)?.used(), Kinds::of(&signature.result.item));
        let posture = match (given.filter(|_| kinds.has(Kinds::NODES)), category) {
            (Some(given), Category::Filter) => given.posture,
            (Some(_), Category::ShallowDescent) => Posture::Striding,
            (Some(_), Category::DeepDescent) => Posture::Crawling,
            (Some(_), Category::Ascent) => Posture::Climbing,
            _ => return Ok(flow.of_kinds(kinds)),
        };
        let flow = Flow { is_mixed: true, ..Flow::streamed(posture, kinds).consuming(flow.is_consuming) };
        Ok(in_turn(expr, flow))
    }

    /// Streamed nodes as the first argument of a function that is declared streamable.
    fn streaming_argument<'e>(&mut self, arg: &'e mut Expr, flow: Flow, category: Category) -> Result<Part<'e>> {
        let descends = matches!(category, Category::Absorbing | Category::ShallowDescent | Category::DeepDescent);
        if descends && flow.posture == Posture::Crawling {
            let obstacle = Obstacle::at(arg, "gives the function nodes that may lie inside one another");
            return Err(obstacle.hint("select them with outermost(), or along the child axis"));
        }
        if flow.is_consuming && category == Category::Ascent {
            return Err(Obstacle::at(arg, "reads the input, and an ascent function is called in one place")
                .hint("call it as a step: a/f(.)"));
        }
        if flow.is_consuming && flow.has_content() && category != Category::Inspection {
            let message = format!("{} is read whole before the function is called", describe(arg));
            self.warn(arg.at, message, "call the function for one node at a time: a ! f(.)");
            make_whole(arg, flow);
        }
        used_as(arg, flow, if descends { Usage::Descend } else { Usage::Inspect })
    }

    /// Checks a function's body against its category.
    pub(super) fn function(&mut self, id: FunctionId, body: &mut Body) {
        let ((category, at), facts) = (self.functions[id.index()], &self.summary.functions[id.index()]);
        let (signature, construct) = (&facts.signature, format!("the function {}", facts.name));
        let outcome =
            match body.params.first().zip(signature.params.first()).filter(|_| category != Category::Unclassified) {
                None => self.flow(&mut body.expr, Scope::ORDINARY).map(drop),
                Some((param, declared)) => {
                    let (kinds, is_plural) = (Kinds::of(&declared.item), declared.occurs.allows_many());
                    if kinds.has(Kinds::NODES) {
                        let posture = if category == Category::Ascent { Posture::Climbing } else { Posture::Striding };
                        let flow = Flow { is_mixed: is_plural, ..Flow::streamed(posture, kinds).consuming(is_plural) };
                        self.variables.insert(param.slot, Variable { flow, level: 0, params: None });
                    }
                    match is_plural && kinds.has(Kinds::NODES) && category != Category::Absorbing {
                        true => Err(Box::new(Obstacle {
                            at,
                            reason: "its first parameter may be more than one node".into(),
                            hint: None,
                        })),
                        false => self.streamable_function(&mut body.expr, category),
                    }
                }
            };
        self.judge(&construct, outcome);
    }

    fn streamable_function(&mut self, body: &mut Expr, category: Category) -> Result<()> {
        use Posture::*;
        let flow = self.flow(body, Scope { is_declared: true, ..Scope::ORDINARY })?;
        let (postures, may_consume, promise): (&[Posture], _, _) = match category {
            Category::Absorbing | Category::Unclassified => {
                (&[], true, "an absorbing function returns no streamed node")
            }
            Category::Inspection => {
                (&[], false, "an inspection function reads no content and returns no streamed node")
            }
            Category::Filter => (&[Striding], false, "a filter function reads no content and returns its own argument"),
            Category::ShallowDescent => {
                (&[Striding], true, "a shallow-descent function returns nodes that are not nested")
            }
            Category::DeepDescent => (&[Striding, Crawling], true, "a deep-descent function returns descendants"),
            Category::Ascent => (&[Climbing], false, "an ascent function reads no content and returns ancestors"),
        };
        if !(flow.is_grounded() || postures.contains(&flow.posture)) || (flow.is_consuming && !may_consume) {
            return Err(Obstacle::at(body, &format!("does not fit its category: {promise}")));
        }
        mark(body, Strategy::Declared, flow);
        Ok(())
    }
}
