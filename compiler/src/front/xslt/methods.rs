//! SOXT's methods. Each name is a hidden mode, with a rule for each type whose priority is that type's depth.

use flong_sef as sef;
use flong_sef::{Axis, Body, Matcher, NameTest, NodeKind, Pattern, QName, StepPattern, ns};

use super::body::BodyCompiler;
use super::load::Declaration;
use super::mode::PendingRule;
use super::package::Program;
use super::session::Session;
use super::syntax::Kind;
use super::tree::Element;
use crate::diagnostic::Fault;
use crate::front::xpath::annotated_test;

/// Every method of every package, with its name and its package.
fn declarations<'a>(session: &Session, program: &'a Program) -> Vec<(QName, &'a Declaration, usize)> {
    let packages = program.packages.iter().enumerate();
    let all = packages.flat_map(|(index, package)| package.all(Kind::Method).map(move |method| (&**method, index)));
    all.filter_map(|(method, package)| Some((session.declared_name(&method.element)?, method, package))).collect()
}

/// Gives each name its mode.
pub(super) fn declare(session: &Session, program: &mut Program) {
    let names: Vec<QName> = declarations(session, program).into_iter().map(|(name, ..)| name).collect();
    for name in names {
        if program.methods.iter().all(|(known, _)| *known != name) {
            let mode = program.hidden_mode(&format!("method-{}", name.local()), Vec::new());
            program.methods.push((name, mode));
        }
    }
}

pub(super) fn compile(session: &Session, program: &Program) {
    let all = declarations(session, program);
    for (name, mode) in &program.methods {
        let mut own: Vec<_> = all.iter().filter(|method| method.0 == *name).map(|it| (it.1, it.2)).collect();
        let precedence = |(method, package): &(&Declaration, usize)| {
            method.precedence + program.packages[*package].precedence_offset
        };
        own.sort_by_key(precedence);
        let mut rules = vec![undefined(session, program, name, &own[0].0.element)];
        let mut seen: Vec<(QName, u32, &Element)> = Vec::new();
        for method @ (Declaration { element, .. }, package) in &own {
            let mut compiler = BodyCompiler::new(session, program, *package, None);
            let Some((annotation, schema)) = compiler.named_type(element).zip(session.schema.get()) else { continue };
            if let Some((.., other)) = seen.iter().find(|it| it.0 == annotation && it.1 == precedence(method)) {
                let fault = Fault::new("FLNG0012", format!("the method {name} is defined twice for {annotation}"));
                session.report(element, "type", fault.hint(format!("the other is at {}", session.describe(other))));
            }
            seen.push((annotation.clone(), precedence(method), element));
            let (params, expr) = (compiler.template_params(element), compiler.content(element));
            let expr = compiler.coerce(expr, element, "XTTE0505", || format!("the result of the method {name}"));
            let template = program.hoist(template(format!("^{annotation}"), Body::new(params, expr), element));
            let priority = schema.depth(&annotation) as f64;
            let test = annotated_test(&session.schema, NodeKind::Element, NameTest::Any, annotation, true);
            let step = StepPattern { axis: Axis::Child, test, predicates: Vec::new(), origin: None };
            rules.push(rule(Pattern::Step(Box::new(step)), template, priority, rules.len()));
        }
        program.add_rules(session, &own[0].0.element, &[*mode], rules);
    }
}

fn template(matches: String, body: Body, element: &Element) -> sef::Template {
    let (matches, context_item, at) = (Some(matches), sef::ContextItem::default(), element.location());
    sef::Template { name: None, matches, public: false, context_item, body: body.into(), at }
}

fn rule(pattern: Pattern, template: sef::TemplateId, priority: f64, order: usize) -> PendingRule {
    PendingRule {
        matcher: Matcher::new(pattern),
        template,
        precedence: 0,
        lowest_imported: 0,
        priority,
        order: (order, 0),
    }
}

/// The rule for whatever no definition of a method fits.
fn undefined(session: &Session, program: &Program, name: &QName, element: &Element) -> PendingRule {
    let (code, xs) = (format!("QName('{}', 'flong:FLNG0010')", ns::FLONG), ns::XS);
    let failure = format!(
        "error({code}, 'the method {} is not defined for ' || (
            if (not(. instance of element())) then 'what is not an element'
            else if (. instance of element(*, Q{{{xs}}}untyped)) then name() || ', which has not been validated'
            else 'the type of ' || name()))",
        name.local()
    );
    let expr = BodyCompiler::new(session, program, 0, None).generated(element, &failure);
    let template = program.hoist(template(".".into(), Body::new(Vec::new(), expr), element));
    rule(Pattern::Item(Vec::new()), template, -1.0, 0)
}
