//! Which files a run may write: those that the options allow, and that no other source of a batch has.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use flong_runtime::{Roots, real_path};

use crate::output::{failure, is_stream};
use crate::plan::Task;
use crate::{Cause, Outcome, RunOptions};

pub(crate) struct Permits {
    /// The file that `-o` names, which no sandbox forbids.
    named: Option<PathBuf>,
    /// Under `--sandbox`, the output folder.
    sandbox: Option<Roots>,
    writable: Vec<Roots>,
    makes_no_folders: bool,
    /// In a batch, the sources and the results, by their real paths.
    claims: Option<Mutex<HashMap<PathBuf, Claim>>>,
}

/// A file that belongs to one source.
struct Claim {
    source: PathBuf,
    /// A digest of a result that has been written. Others may write the same again, as with a shared CSS file.
    content: Option<u64>,
}

impl Permits {
    /// `tasks` are those of a batch. Where two of them want one file, the first has it.
    pub fn new(options: &RunOptions, tasks: &[Task]) -> Outcome<Permits> {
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
                claims.entry(file).or_insert(Claim { source: source.to_owned(), content: None });
            }
        }
        Ok(Permits {
            named: options.output.clone(),
            sandbox,
            writable: options.conventions.writable.iter().cloned().collect(),
            makes_no_folders: options.conventions.makes_no_folders,
            claims: (!tasks.is_empty()).then(|| Mutex::new(claims)),
        })
    }

    /// Lets a task write a file. `bytes` are its content, if that is known yet.
    pub fn grant(&self, task: &Task, path: &Path, bytes: Option<&[u8]>) -> Outcome {
        self.allow(path).map_err(|cause| failure(path, cause).because(Cause::Forbidden))?;
        self.claim(task, path, bytes)
    }

    fn allow(&self, path: &Path) -> io::Result<()> {
        let sandbox = self.sandbox.as_ref().filter(|_| self.named.as_deref() != Some(path));
        sandbox.iter().copied().chain(&self.writable).try_for_each(|roots| roots.admit(path).map(drop))?;
        if self.makes_no_folders && !real_path(path)?.parent().is_some_and(Path::is_dir) {
            return Err(io::Error::other("its folder does not exist, and may not be made"));
        }
        Ok(())
    }

    /// Makes sure that no source of a batch overwrites another, or the result of another.
    pub fn claim(&self, task: &Task, path: &Path, bytes: Option<&[u8]>) -> Outcome {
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
        let claim = claims.entry(file).or_insert(Claim { source: source.to_owned(), content });
        if claim.source == source || content.is_some() && claim.content == content {
            return Ok(());
        }
        Err(failure(path, io::Error::other(format!("it is taken by {}", claim.source.display()))))
    }
}

/// Tasks that run side by side get their files beforehand, so that it is not chance that decides between them.
pub(crate) fn reserves_outputs(options: &RunOptions) -> bool {
    !options.conventions.concatenates
}
