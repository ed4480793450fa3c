//! Compiled stylesheets that are kept for the next use, in memory and in a folder.
//!
//! An entry is found by its source and the compiler's options. It lists everything that the compilation asked of the
//! host, and is used only if the host still gives the same answers. Files are compared by content, never by time.

mod folder;
mod key;
mod record;

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{env, io};

use flong_runtime::{Program, Source};
use serde::{Deserialize, Serialize};

use self::record::{Dependency, Recorder};
use crate::api::compiler::Compiler;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::Diagnostics;
use crate::diagnostic::Fault;
use crate::front::options::Options;

/// Keeps compiled stylesheets, and never gives a stale one. It can be shared between threads, and its folder between
/// processes. A folder that can't be written, or an entry that is damaged, only means compiling.
///
/// ```
/// use std::rc::Rc;
///
/// use flong_compiler::{Cache, Compiler, Origin, Source};
///
/// let text = r#"<a xsl:version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"/>"#.to_owned();
/// let (source, compiler) = (Source::Text { text, base_uri: None }, Compiler::new(Rc::new(flong_runtime::NoHost)));
/// let cache = Cache::new();
/// assert_eq!(cache.get(&compiler, &source)?.origin, Origin::Compiled);
/// assert_eq!(cache.get(&compiler, &source)?.origin, Origin::Memory);
/// # Ok::<(), flong_compiler::Diagnostics>(())
/// ```
pub struct Cache {
    folder: Option<PathBuf>,
    capacity: usize,
    /// The most recently used is last.
    memory: Mutex<Vec<(String, Arc<Entry>)>>,
}

/// A stylesheet that is ready to run.
#[non_exhaustive]
pub struct Cached {
    /// The stylesheet, shared with the cache.
    pub program: Program,
    /// Those of the compilation, whenever that was.
    pub warnings: Diagnostics,
    /// Whether it had to be compiled.
    pub origin: Origin,
}

/// Where a stylesheet was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// In this cache's memory.
    Memory,
    /// In the cache's folder.
    Folder,
    /// Nowhere, so it has just been compiled.
    Compiled,
}

struct Entry {
    facts: Facts,
    program: Program,
}

/// What is known of a compilation besides its result.
#[derive(Serialize, Deserialize)]
struct Facts {
    /// The static parameters that the stylesheet declares. Others make no difference.
    static_params: Vec<String>,
    /// A digest of the values that they were given.
    static_values: u128,
    dependencies: Vec<Dependency>,
    warnings: Vec<Diagnostic>,
    host_warnings: Vec<String>,
}

impl Default for Cache {
    fn default() -> Cache {
        Cache { folder: None, capacity: 64, memory: Mutex::default() }
    }
}

impl Cache {
    /// A cache of 64 stylesheets in memory.
    pub fn new() -> Cache {
        Cache::default()
    }

    /// A cache that also uses the user's folder: `FLONG_CACHE_DIR`, or else `flong` in the system's place for caches.
    pub fn for_user() -> Cache {
        let named = env::var_os("FLONG_CACHE_DIR").filter(|folder| !folder.is_empty()).map(PathBuf::from);
        Cache { folder: named.or_else(|| Some(dirs::cache_dir()?.join("flong"))), ..Cache::new() }
    }

    /// Also uses this folder. Whoever can write to it decides what the stylesheets do.
    pub fn in_folder(self, folder: impl Into<PathBuf>) -> Cache {
        Cache { folder: Some(folder.into()), ..self }
    }

    /// How many stylesheets are kept in memory.
    pub fn capacity(self, capacity: usize) -> Cache {
        Cache { capacity, ..self }
    }

    /// The folder that it uses, if any.
    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    /// Forgets everything. Other files in the folder stay.
    pub fn clear(&self) -> io::Result<()> {
        self.memory().clear();
        self.folder().map_or(Ok(()), folder::clear)
    }

    /// The stylesheet as `compiler` would compile it now. One that is given as a node, or whose static expressions
    /// depend on a node, the clock or an extension function, is compiled every time.
    pub fn get(&self, compiler: &Compiler, source: &Source) -> Result<Cached, Diagnostics> {
        let key = key::of(compiler, source);
        if let Some((entry, origin)) = key.as_ref().and_then(|key| self.find(key, compiler)) {
            entry.facts.host_warnings.iter().for_each(|text| compiler.options.host.warning(text));
            let warnings = Diagnostics(entry.facts.warnings.clone());
            return Ok(Cached { program: entry.program.clone(), warnings, origin });
        }
        let recorder = Rc::new(Recorder::new(compiler.options.host.clone()));
        let compiled =
            Compiler { options: Options { host: recorder.clone(), ..compiler.options.clone() } }.compile(source)?;
        let program = Program::new(compiled.stylesheet).map_err(|it| Diagnostic::new(Fault::from(&it), "", 0, 0))?;
        let static_params: Vec<_> = compiled.static_params.iter().map(|name| name.eqname()).collect();
        if let Some(key) = key
            && let Some(static_values) = key::static_values(compiler, &static_params)
            && let Some((dependencies, host_warnings)) = recorder.finish()
        {
            let warnings = compiled.warnings.0.clone();
            let facts = Facts { static_params, static_values, dependencies, warnings, host_warnings };
            self.keep(&key, &Arc::new(Entry { facts, program: program.clone() }));
        }
        Ok(Cached { program, warnings: compiled.warnings, origin: Origin::Compiled })
    }

    /// The latest compilation is under the plain key, and says which static parameters tell the others apart.
    fn find(&self, key: &str, compiler: &Compiler) -> Option<(Arc<Entry>, Origin)> {
        [Origin::Memory, Origin::Folder].into_iter().find_map(|origin| {
            let fetch = |key: &str| match origin {
                Origin::Memory => self.memory().iter().find(|it| it.0 == key).map(|it| it.1.clone()),
                _ => folder::read(self.folder()?, key).map(Arc::new),
            };
            let mut entry = fetch(key)?;
            let values = key::static_values(compiler, &entry.facts.static_params)?;
            if values != entry.facts.static_values {
                entry = fetch(&key::variant(key, values))?;
            }
            let Facts { static_params, static_values, dependencies, .. } = &entry.facts;
            let is_current = key::static_values(compiler, static_params) == Some(*static_values)
                && dependencies.iter().all(|dependency| dependency.holds(&*compiler.options.host));
            is_current.then(|| {
                keys(key, &entry).for_each(|key| self.remember(key, &entry));
                (entry, origin)
            })
        })
    }

    fn keep(&self, key: &str, entry: &Arc<Entry>) {
        keys(key, entry).for_each(|key| self.remember(key, entry));
        if let Some(folder) = self.folder() {
            // Without the file, the next process compiles again.
            folder::write(folder, keys(key, entry), entry).ok();
        }
    }

    fn remember(&self, key: String, entry: &Arc<Entry>) {
        let mut memory = self.memory();
        memory.retain(|it| it.0 != key);
        memory.push((key, entry.clone()));
        let excess = memory.len().saturating_sub(self.capacity);
        memory.drain(..excess);
    }

    fn memory(&self) -> MutexGuard<'_, Vec<(String, Arc<Entry>)>> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The keys under which an entry is kept.
fn keys(key: &str, entry: &Entry) -> impl Iterator<Item = String> {
    let variant = (!entry.facts.static_params.is_empty()).then(|| key::variant(key, entry.facts.static_values));
    variant.into_iter().chain([key.to_owned()])
}
