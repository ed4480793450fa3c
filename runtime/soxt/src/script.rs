//! The compiled part of a script, its source document, and one run of the two.

use std::cell::{Cell, RefCell};
use std::path::Path;
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

use flong_runtime::sef::{Validation, ns};
use flong_runtime::{
    Content, Delivery, Entry, Host, Invocation, Item, NoHost, Program, QName, Schemas, Sequence, Transformation, uri,
};

use crate::output::Output;
use crate::{Context, Result};

/// A document to transform.
pub struct Source {
    bytes: Vec<u8>,
    uri: Option<String>,
    schemas: Option<Arc<Schemas>>,
    host: Rc<dyn Host>,
}

impl Source {
    /// A document in whatever encoding it declares. It has no base URI.
    pub fn new(bytes: impl Into<Vec<u8>>) -> Source {
        Source { bytes: bytes.into(), uri: None, schemas: None, host: Rc::new(NoHost) }
    }

    /// Reads a local file.
    pub fn file(path: impl AsRef<Path>) -> Result<Source> {
        let path = path.as_ref();
        let bytes = std::fs::read(path).map_err(|cause| format!("cannot read {}: {cause}", path.display()))?;
        Ok(Source { uri: Some(uri::from_path(path)), ..Source::new(bytes) })
    }

    /// Validates against these in place of the script's [own](Script::schemas), which they should extend.
    pub fn schemas(self, schemas: Arc<Schemas>) -> Source {
        Source { schemas: Some(schemas), ..self }
    }

    /// Lets the script's XPath read other documents. Without a host it can read none.
    pub fn host(self, host: Rc<dyn Host>) -> Source {
        Source { host, ..self }
    }
}

/// A script's patterns, expressions and schemas, which are loaded on first use.
pub struct Script {
    validation: Validation,
    /// The prefix, the namespace and the local part of each name in the result.
    names: &'static [(&'static str, &'static str, &'static str)],
    sef: &'static [u8],
    program: OnceLock<flong_runtime::Result<Program>>,
}

impl Script {
    #[doc(hidden)]
    pub const fn new(
        validation: Validation,
        names: &'static [(&'static str, &'static str, &'static str)],
        sef: &'static [u8],
    ) -> Script {
        Script { validation, names, sef, program: OnceLock::new() }
    }

    fn program(&self) -> Result<&Program> {
        Ok(self.program.get_or_init(|| Program::load(self.sef, None)).as_ref().map_err(Clone::clone)?)
    }

    /// The schemas that the script names, if any.
    pub fn schemas(&self) -> Result<Option<Arc<Schemas>>> {
        Ok(self.program()?.schemas())
    }

    /// Runs `top`, the script's top level, on the document node. Gives the serialized result.
    #[doc(hidden)]
    pub fn run(&self, source: &Source, top: impl FnOnce(&Context) -> Result<()>) -> Result<Vec<u8>> {
        let program = self.program()?;
        let mut transformation = Transformation::new(program, source.host.clone());
        if let Some(schemas) = &source.schemas {
            transformation.set_schemas(schemas.clone());
        }
        let document = transformation.parse_valid(&source.bytes, source.uri.as_deref(), &self.validation)?;
        let all = Entry::CallFunction(QName::new("", ns::SOXT, "all"), Vec::new());
        let mut invocation = Invocation::new(all);
        invocation.delivery = Delivery::Raw;
        let results = transformation.run(invocation)?;
        let functions = match results.principal.content {
            Content::Items(functions) => functions,
            _ => Sequence::EMPTY,
        };
        let format = program.stylesheet().packages.iter().flat_map(|it| &it.outputs).find(|output| output.0.is_none());
        let names = self.names.iter().map(|(prefix, uri, local)| QName::new(prefix, uri, local)).collect();
        let output = Output::new(&format.map(|output| output.1.clone()).unwrap_or_default(), names)?;
        let run = Run { transformation, functions, output: RefCell::new(output), depth: Cell::new(0) };
        top(&Context::new(&run, &Item::Node(document)))?;
        run.output.into_inner().finish()
    }
}

pub(crate) struct Run {
    transformation: Transformation,
    /// The script's XPath, as functions of the context item.
    functions: Sequence,
    pub output: RefCell<Output>,
    pub depth: Cell<u32>,
}

impl Run {
    pub fn evaluate(&self, function: usize, item: &Item) -> Result<Sequence> {
        let function = self.functions.get(function).ok_or("the script's code does not fit its SEF")?;
        self.transformation.call(function, &mut [item.clone().into()]).map_err(|mut error| {
            // Of the stylesheet that stands for the script, only the lines mean anything.
            error.trace.clear();
            error.place.iter_mut().for_each(|place| place.column = 0);
            error.into()
        })
    }
}
