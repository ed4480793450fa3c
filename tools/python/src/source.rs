//! A source as `flong/_sources.py` has prepared it, and the item that it becomes.

use std::io::{self, Read};
use std::rc::Rc;

use flong_runtime::encoding::as_utf8_file;
use flong_runtime::sef::Validation;
use flong_runtime::{InitialMode, Item, Transformation};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};

use crate::errors::Outcome;
use crate::host::{PythonHost, as_io_error};
use crate::{gil, values};

#[derive(FromPyObject)]
pub enum Content {
    Text(PyBackedStr),
    Bytes(PyBackedBytes),
    /// A binary file.
    File {
        read: Py<PyAny>,
    },
    /// A node, a map or an array.
    Value(Py<PyAny>),
}

/// With its URI.
#[derive(FromPyObject)]
pub struct Source(pub Content, pub Option<String>);

struct Reader(Py<PyAny>, Rc<PythonHost>);

impl Read for Reader {
    fn read(&mut self, mut buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.1.call_back(|py| {
            let bytes: PyBackedBytes = self.0.bind(py).call1((buffer.len(),))?.extract().map_err(PyErr::from)?;
            Ok(io::Write::write_all(&mut buffer, &bytes).map(|()| bytes.len()))
        });
        read.map_err(as_io_error)?
    }
}

impl Source {
    /// Parses it, or with a streamable `mode` opens it.
    pub fn item(
        &self,
        transformation: &Transformation,
        mode: Option<&InitialMode>,
        validation: &Validation,
        host: &Rc<PythonHost>,
    ) -> Outcome<Item> {
        let (uri, validates) = (self.1.as_deref(), *validation != Validation::Strip);
        let parse = |bytes: &[u8]| transformation.parse_valid(bytes, uri, validation);
        let document = match &self.0 {
            Content::Text(text) => parse(&as_utf8_file(text))?,
            Content::Bytes(bytes) => parse(bytes)?,
            Content::File { read } => match mode.filter(|mode| !validates && transformation.is_streamable(mode)) {
                Some(mode) => {
                    let reader = Reader(gil::acquire(|py| read.clone_ref(py)), host.clone());
                    return Ok(transformation.stream(Box::new(reader), uri, mode)?.into());
                }
                None => {
                    let bytes: PyResult<PyBackedBytes> = gil::acquire(|py| Ok(read.bind(py).call0()?.extract()?));
                    parse(&bytes?)?
                }
            },
            Content::Value(value) => {
                let item = gil::acquire(|py| values::from_python(value.bind(py)))?.into_single();
                match item.map_err(|_| PyTypeError::new_err("a source must be one item"))? {
                    item if !validates => return Ok(item),
                    Item::Node(node) => transformation.validate(&node, validation)?,
                    _ => return Err(PyTypeError::new_err("only XML can be validated").into()),
                }
            }
        };
        Ok(document.into())
    }
}
