//! Writes results while they are made, for stylesheets that stream. Each file still appears whole or not at all.

use std::cell::RefCell;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use flong_runtime::{Sink, Sinks};

use crate::deliver::local_path;
use crate::output::OutputFile;
use crate::permits::Permits;
use crate::plan::Task;
use crate::{Failure, Outcome};

type Open = fn(&Path) -> Outcome<OutputFile>;

pub(crate) struct FileSinks {
    permits: Arc<Permits>,
    task: Task,
    discards_principal: bool,
    failure: Blame,
}

/// The first failure, which says more than the error that the runtime is given.
#[derive(Clone, Default)]
struct Blame(Rc<RefCell<Option<Failure>>>);

impl Blame {
    fn keep(&self, failure: Failure) -> io::Error {
        self.0.borrow_mut().get_or_insert(failure);
        io::Error::other("the result can't be written")
    }
}

impl FileSinks {
    pub fn new(permits: Arc<Permits>, task: Task, discards_principal: bool) -> FileSinks {
        FileSinks { permits, task, discards_principal, failure: Blame::default() }
    }

    /// Why a result could not be written, if that is what ended the transformation.
    pub fn take_failure(&self) -> Option<Failure> {
        self.failure.0.take()
    }

    /// `None` if the result is not wanted.
    fn create(&self, uri: Option<&str>, open: Open) -> Outcome<Option<OutputFile>> {
        let path: PathBuf = match (uri, &self.task.output) {
            (Some(uri), _) => local_path(uri)?,
            (None, Some(file)) => file.clone(),
            (None, None) => return (!self.discards_principal).then(|| OutputFile::create("-".as_ref())).transpose(),
        };
        self.permits.grant(&self.task, &path, None)?;
        open(&path).map(Some)
    }

    fn sink(&self, uri: Option<&str>, open: Open) -> io::Result<Box<dyn Sink>> {
        let file = self.create(uri, open).map_err(|failure| self.failure.keep(failure))?;
        Ok(Box::new(FileSink { file, failure: self.failure.clone() }))
    }
}

impl Sinks for FileSinks {
    fn open(&self, uri: Option<&str>) -> io::Result<Box<dyn Sink>> {
        self.sink(uri, OutputFile::create)
    }

    fn append(&self, uri: &str) -> io::Result<Box<dyn Sink>> {
        self.sink(Some(uri), OutputFile::append)
    }
}

struct FileSink {
    file: Option<OutputFile>,
    failure: Blame,
}

impl FileSink {
    fn with_file(&mut self, work: impl FnOnce(&mut OutputFile) -> io::Result<()>) -> io::Result<()> {
        let Some(file) = &mut self.file else { return Ok(()) };
        work(file).map_err(|cause| self.failure.keep(file.failure(cause)))
    }
}

impl Write for FileSink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.with_file(|file| file.write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.with_file(OutputFile::flush)
    }
}

impl Sink for FileSink {
    fn commit(self: Box<Self>) -> io::Result<()> {
        self.file.map_or(Ok(()), OutputFile::commit).map_err(|failure| self.failure.keep(failure))
    }
}
