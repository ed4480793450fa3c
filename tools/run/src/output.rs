//! Writes to files and streams. A file is replaced whole or not at all.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use flong_runtime::real_path;
use tempfile::TempPath;

use crate::{Cause, Failure, Outcome};

/// Writes to standard output.
pub fn print(bytes: &[u8]) -> Outcome {
    OutputFile::with_content(Path::new("-"), bytes)?.commit()
}

/// Writes a line to standard error. If that fails there is nobody left to tell.
pub fn print_error(line: impl Display) {
    io::stderr().write_all(format!("{line}\n").as_bytes()).ok();
}

/// A file that is written beside its destination, and takes its place at [`commit`](Self::commit). Dropped before
/// that, it leaves the destination as it was. Standard output, a device or a pipe can only be written in place.
pub struct OutputFile {
    /// As messages name it.
    path: PathBuf,
    /// `None` once it is closed.
    writer: Option<BufWriter<Box<dyn Write>>>,
    /// The temporary file, and the path that it is to take: `path`, or where that links to.
    staged: Option<(TempPath, PathBuf)>,
}

impl OutputFile {
    /// `-` is standard output. The folders that lead to a file are created.
    pub fn create(path: &Path) -> Outcome<OutputFile> {
        let open = || -> io::Result<(Box<dyn Write>, _)> {
            if is_standard_output(path) {
                Ok((Box::new(io::stdout()), None))
            } else if is_stream(path) {
                Ok((Box::new(File::options().append(true).open(path)?), None))
            } else {
                stage(path).map(|(file, temporary, destination)| (Box::new(file) as _, Some((temporary, destination))))
            }
        };
        let (writer, staged) = open().map_err(|cause| failure(path, cause))?;
        Ok(OutputFile { path: path.to_owned(), writer: Some(BufWriter::new(writer)), staged })
    }

    /// One that is written in place, after what it holds already.
    pub(crate) fn append(path: &Path) -> Outcome<OutputFile> {
        if !path.is_file() || is_stream(path) {
            return OutputFile::create(path);
        }
        let file = File::options().append(true).open(path).map_err(|cause| failure(path, cause))?;
        Ok(OutputFile { path: path.to_owned(), writer: Some(BufWriter::new(Box::new(file))), staged: None })
    }

    /// One that is written and closed, and awaits its commit.
    pub fn with_content(path: &Path, bytes: &[u8]) -> Outcome<OutputFile> {
        let mut file = OutputFile::create(path)?;
        file.write_all(bytes).map_err(|cause| file.failure(cause))?;
        file.close().map(|()| file)
    }

    /// Writes what is buffered and gives up the file descriptor, of which a process has few.
    pub fn close(&mut self) -> Outcome {
        self.flush().map_err(|cause| self.failure(cause)).map(|()| self.writer = None)
    }

    /// Puts the file in place.
    pub fn commit(mut self) -> Outcome {
        self.close()?;
        let Some((temporary, destination)) = self.staged.take() else { return Ok(()) };
        temporary.persist(destination).map_err(|cause| self.failure(cause.error))
    }

    /// How the command ends after an error in writing.
    pub fn failure(&self, cause: io::Error) -> Failure {
        failure(&self.path, cause)
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.as_mut().ok_or_else(|| io::Error::other("it has been closed"))?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.as_mut().map_or(Ok(()), Write::flush)
    }
}

fn is_standard_output(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new("/dev/stdout")
}

/// Whether a path is written in place. An open descriptor is, even if it leads to a file, as with `2>> log`.
pub(crate) fn is_stream(path: &Path) -> bool {
    is_standard_output(path)
        || ["/dev/stderr", "/dev/fd", "/proc/self/fd"].iter().any(|descriptor| path.starts_with(descriptor))
        || fs::metadata(path).is_ok_and(|existing| !existing.is_file() && !existing.is_dir())
}

fn stage(path: &Path) -> io::Result<(File, TempPath, PathBuf)> {
    let existing = fs::metadata(path).ok();
    if path.as_os_str().as_encoded_bytes().ends_with(b"/") || existing.as_ref().is_some_and(fs::Metadata::is_dir) {
        return Err(io::Error::other("it is a folder"));
    }
    let destination = real_path(path)?;
    let folder = destination.parent().unwrap_or(&destination);
    if existing.is_some() {
        // Renaming would replace even a file that its owner has protected.
        File::options().write(true).open(&destination)?;
    } else if !folder.is_dir() {
        fs::create_dir_all(folder)?;
    }
    let create = |path: &Path| File::create_new(path);
    let (file, temporary) = tempfile::Builder::new().prefix(".flong-").make_in(folder, create)?.into_parts();
    if let Some(existing) = existing {
        file.set_permissions(existing.permissions())?;
    }
    Ok((file, temporary, destination))
}

pub(crate) fn failure(path: &Path, cause: io::Error) -> Failure {
    let name = if is_standard_output(path) { Path::new("standard output") } else { path };
    match cause.kind() {
        io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
        _ => Failure::new(format_args!("cannot write {}: {cause}", name.display())).because(Cause::Write),
    }
}
