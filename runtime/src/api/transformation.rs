//! One use of a [`Program`]: its parameters, its documents and its runs.

use std::cell::RefCell;
use std::io::Read;
use std::rc::Rc;

use flong_atomic::{Result, err};
use flong_sef::{PackageId, QName};
use flong_xml::uri::Identity;

use crate::api::program::Program;
use crate::eval::invocation::{Entry, InitialMode, Invocation, Results};
use crate::eval::probe::Observer;
use crate::eval::program::Expression;
use crate::host::results::Content;

use crate::eval::stylesheet_state::OutermostState;
use crate::host::Host;
use crate::host::compile::Compile;
use crate::input::parse::ParseOptions;
use crate::input::stream::{Stream, StreamCounts, Streams};
use crate::model::{Item, Node, Sequence, Successors};
use crate::serialize::sink::Sinks;

/// Owns all the state of a run, and stays on the thread that made it. Global variables and documents are
/// computed once, however many times it is [`run`](Self::run).
pub struct Transformation {
    pub(crate) state: OutermostState,
}

impl Transformation {
    /// A transformation with no parameters, which reaches the outside world through `host`.
    pub fn new(program: &Program, host: Rc<dyn Host>) -> Transformation {
        Transformation { state: OutermostState::new(&program.0, host) }
    }

    /// Enables `xsl:evaluate` and `fn:transform`.
    pub fn set_compiler(&mut self, compiler: Rc<dyn Compile>) {
        self.state.shared.compiler.replace(Some(compiler));
    }

    /// Reports the probes of an [instrumented](Program::instrument) program to `observer`.
    #[doc(hidden)]
    pub fn set_observer(&mut self, observer: Rc<dyn Observer>) {
        self.state.shared.observer.replace(Some(observer));
    }

    /// Has serialized results written while they are made. Secondary ones are then left out of [`Results`]. The
    /// principal one is [`Content::Written`], unless it is so short that it is handed over as usual.
    pub fn set_sinks(&mut self, sinks: Rc<dyn Sinks>) {
        self.state.caches.sinks.replace(Some(sinks));
    }

    /// Lets `fn:codepoints-to-string` and `fn:unparsed-text` give the control characters that XML 1.1 adds.
    pub fn allow_xml11_characters(&mut self) {
        self.state.shared.xml11.set(true);
    }

    /// With `false`, the interpreter takes the plain way wherever it has a short cut, such as an index or a skipped
    /// subtree. That may be far slower, and is for checking a result: it should be the same. The transformations that
    /// this one starts do likewise.
    #[cfg(feature = "uncommon")]
    pub fn set_short_cuts(&mut self, short_cuts: bool) {
        self.state.set_short_cuts(short_cuts);
    }

    /// Sets a stylesheet parameter. One that the stylesheet does not declare is ignored.
    pub fn set_param(&mut self, name: QName, value: impl Into<Sequence>) {
        self.state.params.borrow_mut().insert(name, value.into());
    }

    /// Sets the context item of global variables and of an initial named template.
    pub fn set_global_context_item(&mut self, item: impl Into<Item>) {
        self.state.global_item.replace(Some(item.into()));
    }

    #[cfg(feature = "embedding")]
    pub(crate) fn forest(&self) -> &Rc<crate::model::Forest> {
        &self.state.shared.forest
    }

    /// Parses a source document, stripping white space as the stylesheet says. With a URI, `doc()` finds it too.
    pub fn parse(&self, bytes: &[u8], uri: Option<&str>) -> Result<Node> {
        let document = self.state.parse(bytes, uri, PackageId(0))?;
        uri.inspect(|uri| self.set_document(uri, document.clone()));
        Ok(document)
    }

    /// Reads a source document through the host, as `doc()` does.
    pub fn load(&self, uri: &str) -> Result<Node> {
        self.state.document(uri, PackageId(0))
    }

    /// Whether a source document for this initial mode is better [streamed](Self::stream) than parsed.
    pub fn is_streamable(&self, mode: &InitialMode) -> bool {
        let modes = &self.state.program.sheet.modes;
        self.state.shared.can_stream() && self.state.initial_mode(mode).is_ok_and(|id| modes[id.index()].streamable)
    }

    /// Opens a source document that is read while templates are applied to it, once, in a streamable mode.
    ///
    /// The node is good for [`Entry::ApplyTemplates`] alone. It shows only the start of its content, and can't be the
    /// global context item or a parameter. For any other mode the document is read whole, as by [`parse`](Self::parse).
    pub fn stream(&self, mut reader: Box<dyn Read>, uri: Option<&str>, mode: &InitialMode) -> Result<Node> {
        if !self.is_streamable(mode) {
            let mut bytes = Vec::new();
            reader
                .read_to_end(&mut bytes)
                .map_err(|cause| err!(FODC0002, "cannot read the source document: {cause}"))?;
            return self.parse(&bytes, uri);
        }
        self.open_stream(reader, ParseOptions { uri, ..ParseOptions::default() }, mode)
    }

    /// As [`stream`](Self::stream), for the serialized result of another stylesheet, which may have text or several
    /// elements at its top. The default mode must be [streamable](Self::is_streamable).
    #[doc(hidden)]
    pub fn stream_fragment(&self, reader: Box<dyn Read>, uri: Option<&str>) -> Result<Node> {
        self.open_stream(reader, ParseOptions { uri, fragment: true, ..ParseOptions::default() }, &InitialMode::Default)
    }

    fn open_stream(&self, reader: Box<dyn Read>, options: ParseOptions, mode: &InitialMode) -> Result<Node> {
        let state = &self.state;
        let accumulators = &state.program.sheet.modes[state.initial_mode(mode)?.index()].accumulators;
        let (stream, root) = state.open_stream(reader, options, PackageId(0), accumulators)?;
        state.shared.cache::<RefCell<Vec<Rc<Stream>>>>().borrow_mut().push(stream);
        Ok(root)
    }

    /// How many documents have been streamed so far, and how many of those were held in memory all the same.
    pub fn stream_counts(&self) -> StreamCounts {
        self.state.shared.cache::<Streams>().counts.get()
    }

    /// Makes `doc()` give this node for an absolute URI, however that is spelled.
    pub fn set_document(&self, uri: &str, document: Node) {
        self.state.documents.borrow_mut().insert((Identity::of(uri), PackageId(0)), document);
    }

    /// Runs an invocation, within the host's [limits](Host::limits).
    pub fn run(&self, invocation: Invocation) -> Result<Results> {
        self.finish(self.invoke(|| self.state.run(invocation, None))?)
    }

    /// As [`run`](Self::run), but the principal result goes to `events` as it is made, and is returned empty. One that
    /// `xsl:result-document` writes is returned as usual.
    #[cfg(feature = "embedding")]
    pub fn run_into(&self, invocation: Invocation, events: &mut dyn crate::model::Receiver) -> Result<Results> {
        self.finish(self.invoke(|| self.state.run(invocation, Some(events)))?)
    }

    /// Runs `work` within the host's limits, and says where an error happened.
    fn invoke<R>(&self, work: impl FnOnce() -> Result<R>) -> Result<R> {
        self.state.invoke(work).map_err(|error| self.state.place(error))
    }

    /// Offers the secondary results to the host.
    fn finish(&self, results: Results) -> Result<Results> {
        #[cfg(feature = "embedding")]
        let results = {
            let offer = |result| match self.state.shared.host.take_result(&result) {
                Some(taken) => taken.err().map(Err),
                None => Some(Ok(result)),
            };
            Results { secondary: results.secondary.into_iter().filter_map(offer).collect::<Result<_>>()?, ..results }
        };
        Ok(results)
    }

    /// Prepares for another invocation in a world that has changed: the clock moves on, and remembered values are
    /// dropped. Global variables keep their values, except for the nodes for which `replace` gives others. It does
    /// nothing within a running invocation.
    #[doc(hidden)]
    pub fn renew(&self, replace: Option<Successors>) {
        if self.state.shared.renew() {
            self.state.caches.forget();
            replace.inspect(|replace| self.state.replace_nodes(replace));
        }
    }

    /// Whether a rule of a public mode, other than the built-in one, matches an item.
    #[doc(hidden)]
    pub fn has_rule(&self, mode: &InitialMode, item: &Item) -> Result<bool> {
        self.invoke(|| self.state.has_rule(mode, item))
    }

    /// Calls a function item that this transformation gave.
    pub fn call(&self, function: &Item, args: &mut [Sequence]) -> Result<Sequence> {
        self.invoke(|| function.call(args))
    }

    /// The usual job: applies templates to a source document and serializes the principal result.
    pub fn transform(&mut self, source: &Node) -> Result<Vec<u8>> {
        self.set_global_context_item(source.root());
        let entry = Entry::ApplyTemplates { selection: source.clone().into(), mode: InitialMode::Default };
        match self.run(Invocation::new(entry))?.principal.content {
            Content::Bytes(bytes) => Ok(bytes),
            Content::Items(_) | Content::Written => Ok(Vec::new()),
        }
    }

    /// Evaluates a stand-alone expression of this transformation's program. `variables` are in the order of their
    /// declarations, and may be left empty by the call.
    pub fn evaluate(
        &self,
        expression: &Expression,
        context_item: Option<&Item>,
        variables: &mut [Sequence],
    ) -> Result<Sequence> {
        self.invoke(|| self.state.evaluate(&expression.0, context_item, variables))
    }

    /// The error object that `fn:error` or `xsl:message` attached to an error of this transformation.
    pub fn error_value(&self, error: &flong_atomic::Error) -> Sequence {
        self.state.shared.error_value(error)
    }
}
