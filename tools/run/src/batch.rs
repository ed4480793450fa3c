//! Runs many tasks on all cores. One that fails is reported, and the rest go on.

use std::num::NonZero;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::Instant;

use flong_runtime::with_repeatable_ids;
use indicatif::{ProgressBar, ProgressStyle};

use crate::deliver::ResultStore;
use crate::plan::Task;
use crate::worker::Worker;
use crate::{Cause, Failure, Job, Outcome, Values, print_error, process, timing};

struct Queue<'a> {
    job: &'a Job<'a>,
    tasks: &'a [Task],
    store: ResultStore<'a>,
    next: AtomicUsize,
    /// Something is wrong with every task.
    is_stopped: AtomicBool,
    /// Each failed task's index and cause.
    failures: Mutex<Vec<(usize, Cause)>>,
    /// It is drawn only on a terminal.
    progress: ProgressBar,
}

pub(crate) fn run(job: &Job, tasks: &[Task], values: Values) -> Outcome {
    let (options, start) = (job.options, Instant::now());
    let threads = match options.conventions.concatenates {
        true => 1,
        false => options.jobs.or_else(|| thread::available_parallelism().ok()).map_or(1, NonZero::get).min(tasks.len()),
    };
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} sources, {eta} left");
    let progress = match style {
        Ok(style) if !options.conventions.concatenates => ProgressBar::new(tasks.len() as u64).with_style(style),
        _ => ProgressBar::hidden(),
    };
    let (store, (next, is_stopped, failures)) = (ResultStore::new(options, tasks)?, Default::default());
    let queue = Queue { job, tasks, store, next, is_stopped, failures, progress };
    let outcome = thread::scope(|scope| {
        let help = || queue.work(Values::evaluate(options, job.engine, &job.host.clone().quiet(true)));
        // A thread that can't be had only leaves more for the others.
        let helpers: Vec<_> = (1..threads).filter_map(|_| process::thread().spawn_scoped(scope, help).ok()).collect();
        let outcome = queue.work(Ok(values));
        let join =
            |helper: thread::ScopedJoinHandle<_>| helper.join().unwrap_or_else(|it| std::panic::resume_unwind(it));
        helpers.into_iter().map(join).fold(outcome, Result::and)
    });
    queue.progress.finish_and_clear();
    outcome?;
    if options.timing {
        print_error(timing::batch_report(job.preparation, start.elapsed(), tasks.len(), threads));
    }
    let failures = queue.failures.into_inner().unwrap_or_else(PoisonError::into_inner);
    failures.iter().max_by_key(|(index, _)| index).map_or(Ok(()), |&(_, cause)| {
        Err(Failure::new(format_args!("{} of {} sources failed", failures.len(), tasks.len())).because(cause))
    })
}

impl<'a> Queue<'a> {
    fn work(&self, values: Outcome<Values>) -> Outcome {
        let work = || {
            let worker = Worker::new(self.job, values?)?.sharing_documents()?;
            loop {
                let index = self.next.fetch_add(1, Relaxed);
                match self.tasks.get(index) {
                    Some(task) if !self.is_stopped.load(Relaxed) => self.run(&worker, index, task)?,
                    _ => return Ok(()),
                }
            }
        };
        work().inspect_err(|_| self.is_stopped.store(true, Relaxed))
    }

    /// It fails only if no other task could succeed.
    fn run(&self, worker: &Worker, index: usize, task: &'a Task) -> Outcome {
        let name = task.source.as_ref().map(|source| source.display().to_string()).unwrap_or_default();
        let progress = self.progress.clone();
        let log = move |line: &str| progress.suspend(|| print_error(format_args!("{name}: {line}")));
        let host = match self.job.options.conventions.concatenates {
            true => self.job.host.clone(),
            false => self.job.host.clone().log(log.clone()),
        };
        let outcome = self.store.check_plan(task).and_then(|()| {
            let store = &self.store;
            with_repeatable_ids(|| store.deliver(task, &worker.transform(task, &host, store, &mut None)?.results, None))
        });
        self.progress.inc(1);
        let Err(Failure::Report(report, cause)) = outcome else { return outcome };
        log(&report);
        self.failures.lock().unwrap_or_else(PoisonError::into_inner).push((index, cause));
        Ok(())
    }
}
