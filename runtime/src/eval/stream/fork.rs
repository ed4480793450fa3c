//! Lets several instructions read one stream: `xsl:fork`, and the entries of a map.
//!
//! Each prong is a coroutine. One that needs the next window waits until all the others need it too, so the input is
//! read once and nothing is kept of it. The first prong writes to the output, and the results of the rest are held.

use flong_atomic::Result;
use flong_sef::Expr;

use crate::construct::Output;
use crate::eval::Context;

impl Context<'_> {
    pub(super) fn fork(&self, prongs: &[Expr], out: &mut Output) -> Result<()> {
        #[cfg(feature = "streaming")]
        if self.has_open_input() {
            return coroutines::run(self, prongs, out);
        }
        prongs.iter().try_for_each(|prong| self.push(prong, out))
    }
}

#[cfg(feature = "streaming")]
mod coroutines {
    use std::ptr::NonNull;
    use std::rc::Rc;

    use corosensei::stack::DefaultStack;
    use corosensei::{Coroutine, CoroutineResult, Yielder};
    use flong_atomic::{Result, err};
    use flong_sef::Expr;

    use crate::construct::Output;
    use crate::eval::Context;
    use crate::input::stream::{Stream, Streams, Turn};

    /// Enough for a switch between prongs, and little else.
    const SMALL_STACK: usize = 64 << 10;
    /// The first segment of a prong's own stack, which grows as any other does.
    const FIRST_SEGMENT: usize = 1 << 20;

    /// It is resumed with the outcome of advancing the stream that it waits for.
    type Prong = Coroutine<Result<()>, Rc<Stream>, Result<()>>;

    pub(super) fn run(cx: &Context, prongs: &[Expr], out: &mut Output) -> Result<()> {
        let streams = cx.shared().cache::<Streams>();
        let mut held: Vec<Output> = prongs.iter().skip(1).map(|_| out.hold()).collect();
        let mut bodies: Vec<Box<dyn FnOnce() -> Result<()>>> = Vec::new();
        if let Some((first, rest)) = prongs.split_first() {
            let out = &mut *out;
            bodies.push(Box::new(move || cx.push(first, out)));
            for (prong, out) in rest.iter().zip(&mut held) {
                bodies.push(Box::new(move || cx.push(prong, out)));
            }
        }
        side_by_side(cx, &streams, bodies)?;
        held.iter_mut().try_for_each(|result| out.release(result.finish_items()))
    }

    fn side_by_side(cx: &Context, streams: &Streams, bodies: Vec<Box<dyn FnOnce() -> Result<()> + '_>>) -> Result<()> {
        let shared_streams = streams.counts.get().opened;
        let mut running: Vec<Prong> = Vec::new();
        for body in bodies {
            let stack = DefaultStack::new(SMALL_STACK).map_err(|it| err!(XPDY0130, "no stack for a fork: {it}"))?;
            let start = move |yielder: &Yielder<Result<()>, Rc<Stream>>, go: Result<()>| {
                let wait = |stream| switching(cx, streams, || yielder.suspend(stream));
                let turn = Turn { shared_streams, wait: &wait };
                streams.turn.set(Some(NonNull::from(&turn).cast()));
                go.and_then(|()| stacker::grow(FIRST_SEGMENT, body))
            };
            // SAFETY: the coroutines are finished or dropped before this function returns, while what they borrow lives.
            running.push(unsafe { Coroutine::with_stack_unchecked(stack, start) });
        }
        // What the prongs are told next. After one has failed, the others are told to give up.
        let (mut news, mut failure) = (Ok(()), None);
        while !running.is_empty() {
            let mut wanted = None;
            running.retain_mut(|prong| match switching(cx, streams, || prong.resume(news.clone())) {
                CoroutineResult::Yield(stream) => {
                    wanted = Some(stream);
                    true
                }
                CoroutineResult::Return(outcome) => {
                    if let Err(error) = outcome {
                        failure.get_or_insert(error);
                        news = Err(crate::eval::stream::abandoned());
                    }
                    false
                }
            });
            if let Some(stream) = wanted.filter(|_| failure.is_none()) {
                news = stream.advance();
            }
        }
        failure.map_or(Ok(()), Err)
    }

    /// Runs `switch`, which lets other prongs run, and then restores the state that belongs to the caller. The stack
    /// limit that `stacker` keeps is part of it, and leaving a segment is the only way to set that.
    fn switching<R>(cx: &Context, streams: &Streams, switch: impl FnOnce() -> R) -> R {
        let (state, turn) = (cx.state, streams.turn.get());
        let (temporary, calls) = (state.temporary.get(), state.shared.call_state());
        let result_uri = state.caches.destination.borrow().current.clone();
        let result = stacker::grow(SMALL_STACK, switch);
        streams.turn.set(turn);
        state.temporary.set(temporary);
        state.shared.set_call_state(calls);
        state.caches.destination.borrow_mut().current = result_uri;
        result
    }
}
