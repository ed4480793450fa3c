//! Applies template rules: to a selection, as `xsl:next-match` does, and the built-in ones.

use flong_atomic::{Result, err};
use flong_sef::{ApplyTemplates, Axis, Expr, Kind, ModeId, NodeKind, NodeTest, OnNoMatch, Uri, WithParam};

use super::RuleIndex;
use super::call::{Param, TailCall};
use crate::construct::Output;
use crate::eval::Context;
use crate::eval::xslt::construct::deep_copy;
use crate::model::tree::RecordFilter;
use crate::model::value::Focus;
use crate::model::{Item, Node, Sequence};

/// A selection that needs no sequence: perhaps some attributes, then some nodes along an axis.
#[derive(Clone, Copy)]
struct Along {
    attributes: Option<RecordFilter>,
    axis: Axis,
    filter: RecordFilter,
}

impl Along {
    #[inline]
    fn all(axis: Axis) -> Along {
        Along { attributes: None, axis, filter: RecordFilter::ANY }
    }

    #[inline]
    fn of(select: &Expr, origin: &Node) -> Option<Along> {
        let (attributes, axis, test) = match &select.kind {
            Kind::Step(axis, test) => (None, *axis, test),
            Kind::Steps(steps) => match (&steps.0[..], &steps.2[..]) {
                ([attributes], [test]) => (Some(origin.exact_filter(Axis::Attribute, attributes)?), steps.1, test),
                _ => return None,
            },
            _ => return None,
        };
        Some(Along { attributes, axis, filter: origin.exact_filter(axis, test)? })
    }

    /// The selection as a sequence after all.
    #[cold]
    fn nodes(self, origin: &Node) -> Result<Vec<Item>> {
        let mut nodes = Vec::new();
        let attributes = self.attributes.map(|filter| (Axis::Attribute, filter));
        for (axis, filter) in attributes.into_iter().chain([(self.axis, self.filter)]) {
            origin.step_testing_each(axis, filter, &NodeTest::Any, &mut |item| {
                nodes.push(item.clone());
                Ok(true)
            })?;
        }
        Ok(nodes)
    }

    /// The filter for attributes, if the node has any.
    #[inline]
    fn attributes_of(self, node: &Node) -> Option<RecordFilter> {
        self.attributes.filter(|_| node.tree.record(node.index + 1).is(NodeKind::Attribute))
    }
}

/// `xsl:mode/@typed`.
#[cold]
fn check_typing(item: &Item, wants_type: bool) -> Result<()> {
    let node = item.as_node().filter(|it| matches!(it.kind(), NodeKind::Element | NodeKind::Attribute));
    match node.map(Node::has_type) {
        Some(false) if wants_type => Err(err!(XTTE3100, "the mode asks for typed nodes, but {item:?} is untyped")),
        Some(true) if !wants_type => Err(err!(XTTE3110, "the mode asks for untyped nodes, but {item:?} is typed")),
        _ => Ok(()),
    }
}

impl Context<'_> {
    #[inline(never)]
    pub(crate) fn apply_templates(&self, apply: &ApplyTemplates, out: &mut Output) -> Result<()> {
        let mode = apply.mode.unwrap_or(self.env.mode);
        if apply.params.is_empty() && self.env.suits_invocation() {
            return self.apply_to_selection(apply, self, mode, &mut [], out);
        }
        self.with_params(&apply.params, |cx, params| self.apply_to_selection(apply, cx, mode, params, out))
    }

    /// `self` evaluates the selection, and `callee` has the tunnel parameters for the rules.
    #[inline]
    fn apply_to_selection(
        &self,
        apply: &ApplyTemplates,
        callee: &Context,
        mode: ModeId,
        params: &mut [Param],
        out: &mut Output,
    ) -> Result<()> {
        let Some(select) = &apply.select else {
            return match self.context_item()? {
                Item::Node(node) => callee.apply_along(node, Along::all(Axis::Child), mode, params, out),
                other => Err(err!(XTTE0510, "xsl:apply-templates needs a node as its context item, not {other:?}")),
            };
        };
        if let Some(Item::Node(node)) = self.focus
            && (self.short_cuts() || node.is_open())
            && let Some(along) = Along::of(select, node)
        {
            return callee.apply_along(node, along, mode, params, out);
        }
        self.with_value(select, |items| match items {
            [item] if apply.tail => {
                let focus = Focus { item: item.clone(), position: 1, size: 1 };
                self.state.caches.leave_tail_call(TailCall::Rule(
                    focus,
                    mode,
                    params.iter_mut().map(std::mem::take).collect(),
                ));
                Ok(())
            }
            _ => callee.apply_to_items(items, mode, params, out),
        })
    }

    pub(crate) fn apply_to_items(
        &self,
        items: &[Item],
        mode: ModeId,
        params: &[Param],
        out: &mut Output,
    ) -> Result<()> {
        if items.is_empty() {
            return Ok(());
        }
        let rules = self.state.program.rules(mode)?;
        self.shared().nested(|| {
            let mut numbered = items.iter().zip(1..);
            numbered
                .try_for_each(|(item, at)| self.with_focus(item, at, items.len()).apply(item, mode, rules, params, out))
        })
    }

    #[inline]
    fn apply_along(&self, node: &Node, along: Along, mode: ModeId, params: &[Param], out: &mut Output) -> Result<()> {
        if along.axis == Axis::Child && node.is_open() {
            return self.apply_to_open_children(node, along.filter, mode, params, out);
        }
        if !self.short_cuts() {
            return self.apply_to_items(&along.nodes(node)?, mode, params, out);
        }
        let is_inward = matches!(along.axis, Axis::Child | Axis::Attribute);
        if is_inward && node.inside().is_empty() {
            return Ok(());
        }
        let rules = self.state.program.rules(mode)?;
        if let (Some(interest), Axis::Child, None) = (&rules.interest, along.axis, along.attributes_of(node))
            && !interest.lies_within(node, mode, &self.state.caches.cursor)
        {
            return Ok(());
        }
        self.shared().nested(|| self.apply_to_each(node, along, mode, rules, params, out))
    }

    fn apply_to_each(
        &self,
        node: &Node,
        along: Along,
        mode: ModeId,
        rules: &RuleIndex,
        params: &[Param],
        out: &mut Output,
    ) -> Result<()> {
        let (tree, attributes) = (&*node.tree, along.attributes_of(node));
        let size = attributes.map_or(0, |filter| tree.count(node.index, Axis::Attribute, filter))
            + match along.axis {
                Axis::Child => tree.count_children(node.index, along.filter),
                axis => tree.count(node.index, axis, along.filter),
            };
        let (mut item, mut position) = (Item::Node(node.clone()), 0);
        let mut visit = |index| {
            if let Item::Node(node) = &mut item {
                node.index = index;
            }
            position += 1;
            self.with_focus(&item, position, size).apply(&item, mode, rules, params, out).map(|()| position < size)
        };
        if let Some(filter) = attributes {
            tree.scan(node.index, Axis::Attribute, filter, &mut visit)?;
        }
        match along.axis {
            Axis::Child => tree.scan(node.index, Axis::Child, along.filter, visit),
            axis => tree.scan(node.index, axis, along.filter, &mut visit as &mut dyn FnMut(u32) -> Result<bool>),
        }
        .map(drop)
    }

    /// Applies the best rule to the context item.
    #[inline]
    pub(crate) fn apply(
        &self,
        item: &Item,
        mode: ModeId,
        rules: &RuleIndex,
        params: &[Param],
        out: &mut Output,
    ) -> Result<()> {
        #[cfg(feature = "schema")]
        if self.may_have_nested_rules(mode) && self.apply_nested(item, mode, None, params, out)? {
            return Ok(());
        }
        if self.copy_if_unchanged(item, mode, rules, out)? {
            return Ok(());
        }
        let rule = self.best_rule(rules, item)?;
        self.start_rule(item, mode, rules, rule, params, out)?;
        self.finish_tail_calls(mode, rule, out)
    }

    /// Runs a rule, or the built-in one, up to its tail call.
    #[inline(always)]
    pub(super) fn start_rule(
        &self,
        item: &Item,
        id: ModeId,
        rules: &RuleIndex,
        rule: Option<u32>,
        params: &[Param],
        out: &mut Output,
    ) -> Result<()> {
        let mode = &self.state.program.sheet.modes[id.index()];
        if let Some(typed) = mode.typed {
            check_typing(item, typed)?;
        }
        let Some(at) = rule else { return self.built_in_rule(item, id, params, out) };
        if mode.fail_on_multiple_match || mode.warn_on_multiple_match {
            self.check_conflict(id, rules, item, at)?;
        }
        let env = self.env.for_rule(id, rule);
        self.with_env(&env).start_template(rules.rules[at as usize].template, params, out)
    }

    /// `xsl:apply-imports` or `xsl:next-match`.
    #[inline(never)]
    pub(crate) fn apply_overridden(&self, params: &[WithParam], imports_only: bool, out: &mut Output) -> Result<()> {
        #[cfg(feature = "schema")]
        if let (None, Some(item), false) = (self.env.rule, self.focus, imports_only)
            && let after @ Some(_) = self.nested_progress(item)
        {
            let (mode, rules) = (self.env.mode, self.state.program.rules(self.env.mode)?);
            return self.with_params(params, |cx, params| {
                if cx.apply_nested(item, mode, after, params, out)? {
                    return Ok(());
                }
                let rule = cx.best_rule(rules, item)?;
                cx.shared().nested(|| cx.start_rule(item, mode, rules, rule, params, out))?;
                cx.finish_tail_calls(mode, rule, out)
            });
        }
        let (Some(current), Some(item)) = (self.env.rule, self.focus) else {
            return Err(err!(XTDE0560, "there is no current template rule here"));
        };
        let (mode, index) = (self.env.mode, self.state.program.rules(self.env.mode)?);
        let own = &index.rules[current as usize];
        let is_eligible = |at: u32| {
            let rule = &index.rules[at as usize];
            match imports_only {
                true => (own.lowest_imported..own.precedence).contains(&rule.precedence),
                false => at > current,
            }
        };
        self.with_params(params, |cx, params| {
            let rule = cx.find_rule(index, item, &is_eligible)?;
            cx.shared().nested(|| cx.start_rule(item, mode, index, rule, params, out))?;
            cx.finish_tail_calls(mode, rule, out)
        })
    }

    /// XSLT 3.0 §6.7.
    fn built_in_rule(&self, item: &Item, id: ModeId, params: &[Param], out: &mut Output) -> Result<()> {
        let mode = &self.state.program.sheet.modes[id.index()];
        if mode.warn_on_no_match {
            self.host().warning(&format!("no template rule matches {item:?}"));
        }
        let node = match (item, mode.on_no_match) {
            (_, OnNoMatch::Fail) => return Err(err!(XTDE0555, "no template rule matches {item:?}")),
            (Item::Node(node), OnNoMatch::Bubble) => {
                return self.apply_to_items(node.parent().map(Item::Node).as_slice(), id, params, out);
            }
            (Item::Node(node), _) => node,
            (Item::Array(array), OnNoMatch::TextOnlyCopy | OnNoMatch::ShallowSkip) => {
                let items: Sequence = array.iter().flat_map(|member| member.iter().cloned()).collect();
                return self.apply_to_items(&items, id, params, out);
            }
            (Item::Atomic(value), OnNoMatch::TextOnlyCopy) => return out.text(&value.to_str()),
            (_, OnNoMatch::ShallowCopy | OnNoMatch::DeepCopy) => return out.item(item),
            _ => return Ok(()),
        };
        let along = |axis, out: &mut Output| self.apply_along(node, Along::all(axis), id, params, out);
        match (mode.on_no_match, node.kind()) {
            (OnNoMatch::TextOnlyCopy, NodeKind::Text | NodeKind::Attribute) => out.text(node.value()),
            (OnNoMatch::TextOnlyCopy, _) | (OnNoMatch::DeepSkip, NodeKind::Document) => along(Axis::Child, out),
            (OnNoMatch::ShallowSkip, _) => along(Axis::Attribute, out).and_then(|()| along(Axis::Child, out)),
            (OnNoMatch::ShallowCopy, NodeKind::Element | NodeKind::Document) => {
                out.base_uri(|| node.base_uri().as_deref().map(Uri::from));
                let Some(name) = node.name() else { return out.document(|out| along(Axis::Child, out)) };
                out.start_element(name, node.namespaces(), true)?;
                let content = |out: &mut Output| along(Axis::Attribute, out).and_then(|()| along(Axis::Child, out));
                #[cfg(feature = "schema")]
                if let Some(types) = &node.tree.types {
                    return out.preserving(&types.schemas, content).and_then(|()| out.end_element());
                }
                content(out)?;
                out.end_element()
            }
            (OnNoMatch::ShallowCopy | OnNoMatch::DeepCopy, _) => deep_copy(node, true, false, None, out),
            _ => Ok(()),
        }
    }
}
