//! What each component looks like from outside: its type, its focus, and what calling it may do.

use flong_runtime::functions::Builtin;
use flong_runtime::functions::properties::CALLS;
use flong_sef::{
    Coercion, ContextUse, Expr, Function, FunctionId, GlobalId, ItemType, Kind, ModeId, NodeKind, NodeTest, Part,
    Pattern, QName, Reference, SequenceType, Signature, Stylesheet, Template, TemplateId, with_stack,
};
use foldhash::HashMap;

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

    /// Passes effects from each component to its callers. A call is looked at again only when its callee has gained an
    /// effect, which happens a few times at most.
    fn spread_effects(&mut self, sheet: &Stylesheet, code: &[(Owner, Code)]) {
        // For each callee: the pieces of code that depend on it, each with the call, unless it is the callee's rule.
        let mut callers: HashMap<Callee, Vec<(usize, Option<&Expr>)>> = HashMap::default();
        let mut changed = Vec::new();
        self.any_mode = self.modes.iter().fold(Effects::NONE, |all, mode| all | *mode);
        for (index, (owner, piece)) in code.iter().enumerate() {
            let mut own = Effects::NONE;
            piece.walk(&mut |expr| {
                own |= self.own_effects(expr);
                each_callee(expr, &mut |callee| callers.entry(callee).or_default().push((index, Some(expr))));
            });
            if let Owner::Rule(_, id) = owner {
                callers.entry(Callee::Template(*id)).or_default().push((index, None));
            }
            self.add_effects(sheet, &code[index], own, &mut changed);
        }
        while let Some(callee) = changed.pop() {
            for &(index, call) in callers.get(&callee).into_iter().flatten() {
                let found = call.map_or(Effects::NONE, |call| self.own_effects(call));
                self.add_effects(sheet, &code[index], found, &mut changed);
            }
        }
    }

    /// Gives the owner of some code the effects that were `found` in it, and notes what has `changed` by that.
    fn add_effects(&mut self, sheet: &Stylesheet, code: &(Owner, Code), found: Effects, changed: &mut Vec<Callee>) {
        let passed = found & (Effects::OF_ANY_FUNCTION | Effects::OUTPUT_STATE);
        let mut add = |known: &mut Effects, more: Effects, callee| {
            changed.extend((more.without(*known) != Effects::NONE).then_some(callee));
            *known |= more;
        };
        match code.0 {
            Owner::Function(id) => {
                let may_gain_focus = sheet.functions[id.index()].has_focus
                    && (found & Effects::FOCUS).without(self.functions[id.index()].effects) != Effects::NONE;
                let focus = if may_gain_focus { self.effects_of(&code.1) & Effects::FOCUS } else { Effects::NONE };
                add(&mut self.functions[id.index()].effects, passed | focus, Callee::Function(id));
            }
            Owner::Template(id) => add(&mut self.templates[id.index()].effects, passed, Callee::Template(id)),
            Owner::AttributeSet(_) => add(&mut self.any_attribute_set, passed, Callee::AnyAttributeSet),
            Owner::Rule(mode, id) => {
                let more = passed | self.templates[id.index()].effects;
                add(&mut self.modes[mode.index()], more, Callee::Mode(mode));
                add(&mut self.any_mode, more, Callee::AnyMode);
            }
            // These are evaluated once, at a time that the specification leaves open.
            Owner::Global(_) | Owner::Key | Owner::InitialValue(_) | Owner::AccumulatorRule { .. } => {}
            Owner::Expression => {}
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

/// Code whose effects pass to its callers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Callee {
    Function(FunctionId),
    Template(TemplateId),
    Mode(ModeId),
    AnyMode,
    AnyAttributeSet,
}

/// Gives `visit` all the code that the own effects of an expression depend on.
fn each_callee(expr: &Expr, visit: &mut dyn FnMut(Callee)) {
    match &expr.kind {
        // It calls the functions that its arguments name.
        Kind::Call(call) if Builtin::called(call).is_some_and(|it| it.properties.has_any(CALLS)) => {
            expr.walk(&mut |part| {
                if let Kind::FunctionRef(id) = part.kind {
                    visit(Callee::Function(id));
                }
            });
        }
        Kind::ApplyTemplates(apply) if apply.mode.is_none() => visit(Callee::AnyMode),
        Kind::ApplyImports(_) | Kind::NextMatch(_) => visit(Callee::AnyMode),
        _ => {}
    }
    expr.each_part(&mut |part| match part {
        Part::Refers(Reference::Function(id)) => visit(Callee::Function(id)),
        Part::Refers(Reference::Template(id)) => visit(Callee::Template(id)),
        Part::Refers(Reference::Mode(id)) => visit(Callee::Mode(id)),
        Part::Refers(Reference::AttributeSet(_)) => visit(Callee::AnyAttributeSet),
        _ => {}
    });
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
