//! The places in the file system to which an untrusted stylesheet is confined.

use std::io;
use std::path::{Component, Path, PathBuf};

/// As many symbolic links as Linux follows.
const MOST_LINKS: usize = 40;

/// Some folders and files. The default is none at all.
///
/// ```
/// let roots = flong_runtime::Roots::new(["src"])?;
/// assert!(roots.admit("src/lib.rs").is_ok());
/// assert!(roots.admit("src/../Cargo.toml").is_err());
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Roots(Vec<PathBuf>);

impl Roots {
    /// Resolves the paths, of which a relative one starts from the working directory.
    pub fn new(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> io::Result<Roots> {
        paths.into_iter().map(real_path).collect::<io::Result<_>>().map(Roots)
    }

    /// Where a path leads, if that is one of the roots or lies under one. The refusal is the same whether or not
    /// the file exists.
    pub fn admit(&self, path: impl AsRef<Path>) -> io::Result<PathBuf> {
        let real = real_path(path).ok().filter(|real| self.0.iter().any(|root| real.starts_with(root)));
        real.ok_or_else(|| {
            io::Error::new(io::ErrorKind::PermissionDenied, "it is outside the folders that are allowed")
        })
    }
}

/// The absolute path that has no `..` and no symbolic link in it. The file, and its folders, need not exist.
#[doc(hidden)]
pub fn real_path(path: impl AsRef<Path>) -> io::Result<PathBuf> {
    fn follow(real: &mut PathBuf, path: &Path, links: &mut usize) -> io::Result<()> {
        for component in path.components() {
            match component {
                Component::CurDir => {}
                Component::ParentDir => drop(real.pop()),
                Component::Prefix(_) | Component::RootDir => real.push(component),
                Component::Normal(name) => {
                    real.push(name);
                    let Ok(target) = real.read_link() else { continue };
                    *links += 1;
                    if *links > MOST_LINKS {
                        return Err(io::Error::other("its symbolic links lead in a circle"));
                    }
                    real.pop();
                    follow(real, &target, links)?;
                }
            }
        }
        Ok(())
    }
    let mut real = PathBuf::new();
    follow(&mut real, &std::path::absolute(path)?, &mut 0).map(|()| real)
}
