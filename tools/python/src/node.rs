//! `flong.Node`: a node as Python sees it.
//!
//! Trees belong to one thread, and Python objects to none. So a Node stands for the node itself only until the
//! outermost call from Python returns. If Python still holds it then, it becomes a copy.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use flong_runtime::parse::{ParseOptions, parse_text};
use flong_runtime::sef::OutputFormat;
use flong_runtime::{Atomic, Forest, Item, NoHost, NodeKind, serialize};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::Outcome;
use crate::values::clark;

type Attributes = Vec<(String, String)>;

#[derive(Clone, FromPyObject, IntoPyObject)]
struct Copy(String, Option<String>, String, Attributes, String);

type Shared = Arc<OnceLock<Copy>>;

#[derive(Default)]
struct Live {
    /// By the address of what they share with Python.
    nodes: HashMap<usize, (Shared, flong_runtime::Node)>,
    /// The size at which to drop those that Python has let go of.
    sweep_at: usize,
}

thread_local! {
    static LIVE: RefCell<Live> = RefCell::default();
    static CALLS: Cell<usize> = const { Cell::new(0) };
}

pub fn with_live_nodes<R>(work: impl FnOnce() -> R) -> R {
    CALLS.set(CALLS.get() + 1);
    let result = work();
    CALLS.set(CALLS.get() - 1);
    if CALLS.get() == 0 {
        for (shared, node) in LIVE.take().nodes.into_values().filter(|it| Arc::strong_count(&it.0) > 1) {
            shared.get_or_init(|| Copy(kind(&node), name(&node), text(&node), attributes(&node), markup(&node)));
        }
    }
    result
}

fn kind(node: &flong_runtime::Node) -> String {
    let kind = match node.kind() {
        NodeKind::Document => "document",
        NodeKind::Element => "element",
        NodeKind::Attribute => "attribute",
        NodeKind::Text => "text",
        NodeKind::Comment => "comment",
        NodeKind::ProcessingInstruction => "processing-instruction",
        NodeKind::Namespace => "namespace",
    };
    kind.to_owned()
}

fn name(node: &flong_runtime::Node) -> Option<String> {
    node.name().map(clark)
}

fn text(node: &flong_runtime::Node) -> String {
    node.string().into_string()
}

fn attributes(node: &flong_runtime::Node) -> Attributes {
    node.attributes().filter_map(|attribute| Some((name(&attribute)?, text(&attribute)))).collect()
}

fn markup(node: &flong_runtime::Node) -> String {
    if matches!(node.kind(), NodeKind::Attribute | NodeKind::Text | NodeKind::Namespace) {
        return text(node);
    }
    let parameters = [("method", "xml"), ("omit-xml-declaration", "yes")];
    let format = OutputFormat::new(parameters);
    serialize::to_string(&[node.clone().into()], &format).unwrap_or_else(|_| text(node))
}

/// A document, or with `is_top` false the first node in it.
pub fn parse(markup: &str, is_top: bool) -> Outcome<Item> {
    let options = ParseOptions { fragment: true, ..ParseOptions::default() };
    let document = parse_text(markup, options, &NoHost, &Forest::new())?;
    let first = document.children().next().filter(|_| !is_top);
    Ok(first.unwrap_or(document).into())
}

/// A node of an XML tree. `str(node)` is its markup, or the value of an attribute or a text node.
#[pyclass(frozen, module = "flong")]
pub struct Node(Shared);

impl Node {
    pub fn new(node: &flong_runtime::Node) -> Node {
        let shared = Shared::default();
        LIVE.with_borrow_mut(|live| {
            if live.nodes.len() >= live.sweep_at {
                live.nodes.retain(|_, it| Arc::strong_count(&it.0) > 1);
                live.sweep_at = 2 * live.nodes.len() + 16;
            }
            live.nodes.insert(Arc::as_ptr(&shared).addr(), (shared.clone(), node.clone()));
        });
        Node(shared)
    }

    fn live(&self) -> Option<flong_runtime::Node> {
        LIVE.with_borrow(|live| live.nodes.get(&Arc::as_ptr(&self.0).addr()).map(|it| it.1.clone()))
    }

    fn read<T>(&self, live: impl FnOnce(&flong_runtime::Node) -> T, copied: impl FnOnce(&Copy) -> T) -> PyResult<T> {
        let elsewhere = || PyRuntimeError::new_err("this node is in use by a transformation on another thread");
        self.0.get().map(copied).or_else(|| self.live().as_ref().map(live)).ok_or_else(elsewhere)
    }

    pub fn to_item(&self) -> Outcome<Item> {
        self.read(
            |node| Ok(node.clone().into()),
            |Copy(kind, _, text, _, markup)| match &**kind {
                "attribute" | "text" | "namespace" => Ok(Atomic::Untyped(text.as_str().into()).into()),
                _ => parse(markup, kind == "document"),
            },
        )?
    }
}

#[pymethods]
impl Node {
    #[new]
    fn unpickle(copy: Copy) -> Node {
        Node(Arc::new(copy.into()))
    }

    fn __getnewargs__(&self) -> PyResult<(Copy,)> {
        let attributes = self.read(attributes, |it| it.3.clone())?;
        Ok((Copy(self.kind()?, self.name()?, self.text()?, attributes, self.__str__()?),))
    }

    #[getter]
    fn kind(&self) -> PyResult<String> {
        self.read(kind, |it| it.0.clone())
    }

    #[getter]
    fn name(&self) -> PyResult<Option<String>> {
        self.read(name, |it| it.1.clone())
    }

    #[getter]
    fn text(&self) -> PyResult<String> {
        self.read(text, |it| it.2.clone())
    }

    #[getter]
    fn attributes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, pyo3::types::PyDict>> {
        pyo3::types::IntoPyDict::into_py_dict(self.read(attributes, |it| it.3.clone())?, py)
    }

    fn __str__(&self) -> PyResult<String> {
        self.read(markup, |it| it.4.clone())
    }

    fn __repr__(&self) -> PyResult<String> {
        Ok(format!(
            "<flong.Node {}>",
            [Some(self.kind()?), self.name()?].into_iter().flatten().collect::<Vec<_>>().join(" ")
        ))
    }
}
