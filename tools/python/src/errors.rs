//! Why a call failed, and the Python exception for that.

use flong_compiler::{Diagnostic, Diagnostics};
use flong_runtime::sef::{FormatError, ns};
use flong_runtime::{Error, uri};
use pyo3::prelude::*;

pub type Outcome<T> = Result<T, Failure>;

pub enum Failure {
    Static(Diagnostics),
    Dynamic(Error),
    Python(PyErr),
    /// A callback's exception, and the report on the error that it led to.
    Callback(PyErr, String),
}

impl From<Diagnostics> for Failure {
    fn from(errors: Diagnostics) -> Failure {
        Failure::Static(errors)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Dynamic(error)
    }
}

impl From<FormatError> for Failure {
    fn from(error: FormatError) -> Failure {
        Failure::Dynamic(error.into())
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Failure {
        Failure::Python(error)
    }
}

/// The path of a local file, or else the URI.
pub fn file(location: &str) -> Option<String> {
    let path = uri::to_path(location).map(|path| path.to_string_lossy().into_owned());
    path.or_else(|| Some(location.to_owned()).filter(|it| !it.is_empty()))
}

impl Failure {
    /// What the user would read, unless it is an exception already.
    pub fn report(&self) -> Option<String> {
        match self {
            Failure::Static(errors) => Some(errors.to_string()),
            Failure::Dynamic(error) => Some(error.to_string()),
            Failure::Python(_) | Failure::Callback(..) => None,
        }
    }

    /// `messages` are those that were written before it.
    pub fn into_exception(self, py: Python, messages: Vec<String>) -> PyErr {
        self.exception(py, messages).unwrap_or_else(|error| error)
    }

    fn exception(self, py: Python, messages: Vec<String>) -> PyResult<PyErr> {
        let (report, module) = (self.report(), py.import("flong._errors")?);
        let known = |number: u32| (number > 0).then_some(number);
        let exception = match self {
            Failure::Python(error) => return Ok(error),
            Failure::Callback(error, report) => {
                return error.value(py).call_method1("add_note", (report,)).map(|_| error);
            }
            Failure::Static(errors) => {
                let make = |it: &Diagnostic, report: Option<String>| {
                    let details =
                        (report, &it.code, &it.message, file(&it.uri), known(it.line), known(it.column), &it.hint);
                    module.call_method1("StaticError", details)
                };
                let each = errors.errors().map(|it| make(it, Some(it.to_string()))).collect::<PyResult<Vec<_>>>()?;
                let first = errors.errors().next().map(|it| make(it, report));
                let exception = first.unwrap_or_else(|| module.call_method1("StaticError", (errors.to_string(),)))?;
                exception.setattr("errors", each).map(|()| exception)?
            }
            Failure::Dynamic(error) => {
                let code = match error.code.uri() {
                    ns::ERR | ns::FLONG => error.code().to_owned(),
                    _ => crate::values::clark(&error.code),
                };
                let place = error.place.as_ref();
                let (line, column) = (place.and_then(|it| known(it.line)), place.and_then(|it| known(it.column)));
                let details =
                    (report, code, &error.message, place.and_then(|it| file(&it.uri)), line, column, &error.hint);
                module.call_method1("DynamicError", details)?
            }
        };
        exception.setattr("messages", messages)?;
        Ok(PyErr::from_value(exception))
    }
}
