//! Compiles, loads and saves stylesheets.

use std::sync::LazyLock;

use flong_compiler::{Cache, Source};
use flong_runtime::parse::decode_document;
use flong_runtime::sef::Encoding;
use flong_runtime::{Host, Place};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::errors::{Failure, Outcome};
use crate::host::{Environment, hosted};
use crate::run::{self, Request};
use crate::source::{self, Content};
use crate::{gil, values};

#[pyclass(frozen, module = "flong._native")]
pub struct Program(flong_runtime::Program);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    static_params: Vec<(String, Py<PyAny>)>,
    embed: Vec<(String, PyBackedBytes)>,
    schemas: Vec<(Option<Content>, String)>,
    xslt1: bool,
    cache: bool,
}

/// Without content, the host reads the URI.
pub fn module(content: Option<&Content>, base_uri: &str) -> Outcome<Source> {
    let text = match content {
        None => return Ok(Source::Uri(base_uri.to_owned())),
        Some(Content::Text(text)) => text.to_string(),
        Some(Content::Bytes(bytes)) => decode_document(bytes, Some(base_uri))?.into_owned(),
        Some(_) => return Err(PyTypeError::new_err("this must be a path, text, bytes, a file or a tree").into()),
    };
    Ok(Source::Text { text, base_uri: Some(base_uri.to_owned()) })
}

#[pyfunction]
pub fn compile(
    environment: &Bound<Environment>,
    content: Option<Content>,
    uri: String,
    options: Options,
) -> PyResult<Program> {
    static CACHE: LazyLock<Cache> = LazyLock::new(Cache::for_user);
    hosted(environment, |host| {
        let (source, mut compiler) = (module(content.as_ref(), &uri)?, host.compiler().xslt1_rules(options.xslt1));
        for (name, value) in values::named(&options.static_params)? {
            compiler = compiler.static_param(name, value);
        }
        for (content, uri) in &options.schemas {
            compiler = compiler.schema(module(content.as_ref(), uri)?);
        }
        for (uri, content) in &options.embed {
            compiler = compiler.embed(uri, content.to_vec());
        }
        let (program, warnings) = if options.cache {
            CACHE.get(&compiler, &source).map(|cached| (cached.program, cached.warnings))?
        } else {
            let compiled = compiler.compile(&source)?;
            (flong_runtime::Program::new(compiled.stylesheet)?, compiled.warnings)
        };
        warnings.iter().for_each(|warning| host.warning(&warning.to_string()));
        Ok(Program(program))
    })
}

#[pyfunction]
pub fn load(py: Python, sef: PyBackedBytes, location: Option<String>) -> PyResult<Program> {
    gil::release(py, || flong_runtime::Program::load(&sef, location.as_deref())).map(Program).map_err(|mut error| {
        error.place = location.map(|uri| Place { uri, line: 0, column: 0 });
        Failure::from(error).into_exception(py, Vec::new())
    })
}

#[pymethods]
impl Program {
    fn to_bytes(&self, py: Python, json: bool, location: Option<String>) -> PyResult<Vec<u8>> {
        let encoding = if json { Encoding::Json } else { Encoding::MessagePack };
        let bytes = gil::release(py, || self.0.stylesheet().to_bytes(encoding, location.as_deref()));
        bytes.map_err(|error| Failure::from(error).into_exception(py, Vec::new()))
    }

    /// Gives a result or an exception for each source.
    fn run<'py>(
        &self,
        environment: &Bound<'py, Environment>,
        sources: Vec<Option<source::Source>>,
        request: Request,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        run::all(&self.0, environment, &sources, &request)
    }
}
