//! The `stx:process-…` instructions, and the default rules (STX §5.6 to §5.9, §5.15).

use std::cell::{Cell, RefCell};

use flong_atomic::{Result, chars, err};
use flong_sef::{Axis, Expr, Kind, ModeId, NodeKind, NodeTest, OnNoMatch, Statics, TemplateId, WithParam};
use flong_xml::uri;
use smallvec::SmallVec;

use super::path::passes_test;
use super::source::Cursor;
use super::{Run, damaged, is_cdata};
use crate::construct::Output;
use crate::eval::rules::call::{Param, Params};
use crate::eval::{Context, Frame};
use crate::model::{Item, Node};

/// For each counted test, how many siblings have passed it so far.
type Counts = SmallVec<[usize; 2]>;

/// A node on the ancestor stack, while one template or default rule processes it.
pub(crate) struct Visit<'a> {
    pub(super) run: &'a Run<'a>,
    pub(super) item: &'a Item,
    pub(super) node: &'a Node,
    pub(super) parent: Option<&'a Visit<'a>>,
    /// Reads its following siblings.
    siblings: Option<&'a RefCell<Cursor>>,
    /// What the `stx:process-siblings` instructions that led to it allow.
    bound: Option<&'a Bound<'a>>,
    positions: Counts,
    /// Those of its children, and of the nodes that buffers have put below it.
    counts: RefCell<Counts>,
    template: Cell<Option<TemplateId>>,
    /// The visit of the same node whose `stx:process-self` made this one.
    earlier: Option<&'a Visit<'a>>,
    /// The instruction after which the node's content is gone.
    consumed_by: Cell<Option<&'static str>>,
}

/// The `while` and `until` of an `stx:process-siblings`, as one test.
struct Bound<'a> {
    cx: &'a Context<'a>,
    test: &'a Expr,
    outer: Option<&'a Bound<'a>>,
    /// From 1, in the order in which the bounds on a cursor were set.
    number: u64,
}

impl Bound<'_> {
    /// The number of the outermost bound that excludes a node. Each is asked once, though variables may change: those
    /// before `excluded_by`, which has put the node back, have let it pass.
    fn excluding(&self, visit: &Visit, excluded_by: u64) -> Result<Option<u64>> {
        if self.number <= excluded_by {
            return Ok((self.number == excluded_by).then_some(excluded_by));
        }
        let (cx, env) = (self.cx, self.cx.env.for_stx_node(visit));
        match self.outer.map_or(Ok(None), |outer| cx.shared().with_stack(|| outer.excluding(visit, excluded_by)))? {
            None => Ok((!cx.with_env(&env).with_focus(visit.item, 1, 0).boolean(self.test)?).then_some(self.number)),
            outer => Ok(outer),
        }
    }
}

/// The base group for matching, and the parameters for its templates.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub group: ModeId,
    pub params: &'a [Param],
}

/// Sends nodes to a target.
pub(super) type Feed<'f> = &'f mut dyn FnMut(Target, &mut Output) -> Result<()>;

impl<'a> Visit<'a> {
    #[inline]
    pub(super) fn new(run: &'a Run<'a>, item: &'a Item, node: &'a Node, parent: Option<&'a Visit<'a>>) -> Visit<'a> {
        let (positions, counts, template, consumed_by) = Default::default();
        Visit {
            run,
            item,
            node,
            parent,
            siblings: None,
            bound: None,
            positions,
            counts,
            template,
            earlier: None,
            consumed_by,
        }
    }

    pub(super) fn and_ancestors(&'a self) -> impl Iterator<Item = &'a Visit<'a>> {
        std::iter::successors(Some(self), |visit| visit.parent)
    }

    /// Among the siblings that pass a test. It is 1 where the compiler has found that nothing asks for it.
    #[inline]
    pub(super) fn position(&self, test: &NodeTest) -> usize {
        self.run.counted.iter().zip(&self.positions).find(|it| *it.0 == test).map_or(1, |it| *it.1)
    }

    #[inline]
    pub(super) fn has_tried(&self, template: TemplateId) -> bool {
        std::iter::successors(self.earlier, |visit| visit.earlier).any(|visit| visit.template.get() == Some(template))
    }

    /// The positions of a child, which is counted if it is new.
    fn count(&self, child: &Node, is_new: bool) -> Counts {
        let mut counts = self.counts.borrow_mut();
        counts.resize(self.run.counted.len(), 0);
        for (count, test) in counts.iter_mut().zip(&self.run.counted) {
            *count += usize::from(is_new && passes_test(child, Axis::Child, test));
        }
        counts.clone()
    }

    fn consume(&self, instruction: &'static str) -> Result<()> {
        self.consumed_by.replace(Some(instruction)).map_or(Ok(()), |earlier| {
            let error = err!(FLNG0041, "{instruction} comes after {earlier}, which has moved past {:?}", self.node);
            Err(error.with_hint("keep what is needed twice in an stx:buffer"))
        })
    }

    /// Calls `work` with a visit of each attribute.
    pub(super) fn each_attribute(&self, mut work: impl FnMut(&Visit) -> Result<()>) -> Result<()> {
        self.node.attributes().try_for_each(|node| work(&Visit::new(self.run, &node.clone().into(), &node, Some(self))))
    }
}

impl Context<'_> {
    /// Evaluates the group, the parameters or the filter of an instruction, and has `feed` send them its nodes.
    #[inline]
    fn with_target(&self, target: &Expr, out: &mut Output, feed: Feed) -> Result<()> {
        match &target.kind {
            Kind::ApplyTemplates(it) => {
                feed(Target { group: it.mode.ok_or_else(damaged)?, params: &self.stx_params(&it.params)? }, out)
            }
            Kind::Stx(filter) => self.run_filter(filter, feed, out),
            _ => Err(damaged()),
        }
    }

    #[inline]
    pub(super) fn stx_params(&self, params: &[WithParam]) -> Result<Params> {
        params.iter().map(|param| Ok((param.name.id(), self.sequence(&param.value)?))).collect()
    }

    pub(super) fn process_children(&self, target: &Expr, out: &mut Output) -> Result<()> {
        let visit = self.visit()?;
        visit.consume("stx:process-children")?;
        if !matches!(visit.node.kind(), NodeKind::Element | NodeKind::Document) {
            return Ok(());
        }
        self.with_target(target, out, &mut |target, out| self.visit_children(visit.node, visit, target, out))
    }

    pub(super) fn process_attributes(&self, target: &Expr, out: &mut Output) -> Result<()> {
        let visit = self.visit()?;
        self.with_target(target, out, &mut |target, out| visit.each_attribute(|it| self.process(it, target, out)))
    }

    pub(super) fn process_self(&self, target: &Expr, out: &mut Output) -> Result<()> {
        let visit = self.visit()?;
        visit.consume("stx:process-self")?;
        let (positions, counts, (template, consumed_by)) =
            (visit.positions.clone(), visit.counts.clone(), Default::default());
        let again = Visit { positions, counts, template, consumed_by, earlier: Some(visit), ..*visit };
        self.with_target(target, out, &mut |target, out| self.process(&again, target, out))
    }

    pub(super) fn process_siblings(&self, target: &Expr, test: &Expr, out: &mut Output) -> Result<()> {
        let visit = self.visit()?;
        visit.consumed_by.set(Some("stx:process-siblings"));
        let Some((cursor, parent)) = visit.siblings.zip(visit.parent) else { return Ok(()) };
        cursor.borrow_mut().bounds += 1;
        let own = Bound { cx: self, test, outer: visit.bound, number: cursor.borrow().bounds };
        let bound = if matches!(&test.kind, Kind::And(tests) if tests.is_empty()) { visit.bound } else { Some(&own) };
        self.with_target(target, out, &mut |target, out| self.visit_each(cursor, parent, bound, target, out))
    }

    pub(super) fn process_buffer(&self, target: &Expr, buffer: &Expr, out: &mut Output) -> Result<()> {
        let (visit, content) = (self.visit()?, self.buffer_content(buffer)?);
        self.with_target(target, out, &mut |target, out| self.visit_children(&content, visit, target, out))
    }

    pub(super) fn process_documents(
        &self,
        target: &Expr,
        href: &Expr,
        base: Option<&Expr>,
        statics: &Statics,
        out: &mut Output,
    ) -> Result<()> {
        let (visit, sheet) = (self.visit()?, statics.base_uri.as_deref().unwrap_or_default());
        let input = || visit.and_ancestors().last().and_then(|root| root.node.base_uri());
        let given = base.map(|base| self.string(base)).transpose()?;
        for item in self.sequence(href)?.iter() {
            let base = match (given.as_deref(), item) {
                (Some("#input"), _) => input(),
                (Some("#sheet" | "#stylesheet"), _) => None,
                (Some(base), _) => Some(uri::resolve(sheet, base)),
                (None, Item::Node(node)) => node.base_uri().or_else(input),
                (None, _) => None,
            };
            let uri = uri::resolve(base.as_deref().unwrap_or(sheet), chars::trim(&self.stx_string(Some(item))?));
            let (_stream, root) = self.open_streamed_source(&uri, &[], statics)?;
            let item = Item::Node(root.clone());
            let document = Visit::new(visit.run, &item, &root, None);
            self.with_target(target, out, &mut |target, out| {
                self.shared().nested(|| self.process_root(&document, target, out))
            })?;
        }
        Ok(())
    }

    /// What no template reads is read all the same, so that a document that is not well-formed never passes.
    pub(super) fn process_root(&self, root: &Visit, target: Target, out: &mut Output) -> Result<()> {
        self.process(root, target, out)?;
        if root.node.is_open() { root.node.at_its_end().map(drop) } else { Ok(()) }
    }

    /// The children of `owner` are visited below `parent`, which is another node if they are those of a buffer.
    fn visit_children(&self, owner: &Node, parent: &Visit, target: Target, out: &mut Output) -> Result<()> {
        self.visit_each(&RefCell::new(Cursor::new(owner)?), parent, None, target, out)
    }

    /// Visits what a cursor has left, up to the first node that a bound excludes.
    fn visit_each(
        &self,
        cursor: &RefCell<Cursor>,
        parent: &Visit,
        bound: Option<&Bound>,
        target: Target,
        out: &mut Output,
    ) -> Result<()> {
        let (run, group) = (parent.run, &parent.run.groups[target.group.index()]);
        loop {
            let Some((node, excluded_by)) = cursor.borrow_mut().next(group, self.forest())? else { return Ok(()) };
            let item = Item::Node(node);
            let Item::Node(node) = &item else { continue };
            let mut visit = Visit { siblings: Some(cursor), bound, ..Visit::new(run, &item, node, Some(parent)) };
            if !run.counted.is_empty() {
                visit.positions = parent.count(node, excluded_by == 0);
            }
            if let Some(number) = bound.map_or(Ok(None), |bound| bound.excluding(&visit, excluded_by))? {
                cursor.borrow_mut().held = Some((node.clone(), number));
                return Ok(());
            }
            self.process(&visit, target, out)?;
        }
    }

    /// Runs the best template for a node, or else the default rule.
    #[inline]
    fn process(&self, visit: &Visit, target: Target, out: &mut Output) -> Result<()> {
        let group = &visit.run.groups[target.group.index()];
        let candidates = group.candidates(visit.node.record());
        if !candidates.is_empty() {
            let env = self.env.for_stx_group(visit, target.group, target.params);
            let cx = self.with_env(&env).with_focus(visit.item, 1, 0);
            if let Some((rule, step)) = cx.best_template(group, candidates, visit)? {
                visit.template.set(Some(rule.template));
                return cx.with_focus(visit.item, visit.position(&step.test), 0).instantiate(rule.template, out);
            }
        }
        self.pass_through(visit, target, out)
    }

    /// Runs a template or a procedure.
    pub(super) fn instantiate(&self, id: TemplateId, out: &mut Output) -> Result<()> {
        let body = self.state.program.template(id)?;
        let frame = Frame::new(body.slots);
        let outcome = self.shared().nested(|| self.with_frame(&frame).push(&body.expr, out));
        outcome.map_err(|error| self.trace_template(error, id))
    }

    fn pass_through(&self, visit: &Visit, target: Target, out: &mut Output) -> Result<()> {
        let (node, group) = (visit.node, &visit.run.groups[target.group.index()]);
        let children = |out: &mut Output| self.shared().with_stack(|| self.visit_children(node, visit, target, out));
        match (node.kind(), group.pass_through) {
            (NodeKind::Element, pass) if self.short_cuts() && group.leaves_alone(node) => match pass {
                OnNoMatch::ShallowCopy => out.copy(node, true),
                OnNoMatch::TextOnlyCopy => out.text(node.value()),
                _ => Ok(()),
            },
            (NodeKind::Element, OnNoMatch::ShallowCopy) => {
                let name = node.name().ok_or_else(damaged)?;
                visit.run.start_tag(name, node.namespaces(), out)?;
                node.attributes().try_for_each(|attribute| out.copy(&attribute, true))?;
                children(out)?;
                visit.run.end_tag(name, self.forest(), out)
            }
            (NodeKind::Element | NodeKind::Document, _) => children(out),
            (_, OnNoMatch::ShallowSkip) => Ok(()),
            (NodeKind::Text, _) => out.text(node.value()),
            _ if is_cdata(node) => out.cdata_section(node.value()),
            (_, OnNoMatch::ShallowCopy) => out.copy(node, true),
            _ => Ok(()),
        }
    }
}
