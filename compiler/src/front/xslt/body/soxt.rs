//! SOXT's instructions: calls of methods, and template rules nested in a sequence constructor.
//!
//! A nested rule becomes an ordinary template in a hidden mode. The instructions around it pass that mode on in a
//! tunnel parameter, with the values of the variables that the rule uses. The runtime's `eval/nested.rs` reads them.

use flong_sef as sef;
use flong_sef::{Body, Call, Condition, Expr, Let, Matcher, ModeId, Param, Pattern, QName, Slot, WithParam, ns};

use super::{BodyCompiler, node};
use crate::diagnostic::Fault;
use crate::front::xslt::mode::PendingRule;
use crate::front::xslt::preprocess::decimal;
use crate::front::xslt::tree::Element;

/// A compiled `soxt:template`.
pub(super) struct NestedRule {
    mode: ModeId,
    rules: Vec<PendingRule>,
    /// The variables around it that it uses.
    captured: Vec<Slot>,
}

fn captured_name(slot: Slot) -> QName {
    QName::new("", ns::INTERNAL, &format!("captured-{}", slot.0))
}

/// The value of a tunnel parameter.
fn tunnelled(name: QName, element: &Element) -> Expr {
    let args = vec![node(sef::Kind::QName(name), element)];
    node(sef::Kind::Call(Box::new(Call::new(QName::new("", ns::INTERNAL, "tunnel"), args, element.statics()))), element)
}

impl BodyCompiler<'_> {
    pub(super) fn call_method(&mut self, element: &Element) -> sef::Kind {
        let select = self.optional(element, "select").unwrap_or_else(|| node(sef::Kind::ContextItem, element));
        let (select, params) = (self.sorted(select, element), self.with_params(element));
        self.method_call(element, "name", select, params)
    }

    /// Calls the method that the attribute `local` names.
    fn method_call(&self, element: &Element, local: &str, select: Expr, params: Vec<WithParam>) -> sef::Kind {
        let name = element.token(local).and_then(|token| self.session.resolve(element, local, token, "XTSE0020"));
        let Some(name) = name else { return sef::Kind::Empty };
        let methods = &self.names.program.methods;
        let Some((_, mode)) = methods.iter().find(|(declared, _)| *declared == name) else {
            let fault = Fault::new("FLNG0011", format!("there is no method {name}"));
            self.session.report(element, local, fault.suggest(name.lexical(), methods.iter().map(|it| it.0.lexical())));
            return sef::Kind::Empty;
        };
        let apply = sef::ApplyTemplates { select: Some(select), mode: Some(*mode), params, tail: false };
        sef::Kind::ApplyTemplates(Box::new(apply))
    }

    pub(super) fn nested_rule(&mut self, element: &Element, order: usize) -> NestedRule {
        let (session, program) = (self.session, self.names.program);
        let inner = || BodyCompiler {
            frame: self.frame.enclosed(),
            ..BodyCompiler::new(session, program, self.names.package, None)
        };
        let (mut for_body, mut for_pattern) = (inner(), inner());

        let mut params = for_body.template_params(element);
        let expr = match element.has("method") {
            true => {
                node(for_body.method_call(element, "method", node(sef::Kind::ContextItem, element), vec![]), element)
            }
            false => for_body.content(element),
        };
        let matches = element.get("match").map(crate::front::names::collapse);
        let role = || format!("the result of the rule for {}", matches.as_deref().unwrap_or_default());
        let expr = for_body.coerce(expr, element, "XTTE0505", role);
        let mut captured = self.frame.lend_to(&for_body.frame);
        let receive = |&slot: &Slot| Param { tunnel: true, ..Param::positional(captured_name(slot), slot) };
        params.splice(..0, captured.iter().map(receive));
        let template = program.hoist(sef::Template {
            name: None,
            matches,
            public: false,
            context_item: sef::ContextItem::default(),
            body: Body::new(params, expr).into(),
            at: element.location(),
        });

        let alternatives = for_pattern.ranked_alternatives(element);
        let in_pattern = self.frame.lend_to(&for_pattern.frame);
        let rule = |(index, (mut pattern, priority)): (usize, (Pattern, f64))| {
            pattern.each_operand_mut(&mut |operand, _| {
                for &slot in &in_pattern {
                    let binding = Let::new(slot, tunnelled(captured_name(slot), element), operand.take());
                    *operand = node(sef::Kind::Let(Box::new(binding)), element);
                }
            });
            let (matcher, order) = (Matcher::new(pattern), (order, index));
            PendingRule { matcher, template, precedence: 0, lowest_imported: 0, priority, order }
        };
        let rules = alternatives.into_iter().enumerate().map(rule).collect();
        captured.extend(in_pattern);

        let name = match element.token("mode") {
            None | Some("#default") => element.scope.default_mode.clone(),
            Some("#unnamed") => None,
            Some(token) => session.resolve(element, "mode", token, "XTSE0020"),
        };
        let mode = program.mode(session, self.names.package, element, name.as_ref());
        program.admit_nested_rules(mode);
        session.note_feature(sef::Feature::Soxt);
        NestedRule { mode, rules, captured }
    }

    /// The alternatives of a rule's pattern, each with its priority.
    pub fn ranked_alternatives(&mut self, element: &Element) -> Vec<(Pattern, f64)> {
        let Some(priority) = element.token("priority") else {
            return self.alternatives(element, "match").into_iter().map(|it| (it.pattern, it.priority)).collect();
        };
        if decimal(priority).is_none() {
            let fault = Fault::new("XTSE0530", format!("the priority `{priority}` is not a decimal number"));
            self.session.report(element, "priority", fault);
        }
        // Adding zero turns a negative zero into the ordinary one.
        Vec::from_iter(self.pattern(element, "match").map(|it| (it, decimal(priority).unwrap_or(0.0) + 0.0)))
    }

    /// Makes nested rules active in the parts of their sequence constructor: each from the start, or else from the
    /// last variable that it uses.
    pub(super) fn activate(
        &mut self,
        parts: Vec<(Condition, Expr)>,
        nested: &[NestedRule],
        parent: &Element,
    ) -> Vec<(Condition, Expr)> {
        let start = |rule: &NestedRule| {
            let is_used =
                |part: &(Condition, Expr)| matches!(part.0, Condition::Bind(it) if rule.captured.contains(&it));
            parts.iter().rposition(is_used).map_or(0, |variable| variable + 1)
        };
        let starts: Vec<usize> = nested.iter().map(start).collect();
        let (mut activated, mut scopes) = (Vec::new(), None);
        for (index, (condition, mut part)) in parts.into_iter().enumerate() {
            if starts.contains(&index) {
                let active = nested.iter().zip(&starts).filter(|(_, start)| **start <= index).map(|(rule, _)| rule);
                let slot = *scopes.insert(self.frame.fresh_slot());
                activated.push((Condition::Bind(slot), self.scopes(&active.collect::<Vec<_>>(), parent)));
            }
            if let Some(slot) = scopes {
                part.walk_mut(&mut |expr| pass_on(expr, slot, parent));
            }
            activated.push((condition, part));
        }
        activated
    }

    /// A scope for each mode that the rules serve.
    fn scopes(&self, nested: &[&NestedRule], parent: &Element) -> Expr {
        let mut modes: Vec<ModeId> = nested.iter().map(|rule| rule.mode).collect();
        modes.sort();
        modes.dedup();
        let scope = |mode: ModeId| {
            let own = || nested.iter().filter(|rule| rule.mode == mode);
            let holder = self.names.program.hidden_mode("nested", own().flat_map(|it| it.rules.clone()).collect());
            let mut members = vec![sef::Kind::Integer(mode.0.into()), sef::Kind::Integer(holder.0.into())];
            let mut captured: Vec<Slot> = own().flat_map(|rule| rule.captured.iter().copied()).collect();
            captured.sort();
            captured.dedup();
            members.extend(
                captured.into_iter().flat_map(|it| [sef::Kind::QName(captured_name(it)), sef::Kind::Variable(it)]),
            );
            node(sef::Kind::SquareArray(members.into_iter().map(|member| node(member, parent)).collect()), parent)
        };
        super::sequence(modes.into_iter().map(scope).collect(), parent)
    }
}

/// Has an instruction that invokes templates pass on the scopes in `slot`, behind those of inner constructors.
fn pass_on(expr: &mut Expr, slot: Slot, parent: &Element) {
    let params = match &mut expr.kind {
        sef::Kind::ApplyTemplates(apply) => &mut apply.params,
        sef::Kind::CallTemplate(call) => &mut call.params,
        sef::Kind::ApplyImports(params) | sef::Kind::NextMatch(params) => params,
        _ => return,
    };
    let (name, own) = (sef::nested_scopes(), node(sef::Kind::Variable(slot), parent));
    match params.iter_mut().find(|param| param.name == name).map(|param| &mut param.value.kind) {
        Some(sef::Kind::Sequence(scopes)) => scopes.insert(scopes.len() - 1, own),
        _ => {
            let value = node(sef::Kind::Sequence(vec![own, tunnelled(name.clone(), parent)]), parent);
            params.push(WithParam { name, value, tunnel: true });
        }
    }
}
