//! What a stylesheet may reach from Python: files, extension functions and the resolver.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::io;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use flong_compiler::Compiler;
use flong_runtime::atomic::err;
use flong_runtime::encoding::as_utf8_file;
use flong_runtime::{
    Error, ExtensionCall, Host, Limits, Message, NativeHost, QName, Resource, Result, Roots, Sequence,
};
use pyo3::exceptions::{PyException, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::errors::{Failure, Outcome};
use crate::source::Content;
use crate::{gil, node, values};

/// How often signals are looked for, which takes the GIL.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);

/// The least and the most arguments that a callable takes, and the callable.
type Function = (usize, usize, Py<PyAny>);

/// The options of a stylesheet or an expression that say what it may reach.
#[pyclass(frozen, module = "flong._native")]
pub struct Environment {
    pub base: NativeHost,
    pub namespaces: Vec<String>,
    functions: HashMap<QName, Function>,
    resolver: Option<Py<PyAny>>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Options {
    functions: HashMap<String, HashMap<String, Function>>,
    resolver: Option<Py<PyAny>>,
    sandbox: Option<Vec<PathBuf>>,
    catalogs: Vec<PathBuf>,
    external_entities: bool,
    limits: HashMap<String, usize>,
    timeout: Option<f64>,
}

#[pymethods]
impl Environment {
    #[new]
    fn new(options: Options) -> PyResult<Environment> {
        let mut limits = Limits::default();
        options.limits.iter().try_for_each(|(name, value)| limits.set(name, *value)).map_err(PyValueError::new_err)?;
        let timeout = options.timeout.map(Duration::try_from_secs_f64).transpose();
        limits.timeout = timeout.map_err(|_| PyValueError::new_err("timeout must be a number of seconds"))?;
        let base = NativeHost::new().external_entities(options.external_entities).with_limits(limits);
        let mut base = options.catalogs.iter().fold(base, NativeHost::catalog);
        if let Some(roots) = &options.sandbox {
            base = base.sandbox(Roots::new(roots)?);
        }
        let namespaces = options.functions.keys().cloned().collect();
        let functions = options.functions.into_iter().flat_map(|(uri, functions)| {
            functions.into_iter().map(move |(local, function)| (QName::new("", &uri, &local), function))
        });
        Ok(Environment { base, namespaces, functions: functions.collect(), resolver: options.resolver })
    }
}

/// The host of one call from Python.
pub struct PythonHost {
    environment: Arc<Py<Environment>>,
    base: NativeHost,
    messages: Arc<Mutex<Vec<String>>>,
    warnings: RefCell<Vec<String>>,
    /// The last exception of a callback, with the words for it in the error that it became.
    raised: RefCell<Option<(PyErr, String)>>,
    /// That exception, such as `KeyboardInterrupt`, is not one for a stylesheet to catch.
    is_interrupted: Cell<bool>,
    checked_signals: Cell<Instant>,
}

/// What a piece of work gave, and what it had to say.
pub struct Finished<T> {
    pub outcome: Outcome<T>,
    pub messages: Vec<String>,
    pub warnings: Vec<String>,
}

impl<T> Finished<T> {
    /// Issues the warnings, and gives the value with the messages.
    pub fn deliver(self, py: Python) -> PyResult<(T, Vec<String>)> {
        for warning in self.warnings {
            py.import("flong._errors")?.call_method1("warn", (warning,))?;
        }
        match self.outcome {
            Ok(value) => Ok((value, self.messages)),
            Err(failure) => Err(failure.into_exception(py, self.messages)),
        }
    }
}

/// Runs `work` without the GIL, with a host of its own.
pub fn hosted<T: Send>(
    environment: &Bound<Environment>,
    work: impl FnOnce(&Rc<PythonHost>) -> Outcome<T> + Send,
) -> PyResult<T> {
    let (py, environment) = (environment.py(), Arc::new(environment.clone().unbind()));
    Ok(gil::release(py, || PythonHost::serve(&environment, work)).deliver(py)?.0)
}

impl PythonHost {
    /// Runs `work`, which must not hold the GIL, with a new host.
    pub fn serve<T>(
        environment: &Arc<Py<Environment>>,
        work: impl FnOnce(&Rc<PythonHost>) -> Outcome<T>,
    ) -> Finished<T> {
        let messages = Arc::<Mutex<Vec<String>>>::default();
        let log = messages.clone();
        let log = move |text: &str| log.lock().unwrap_or_else(PoisonError::into_inner).push(text.to_owned());
        let host = Rc::new(PythonHost {
            base: environment.get().base.clone().log(log),
            environment: environment.clone(),
            messages,
            warnings: RefCell::default(),
            raised: RefCell::default(),
            is_interrupted: Cell::new(false),
            checked_signals: Cell::new(Instant::now()),
        });
        let outcome = node::with_live_nodes(|| work(&host));
        let report = outcome.as_ref().err().and_then(Failure::report);
        let outcome = match (host.raised.take(), report) {
            (Some((exception, _)), _) if host.is_interrupted.get() => Err(Failure::Python(exception)),
            (Some((exception, words)), Some(report)) if report.contains(&words) => {
                Err(Failure::Callback(exception, report))
            }
            _ => outcome,
        };
        let messages = std::mem::take(&mut *host.messages.lock().unwrap_or_else(PoisonError::into_inner));
        Finished { outcome, messages, warnings: host.warnings.take() }
    }

    pub fn compiler(self: &Rc<Self>) -> Compiler {
        let namespaces = &self.environment.get().namespaces;
        namespaces.iter().fold(Compiler::new(self.clone()), |compiler, uri| compiler.extension_namespace(uri))
    }

    /// Runs Python code for the stylesheet. An exception is kept, to be raised again if the stylesheet fails of it.
    pub fn call_back<T>(&self, work: impl FnOnce(Python) -> Outcome<T>) -> Result<T> {
        self.go_on()?;
        gil::acquire(|py| match work(py) {
            Ok(value) => Ok(value),
            Err(Failure::Dynamic(error)) => Err(error),
            Err(failure) => {
                let exception = failure.into_exception(py, Vec::new());
                let words = exception.to_string().lines().next().unwrap_or_default().to_owned();
                self.is_interrupted.set(!exception.is_instance_of::<PyException>(py));
                self.raised.replace(Some((exception, words.clone())));
                self.go_on().and(Err(err!(XTDE1420, "{words}")))
            }
        })
    }

    fn go_on(&self) -> Result<()> {
        if self.is_interrupted.get() {
            return Err(err!(FLNG0031, "the transformation was interrupted").into_fatal());
        }
        Ok(())
    }

    /// What the resolver has for a URI.
    fn resolve(&self, uri: &str) -> io::Result<Option<Resource>> {
        let Some(resolver) = &self.environment.get().resolver else { return Ok(None) };
        let found = self.call_back(|py| {
            let (bytes, encoding) = match resolver.bind(py).call1((uri,))?.extract::<Option<Content>>()? {
                None => return Ok(None),
                Some(Content::Text(text)) => (as_utf8_file(&text), Some("UTF-8".to_owned())),
                Some(Content::Bytes(bytes)) => (bytes.to_vec(), None),
                Some(_) => {
                    return Err(PyTypeError::new_err("a resolver gives a Path, bytes, text, a file or a tree").into());
                }
            };
            Ok(Some(Resource::new(uri, bytes).with_encoding(encoding)))
        });
        found.map_err(as_io_error)
    }
}

pub fn as_io_error(error: Error) -> io::Error {
    io::Error::other(error.message.clone())
}

impl Host for PythonHost {
    fn read(&self, uri: &str) -> io::Result<Resource> {
        self.resolve(uri)?.map_or_else(|| self.base.read(uri), Ok)
    }

    fn open(&self, uri: &str) -> io::Result<(String, Box<dyn io::Read>)> {
        self.resolve(uri)?.map_or_else(|| self.base.open(uri), |found| Ok(found.into_reader()))
    }

    fn read_entity(&self, system_id: &str, public_id: Option<&str>) -> io::Result<Option<Resource>> {
        self.base.read_entity(system_id, public_id)
    }

    fn list(&self, folder: &str, recurse: bool) -> io::Result<Vec<String>> {
        self.base.list(folder, recurse)
    }

    fn has_function(&self, name: &QName, arity: Option<usize>) -> bool {
        let function = self.environment.get().functions.get(name);
        function.is_some_and(|(least, most, _)| arity.is_none_or(|arity| (*least..=*most).contains(&arity)))
    }

    fn call_function(&self, call: ExtensionCall) -> Option<Result<Sequence>> {
        let functions = &self.environment.get().functions;
        let (.., function) =
            functions.get(call.name).filter(|_| self.has_function(call.name, Some(call.args.len())))?;
        Some(self.call_back(|py| {
            let args = call.args.iter().map(|arg| values::to_list(py, arg)).collect::<Outcome<Vec<_>>>()?;
            values::from_python(&function.bind(py).call1(PyTuple::new(py, args)?)?)
        }))
    }

    fn limits(&self) -> Limits {
        self.base.limits()
    }

    fn check_interrupt(&self) -> Result<()> {
        if self.checked_signals.get().elapsed() > SIGNAL_INTERVAL || gil::is_fork_waiting() {
            let checked = self.call_back(|py| Ok(py.check_signals()?));
            self.checked_signals.set(Instant::now());
            // Whatever a signal's handler raises ends the transformation.
            self.is_interrupted.set(checked.is_err());
        }
        self.go_on()
    }

    fn message(&self, message: &Message) {
        self.base.message(message);
    }

    fn warning(&self, text: &str) {
        self.warnings.borrow_mut().push(text.to_owned());
    }

    fn trace(&self, text: &str) {
        self.base.trace(text);
    }

    fn now(&self) -> (Duration, i16) {
        self.base.now()
    }

    fn environment(&self) -> Vec<(String, String)> {
        self.base.environment()
    }
}
