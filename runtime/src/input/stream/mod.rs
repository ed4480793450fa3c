//! A document that is read as it is needed, as a series of [windows](crate::model::tree::Window).
//!
//! A stream has one position, which only moves forward. The compiler has proved that this is enough, and has marked
//! the code that may meet an open node. Code that goes back all the same gets an error.

mod cut;
mod memory_use;
mod walk;

use std::cell::{Cell, RefCell};
use std::io::Read;
use std::ptr::NonNull;
use std::rc::{Rc, Weak};

use flong_atomic::{Error, Result, err};

pub use self::memory_use::StreamCounts;
pub(crate) use self::walk::{Piece, Walk};

use self::cut::Input;
use self::memory_use::{Held, MemoryUse};
use crate::host::Host;
use crate::input::parse::ParseOptions;
use crate::model::tree::Link;
use crate::model::{Forest, Node};

pub(crate) struct Stream {
    input: RefCell<Input>,
    /// The root of the window at the stream's position.
    latest: RefCell<Node>,
    /// The open node that was last read to its end, as a complete one.
    last_whole: RefCell<Option<Node>>,
    carry: Option<Carry>,
    memory_use: Rc<MemoryUse>,
    streams: Rc<Streams>,
    tick: Box<dyn Fn() -> Result<()>>,
    /// How many streams were opened before it.
    rank: usize,
}

/// Brings the values of accumulators into a new window. It gets the innermost node of the spine as it is in the
/// old window, the index there from which the new one goes on, and the new one's root.
pub(crate) type Carry = Box<dyn Fn(&Node, u32, &Node) -> Result<()>>;

/// What a window keeps of its stream.
struct Membership {
    stream: Weak<Stream>,
    _held: Held,
}

/// What a stream needs of the transformation that reads it.
pub(crate) struct Surroundings<'a> {
    pub host: &'a Rc<dyn Host>,
    pub forest: &'a Rc<Forest>,
    pub streams: Rc<Streams>,
    /// Is called before each window is read. An error stops the reading.
    pub tick: Box<dyn Fn() -> Result<()>>,
}

/// What the streams of a transformation share.
#[derive(Default)]
pub(crate) struct Streams {
    pub counts: Rc<Cell<StreamCounts>>,
    /// While a prong of a fork runs: how it waits for the others.
    pub turn: Cell<Option<NonNull<Turn<'static>>>>,
}

pub(crate) struct Turn<'a> {
    /// The number of streams that are older than the fork. Later ones belong to a single prong.
    pub shared_streams: usize,
    /// Returns when the stream has advanced.
    pub wait: &'a dyn Fn(Rc<Stream>) -> Result<()>,
}

impl Stream {
    /// Reads the start of a document. Its nodes can be read further for as long as the stream is kept.
    pub fn open(
        reader: Box<dyn Read>,
        options: ParseOptions,
        Surroundings { host, forest, streams, tick }: Surroundings,
        carry: Option<Carry>,
    ) -> Result<(Rc<Stream>, Node)> {
        let mut input = Input::new(reader, options, host, forest)?;
        let root = input.next_window()?;
        let (rank, memory_use) = (streams.counts.get().opened, MemoryUse::new(&streams.counts));
        let (input, latest) = (RefCell::new(input), RefCell::new(root.clone()));
        let last_whole = RefCell::default();
        let stream = Rc::new(Stream { input, latest, last_whole, carry, memory_use, streams, tick, rank });
        stream.adopt(&root, true);
        Ok((stream, root))
    }

    fn of(node: &Node) -> Result<Rc<Stream>> {
        let membership = node.tree.window().and_then(|window| window.link.get()?.reader.downcast_ref::<Membership>());
        membership.and_then(|it| it.stream.upgrade()).ok_or_else(|| passed(node))
    }

    /// `is_new` for a part of the input, rather than a copy.
    fn adopt(self: &Rc<Stream>, root: &Node, is_new: bool) {
        let Some(window) = root.tree.window() else { return };
        let nodes = (root.tree.len() - window.start) as usize;
        if is_new {
            self.memory_use.read(nodes, !root.is_open());
        }
        let membership = || Membership { stream: Rc::downgrade(self), _held: self.memory_use.hold(nodes) };
        window.link.get_or_init(|| Link { has_accumulators: self.carry.is_some(), reader: Box::new(membership()) });
    }

    fn is_at(&self, node: &Node) -> bool {
        self.latest.borrow().is_in_tree_of(node)
    }

    /// Moves on to the next window.
    pub fn advance(self: &Rc<Stream>) -> Result<()> {
        // SAFETY: a prong's turn is set only while that prong runs, and lives on its stack until it has finished.
        let turn = self.streams.turn.get().map(|turn| unsafe { turn.as_ref() });
        if let Some(turn) = turn.filter(|turn| self.rank < turn.shared_streams) {
            return (turn.wait)(self.clone());
        }
        (self.tick)()?;
        let next = self.input.borrow_mut().next_window()?;
        let last = self.latest.replace(next.clone());
        self.adopt(&next, true);
        match (&self.carry, last.tree.window()) {
            (Some(carry), Some(window)) => carry(&last.at(window.open), last.tree.len(), &next),
            _ => Ok(()),
        }
    }

    /// An open node of an earlier window as it is in the latest, with its depth.
    fn find(&self, node: &Node) -> Result<(Node, usize)> {
        let latest = self.latest.borrow();
        let found = latest.tree.window().and_then(|window| window.depth_of(node).map(|it| (window.spine[it].0, it)));
        found.map(|(index, depth)| (latest.at(index), depth)).ok_or_else(|| passed(node))
    }
}

#[cold]
fn passed(node: &Node) -> Error {
    let error = err!(FLNG0020, "the content of {node:?} is wanted, but the streamed input has moved past it");
    error.with_hint("take a copy with copy-of() or snapshot(), and use that").into_fatal()
}
