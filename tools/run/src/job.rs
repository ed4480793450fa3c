//! Runs loaded stylesheets as the command line asks.

use std::mem::ManuallyDrop;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use flong_runtime::probe::{Observer, Probes};
use flong_runtime::{NativeHost, Program, Schemas, uri};

use crate::deliver::ResultStore;
use crate::plan::{self, Plan, Task};
use crate::profile::Profiler;
use crate::timing::{self, Round};
use crate::trace::Tracer;
use crate::worker::{Run, Worker};
use crate::{Engine, Failure, Outcome, RunOptions, Values, batch, print_error};

/// Everything that a run needs.
pub struct Job<'a> {
    /// What the command line asks for.
    pub options: &'a RunOptions,
    /// The host, of which each worker has a copy.
    pub host: NativeHost,
    /// The stylesheet, then those of `--then`.
    pub stages: Vec<Program>,
    /// Those of the first stylesheet, extended by some that it was not compiled with.
    pub schemas: Option<Arc<Schemas>>,
    /// How the programs were obtained, and how long that took.
    pub preparation: (&'static str, Duration),
    /// It evaluates expressions, and may lend a compiler.
    pub engine: &'a dyn Engine,
}

impl Job<'_> {
    /// The process is about to end, so the programs and the last transformation are not freed.
    pub fn run(self, values: Values) -> Outcome {
        let job = ManuallyDrop::new(self);
        let options = job.options;
        if options.source.validate.is_some() && job.schemas.is_none() && job.stages[0].schemas().is_none() {
            return Err(Failure::Usage(
                "--validate needs a schema: import one, or give `flong` one with --schema".into(),
            ));
        }
        match plan::of(options, &job.stages)? {
            Plan::One(task) => job.run_one(&task, values),
            Plan::Many(_) if options.repeat > 1 || options.trace || options.profile.is_some() => {
                Err(Failure::Usage("--repeat, --trace and --profile take one source, not several".into()))
            }
            Plan::Many(tasks) => batch::run(&job, &tasks, values),
        }
    }

    fn run_one(&self, task: &Task, values: Values) -> Outcome {
        let options = self.options;
        if let Some(profile) = options.profile.as_ref().map(uri::from_path)
            && [&task.output, &task.source].into_iter().flatten().any(|file| uri::from_path(file) == profile)
        {
            return Err(Failure::Usage("the profile needs a file of its own".into()));
        }
        let profiler = options.profile.as_ref().map(|_| Rc::new(Profiler::new(self.instrument(true))));
        let tracer = options.trace.then(|| Rc::new(Tracer::new(self.instrument(false))) as Rc<dyn Observer>);
        let mut worker = ManuallyDrop::new(Worker::new(self, values)?);
        worker.observer = tracer.or(profiler.clone().map(|it| it as _));
        let store = ResultStore::new(options, &[])?;
        let run = ManuallyDrop::new(self.repeat(&worker, task, &store)?);
        let page = profiler.map(|profiler| profiler.page(self.stages[0].stylesheet(), &self.host));
        let extra = options.profile.as_deref().zip(page.as_ref().map(String::as_bytes));
        store.deliver(task, &run.results, extra)
    }

    fn instrument(&self, lines: bool) -> Arc<Probes> {
        let probes = Arc::new(Probes::new(lines));
        self.stages.iter().for_each(|program| program.instrument(probes.clone()));
        probes
    }

    fn repeat(&self, worker: &Worker, task: &Task, store: &ResultStore) -> Outcome<Run> {
        let (mut rounds, mut kept) = (Vec::new(), None);
        let mut start = Instant::now();
        loop {
            // The first repetition has printed all the messages.
            let run = worker.transform(task, &self.host.clone().quiet(!rounds.is_empty()), store, &mut kept)?;
            let end = Instant::now();
            rounds.push(Round { parse: run.parse_time, transform: run.transform_time, total: end - start });
            if rounds.len() >= self.options.repeat as usize {
                if self.options.timing {
                    print_error(timing::report(self.preparation, &rounds));
                }
                return Ok(run);
            }
            start = end;
        }
    }
}
