//! What each component looks like from outside: its type, its focus, and what calling it may do.

use flong_runtime::functions::Builtin;
use flong_runtime::functions::properties::CALLS;
use flong_sef::{
    Coercion, ContextUse, Expr, Function, GlobalId, ItemType, Kind, NodeKind, NodeTest, Part, Pattern, QName,
    Reference, SequenceType, Signature, Stylesheet, Template, with_stack,
};

use super::code::{Code, CodeMut, Owner, Piece, all_code, all_code_mut};
use super::effects::Effects;
use super::shape::{Shape, common_type};

#[derive(Default)]
pub(crate) struct Summary {
    pub globals: Vec<GlobalFacts>,
    pub functions: Vec<FunctionFacts>,
    pub templates: Vec<TemplateFacts>,
    pub modes: Vec<Effects>,
    pub any_mode: Effects,
    pub any_attribute_set: Effects,
    /// Some template or attribute set asks for the size of the selection that it is invoked on.
    pub templates_ask_size: bool,
    /// The declared type of each.
    accumulators: Vec<SequenceType>,
    pub extension_namespaces: Vec<String>,
    /// Nodes may have type annotations.
    pub is_typed: bool,
    /// Numbers are written, and errors recovered from, as in XSLT 1.0.
    pub follows_xslt1: bool,
}

pub(crate) struct GlobalFacts {
    /// The caller may set it, so its body says nothing of its value.
    pub is_param: bool,
    pub shape: Shape,
    /// Lower than that of the globals that refer to it directly, where that is possible.
    rank: usize,
}

pub(crate) struct FunctionFacts {
    pub name: QName,
    pub signature: Signature,
    pub effects: Effects,
}

pub(crate) struct TemplateFacts {
    /// The non-tunnel parameters that have a type.
    pub typed_params: Vec<(QName, Coercion)>,
    pub shape: Shape,
    pub effects: Effects,
    pub context_use: ContextUse,
    focus: ItemType,
    has_focus: bool,
}

/// The context in which a piece of code starts.
pub(crate) struct Start<'s> {
    /// The types of the parameters that are bound by position.
    pub params: &'s [SequenceType],
    pub focus: &'s ItemType,
    /// There is certainly a context item.
    pub has_focus: bool,
    /// It is likely to run many times in one transformation.
    pub repeats: bool,
}

impl Summary {
    /// For code that is compiled while the stylesheet runs: any call may do anything.
    pub fn of_signatures(sheet: &Stylesheet) -> Summary {
        let facts = |it: &Function| FunctionFacts {
            name: it.name.clone(),
            signature: it.signature.clone(),
            effects: Effects::OF_ANY_FUNCTION | Effects::FOCUS.only_if(it.has_focus),
        };
        Summary {
            functions: sheet.functions.iter().map(facts).collect(),
            extension_namespaces: sheet.extension_namespaces.clone(),
            is_typed: sheet.features.contains(&flong_sef::Feature::Schema),
            follows_xslt1: sheet.features.contains(&flong_sef::Feature::Xslt1),
            ..Summary::default()
        }
    }

    /// For a stylesheet as its front end left it.
    pub fn of(sheet: &Stylesheet) -> Summary {
        let code = all_code(sheet);
        let global = |(global, rank): (&flong_sef::Global, _)| GlobalFacts {
            is_param: global.param,
            shape: global.coercion.as_ref().map_or(Shape::ANY, |coercion| Shape::declared(&coercion.to)),
            rank,
        };
        let mut matched: Vec<Option<ItemType>> = vec![None; sheet.templates.len()];
        for (owner, piece) in &code {
            if let (Owner::Rule(_, id), Piece::Pattern(matcher)) = (owner, piece) {
                let (more, known) = (matched_type(&matcher.pattern), &mut matched[id.index()]);
                *known = Some(known.as_ref().map_or(more.clone(), |known| common_type(known, &more)));
            }
        }
        let mut summary = Summary {
            globals: sheet.globals.iter().zip(ranks_of_globals(sheet)).map(global).collect(),
            templates: sheet
                .templates
                .iter()
                .zip(matched)
                .map(|(it, matched)| TemplateFacts::of(it, matched))
                .collect(),
            modes: sheet.modes.iter().map(own_effects_of_mode).collect(),
            accumulators: sheet.accumulators.iter().map(|it| it.declared.clone()).collect(),
            ..Summary::of_signatures(sheet)
        };
        summary.functions.iter_mut().for_each(|function| function.effects = Effects::NONE);
        summary.spread_effects(sheet, &code);
        let mut invoked = code.iter().filter(|it| matches!(it.0, Owner::Template(_) | Owner::AttributeSet(_)));
        summary.templates_ask_size = invoked.any(|it| summary.effects_of(&it.1).has(Effects::SIZE));
        summary
    }

    pub fn effects_of(&self, code: &Code) -> Effects {
        code.roots().into_iter().fold(Effects::NONE, |all, root| all | self.effects(root))
    }

    /// Passes effects from each component to its callers, until nothing changes.
    fn spread_effects<'a>(&mut self, sheet: &Stylesheet, code: &[(Owner, Code<'a>)]) {
        let passed = Effects::OF_ANY_FUNCTION | Effects::OUTPUT_STATE;
        // For each piece of code: what it does itself, and its calls.
        let survey = |(_, piece): &(Owner, Code<'a>)| {
            let (mut own, mut calls) = (Effects::NONE, Vec::new());
            piece.walk(&mut |expr| {
                own |= self.own_effects(expr);
                if refers_to_code(expr) {
                    calls.push(expr);
                }
            });
            (own, calls)
        };
        let surveys: Vec<_> = code.iter().map(survey).collect();
        let mut is_changing = true;
        while std::mem::take(&mut is_changing) {
            for ((owner, piece), (own, calls)) in code.iter().zip(&surveys) {
                let found = calls.iter().fold(*own, |all, call| all | self.own_effects(call)) & passed;
                let (found, known) = match *owner {
                    Owner::Function(id) => {
                        let focus =
                            sheet.functions[id.index()].has_focus.then(|| self.effects_of(piece) & Effects::FOCUS);
                        (found | focus.unwrap_or_default(), &mut self.functions[id.index()].effects)
                    }
                    Owner::Template(id) => (found, &mut self.templates[id.index()].effects),
                    Owner::AttributeSet(_) => (found, &mut self.any_attribute_set),
                    Owner::Rule(mode, id) => {
                        (found | self.templates[id.index()].effects, &mut self.modes[mode.index()])
                    }
                    // These are evaluated once, at a time that the specification leaves open.
                    Owner::Global(_) | Owner::Key | Owner::InitialValue(_) | Owner::AccumulatorRule { .. } => continue,
                    Owner::Expression => continue,
                };
                is_changing |= found.without(*known) != Effects::NONE;
                *known |= found;
            }
            let any_mode = self.modes.iter().fold(Effects::NONE, |all, mode| all | *mode);
            is_changing |= std::mem::replace(&mut self.any_mode, any_mode) != any_mode;
        }
    }

    pub fn start(&self, owner: Owner) -> Start<'_> {
        static ANY: ItemType = ItemType::Any;
        static NODE: ItemType = ItemType::NODE;
        let anywhere = Start { params: &[], focus: &ANY, has_focus: false, repeats: true };
        let on_node = Start { focus: &NODE, has_focus: true, ..anywhere };
        match owner {
            Owner::Global(_) | Owner::Expression => Start { repeats: false, ..anywhere },
            Owner::Template(id) => {
                let TemplateFacts { focus, has_focus, .. } = &self.templates[id.index()];
                let repeats = *focus != ItemType::Node(NodeTest::of_kind(NodeKind::Document));
                Start { focus, has_focus: *has_focus, repeats, ..anywhere }
            }
            Owner::Function(id) => Start { params: &self.functions[id.index()].signature.params, ..anywhere },
            Owner::AttributeSet(_) | Owner::Rule(..) => anywhere,
            Owner::Key => on_node,
            Owner::InitialValue(_) => Start { repeats: false, ..on_node },
            Owner::AccumulatorRule { id, .. } => {
                Start { params: std::slice::from_ref(&self.accumulators[id.index()]), ..on_node }
            }
        }
    }

    /// All the code, with the globals first and each after those that it reads, so that what a pass learns of one
    /// serves for the rest.
    pub fn in_order<'a>(&self, sheet: &'a mut Stylesheet) -> Vec<(Owner, CodeMut<'a>)> {
        let mut code = all_code_mut(sheet);
        code.sort_by_key(
            |(owner, _)| if let Owner::Global(id) = owner { self.globals[id.index()].rank } else { usize::MAX },
        );
        code
    }

    /// Notes the shape of a global variable's body.
    pub fn learn(&mut self, id: GlobalId, shape: Shape) {
        let global = &mut self.globals[id.index()];
        if !global.is_param {
            global.shape = shape.detached();
        }
    }
}

impl TemplateFacts {
    /// `matched` is the type of what the template's rules match, if it has any.
    fn of(template: &Template, matched: Option<ItemType>) -> TemplateFacts {
        let (body, context) = (template.body.get(), &template.context_item);
        let matched = matched.filter(|_| template.name.is_none());
        TemplateFacts {
            typed_params: (body.into_iter().flat_map(|body| &body.params))
                .filter_map(|param| Some((param.name.clone(), param.coercion.clone().filter(|_| !param.tunnel)?)))
                .collect(),
            shape: match body.map(|body| &body.expr.kind) {
                Some(Kind::Coerce(it)) => Shape::declared(&it.1.to),
                _ => Shape::ANY,
            },
            effects: Effects::NONE,
            context_use: context.usage,
            has_focus: context.usage == ContextUse::Required
                || (context.usage == ContextUse::Optional && matched.is_some()),
            focus: context.item_type.clone().or(matched).unwrap_or(ItemType::Any),
        }
    }
}

/// Whether its own effects may grow with what is known of other code.
fn refers_to_code(expr: &Expr) -> bool {
    let mut refers = match &expr.kind {
        Kind::Call(call) => Builtin::called(call).is_some_and(|it| it.properties.has_any(CALLS)),
        other => matches!(other, Kind::ApplyTemplates(_) | Kind::ApplyImports(_) | Kind::NextMatch(_)),
    };
    expr.each_part(&mut |part| refers |= matches!(part, Part::Refers(it) if !matches!(it, Reference::Global(_))));
    refers
}

/// What applying a mode may do, apart from its rules.
fn own_effects_of_mode(mode: &flong_sef::Mode) -> Effects {
    Effects::ACTS.only_if(mode.warn_on_no_match || mode.warn_on_multiple_match)
        | (Effects::OF_ANY_FUNCTION | Effects::OUTPUT_STATE).only_if(mode.has_nested_rules)
}

pub(super) fn matched_type(pattern: &Pattern) -> ItemType {
    match pattern {
        Pattern::Step(step) => ItemType::Node(step.test.clone()),
        Pattern::WithCurrent(_, inner) => matched_type(inner),
        Pattern::Union(all) => all.iter().map(matched_type).reduce(|a, b| common_type(&a, &b)).unwrap_or(ItemType::Any),
        Pattern::Item(_) => ItemType::Any,
        Pattern::Rooted(_) | Pattern::Selection(_) | Pattern::Intersect(_) | Pattern::Except(_) => ItemType::NODE,
    }
}

fn ranks_of_globals(sheet: &Stylesheet) -> Vec<usize> {
    fn visit(index: usize, sheet: &Stylesheet, ranks: &mut [Option<usize>], next: &mut usize) {
        if ranks[index].is_some() {
            return;
        }
        ranks[index] = Some(0);
        if let Some(body) = sheet.globals[index].body.get() {
            Code::Body(body).walk(&mut |expr: &Expr| {
                if let Kind::Global(other) = expr.kind {
                    with_stack(|| visit(other.index(), sheet, ranks, next));
                }
            });
        }
        ranks[index] = Some(std::mem::replace(next, *next + 1));
    }
    let (mut ranks, mut next) = (vec![None; sheet.globals.len()], 0);
    (0..ranks.len()).for_each(|index| visit(index, sheet, &mut ranks, &mut next));
    ranks.into_iter().flatten().collect()
}
