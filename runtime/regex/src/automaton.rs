//! Hands a pattern to `regex-automata` once backtracking has cost about as much as building an automaton does.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use regex_automata::util::primitives::NonMaxUsize;
use regex_automata::{Input, meta};
use regex_syntax::hir::{Capture, Class, Hir, Look, Repetition};
use smallvec::{SmallVec, smallvec};

use crate::backtrack::{self, Slots};
use crate::parse::{Anchor, Node, UNBOUNDED};
use crate::program::Program;
use crate::{Need, UNSET};

/// The backtracking steps, in all or in one search, after which the automaton is built.
const HOT: u64 = 500_000;
/// On a text this short, backtracking finds groups sooner than an automaton does.
const SHORT: usize = 128;

#[derive(Debug)]
pub(crate) struct Automaton {
    root: Node,
    has_line_anchors: bool,
    /// The two engines treat an empty iteration differently. Such a pattern changes engine only for a hard search,
    /// so that a result never depends on what was searched before.
    has_empty_loops: bool,
    steps: AtomicU64,
    built: OnceLock<Option<meta::Regex>>,
}

impl Automaton {
    pub fn new(root: Node) -> Automaton {
        Automaton {
            has_line_anchors: any(&root, |node| matches!(node, Node::Anchor(Anchor::LineStart | Anchor::LineEnd))),
            has_empty_loops: any(
                &root,
                |node| matches!(node, Node::Repeat { body, max: 2.., .. } if body.is_nullable()),
            ),
            root,
            steps: AtomicU64::new(0),
            built: OnceLock::new(),
        }
    }

    /// Searches with whichever engine suits. `None` if only unlimited backtracking can answer.
    pub fn search(&self, program: &Program, text: &str, from: usize, need: Need, slots: &mut Slots) -> Option<bool> {
        // The automaton sees one more line after a final newline.
        if (self.has_line_anchors && text.ends_with('\n')) || matches!(self.built.get(), Some(None)) {
            return None;
        }
        let is_hot = self.steps.load(Relaxed) > HOT;
        if !is_hot || self.has_empty_loops || (need == Need::Groups && text.len() - from < SHORT) {
            let (found, steps) = backtrack::search(program, text, from, slots, HOT);
            if !is_hot {
                self.steps.fetch_add(steps, Relaxed);
            }
            if found.is_some() {
                slots.truncate(2 * program.group_count);
                return found;
            }
        }
        // An automaton would read all that is left, where backtracking may find the end at once.
        if text.len() - from >= SHORT
            && (program.anchored || need != Need::Existence)
            && program.takes_rest()
            && let (Some(found), _) =
                backtrack::search(program, text, from, slots, (SHORT + text.len() - from) as u64 / 4)
        {
            slots.truncate(2 * program.group_count);
            return Some(found);
        }
        let build = || meta::Builder::new().build_from_hir(&translate(&self.root)?).ok();
        let regex = self.built.get_or_init(build).as_ref()?;
        let input = Input::new(text).range(from..);
        slots.clear();
        Some(match need {
            Need::Existence => regex.is_match(input),
            Need::Extent => regex.search(&input).map(|found| slots.extend([found.start(), found.end()])).is_some(),
            Need::Groups => {
                let mut positions: SmallVec<[Option<NonMaxUsize>; 16]> = smallvec![None; 2 * program.group_count];
                let found = regex.search_slots(&input, &mut positions).is_some();
                slots.extend(positions.iter().map(|position| position.map_or(UNSET, |position| position.get())));
                found
            }
        })
    }
}

fn any(node: &Node, test: fn(&Node) -> bool) -> bool {
    test(node)
        || match node {
            Node::Group(_, body) | Node::Repeat { body, .. } => any(body, test),
            Node::Sequence(parts) | Node::Choice(parts) => parts.iter().any(|part| any(part, test)),
            _ => false,
        }
}

/// `None` for a pattern with a back-reference or a look-around.
fn translate(node: &Node) -> Option<Hir> {
    Some(match node {
        Node::Text(text) => Hir::literal(text.as_bytes()),
        Node::Class(set) => Hir::class(Class::Unicode(set.class.clone())),
        Node::Anchor(Anchor::Start) => Hir::look(Look::Start),
        Node::Anchor(Anchor::End) => Hir::look(Look::End),
        Node::Anchor(Anchor::LineStart) => Hir::look(Look::StartLF),
        Node::Anchor(Anchor::LineEnd) => Hir::look(Look::EndLF),
        Node::BackReference(_) => return None,
        #[cfg(feature = "javascript")]
        Node::Look(..) => return None,
        Node::Group(number, body) => {
            Hir::capture(Capture { index: u32::try_from(*number).ok()?, name: None, sub: Box::new(translate(body)?) })
        }
        Node::Sequence(parts) => Hir::concat(parts.iter().map(translate).collect::<Option<_>>()?),
        Node::Choice(branches) => Hir::alternation(branches.iter().map(translate).collect::<Option<_>>()?),
        &Node::Repeat { ref body, min, max, greedy } => {
            let max = (max != UNBOUNDED).then_some(max);
            Hir::repetition(Repetition { min, max, greedy, sub: Box::new(translate(body)?) })
        }
    })
}
