//! Makes phrases at random. The same seed and tables always give the same phrases.

use fastrand::Rng;

use crate::grammar::scope::Scope;
use crate::grammar::{GRAMMAR, Hole, Shape, SortId};
use crate::phrase::Phrase;

/// How often a sort is tried with another shape when a hole can't be filled.
const ATTEMPTS: usize = 4;
/// Ends the recursion through sorts that have no small shape in some scope.
const DEEPEST: usize = 40;

/// A factor for the weights of shapes that read the innermost variables, most of which would go unused otherwise.
const INNERMOST: f32 = 5.0;

/// Where a phrase is to stand.
#[derive(Clone, Copy)]
struct Place {
    scope: Scope,
    innermost: Scope,
    depth: usize,
}

impl Place {
    fn inside(self, hole: &Hole) -> Place {
        let innermost = if hole.variables == Scope::NONE { self.innermost } else { hole.variables };
        Place { scope: hole.change.apply(self.scope), innermost, depth: self.depth + 1 }
    }
}

pub struct Generator {
    random: Rng,
    /// A factor for the weights of each section. A seed favors a few sections, so that their shapes meet each other
    /// far more often than they would in an even mix.
    emphasis: Vec<f32>,
    /// The shapes to pick from, each with the sum of the weights up to its own.
    candidates: Vec<(f32, &'static Shape)>,
}

impl Generator {
    pub fn new(seed: u64) -> Generator {
        // The generator's state is a counter, so that near seeds would give related numbers.
        let mut random = Rng::with_seed(seed).fork();
        let emphasis = (0..GRAMMAR.sections).map(|_| if random.u8(..6) == 0 { 8.0 } else { 1.0 }).collect();
        Generator { random, emphasis, candidates: Vec::new() }
    }

    pub fn size_between(&mut self, least: u32, most: u32) -> usize {
        self.random.u32(least..=most) as usize
    }

    /// A phrase of about `size` shapes. `None` if the scope offers too little.
    pub fn phrase(&mut self, sort: SortId, scope: Scope, size: usize) -> Option<Phrase> {
        self.phrase_at(sort, Place { scope, innermost: Scope::NONE, depth: 0 }, size)
    }

    fn phrase_at(&mut self, sort: SortId, place: Place, size: usize) -> Option<Phrase> {
        (0..if place.depth < DEEPEST { ATTEMPTS } else { 0 }).find_map(|attempt| {
            let shape = self.shape(sort, place, size + attempt)?;
            let mut shares = self.shares(size.saturating_sub(shape.branches), shape.branches).into_iter();
            let children = shape.holes.iter().map(|hole| {
                let share = if GRAMMAR.sorts[hole.sort].grows { shares.next().unwrap_or(0) } else { 0 };
                self.phrase_at(hole.sort, place.inside(hole), share)
            });
            Some(Phrase { shape, children: children.collect::<Option<_>>()? })
        })
    }

    /// Picks among the shapes that the size pays for, or else among the smallest. Where there is size to spend,
    /// leaves are seldom picked. There is none if every shape that fits would need the same sort again.
    fn shape(&mut self, sort: SortId, place: Place, size: usize) -> Option<&'static Shape> {
        let fitting = || GRAMMAR.sorts[sort].shapes.iter().filter(|shape| place.scope.has(shape.needs));
        let most = fitting().filter(|shape| !shape.recurs).map(|shape| shape.branches).min()?.max(size * 2);
        let mut total = 0.0;
        self.candidates.clear();
        for shape in fitting().filter(|shape| shape.branches <= most) {
            let for_size = if shape.branches == 0 { 1.0 / (1 + size * size) as f32 } else { 1.0 };
            let for_variables = if shape.needs.meets(place.innermost) { INNERMOST } else { 1.0 };
            total += shape.weight * for_size * for_variables * self.emphasis[shape.section];
            self.candidates.push((total, shape));
        }
        let drawn = self.random.f32() * total;
        self.candidates.get(self.candidates.partition_point(|(end, _)| *end <= drawn)).map(|(_, shape)| *shape)
    }

    /// Cuts a size into parts at random places.
    fn shares(&mut self, size: usize, parts: usize) -> Vec<usize> {
        let mut cuts: Vec<_> = (1..parts).map(|_| self.size_between(0, size as u32)).chain([0, size]).collect();
        cuts.sort_unstable();
        cuts.windows(2).map(|pair| pair[1] - pair[0]).collect()
    }
}
