//! SOXT's nested template rules, which come before those of a mode while the body that holds them runs.
//!
//! The active ones travel in the tunnel parameter [`flong_sef::nested_scopes`], innermost first. Each scope is an
//! array: the mode that it serves, a hidden mode that holds its rules, then the name and the value of each variable
//! that those use. The rules get the variables as tunnel parameters.

use std::sync::LazyLock;

use flong_atomic::{Atomic, Result};
use flong_sef::{ModeId, QName, ns};

use super::call::Param;
use crate::construct::Output;
use crate::eval::Context;
use crate::model::{Array, Item, Sequence};

static SCOPES: LazyLock<u32> = LazyLock::new(|| flong_sef::nested_scopes().id());
/// The tunnel parameter that tells `xsl:next-match` where to go on: a [`Progress`], and the item that was matched.
static PROGRESS: LazyLock<u32> = LazyLock::new(|| QName::new("", ns::INTERNAL, "nested-rule").id());

/// The last rule that has been tried.
#[derive(Clone, Copy)]
pub(crate) struct Progress {
    /// Counted from the outermost.
    scope: usize,
    rule: u32,
}

fn number(item: &Item) -> Option<u32> {
    match item {
        Item::Atomic(value) => value.to_i64()?.try_into().ok(),
        _ => None,
    }
}

impl Context<'_> {
    pub(crate) fn tunnelled(&self, name: u32) -> Option<&Sequence> {
        self.env.tunnel.iter().find(|param| param.0 == name).map(|param| &param.1)
    }

    #[inline]
    pub(crate) fn may_have_nested_rules(&self, mode: ModeId) -> bool {
        !self.env.tunnel.is_empty() && self.state.program.sheet.modes[mode.index()].has_nested_rules
    }

    /// Runs the innermost nested rule that matches, of those that come `after` one. Says whether there was any.
    #[inline(never)]
    pub(crate) fn apply_nested(
        &self,
        item: &Item,
        mode: ModeId,
        after: Option<Progress>,
        params: &[Param],
        out: &mut Output,
    ) -> Result<bool> {
        let Some(scopes) = self.tunnelled(*SCOPES) else { return Ok(false) };
        for (scope, depth) in scopes.iter().zip((0..scopes.len()).rev()) {
            let Item::Array(scope) = scope else { continue };
            let Some(holder) = self.rules_for(mode, scope).filter(|_| after.is_none_or(|it| depth <= it.scope)) else {
                continue;
            };
            let (rules, mut tunnel) = (self.state.program.rules(holder)?, self.tunnel_with_variables(scope));
            let is_eligible = |at: u32| after.is_none_or(|it| depth < it.scope || at > it.rule);
            let matching = self.env.for_invocation(&tunnel);
            let Some(rule) = self.with_env(&matching).find_rule(rules, item, &is_eligible)? else { continue };
            let place = [depth as i64, rule.into()].map(|it| Item::Atomic(Atomic::integer(it)));
            tunnel.push((*PROGRESS, place.into_iter().chain([item.clone()]).collect()));
            let env = self.env.for_invocation(&tunnel).for_rule(mode, None);
            self.with_env(&env).run_template(rules.rules[rule as usize].template, params, out)?;
            return Ok(true);
        }
        Ok(false)
    }

    /// The mode that holds a scope's rules, if they are for `mode`.
    fn rules_for(&self, mode: ModeId, scope: &Array) -> Option<ModeId> {
        let id = |index: usize| number(scope.get(index)?.first()?).map(ModeId);
        id(1).filter(|holder| id(0) == Some(mode) && holder.index() < self.state.program.sheet.modes.len())
    }

    fn tunnel_with_variables(&self, scope: &Array) -> Vec<Param> {
        let variable = |pair: &[Sequence]| match pair[0].first()? {
            Item::Atomic(Atomic::QName(name)) => Some((name.id(), pair[1].clone())),
            _ => None,
        };
        let mut tunnel: Vec<Param> = scope[2..].chunks_exact(2).filter_map(variable).collect();
        let own = tunnel.len();
        for old in self.env.tunnel {
            if old.0 != *PROGRESS && tunnel[..own].iter().all(|new| new.0 != old.0) {
                tunnel.push(old.clone());
            }
        }
        tunnel
    }

    /// Where the search stopped, if a nested rule is running for `item`.
    pub(crate) fn nested_progress(&self, item: &Item) -> Option<Progress> {
        let [scope, rule, matched] = &**self.tunnelled(*PROGRESS)? else { return None };
        let is_same = match (matched, item) {
            (Item::Node(matched), Item::Node(node)) => matched == node,
            (matched, item) => matched.as_node().is_none() && item.as_node().is_none(),
        };
        Some(Progress { scope: number(scope)? as usize, rule: number(rule)? }).filter(|_| is_same)
    }
}
