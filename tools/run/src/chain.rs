//! Streams the result of one stylesheet into the next, where the next can read a stream.
//!
//! A transformation stays on its thread and pulls its source, so each such link is a pipe between two threads. It
//! carries XML text, a few chunks at a time.

use std::io::{self, Cursor, Read};
use std::ops::Range;
use std::rc::Rc;
use std::sync::mpsc::{self, SyncSender};
use std::thread;

use flong_runtime::sef::{Namespaces, OutputFormat};
use flong_runtime::serialize::{self, Serializer};
use flong_runtime::{Content, Error, NativeHost, Program, QName, Receiver, Result, ResultDocument};

use crate::deliver::ResultStore;
use crate::plan::Task;
use crate::worker::{Run, Worker};
use crate::{Failure, Input, Job, Outcome, Values, process};

const CHUNK: usize = 32 << 10;
const CHUNKS_IN_FLIGHT: usize = 8;

/// Stages that run one after another on one thread.
pub(crate) struct Segment {
    pub stages: Range<usize>,
    /// Without these, it reads the task's source and makes the task's result.
    pub from: Option<Inlet>,
    pub to: Option<Outlet>,
}

/// Runs all the stages of a task: the last segment on this thread, by `worker`.
pub(crate) fn run(
    worker: &Worker,
    task: &Task,
    host: &NativeHost,
    store: &ResultStore,
    kept: &mut Option<Input>,
) -> Outcome<Run> {
    let job = worker.job;
    // A trace or a profile follows one thread.
    let may_pipe = worker.observer.is_none() && job.options.repeat <= 1 && !job.options.source.xinclude;
    let cuts = (1..job.stages.len()).filter(|&next| may_pipe && can_pipe(&job.stages[next - 1], &job.stages[next]));
    thread::scope(|scope| {
        let (mut start, mut inflow, mut earlier) = (0, None, Vec::new());
        for end in cuts {
            let (sender, receiver) = mpsc::sync_channel(CHUNKS_IN_FLIGHT);
            let (stages, from) = (std::mem::replace(&mut start, end)..end, inflow.replace(receiver));
            let work = move || {
                let segment = Segment { stages, from: from.map(Inlet::new), to: Some(Outlet::new(sender)?) };
                run_earlier(job, segment, task, host, store)
            };
            let started = process::thread().spawn_scoped(scope, work);
            earlier.push(started.map_err(|cause| Failure::new(format_args!("cannot start a thread: {cause}")))?);
        }
        let segment = Segment { stages: start..job.stages.len(), from: inflow.map(Inlet::new), to: None };
        let last = worker.run_segment(segment, task, host, store, kept);
        // A stage that fails breaks off the input of the next, so the first failure is the cause.
        let (mut secondary, mut has_secondary) = (Vec::new(), false);
        for thread in earlier {
            let (written, has_written) = thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            let result = |(uri, format, bytes)| ResultDocument::new(uri, format, Content::Bytes(bytes));
            secondary.extend(written.into_iter().map(result));
            has_secondary |= has_written;
        }
        let mut run = last?;
        run.results.secondary.splice(..0, secondary);
        run.results.has_secondary |= has_secondary;
        Ok(run)
    })
}

/// Whether one stage gives a tree, and the next takes a stream.
fn can_pipe(from: &Program, to: &Program) -> bool {
    let (from, to) = (from.stylesheet(), to.stylesheet());
    let formats = from.packages.iter().take(1).flat_map(|package| &package.outputs).filter(|output| output.0.is_none());
    let gives_items = formats.flat_map(|output| &output.1.parameters).any(|(name, value)| {
        matches!(
            (&**name, value.trim()),
            ("method", "json" | "adaptive") | ("build-tree", "no" | "false" | "0") | ("item-separator", _)
        )
    });
    !gives_items && to.modes[to.default_mode.index()].streamable
}

/// The secondary results that a segment has left to be stored, and whether it made any.
type Secondary = (Vec<(String, OutputFormat, Vec<u8>)>, bool);

fn run_earlier(job: &Job, segment: Segment, task: &Task, host: &NativeHost, store: &ResultStore) -> Outcome<Secondary> {
    let worker = Worker::new(job, Values::evaluate(job.options, job.engine, &host.clone().quiet(true))?)?;
    let results = match worker.run_segment(segment, task, host, store, &mut None) {
        // The next stage has failed, and will say why.
        Err(Failure::ClosedPipe) => return Ok(Secondary::default()),
        outcome => outcome?.results,
    };
    let sendable = |ResultDocument { uri, format, content, .. }| match content {
        Content::Bytes(bytes) => Some((uri, format, bytes)),
        _ => None,
    };
    Ok((results.secondary.into_iter().filter_map(sendable).collect(), results.has_secondary))
}

/// The reading end of a pipe. An empty chunk ends the stream.
#[derive(Clone)]
pub(crate) struct Inlet {
    chunks: Rc<mpsc::Receiver<Vec<u8>>>,
    chunk: Cursor<Vec<u8>>,
    has_ended: bool,
}

impl Inlet {
    fn new(chunks: mpsc::Receiver<Vec<u8>>) -> Inlet {
        Inlet { chunks: Rc::new(chunks), chunk: Cursor::default(), has_ended: false }
    }

    /// Lets the stage before finish, even if the rest of its result is not wanted.
    pub fn drain(self) {
        self.chunks.iter().for_each(drop);
    }
}

impl Read for Inlet {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.has_ended && self.chunk.position() == self.chunk.get_ref().len() as u64 {
            let chunk =
                self.chunks.recv().map_err(|_| io::Error::other("the stylesheet before this one has failed"))?;
            (self.has_ended, self.chunk) = (chunk.is_empty(), Cursor::new(chunk));
        }
        self.chunk.read(buffer)
    }
}

/// The writing end of a pipe. It ignores the stage's own serialization parameters, its DOCTYPE and unescaped text.
pub(crate) struct Outlet {
    serializer: Box<dyn Serializer>,
    chunks: SyncSender<Vec<u8>>,
    /// The next stage has stopped reading.
    pub is_closed: bool,
}

impl Outlet {
    fn new(chunks: SyncSender<Vec<u8>>) -> Result<Outlet> {
        let format = OutputFormat::new([("method", "xml")]);
        Ok(Outlet { serializer: serialize::serializer(&format, false)?, chunks, is_closed: false })
    }

    /// `rest` is the principal result, which is empty unless `xsl:result-document` has written it.
    pub fn finish(&mut self, rest: &Content) -> Result<()> {
        if let Content::Items(items) = rest {
            items.iter().filter_map(|item| item.as_node()).try_for_each(|node| node.send(self))?;
        }
        let last = self.serializer.finish()?;
        [last].into_iter().filter(|it| !it.is_empty()).chain([Vec::new()]).try_for_each(|chunk| self.send(chunk))
    }

    fn send(&mut self, chunk: Vec<u8>) -> Result<()> {
        self.is_closed = self.chunks.send(chunk).is_err();
        if self.is_closed {
            Err(Error::new("FLNG0021", "the next stylesheet has stopped").into_fatal())
        } else {
            Ok(())
        }
    }

    #[inline]
    fn write(&mut self, event: impl FnOnce(&mut dyn Serializer) -> Result<()>) -> Result<()> {
        event(&mut *self.serializer)?;
        self.serializer.take_written(CHUNK)?.map_or(Ok(()), |chunk| self.send(chunk))
    }
}

impl Receiver for Outlet {
    fn start_element(&mut self, name: &QName, namespaces: &Namespaces) -> Result<()> {
        self.serializer.start_element(name, namespaces)
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        self.serializer.attribute(name, value)
    }

    fn end_element(&mut self) -> Result<()> {
        self.write(|to| to.end_element())
    }

    fn text(&mut self, text: &str) -> Result<()> {
        self.write(|to| to.text(text))
    }

    fn cdata_section(&mut self, text: &str) -> Result<()> {
        self.write(|to| to.cdata_section(text))
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        self.write(|to| to.comment(text))
    }

    fn processing_instruction(&mut self, target: &QName, text: &str) -> Result<()> {
        self.write(|to| to.processing_instruction(target, text))
    }
}
