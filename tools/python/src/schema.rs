//! Validation against XML Schemas.

use std::borrow::Cow;
use std::sync::Arc;

use flong_runtime::Host;
use flong_runtime::encoding::as_utf8_file;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::errors::{Outcome, file};
use crate::host::{Environment, hosted};
use crate::source::{Content, Source};
use crate::stylesheet::module;

/// The message, the path, the file, the line and the column.
type Violation = (String, String, Option<String>, u32, u32);

#[pyclass(frozen, module = "flong._native")]
pub struct Schemas(Arc<flong_runtime::Schemas>);

#[pymethods]
impl Schemas {
    #[new]
    fn new(environment: &Bound<Environment>, modules: Vec<(Option<Content>, String)>) -> PyResult<Schemas> {
        hosted(environment, |host| {
            let sources = modules.iter().map(|(content, uri)| module(content.as_ref(), uri));
            let compiled = host.compiler().compile_schemas(&sources.collect::<Outcome<Vec<_>>>()?, None)?;
            compiled.warnings.iter().for_each(|warning| host.warning(&warning.to_string()));
            Ok(Schemas(compiled.schemas))
        })
    }

    fn check(&self, environment: &Bound<Environment>, source: Source, lax: bool) -> PyResult<Vec<Violation>> {
        hosted(environment, |host| {
            let bytes = match &source.0 {
                Content::Text(text) => Cow::Owned(as_utf8_file(text)),
                Content::Bytes(bytes) => Cow::Borrowed(&**bytes),
                _ => return Err(PyTypeError::new_err("only XML can be validated").into()),
            };
            let (violations, file) =
                (self.0.check(&bytes, source.1.as_deref(), lax, &**host)?, source.1.as_deref().and_then(file));
            Ok(violations
                .into_iter()
                .map(|it| (it.message, it.path, file.clone(), it.place.line, it.place.column))
                .collect())
        })
    }
}
