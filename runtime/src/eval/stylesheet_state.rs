//! One stylesheet at work: its global variables, its documents, and the calls into it from outside.

use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::rc::{Rc, Weak};
use std::sync::Arc;

use flong_atomic::{Error, Place, Result, err, xslt1};
use flong_sef::{Body, Embedded, GlobalId, Location, PackageId, QName};
use flong_xml::uri::Identity;
use foldhash::HashMap;

use crate::eval::program::LinkedProgram;

use crate::eval::shared_state::SharedState;
use crate::eval::{Caches, Context, Env, Frame, Variable};

use crate::host::Host;
use crate::input::parse::{ParseOptions, parse_bytes};
use crate::model::{Item, Node, Sequence, coerce};

pub(crate) struct StylesheetState {
    pub program: Arc<LinkedProgram>,
    pub shared: Rc<SharedState>,
    pub params: RefCell<HashMap<QName, Sequence>>,
    pub global_item: RefCell<Option<Item>>,
    /// Documents by URI, and by the package whose rules stripped them.
    pub documents: RefCell<HashMap<(Identity, PackageId), Node>>,
    /// The documents that it shares with the other transformations of a batch.
    #[cfg(feature = "embedding")]
    pub shared_documents: RefCell<Option<Rc<super::caches::shared_documents::SharedDocuments>>>,
    /// Temporary output state (XSLT 3.0 §25.2).
    pub temporary: Cell<bool>,
    /// Whether the interpreter takes its short cuts, or the plain way wherever it has two.
    pub short_cuts: Cell<bool>,
    /// What instructions remember between evaluations.
    pub caches: Caches,
    #[cfg(feature = "schema")]
    pub schemas: RefCell<Option<Arc<crate::model::schema::Schemas>>>,
    globals: Vec<Variable>,
    /// The globals whose values are being computed.
    computing: RefCell<Vec<GlobalId>>,
    me: Weak<StylesheetState>,
}

/// The outermost stylesheet of a transformation. When it is dropped, so is all that the transformation holds.
pub(crate) struct OutermostState(Rc<StylesheetState>);

impl OutermostState {
    pub fn new(program: &Arc<LinkedProgram>, host: Rc<dyn Host>) -> OutermostState {
        OutermostState(StylesheetState::new(program, &SharedState::new(host)))
    }
}

impl Deref for OutermostState {
    type Target = StylesheetState;
    fn deref(&self) -> &StylesheetState {
        &self.0
    }
}

impl Drop for OutermostState {
    fn drop(&mut self) {
        self.shared.release();
    }
}

impl StylesheetState {
    pub fn new(program: &Arc<LinkedProgram>, shared: &Rc<SharedState>) -> Rc<StylesheetState> {
        let state = Rc::new_cyclic(|me| StylesheetState {
            program: program.clone(),
            shared: shared.clone(),
            params: RefCell::default(),
            global_item: RefCell::default(),
            documents: RefCell::default(),
            #[cfg(feature = "embedding")]
            shared_documents: RefCell::default(),
            temporary: Cell::new(false),
            short_cuts: Cell::new(true),
            caches: Caches::default(),
            #[cfg(feature = "schema")]
            schemas: RefCell::default(),
            globals: program.sheet.globals.iter().map(|_| Variable::default()).collect(),
            computing: RefCell::default(),
            me: me.clone(),
        });
        let all = &mut *shared.stylesheets.borrow_mut();
        // A nested transformation has usually ended before the next begins.
        all.pop_if(|last| last.strong_count() == 0);
        all.push(Rc::downgrade(&state));
        state
    }

    /// Switches the short cuts of the interpreter, and the copier's, on or off.
    pub fn set_short_cuts(&self, short_cuts: bool) {
        self.short_cuts.set(short_cuts);
        self.shared.forest.copies_plainly.set(!short_cuts);
    }

    /// A handle for a function item to keep.
    pub fn handle(&self) -> Rc<StylesheetState> {
        self.me.upgrade().expect("an instance exists only inside its `Rc`")
    }

    pub fn release(&self) {
        self.globals.iter().for_each(|global| drop(global.take()));
        self.params.take();
        self.global_item.take();
        self.caches.release();
    }

    /// Replaces the nodes that parameters, global variables and the global context item hold.
    pub fn replace_nodes(&self, replace: crate::model::Successors) {
        let update = |value: &mut Sequence| {
            if let Some(replaced) = value.with_nodes_replaced(replace) {
                *value = replaced;
            }
        };
        self.globals.iter().for_each(|global| global.borrow_mut().iter_mut().for_each(update));
        self.params.borrow_mut().values_mut().for_each(update);
        if let Some(Item::Node(node)) = &mut *self.global_item.borrow_mut()
            && let Some(replaced) = replace(node)
        {
            *node = replaced;
        }
    }

    /// Runs code of this stylesheet for a caller that may be the host or another stylesheet. Doubles are then written
    /// as this one wants them.
    #[inline]
    pub fn as_own<R>(&self, work: impl FnOnce() -> R) -> R {
        let _notation = xslt1::Scope::new(self.program.follows_xslt1());
        work()
    }

    /// Runs what the host has asked for, within its limits.
    pub fn invoke<R>(&self, work: impl FnOnce() -> Result<R>) -> Result<R> {
        let _sharing = flong_atomic::sharing::Scope::new(self.short_cuts.get());
        self.as_own(|| self.shared.invoke(work))
    }

    /// Runs `work` in temporary output state.
    #[inline]
    pub fn temporarily<R>(&self, work: impl FnOnce() -> R) -> R {
        let outer = self.temporary.replace(true);
        let result = work();
        self.temporary.set(outer);
        result
    }

    /// A global variable, whose value is now in place.
    #[inline]
    pub fn global(&self, id: GlobalId) -> Result<&Variable> {
        let variable = &self.globals[id.index()];
        if variable.borrow().is_none() {
            self.compute_global(id)?;
        }
        Ok(variable)
    }

    pub fn is_stx(&self) -> bool {
        cfg!(feature = "stx") && self.program.sheet.is_stx()
    }

    /// Where a global variable's value is kept, for STX to assign to.
    #[cfg(feature = "stx")]
    #[inline]
    pub fn global_cell(&self, id: GlobalId) -> &Variable {
        &self.globals[id.index()]
    }

    #[inline(never)]
    fn compute_global(&self, id: GlobalId) -> Result<()> {
        self.shared.deadline.refuse_speculation()?;
        let global = &self.program.sheet.globals[id.index()];
        if self.computing.borrow().contains(&id) {
            return Err(err!(XTDE0640, "the value of ${} depends on itself", global.name).into_fatal());
        }
        let supplied = self.params.borrow().get(&global.name).filter(|_| global.param).cloned();
        self.computing.borrow_mut().push(id);
        let value = match (supplied, &global.coercion) {
            (Some(value), Some(coercion)) => coerce(value, coercion),
            (Some(value), None) => Ok(value),
            (None, _) => self.program.global(id).and_then(|body| {
                let item = self.global_item.borrow().clone().filter(|_| global.has_focus);
                self.evaluate(body, item.as_ref(), &mut [])
            }),
        };
        self.computing.borrow_mut().pop();
        // An `xsl:try` around a reference does not catch an error in the variable (XSLT 3.0 §8.3).
        let value =
            value.map_err(|error| self.trace(error, &format_args!("${}", global.name), global.at).into_fatal())?;
        self.globals[id.index()].replace(Some(value));
        Ok(())
    }

    /// Evaluates a body whose parameters are bound by position, in a fresh context.
    pub fn evaluate(&self, body: &Body, item: Option<&Item>, args: &mut [Sequence]) -> Result<Sequence> {
        self.enter(&Frame::with_arguments(body, args), item, |cx| cx.sequence(&body.expr))
    }

    /// Runs `work` with a frame and at most a context item, and nothing else of the caller's context.
    #[inline]
    pub fn enter<R>(
        &self,
        frame: &[Variable],
        item: Option<&Item>,
        work: impl FnOnce(&Context) -> Result<R>,
    ) -> Result<R> {
        let env = Env::cleared(self);
        self.shared.nested(|| self.temporarily(|| work(&Context::new(self, &env, frame, item))))
    }

    /// The content of an absolute URI, from the SEF if it is embedded there, or else from the host.
    pub fn read(&self, uri: &str) -> std::io::Result<crate::host::Resource> {
        match self.embedded(uri) {
            Some(file) => Ok(crate::host::Resource { uri: uri.into(), bytes: file.content.clone(), encoding: None }),
            None => self.shared.host.read(uri),
        }
    }

    /// The file of the SEF that a URI names.
    pub fn embedded(&self, uri: &str) -> Option<&Embedded> {
        let wanted = Identity::of(uri);
        self.program.sheet.embedded.iter().find(|file| Identity::of(&file.uri) == wanted)
    }

    /// Parses a document, stripping white space by the rules of a package.
    pub fn parse(&self, bytes: &[u8], uri: Option<&str>, package: PackageId) -> Result<Node> {
        let space_rules = &self.program.package(package)?.space_rules;
        #[cfg(feature = "embedding")]
        if self.shared.xinclude.get() {
            return self.parse_including(bytes, uri, space_rules);
        }
        let for_stx = self.is_stx();
        // A validator must see a CDATA section as text.
        #[cfg(feature = "schema")]
        let for_stx = for_stx && self.schemas.borrow().is_none();
        let options = ParseOptions { uri, is_document_uri: true, space_rules, for_stx, ..ParseOptions::default() };
        parse_bytes(bytes, options, &*self.shared.host, &self.shared.forest)
    }

    /// The document at an absolute URI without a fragment: the same node every time, however the URI is spelled.
    pub fn document(&self, uri: &str, package: PackageId) -> Result<Node> {
        let rules = |id| self.program.package(id).map(|package| &package.space_rules);
        let package = if rules(package)? == rules(PackageId(0))? { PackageId(0) } else { package };
        let key = (Identity::of(uri), package);
        if let Some(document) = self.documents.borrow().get(&key) {
            return Ok(document.clone());
        }
        if self.caches.destination.borrow().has_result(uri) {
            return Err(err!(XTDE1500, "{uri} is a result of this transformation, and so cannot be read by it"));
        }
        // A batch goes by spelling, so that a document's URI does not depend on an earlier transformation.
        #[cfg(feature = "embedding")]
        let (shared_documents, spelled) = (self.shared_documents.borrow().clone(), (uri.to_owned(), package));
        #[cfg(feature = "embedding")]
        if let Some(document) =
            self.shared.host.document(uri).transpose()?.or_else(|| shared_documents.as_ref()?.get(&spelled))
        {
            self.documents.borrow_mut().insert(key, document.clone());
            return Ok(document);
        }
        let resource = self
            .read(uri)
            .map_err(|cause| err!(FODC0002, "cannot read {}: {cause}", uri.strip_prefix("file://").unwrap_or(uri)))?;
        let document = self.parse(&resource.bytes, Some(&resource.uri), package)?;
        #[cfg(feature = "embedding")]
        shared_documents.inspect(|shared_documents| shared_documents.put(spelled, document.clone()));
        self.documents.borrow_mut().insert(key, document.clone());
        Ok(document)
    }

    /// Whether the document has been read or supplied, for any package.
    pub fn has_document(&self, identity: &Identity) -> bool {
        let packages = 0..self.program.sheet.packages.len();
        packages.into_iter().any(|id| self.documents.borrow().contains_key(&(identity.clone(), PackageId(id as _))))
    }

    pub fn place_of(&self, at: Location) -> Option<Place> {
        crate::eval::probe::place(&self.program.sheet, at)
    }

    /// Turns the error's location in this stylesheet into a place in a file.
    pub fn place(&self, mut error: Error) -> Error {
        if let Some(at) = error.location.take() {
            error.place = error.place.take().or(self.place_of(at));
        }
        error
    }

    /// Adds a component to the stack that an error shows. Repeats and the far end are left out.
    #[cold]
    pub fn trace(&self, error: Error, component: &dyn std::fmt::Display, at: Location) -> Error {
        const MOST_FRAMES: usize = 24;
        let inlined = error.location.filter(|_| error.trace.is_empty()).and_then(|failed| self.inlined_at(failed, at));
        let mut error = self.place(error.at(at));
        for (component, at) in inlined.into_iter().chain([(component.to_string(), at)]) {
            let place = self.place_of(at).map(|place| format!(" at {}", Place { column: 0, ..place }));
            let frame = component + &place.unwrap_or_default();
            if error.trace.len() < MOST_FRAMES && error.trace.last() != Some(&frame) {
                error.trace.push(frame);
            }
        }
        error
    }

    /// The function or named template in which a location lies, if that is not the component that is running.
    fn inlined_at(&self, failed: Location, running: Location) -> Option<(String, Location)> {
        let sheet = &self.program.sheet;
        let functions = sheet.functions.iter().map(|it| (it.at, Some(("function ", &it.name)), &it.body));
        let templates =
            sheet.templates.iter().map(|it| (it.at, it.name.as_ref().map(|name| ("template ", name)), &it.body));
        let order = |at: Location| (at.line, at.column);
        let before =
            functions.chain(templates).filter(|it| it.0.module == failed.module && order(it.0) <= order(failed));
        let (at, name, body) = before.max_by_key(|it| order(it.0)).filter(|it| it.0 != running)?;
        // Keys and attribute sets lie between components too. A function that is only ever inlined has no body.
        // The mutable walk serves, so that a small runtime need not hold both.
        let mut body = body.load().ok()?.into_owned();
        let mut is_inside = body.expr.is_empty();
        body.expr.walk_mut(&mut |expr| is_inside |= expr.at.line == failed.line);
        name.filter(|_| is_inside).map(|(kind, name)| (format!("{kind}{name}"), at))
    }
}
