//! The instructions of the backtracking matcher. A program's size is linear in that of the pattern.

use std::sync::Arc;

use crate::class;
#[cfg(feature = "javascript")]
use crate::parse::Look;
use crate::parse::{Anchor, Node, UNBOUNDED};
use crate::set::Set;

#[derive(Debug)]
pub(crate) enum Instruction {
    Byte(u8),
    Text(Box<[u8]>),
    Set(Arc<Set>),
    /// A repetition of single characters, which needs one backtracking entry in all.
    Run {
        set: Arc<Set>,
        min: u32,
        max: u32,
        greedy: bool,
    },
    /// `.*`, which finds its end without looking at each character: that of the line, or else that of the text.
    Rest {
        is_line: bool,
    },
    Anchor(Anchor),
    BackReference(usize),
    Save(usize),
    /// Goes on, and tries the given instruction if that fails.
    Fork(usize),
    Jump(usize),
    /// Resets a loop's two slots: its count, and where its latest iteration began.
    LoopReset(usize),
    /// Chooses between the `LoopEnter` that follows and `exit`.
    LoopTest {
        slot: usize,
        min: u32,
        max: u32,
        greedy: bool,
        exit: usize,
    },
    LoopEnter(usize),
    /// Fills the two slots of a look-around: the position, and the height of the stack.
    #[cfg(feature = "javascript")]
    LookStart(usize),
    /// Goes on from here, and then from each earlier character, up to this many bytes back.
    #[cfg(feature = "javascript")]
    Back(usize),
    /// Drops the alternatives within a look-around, and returns to its position.
    #[cfg(feature = "javascript")]
    LookEnd(usize, Look),
    Match,
}

#[derive(Debug)]
pub(crate) struct Program {
    pub instructions: Vec<Instruction>,
    /// Including the whole match.
    pub group_count: usize,
    /// Two for each group, then two for each loop and look-around.
    pub slot_count: usize,
    pub ignore_case: bool,
    /// Whether a match can only start at the start of the text.
    pub anchored: bool,
    /// The bytes that can begin a match, unless a match may be empty.
    pub first_bytes: Option<Box<[bool; 256]>>,
}

impl Program {
    pub fn new(root: &Node, groups: usize, ignore_case: bool) -> Program {
        let first_bytes = (!root.is_nullable()).then(|| {
            let mut bytes = Box::new([false; 256]);
            mark_first_bytes(root, &mut bytes);
            bytes
        });
        let anchored = is_anchored(root);
        let mut program = Program {
            instructions: Vec::new(),
            group_count: groups,
            slot_count: 2 * groups,
            ignore_case,
            anchored,
            first_bytes,
        };
        program.compile(root);
        program.push(Instruction::Match);
        program
    }

    /// Whether it ends by taking the rest of the line or the text, whatever that is.
    #[cfg(feature = "automata")]
    pub fn takes_rest(&self) -> bool {
        let is_final =
            |it: &&Instruction| matches!(it, Instruction::Match | Instruction::Save(_) | Instruction::Anchor(_));
        matches!(self.instructions.iter().rfind(|it| !is_final(it)), Some(Instruction::Rest { .. }))
    }

    fn push(&mut self, instruction: Instruction) -> usize {
        self.instructions.push(instruction);
        self.instructions.len() - 1
    }

    /// Points the instruction at `index` to whatever is compiled next.
    fn patch(&mut self, index: usize) {
        let next = self.instructions.len();
        if let Instruction::Fork(target) | Instruction::Jump(target) | Instruction::LoopTest { exit: target, .. } =
            &mut self.instructions[index]
        {
            *target = next;
        }
    }

    fn compile(&mut self, node: &Node) {
        match node {
            Node::Text(text) if text.len() == 1 => _ = self.push(Instruction::Byte(text.as_bytes()[0])),
            Node::Text(text) => _ = self.push(Instruction::Text(text.as_bytes().into())),
            Node::Class(set) => _ = self.push(Instruction::Set(set.clone())),
            Node::Anchor(anchor) => _ = self.push(Instruction::Anchor(*anchor)),
            Node::BackReference(group) => _ = self.push(Instruction::BackReference(*group)),
            #[cfg(feature = "javascript")]
            Node::Look(look, body) => self.compile_look(*look, body),
            Node::Group(number, body) => {
                self.push(Instruction::Save(2 * number));
                self.compile(body);
                self.push(Instruction::Save(2 * number + 1));
            }
            Node::Sequence(parts) => parts.iter().for_each(|part| self.compile(part)),
            Node::Choice(branches) => {
                let Some((last, others)) = branches.split_last() else { return };
                let mut jumps = Vec::new();
                for branch in others {
                    let fork = self.push(Instruction::Fork(0));
                    self.compile(branch);
                    jumps.push(self.push(Instruction::Jump(0)));
                    self.patch(fork);
                }
                self.compile(last);
                jumps.into_iter().for_each(|jump| self.patch(jump));
            }
            &Node::Repeat { ref body, min, max, greedy } => self.compile_repeat(body, min, max, greedy),
        }
    }

    #[cfg(feature = "javascript")]
    fn compile_look(&mut self, look: Look, body: &Node) {
        let slot = self.slot_count;
        self.slot_count += 2;
        self.push(Instruction::LookStart(slot));
        let fork = look.is_negated.then(|| self.push(Instruction::Fork(0)));
        if look.is_behind {
            self.push(Instruction::Back(longest(body)));
        }
        self.compile(body);
        self.push(Instruction::LookEnd(slot, look));
        fork.into_iter().for_each(|fork| self.patch(fork));
    }

    fn compile_repeat(&mut self, body: &Node, min: u32, max: u32, greedy: bool) {
        let set = match body {
            Node::Class(set) => Some(set.clone()),
            Node::Text(text) => text.parse().ok().map(|c: char| Set::new(class::ranges(&[(c, c)]))),
            _ => None,
        };
        if let Some(set) = set {
            if cfg!(feature = "automata") && greedy && max == UNBOUNDED && (set.is_dot() || set.is_everything()) {
                let is_line = set.is_dot();
                if min > 0 {
                    self.push(Instruction::Run { set, min, max: min, greedy });
                }
                self.push(Instruction::Rest { is_line });
            } else {
                self.push(Instruction::Run { set, min, max, greedy });
            }
        } else if (min, max, greedy) == (0, 1, true) {
            let fork = self.push(Instruction::Fork(0));
            self.compile(body);
            self.patch(fork);
        } else {
            let slot = self.slot_count;
            self.slot_count += 2;
            self.push(Instruction::LoopReset(slot));
            let test = self.push(Instruction::LoopTest { slot, min, max, greedy, exit: 0 });
            self.push(Instruction::LoopEnter(slot));
            self.compile(body);
            self.push(Instruction::Jump(test));
            self.patch(test);
        }
    }
}

/// No match of the node has more bytes than this.
#[cfg(feature = "javascript")]
fn longest(node: &Node) -> usize {
    match node {
        Node::Text(text) => text.len(),
        Node::Class(set) => set.class.maximum_len().unwrap_or(0),
        Node::Anchor(_) | Node::Look(..) => 0,
        Node::BackReference(_) => usize::MAX,
        Node::Group(_, body) => longest(body),
        Node::Sequence(parts) => parts.iter().map(longest).fold(0, usize::saturating_add),
        Node::Choice(branches) => branches.iter().map(longest).max().unwrap_or(0),
        Node::Repeat { body, max, .. } => longest(body).saturating_mul(*max as usize),
    }
}

fn is_anchored(node: &Node) -> bool {
    match node {
        Node::Anchor(anchor) => *anchor == Anchor::Start,
        Node::Group(_, body) => is_anchored(body),
        Node::Sequence(parts) => parts.first().is_some_and(is_anchored),
        Node::Choice(branches) => branches.iter().all(is_anchored),
        _ => false,
    }
}

fn mark_first_bytes(node: &Node, bytes: &mut [bool; 256]) {
    match node {
        Node::Text(text) => text.bytes().take(1).for_each(|byte| bytes[usize::from(byte)] = true),
        Node::Class(set) => set.mark_first_bytes(bytes),
        // A reference that nothing consumed precedes is to an empty group.
        Node::Anchor(_) | Node::BackReference(_) => {}
        // Unless the group is in a look-around, where it may hold anything.
        #[cfg(feature = "javascript")]
        Node::Look(look, _) => bytes.iter_mut().for_each(|byte| *byte |= !look.is_negated),
        Node::Group(_, body) | Node::Repeat { body, .. } => mark_first_bytes(body, bytes),
        Node::Choice(branches) => branches.iter().for_each(|branch| mark_first_bytes(branch, bytes)),
        Node::Sequence(parts) => {
            let count = parts.iter().take_while(|part| part.is_nullable()).count() + 1;
            parts.iter().take(count).for_each(|part| mark_first_bytes(part, bytes));
        }
    }
}
