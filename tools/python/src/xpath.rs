//! Stand-alone XPath expressions.

use std::rc::Rc;

use flong_compiler::{XPath, XPathCompiler};
use flong_runtime::sef::Validation;
use flong_runtime::{Host, Transformation};
use pyo3::prelude::*;

use crate::host::{Environment, hosted};
use crate::source::Source;
use crate::{gil, values};

#[pyclass(frozen, module = "flong._native")]
pub struct Expression(XPath);

#[pymethods]
impl Expression {
    #[new]
    fn new(
        environment: &Bound<Environment>,
        text: &str,
        namespaces: Vec<(String, String)>,
        variables: Vec<String>,
        base_uri: &str,
    ) -> PyResult<Expression> {
        let extensions = &environment.get().namespaces;
        hosted(environment, |host| {
            let compiler = XPathCompiler::new().base_uri(base_uri).limits(host.limits());
            let compiler = namespaces.iter().fold(compiler, |compiler, (prefix, uri)| compiler.namespace(prefix, uri));
            let mut compiler = extensions.iter().fold(compiler, |compiler, uri| compiler.extension_namespace(uri));
            for variable in &variables {
                compiler = compiler.variable(values::name(variable)?);
            }
            Ok(Expression(compiler.compile(text)?))
        })
    }

    fn evaluate(
        &self,
        environment: &Bound<Environment>,
        source: Option<Source>,
        variables: Vec<Py<PyAny>>,
    ) -> PyResult<Vec<Py<PyAny>>> {
        hosted(environment, |host| {
            let mut transformation = Transformation::new(&self.0.program, host.clone());
            transformation.set_compiler(Rc::new(host.compiler()));
            let item = source
                .as_ref()
                .map(|source| source.item(&transformation, None, &Validation::Strip, host))
                .transpose()?;
            let mut variables = values::all(variables.iter())?;
            let items = transformation.evaluate(&self.0.expression, item.as_ref(), &mut variables)?;
            gil::acquire(|py| Ok(values::to_list(py, &items)?.into_iter().map(Bound::unbind).collect()))
        })
    }
}
