//! What each component looks like from outside: its type, and what calling it may do.

use flong_sef::{Body, Expr, GlobalId, Kind, Lazy, Signature, Stylesheet};

use super::{Shape, Uses};

#[derive(Default)]
pub(crate) struct Summary {
    pub globals: Vec<GlobalFacts>,
    /// Each after those that it refers to directly, where that is possible.
    pub globals_in_order: Vec<GlobalId>,
    pub functions: Vec<FunctionFacts>,
    pub templates: Vec<TemplateFacts>,
    pub modes: Vec<Uses>,
    pub any_mode: Uses,
    pub any_attribute_set: Uses,
    /// What calling an unknown function item may do.
    pub any_function: Uses,
    /// The local names of the stylesheet's functions.
    pub function_names: Vec<String>,
    pub extension_namespaces: Vec<String>,
    /// Nodes may have type annotations.
    pub is_typed: bool,
}

pub(crate) struct GlobalFacts {
    pub shape: Shape,
    pub constant: Option<Expr>,
}

pub(crate) struct FunctionFacts {
    pub name: flong_sef::QName,
    pub signature: Signature,
    pub uses: Uses,
}

pub(crate) struct TemplateFacts {
    /// The non-tunnel parameters that have a type.
    pub typed_params: Vec<(flong_sef::QName, flong_sef::Coercion)>,
    pub shape: Shape,
    pub uses: Uses,
}

/// The expressions of a body: its parameters' defaults, then its own.
pub(crate) fn roots(body: &Lazy<Body>) -> impl Iterator<Item = &Expr> {
    body.get().into_iter().flat_map(|body| body.params.iter().flat_map(|param| &param.default).chain([&body.expr]))
}

impl Summary {
    /// For code that is compiled while the stylesheet runs: any call may do anything.
    pub fn of_signatures(sheet: &Stylesheet) -> Summary {
        let facts = |it: &flong_sef::Function| FunctionFacts {
            name: it.name.clone(),
            signature: it.signature.clone(),
            uses: Uses::OUTWARD | if it.has_focus { Uses::FOCUS } else { Uses::NOTHING },
        };
        Summary {
            functions: sheet.functions.iter().map(facts).collect(),
            function_names: sheet.functions.iter().map(|function| function.name.local().into()).collect(),
            extension_namespaces: sheet.extension_namespaces.clone(),
            is_typed: sheet.features.contains(&flong_sef::Feature::Schema),
            any_function: Uses::OUTWARD,
            ..Summary::default()
        }
    }

    pub fn of(sheet: &Stylesheet) -> Summary {
        let global = |global: &flong_sef::Global| GlobalFacts {
            shape: global.coercion.as_ref().map_or(Shape::ANY, |coercion| Shape::declared(&coercion.to)),
            constant: None,
        };
        let template = |template: &flong_sef::Template| TemplateFacts {
            typed_params: (template.body.get().into_iter().flat_map(|body| &body.params))
                .filter_map(|param| Some((param.name.clone(), param.coercion.clone().filter(|_| !param.tunnel)?)))
                .collect(),
            shape: match template.body.get().map(|body| &body.expr.kind) {
                Some(Kind::Coerce(it)) => Shape::declared(&it.1.to),
                _ => Shape::ANY,
            },
            uses: Uses::NOTHING,
        };
        let mut summary = Summary {
            globals: sheet.globals.iter().map(global).collect(),
            globals_in_order: globals_in_order(sheet),
            templates: sheet.templates.iter().map(template).collect(),
            modes: vec![Uses::NOTHING; sheet.modes.len()],
            ..Summary::of_signatures(sheet)
        };
        summary.functions.iter_mut().for_each(|function| function.uses = Uses::NOTHING);
        summary.spread_uses(sheet);
        summary
    }

    /// Passes new nodes, effects and the use of a shared focus from each component to its callers, until nothing changes.
    fn spread_uses(&mut self, sheet: &Stylesheet) {
        let actors = |body| {
            let mut found: Vec<&Expr> = Vec::new();
            for root in roots(body) {
                root.walk(&mut |expr| {
                    let is_jump = matches!(expr.kind, Kind::NextIteration(_) | Kind::Break(_));
                    if matches!(expr.kind, Kind::CallFunction(_))
                        || (!is_jump && self.own_uses(expr).has(Uses::OUTWARD))
                    {
                        found.push(expr);
                    }
                });
            }
            found
        };
        let templates: Vec<_> = sheet.templates.iter().map(|it| actors(&it.body)).collect();
        let functions: Vec<_> = sheet.functions.iter().map(|it| actors(&it.body)).collect();
        let sets: Vec<_> = sheet.attribute_sets.iter().flat_map(|it| actors(&it.body)).collect();
        let mut is_changing = true;
        while std::mem::take(&mut is_changing) {
            let total = |summary: &Summary, actors: &[&Expr]| {
                actors.iter().fold(Uses::NOTHING, |all, actor| all | summary.own_uses(actor)) & Uses::OUTWARD
            };
            let mut update = |place: &mut Uses, uses: Uses| is_changing |= std::mem::replace(place, uses) != uses;
            for (index, actors) in functions.iter().enumerate() {
                let (mut uses, function) = (total(self, actors), &sheet.functions[index]);
                for root in roots(&function.body).filter(|_| function.has_focus) {
                    uses |= self.uses(root) & Uses::FOCUS;
                }
                update(&mut self.functions[index].uses, uses);
            }
            for (index, actors) in templates.iter().enumerate() {
                if self.templates[index].uses != Uses::OUTWARD {
                    let uses = total(self, actors);
                    update(&mut self.templates[index].uses, uses);
                }
            }
            let uses = total(self, &sets);
            update(&mut self.any_attribute_set, uses);
            for (mode, known) in sheet.modes.iter().zip(&mut self.modes) {
                let rules = mode.rules.get().into_iter().flatten();
                let warns =
                    if mode.warn_on_no_match || mode.warn_on_multiple_match { Uses::EFFECTS } else { Uses::NOTHING };
                let warns = if mode.has_nested_rules { Uses::OUTWARD } else { warns };
                update(known, rules.fold(warns, |all, rule| all | self.templates[rule.template.index()].uses));
                self.any_mode |= *known;
            }
        }
    }
}

fn globals_in_order(sheet: &Stylesheet) -> Vec<GlobalId> {
    fn visit(id: GlobalId, sheet: &Stylesheet, is_seen: &mut [bool], order: &mut Vec<GlobalId>) {
        if std::mem::replace(&mut is_seen[id.index()], true) {
            return;
        }
        for root in roots(&sheet.globals[id.index()].body) {
            root.walk(&mut |expr| {
                if let Kind::Global(other) = expr.kind {
                    visit(other, sheet, is_seen, order);
                }
            });
        }
        order.push(id);
    }
    let (mut is_seen, mut order) = (vec![false; sheet.globals.len()], Vec::new());
    (0..sheet.globals.len() as u32).for_each(|id| visit(GlobalId(id), sheet, &mut is_seen, &mut order));
    order
}
