//! What each template needs of its parameters, through however many calls they are passed on.

use flong_sef::{Body, Expr, Kind, ModeId, QName, Slot, Stylesheet, TemplateId, WithParam, with_stack};
use foldhash::HashMap;

use super::code::{Owner, Piece, all_code};
use super::effects::Effects;
use super::liveness::atomizes;
use super::summary::Summary;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Need {
    Nothing,
    /// Its atomized value serves as well.
    Text,
    Whole,
}

/// The templates that an instruction may invoke.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Target {
    Template(TemplateId),
    Mode(ModeId),
    AnyMode,
}

/// The parameters that an instruction gives, and to whom. `$m` is `mut` or nothing.
macro_rules! invocation {
    ($kind:expr $(, $m:tt)?) => {
        match $kind {
            Kind::CallTemplate(it) => Some((Target::Template(it.template), &$($m)? it.params)),
            Kind::ApplyTemplates(it) => Some((it.mode.map_or(Target::AnyMode, Target::Mode), &$($m)? it.params)),
            Kind::ApplyImports(params) | Kind::NextMatch(params) => Some((Target::AnyMode, params)),
            _ => None,
        }
    };
}

pub(crate) fn invocation_mut(kind: &mut Kind) -> Option<(Target, &mut Vec<WithParam>)> {
    invocation!(kind, mut)
}

/// An ordinary parameter of a target. Tunnel parameters go where no instruction shows, and are always needed whole.
type Parameter = (Target, QName);

#[derive(Default)]
pub(crate) struct Needs {
    needs: HashMap<Parameter, Need>,
    /// For each parameter, those that are passed on as it, or stand for it, and so are needed at least as much.
    sources: HashMap<Parameter, Vec<Parameter>>,
    /// Nested rules of SOXT are in no mode's list.
    has_hidden_rules: bool,
}

impl Needs {
    pub fn of(sheet: &Stylesheet, summary: &Summary) -> Needs {
        let mut all = Needs { has_hidden_rules: sheet.modes.iter().any(|it| it.has_nested_rules), ..Needs::default() };
        for (owner, code) in all_code(sheet) {
            match (owner, code) {
                (Owner::Template(id), Piece::Body(body)) if !body.params.is_empty() => all.survey(id, body, summary),
                (Owner::Rule(mode, id), _) => {
                    let params = sheet.templates[id.index()].body.get().into_iter().flat_map(|body| &body.params);
                    for name in params.filter(|param| !param.tunnel).map(|param| &param.name) {
                        let stand_ins = [Target::Mode(mode), Target::AnyMode].map(|it| (it, name.clone()));
                        all.sources.entry((Target::Template(id), name.clone())).or_default().extend(stand_ins);
                    }
                }
                _ => {}
            }
        }
        let mut waiting: Vec<_> = all.needs.iter().map(|(parameter, need)| (parameter.clone(), *need)).collect();
        while let Some((parameter, need)) = waiting.pop() {
            for source in all.sources.get(&parameter).into_iter().flatten() {
                let known = all.needs.entry(source.clone()).or_insert(Need::Nothing);
                if *known < need {
                    *known = need;
                    waiting.push((source.clone(), need));
                }
            }
        }
        all
    }

    /// What the templates of a target need of an ordinary parameter.
    pub fn of_parameter(&self, target: Target, name: &QName) -> Need {
        if self.is_hidden(target) {
            return Need::Whole;
        }
        self.needs.get(&(target, name.clone())).copied().unwrap_or(Need::Nothing)
    }

    fn is_hidden(&self, target: Target) -> bool {
        self.has_hidden_rules && !matches!(target, Target::Template(_))
    }

    fn survey(&mut self, id: TemplateId, body: &Body, summary: &Summary) {
        let ordinary = body.params.iter().filter(|param| !param.tunnel);
        let own = ordinary.map(|param| (param.slot, (Target::Template(id), param.name.clone()))).collect();
        let mut survey = Survey { all: self, own };
        for param in &body.params {
            // Its conversion may fail, and leaving it out may fail or have an effect.
            if param.coercion.is_some()
                || param.default.as_ref().is_none_or(|it| summary.effects(it).has(Effects::PINNED))
            {
                survey.need(param.slot, Need::Whole);
            }
            if let Some(default) = &param.default {
                survey.pass_on(default, survey.own.get(&param.slot).cloned());
            }
        }
        survey.visit(&body.expr, Need::Whole);
    }
}

struct Survey<'a> {
    all: &'a mut Needs,
    /// The parameters of the template at hand.
    own: HashMap<Slot, Parameter>,
}

impl Survey<'_> {
    fn need(&mut self, slot: Slot, need: Need) {
        if let Some(parameter) = self.own.get(&slot) {
            let known = self.all.needs.entry(parameter.clone()).or_insert(need);
            *known = need.max(*known);
        }
    }

    /// A value becomes that of a parameter, if it is an ordinary one.
    fn pass_on(&mut self, value: &Expr, to: Option<Parameter>) {
        match (&value.kind, to) {
            (Kind::Variable(slot), Some(to)) => {
                self.all.sources.entry(to).or_default().extend(self.own.get(slot).cloned());
            }
            _ => self.visit(value, Need::Whole),
        }
    }

    fn visit(&mut self, expr: &Expr, need: Need) {
        with_stack(|| match (&expr.kind, invocation!(&expr.kind)) {
            (Kind::Variable(slot), _) => self.need(*slot, need),
            (Kind::First(operand), _) => self.visit(operand, need),
            (kind, Some((target, params))) => {
                if let Kind::ApplyTemplates(apply) = kind {
                    apply.select.iter().for_each(|select| self.visit(select, Need::Whole));
                }
                for param in params {
                    let is_ordinary = !param.tunnel && !self.all.is_hidden(target);
                    self.pass_on(&param.value, is_ordinary.then(|| (target, param.name.clone())));
                }
            }
            _ => {
                let need = if atomizes(expr) { Need::Text } else { Need::Whole };
                expr.each_operand(&mut |operand, _| self.visit(operand, need));
            }
        })
    }
}
