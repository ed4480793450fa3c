//! A host for programs that run on an operating system. It reads local files, and has no network of its own.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, SystemTime};
use std::{env, fs};

use flong_atomic::{Limits, err};
use flong_sef::OutputFormat;
use flong_xml::catalog::Catalog;
use flong_xml::uri;

use crate::host::sandbox::Roots;
use crate::host::{Host, Message, Resource};
use crate::serialize;

/// Gives a stylesheet the local files, the clock and the environment, and prints its messages to standard error.
///
/// Catalogs are consulted for external entities and for every URI that is not a local file: first those given to
/// [`catalog`](Self::catalog), then those of `XML_CATALOG_FILES` or the system. They are read when first needed.
///
/// ```
/// use flong_runtime::{Host, NativeHost, uri};
///
/// let manifest = uri::from_path("Cargo.toml");
/// assert!(NativeHost::new().read(&manifest)?.bytes.starts_with(b"[package]"));
/// assert!(NativeHost::new().read_entity(&manifest, None)?.is_none());
/// assert!(NativeHost::new().external_entities(true).read_entity(&manifest, None)?.is_some());
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct NativeHost {
    catalog_files: Vec<String>,
    catalog: Arc<OnceLock<Catalog>>,
    search_path: Vec<PathBuf>,
    external_entities: bool,
    ignores_external_dtds: bool,
    sandbox: Option<Arc<Roots>>,
    fetch: Option<Arc<Fetch>>,
    #[cfg(feature = "stx")]
    post: Option<Arc<super::post_filter::Post>>,
    log: Option<Arc<Log>>,
    quiet: bool,
    limits: Limits,
    cancelled: Option<Arc<AtomicBool>>,
}

type Fetch = dyn Fn(&str) -> io::Result<Resource> + Send + Sync;
type Log = dyn Fn(&str) + Send + Sync;

impl NativeHost {
    /// A host for local files, with the system's catalogs, no network and no external entities.
    pub fn new() -> NativeHost {
        NativeHost::default()
    }

    /// Adds an XML or SGML catalog.
    pub fn catalog(mut self, path: impl AsRef<Path>) -> NativeHost {
        self.catalog_files.push(uri::from_path(path));
        NativeHost { catalog: Arc::default(), ..self }
    }

    /// Adds a folder in which whatever can't be found otherwise is looked for, by the last part of its URI.
    pub fn search_folder(mut self, folder: impl Into<PathBuf>) -> NativeHost {
        self.search_path.push(folder.into());
        self
    }

    /// Whether external entities and DTDs are read. By default they are not, since they let a document disclose
    /// any local file.
    pub fn external_entities(self, external_entities: bool) -> NativeHost {
        NativeHost { external_entities, ..self }
    }

    /// Whether the external DTDs of source documents are left unread, even if their entities are read.
    pub fn ignore_external_dtds(self, ignores_external_dtds: bool) -> NativeHost {
        NativeHost { ignores_external_dtds, ..self }
    }

    /// Confines an untrusted stylesheet: it reads and lists only what is under `roots`, wherever `..`, symbolic links
    /// and catalogs lead, and has neither the network nor environment variables. A host writes nothing, so check
    /// the places of secondary results with [`Roots::admit`].
    pub fn sandbox(self, roots: Roots) -> NativeHost {
        NativeHost { sandbox: Some(Arc::new(roots)), ..self }
    }

    /// The same host for what its owner asks for, rather than a stylesheet.
    #[doc(hidden)]
    pub fn without_sandbox(self) -> NativeHost {
        NativeHost { sandbox: None, ..self }
    }

    /// Lets `fetch` read the `http:` and `https:` URIs that have no local copy.
    pub fn network(self, fetch: impl Fn(&str) -> io::Result<Resource> + Send + Sync + 'static) -> NativeHost {
        NativeHost { fetch: Some(Arc::new(fetch)), ..self }
    }

    /// Lets `post` send a body to a URL, for the [HTTP POST filter](crate::HTTP_POST_FILTER) of STX.
    #[cfg(feature = "stx")]
    pub fn post(self, post: impl Fn(&str, &[u8]) -> io::Result<Resource> + Send + Sync + 'static) -> NativeHost {
        NativeHost { post: Some(Arc::new(post)), ..self }
    }

    /// Gives `log` the messages, the warnings and the output of `fn:trace`, in place of standard error.
    pub fn log(self, log: impl Fn(&str) + Send + Sync + 'static) -> NativeHost {
        NativeHost { log: Some(Arc::new(log)), ..self }
    }

    /// Whether messages, warnings and the output of `fn:trace` are dropped.
    pub fn quiet(self, quiet: bool) -> NativeHost {
        NativeHost { quiet, ..self }
    }

    /// Replaces the default limits.
    pub fn with_limits(self, limits: Limits) -> NativeHost {
        NativeHost { limits, ..self }
    }

    /// Ends transformations with FLNG0031 once `cancelled` is set, by any thread.
    pub fn cancel_on(self, cancelled: Arc<AtomicBool>) -> NativeHost {
        NativeHost { cancelled: Some(cancelled), ..self }
    }

    fn catalogs(&self) -> &Catalog {
        self.catalog.get_or_init(|| Catalog::new(self.catalog_files.iter().cloned().chain(Catalog::system_files())))
    }

    fn print(&self, line: std::fmt::Arguments) {
        match &self.log {
            _ if self.quiet => {}
            Some(log) => log(&line.to_string()),
            // With standard error closed there is nobody left to tell.
            None => drop(io::stderr().write_all(format!("{line}\n").as_bytes())),
        }
    }

    /// Reads a URI from the first place that has it. `mapped` asks the catalogs.
    fn find(&self, uri: &str, mapped: impl Fn() -> Option<String>) -> io::Result<Resource> {
        // The system's catalogs are large, so a file that exists is not looked up in them alone.
        let local = if self.catalog_files.is_empty() {
            self.read_file(uri).or_else(|error| mapped().map_or(Err(error), |copy| self.read_file(&copy)))
        } else {
            self.read_file(&mapped().unwrap_or_else(|| uri.to_owned()))
        };
        local.or_else(|error| {
            let name = uri.rsplit('/').next().unwrap_or(uri);
            let within = |folder: &PathBuf| self.read_file(&(uri::from_path(folder.join("")) + name)).ok();
            let is_web = uri::split(uri).scheme.is_some_and(|it| matches!(&*it.to_ascii_lowercase(), "http" | "https"));
            match (self.search_path.iter().find_map(within), &self.fetch) {
                (Some(found), _) => Ok(found),
                (None, Some(fetch)) if is_web && self.sandbox.is_none() => fetch(uri),
                _ => Err(error),
            }
        })
    }

    /// The path of a URI, if the sandbox allows it.
    fn admit(&self, uri: &str) -> io::Result<PathBuf> {
        let path = local_path(uri)?;
        self.sandbox.as_ref().map_or_else(|| Ok(path.clone()), |roots| roots.admit(&path))
    }

    fn read_file(&self, uri: &str) -> io::Result<Resource> {
        Ok(Resource { uri: uri.to_owned(), bytes: fs::read(self.admit(uri)?)?, encoding: None })
    }
}

impl Host for NativeHost {
    fn read(&self, uri: &str) -> io::Result<Resource> {
        self.find(uri, || self.catalogs().resolve_uri(uri, &read_catalog))
    }

    fn open(&self, uri: &str) -> io::Result<(String, Box<dyn io::Read>)> {
        let mapped = (!self.catalog_files.is_empty()).then(|| self.catalogs().resolve_uri(uri, &read_catalog));
        let local = mapped.flatten().unwrap_or_else(|| uri.to_owned());
        match self.admit(&local).and_then(fs::File::open) {
            Ok(file) => Ok((local, Box::new(file))),
            Err(_) => self.read(uri).map(Resource::into_reader),
        }
    }

    fn read_entity(&self, system_id: &str, public_id: Option<&str>) -> io::Result<Option<Resource>> {
        let mapped = || self.catalogs().resolve_entity(system_id, public_id, &read_catalog);
        self.external_entities.then(|| self.find(system_id, mapped)).transpose()
    }

    fn reads_external_dtds(&self) -> bool {
        !self.ignores_external_dtds
    }

    fn list(&self, folder: &str, recurse: bool) -> io::Result<Vec<String>> {
        self.admit(folder)?;
        let (mut folders, mut files) = (vec![local_path(folder)?], Vec::new());
        while let Some(folder) = folders.pop() {
            for entry in fs::read_dir(folder)? {
                let entry = entry?;
                // A link to a folder is not followed, since it may lead in a circle.
                if entry.file_type()?.is_dir() {
                    folders.extend(recurse.then(|| entry.path()));
                } else if entry.path().is_file()
                    && self.sandbox.as_ref().is_none_or(|it| it.admit(entry.path()).is_ok())
                {
                    files.push(uri::from_path(entry.path()));
                }
            }
        }
        files.sort();
        Ok(files)
    }

    #[cfg(feature = "stx")]
    fn filter(&self, method: &str) -> Option<std::rc::Rc<dyn crate::host::filter::Filter>> {
        let post =
            self.post.clone().filter(|_| method == crate::host::filter::HTTP_POST_FILTER && self.sandbox.is_none())?;
        Some(std::rc::Rc::new(super::post_filter::PostFilter(post)))
    }

    fn limits(&self) -> Limits {
        self.limits
    }

    fn check_interrupt(&self) -> flong_atomic::Result<()> {
        match &self.cancelled {
            Some(flag) if flag.load(Ordering::Relaxed) => Err(err!(FLNG0031, "the transformation was cancelled")),
            _ => Ok(()),
        }
    }

    fn message(&self, message: &Message) {
        let content = &message.content;
        if content.children().all(|child| child.kind() == flong_sef::NodeKind::Text) {
            return self.print(format_args!("{}", content.string()));
        }
        let parameters = [("method", "xml"), ("omit-xml-declaration", "yes")];
        let format = OutputFormat::new(parameters);
        let text = serialize::to_string(&[content.clone().into()], &format);
        self.print(format_args!("{}", text.unwrap_or_else(|_| content.string().to_string())));
    }

    fn warning(&self, text: &str) {
        self.print(format_args!("warning: {text}"));
    }

    fn trace(&self, text: &str) {
        self.print(format_args!("{text}"));
    }

    fn now(&self) -> (Duration, i16) {
        let now = SystemTime::now();
        let offset =
            jiff::Timestamp::try_from(now).map_or(0, |it| jiff::tz::TimeZone::system().to_offset(it).seconds());
        // XPath has no time zone beyond 14 hours.
        (now.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default(), (offset / 60).clamp(-840, 840) as i16)
    }

    fn environment(&self) -> Vec<(String, String)> {
        let visible = env::vars_os().filter(|_| self.sandbox.is_none());
        visible.filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?))).collect()
    }
}

fn local_path(uri: &str) -> io::Result<PathBuf> {
    let refusal =
        || io::Error::new(io::ErrorKind::Unsupported, "it is not a local file, and no catalog maps it to one");
    uri::to_path(uri).ok_or_else(refusal)
}

/// Catalogs are named by the host's owner, and a stylesheet never sees them, so no sandbox applies.
fn read_catalog(uri: &str, _public_id: Option<&str>) -> Result<flong_xml::Resource, String> {
    let bytes = local_path(uri).and_then(fs::read).map_err(|cause| cause.to_string())?;
    Ok(flong_xml::Resource { uri: uri.to_owned(), bytes })
}
