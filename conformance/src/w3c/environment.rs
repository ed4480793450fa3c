//! The host under which a case runs. It reads local files, and the URIs that the case's environment defines.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::io;
use std::rc::Rc;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use flong_runtime::sef::Validation;
use flong_runtime::{Error, Host, InitialMode, Item, Message, Node, Resource, Result, Sequence, Transformation, uri};

use super::TestCase;
use super::engine::{evaluate, select};
use crate::dom::Element;

/// Both suites leave it to the driver to supply a collation that ignores case, under a URI ending in this.
const CASE_BLIND_SUFFIX: &str = "/collation/caseblind";
const CASE_BLIND: &str = "http://www.w3.org/2013/collation/UCA?strength=secondary";
/// The variables that QT3 asks its driver to set.
const VARIABLES: [(&str, &str); 3] = [("QTTEST", "42"), ("QTTEST2", "other"), ("QTTESTEMPTY", "")];

#[derive(Default)]
pub(super) struct TestHost {
    environment: Rc<Element>,
    /// The `source` and `resource` elements, by URI.
    resources: HashMap<String, Rc<Element>>,
    collections: RefCell<HashMap<String, Sequence>>,
    pub messages: RefCell<Vec<Node>>,
    pub warned: Cell<bool>,
}

impl TestHost {
    pub fn new(test: &TestCase<'_>) -> Rc<TestHost> {
        let environment = &test.environment;
        let members = environment.named("collection").flat_map(|collection| collection.named("source"));
        let defined = environment.named("source").chain(environment.named("resource")).chain(members);
        Rc::new(TestHost {
            environment: environment.clone(),
            resources: defined
                .filter_map(|element| Some((element.resolve(element.get("uri")?), element.clone())))
                .collect(),
            ..TestHost::default()
        })
    }

    /// Replaces the suite's name for a collation by flong's.
    pub fn substitute_collations(&self, text: &str) -> String {
        let named = self.environment.named("collation").filter_map(|collation| collation.get("uri"));
        named
            .filter(|uri| uri.ends_with(CASE_BLIND_SUFFIX))
            .fold(text.to_owned(), |text, uri| text.replace(uri, CASE_BLIND))
    }

    pub fn load_collections(&self, transformation: &Transformation) -> Result<()> {
        for collection in self.environment.named("collection").filter(|collection| member_uris(collection).is_none()) {
            let mut items = Sequence::EMPTY;
            for member in collection.elements() {
                match member.name.local.as_str() {
                    "source" => items.append(load_source(member, transformation)?),
                    "query" => items.append(evaluate(member, &member.text(), None, &[])?),
                    _ => {}
                }
            }
            // The empty URI stands for the default collection.
            let uri = collection.get("uri").filter(|uri| !uri.is_empty());
            self.collections.borrow_mut().insert(uri.map_or_else(String::new, |uri| collection.resolve(uri)), items);
        }
        Ok(())
    }
}

/// The members of a named collection of whole files, which flong reads as it does those of a folder.
fn member_uris(collection: &Element) -> Option<Vec<String>> {
    collection.get("uri").filter(|uri| !uri.is_empty() && !uri.contains('?'))?;
    let member_uri = |member: &Rc<Element>| {
        let is_file = member.name.local == "source" && member.get("select").is_none();
        member.get("uri").or(member.get("file")).filter(|_| is_file).map(|uri| member.resolve(uri))
    };
    collection.elements().map(member_uri).collect()
}

pub(super) fn validation(source: &Element) -> Validation {
    match source.get("validation") {
        Some("strict") => Validation::Strict,
        Some("lax") => Validation::Lax,
        _ => Validation::Strip,
    }
}

/// The value that a `source` element describes.
pub(super) fn load_source(source: &Element, transformation: &Transformation) -> Result<Sequence> {
    let document = match (source.get("uri").or(source.get("file")), source.named("content").next()) {
        (Some(uri), _) if validation(source) == Validation::Strip => Some(transformation.load(&source.resolve(uri))?),
        (_, Some(content)) => {
            let uri = source.get("uri").map_or_else(|| source.file.to_string(), |uri| source.resolve(uri));
            Some(transformation.parse_valid(content.text().trim_ascii().as_bytes(), Some(&uri), &validation(source))?)
        }
        (Some(uri), None) => {
            let file = source.resolve(source.get("file").unwrap_or(uri));
            let bytes =
                local_path(&file).and_then(std::fs::read).map_err(|cause| Error::new("FODC0002", cause.to_string()))?;
            let document = transformation.parse_valid(&bytes, Some(&file), &validation(source))?;
            transformation.set_document(&source.resolve(uri), document.clone());
            Some(document)
        }
        (None, None) => None,
    };
    let document = document.map(Item::Node);
    match source.get("select") {
        Some(_) => select(source, document.as_ref()),
        None => Ok(document.into()),
    }
}

/// The document of a `source` element, as a stream.
pub(super) fn stream_source(
    source: &Element,
    host: &TestHost,
    into: &Transformation,
    mode: &InitialMode,
) -> Result<Node> {
    let (uri, reader) = match (source.get("uri").or(source.get("file")), source.named("content").next()) {
        (Some(uri), _) => host.open(&source.resolve(uri)).map_err(|cause| Error::new("FODC0002", cause.to_string()))?,
        (None, content) => {
            let text = content.map(|content| content.text().trim_ascii().to_owned()).unwrap_or_default();
            (source.file.to_string(), Box::new(io::Cursor::new(text)) as Box<dyn io::Read>)
        }
    };
    into.stream(reader, Some(&uri), mode)
}

fn local_path(uri: &str) -> io::Result<std::path::PathBuf> {
    uri::to_path(uri).ok_or_else(|| io::Error::new(io::ErrorKind::NotFound, "it is not a local file"))
}

impl Host for TestHost {
    fn read(&self, uri: &str) -> io::Result<Resource> {
        let defined = self.resources.get(uri);
        let file = defined.and_then(|element| Some(element.resolve(element.get("file")?)));
        let mut bytes = match defined.and_then(|element| element.named("content").next()) {
            Some(content) => content.text().trim_ascii().into(),
            None => std::fs::read(local_path(file.as_deref().unwrap_or(uri))?)?,
        };
        if self.environment.named("collation").next().is_some()
            && let Ok(text) = std::str::from_utf8(&bytes)
        {
            bytes = self.substitute_collations(text).into();
        }
        let encoding = defined.and_then(|element| element.get("encoding")).map(str::to_owned);
        let uri = file.filter(|_| uri.starts_with("file:")).unwrap_or_else(|| uri.to_owned());
        Ok(Resource::new(uri, bytes).with_encoding(encoding))
    }

    fn read_entity(&self, system_id: &str, _public_id: Option<&str>) -> io::Result<Option<Resource>> {
        self.read(system_id).map(Some)
    }

    fn list(&self, folder: &str, recurse: bool) -> io::Result<Vec<String>> {
        let mut defined = self.environment.named("collection");
        let defined =
            defined.find(|collection| collection.get("uri").is_some_and(|uri| collection.resolve(uri) == folder));
        if let Some(members) = defined.and_then(|collection| member_uris(collection)) {
            return Ok(members);
        }
        let mut files = Vec::new();
        for entry in std::fs::read_dir(local_path(folder)?)? {
            let path = entry?.path();
            if !path.is_dir() {
                files.push(uri::from_path(path));
            } else if recurse {
                files.extend(self.list(&uri::from_path(path), true)?);
            }
        }
        files.sort();
        Ok(files)
    }

    fn collection(&self, uri: Option<&str>) -> Option<Result<Sequence>> {
        self.collections.borrow().get(uri.unwrap_or("")).cloned().map(Ok)
    }

    fn message(&self, message: &Message) {
        self.messages.borrow_mut().push(message.content.clone());
    }

    fn warning(&self, _text: &str) {
        self.warned.set(true);
    }

    /// The clock starts in June 2026, since the suites take some dates soon after it to lie in the future.
    fn now(&self) -> (Duration, i16) {
        static STARTED: LazyLock<Instant> = LazyLock::new(Instant::now);
        (Duration::from_millis(1_781_526_896_789) + STARTED.elapsed(), 0)
    }

    fn environment(&self) -> Vec<(String, String)> {
        VARIABLES.map(|(name, value)| (name.to_owned(), value.to_owned())).into()
    }
}
