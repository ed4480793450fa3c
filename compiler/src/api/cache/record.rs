//! Notes what a compilation asks of its host, so that the same can be asked again.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::io;
use std::rc::Rc;
use std::time::Duration;

use flong_runtime::{ExtensionCall, Host, Message, Node, QName, Resource, Result, Sequence};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{xxh3_64, xxh3_128, xxh3_128_with_seed};

/// A question, and a digest of its answer. A failure is an answer too: a file that appears may change the result.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Dependency(Question, Option<u128>);

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Question {
    Read(String),
    Entity(String, Option<String>),
    ReadsExternalDtds,
    List(String, bool),
    /// Whether the host has a tree for this URI.
    Document(String),
    HasFunction(String, Option<usize>),
    Environment,
}

impl Dependency {
    pub fn holds(&self, host: &dyn Host) -> bool {
        self.1
            == match &self.0 {
                Question::Read(uri) => host.read(uri).as_ref().ok().map(content),
                Question::Entity(uri, id) => host.read_entity(uri, id.as_deref()).ok().flatten().as_ref().map(content),
                Question::ReadsExternalDtds => Some(host.reads_external_dtds().into()),
                Question::List(folder, recurse) => host.list(folder, *recurse).as_ref().ok().map(digest),
                Question::Document(uri) => Some(host.document(uri).is_some().into()),
                Question::HasFunction(name, arity) => Some(host.has_function(&QName::from_eqname(name), *arity).into()),
                Question::Environment => Some(digest(&host.environment())),
            }
    }
}

/// It covers where the resource was found, since that is the base of its references.
fn content(Resource { uri, bytes, encoding, .. }: &Resource) -> u128 {
    xxh3_128_with_seed(bytes, xxh3_64(format!("{uri} {encoding:?}").as_bytes()))
}

fn digest(answer: &impl std::fmt::Debug) -> u128 {
    xxh3_128(format!("{answer:?}").as_bytes())
}

pub(super) struct Recorder {
    host: Rc<dyn Host>,
    dependencies: RefCell<BTreeSet<Dependency>>,
    warnings: RefCell<Vec<String>>,
    /// Something happened that can't be checked later, or that should happen again.
    is_unrepeatable: Cell<bool>,
}

impl Recorder {
    pub fn new(host: Rc<dyn Host>) -> Recorder {
        let (dependencies, warnings, is_unrepeatable) = Default::default();
        Recorder { host, dependencies, warnings, is_unrepeatable }
    }

    /// The dependencies and the warnings, if the compilation may be kept.
    pub fn finish(&self) -> Option<(Vec<Dependency>, Vec<String>)> {
        (!self.is_unrepeatable.get()).then(|| (self.dependencies.take().into_iter().collect(), self.warnings.take()))
    }

    fn note(&self, question: Question, answer: Option<u128>) {
        self.dependencies.borrow_mut().insert(Dependency(question, answer));
    }

    fn unrecorded(&self) -> &dyn Host {
        self.is_unrepeatable.set(true);
        &*self.host
    }
}

impl Host for Recorder {
    fn read(&self, uri: &str) -> io::Result<Resource> {
        let answer = self.host.read(uri);
        self.note(Question::Read(uri.to_owned()), answer.as_ref().ok().map(content));
        answer
    }

    fn read_entity(&self, system_id: &str, public_id: Option<&str>) -> io::Result<Option<Resource>> {
        let answer = self.host.read_entity(system_id, public_id);
        let question = Question::Entity(system_id.to_owned(), public_id.map(str::to_owned));
        self.note(question, answer.as_ref().ok().and_then(Option::as_ref).map(content));
        answer
    }

    fn reads_external_dtds(&self) -> bool {
        let answer = self.host.reads_external_dtds();
        self.note(Question::ReadsExternalDtds, Some(answer.into()));
        answer
    }

    fn list(&self, folder: &str, recurse: bool) -> io::Result<Vec<String>> {
        let answer = self.host.list(folder, recurse);
        self.note(Question::List(folder.to_owned(), recurse), answer.as_ref().ok().map(digest));
        answer
    }

    fn document(&self, uri: &str) -> Option<Result<Node>> {
        self.note(Question::Document(uri.to_owned()), Some(false.into()));
        self.host.document(uri).inspect(|_| self.is_unrepeatable.set(true))
    }

    fn has_function(&self, name: &QName, arity: Option<usize>) -> bool {
        let answer = self.host.has_function(name, arity);
        self.note(Question::HasFunction(name.eqname(), arity), Some(answer.into()));
        answer
    }

    fn environment(&self) -> Vec<(String, String)> {
        let answer = self.host.environment();
        self.note(Question::Environment, Some(digest(&answer)));
        answer
    }

    fn warning(&self, text: &str) {
        self.warnings.borrow_mut().push(text.to_owned());
        self.host.warning(text);
    }

    fn collection(&self, uri: Option<&str>) -> Option<Result<Sequence>> {
        self.unrecorded().collection(uri)
    }

    fn call_function(&self, call: ExtensionCall) -> Option<Result<Sequence>> {
        self.unrecorded().call_function(call)
    }

    fn limits(&self) -> flong_runtime::Limits {
        self.host.limits()
    }

    fn check_interrupt(&self) -> Result<()> {
        self.host.check_interrupt()
    }

    fn message(&self, message: &Message) {
        self.unrecorded().message(message);
    }

    fn trace(&self, text: &str) {
        self.unrecorded().trace(text);
    }

    fn now(&self) -> (Duration, i16) {
        self.unrecorded().now()
    }
}
