//! Applies templates to nodes as they are read.

use flong_atomic::{Result, err};
use flong_sef::{ApplyTemplates, Axis, ModeId};

use crate::construct::Output;
use crate::eval::rules::call::Param;
use crate::eval::{Context, Sink};
use crate::input::stream::Walk;
use crate::model::tree::RecordFilter;
use crate::model::{Item, Node};

impl Context<'_> {
    pub(super) fn apply_streamed(&self, apply: &ApplyTemplates, out: &mut Output) -> Result<()> {
        let Some(select) = &apply.select else { return self.apply_templates(apply, out) };
        let mode = apply.mode.unwrap_or(self.env.mode);
        self.with_params(&apply.params, |cx, params| {
            cx.apply_in_turn(&|sink| self.iterate(select, sink), mode, params, out)
        })
    }

    #[inline(never)]
    pub(crate) fn apply_to_open_children(
        &self,
        parent: &Node,
        filter: RecordFilter,
        mode: ModeId,
        params: &[Param],
        out: &mut Output,
    ) -> Result<()> {
        let children = |sink: Sink| {
            let mut walk = Walk::new(parent, Axis::Child)?;
            while let Some(child) = walk.next(filter)? {
                sink(&Item::Node(child))?;
            }
            Ok(true)
        };
        self.apply_in_turn(&children, mode, params, out)
    }

    pub(crate) fn apply_in_turn(
        &self,
        selection: &dyn Fn(Sink) -> Result<bool>,
        mode: ModeId,
        params: &[Param],
        out: &mut Output,
    ) -> Result<()> {
        let program = &self.state.program;
        let (rules, is_streamable, mut position) =
            (program.rules(mode)?, program.sheet.modes[mode.index()].streamable, 0);
        let mut visit = |item: &Item| {
            if !is_streamable && item.as_node().is_some_and(|node| node.tree.window().is_some()) {
                let error =
                    err!(XTSE3430, "{item:?} is streamed, but the mode that is applied to it is not streamable");
                return Err(error.with_hint("declare the mode with streamable=\"yes\"").into_fatal());
            }
            position += 1;
            self.with_focus(item, position, 0).apply(item, mode, rules, params, out).map(|()| true)
        };
        self.shared().nested(|| selection(&mut visit)).map(drop)
    }
}
