//! Accumulators on a streamed document. Each window has its own runs, which start where those of the last stopped.

use std::rc::Rc;
use std::sync::LazyLock;

use flong_atomic::Result;
use flong_sef::AccumulatorId;

use crate::eval::stylesheet_state::StylesheetState;
use crate::eval::xslt::accumulator::{Run, event};
use crate::eval::{Context, Env};
use crate::input::stream::Carry;
use crate::model::Node;
use crate::model::tree::unique_id;

/// Those of the accumulators that apply. They are kept with the window.
type Runs = Vec<(AccumulatorId, Rc<Run>)>;

static OWNER: LazyLock<u64> = LazyLock::new(unique_id);

impl StylesheetState {
    pub(super) fn start_accumulators(&self, root: &Node, ids: &[AccumulatorId]) {
        root.tree.keep_index::<Runs>(*OWNER, ids.iter().map(|&id| (id, Rc::default())).collect());
    }

    pub(super) fn carrier(&self, ids: &[AccumulatorId]) -> Option<Carry> {
        let state = Rc::downgrade(&self.handle());
        let carry = move |parent: &Node, from: u32, root: &Node| {
            let Some(state) = state.upgrade() else { return Ok(()) };
            Context::new(&state, &Env::cleared(&state), &[], None).carry_accumulators(parent, from, root)
        };
        (!ids.is_empty()).then(|| Box::new(carry) as Carry)
    }
}

impl Context<'_> {
    /// An accumulator's run through the window of a streamed node, if it applies there.
    pub(crate) fn run_in_window(&self, id: AccumulatorId, node: &Node) -> Option<Rc<Run>> {
        node.tree.index::<Runs>(*OWNER)?.iter().find(|run| run.0 == id).map(|run| run.1.clone())
    }

    fn carry_accumulators(&self, parent: &Node, from: u32, root: &Node) -> Result<()> {
        let (Some(old), Some(window)) = (parent.tree.index::<Runs>(*OWNER), root.tree.window()) else { return Ok(()) };
        let line: Vec<Node> = std::iter::successors(Some(parent.clone()), Node::parent).collect();
        let mut runs = Runs::new();
        for (id, run) in old.iter() {
            // This is after the end of every node before `from`, and before the start of the one there.
            let boundary = (from, u32::MAX - 1);
            self.run_to(*id, run, parent, boundary)?;
            let starts = line.iter().rev().zip(&window.spine);
            let starts = starts.map(|(old, new)| (event(&root.at(new.0), false), run.value_at(event(old, false))));
            let values = starts.chain([((window.start, 0), run.value_at(boundary))]).collect();
            runs.push((*id, Rc::new(Run::resuming(values, window.start, root.tree.len()))));
        }
        root.tree.keep_index(*OWNER, runs);
        Ok(())
    }
}
