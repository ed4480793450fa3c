//! A host for programs that run on an operating system. It reads local files and never touches the network.

use std::cell::OnceCell;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, SystemTime};
use std::{env, fs};

use flong_sef::OutputFormat;
use flong_xml::catalog::Catalog;

use crate::{Host, Message, Resource, serialize, uri};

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
    catalog: Rc<OnceCell<Catalog>>,
    external_entities: bool,
    quiet: bool,
}

impl NativeHost {
    pub fn new() -> NativeHost {
        NativeHost::default()
    }

    /// Adds an XML catalog.
    pub fn catalog(mut self, path: impl AsRef<Path>) -> NativeHost {
        self.catalog_files.push(uri::from_path(path));
        NativeHost { catalog: Rc::default(), ..self }
    }

    /// Whether external entities and DTDs are read. By default they are not, since they let a document disclose
    /// any local file.
    pub fn external_entities(self, external_entities: bool) -> NativeHost {
        NativeHost { external_entities, ..self }
    }

    /// Whether messages, warnings and the output of `fn:trace` are dropped.
    pub fn quiet(self, quiet: bool) -> NativeHost {
        NativeHost { quiet, ..self }
    }

    fn catalogs(&self) -> &Catalog {
        self.catalog.get_or_init(|| Catalog::new(self.catalog_files.iter().cloned().chain(Catalog::system_files())))
    }

    fn print(&self, line: std::fmt::Arguments) {
        if !self.quiet {
            // With standard error closed there is nobody left to tell.
            io::stderr().write_all(format!("{line}\n").as_bytes()).ok();
        }
    }
}

impl Host for NativeHost {
    fn read(&self, uri: &str) -> io::Result<Resource> {
        let is_file = uri::split(uri).scheme.is_some_and(|scheme| scheme.eq_ignore_ascii_case("file"));
        let direct = || read_file(uri);
        let mapped = || self.catalogs().resolve_uri(uri, &read_catalog).map(|copy| read_file(&copy));
        // The system's catalogs are large, so a file that exists is not looked up in them alone.
        if is_file && self.catalog_files.is_empty() {
            direct().or_else(|error| mapped().unwrap_or(Err(error)))
        } else {
            mapped().unwrap_or_else(direct)
        }
    }

    fn read_entity(&self, system_id: &str, public_id: Option<&str>) -> io::Result<Option<Resource>> {
        if !self.external_entities {
            return Ok(None);
        }
        let direct = || read_file(system_id);
        let mapped = || self.catalogs().resolve_entity(system_id, public_id, &read_catalog).map(|it| read_file(&it));
        if self.catalog_files.is_empty() {
            direct().or_else(|error| mapped().unwrap_or(Err(error))).map(Some)
        } else {
            mapped().unwrap_or_else(direct).map(Some)
        }
    }

    fn list(&self, folder: &str, recurse: bool) -> io::Result<Vec<String>> {
        let (mut folders, mut files) = (vec![local_path(folder)?], Vec::new());
        while let Some(folder) = folders.pop() {
            for entry in fs::read_dir(folder)? {
                let entry = entry?;
                // A link to a folder is not followed, since it may lead in a circle.
                if entry.file_type()?.is_dir() {
                    folders.extend(recurse.then(|| entry.path()));
                } else if entry.path().is_file() {
                    files.push(uri::from_path(entry.path()));
                }
            }
        }
        files.sort();
        Ok(files)
    }

    fn message(&self, message: &Message) {
        let content = &message.content;
        if content.children().all(|child| child.kind() == crate::NodeKind::Text) {
            return self.print(format_args!("{}", content.string()));
        }
        let parameters = [("method", "xml"), ("omit-xml-declaration", "yes")];
        let parameters = parameters.into_iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
        let format = OutputFormat { parameters, ..OutputFormat::default() };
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
        env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?))).collect()
    }
}

fn local_path(uri: &str) -> io::Result<PathBuf> {
    let refusal =
        || io::Error::new(io::ErrorKind::Unsupported, "it is not a local file, and no catalog maps it to one");
    uri::to_path(uri).ok_or_else(refusal)
}

fn read_file(uri: &str) -> io::Result<Resource> {
    Ok(Resource { uri: uri.to_owned(), bytes: fs::read(local_path(uri)?)?, encoding: None })
}

fn read_catalog(uri: &str, _public_id: Option<&str>) -> Result<flong_xml::Resource, String> {
    read_file(uri).map(|file| flong_xml::Resource { uri: file.uri, bytes: file.bytes }).map_err(|it| it.to_string())
}
