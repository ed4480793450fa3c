//! Makes a case smaller while it keeps some property. Every step leaves it well typed.

use crate::case::Case;
use crate::generate::Generator;
use crate::grammar::GRAMMAR;
use crate::grammar::scope::Scope;
use crate::phrase::Phrase;

/// How many of a sort's first leaves, and of its smallest random phrases, are tried in each place.
const SMALL_PHRASES: usize = 4;

/// A case that still `holds`, and that no single step makes smaller.
pub fn shrink(mut case: Case, mut holds: impl FnMut(&Case) -> bool) -> Case {
    let mut has_shrunk = true;
    while has_shrunk {
        let source = case.source.clone();
        has_shrunk =
            pass(&mut case.stylesheet, &mut |it| holds(&Case { stylesheet: it.clone(), source: source.clone() }));
        let stylesheet = case.stylesheet.clone();
        has_shrunk |=
            pass(&mut case.source, &mut |it| holds(&Case { stylesheet: stylesheet.clone(), source: it.clone() }));
    }
    case
}

/// Tries every place once, outermost first. Says whether anything changed.
fn pass(root: &mut Phrase, holds: &mut dyn FnMut(&Phrase) -> bool) -> bool {
    let (mut places, mut has_shrunk) = (vec![(Vec::new(), Scope::NONE)], false);
    while let Some((path, scope)) = places.pop() {
        for candidate in smaller(place(root, &path), scope) {
            let before = std::mem::replace(place(root, &path), candidate);
            if holds(root) {
                has_shrunk = true;
                break;
            }
            *place(root, &path) = before;
        }
        let holes = place(root, &path).shape.holes.iter().enumerate();
        places.extend(holes.map(|(index, hole)| ([&path[..], &[index]].concat(), hole.change.apply(scope))));
    }
    has_shrunk
}

fn place<'a>(root: &'a mut Phrase, path: &[usize]) -> &'a mut Phrase {
    path.iter().fold(root, |phrase, &index| &mut phrase.children[index])
}

/// What could stand in place of a phrase, smallest first.
fn smaller(phrase: &Phrase, scope: Scope) -> Vec<Phrase> {
    let sort = phrase.shape.sort;
    let shapes = || GRAMMAR.sorts[sort].shapes.iter().filter(|shape| scope.has(shape.needs));
    let leaves = shapes().filter(|shape| shape.holes.is_empty()).take(SMALL_PHRASES);
    let mut candidates: Vec<_> = leaves.map(|shape| Phrase { shape, children: Vec::new() }).collect();
    if candidates.is_empty() {
        candidates.extend((0..SMALL_PHRASES as u64).filter_map(|seed| Generator::new(seed).phrase(sort, scope, 0)));
    }
    // A phrase from inside it, if need be in the first shape that takes its sort.
    for inner in phrase.descendants().into_iter().skip(1) {
        if inner.shape.sort == sort {
            candidates.push(inner.clone());
        } else if let Some(shape) = shapes().find(|it| matches!(&it.holes[..], [only] if only.sort == inner.shape.sort))
        {
            candidates.push(Phrase { shape, children: vec![inner.clone()] });
        }
    }
    let rank = |it: &Phrase| (it.size(), shapes().position(|shape| std::ptr::eq(shape, it.shape)));
    let bound = rank(phrase);
    candidates.retain(|it| it.fits(scope) && rank(it) < bound);
    candidates.sort_by_cached_key(rank);
    candidates
}
