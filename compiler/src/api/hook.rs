//! Serves `xsl:evaluate`, `dyn:evaluate` and `fn:transform` while a transformation runs.

use std::rc::Rc;

use flong_runtime::{Compile, Error, Host, Result, Sequence, StylesheetSource, current_variable};
use flong_sef::{Body, FunctionId, QName, Statics, Stylesheet};

use crate::api::compiler::Compiler;
use crate::api::expression::compile_body;
use crate::diagnostic::Fault;
use crate::front::options::Options;
use crate::front::xpath::Declarations;
use crate::front::xslt::Input;

impl Compile for Compiler {
    fn xpath(
        &self,
        text: &str,
        statics: &Statics,
        variables: &[QName],
        sheet: &Stylesheet,
        sees_schema: bool,
    ) -> Result<Body> {
        let _notation = flong_atomic::xslt1::Scope::new(sheet.features.contains(&flong_sef::Feature::Xslt1));
        let (package, sees_all) =
            (sheet.packages.get(statics.package.index()), variables.contains(&current_variable()));
        let ids = package.map_or(&[][..], |it| if sees_all { &it.functions } else { &it.public_functions });
        compile_body(
            text,
            statics,
            variables,
            &VisibleFunctions { sheet, ids, sees_schema },
            sheet,
            self.options.optimize,
        )
        .map_err(|fault| {
            let mut error = Error::new(&fault.code, fault.message);
            error.hint = fault.hint;
            error
        })
    }

    fn stylesheet(
        &self,
        source: &StylesheetSource,
        static_params: &[(QName, Sequence)],
        host: &Rc<dyn Host>,
    ) -> Result<Stylesheet> {
        let (host, static_params) = (host.clone(), static_params.to_vec());
        let compiler =
            Compiler { options: Options { host, static_params, embedded: Vec::new(), ..self.options.clone() } };
        let input = match source {
            StylesheetSource::Given(source) => source.into(),
            StylesheetSource::Package { name, version } => Input::Package(name, version.as_deref().unwrap_or("*")),
        };
        Ok(compiler.compile_input(input)?.stylesheet)
    }
}

/// The stylesheet functions that the target of `xsl:evaluate` or `dyn:evaluate` may call.
struct VisibleFunctions<'a> {
    sheet: &'a Stylesheet,
    ids: &'a [FunctionId],
    sees_schema: bool,
}

impl VisibleFunctions<'_> {
    fn all(&self) -> impl Iterator<Item = (FunctionId, &QName, usize)> {
        let describe = |&id: &FunctionId| {
            self.sheet.functions.get(id.index()).map(|found| (id, &found.name, found.signature.params.len()))
        };
        self.ids.iter().filter_map(describe)
    }
}

impl Declarations for VisibleFunctions<'_> {
    fn function(&self, name: &QName, arity: usize) -> Result<Option<FunctionId>, Fault> {
        Ok(self.all().find(|found| (found.1, found.2) == (name, arity)).map(|found| found.0))
    }

    fn schema(&self) -> Option<&flong_sef::SchemaLink> {
        self.sees_schema.then_some(&self.sheet.schema)
    }

    fn extension_namespaces(&self) -> &[String] {
        &self.sheet.extension_namespaces
    }

    fn function_names(&self) -> Vec<(QName, usize)> {
        self.all().map(|(_, name, arity)| (name.clone(), arity)).collect()
    }
}
