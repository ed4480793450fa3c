//! Copies the parts of a tree that a mode would only copy node by node.
//!
//! Many stylesheets are the identity transform with a few rules added. A subtree without the names of those rules comes
//! out as it went in, and is copied at once.

use flong_atomic::Result;
use flong_sef::{Axis, Body, ContextItem, Expr, Kind, Mode, ModeId, NameTest, NodeKind, NodeTest, OnNoMatch};

use super::RuleIndex;
use super::skip_subtrees::{Fallback, Interest, is_checked};
use crate::construct::Output;
use crate::eval::Context;
use crate::model::Item;

/// The nodes that a mode does not simply copy.
pub(crate) struct Exceptions {
    /// Of those that it is applied to.
    own: Interest,
    /// Of those within an element that it copies.
    within: Interest,
}

/// What an identity rule does with the attributes or the children of an element.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Treatment {
    Applies,
    Copies,
    Drops,
}

/// The body of a rule that takes no notice of how it is invoked.
fn plain_body<'a>(fallback: &Fallback<'a>) -> Option<&'a Expr> {
    match *fallback {
        Fallback::Template(template, Body { params, expr, .. }) => {
            (params.is_empty() && template.context_item == ContextItem::default()).then_some(expr)
        }
        _ => None,
    }
}

/// Adds the axes of a selection, in order, if it has all the attributes or all the children of each.
fn whole_axes(select: &Expr, axes: &mut Vec<Axis>) -> Option<()> {
    let is_any_attribute =
        |test: &NodeTest| matches!(test, NodeTest::Any | NodeTest::Kind(NodeKind::Attribute, NameTest::Any));
    match &select.kind {
        Kind::Step(Axis::Attribute, test) if is_any_attribute(test) => axes.push(Axis::Attribute),
        Kind::Step(Axis::Child, NodeTest::Any) => axes.push(Axis::Child),
        Kind::Steps(steps) if steps.0.iter().any(is_any_attribute) && steps.1 == Axis::Child => {
            let has = |kind| steps.2.iter().any(|test| *test == NodeTest::Any || *test == NodeTest::of_kind(kind));
            let kinds = [NodeKind::Element, NodeKind::Text, NodeKind::Comment, NodeKind::ProcessingInstruction];
            axes.extend(kinds.into_iter().all(has).then_some([Axis::Attribute, Axis::Child])?);
        }
        Kind::Sequence(parts) => parts.iter().try_for_each(|part| whole_axes(part, axes))?,
        _ => return None,
    }
    Some(())
}

/// If a rule copies an element and goes on to all its children in the same mode: what it does with the attributes.
fn treatment_of_attributes(body: &Expr, mode: ModeId) -> Option<Treatment> {
    let Kind::Copy(copy) = &body.kind else { return None };
    if copy.select.is_some() || !copy.copy_namespaces || !copy.inherit_namespaces || !copy.attribute_sets.is_empty() {
        return None;
    }
    let parts =
        if let Kind::Sequence(parts) = &copy.content.kind { parts } else { std::slice::from_ref(&copy.content) };
    let mut steps = Vec::new();
    for part in parts {
        let (select, treatment) = match &part.kind {
            Kind::ApplyTemplates(it) if it.params.is_empty() && it.mode.is_none_or(|own| own == mode) => {
                (it.select.as_ref(), Treatment::Applies)
            }
            Kind::CopyOf(it) => (Some(&it.select), Treatment::Copies),
            _ => (Some(part), Treatment::Copies),
        };
        let mut axes = Vec::from_iter(select.is_none().then_some(Axis::Child));
        select.map_or(Some(()), |select| whole_axes(select, &mut axes))?;
        steps.extend(axes.into_iter().map(|axis| (axis, treatment)));
    }
    match steps[..] {
        [(Axis::Child, Treatment::Applies)] => Some(Treatment::Drops),
        [(Axis::Attribute, treatment), (Axis::Child, Treatment::Applies)] => Some(treatment),
        _ => None,
    }
}

impl Exceptions {
    /// `None` unless the mode copies the elements that no rule names.
    pub fn new<'a>(
        id: ModeId,
        mode: &Mode,
        named: impl Iterator<Item = u32> + Clone,
        fallback: impl Fn(NodeKind) -> Fallback<'a>,
    ) -> Option<Exceptions> {
        use NodeKind::*;
        let attributes = match fallback(Element) {
            _ if is_checked(mode) => return None,
            Fallback::BuiltIn if mode.on_no_match == OnNoMatch::ShallowCopy => Treatment::Applies,
            other => treatment_of_attributes(plain_body(&other)?, id)?,
        };
        let copies = |kind| match (fallback(kind), mode.on_no_match) {
            (Fallback::BuiltIn, OnNoMatch::ShallowCopy | OnNoMatch::DeepCopy) => true,
            (Fallback::BuiltIn, OnNoMatch::TextOnlyCopy) => kind == Text,
            (other, _) => plain_body(&other).is_some_and(|body| match &body.kind {
                Kind::Copy(copy) => copy.select.is_none(),
                Kind::CopyOf(copy) => copy.select.kind == Kind::ContextItem,
                _ => false,
            }),
        };
        let bit = |kind: NodeKind| 1 << kind as u32;
        let leaves = [Attribute, Text, Comment, ProcessingInstruction].into_iter();
        let own =
            leaves.filter(|&kind| !copies(kind)).fold(bit(Document) | bit(Namespace), |all, kind| all | bit(kind));
        let within = match attributes {
            Treatment::Applies => own,
            Treatment::Copies => own & !bit(Attribute),
            Treatment::Drops => own | bit(Attribute),
        };
        Some(Exceptions { own: Interest::of(own, named.clone()), within: Interest::of(within, named) })
    }
}

impl Context<'_> {
    /// Copies an item if that is all that the mode would do with it and its content, and says whether it has.
    #[inline]
    pub(super) fn copy_if_unchanged(
        &self,
        item: &Item,
        mode: ModeId,
        rules: &RuleIndex,
        out: &mut Output,
    ) -> Result<bool> {
        match &rules.exceptions {
            Some(exceptions) if self.has_indexes() => self.copy_unless_excepted(item, mode, exceptions, out),
            _ => Ok(false),
        }
    }

    #[inline(never)]
    fn copy_unless_excepted(
        &self,
        item: &Item,
        mode: ModeId,
        exceptions: &Exceptions,
        out: &mut Output,
    ) -> Result<bool> {
        let Item::Node(node) = item else { return Ok(false) };
        if exceptions.own.includes(node.key()) || node.tree.is_typed() || !out.takes_content() {
            return Ok(false);
        }
        match (node.kind(), node.name()) {
            (NodeKind::Text, _) => out.text(node.value()),
            // One that comes too late is an error of the rule's.
            (NodeKind::Attribute, Some(name)) if out.takes_attributes() => out.attribute(name, node.value()),
            (NodeKind::Element, Some(name))
                if !node.is_open() && !exceptions.within.lies_within(node, mode, &self.state.caches.cursor) =>
            {
                out.copy_inheriting(node, name)
            }
            _ => return Ok(false),
        }
        .map(|()| true)
    }
}
