//! The backtracking matcher. Its stack is on the heap, and it gives up when a budget of steps runs out.

use smallvec::SmallVec;

use crate::UNSET;
use crate::parse::Anchor;
use crate::program::{Instruction, Program};

/// Keeps the stack within some hundreds of megabytes.
const MAX_CHOICES: usize = 1 << 24;

pub(crate) type Slots = SmallVec<[usize; 16]>;

/// What to do on failure.
#[derive(Clone, Copy)]
enum Choice {
    Resume {
        next: usize,
        at: usize,
    },
    Restore {
        slot: usize,
        value: usize,
    },
    /// Gives back one character of a greedy run.
    Shorten {
        next: usize,
        least: usize,
        at: usize,
    },
    /// Takes one more character into the reluctant run at `run`.
    Lengthen {
        run: usize,
        left: u32,
        at: usize,
    },
}

/// Finds the first match from `from`. Returns whether there is one, `None` past the budget, and the steps taken.
pub(crate) fn search(
    program: &Program,
    text: &str,
    from: usize,
    slots: &mut Slots,
    budget: u64,
) -> (Option<bool>, u64) {
    slots.clear();
    slots.resize(program.slot_count, UNSET);
    let mut matcher = Matcher { program, text, slots, choices: SmallVec::new(), steps: 0, budget };
    let mut start = from;
    let found = loop {
        if let Some(first_bytes) = program.first_bytes.as_ref().filter(|_| !program.anchored) {
            let rest = &text.as_bytes()[start..];
            let skipped = rest.iter().position(|&byte| first_bytes[usize::from(byte)]).unwrap_or(rest.len());
            start += skipped;
            matcher.steps += skipped as u64 / 8;
        }
        match matcher.run(start) {
            Some(false) if !program.anchored && start < text.len() => start += 1,
            outcome => break outcome,
        }
        while !text.is_char_boundary(start) {
            start += 1;
        }
    };
    (found, matcher.steps)
}

struct Matcher<'a> {
    program: &'a Program,
    text: &'a str,
    slots: &'a mut [usize],
    choices: SmallVec<[Choice; 24]>,
    steps: u64,
    budget: u64,
}

impl Matcher<'_> {
    /// Tries for a match at one position. A failure leaves the slots as they were.
    fn run(&mut self, start: usize) -> Option<bool> {
        let (text, bytes) = (self.text, self.text.as_bytes());
        let (mut next, mut at) = (0, start);
        loop {
            self.steps += 1;
            let instruction = &self.program.instructions[next];
            next += 1;
            let reached = match *instruction {
                Instruction::Byte(byte) => (bytes.get(at) == Some(&byte)).then_some(at + 1),
                Instruction::Text(ref part) => bytes[at..].starts_with(part).then_some(at + part.len()),
                Instruction::Set(ref set) => set.step(text, at),
                Instruction::Run { ref set, min, max, greedy } => {
                    let least = (0..min).try_fold(at, |at, _| set.step(text, at));
                    self.steps += u64::from(min).min((bytes.len() - at) as u64) / 4;
                    least.map(|least| {
                        let (mut end, mut left) = (least, max - min);
                        while greedy
                            && left > 0
                            && let Some(after) = set.step(text, end)
                        {
                            (end, left) = (after, left - 1);
                        }
                        self.steps += (end - least) as u64 / 4;
                        if end > least {
                            self.choices.push(Choice::Shorten { next, least, at: end });
                        } else if !greedy && left > 0 {
                            self.choices.push(Choice::Lengthen { run: next - 1, left, at: end });
                        }
                        end
                    })
                }
                Instruction::Rest { is_line } => {
                    let is_line = is_line && cfg!(feature = "automata");
                    let line = is_line.then(|| memchr::memchr2(b'\n', b'\r', &bytes[at..]));
                    let end = line.flatten().map_or(bytes.len(), |length| at + length);
                    self.steps += if is_line { (end - at) as u64 / 16 } else { 0 };
                    if end > at {
                        self.choices.push(Choice::Shorten { next, least: at, at: end });
                    }
                    Some(end)
                }
                Instruction::Anchor(anchor) => holds(anchor, bytes, at).then_some(at),
                Instruction::BackReference(group) => self.repeat_group(group, at),
                Instruction::Save(slot) => {
                    self.set(slot, at);
                    continue;
                }
                Instruction::Fork(other) => {
                    self.choices.push(Choice::Resume { next: other, at });
                    continue;
                }
                Instruction::Jump(target) => {
                    next = target;
                    continue;
                }
                Instruction::LoopReset(slot) => {
                    self.set(slot, 0);
                    self.set(slot + 1, UNSET);
                    continue;
                }
                Instruction::LoopTest { slot, min, max, greedy, exit } => {
                    let count = self.slots[slot];
                    // An iteration that consumed nothing could be repeated any number of times.
                    if count >= max as usize || self.slots[slot + 1] == at {
                        next = exit;
                    } else if count >= min as usize {
                        self.choices.push(Choice::Resume { next: if greedy { exit } else { next }, at });
                        next = if greedy { next } else { exit };
                    }
                    if self.choices.len() > MAX_CHOICES {
                        return None;
                    }
                    continue;
                }
                Instruction::LoopEnter(slot) => {
                    self.set(slot, self.slots[slot] + 1);
                    self.set(slot + 1, at);
                    continue;
                }
                #[cfg(feature = "javascript")]
                Instruction::LookStart(slot) => {
                    self.set(slot, at);
                    self.set(slot + 1, self.choices.len());
                    continue;
                }
                #[cfg(feature = "javascript")]
                Instruction::Back(most) => {
                    let least = at.saturating_sub(most);
                    if at > least {
                        self.choices.push(Choice::Shorten { next, least, at });
                    }
                    continue;
                }
                #[cfg(feature = "javascript")]
                Instruction::LookEnd(slot, look) if look.is_behind && at != self.slots[slot] => None,
                #[cfg(feature = "javascript")]
                Instruction::LookEnd(slot, look) => {
                    self.commit(self.slots[slot + 1]);
                    (!look.is_negated).then_some(self.slots[slot])
                }
                Instruction::Match => {
                    (self.slots[0], self.slots[1]) = (start, at);
                    return Some(true);
                }
            };
            match reached {
                Some(reached) => at = reached,
                None if self.steps > self.budget => return None,
                None => match self.backtrack() {
                    Some(state) => (next, at) = state,
                    None => return Some(false),
                },
            }
        }
    }

    #[inline]
    fn set(&mut self, slot: usize, value: usize) {
        let value = std::mem::replace(&mut self.slots[slot], value);
        self.choices.push(Choice::Restore { slot, value });
    }

    /// Drops the alternatives above a height of the stack, but keeps what restores the slots.
    #[cfg(feature = "javascript")]
    fn commit(&mut self, height: usize) {
        self.steps += (self.choices.len() - height) as u64;
        let mut kept = height;
        for index in height..self.choices.len() {
            if matches!(self.choices[index], Choice::Restore { .. }) {
                self.choices.swap(kept, index);
                kept += 1;
            }
        }
        self.choices.truncate(kept);
    }

    /// The instruction and position of the latest alternative.
    #[inline]
    fn backtrack(&mut self) -> Option<(usize, usize)> {
        loop {
            match self.choices.pop()? {
                Choice::Resume { next, at } => return Some((next, at)),
                Choice::Restore { slot, value } => self.slots[slot] = value,
                Choice::Shorten { next, least, mut at } => {
                    at -= 1;
                    while !self.text.is_char_boundary(at) {
                        at -= 1;
                    }
                    if at > least {
                        self.choices.push(Choice::Shorten { next, least, at });
                    }
                    return Some((next, at));
                }
                Choice::Lengthen { run, left, at } => {
                    if let Instruction::Run { set, .. } = &self.program.instructions[run]
                        && let Some(at) = set.step(self.text, at)
                    {
                        if left > 1 {
                            self.choices.push(Choice::Lengthen { run, left: left - 1, at });
                        }
                        return Some((run + 1, at));
                    }
                }
            }
        }
    }

    /// Matches again what a group matched, which is nothing if it took no part.
    fn repeat_group(&self, group: usize, at: usize) -> Option<usize> {
        let captured = self.text.get(self.slots[2 * group]..self.slots[2 * group + 1]).unwrap_or_default();
        let same = |a: char, b: char| a == b || (self.program.ignore_case && differ_only_in_case(a, b));
        let mut rest = self.text[at..].chars();
        captured.chars().all(|a| rest.next().is_some_and(|b| same(a, b))).then(|| self.text.len() - rest.as_str().len())
    }
}

/// A final newline ends the last line; it does not begin another. F&O 3.1 §5.6.2.
fn holds(anchor: Anchor, bytes: &[u8], at: usize) -> bool {
    match anchor {
        Anchor::Start => at == 0,
        Anchor::End => at == bytes.len(),
        Anchor::LineStart => at == 0 || (at < bytes.len() && bytes[at - 1] == b'\n'),
        Anchor::LineEnd => bytes.get(at).map_or(!bytes.ends_with(b"\n"), |&byte| byte == b'\n'),
    }
}

fn differ_only_in_case(a: char, b: char) -> bool {
    if a.is_ascii() && b.is_ascii() {
        return a.eq_ignore_ascii_case(&b);
    }
    let changes = [flong_atomic::chars::lower_case, flong_atomic::chars::upper_case];
    changes.iter().any(|change| change(a.encode_utf8(&mut [0; 4])) == change(b.encode_utf8(&mut [0; 4])))
}
