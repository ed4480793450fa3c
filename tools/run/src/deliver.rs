//! Stores the results of a task: where they may go, and none of them until all are ready.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use flong_runtime::{Content, ResultDocument, Results, Roots, real_path, uri};

use crate::output::{OutputFile, failure, is_stream};
use crate::plan::Task;
use crate::{Cause, Failure, Outcome, RunOptions};

pub(crate) struct Courier<'a> {
    options: &'a RunOptions,
    /// Under `--sandbox`, the output folder.
    sandbox: Option<Roots>,
    /// In a batch, the sources and the results, by their real paths.
    claims: Option<Mutex<HashMap<PathBuf, Claim<'a>>>>,
}

/// A file that belongs to one source.
struct Claim<'a> {
    source: &'a Path,
    /// A digest of a result that has been written. Others may write the same again, as with a shared CSS file.
    content: Option<u64>,
}

impl<'a> Courier<'a> {
    /// `tasks` are those of a batch. Where two of them want one file, the first has it.
    pub fn new(options: &'a RunOptions, tasks: &'a [Task]) -> Outcome<Courier<'a>> {
        let has_folder = options.out_dir.is_some() || options.output.as_ref().is_some_and(|file| !is_stream(file));
        let folder = options.output_folder();
        let sandbox = options.host.sandbox.then(|| Roots::new(has_folder.then_some(folder)));
        let sandbox = sandbox.transpose().map_err(|cause| failure(folder, cause))?;
        let sourced = || tasks.iter().filter_map(|task| Some((task.source.as_deref()?, task)));
        let outputs = sourced().filter_map(|(source, task)| Some((source, task.output.as_deref()?)));
        let planned = outputs.filter(|_| reserves_outputs(options));
        let mut claims = HashMap::new();
        for (source, file) in sourced().map(|(source, _)| (source, source)).chain(planned) {
            if let Ok(file) = real_path(file) {
                claims.entry(file).or_insert(Claim { source, content: None });
            }
        }
        Ok(Courier { options, sandbox, claims: (!tasks.is_empty()).then(|| Mutex::new(claims)) })
    }

    /// Fails before a task is run if its file in the output folder is that of another.
    pub fn check_plan(&self, task: &'a Task) -> Outcome {
        task.output.iter().filter(|_| reserves_outputs(self.options)).try_for_each(|file| self.claim(task, file, None))
    }

    /// `extra` is one more file that the user has named, with its content.
    pub fn deliver(&self, task: &'a Task, results: &Results, extra: Option<(&Path, &[u8])>) -> Outcome {
        let mut files = Vec::new();
        for result in &results.secondary {
            files.push((local_path(&result.uri)?, bytes(result)));
        }
        if self.wants_principal(task, results) {
            files.push((task.output.clone().unwrap_or("-".into()), bytes(&results.principal)));
        }
        for (path, bytes) in files.iter().filter(|(path, _)| path != Path::new("-")) {
            self.permit(path).map_err(|cause| failure(path, cause).because(Cause::Forbidden))?;
            self.claim(task, path, Some(bytes))?;
        }
        // What goes to a stream can't be taken back, so it waits for the files.
        let all = files.iter().map(|(path, bytes)| (path.as_path(), *bytes)).chain(extra);
        let (streams, files): (Vec<_>, Vec<_>) = all.partition(|(path, _)| is_stream(path));
        let stage = |(path, bytes)| OutputFile::with_content(path, bytes);
        let staged = files.into_iter().map(stage).collect::<Outcome<Vec<_>>>()?;
        let streamed = streams.into_iter().try_for_each(|stream| stage(stream)?.commit());
        if streamed.as_ref().is_err_and(|failure| *failure != Failure::ClosedPipe) {
            return streamed;
        }
        staged.into_iter().try_for_each(OutputFile::commit).and(streamed)
    }

    fn wants_principal(&self, task: &Task, results: &Results) -> bool {
        let conventions = &self.options.conventions;
        // A stylesheet that writes only secondary results leaves no empty file behind.
        let is_made = results.has_principal || results.secondary.is_empty() && !conventions.omits_empty_result;
        is_made && !(conventions.discards_standard_output && task.output.is_none())
    }

    fn permit(&self, path: &Path) -> io::Result<()> {
        let conventions = &self.options.conventions;
        let sandbox = self.sandbox.as_ref().filter(|_| self.options.output.as_deref() != Some(path));
        sandbox.iter().copied().chain(&conventions.writable).try_for_each(|roots| roots.admit(path).map(drop))?;
        if conventions.makes_no_folders && !real_path(path)?.parent().is_some_and(Path::is_dir) {
            return Err(io::Error::other("its folder does not exist, and may not be made"));
        }
        Ok(())
    }

    /// Makes sure that no source of a batch overwrites another, or the result of another.
    fn claim(&self, task: &'a Task, path: &Path, bytes: Option<&[u8]>) -> Outcome {
        let Some((claims, source)) = self.claims.as_ref().zip(task.source.as_deref()).filter(|_| !is_stream(path))
        else {
            return Ok(());
        };
        let content = bytes.map(|bytes| {
            let mut hasher = DefaultHasher::new();
            bytes.hash(&mut hasher);
            hasher.finish()
        });
        let file = real_path(path).map_err(|cause| failure(path, cause))?;
        let mut claims = claims.lock().unwrap_or_else(PoisonError::into_inner);
        let claim = claims.entry(file).or_insert(Claim { source, content });
        if claim.source == source || content.is_some() && claim.content == content {
            return Ok(());
        }
        Err(failure(path, io::Error::other(format!("it is taken by {}", claim.source.display()))))
    }
}

/// Tasks that run side by side get their files beforehand, so that it is not chance that decides between them.
fn reserves_outputs(options: &RunOptions) -> bool {
    !options.conventions.concatenates
}

fn local_path(uri: &str) -> Outcome<PathBuf> {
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
        Content::Items(_) => unreachable!("results are delivered serialized"),
    }
}
