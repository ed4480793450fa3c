//! Stores the results of a task: none of them until all are ready, unless the stylesheet streams.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use flong_runtime::sef::stx;
use flong_runtime::{Content, ResultDocument, Results, uri};

use crate::output::{OutputFile, failure, is_stream};
use crate::permits::{Permits, reserves_outputs};
use crate::plan::Task;
use crate::sinks::FileSinks;
use crate::{Cause, Failure, Outcome, RunOptions, pdf};

/// Puts results into their files, or onto standard output.
pub(crate) struct ResultStore<'a> {
    options: &'a RunOptions,
    permits: Arc<Permits>,
}

impl<'a> ResultStore<'a> {
    /// `tasks` are those of a batch.
    pub fn new(options: &'a RunOptions, tasks: &[Task]) -> Outcome<ResultStore<'a>> {
        Ok(ResultStore { options, permits: Arc::new(Permits::new(options, tasks)?) })
    }

    /// For the results of a task that are written while they are made.
    pub fn sinks(&self, task: &Task) -> Rc<FileSinks> {
        Rc::new(FileSinks::new(self.permits.clone(), task.clone(), self.discards_principal(task)))
    }

    /// Fails before a task is run if its file in the output folder is that of another.
    pub fn check_plan(&self, task: &Task) -> Outcome {
        task.output
            .iter()
            .filter(|_| reserves_outputs(self.options))
            .try_for_each(|file| self.permits.claim(task, file, None))
    }

    /// `extra` is one more file that the user has named, with its content.
    pub fn deliver(&self, task: &Task, results: &Results, extra: Option<(&Path, &[u8])>) -> Outcome {
        let mut files = Vec::new();
        for result in &results.secondary {
            let path = local_path(&result.uri)?;
            files.push((path.clone(), self.file_content(task, &path, result)?));
        }
        if self.wants_principal(task, results) {
            let principal = bytes(&results.principal);
            let content = match self.options.pdf {
                true => Cow::Owned(pdf::render(principal, task.source.as_deref())?),
                false => Cow::Borrowed(principal),
            };
            files.push((task.output.clone().unwrap_or("-".into()), content));
        }
        for (path, bytes) in files.iter().filter(|(path, _)| path != Path::new("-")) {
            self.permits.grant(task, path, Some(bytes))?;
        }
        // What goes to a stream can't be taken back, so it waits for the files.
        let all = files.iter().map(|(path, bytes)| (path.as_path(), &**bytes)).chain(extra);
        let (streams, files): (Vec<_>, Vec<_>) = all.partition(|(path, _)| is_stream(path));
        let stage = |(path, bytes)| OutputFile::with_content(path, bytes);
        let staged = files.into_iter().map(stage).collect::<Outcome<Vec<_>>>()?;
        let streamed = streams.into_iter().try_for_each(|stream| stage(stream)?.commit());
        if streamed.as_ref().is_err_and(|failure| *failure != Failure::ClosedPipe) {
            return streamed;
        }
        staged.into_iter().try_for_each(OutputFile::commit).and(streamed)
    }

    /// A result that is to be appended comes after what its file holds.
    fn file_content<'r>(&self, task: &Task, path: &Path, result: &'r ResultDocument) -> Outcome<Cow<'r, [u8]>> {
        if !result.format.parameters.contains_key(stx::APPEND) || !path.is_file() || is_stream(path) {
            return Ok(bytes(result).into());
        }
        self.permits.grant(task, path, None)?;
        let earlier = std::fs::read(path).map_err(|cause| failure(path, cause))?;
        Ok([&earlier, bytes(result)].concat().into())
    }

    fn wants_principal(&self, task: &Task, results: &Results) -> bool {
        // A stylesheet that writes only secondary results leaves no empty file behind.
        let is_made = results.has_principal || !results.has_secondary && !self.options.conventions.omits_empty_result;
        is_made && !matches!(results.principal.content, Content::Written) && !self.discards_principal(task)
    }

    fn discards_principal(&self, task: &Task) -> bool {
        self.options.conventions.discards_standard_output && task.output.is_none()
    }
}

pub(crate) fn local_path(uri: &str) -> Outcome<PathBuf> {
    let refuse = |why| Failure::new(format_args!("cannot write {uri}: {why}")).because(Cause::Write);
    let parts = uri::split(uri);
    if parts.query.is_some() || parts.fragment.is_some() {
        return Err(refuse("in a file's name, write ? as %3F and # as %23"));
    }
    uri::to_path(uri).ok_or_else(|| refuse("it is not a local file"))
}

fn bytes(result: &ResultDocument) -> &[u8] {
    match &result.content {
        Content::Bytes(bytes) => bytes,
        _ => unreachable!("results are delivered serialized"),
    }
}
