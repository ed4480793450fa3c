//! A group's options, and the choice among the templates that are visible from it (STX §2.3, §2.5).

use flong_atomic::{Error, Place, Result, err};
use flong_sef::{Expr, ModeId, NodeKind, OnNoMatch, Pattern, Rule, StepPattern, stx};
use foldhash::HashMap;

use super::path::passes_test;
use super::{Visit, damaged, is_true};
use crate::eval::program::LinkedProgram;
use crate::eval::rules::{Reach, reach};
use crate::eval::{Context, Frame};
use crate::model::Node;
use crate::model::tree::{Record, node_key};

/// A larger subtree is not scanned as a whole, since a deep one would be scanned again at every level.
const LARGEST_SCANNED: usize = 1024;

pub(super) struct Group<'a> {
    pub pass_through: OnNoMatch,
    pub strips_space: bool,
    pub recognizes_cdata: bool,
    /// Best first, each with the last step of its pattern.
    rules: Vec<(&'a Rule, &'a StepPattern)>,
    /// The rules that may match a node, by its kind and name or else by its kind.
    by_name: HashMap<u32, Vec<usize>>,
    by_kind: [Vec<usize>; 7],
    cdata_key: u32,
    /// Keeps that key reserved.
    _cdata_target: flong_sef::QName,
}

impl<'a> Group<'a> {
    /// One for each mode.
    pub fn all(program: &'a LinkedProgram, strips: &[Expr], recognizes: &[Expr]) -> Result<Vec<Group<'a>>> {
        let group = |(id, mode): (usize, &flong_sef::Mode)| {
            let (strips, recognizes) = strips.get(id).zip(recognizes.get(id)).ok_or_else(damaged)?;
            Group::new(&program.rules(ModeId(id as u32))?.rules, mode.on_no_match, is_true(strips), is_true(recognizes))
        };
        program.sheet.modes.iter().enumerate().map(group).collect()
    }

    fn new(all: &'a [Rule], pass_through: OnNoMatch, strips_space: bool, recognizes_cdata: bool) -> Result<Group<'a>> {
        let target = stx::cdata_target();
        let cdata_key = node_key(NodeKind::ProcessingInstruction, &target);
        let mut by_name: HashMap<u32, Vec<usize>> = [(cdata_key, Vec::new())].into_iter().collect();
        let (mut by_kind, mut rules) = (<[Vec<usize>; 7]>::default(), Vec::new());
        let mut kinds = HashMap::from_iter([(cdata_key, NodeKind::Text as usize)]);
        for (index, rule) in all.iter().enumerate() {
            let Pattern::Step(step) = &rule.matcher.pattern else { return Err(damaged()) };
            rules.push((rule, &**step));
            let mut found = Vec::new();
            reach(&rule.matcher.pattern, &mut found);
            match found.pop() {
                Some(Reach::Named(kind, key)) => {
                    kinds.entry(key).or_insert(kind as usize);
                    by_name.entry(key).or_default().push(index);
                }
                Some(Reach::Kinds(bits)) => {
                    (0..by_kind.len()).filter(|kind| bits >> kind & 1 == 1).for_each(|kind| by_kind[kind].push(index))
                }
                None => {}
            }
        }
        for (key, list) in &mut by_name {
            list.extend(&by_kind[kinds[key]]);
            list.sort_unstable();
        }
        let _cdata_target = target;
        Ok(Group { pass_through, strips_space, recognizes_cdata, rules, by_name, by_kind, cdata_key, _cdata_target })
    }

    #[inline]
    pub fn candidates(&self, record: &Record) -> &[usize] {
        let named = if record.is(NodeKind::Text) { None } else { self.by_name.get(&record.key()) };
        named.unwrap_or(&self.by_kind[record.kind() as usize])
    }

    /// Whether all that is in an element is at hand, and passes through without a template or a change.
    #[inline]
    pub fn leaves_alone(&self, element: &Node) -> bool {
        let writes = self.pass_through != OnNoMatch::ShallowSkip;
        let is_left = |record: &Record| {
            let is_changed = record.key() == self.cdata_key || self.strips_space && record.is(NodeKind::Text);
            record.is(NodeKind::Attribute) || !(writes && is_changed) && self.candidates(record).is_empty()
        };
        let mut inside = element.inside();
        inside.len() <= LARGEST_SCANNED && !element.is_open() && inside.all(|at| is_left(element.tree.record(at)))
    }
}

impl Context<'_> {
    /// The best of the candidates that matches the current node. As in Joost, another as good is an error.
    pub(super) fn best_template<'g>(
        &self,
        group: &Group<'g>,
        candidates: &[usize],
        visit: &Visit,
    ) -> Result<Option<(&'g Rule, &'g StepPattern)>> {
        let mut best: Option<(&Rule, &StepPattern)> = None;
        for (rule, step) in candidates.iter().map(|&index| group.rules[index]) {
            match best {
                Some((best, _)) if best.rank != rule.rank => break,
                Some((best, _)) if best.template == rule.template => continue,
                _ if !passes_test(visit.node, step.axis, &step.test) || visit.has_tried(rule.template) => continue,
                _ => {}
            }
            if let Some(rest) = step.predicates.first()
                && !self.with_frame(&Frame::new(rule.matcher.slots)).boolean(&rest.test)?
            {
                continue;
            }
            if let Some((best, _)) = best {
                return Err(self.ambiguous(visit.node, rule, best));
            }
            best = Some((rule, step));
        }
        Ok(best)
    }

    #[cold]
    fn ambiguous(&self, node: &Node, earlier: &Rule, later: &Rule) -> Error {
        let at = |rule: &Rule| self.state.program.sheet.templates[rule.template.index()].at;
        let other = self.state.place_of(at(earlier)).map(|place| {
            format!(" at {}", Place { uri: flong_xml::uri::display_path(&place.uri), column: 0, ..place })
        });
        let other = other.unwrap_or_default();
        let error = err!(XTDE0540, "{node:?} matches both this template and another of the same priority{other}");
        error.with_hint("give one of them a priority").at(at(later))
    }
}
