//! A host that is put together from closures, on top of another.

use std::io;
use std::rc::Rc;
use std::time::Duration;

use flong_atomic::{Limits, Result, err};
use flong_sef::QName;
use foldhash::HashMap;

use super::function::{Bound, ExtensionFunction, Methods};
use crate::api::program::Program;
use crate::host::ExtensionCall;
use crate::host::results::{Delivery, ResultDocument};
use crate::host::{Host, Message, Resource};
use crate::model::{Node, Sequence};

type Resolver<T> = Option<Box<dyn Fn(&str) -> Option<T>>>;
type Handler<T> = Option<Box<dyn Fn(&T)>>;
type Collections = dyn Fn(Option<&str>) -> Option<Result<Sequence>>;
type Results = dyn Fn(&ResultDocument) -> Result<()>;

/// Adds extension functions, resolvers and handlers to a host, which serves whatever they leave.
///
/// ```
/// use flong_runtime::{CustomHost, Host, NoHost, QName};
///
/// let host = CustomHost::new(NoHost)
///     .function("urn:shop", "tax", |net: f64| net * 0.19)
///     .function("urn:shop", "tax", |net: f64, rate: f64| net * rate)
///     .texts(|uri| (uri == "memo:terms").then(|| Ok("Net 30 days".to_owned())));
/// assert!(host.has_function(&QName::new("", "urn:shop", "tax"), Some(2)));
/// assert_eq!(host.read("memo:terms")?.bytes, b"Net 30 days");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct CustomHost {
    base: Box<dyn Host>,
    /// By name, then by arity.
    functions: HashMap<QName, HashMap<usize, Bound>>,
    resources: Resolver<io::Result<Vec<u8>>>,
    texts: Resolver<io::Result<String>>,
    documents: Resolver<Result<Node>>,
    collections: Option<Box<Collections>>,
    messages: Handler<Message>,
    warnings: Handler<str>,
    traces: Handler<str>,
    results: Option<Box<Results>>,
    delivery: Option<Delivery>,
    #[cfg(feature = "stx")]
    filters: HashMap<String, Rc<dyn crate::host::filter::Filter>>,
}

impl CustomHost {
    /// A host that so far does just what `base` does.
    pub fn new(base: impl Host + 'static) -> CustomHost {
        let (functions, resources, texts, documents, collections, messages, warnings, traces, results, delivery) =
            Default::default();
        let base = Box::new(base);
        CustomHost {
            base,
            functions,
            resources,
            texts,
            documents,
            collections,
            messages,
            warnings,
            traces,
            results,
            delivery,
            #[cfg(feature = "stx")]
            filters: HashMap::default(),
        }
    }

    /// Binds a function. One name may be bound once for each arity; a later binding replaces an earlier one.
    pub fn function<Params, F: ExtensionFunction<Params>>(self, uri: &str, local: &str, function: F) -> CustomHost {
        self.with(uri, local, F::ARITY, Box::new(move |call| function.call(call)))
    }

    /// Binds the methods of an object, which `declare` names, as the functions of a namespace.
    pub fn object<T: 'static>(self, uri: &str, object: Rc<T>, declare: impl FnOnce(&mut Methods<T>)) -> CustomHost {
        let mut methods = Methods { object, bound: Vec::new() };
        declare(&mut methods);
        methods.bound.into_iter().fold(self, |host, (local, arity, method)| host.with(uri, &local, arity, method))
    }

    fn with(mut self, uri: &str, local: &str, arity: usize, function: Bound) -> CustomHost {
        self.functions.entry(QName::new("", uri, local)).or_default().insert(arity, function);
        self
    }

    /// Binds the URI that an STX sheet gives as a `filter-method`.
    #[cfg(feature = "stx")]
    pub fn filter(mut self, method: &str, filter: impl crate::host::filter::Filter + 'static) -> CustomHost {
        self.filters.insert(method.to_owned(), Rc::new(filter));
        self
    }

    /// Serves the bytes of modules, documents and text by absolute URI. `None` leaves a URI to the base.
    pub fn resources(self, resolve: impl Fn(&str) -> Option<io::Result<Vec<u8>>> + 'static) -> CustomHost {
        CustomHost { resources: Some(Box::new(resolve)), ..self }
    }

    /// Serves decoded text, for `unparsed-text()` and `json-doc()`.
    pub fn texts(self, resolve: impl Fn(&str) -> Option<io::Result<String>> + 'static) -> CustomHost {
        CustomHost { texts: Some(Box::new(resolve)), ..self }
    }

    /// Serves trees for `doc()`, `document()` and `xsl:source-document`. They keep their identity and white space.
    pub fn documents(self, resolve: impl Fn(&str) -> Option<Result<Node>> + 'static) -> CustomHost {
        CustomHost { documents: Some(Box::new(resolve)), ..self }
    }

    /// Serves `collection()`. No URI is the default collection.
    pub fn collections(self, resolve: impl Fn(Option<&str>) -> Option<Result<Sequence>> + 'static) -> CustomHost {
        CustomHost { collections: Some(Box::new(resolve)), ..self }
    }

    /// Takes each `xsl:message` as it is written.
    pub fn on_message(self, handle: impl Fn(&Message) + 'static) -> CustomHost {
        CustomHost { messages: Some(Box::new(handle)), ..self }
    }

    /// Takes each warning.
    pub fn on_warning(self, handle: impl Fn(&str) + 'static) -> CustomHost {
        CustomHost { warnings: Some(Box::new(handle)), ..self }
    }

    /// Takes the output of `fn:trace`.
    pub fn on_trace(self, handle: impl Fn(&str) + 'static) -> CustomHost {
        CustomHost { traces: Some(Box::new(handle)), ..self }
    }

    /// Takes the secondary results of a run that has succeeded, which then does not return them. An error fails it.
    pub fn on_result(self, handle: impl Fn(&ResultDocument) -> Result<()> + 'static) -> CustomHost {
        CustomHost { results: Some(Box::new(handle)), ..self }
    }

    /// The form of secondary results, if it is not to be that of the principal one.
    pub fn secondary_delivery(self, delivery: Delivery) -> CustomHost {
        CustomHost { delivery: Some(delivery), ..self }
    }

    /// Fails if a program calls an extension function that is not bound, rather than when the call is reached.
    /// Calls that `function-available()` guards count too.
    pub fn check(&self, program: &Program) -> Result<()> {
        let describe = |(name, arity): (QName, Option<usize>)| match arity {
            Some(arity) => format!("{}#{arity}", name.eqname()),
            None => name.eqname(),
        };
        let called = program.extension_functions()?.into_iter();
        let missing: Vec<_> = called.filter(|(name, arity)| !self.has_function(name, *arity)).map(describe).collect();
        if missing.is_empty() {
            return Ok(());
        }
        Err(err!(XTDE1425, "the stylesheet calls extension functions that are not bound: {}", missing.join(", ")))
    }

    /// What the resolvers for text and resources have for a URI.
    fn resolve(&self, uri: &str) -> Option<io::Result<Resource>> {
        let (bytes, encoding) = match self.texts.as_ref().and_then(|resolve| resolve(uri)) {
            Some(text) => (text.map(String::into_bytes), Some("UTF-8".to_owned())),
            None => (self.resources.as_ref()?(uri)?, None),
        };
        Some(bytes.map(|bytes| Resource { uri: uri.to_owned(), bytes, encoding }))
    }
}

impl Host for CustomHost {
    fn read(&self, uri: &str) -> io::Result<Resource> {
        self.resolve(uri).unwrap_or_else(|| self.base.read(uri))
    }

    fn open(&self, uri: &str) -> io::Result<(String, Box<dyn io::Read>)> {
        self.resolve(uri).map_or_else(|| self.base.open(uri), |found| found.map(Resource::into_reader))
    }

    fn read_entity(&self, system_id: &str, public_id: Option<&str>) -> io::Result<Option<Resource>> {
        self.base.read_entity(system_id, public_id)
    }

    fn reads_external_dtds(&self) -> bool {
        self.base.reads_external_dtds()
    }

    fn list(&self, folder: &str, recurse: bool) -> io::Result<Vec<String>> {
        self.base.list(folder, recurse)
    }

    fn document(&self, uri: &str) -> Option<Result<Node>> {
        self.documents.as_ref().and_then(|resolve| resolve(uri)).or_else(|| self.base.document(uri))
    }

    fn collection(&self, uri: Option<&str>) -> Option<Result<Sequence>> {
        self.collections.as_ref().and_then(|resolve| resolve(uri)).or_else(|| self.base.collection(uri))
    }

    fn has_function(&self, name: &QName, arity: Option<usize>) -> bool {
        let overloads = self.functions.get(name);
        overloads.is_some_and(|it| arity.is_none_or(|arity| it.contains_key(&arity)))
            || self.base.has_function(name, arity)
    }

    fn call_function(&self, call: ExtensionCall) -> Option<Result<Sequence>> {
        match self.functions.get(call.name).and_then(|overloads| overloads.get(&call.args.len())) {
            Some(function) => Some(function(&call)),
            None => self.base.call_function(call),
        }
    }

    #[cfg(feature = "stx")]
    fn filter(&self, method: &str) -> Option<Rc<dyn crate::host::filter::Filter>> {
        self.filters.get(method).cloned().or_else(|| self.base.filter(method))
    }

    fn delivery(&self, uri: &str) -> Option<Delivery> {
        self.delivery.or_else(|| self.base.delivery(uri))
    }

    fn take_result(&self, result: &ResultDocument) -> Option<Result<()>> {
        self.results.as_ref().map(|handle| handle(result)).or_else(|| self.base.take_result(result))
    }

    fn limits(&self) -> Limits {
        self.base.limits()
    }

    fn check_interrupt(&self) -> Result<()> {
        self.base.check_interrupt()
    }

    fn message(&self, message: &Message) {
        self.messages.as_ref().map_or_else(|| self.base.message(message), |handle| handle(message));
    }

    fn warning(&self, text: &str) {
        self.warnings.as_ref().map_or_else(|| self.base.warning(text), |handle| handle(text));
    }

    fn trace(&self, text: &str) {
        self.traces.as_ref().map_or_else(|| self.base.trace(text), |handle| handle(text));
    }

    fn now(&self) -> (Duration, i16) {
        self.base.now()
    }

    fn environment(&self) -> Vec<(String, String)> {
        self.base.environment()
    }
}
