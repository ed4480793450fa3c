//! The streamability analysis (XSLT 3.0 §19), which runs on the code of a front end, before the type checker.
//!
//! One walk works out each construct's posture and sweep, and wraps those that read the input in a
//! [`Streamed`](flong_sef::Streamed) mark that tells the runtime how. A construct that is roaming or free-ranging
//! ends the walk with the reason. Some that the rules reject can be streamed all the same, and are accepted (§19.10).

mod call;
mod describe;
mod expression;
mod flow;
mod grouping;
mod instruction;
mod path;
mod pattern;
mod scan;
mod set;

use flong_sef::{
    Body, ContextUse, Expr, ItemType, Lazy, Location, Posture, QName, SequenceType, Slot, Strategy, Stylesheet,
};
use foldhash::HashMap;

use self::flow::{Flow, Kinds, Obstacle, Result, Scope, Usage, mark};
use crate::check::frame;
use crate::diagnostic::{Fault, Severity};

/// What declarations say about streaming that a compiled stylesheet does not keep.
pub(crate) struct Declared {
    pub functions: Vec<Category>,
    pub attribute_sets: Vec<bool>,
}

/// The `streamability` of a function (§19.8.5).
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Category {
    Unclassified,
    Absorbing,
    Inspection,
    Filter,
    ShallowDescent,
    DeepDescent,
    Ascent,
}

impl Category {
    /// Those of other processors count as unclassified.
    pub fn named(name: Option<&str>) -> Category {
        match name {
            Some("absorbing") => Category::Absorbing,
            Some("inspection") => Category::Inspection,
            Some("filter") => Category::Filter,
            Some("shallow-descent") => Category::ShallowDescent,
            Some("deep-descent") => Category::DeepDescent,
            Some("ascent") => Category::Ascent,
            _ => Category::Unclassified,
        }
    }
}

pub(crate) struct Finding {
    pub severity: Severity,
    pub at: Location,
    pub fault: Fault,
}

/// What is known of a variable.
#[derive(Clone)]
struct Variable {
    flow: Flow,
    /// The [`Scope::level`] of its declaration.
    level: u32,
    /// The types of its parameters, if it is known to be a function.
    params: Option<Vec<SequenceType>>,
}

struct Callee {
    name: QName,
    category: Category,
    signature: flong_sef::Signature,
}

struct NamedTemplate {
    has_focus: bool,
    typed_params: Vec<(QName, SequenceType)>,
}

struct Analysis {
    is_enabled: bool,
    functions: Vec<Callee>,
    templates: Vec<NamedTemplate>,
    globals: Vec<Variable>,
    /// The name of each, and whether it is streamable.
    modes: Vec<(Option<QName>, bool)>,
    attribute_sets: Vec<(QName, bool)>,
    /// Some template or attribute set asks for the size of the selection that it is invoked on.
    templates_ask_size: bool,
    /// Those of the body at hand.
    variables: HashMap<Slot, Variable>,
    slots: u32,
    /// How often `current-group()` has read the input, and how often it has done so beside another reader.
    group_reads: (u32, u32),
    /// Some instruction opens a document as a stream.
    opens_streams: bool,
    findings: Vec<Finding>,
}

/// Checks and marks what is declared streamable. If streaming is not `enabled`, it only removes the declarations.
pub(crate) fn analyze(sheet: &mut Stylesheet, declared: &Declared, is_enabled: bool) -> Vec<Finding> {
    sheet.modes.iter_mut().for_each(|mode| mode.streamable &= is_enabled);
    let mut analysis = Analysis::new(sheet, declared, is_enabled);
    let mut focuses: Vec<Option<Kinds>> = vec![None; sheet.templates.len()];
    for mode in sheet.modes.iter_mut().filter(|mode| mode.streamable) {
        for rule in mode.rules.get_mut().into_iter().flatten() {
            let at = sheet.templates[rule.template.index()].at;
            let kinds = analysis.matcher(&mut rule.matcher, at, "the pattern of a rule in a streamable mode");
            let known = &mut focuses[rule.template.index()];
            *known = Some(known.unwrap_or(Kinds::NONE) | kinds);
        }
    }
    for (template, focus) in sheet.templates.iter_mut().zip(focuses) {
        match (focus, template.body.get_mut()) {
            (Some(kinds), Some(body)) => analysis.template_rule(body, kinds),
            _ => analysis.undeclared(&mut template.body),
        }
    }
    for (id, function) in sheet.functions.iter_mut().enumerate() {
        analysis.function(id, &mut function.body, function.at);
    }
    for (id, set) in sheet.attribute_sets.iter_mut().enumerate() {
        match set.body.get_mut().filter(|_| analysis.attribute_sets[id].1) {
            Some(body) => analysis.motionless(body, &[], Scope::streamed(Kinds::ANY), "this streamable attribute set"),
            None => analysis.undeclared(&mut set.body),
        }
    }
    sheet.accumulators.iter_mut().for_each(|accumulator| analysis.accumulator(accumulator));
    sheet.globals.iter_mut().for_each(|global| analysis.undeclared(&mut global.body));
    let keys = sheet.packages.iter_mut().flat_map(|package| &mut package.keys);
    keys.filter_map(|key| key.definitions.get_mut()).flatten().for_each(|(_, body)| analysis.ordinary(body));
    sheet.streams = analysis.opens_streams || sheet.modes.iter().any(|mode| mode.streamable);
    analysis.findings
}

impl Analysis {
    fn new(sheet: &Stylesheet, declared: &Declared, is_enabled: bool) -> Analysis {
        let callee = |(function, &category): (&flong_sef::Function, _)| Callee {
            name: function.name.clone(),
            category: if is_enabled { category } else { Category::Unclassified },
            signature: function.signature.clone(),
        };
        let template = |template: &flong_sef::Template| {
            let params = template.body.get().into_iter().flat_map(|body| &body.params).filter(|param| !param.tunnel);
            let typed_params =
                params.filter_map(|it| Some((it.name.clone(), it.coercion.as_ref()?.to.clone()))).collect();
            NamedTemplate { has_focus: template.context_item.usage != ContextUse::Absent, typed_params }
        };
        let sets = sheet.attribute_sets.iter().zip(&declared.attribute_sets);
        let mut analysis = Analysis {
            is_enabled,
            functions: sheet.functions.iter().zip(&declared.functions).map(callee).collect(),
            templates: sheet.templates.iter().map(template).collect(),
            globals: Vec::new(),
            modes: sheet.modes.iter().map(|mode| (mode.name.clone(), mode.streamable)).collect(),
            attribute_sets: sets.map(|(set, &streamable)| (set.name.clone(), streamable && is_enabled)).collect(),
            templates_ask_size: false,
            variables: HashMap::default(),
            slots: 0,
            group_reads: (0, 0),
            opens_streams: false,
            findings: Vec::new(),
        };
        let bodies = sheet.templates.iter().map(|it| &it.body).chain(sheet.attribute_sets.iter().map(|it| &it.body));
        analysis.templates_ask_size = bodies.filter_map(Lazy::get).any(|body| analysis.asks_size(&body.expr));
        let global = |global: &flong_sef::Global| match (&global.coercion, global.body.get()) {
            (Some(coercion), _) => Variable::declared(&coercion.to.item),
            (None, Some(body)) if !global.param => {
                Variable { params: analysis.parameters_of(&body.expr), ..Variable::declared(&ItemType::Any) }
            }
            _ => Variable::declared(&ItemType::Any),
        };
        analysis.globals = sheet.globals.iter().map(global).collect();
        analysis
    }

    /// `declared` are the types of the parameters that are bound by position.
    fn enter(&mut self, body: &mut Body, declared: &[SequenceType]) {
        self.variables.clear();
        self.slots = frame::slots_of(body);
        for (index, param) in body.params.iter().enumerate() {
            let declared = declared.get(index).or(param.coercion.as_ref().map(|coercion| &coercion.to));
            self.variables.extend(declared.map(|declared| (param.slot, Variable::declared(&declared.item))));
        }
    }

    fn fresh_slot(&mut self) -> Slot {
        self.slots += 1;
        Slot(self.slots - 1)
    }

    /// Reports an obstacle in a construct that is declared streamable.
    fn judge<T>(&mut self, construct: &str, outcome: Result<T>) -> Option<T> {
        let Obstacle { at, reason, hint } = match outcome {
            Ok(value) => return Some(value),
            Err(obstacle) => *obstacle,
        };
        let fault = Fault::new("XTSE3430", format!("{construct} can't be streamed: {reason}"));
        self.findings.push(Finding {
            severity: Severity::Error,
            at,
            fault: Fault { hint: hint.map(String::from), ..fault },
        });
        None
    }

    /// Warns that a construct keeps a part of the input, or of the output, in memory.
    fn warn(&mut self, at: Location, message: String, hint: &str) {
        self.findings.push(Finding { severity: Severity::Warning, at, fault: Fault::new("", message).hint(hint) });
    }

    /// Code that is not declared streamable, though it may hold an instruction that is.
    fn undeclared(&mut self, body: &mut Lazy<Body>) {
        body.get_mut().into_iter().for_each(|body| self.ordinary(body));
    }

    fn ordinary(&mut self, body: &mut Body) {
        self.enter(body, &[]);
        for expr in body.params.iter_mut().flat_map(|param| &mut param.default).chain([&mut body.expr]) {
            let outcome = self.flow(expr, Scope::ORDINARY);
            self.judge("this code", outcome);
        }
    }

    /// The body of a construct that is declared streamable, and may not return streamed nodes.
    fn grounded_body(&mut self, body: &mut Expr, scope: Scope) -> Result<Flow> {
        let flow = self.flow(body, scope)?;
        if flow.posture != Posture::Grounded {
            let obstacle = Obstacle::at(describe::source_of_nodes(body), "returns nodes of the streamed document");
            return Err(obstacle.hint("return copies, with xsl:copy-of or copy-of()"));
        }
        mark(body, Strategy::Declared, flow);
        Ok(flow)
    }

    /// §6.6.4.
    fn template_rule(&mut self, body: &mut Body, focus: Kinds) {
        self.enter(body, &[]);
        let scope = Scope::streamed(focus);
        let mut defaults = body.params.iter_mut().flat_map(|param| &mut param.default);
        let outcome =
            defaults.try_for_each(|default| self.still(default, Usage::Navigate, scope, "a parameter's default"));
        let outcome = outcome.and_then(|()| self.grounded_body(&mut body.expr, scope));
        self.judge("this template rule", outcome);
    }

    fn motionless(&mut self, body: &mut Body, params: &[SequenceType], scope: Scope, construct: &str) {
        self.enter(body, params);
        let outcome = self.still(&mut body.expr, Usage::Navigate, scope, "it");
        self.judge(construct, outcome);
    }

    /// §18.2.9.
    fn accumulator(&mut self, accumulator: &mut flong_sef::Accumulator) {
        let rules = accumulator.rules.get_mut().into_iter().flatten();
        if !(accumulator.streamable && self.is_enabled) {
            return rules.for_each(|rule| self.ordinary(&mut rule.value));
        }
        let construct = format!("the accumulator {}", accumulator.name);
        for rule in rules {
            let kinds = self.matcher(&mut rule.matcher, rule.value.expr.at, &construct);
            self.motionless(
                &mut rule.value,
                std::slice::from_ref(&accumulator.declared),
                Scope { after_descent: rule.at_end, ..Scope::streamed(kinds) },
                &construct,
            );
        }
        if let Some(initial) = accumulator.initial.get_mut() {
            self.motionless(initial, &[], Scope::streamed(Kinds::DOCUMENT), &construct);
        }
    }
}

impl Variable {
    fn declared(item: &ItemType) -> Variable {
        Variable { flow: Flow::grounded(Kinds::of(item)), level: 0, params: call::parameters_of_type(item) }
    }
}
