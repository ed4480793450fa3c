//! An output of items whose elements are never built: each is passed on as events while it is written.
//!
//! Streamed code has it where a sequence must be looked at item by item, and one of the items may be very large.

use std::cell::RefCell;
use std::rc::Rc;

use flong_atomic::Result;
use flong_sef::{Namespaces, QName};

use super::{Escaping, Output, Target, Top};
use crate::model::{Builder, Forest, Item, Receiver};

/// Takes a sequence: the elements that are written as events, and all other items whole.
pub(crate) trait ItemReceiver: Receiver {
    fn item(&mut self, item: &Item) -> Result<()>;
}

impl<'a> Output<'a> {
    /// Gives `receiver` the sequence that `content` writes.
    pub fn pass_on(
        forest: &Rc<Forest>,
        receiver: &mut dyn ItemReceiver,
        content: &dyn Fn(&mut Output) -> Result<()>,
    ) -> Result<()> {
        let receiver = RefCell::new(receiver);
        let mut events = Events { forest, receiver: &receiver, depth: 0 };
        let mut items = |item: &Item| receiver.borrow_mut().item(item);
        let mut out = Output::new(forest, Target::Stream(&mut events), Top::Each(&mut items));
        out.escaping = Escaping::Always;
        content(&mut out)
    }

    /// Whether what is written now goes to a receiver, so that it need never be in memory.
    #[inline]
    pub fn is_passed_on(&self) -> bool {
        cfg!(feature = "streaming") && matches!(self.target, Target::Stream(_))
    }

    /// Has the next item built after all, for a kind of node that has no event. The receiver that it gives must go to
    /// [`resume_passing`](Self::resume_passing).
    #[inline]
    pub(super) fn build_next(&mut self) -> Option<&'a mut dyn Receiver> {
        if self.is_passed_on() && self.takes_items() { self.take_receiver() } else { None }
    }

    #[cold]
    fn take_receiver(&mut self) -> Option<&'a mut dyn Receiver> {
        match std::mem::replace(&mut self.target, Target::Tree(Builder::new(self.forest))) {
            Target::Stream(receiver) => Some(receiver),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn resume_passing(&mut self, receiver: Option<&'a mut dyn Receiver>) {
        if let Some(receiver) = receiver {
            self.target = Target::Stream(receiver);
        }
    }
}

/// Passes on the events of elements, and makes an item of each other node.
struct Events<'a, 'r> {
    forest: &'a Rc<Forest>,
    receiver: &'a RefCell<&'r mut dyn ItemReceiver>,
    depth: usize,
}

impl Events<'_, '_> {
    fn leaf(&self, write: impl Fn(&mut dyn Receiver) -> Result<()>) -> Result<()> {
        if self.depth > 0 {
            return write(&mut **self.receiver.borrow_mut());
        }
        let mut builder = Builder::new(self.forest);
        write(&mut builder)?;
        self.receiver.borrow_mut().item(&builder.finish()?.into())
    }
}

impl Receiver for Events<'_, '_> {
    fn start_element(&mut self, name: &QName, namespaces: &Namespaces) -> Result<()> {
        self.depth += 1;
        self.receiver.borrow_mut().start_element(name, namespaces)
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        self.receiver.borrow_mut().attribute(name, value)
    }

    fn end_element(&mut self) -> Result<()> {
        self.depth -= 1;
        self.receiver.borrow_mut().end_element()
    }

    fn text(&mut self, text: &str) -> Result<()> {
        self.leaf(|to| to.text(text))
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        self.leaf(|to| to.comment(text))
    }

    fn processing_instruction(&mut self, target: &QName, text: &str) -> Result<()> {
        self.leaf(|to| to.processing_instruction(target, text))
    }
}
