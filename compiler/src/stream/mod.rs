//! The streamability analysis (XSLT 3.0 §19), which runs on checked code, before the optimizer.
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
mod variable;

use flong_sef::{Body, Expr, ItemType, Location, Posture, QName, SequenceType, Slot, Strategy, Stylesheet};
use foldhash::HashMap;

use self::flow::{Flow, Kinds, Obstacle, Result, Scope, Usage, mark};
use crate::analysis::code::{CodeMut, Owner, Piece, all_code_mut};
use crate::analysis::summary::Summary;
use crate::diagnostic::{Fault, Finding, Severity};
use crate::front::Streamability;
use crate::verify::{Stage, verify};

/// The `streamability` of a function (§19.8.5).
#[derive(Clone, Copy, PartialEq, Eq)]
enum Category {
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
    fn named(name: Option<&str>) -> Category {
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

/// What is known of a variable.
#[derive(Clone)]
struct Variable {
    flow: Flow,
    /// The [`Scope::level`] of its declaration.
    level: u32,
    /// The types of its parameters, if it is known to be a function.
    params: Option<Vec<SequenceType>>,
}

struct Analysis<'s> {
    is_enabled: bool,
    summary: &'s Summary,
    /// The category of each, and where it is declared.
    functions: Vec<(Category, Location)>,
    /// Where each is declared, and the kinds that its rules in streamable modes match, if it has any.
    templates: Vec<(Location, Option<Kinds>)>,
    globals: Vec<Variable>,
    /// The name of each, and whether it is streamable.
    modes: Vec<(Option<QName>, bool)>,
    attribute_sets: Vec<(QName, bool)>,
    accumulators: Vec<(QName, bool)>,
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
pub(crate) fn stylesheet(
    sheet: &mut Stylesheet,
    summary: &Summary,
    declared: &Streamability,
    is_enabled: bool,
) -> Vec<Finding> {
    sheet.modes.iter_mut().for_each(|mode| mode.streamable &= is_enabled);
    let mut analysis = Analysis::new(sheet, summary, declared, is_enabled);
    let mut all = all_code_mut(sheet).into_iter().peekable();
    // The kinds that the pattern of an accumulator's rule matches, for the value that comes next.
    let mut matched = Kinds::NONE;
    while let Some((owner, mut code)) = all.next() {
        let next_at =
            all.peek().and_then(|next| next.1.shared().roots().last().map(|root| root.at)).unwrap_or_default();
        analysis.enter(&code, summary.start(owner).params);
        analysis.code(owner, &mut code, &mut matched, next_at);
        code.set_slots(analysis.slots as usize);
        if !analysis.findings.iter().any(|finding| finding.severity == Severity::Error) {
            verify(Stage::Checked, "the streamability analysis", &code, summary);
        }
    }
    sheet.streams = analysis.opens_streams || sheet.modes.iter().any(|mode| mode.streamable);
    analysis.findings
}

impl<'s> Analysis<'s> {
    fn new(sheet: &Stylesheet, summary: &'s Summary, declared: &Streamability, is_enabled: bool) -> Analysis<'s> {
        let category = |name: &Option<String>| Category::named(name.as_deref().filter(|_| is_enabled));
        let sets = sheet.attribute_sets.iter().zip(&declared.attribute_sets);
        let mut analysis = Analysis {
            is_enabled,
            summary,
            functions: sheet
                .functions
                .iter()
                .zip(&declared.functions)
                .map(|(it, name)| (category(name), it.at))
                .collect(),
            templates: sheet.templates.iter().map(|it| (it.at, None)).collect(),
            globals: Vec::new(),
            modes: sheet.modes.iter().map(|mode| (mode.name.clone(), mode.streamable)).collect(),
            attribute_sets: sets.map(|(set, &streamable)| (set.name.clone(), streamable && is_enabled)).collect(),
            accumulators: sheet.accumulators.iter().map(|it| (it.name.clone(), it.streamable && is_enabled)).collect(),
            variables: HashMap::default(),
            slots: 0,
            group_reads: (0, 0),
            opens_streams: false,
            findings: Vec::new(),
        };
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
    fn enter(&mut self, code: &CodeMut, declared: &[SequenceType]) {
        self.variables.clear();
        self.slots = code.slots() as u32;
        let Piece::Body(body) = code else { return };
        for (index, param) in body.params.iter().enumerate() {
            let declared = declared.get(index).or(param.coercion.as_ref().map(|coercion| &coercion.to));
            self.variables.extend(declared.map(|declared| (param.slot, Variable::declared(&declared.item))));
        }
    }

    /// `next_at` is the place of the code after this, for a pattern that has none of its own.
    fn code(&mut self, owner: Owner, code: &mut CodeMut, matched: &mut Kinds, next_at: Location) {
        let accumulator = match owner {
            Owner::InitialValue(id) | Owner::AccumulatorRule { id, .. } => Some(&self.accumulators[id.index()]),
            _ => None,
        };
        let accumulator = accumulator.filter(|it| it.1).map(|it| format!("the accumulator {}", it.0));
        match (owner, code, accumulator) {
            (Owner::Rule(mode, id), Piece::Pattern(matcher), _) if self.modes[mode.index()].1 => {
                let (at, known) = self.templates[id.index()];
                let kinds = self.matcher(matcher, at, "the pattern of a rule in a streamable mode");
                self.templates[id.index()].1 = Some(known.unwrap_or(Kinds::NONE) | kinds);
            }
            (Owner::Template(id), Piece::Body(body), _) => match self.templates[id.index()].1 {
                Some(kinds) => self.template_rule(body, kinds),
                None => self.ordinary(body),
            },
            (Owner::Function(id), Piece::Body(body), _) => self.function(id, body),
            (Owner::AttributeSet(id), Piece::Body(body), _) if self.attribute_sets[id.index()].1 => {
                self.motionless(body, Scope::streamed(Kinds::ANY), "this streamable attribute set")
            }
            // §18.2.9.
            (_, Piece::Pattern(matcher), Some(construct)) => *matched = self.matcher(matcher, next_at, &construct),
            (Owner::AccumulatorRule { at_end, .. }, Piece::Body(body), Some(construct)) => {
                self.motionless(body, Scope { after_descent: at_end, ..Scope::streamed(*matched) }, &construct)
            }
            (_, Piece::Body(initial), Some(construct)) => {
                self.motionless(initial, Scope::streamed(Kinds::DOCUMENT), &construct)
            }
            (_, Piece::Body(body), None) => self.ordinary(body),
            (_, Piece::Pattern(_), None) => {}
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
    fn ordinary(&mut self, body: &mut Body) {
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
        let scope = Scope::streamed(focus);
        let mut defaults = body.params.iter_mut().flat_map(|param| &mut param.default);
        let outcome =
            defaults.try_for_each(|default| self.still(default, Usage::Navigate, scope, "a parameter's default"));
        let outcome = outcome.and_then(|()| self.grounded_body(&mut body.expr, scope));
        self.judge("this template rule", outcome);
    }

    fn motionless(&mut self, body: &mut Body, scope: Scope, construct: &str) {
        let outcome = self.still(&mut body.expr, Usage::Navigate, scope, "it");
        self.judge(construct, outcome);
    }
}

impl Variable {
    fn declared(item: &ItemType) -> Variable {
        Variable { flow: Flow::grounded(Kinds::of(item)), level: 0, params: call::parameters_of_type(item) }
    }
}
