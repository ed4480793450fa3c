//! Gives templates no more than they need: the text in place of a temporary tree, and nothing for a parameter that
//! nothing reads.

use flong_sef::{Body, Expr, Kind, Slot, Statics, TemplateId};
use foldhash::HashSet;

use super::variable::replace_by_text;
use crate::analysis::Scope;
use crate::analysis::code::{CodeMut, Owner, Piece};
use crate::analysis::parameters::{Need, Needs, Target, invocation_mut};

/// Says whether anything changed. It must be done to all templates or none, since one that loses a parameter no longer
/// passes it on.
pub(super) fn narrow_parameters(
    owner: Owner,
    code: &mut CodeMut,
    needs: &Needs,
    scope: &Scope,
    statics: &Statics,
) -> bool {
    let mut pass = Narrowing { needs, scope, statics, trees: HashSet::default(), has_changed: false };
    if let (Owner::Template(id), Piece::Body(body)) = (owner, &mut *code) {
        pass.declarations(id, body);
    }
    code.roots_mut().into_iter().for_each(|root| root.walk_mut(&mut |expr| pass.visit(expr)));
    pass.has_changed
}

struct Narrowing<'a> {
    needs: &'a Needs,
    scope: &'a Scope<'a>,
    statics: &'a Statics,
    /// The variables that hold temporary trees.
    trees: HashSet<Slot>,
    has_changed: bool,
}

impl Narrowing<'_> {
    fn declarations(&mut self, id: TemplateId, body: &mut Body) {
        body.params.retain_mut(|param| match &mut param.default {
            Some(default) if !param.tunnel => self.keep(default, Target::Template(id), &param.name),
            _ => true,
        });
    }

    fn visit(&mut self, expr: &mut Expr) {
        if let Kind::Let(binding) = &expr.kind
            && matches!(binding.value.kind, Kind::Document(_))
        {
            self.trees.insert(binding.slot);
        } else if let Some((target, params)) = invocation_mut(&mut expr.kind) {
            params.retain_mut(|param| param.tunnel || self.keep(&mut param.value, target, &param.name));
        }
    }

    /// Narrows the value of a parameter, and says whether it must stay.
    fn keep(&mut self, value: &mut Expr, target: Target, name: &flong_sef::QName) -> bool {
        let need = self.needs.of_parameter(target, name);
        let is_dropped = need == Need::Nothing && self.scope.can_drop(value);
        match value.kind {
            _ if is_dropped => {}
            _ if need == Need::Whole => return true,
            Kind::Document(_) => replace_by_text(value, self.statics),
            // If all its uses are then atomized, the variable holds the text.
            Kind::Variable(slot) if self.trees.contains(&slot) => value.kind = Kind::Atomize(Box::new(value.take())),
            _ => return true,
        }
        self.has_changed = true;
        !is_dropped
    }
}
