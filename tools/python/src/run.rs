//! Runs a stylesheet on sources.

use std::rc::Rc;
use std::sync::Arc;

use flong_runtime::encoding::{self, Encoding};
use flong_runtime::sef::{OutputFormat, Validation};
use flong_runtime::{
    Batch, Content, Delivery, EntryChoice, InitialMode, Invocation, Program, ResultDocument, Transformation, serialize,
};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::{Failure, Outcome};
use crate::host::{Environment, PythonHost};
use crate::source::Source;
use crate::{gil, values};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    params: Vec<(String, Py<PyAny>)>,
    template: Option<String>,
    mode: Option<String>,
    validate: Option<String>,
    /// A name and arguments.
    function: Option<(String, Vec<Py<PyAny>>)>,
    serialization: Vec<(String, String)>,
    output_uri: Option<String>,
    /// The principal result is wanted as values.
    raw: bool,
}

/// The URI, the bytes and their encoding.
type Serialized = (String, Vec<u8>, String);

/// The values or the principal result, then the secondary results.
type Made = (Vec<Py<PyAny>>, Vec<Serialized>);

pub fn all<'py>(
    program: &Program,
    environment: &Bound<'py, Environment>,
    sources: &[Option<Source>],
    request: &Request,
) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let (py, environment) = (environment.py(), Arc::new(environment.clone().unbind()));
    if request.validate.is_some() && program.schemas().is_none() {
        return Err(PyValueError::new_err("validate needs a schema: import one, or give compile() its schemas"));
    }
    let all = gil::release(py, || {
        let (batch, mut all) = ((sources.len() > 1).then(|| Batch::new(program).ok()).flatten(), Vec::new());
        for source in sources {
            let finished = PythonHost::serve(&environment, |host| {
                let transformation = match &batch {
                    Some(batch) => batch.transformation(host.clone()),
                    None => Transformation::new(program, host.clone()),
                };
                one(transformation, source.as_ref(), request, host)
            });
            let is_last = matches!(finished.outcome, Err(Failure::Python(_)));
            all.push(finished);
            if is_last || sources.len() > 1 && all.len() % 16 == 0 && interrupts(&mut all) {
                break;
            }
        }
        all
    });
    let deliver = |finished: crate::host::Finished<Made>| {
        let is_of_source = !matches!(finished.outcome, Err(Failure::Python(_)));
        match finished.deliver(py) {
            Err(error) if is_of_source => error.into_bound_py_any(py),
            delivered => delivered?.into_bound_py_any(py),
        }
    };
    all.into_iter().map(deliver).collect()
}

/// Short transformations end before they would look for signals themselves.
fn interrupts(all: &mut [crate::host::Finished<Made>]) -> bool {
    let (Err(error), Some(last)) = (gil::acquire(|py| py.check_signals()), all.last_mut()) else { return false };
    last.outcome = Err(error.into());
    true
}

fn one(
    mut transformation: Transformation,
    source: Option<&Source>,
    request: &Request,
    host: &Rc<PythonHost>,
) -> Outcome<Made> {
    transformation.set_compiler(Rc::new(host.compiler()));
    for (name, value) in values::named(&request.params)? {
        transformation.set_param(name, value);
    }
    let mode = |text| EntryChoice::mode_keyword(text).map_or_else(|| values::name(text).map(InitialMode::Named), Ok);
    let choice = EntryChoice {
        function: request.function.as_ref().map(|it| values::name(&it.0)).transpose()?,
        template: request.template.as_deref().map(values::name).transpose()?,
        mode: request.mode.as_deref().map(mode).transpose()?,
    };
    let validation = match request.validate.as_deref() {
        None => Validation::Strip,
        Some("strict") => Validation::Strict,
        Some("lax") => Validation::Lax,
        Some(other) => {
            return Err(PyValueError::new_err(format!("validate is \"strict\" or \"lax\", not {other:?}")).into());
        }
    };
    let source = source.map(|it| it.item(&transformation, choice.mode_for_source().as_ref(), &validation, host));
    let source = source.transpose()?;
    transformation.set_global_context_from(source.as_slice());
    let arguments = request.function.as_ref().map(|it| values::all(it.1.iter())).transpose()?;
    let mut invocation = Invocation::new(choice.entry(source.map(Into::into), arguments.unwrap_or_default())?);
    invocation.delivery = if request.raw { Delivery::Raw } else { Delivery::Serialized };
    invocation.serialization = serialization(&request.serialization)?;
    invocation.output_uri.clone_from(&request.output_uri);
    let results = transformation.run(invocation)?;
    match &results.principal.content {
        Content::Items(items) => {
            gil::acquire(|py| Ok((values::to_list(py, items)?.into_iter().map(Bound::unbind).collect(), Vec::new())))
        }
        _ => Ok((Vec::new(), [results.principal].into_iter().chain(results.secondary).map(serialized).collect())),
    }
}

fn serialization(parameters: &[(String, String)]) -> Outcome<OutputFormat> {
    if let Some((name, _)) = parameters.iter().find(|it| !serialize::is_parameter(&it.0)) {
        return Err(PyValueError::new_err(format!("{name:?} is not a serialization parameter")).into());
    }
    let format = OutputFormat::new(parameters.iter().cloned());
    if !parameters.is_empty() {
        serialize::check(&format)?;
    }
    Ok(format)
}

fn serialized(result: ResultDocument) -> Serialized {
    let encoding = result.format.parameters.get("encoding").map_or("UTF-8", String::as_str).to_owned();
    (result.uri, if let Content::Bytes(bytes) = result.content { bytes } else { Vec::new() }, encoding)
}

/// The text of a result, by the same tables that encoded it.
#[pyfunction]
pub fn decode(bytes: &[u8], encoding: &str) -> PyResult<String> {
    let text = encoding::decode(bytes, Encoding::for_label(encoding).unwrap_or(Encoding::Utf8));
    text.map(String::from).map_err(|cause| PyValueError::new_err(cause.message().to_owned()))
}
