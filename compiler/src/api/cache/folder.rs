//! The entries in a folder. Each is one file: a checksum, its key, its facts and a SEF.
//!
//! A file is renamed into place whole, so processes need no lock.

use std::fs::{self, DirEntry};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use flong_runtime::Program;
use flong_sef::Encoding;
use xxhash_rust::xxh3::xxh3_128;

use super::Entry;

const SUFFIX: &str = ".flong-cache";

/// Beyond either of these, the files that were used longest ago go.
const MOST_FILES: usize = 1000;
const MOST_BYTES: u64 = 512 << 20;

/// How exactly the time of a file's last use is kept.
const DAY: Duration = Duration::from_secs(24 * 60 * 60);

fn path(folder: &Path, key: &str) -> PathBuf {
    folder.join(format!("{:032x}{SUFFIX}", xxh3_128(key.as_bytes())))
}

pub(super) fn read(folder: &Path, key: &str) -> Option<Entry> {
    let path = path(folder, key);
    let bytes = fs::read(&path).ok()?;
    let (checksum, mut rest) = bytes.split_first_chunk()?;
    if u128::from_le_bytes(*checksum) != xxh3_128(rest) {
        return None;
    }
    let (_, facts) = rmp_serde::from_read::<_, (String, _)>(&mut rest).ok().filter(|it| it.0 == key)?;
    if path.metadata().and_then(|file| file.modified()).is_ok_and(|time| time.elapsed().is_ok_and(|age| age > DAY)) {
        fs::File::options().write(true).open(&path).and_then(|file| file.set_modified(SystemTime::now())).ok();
    }
    Some(Entry { facts, program: Program::load(rest, None).ok()? })
}

pub(super) fn write(folder: &Path, keys: impl Iterator<Item = String>, entry: &Entry) -> io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)?;
    let create = |key| Ok((tempfile::Builder::new().suffix(SUFFIX).tempfile_in(folder)?, key));
    // The files come first, so that a folder that is read-only costs no encoding.
    let files = keys.map(create).collect::<io::Result<Vec<_>>>()?;
    let sef = entry.program.stylesheet().to_bytes(Encoding::MessagePack, None).map_err(io::Error::other)?;
    for (mut file, key) in files {
        let mut bytes = rmp_serde::to_vec(&(&key, &entry.facts)).map_err(io::Error::other)?;
        bytes.extend(&sef);
        file.write_all(&xxh3_128(&bytes).to_le_bytes())?;
        file.write_all(&bytes)?;
        file.persist(path(folder, &key))?;
    }
    prune(folder, MOST_FILES, MOST_BYTES)
}

pub(super) fn clear(folder: &Path) -> io::Result<()> {
    ignore_missing(prune(folder, 0, 0))
}

/// Another process may have removed it first.
fn ignore_missing(outcome: io::Result<()>) -> io::Result<()> {
    outcome.or_else(|cause| if cause.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(cause) })
}

fn prune(folder: &Path, most_files: usize, most_bytes: u64) -> io::Result<()> {
    let describe = |file: DirEntry| {
        let metadata = file.metadata().ok().filter(|_| file.file_name().to_string_lossy().ends_with(SUFFIX))?;
        Some((metadata.modified().ok()?, metadata.len(), file.path()))
    };
    let mut files: Vec<_> = fs::read_dir(folder)?.flatten().filter_map(describe).collect();
    files.sort_unstable();
    let mut bytes = 0;
    for (newer, (_, size, path)) in files.iter().rev().enumerate() {
        bytes += size;
        if newer >= most_files || bytes > most_bytes {
            ignore_missing(fs::remove_file(path))?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_files_go_first_and_other_files_stay() {
        let folder = tempfile::tempdir().unwrap();
        let paths = [path(folder.path(), "old"), path(folder.path(), "new"), folder.path().join("notes.txt")];
        for (path, days) in paths.iter().zip([2, 1, 3]) {
            fs::write(path, "four").unwrap();
            fs::File::options().write(true).open(path).unwrap().set_modified(SystemTime::now() - DAY * days).unwrap();
        }
        for (most_files, most_bytes, left) in
            [(2, 8, [true; 3]), (2, 7, [false, true, true]), (0, 8, [false, false, true])]
        {
            prune(folder.path(), most_files, most_bytes).unwrap();
            assert_eq!(paths.each_ref().map(|path| path.exists()), left);
        }
    }
}
