//! Measures how much of a streamed document is in memory at once.

use std::cell::Cell;
use std::rc::Rc;

/// With fewer windows than this, those that any reading needs are most of the document.
const FEWEST_WINDOWS: usize = 4;

/// How a transformation has used streaming so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StreamCounts {
    /// The documents that were opened as streams.
    pub opened: usize,
    /// Those of them of whose nodes nine in ten were in memory at one time, as when the stylesheet takes a copy of
    /// the outermost element. Copies that the stylesheet makes of smaller parts are not counted.
    pub held_whole: usize,
}

#[derive(Default)]
pub(super) struct MemoryUse {
    counts: Rc<Cell<StreamCounts>>,
    windows: Cell<usize>,
    /// In nodes, as are the next two.
    read: Cell<usize>,
    held: Cell<usize>,
    most_held: Cell<usize>,
    has_ended: Cell<bool>,
    is_counted: Cell<bool>,
}

/// Nodes that count as held until it is dropped.
pub(super) struct Held(Rc<MemoryUse>, usize);

impl MemoryUse {
    pub fn new(counts: &Rc<Cell<StreamCounts>>) -> Rc<MemoryUse> {
        counts.set(StreamCounts { opened: counts.get().opened + 1, ..counts.get() });
        Rc::new(MemoryUse { counts: counts.clone(), ..MemoryUse::default() })
    }

    pub fn read(&self, nodes: usize, is_last: bool) {
        self.windows.update(|windows| windows + 1);
        self.read.update(|read| read + nodes);
        self.has_ended.set(is_last);
    }

    pub fn hold(self: &Rc<MemoryUse>, nodes: usize) -> Held {
        self.held.update(|held| held + nodes);
        self.most_held.update(|most| most.max(self.held.get()));
        let is_whole = self.has_ended.get() && self.most_held.get() * 10 >= self.read.get() * 9;
        if is_whole && self.windows.get() >= FEWEST_WINDOWS && !self.is_counted.replace(true) {
            self.counts.update(|counts| StreamCounts { held_whole: counts.held_whole + 1, ..counts });
        }
        Held(self.clone(), nodes)
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        self.0.held.update(|held| held - self.1);
    }
}
