//! Runs cases in child processes, so that a panic, a hang, a stack overflow or a runaway allocation costs one case.
//!
//! The parent writes `SET CASE` on a line; the child answers with a line that says it passed, or gives the failure.

use std::io::{BufRead, BufReader, Write};
use std::panic::{self, AssertUnwindSafe};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::thread;
use std::time::Duration;

use crate::Options;
use crate::suite::{Outcome, Selected, Suite};

const STACK_BYTES: usize = 256 << 20;
/// Begins each answer, to tell it from anything else that a case prints.
const ANSWER: &str = "\u{1}answer ";
const PASSED: &str = "\u{1}passed ";

pub fn run_all(cases: &[Selected], options: &Options) -> Result<Vec<Outcome>, String> {
    let jobs = options.jobs.unwrap_or_else(|| thread::available_parallelism().map_or(1, usize::from)).max(1);
    let outcomes: Vec<_> = cases.iter().map(|_| OnceLock::new()).collect();
    let next = AtomicUsize::new(0);
    let supervise = || -> Result<(), String> {
        let mut idle = None;
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(selected) = cases.get(index) else { return Ok(()) };
            let outcome = match selected.case.skip.as_ref().filter(|_| !options.no_skip) {
                Some(reason) => Outcome::Skipped(reason.clone()),
                None => {
                    let mut worker = idle.take().map_or_else(Worker::start, Ok)?;
                    let answer = worker.ask(selected, options.timeout);
                    idle = answer.is_ok().then_some(worker);
                    answer.unwrap_or_else(Outcome::Failed)
                }
            };
            outcomes[index].get_or_init(|| outcome);
        }
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (0..jobs).map(|_| scope.spawn(supervise)).collect();
        threads.into_iter().try_for_each(|thread| thread.join().unwrap_or_else(|cause| panic::resume_unwind(cause)))
    })?;
    Ok(outcomes.into_iter().filter_map(OnceLock::into_inner).collect())
}

struct Worker {
    child: Child,
    requests: ChildStdin,
    answers: Receiver<String>,
}

impl Worker {
    fn start() -> Result<Worker, String> {
        let spawn = |program| {
            let mut command = Command::new(program);
            command.args(std::env::args_os().skip(1)).arg("--worker");
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()
        };
        let mut child = std::env::current_exe().and_then(spawn).map_err(|error| format!("no worker: {error}"))?;
        let (requests, output) = child.stdin.take().zip(child.stdout.take()).ok_or("the worker has no pipes")?;
        let (sender, answers) = mpsc::channel();
        thread::spawn(move || {
            let lines = BufReader::new(output).lines().map_while(Result::ok);
            lines.filter_map(|line| Some(line.split_once(ANSWER)?.1.to_owned())).try_for_each(|line| sender.send(line))
        });
        Ok(Worker { child, requests, answers })
    }

    /// An error means that the worker is lost.
    fn ask(&mut self, selected: &Selected, seconds: u64) -> Result<Outcome, String> {
        let request = format!("{} {}\n", selected.set, selected.index);
        self.requests.write_all(request.as_bytes()).map_err(|error| format!("the worker is gone: {error}"))?;
        match self.answers.recv_timeout(Duration::from_secs(seconds)) {
            Ok(answer) => Ok(match answer.strip_prefix(PASSED) {
                Some(remark) => Outcome::Passed((!remark.is_empty()).then(|| remark.to_owned())),
                None => Outcome::Failed(answer),
            }),
            Err(RecvTimeoutError::Timeout) => Err(format!("timed out after {seconds} s")),
            Err(RecvTimeoutError::Disconnected) => {
                let status = self.child.wait().map_or_else(|error| error.to_string(), |status| status.to_string());
                Err(format!("crashed, perhaps out of stack or memory: {status}"))
            }
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Both calls fail only if the child has already ended.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// The child's side.
pub fn serve(open: impl FnOnce() -> Result<Box<dyn Suite>, String> + Send) -> Result<(), String> {
    static LATEST_PANIC: Mutex<String> = Mutex::new(String::new());
    let latest_panic = || LATEST_PANIC.lock().unwrap_or_else(PoisonError::into_inner);
    panic::set_hook(Box::new(move |info| *latest_panic() = info.to_string()));
    // Where a limit can't be set, the cases still run.
    #[cfg(unix)]
    for (resource, bytes) in [(rlimit::Resource::DATA, 3 << 30), (rlimit::Resource::CORE, 0)] {
        let _ = resource.set(bytes, bytes);
    }
    let answer_all = || {
        let mut suite = open()?;
        for line in std::io::stdin().lines().map_while(Result::ok) {
            let indices = line.split_once(' ').and_then(|(set, case)| set.parse().ok().zip(case.parse().ok()));
            let (set, case) = indices.ok_or_else(|| format!("a malformed request: {line}"))?;
            let outcome = panic::catch_unwind(AssertUnwindSafe(|| suite.run(set, case)));
            let remark = suite.take_remark();
            let answer = match outcome {
                Ok(Ok(())) => format!("{PASSED}{}", remark.unwrap_or_default()),
                Ok(Err(reason)) => reason,
                Err(_) => latest_panic().clone(),
            };
            println!("{ANSWER}{}", answer.replace('\n', "\\n").replace('\r', "\\r"));
        }
        Ok(())
    };
    thread::scope(|scope| {
        let thread = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, answer_all);
        thread.map_err(|error| error.to_string())?.join().map_err(|_| latest_panic().clone())?
    })
}
