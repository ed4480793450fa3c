//! Makes phrases at random. The same seed and tables always give the same phrases.

use fastrand::Rng;

use crate::grammar::scope::Scope;
use crate::grammar::{GRAMMAR, Shape, SortId};
use crate::phrase::Phrase;

/// How often a sort is tried with another shape when a hole can't be filled.
const ATTEMPTS: usize = 4;
/// Ends the recursion through sorts that have no small shape in some scope.
const DEEPEST: usize = 40;

pub struct Generator {
    random: Rng,
    /// A factor for the weights of each section. A seed favors a few sections, so that their shapes meet each other
    /// far more often than they would in an even mix.
    emphasis: Vec<f32>,
}

impl Generator {
    pub fn new(seed: u64) -> Generator {
        // The generator's state is a counter, so that near seeds would give related numbers.
        let mut random = Rng::with_seed(seed).fork();
        let emphasis = (0..GRAMMAR.sections).map(|_| if random.u8(..6) == 0 { 8.0 } else { 1.0 }).collect();
        Generator { random, emphasis }
    }

    pub fn size_between(&mut self, least: u32, most: u32) -> usize {
        self.random.u32(least..=most) as usize
    }

    /// A phrase of about `size` shapes. `None` if the scope offers too little.
    pub fn phrase(&mut self, sort: SortId, scope: Scope, size: usize) -> Option<Phrase> {
        self.phrase_at(sort, scope, size, 0)
    }

    fn phrase_at(&mut self, sort: SortId, scope: Scope, size: usize, depth: usize) -> Option<Phrase> {
        (0..if depth < DEEPEST { ATTEMPTS } else { 0 }).find_map(|attempt| {
            let shape = self.shape(sort, scope, size + attempt)?;
            let mut shares = self.shares(size.saturating_sub(shape.branches), shape.branches).into_iter();
            let children = shape.holes.iter().map(|hole| {
                let share = if GRAMMAR.sorts[hole.sort].grows { shares.next().unwrap_or(0) } else { 0 };
                self.phrase_at(hole.sort, hole.change.apply(scope), share, depth + 1)
            });
            Some(Phrase { shape, children: children.collect::<Option<_>>()? })
        })
    }

    /// Picks among the shapes that the size pays for, or else among the smallest. Where there is size to spend,
    /// leaves are seldom picked. There is none if every shape that fits would need the same sort again.
    fn shape(&mut self, sort: SortId, scope: Scope, size: usize) -> Option<&'static Shape> {
        let fitting = || GRAMMAR.sorts[sort].shapes.iter().filter(|shape| scope.has(shape.needs));
        let ends = fitting().filter(|shape| shape.holes.iter().all(|hole| hole.sort != sort));
        let most = ends.map(|shape| shape.branches).min()?.max(size * 2);
        let weight = |shape: &Shape| match shape.branches {
            branches if branches > most => 0.0,
            0 => shape.weight / (1 + size * size) as f32 * self.emphasis[shape.section],
            _ => shape.weight * self.emphasis[shape.section],
        };
        let mut left = self.random.f32() * fitting().map(weight).sum::<f32>();
        fitting().find(|shape| {
            left -= weight(shape);
            left < 0.0
        })
    }

    /// Cuts a size into parts at random places.
    fn shares(&mut self, size: usize, parts: usize) -> Vec<usize> {
        let mut cuts: Vec<_> = (1..parts).map(|_| self.size_between(0, size as u32)).chain([0, size]).collect();
        cuts.sort_unstable();
        cuts.windows(2).map(|pair| pair[1] - pair[0]).collect()
    }
}
