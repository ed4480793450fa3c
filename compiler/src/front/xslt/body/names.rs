//! Binds references to components, as seen from one component of one package.

use flong_sef::{Expr, FunctionId, GlobalId, Kind, Location, QName, ns};
use foldhash::HashMap;

use crate::diagnostic::Fault;
use crate::front::xpath::Declarations;
use crate::front::xslt::package::{Definition, Package, Program, Sort, Symbol};
use crate::front::xslt::session::Session;

pub(super) struct Names<'a> {
    pub session: &'a Session<'a>,
    pub program: &'a Program,
    pub package: usize,
    pub within: Option<(Sort, &'a Definition)>,
}

impl<'a> Names<'a> {
    pub fn package(&self) -> &'a Package {
        &self.program.packages[self.package]
    }

    /// The index of the component that a symbol refers to.
    pub fn find(&self, symbol: &Symbol) -> Result<Option<u32>, Fault> {
        if !symbol.name.is(ns::XSL, "original") {
            return Ok(self.package().components.get(symbol).map(|component| component.id));
        }
        let Some((sort, within)) = self.within.filter(|&(sort, _)| sort == symbol.sort) else { return Ok(None) };
        if within.original.is_some_and(|id| self.program.definition(sort, id).is_abstract()) {
            return Err(Fault::new("XTSE3075", "xsl:original can't refer to an abstract component"));
        }
        let arity = within.element().all(crate::front::xslt::syntax::Kind::Param).count();
        Ok(within.original.filter(|_| sort != Sort::Function || arity == symbol.arity))
    }

    /// For hints.
    pub fn all(&self, sort: Sort) -> impl Iterator<Item = &'a Symbol> + use<'a> {
        self.session.for_suggestions(self.package().components.keys()).filter(move |symbol| symbol.sort == sort)
    }
}

impl Declarations for Names<'_> {
    fn variable(&self, name: &QName) -> Result<Option<Kind>, Fault> {
        if let Some((Sort::Variable, within)) = self.within
            && within.name.as_ref() == Some(name)
        {
            return Err(Fault::new("XPST0008", format!("${name} is not in scope within its own declaration")));
        }
        Ok(self.find(&Symbol::new(Sort::Variable, name.clone()))?.map(|id| Kind::Global(GlobalId(id))))
    }

    fn function(&self, name: &QName, arity: usize) -> Result<Option<FunctionId>, Fault> {
        let found = self.find(&Symbol { sort: Sort::Function, name: name.clone(), arity })?;
        let yields = |&id: &u32| {
            let element = self.program.definition(Sort::Function, id).element();
            element.flag("override-extension-function").or(element.flag("override")) == Some(false)
                && crate::front::library::has_function(name, arity)
        };
        Ok(found.filter(|id| !yields(id)).map(FunctionId))
    }

    fn variable_names(&self, locals: &mut dyn Iterator<Item = &QName>) -> Vec<QName> {
        let globals = self.all(Sort::Variable).map(|symbol| symbol.name.clone());
        self.session.for_suggestions(locals).cloned().chain(globals).collect()
    }

    fn function_names(&self) -> Vec<(QName, usize)> {
        self.all(Sort::Function).map(|symbol| (symbol.name.clone(), symbol.arity)).collect()
    }

    fn arities(&self, name: &QName) -> Vec<usize> {
        let package = self.package();
        let arities = package.arities.get_or_init(|| {
            let mut arities = HashMap::<QName, Vec<usize>>::default();
            for symbol in package.components.keys().filter(|symbol| symbol.sort == Sort::Function) {
                arities.entry(symbol.name.clone()).or_default().push(symbol.arity);
            }
            arities
        });
        arities.get(name).cloned().unwrap_or_default()
    }

    fn extension_namespaces(&self) -> &[String] {
        &self.session.options.extension_namespaces
    }

    fn schema(&self) -> Option<&flong_sef::SchemaLink> {
        Some(&self.session.schema)
    }

    fn note_builtin(&self, name: &QName, arguments: &[Expr], at: Location) {
        self.session.note_builtin(name, arguments, at);
    }
}
