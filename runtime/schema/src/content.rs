//! Content models, compiled to position automata with counters.
//!
//! A state is the element or wildcard that matched last, with a count for each particle around it whose bounds need
//! one. The name of the next child gives its candidates by one look-up, and whether one may follow is read off the
//! particles above the state. So a model's size does not depend on its bounds, and there is no table of pairs.

use std::ops::Range;

use flong_sef::{QName, with_stack};
use foldhash::HashMap;
use smallvec::{SmallVec, smallvec};

use crate::components::*;

/// Groups that each use the one before twice would otherwise fill the memory.
const MOST_PARTICLES: usize = 1 << 20;
const NONE: u32 = u32::MAX;

pub(crate) struct Model {
    /// The particles, each before those that it contains.
    nodes: Vec<Node>,
    leaves: Vec<Leaf>,
    /// By the id of a name: the leaves that take it, each with the declaration that it then has.
    by_name: HashMap<u32, SmallVec<[(u32, ElementId); 1]>>,
    wildcards: Vec<u32>,
    /// The leaves may come in any order, and each has a count.
    is_unordered: bool,
    may_be_empty: bool,
}

struct Node {
    parent: u32,
    depth: u32,
    /// Zero if an occurrence may be empty.
    min: u32,
    max: u32,
    leaves: Range<u32>,
    /// The end of the leaves of those later siblings that may come next.
    reach: u32,
    /// An occurrence of the parent may end with it.
    ends_parent: bool,
    is_counted: bool,
    /// How many of it and its ancestors are counted.
    counters: usize,
}

struct Leaf {
    node: u32,
    /// The depth of the highest particle that may begin with it.
    begins: u32,
    term: Term,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct State {
    leaf: u32,
    counts: SmallVec<[u32; 4]>,
}

/// The states that the children so far may have led to. Only nested counts make it more than one.
pub(crate) struct Progress(SmallVec<[State; 1]>);

/// What a child matched, or could match.
#[derive(Clone, Copy)]
pub(crate) enum Match<'a> {
    Element(ElementId),
    Wildcard(&'a Wildcard),
}

impl Model {
    pub fn new(schema: &Schema, particle: &Particle) -> Option<Model> {
        let is_unordered = matches!(particle.term, Term::Group(id) if schema[id].compositor == Compositor::All);
        let (nodes, leaves, by_name, wildcards) = Default::default();
        let mut model = Model { nodes, leaves, by_name, wildcards, is_unordered, may_be_empty: false };
        model.may_be_empty = model.add(schema, particle, NONE, 0)?;
        Some(model)
    }

    /// Adds a particle, and says whether it may be empty. `begins` is as for a leaf.
    fn add(&mut self, schema: &Schema, particle: &Particle, parent: u32, begins: u32) -> Option<bool> {
        let (node, first) = (self.nodes.len(), self.leaves.len() as u32);
        if node > MOST_PARTICLES {
            return None;
        }
        let Particle { min, max, .. } = *particle;
        let (depth, outer) = self.nodes.get(parent as usize).map_or((0, 0), |it| (it.depth + 1, it.counters));
        let is_counted = max > 1 && (min > 1 || max != Particle::UNBOUNDED);
        let counters = outer + usize::from(is_counted);
        self.nodes.push(Node {
            parent,
            depth,
            min,
            max,
            leaves: 0..0,
            reach: 0,
            ends_parent: true,
            is_counted,
            counters,
        });
        let mut is_term_empty = false;
        match &particle.term {
            Term::Group(id) => is_term_empty = with_stack(|| self.add_group(schema, &schema[*id], node, begins))?,
            Term::Wildcard(_) => self.wildcards.push(first),
            Term::Element(id) => {
                for member in schema.substitution_group(*id) {
                    self.by_name.entry(schema[member].name.id()).or_default().push((first, member));
                }
            }
        }
        if !matches!(particle.term, Term::Group(_)) {
            self.leaves.push(Leaf { node: node as u32, begins, term: particle.term.clone() });
        }
        let (end, node) = (self.leaves.len() as u32, &mut self.nodes[node]);
        (node.leaves, node.reach, node.min) = (first..end, end, if is_term_empty { 0 } else { min });
        Some(node.min == 0)
    }

    fn add_group(&mut self, schema: &Schema, group: &Group, node: usize, mut begins: u32) -> Option<bool> {
        let is_choice = group.compositor == Compositor::Choice;
        let mut children = Vec::with_capacity(group.particles.len());
        for particle in &group.particles {
            let child = self.nodes.len();
            let may_be_empty = self.add(schema, particle, node as u32, begins)?;
            if !may_be_empty && !is_choice {
                begins = self.nodes[child].depth;
            }
            children.push((child, may_be_empty));
        }
        if is_choice {
            return Some(children.iter().any(|child| child.1));
        }
        let (mut reach, mut is_rest_empty) = (self.leaves.len() as u32, true);
        for (child, may_be_empty) in children.into_iter().rev() {
            let child = &mut self.nodes[child];
            (child.reach, child.ends_parent) = (reach, is_rest_empty);
            if !may_be_empty {
                (reach, is_rest_empty) = (child.leaves.end, false);
            }
        }
        Some(is_rest_empty)
    }

    #[inline]
    pub fn start(&self) -> Progress {
        let counts = if self.is_unordered { smallvec![0; self.leaves.len()] } else { SmallVec::new() };
        Progress(smallvec![State { leaf: NONE, counts }])
    }

    /// Moves on by a child, unless it is not allowed here. A declaration comes before a wildcard.
    #[inline]
    pub fn advance(&self, progress: &mut Progress, name: &QName) -> Option<Match<'_>> {
        let mut next = SmallVec::new();
        let mut follow = |leaf: u32| {
            let before = next.len();
            progress.0.iter().for_each(|state| self.follow(state, leaf, &mut next));
            next.len() > before
        };
        let mut found = None;
        for &(leaf, element) in self.by_name.get(&name.id()).map_or(&[][..], |all| all) {
            if follow(leaf) {
                found = found.or(Some(Match::Element(element)));
            }
        }
        if found.is_none() {
            for (leaf, wildcard) in self.wildcards_for(name) {
                if follow(leaf) {
                    found = found.or(Some(Match::Wildcard(wildcard)));
                }
            }
        }
        if next.len() > 1 {
            self.prune(&mut next);
        }
        found.inspect(|_| progress.0 = next)
    }

    fn wildcards_for(&self, name: &QName) -> impl Iterator<Item = (u32, &Wildcard)> {
        self.wildcards.iter().filter_map(move |&leaf| match &self.leaves[leaf as usize].term {
            Term::Wildcard(wildcard) if wildcard.allows(name) => Some((leaf, &**wildcard)),
            _ => None,
        })
    }

    /// Adds the states in which `leaf` comes after `state`.
    #[inline]
    fn follow(&self, state: &State, leaf: u32, next: &mut SmallVec<[State; 1]>) {
        let target = &self.leaves[leaf as usize];
        let own = &self.nodes[target.node as usize];
        if self.is_unordered {
            let mut counts = state.counts.clone();
            counts[leaf as usize] += 1;
            return next.extend((counts[leaf as usize] <= own.max).then_some(State { leaf, counts }));
        }
        let enter = |kept: usize| {
            let mut counts = SmallVec::from_slice(&state.counts[..kept]);
            counts.resize(own.counters, 1);
            State { leaf, counts }
        };
        if state.leaf == NONE && target.begins == 0 {
            next.push(enter(0));
        }
        for (node, count) in self.exits(state).take_while(|(node, _)| target.begins <= node.depth) {
            if node.leaves.contains(&leaf) && count < node.max {
                let mut again = enter(node.counters);
                if node.is_counted && (node.max != Particle::UNBOUNDED || count < node.min) {
                    again.counts[node.counters - 1] += 1;
                }
                next.push(again);
            } else if (node.leaves.end..node.reach).contains(&leaf) && count >= node.min {
                next.push(enter(node.counters - usize::from(node.is_counted)));
            }
        }
    }

    /// The particles of which an occurrence may end in this state, from the inside, each with its count.
    #[inline]
    fn exits<'a>(&'a self, state: &'a State) -> impl Iterator<Item = (&'a Node, u32)> {
        let counted = |node: &'a Node| (node, if node.is_counted { state.counts[node.counters - 1] } else { 1 });
        let first = self.leaves.get(state.leaf as usize).map(|leaf| counted(&self.nodes[leaf.node as usize]));
        std::iter::successors(first, move |&(node, count)| {
            self.nodes.get(node.parent as usize).filter(|_| node.ends_parent && count >= node.min).map(counted)
        })
    }

    /// Drops each state that allows nothing more than another: it has counted further, where both have enough.
    #[cold]
    fn prune(&self, states: &mut SmallVec<[State; 1]>) {
        states.sort_unstable();
        let mut kept: SmallVec<[State; 1]> = SmallVec::new();
        for state in states.drain(..) {
            let covers = |other: &State| {
                let own = self.leaves.get(state.leaf as usize).map(|leaf| &self.nodes[leaf.node as usize]);
                let mut counted = std::iter::successors(own, |node| self.nodes.get(node.parent as usize));
                other.leaf == state.leaf
                    && !self.is_unordered
                    && counted.all(|node| {
                        let counts = || (other.counts[node.counters - 1], state.counts[node.counters - 1]);
                        !node.is_counted || counts().0 == counts().1 || (node.min..counts().1).contains(&counts().0)
                    })
            };
            if kept.last() != Some(&state) && !kept.iter().any(covers) {
                kept.push(state);
            }
        }
        *states = kept;
    }

    /// Whether the content may end here.
    #[inline]
    pub fn is_complete(&self, progress: &Progress) -> bool {
        progress.0.iter().any(|state| match state.leaf {
            NONE => self.may_be_empty,
            _ if self.is_unordered => {
                self.leaves.iter().zip(&state.counts).all(|(leaf, &count)| count >= self.nodes[leaf.node as usize].min)
            }
            _ => self.exits(state).last().is_some_and(|(node, count)| node.parent == NONE && count >= node.min),
        })
    }

    /// What may come next.
    pub fn expected(&self, progress: &Progress) -> impl Iterator<Item = Match<'_>> {
        let may_follow = |leaf: &(&Leaf, u32)| {
            let mut next = SmallVec::new();
            progress.0.iter().for_each(|state| self.follow(state, leaf.1, &mut next));
            !next.is_empty()
        };
        self.leaves.iter().zip(0..).filter(may_follow).filter_map(|(leaf, _)| match &leaf.term {
            Term::Element(id) => Some(Match::Element(*id)),
            Term::Wildcard(wildcard) => Some(Match::Wildcard(wildcard)),
            Term::Group(_) => None,
        })
    }

    /// After a child that is not allowed: finds its declaration, and goes on from there if that is further on.
    pub fn recover(&self, progress: &mut Progress, name: &QName) -> Option<ElementId> {
        let (candidates, last) = (self.by_name.get(&name.id())?, progress.0.first()?.leaf);
        match candidates.iter().find(|(leaf, _)| !self.is_unordered && (last == NONE || *leaf > last)) {
            Some(&(leaf, element)) => {
                let counts = smallvec![1; self.nodes[self.leaves[leaf as usize].node as usize].counters];
                progress.0 = smallvec![State { leaf, counts }];
                Some(element)
            }
            None => Some(candidates.first()?.1),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    /// Where a match of `particle` that starts at `from` may end, by the definition.
    fn ends(schema: &Schema, particle: &Particle, word: &[ElementId], from: usize) -> BTreeSet<usize> {
        let once = |from: usize| match &particle.term {
            Term::Group(id) if schema[*id].compositor == Compositor::Choice => {
                schema[*id].particles.iter().flat_map(|it| ends(schema, it, word, from)).collect()
            }
            Term::Group(id) => schema[*id].particles.iter().fold(BTreeSet::from([from]), |starts, it| {
                starts.into_iter().flat_map(|from| ends(schema, it, word, from)).collect()
            }),
            term => {
                BTreeSet::from_iter(matches!(term, Term::Element(id) if word.get(from) == Some(id)).then_some(from + 1))
            }
        };
        let (mut reached, mut all) = (BTreeSet::from([from]), BTreeSet::new());
        for count in 0..=particle.max.min(word.len() as u32 + particle.min) {
            all.extend(reached.iter().filter(|_| count >= particle.min));
            reached = reached.into_iter().flat_map(once).collect();
        }
        all
    }

    fn generate(schema: &mut Schema, seed: &mut u32, depth: u32) -> Particle {
        let mut below = |bound: u32| {
            *seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            (*seed >> 16) % bound
        };
        let (min, max) =
            [(1, 1), (0, 1), (0, Particle::UNBOUNDED), (2, Particle::UNBOUNDED), (1, 2), (2, 3)][below(6) as usize];
        let (choice, size) = (below(2), below(4));
        if depth == 0 || size == 0 {
            return Particle { min, max, term: Term::Element(ElementId(choice)) };
        }
        let particles = (0..size).map(|_| generate(schema, seed, depth - 1)).collect();
        schema
            .groups
            .push(Group { compositor: [Compositor::Sequence, Compositor::Choice][choice as usize], particles });
        Particle { min, max, term: Term::Group(GroupId(schema.groups.len() as u32 - 1)) }
    }

    #[test]
    fn an_automaton_accepts_what_its_particle_defines() {
        for mut seed in 0..120 {
            let mut schema = Schema::default();
            schema.elements.extend(["a", "b"].map(|name| Element::new(QName::local_only(name), false)));
            let particle = generate(&mut schema, &mut seed, 2);
            let model = Model::new(&schema, &particle).unwrap();
            for bits in 1u32..128 {
                let word: Vec<_> = (0..bits.ilog2()).map(|at| ElementId(bits >> at & 1)).collect();
                let mut progress = model.start();
                let is_prefix = word.iter().all(|&id| model.advance(&mut progress, &schema[id].name).is_some());
                let is_valid = ends(&schema, &particle, &word, 0).contains(&word.len());
                assert_eq!(is_prefix && model.is_complete(&progress), is_valid, "seed {seed}, word {word:?}");
            }
        }
    }
}
