//! The rule for each instruction (§19.8.4).

use flong_sef::{
    AttributeSetId, Coercion, Condition, ContextUse, Expr, ItemType, Kind, NodeKind, Occurs, Posture, SequenceType,
    SimpleMap, SortKey, WithParam,
};

use super::Analysis;
use super::expression::unconverted;
use super::flow::{
    COPY_FIRST, Flow, Kinds, Obstacle, Part, Result, Scope, Usage, combine, either, in_turn, make_whole, repeated,
    used_as,
};
use super::path::{check_loop, for_each, prepare_origins};

impl Analysis<'_> {
    pub(super) fn instruction(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        let node = Kinds::node;
        let (usage, kinds) = match &mut expr.kind {
            Kind::Text(..) => (Usage::Absorb, node(NodeKind::Text)),
            Kind::Comment(_) => (Usage::Absorb, node(NodeKind::Comment)),
            Kind::ProcessingInstruction(_) => (Usage::Absorb, node(NodeKind::ProcessingInstruction)),
            Kind::Namespace(_) => (Usage::Absorb, node(NodeKind::Namespace)),
            Kind::Attribute(_) => (Usage::Absorb, Kinds::ATTRIBUTE),
            Kind::Element(_) => (Usage::Absorb, Kinds::ELEMENT),
            Kind::Document(_) => (Usage::Absorb, Kinds::DOCUMENT),
            Kind::Validate(_) => (Usage::Absorb, Kinds::ANY),
            Kind::Message(_) | Kind::ResultDocument(_) => (Usage::Absorb, Kinds::NONE),
            Kind::NextIteration(_) => (Usage::Navigate, Kinds::NONE),
            Kind::Break(content) => return self.flow(content, scope),
            Kind::CopyOf(copy) => {
                let flow = self.flow(&mut copy.select, scope)?;
                return Ok(used_as(&mut copy.select, flow, Usage::Descend)?.flow.of_kinds(flow.kinds));
            }
            Kind::UseAttributeSet(id) => {
                let id = *id;
                return self.attribute_set(id, expr, scope).map(|()| Flow::grounded(Kinds::ATTRIBUTE));
            }
            Kind::Copy(_) => return self.copy(expr, scope),
            Kind::ApplyTemplates(_) | Kind::CallTemplate(_) | Kind::ApplyImports(_) | Kind::NextMatch(_) => {
                return Ok(self.invocation(expr, scope)?.of_kinds(Kinds::ANY));
            }
            Kind::Sort(it) => {
                let flow = self.flow(&mut it.0, scope)?;
                if !flow.is_grounded() {
                    return Err(Obstacle::at(&it.0, "gives streamed nodes, which can't be sorted").hint(COPY_FIRST));
                }
                let keys = self.sort_keys(&mut it.1, scope)?;
                return Ok(
                    combine([used_as(&mut it.0, flow, Usage::Inspect)?].into_iter().chain(keys))?.of_kinds(flow.kinds)
                );
            }
            Kind::AnalyzeString(it) => {
                let mut parts =
                    self.operands([unconverted(&mut it.select), &mut it.regex, &mut it.flags], Usage::Absorb, scope)?;
                for part in
                    self.operands([&mut it.matching, &mut it.non_matching], Usage::Navigate, scope.unstreamed())?
                {
                    parts.push(repeated(part)?);
                }
                return Ok(combine(parts)?.of_kinds(Kinds::ANY));
            }
            Kind::Number(_) => return self.number(expr, scope),
            Kind::Evaluate(it) => {
                let mut parts = self.operands(&mut it.namespace_context, Usage::Inspect, scope)?;
                let optional = [&mut it.base_uri, &mut it.context_item, &mut it.with_params, &mut it.schema_aware];
                parts.extend(self.operands(
                    optional.into_iter().flatten().chain([&mut it.xpath]),
                    Usage::Navigate,
                    scope,
                )?);
                parts.extend(self.parameters(&mut it.params, &[], scope)?);
                return Ok(combine(parts)?.of_kinds(Kinds::ANY));
            }
            Kind::ForEachGroup(_) => return self.for_each_group(expr, false, scope),
            Kind::Merge(_) => return self.merge(expr, scope),
            Kind::Iterate(_) => return self.iterate(expr, scope),
            Kind::Try(_) => return self.attempt(expr, scope),
            Kind::SourceDocument(_) => return self.source_document(expr, scope),
            Kind::Streamed(_) => return self.fork(expr, scope),
            Kind::WherePopulated(content) => return self.flow(content, scope).map(|flow| in_turn(expr, flow)),
            Kind::Conditional(parts) => return self.conditional(parts, scope).map(|flow| in_turn(expr, flow)),
            _ => (Usage::Navigate, Kinds::ANY),
        };
        Ok(self.general(expr, usage, scope)?.of_kinds(kinds))
    }

    fn attribute_set(&self, id: AttributeSetId, user: &Expr, scope: Scope) -> Result<()> {
        let (name, is_streamable) = &self.attribute_sets[id.index()];
        if *is_streamable || scope.focus.is_grounded() {
            return Ok(());
        }
        let reason = format!("the attribute set {name} is used with a streamed node as its context item");
        Err(Box::new(Obstacle { at: user.at, reason, hint: Some("declare it with streamable=\"yes\"") }))
    }

    fn copy(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        let Kind::Copy(copy) = &mut expr.kind else { return Ok(scope.focus) };
        let selection = copy.select.as_mut().map(|select| self.flow(select, scope)).transpose()?;
        // It is one item, or an error.
        let selection =
            selection.map(|it| Flow { posture: if it.is_forward() { Posture::Striding } else { it.posture }, ..it });
        let inner = selection.map_or(scope, |it| scope.on(it));
        let each = self.operand(&mut copy.content, Usage::Absorb, inner)?.flow.of_kinds(inner.focus.kinds);
        copy.attribute_sets
            .iter()
            .try_for_each(|&id| self.attribute_set(id, &Expr::new(Kind::Empty, expr.at), inner))?;
        let (Some(select), Some(selection)) = (&mut copy.select, selection) else { return Ok(each) };
        prepare_origins(select, selection, &mut copy.content, each)?;
        let flow = for_each(selection, each);
        if let Some(select) = copy.select.take_if(|_| selection.is_consuming) {
            let single = Coercion::new(
                SequenceType::new(ItemType::Any, Occurs::Optional),
                "XTTE3180",
                "the selection of xsl:copy",
            );
            let mut base = Expr::new(Kind::Coerce(Box::new((select, single))), expr.at);
            in_turn(&mut base, selection);
            expr.kind = Kind::SimpleMap(Box::new(SimpleMap::new(base, expr.take(), true)));
            in_turn(expr, flow);
        }
        Ok(flow)
    }

    /// `declared` are the types that the callee gives its parameters.
    fn parameters<'e>(
        &mut self,
        params: &'e mut [WithParam],
        declared: &[(flong_sef::QName, Coercion)],
        scope: Scope,
    ) -> Result<Vec<Part<'e>>> {
        let part = |param: &'e mut WithParam| {
            let declared = declared.iter().find(|it| it.0 == param.name && !param.tunnel);
            match (declared, &param.value.kind) {
                (Some((_, declared)), Kind::Coerce(it)) if it.1 == *declared => {
                    self.operand(unconverted(&mut param.value), Usage::for_type(&declared.to.item), scope)
                }
                (Some((_, declared)), _) => self.operand(&mut param.value, Usage::for_type(&declared.to.item), scope),
                (None, _) => self.operand(&mut param.value, Usage::Navigate, scope),
            }
        };
        params.iter_mut().map(part).collect()
    }

    fn invocation(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        let mut itself = Expr::new(Kind::ContextItem, expr.at);
        match &mut expr.kind {
            Kind::CallTemplate(call) => {
                let callee = &self.summary.templates[call.template.index()];
                if callee.context_use != ContextUse::Absent && !scope.focus.is_grounded() {
                    let obstacle = Obstacle::at(expr, "gives a named template a streamed node as its context item");
                    return Err(obstacle
                        .hint("put <xsl:context-item use=\"absent\"/> in the template, or call it on a copy-of()"));
                }
                combine(self.parameters(&mut call.params, &callee.typed_params, scope)?)
            }
            Kind::ApplyImports(params) | Kind::NextMatch(params) => {
                let mut parts = self.parameters(params, &[], scope)?;
                parts.push(self.operand(&mut itself, Usage::Descend, scope)?);
                combine(parts)
            }
            _ => self.apply_templates(expr, scope),
        }
    }

    fn apply_templates(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        let Kind::ApplyTemplates(apply) = &mut expr.kind else { return Ok(scope.focus) };
        let is_selected = apply.select.is_some();
        let mut children = Expr::new(Kind::Step(flong_sef::Axis::Child, flong_sef::NodeTest::Any), expr.at);
        let select = apply.select.as_mut().unwrap_or(&mut children);
        let selection = self.flow(select, scope)?;
        if let Some((name, false)) = apply.mode.map(|id| &self.modes[id.index()]).filter(|_| !selection.is_grounded()) {
            let mode = name.as_ref().map_or_else(|| "the unnamed mode".to_owned(), |name| format!("the mode {name}"));
            let obstacle = Obstacle::at(expr, &format!("applies {mode}, which is not streamable, to streamed nodes"));
            return Err(obstacle.hint("declare the mode with streamable=\"yes\", or select copies with copy-of()"));
        }
        check_loop(select, selection, selection.consuming(true))?;
        let mut parts = self.parameters(&mut apply.params, &[], scope)?;
        let selected = used_as(select, selection, Usage::Descend)?;
        let is_lazy =
            is_selected && selected.flow.is_consuming && (selection.is_forward() || !self.summary.templates_ask_size);
        parts.push(selected);
        let flow = combine(parts)?;
        Ok(if is_lazy { in_turn(expr, flow) } else { flow })
    }

    /// The keys of a selection that is grounded.
    pub(super) fn sort_keys<'e>(&mut self, keys: &'e mut [SortKey], scope: Scope) -> Result<Vec<Part<'e>>> {
        let mut parts = Vec::new();
        for SortKey { select, order, data_type, case_order, lang, collation, stable, .. } in keys {
            let settings = [order, data_type, case_order, lang, collation, stable];
            parts.extend(self.operands(settings.into_iter().flatten(), Usage::Absorb, scope)?);
            parts.push(repeated(self.operand(select, Usage::Absorb, scope.unstreamed())?)?);
        }
        Ok(parts)
    }

    fn number(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        let Kind::Number(it) = &mut expr.kind else { return Ok(scope.focus) };
        if it.value.is_none() && it.select.is_none() && !scope.focus.is_grounded() {
            let obstacle = Obstacle::at(expr, "counts nodes that have gone by");
            return Err(obstacle.hint("count with an accumulator or position(), and give that as the value"));
        }
        let flong_sef::Number {
            select,
            value,
            format,
            lang,
            letter_value,
            ordinal,
            start_at,
            grouping_separator,
            grouping_size,
            ..
        } = &mut **it;
        let mut parts = self.operands(select, Usage::Navigate, scope)?;
        let others = [value, format, lang, letter_value, ordinal, start_at, grouping_separator, grouping_size];
        parts.extend(self.operands(others.into_iter().flatten(), Usage::Absorb, scope)?);
        Ok(combine(parts)?.of_kinds(Kinds::WORDS))
    }

    fn iterate(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        let Kind::Iterate(it) = &mut expr.kind else { return Ok(scope.focus) };
        let selection = self.flow(&mut it.select, scope)?;
        let mut reads = Vec::new();
        for (slot, value) in &mut it.params {
            let flow = self.flow(value, scope)?;
            let declared = if let Kind::Coerce(_) = value.kind { flow.kinds } else { Kinds::ANY };
            self.declare(*slot, value, Flow::grounded(declared), scope);
            reads.push(used_as(value, flow, Usage::Navigate)?);
        }
        let each = self.flow(&mut it.body, scope.on(selection))?;
        check_loop(&it.select, selection, each)?;
        prepare_origins(&mut it.select, selection, &mut it.body, each)?;
        let last = repeated(self.operand(&mut it.on_completion, Usage::Transmit, scope.unstreamed())?)?.flow;
        let looped = for_each(selection, each);
        reads.push(Part { flow: looped.or(last).unwrap_or(looped), expr: &it.select });
        let flow = combine(reads)?;
        Ok(if flow.is_consuming && self.is_unsized(selection, &it.body) { in_turn(expr, flow) } else { flow })
    }

    fn attempt(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        let Kind::Try(it) = &mut expr.kind else { return Ok(scope.focus) };
        let body = self.operand(&mut it.body, Usage::Transmit, scope)?;
        let tried = body.flow;
        let catches = self.operands(it.catches.iter_mut().map(|catch| &mut catch.body), Usage::Transmit, scope)?;
        let flows: Vec<Flow> = catches.iter().map(|part| part.flow).collect();
        let flow = combine([body].into_iter().chain(either(catches)?))?;
        if !flow.is_consuming {
            return Ok(flow);
        }
        if !it.rollback {
            return Ok(in_turn(expr, flow));
        }
        make_whole(&mut it.body, tried);
        it.catches.iter_mut().zip(flows).for_each(|(catch, flow)| make_whole(&mut catch.body, flow));
        if tried.is_consuming && tried.kinds.has(Kinds::PARENTS) {
            let message = "xsl:try keeps its result in memory until it has read all of its input".into();
            self.warn(expr.at, message, "say rollback-output=\"no\", or try one record at a time");
        }
        Ok(flow)
    }

    fn source_document(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        let Kind::SourceDocument(it) = &mut expr.kind else { return Ok(scope.focus) };
        it.streamable &= self.is_enabled;
        let flow = self.operand(&mut it.href, Usage::Absorb, scope)?.flow.of_kinds(Kinds::ANY);
        if it.streamable {
            self.opens_streams = true;
            let inner = Scope { is_declared: true, ..scope.on(Flow::streamed(Posture::Striding, Kinds::DOCUMENT)) };
            let outcome = self.grounded_body(&mut it.body, inner);
            self.judge("this xsl:source-document", outcome);
        } else {
            repeated(self.operand(&mut it.body, Usage::Transmit, scope.unstreamed())?)?;
        }
        Ok(flow)
    }

    /// `xsl:fork`, as a front end leaves it.
    fn fork(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        let Kind::Streamed(it) = &mut expr.kind else { return Ok(scope.focus) };
        *expr = it.expr.take();
        let group_reads = self.group_reads.0;
        let Kind::Sequence(prongs) = &mut expr.kind else { return self.for_each_group(expr, true, scope) };
        let parts = self.operands(prongs, Usage::Transmit, scope)?;
        // With one prong that reads the input, it is an ordinary sequence.
        if parts.iter().filter(|part| part.flow.is_consuming).count() <= 1 {
            return combine(parts);
        }
        if let Some(part) = parts.iter().find(|part| !part.flow.is_grounded()) {
            return Err(Obstacle::at(part.expr, "returns streamed nodes from a prong of xsl:fork").hint(COPY_FIRST));
        }
        let flows: Vec<Flow> = parts.iter().map(|part| part.flow).collect();
        Ok(self.side_by_side(expr, &flows, group_reads))
    }

    fn conditional(&mut self, all: &mut [(Condition, Expr)], mut scope: Scope) -> Result<Flow> {
        let mut parts = Vec::new();
        for (condition, expr) in all {
            let part = match *condition {
                Condition::Bind(slot) => self.bound(slot, expr, scope)?,
                _ => self.operand(expr, Usage::Transmit, scope)?,
            };
            scope.after_descent |= part.flow.is_consuming;
            parts.push(part);
        }
        combine(parts)
    }
}
