//! The items of a source that pass some tests, with the tests sorted by how an index can answer them.

use flong_sef::{Axis, CompareOp, Expr, Kind, SimpleMap, Slot, with_stack};

use super::dependence::Reads;
use super::inputs::Inputs;
use super::keys::{Comparison, Rules};
use super::mark::{mark, token_search};

pub(super) struct Selection {
    pub source: Source,
    /// They decide the source's items, the fixed tests and the keys.
    pub inputs: Inputs,
    /// The variable by which the tests refer to an item. Without one, it is their context item.
    pub subject: Option<Slot>,
    /// The tests whose outcome for an item is the same every time.
    pub fixed: Vec<Expr>,
    /// An item has to pass one of them.
    pub alternatives: Vec<Alternative>,
    /// The tests that are evaluated for each item that the index finds.
    pub remaining: Vec<Expr>,
}

pub(super) enum Source {
    Value(Expr),
    /// The first items of a value.
    Prefix {
        value: Expr,
        length: Expr,
    },
    /// The nodes along a sideways axis are a part of those that have one parent, or are in one tree.
    Sideways {
        /// What gives the node that the axis starts from.
        origin: Expr,
        axis: Axis,
        /// A step that gives them all, from the parent or the root.
        all: Expr,
        /// They come against document order.
        is_reversed: bool,
    },
}

#[derive(Clone, Default)]
pub(super) struct Alternative {
    /// The tests that do not read the item.
    pub guards: Vec<Expr>,
    pub fixed: Vec<Expr>,
    pub conditions: Vec<Condition>,
}

/// A comparison of what depends on the item with what does not.
#[derive(Clone)]
pub(super) struct Condition {
    pub key: Expr,
    pub comparison: Comparison,
    pub probe: Expr,
}

/// Adds the tests that all hold exactly if `test` does, or with `is_negated` if it does not.
pub(super) fn add_conjuncts(test: Expr, is_negated: bool, all: &mut Vec<Expr>) {
    with_stack(|| match (test.kind, is_negated) {
        (Kind::And(tests), false) | (Kind::Or(tests), true) => {
            tests.into_iter().for_each(|test| add_conjuncts(test, is_negated, all));
        }
        (Kind::And(mut tests), true) if tests.len() == 1 => add_conjuncts(tests.remove(0), true, all),
        (Kind::Not(test), _) => add_conjuncts(*test, !is_negated, all),
        (kind, false) => all.push(Expr::new(kind, test.at)),
        (kind, true) => all.push(Expr::new(Kind::Not(Box::new(Expr::new(kind, test.at))), test.at)),
    });
}

impl Selection {
    /// The source and the tests are repeatable. `given` is a condition that is not among the tests.
    pub fn new(source: Source, subject: Option<Slot>, tests: Vec<Expr>, given: Option<Condition>) -> Option<Selection> {
        let (mut inputs, has_focus) = (Inputs::default(), subject.is_some());
        if let Source::Value(value) | Source::Prefix { value, .. } = &source {
            inputs.add(value, true, None)?;
        }
        if !has_focus && tests.iter().any(|test| Reads::of(test).position) {
            return None;
        }
        let strict = Sorter { subject, allows_varying_keys: false };
        let is_keyed =
            given.is_some() || tests.iter().any(|it| strict.condition(it).is_some() || strict.choice(it).is_some());
        let sorter = Sorter { allows_varying_keys: !is_keyed, ..strict };
        let (mut fixed, mut conditions, mut choice, mut remaining) =
            (Vec::new(), Vec::from_iter(given), None, Vec::new());
        for test in tests {
            if !sorter.varies(&test) {
                fixed.push(test);
            } else if let Some(condition) = sorter.condition(&test) {
                remaining.extend((!condition.comparison.is_exact()).then_some(test));
                conditions.push(condition);
            } else if let (None, Some((alternatives, is_exact))) = (&choice, sorter.choice(&test)) {
                choice = Some(alternatives);
                remaining.extend((!is_exact).then_some(test));
            } else {
                remaining.push(test);
            }
        }
        // With nothing else to go by, an index pays only if the tests' variables keep their values.
        if fixed.is_empty() && conditions.is_empty() && choice.is_none() {
            fixed = std::mem::take(&mut remaining);
        }
        let mut alternatives = choice.unwrap_or_else(|| vec![Alternative::default()]);
        alternatives.iter_mut().for_each(|it| it.conditions.extend(conditions.iter().cloned()));
        let keys = alternatives.iter().flat_map(|it| &it.conditions).map(|condition| &condition.key);
        fixed.iter().chain(keys).try_for_each(|expr| inputs.add(expr, has_focus, subject))?;
        let mut selection = Selection { source, inputs, subject, fixed, alternatives, remaining };
        selection.mark_parts();
        Some(if matches!(selection.source, Source::Prefix { .. }) { selection.keeping_positions() } else { selection })
    }

    /// Leaves the fixed tests to the indexes, so that an item has the same position in the table as in the source.
    pub fn keeping_positions(mut self) -> Selection {
        let fixed = std::mem::take(&mut self.fixed);
        self.alternatives.iter_mut().for_each(|it| _ = it.fixed.splice(..0, fixed.iter().cloned()));
        self
    }

    fn mark_parts(&mut self) {
        let (Source::Value(source) | Source::Prefix { value: source, .. } | Source::Sideways { origin: source, .. }) =
            &mut self.source;
        self.fixed.iter_mut().chain(&mut self.remaining).chain([source]).for_each(mark);
        for Alternative { fixed, conditions, .. } in &mut self.alternatives {
            fixed.iter_mut().chain(conditions.iter_mut().flat_map(|it| [&mut it.key, &mut it.probe])).for_each(mark);
        }
    }

    /// Whether what it finds is a run of one group's entries.
    pub fn has_only_equalities(&self) -> bool {
        let is_equality = |it: &Condition| it.comparison.op == CompareOp::Eq;
        self.remaining.is_empty() && matches!(&self.alternatives[..], [only] if only.conditions.iter().all(is_equality))
    }
}

#[derive(Clone, Copy)]
struct Sorter {
    subject: Option<Slot>,
    /// A key may read more than the item. What it reads is then an input.
    allows_varying_keys: bool,
}

impl Sorter {
    fn reads_item(self, expr: &Expr) -> bool {
        let reads = Reads::of(expr);
        self.subject.map_or(reads.focus(), |slot| reads.slots.contains(&slot))
    }

    /// Whether it may have another value for the same item.
    fn varies(self, expr: &Expr) -> bool {
        let reads = Reads::of(expr);
        reads.xslt
            || reads.slots.iter().any(|slot| Some(*slot) != self.subject)
            || (self.subject.is_some() && reads.focus())
    }

    fn condition(self, test: &Expr) -> Option<Condition> {
        let (left, right, comparison) = match &test.kind {
            Kind::Not(inner) => return self.opposite(inner),
            Kind::Exists(nodes) => return self.nested_condition(nodes),
            Kind::Call(call) => {
                let (list, token, rules) = token_search(call)?;
                let comparison = Comparison { needs_one_probe: true, ..Comparison::new(CompareOp::Eq, rules) };
                return self.oriented(list, token, comparison).filter(|_| self.reads_item(list));
            }
            _ => comparison_in(test)?,
        };
        self.oriented(left, right, comparison)
    }

    fn oriented(self, left: &Expr, right: &Expr, comparison: Comparison) -> Option<Condition> {
        let (key, probe, op) = match (self.reads_item(left), self.reads_item(right)) {
            (true, false) => (left, right, comparison.op),
            (false, true) => (right, left, comparison.op.mirrored()),
            _ => return None,
        };
        (op != CompareOp::Ne && (self.allows_varying_keys || !self.varies(key))).then(|| Condition {
            key: key.clone(),
            comparison: Comparison { op, ..comparison },
            probe: probe.clone(),
        })
    }

    /// `not(a < b)` is `a >= b` for two values that are not NaN.
    fn opposite(self, test: &Expr) -> Option<Condition> {
        use CompareOp::*;
        let (left, right, comparison) = comparison_in(test)?;
        let op = [Ne, Eq, Ge, Gt, Le, Lt][comparison.op as usize];
        self.oriented(left, right, Comparison { op, needs_one_key: true, needs_one_probe: true, ..comparison })
    }

    /// `a[b = $v]` holds if `a/b = $v` does.
    fn nested_condition(self, nodes: &Expr) -> Option<Condition> {
        let (Kind::Filter(filter) | Kind::Join(filter)) = &nodes.kind else { return None };
        let test = Some(&filter.predicate.test).filter(|it| matches!(it.kind, Kind::GeneralCompare(_)))?;
        let inner = Sorter { subject: None, allows_varying_keys: false }.condition(test)?;
        let keys = SimpleMap::new(filter.base.clone(), inner.key, false);
        let keys = Expr::new(Kind::SimpleMap(Box::new(keys)), nodes.at);
        // The probe was written for the inner focus, which it does not read.
        self.oriented(&keys, &inner.probe, inner.comparison)
            .filter(|it| !filter.predicate.positional && it.probe == inner.probe)
    }

    /// The alternatives of which one must hold if a test does, and whether the test holds if one does.
    fn choice(self, test: &Expr) -> Option<(Vec<Alternative>, bool)> {
        let Kind::Or(tests) = &test.kind else { return self.union_of_one(test).map(|it| (it, true)) };
        let (mut alternatives, mut is_exact) = (Vec::new(), true);
        for test in tests {
            let (mut conjuncts, mut alternative) = (Vec::new(), Alternative::default());
            add_conjuncts(test.clone(), false, &mut conjuncts);
            for conjunct in conjuncts {
                match self.condition(&conjunct) {
                    _ if !self.varies(&conjunct) => alternative.fixed.push(conjunct),
                    _ if !self.reads_item(&conjunct) => alternative.guards.push(conjunct),
                    Some(condition) => {
                        is_exact &= condition.comparison.is_exact();
                        alternative.conditions.push(condition);
                    }
                    None => is_exact = false,
                }
            }
            if alternative.guards.is_empty() && alternative.fixed.is_empty() && alternative.conditions.is_empty() {
                return None;
            }
            alternatives.push(alternative);
        }
        alternatives.iter().any(|it| !it.conditions.is_empty()).then_some((alternatives, is_exact))
    }

    /// For one node in `$n`, `count(a | $n) = 1` is XPath 1.0 for `a is $n or empty(a)`.
    fn union_of_one(self, test: &Expr) -> Option<Vec<Alternative>> {
        let (count, one, comparison) = comparison_in(test)?;
        let (Kind::Count(nodes), Kind::Integer(1), CompareOp::Eq) = (&count.kind, &one.kind, comparison.op) else {
            return None;
        };
        let Kind::Union(operands) = &nodes.kind else { return None };
        let [left, right] = &operands[..] else { return None };
        let identity = Comparison { needs_one_probe: true, ..Comparison::new(CompareOp::Eq, Rules::Node) };
        let same = Sorter { allows_varying_keys: false, ..self }.oriented(left, right, identity)?;
        let at = |kind| Expr::new(kind, test.at);
        let is_empty = at(Kind::Not(Box::new(at(Kind::Exists(Box::new(same.key.clone()))))));
        Some(vec![
            Alternative { conditions: vec![same], ..Alternative::default() },
            Alternative { fixed: vec![is_empty], ..Alternative::default() },
        ])
    }
}

/// The operands of a comparison that needs no collation. Its operator may be any.
pub(super) fn comparison_in(test: &Expr) -> Option<(&Expr, &Expr, Comparison)> {
    let (it, rules) = match &test.kind {
        Kind::NodeCompare(op, pair) => return Some((&pair[0], &pair[1], Comparison::new(*op, Rules::Node))),
        Kind::GeneralCompare(it) => (it, if it.statics.backwards { Rules::Backwards } else { Rules::General }),
        Kind::ValueCompare(it) => (it, Rules::Value),
        _ => return None,
    };
    it.statics.collation.is_none().then(|| (&it.left, &it.right, Comparison::new(it.op, rules)))
}
