//! Writes results. A file is replaced whole or not at all, and none is replaced until all of them are ready.

use std::fmt::Display;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::{Failure, Outcome};

/// As many symbolic links as Linux follows.
const MOST_LINKS: usize = 40;

/// Writes to standard output.
pub fn print(bytes: &[u8]) -> Outcome {
    let mut out = io::stdout().lock();
    out.write_all(bytes).and_then(|()| out.flush()).map_err(|cause| failure(Path::new("standard output"), cause))
}

/// Writes a line to standard error. If that fails there is nobody left to tell.
pub fn print_error(line: impl Display) {
    io::stderr().write_all(format!("{line}\n").as_bytes()).ok();
}

/// Files that are written beside their destinations. Dropping this before [`commit`](Self::commit) removes them.
#[derive(Default)]
pub struct Files<'a> {
    staged: Vec<(TempPath, PathBuf)>,
    /// Standard output, devices and pipes, which can only be written in place.
    streams: Vec<(PathBuf, &'a [u8])>,
}

impl<'a> Files<'a> {
    /// Writes one file. `-` is standard output.
    pub fn write(path: &Path, bytes: &[u8]) -> Outcome {
        let mut files = Files::default();
        files.add(path, bytes)?;
        files.commit()
    }

    /// Prepares a file, and creates the folders that lead to it. `-` is standard output.
    pub fn add(&mut self, path: &Path, bytes: &'a [u8]) -> Outcome {
        let existing = fs::metadata(path).ok();
        let is_folder =
            path.as_os_str().as_encoded_bytes().ends_with(b"/") || existing.as_ref().is_some_and(fs::Metadata::is_dir);
        if is_folder {
            return Err(failure(path, io::Error::other("it is a folder")));
        }
        if path == Path::new("-") || path == Path::new("/dev/stdout") {
            self.streams.push(("-".into(), bytes));
        } else if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            self.streams.push((path.to_owned(), bytes));
        } else {
            self.staged.push(stage(path, existing, bytes).map_err(|cause| failure(path, cause))?);
        }
        Ok(())
    }

    /// Puts every file in place.
    pub fn commit(self) -> Outcome {
        let mut outcome = Ok(());
        for (path, bytes) in self.streams {
            let written = if path == Path::new("-") {
                print(bytes)
            } else {
                fs::write(&path, bytes).map_err(|it| failure(&path, it))
            };
            match written {
                Err(Failure::ClosedPipe) => outcome = written,
                written => written?,
            }
        }
        for (temporary, path) in self.staged {
            temporary.persist(&path).map_err(|cause| failure(&path, cause.error))?;
        }
        outcome
    }
}

/// Writes a temporary file, and gives it with the path that it is to take: `path`, or where that links to.
fn stage(path: &Path, existing: Option<fs::Metadata>, bytes: &[u8]) -> io::Result<(TempPath, PathBuf)> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path.pop();
        path.push(target);
    }
    let folder = path.parent().unwrap_or(&path);
    if existing.is_some() {
        // Renaming would replace even a file that its owner has protected.
        fs::OpenOptions::new().write(true).open(&path)?;
    } else {
        fs::create_dir_all(folder)?;
    }
    let create = |path: &Path| fs::File::create_new(path);
    let (mut file, temporary) = tempfile::Builder::new().prefix(".flong-").make_in(folder, create)?.into_parts();
    if let Some(existing) = existing {
        file.set_permissions(existing.permissions())?;
    }
    file.write_all(bytes)?;
    Ok((temporary, path))
}

fn failure(path: &Path, cause: io::Error) -> Failure {
    match cause.kind() {
        io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
        _ => Failure::new(format_args!("cannot write {}: {cause}", path.display())),
    }
}
