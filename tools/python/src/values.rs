//! Python values to XDM and back. `flong/_values.py` has the types that go by way of their text.

use std::any::Any;
use std::rc::Rc;

use flong_runtime::atomic::err;
use flong_runtime::chars::is_ncname;
use flong_runtime::sef::{AtomicType, with_stack};
use flong_runtime::{Array, Atomic, HostObject, Item, Map, QName, Result, Sequence, Str};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};

use crate::errors::{Failure, Outcome};
use crate::gil;
use crate::node::{self, Node};

const MAX_DEPTH: usize = 200;

type Object<'py> = Bound<'py, PyAny>;

fn helper<'py>(py: Python<'py>, name: &str) -> PyResult<Object<'py>> {
    static MODULE: PyOnceLock<Py<PyModule>> = PyOnceLock::new();
    MODULE.get_or_try_init(py, || py.import("flong._values").map(Bound::unbind))?.bind(py).getattr(name)
}

/// Converts what lies one level below `depth`.
fn deeper<T>(depth: usize, convert: impl FnOnce(usize) -> Outcome<T>) -> Outcome<T> {
    let refusal = || PyValueError::new_err(format!("a value is nested more than {MAX_DEPTH} deep, or contains itself"));
    if depth < MAX_DEPTH { with_stack(|| convert(depth + 1)) } else { Err(refusal().into()) }
}

/// A name as ElementTree writes it: `local` or `{uri}local`.
pub fn clark(name: &QName) -> String {
    if name.uri().is_empty() { name.local().to_owned() } else { format!("{{{}}}{}", name.uri(), name.local()) }
}

pub fn name(text: &str) -> PyResult<QName> {
    let braced = text.strip_prefix("Q{").or(text.strip_prefix('{')).and_then(|rest| rest.split_once('}'));
    match braced.unwrap_or(("", text)) {
        (uri, local) if is_ncname(local) => Ok(QName::new("", uri, local)),
        _ => Err(PyValueError::new_err(format!("{text:?} is not a name: write local or {{uri}}local"))),
    }
}

/// Converts values, and takes the GIL only if there are any.
pub fn all<'a>(values: impl ExactSizeIterator<Item = &'a Py<PyAny>>) -> Outcome<Vec<Sequence>> {
    match values.len() {
        0 => Ok(Vec::new()),
        _ => gil::acquire(|py| values.map(|value| from_python(value.bind(py))).collect()),
    }
}

pub fn named(values: &[(String, Py<PyAny>)]) -> Outcome<Vec<(QName, Sequence)>> {
    let converted = all(values.iter().map(|it| &it.1))?;
    values.iter().zip(converted).map(|(it, value)| Ok((name(&it.0)?, value))).collect()
}

/// A list is a sequence here, and an array anywhere inside a value.
pub fn from_python(value: &Object) -> Outcome<Sequence> {
    if value.is_instance_of::<PyList>() && !value.is_instance(&helper(value.py(), "Array")?)? {
        return concatenated(value, 0);
    }
    sequence(value, 0)
}

fn concatenated(values: &Object, depth: usize) -> Outcome<Sequence> {
    let mut items = Sequence::EMPTY;
    for value in values.try_iter()? {
        items.append(deeper(depth, |depth| sequence(&value?, depth))?);
    }
    Ok(items)
}

fn sequence(value: &Object, depth: usize) -> Outcome<Sequence> {
    Ok(if value.is_none() {
        Sequence::EMPTY
    } else if let Ok(text) = value.cast::<PyString>() {
        text.to_str()?.into()
    } else if let Ok(truth) = value.cast::<PyBool>() {
        truth.is_true().into()
    } else if let Some(integer) = value.cast::<PyInt>().ok().and_then(|it| it.extract::<i64>().ok()) {
        integer.into()
    } else if let Ok(double) = value.cast::<PyFloat>() {
        double.value().into()
    } else if let Ok(node) = value.cast::<Node>() {
        node.get().to_item()?.into()
    } else if value.is_instance_of::<PyTuple>() {
        concatenated(value, depth)?
    } else if let Ok(list) = value.cast::<PyList>() {
        list.iter().map(|member| deeper(depth, |depth| sequence(&member, depth))).collect::<Outcome<Array>>()?.into()
    } else if let Ok(dict) = value.cast::<PyDict>() {
        let mut map = Map::default();
        for (key, value) in dict.copy()? {
            let Ok(Item::Atomic(atomic)) = deeper(depth, |depth| sequence(&key, depth))?.into_single() else {
                return Err(PyTypeError::new_err(format!("{key:?} cannot be the key of a map")).into());
            };
            map.insert(atomic, deeper(depth, |depth| sequence(&value, depth))?);
        }
        map.into()
    } else {
        let written: Option<(String, String)> = helper(value.py(), "to_text")?.call1((value,))?.extract()?;
        match written {
            None => Item::object(Rc::new(Opaque(value.clone().unbind()))).into(),
            Some((kind, text)) => match AtomicType::from_name(&kind) {
                Some(kind) => Atomic::parse(&text, kind)?.into(),
                None => node::parse(&text, kind == "document")?.into(),
            },
        }
    })
}

pub fn to_list<'py>(py: Python<'py>, items: &[Item]) -> Outcome<Vec<Object<'py>>> {
    items.iter().map(|it| item(py, it, 0)).collect()
}

/// The value of a map's entry or an array's member.
fn inner<'py>(py: Python<'py>, items: &[Item], depth: usize) -> Outcome<Object<'py>> {
    let mut all = items.iter().map(|it| deeper(depth, |depth| item(py, it, depth))).collect::<Outcome<Vec<_>>>()?;
    Ok(if all.len() > 1 { PyTuple::new(py, all)?.into_any() } else { all.pop().into_bound_py_any(py)? })
}

fn item<'py>(py: Python<'py>, it: &Item, depth: usize) -> Outcome<Object<'py>> {
    Ok(match it {
        Item::Atomic(value) => atomic(py, value)?,
        Item::Node(node) => Node::new(node).into_bound_py_any(py)?,
        Item::Map(map) => {
            let dict = PyDict::new(py);
            for (key, value) in map.iter() {
                dict.set_item(atomic(py, key)?, inner(py, value, depth)?)?;
            }
            dict.into_any()
        }
        Item::Array(array) => {
            let members = array.iter().map(|member| inner(py, member, depth)).collect::<Outcome<Vec<_>>>()?;
            helper(py, "Array")?.call1((members,))?
        }
        Item::Function(_) => match it.as_object().and_then(|object| (object as &dyn Any).downcast_ref::<Opaque>()) {
            Some(object) => object.0.bind(py).clone(),
            None => return Err(err!(XPTY0004, "{it:?} cannot be given to Python").into()),
        },
    })
}

fn atomic<'py>(py: Python<'py>, value: &Atomic) -> PyResult<Object<'py>> {
    match value {
        Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => text.as_str().into_bound_py_any(py),
        Atomic::Boolean(truth) => truth.into_bound_py_any(py),
        Atomic::Integer(integer, _) => integer.into_bound_py_any(py),
        Atomic::Double(_) | Atomic::Float(_) => value.to_double().into_bound_py_any(py),
        Atomic::QName(name) | Atomic::Notation(name) => clark(name).into_bound_py_any(py),
        Atomic::BigInteger(..) => helper(py, "from_text")?.call1(("integer", value.to_string())),
        _ => helper(py, "from_text")?.call1((value.kind().name(), value.to_string())),
    }
}

/// A Python object that passes through a stylesheet, which can read its public attributes.
struct Opaque(Py<PyAny>);

fn attribute_access<T>(work: impl FnOnce(Python) -> Outcome<T>) -> Result<T> {
    gil::acquire(|py| {
        work(py).map_err(|failure| match failure {
            Failure::Dynamic(error) => error,
            other => err!(XTDE1420, "{}", other.into_exception(py, Vec::new())),
        })
    })
}

impl HostObject for Opaque {
    fn get(&self, key: &str) -> Result<Sequence> {
        attribute_access(|py| from_python(&helper(py, "public_attribute")?.call1((&self.0, key))?))
    }

    fn keys(&self) -> Result<Vec<Str>> {
        let names =
            attribute_access(|py| Ok(helper(py, "public_names")?.call1((&self.0,))?.extract::<Vec<String>>()?));
        Ok(names?.into_iter().map(Str::from).collect())
    }
}
