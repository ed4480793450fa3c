//! A loaded stylesheet: immutable, shared between threads, with each body decoded and linked on first use.

use std::fmt::Display;

use std::sync::{Arc, Mutex, OnceLock};

use flong_atomic::{Result, err};
use flong_sef::{
    AccumulatorId, AccumulatorRule, AttributeSetId, Body, Deferred, Expr, Feature, FunctionId, GlobalId, Kind, Lazy,
    Location, Matcher, Mode, ModeId, Package, PackageId, QName, Statics, Strategy, Stylesheet, TemplateId, Validate,
};
use foldhash::HashMap;

use crate::eval::indexes::mark::{Marker, unmark};
use crate::eval::probe::{Probes, Role};
use crate::eval::{RuleIndex, uncommon};
use crate::functions::Builtin;
use crate::model::tree::unique_id;

pub(crate) struct LinkedProgram {
    pub sheet: Stylesheet,
    /// It follows the rules of XSLT 1.0, where they differ from those that XSLT 3.0 has for 1.0 stylesheets.
    follows_xslt1: bool,
    globals: Vec<Linked<Body>>,
    templates: Vec<Linked<Body>>,
    functions: Vec<Linked<Body>>,
    attribute_sets: Vec<Linked<Body>>,
    accumulators: Vec<Linked<(Body, Vec<AccumulatorRule>)>>,
    modes: Vec<Linked<RuleIndex>>,
    /// By package.
    keys: Vec<Vec<Linked<KeyDefinitions>>>,
    pub probes: OnceLock<Arc<Probes>>,
    /// What `xsl:evaluate` has compiled.
    pub expressions: Mutex<HashMap<ExpressionSource, Expression>>,
    /// What `fn:transform` has compiled, by a description of the source and its static parameters.
    pub stylesheets: Mutex<HashMap<String, Arc<LinkedProgram>>>,
}

#[cfg(not(target_family = "wasm"))]
impl Drop for LinkedProgram {
    fn drop(&mut self) {
        use std::mem::take;
        let bodies = [&mut self.globals, &mut self.templates, &mut self.functions, &mut self.attribute_sets].map(take);
        let code =
            (bodies, take(&mut self.sheet), take(&mut self.accumulators), take(&mut self.modes), take(&mut self.keys));
        flong_sef::with_ample_stack(|| drop(code));
    }
}

/// Code that is decoded and linked on first use.
type Linked<T> = OnceLock<Box<T>>;

/// Each `match` of a key, with its `use`.
type KeyDefinitions = Vec<(Matcher, Body)>;

/// The text of an expression, its static context, its variables, and whether it sees the imported schemas.
type ExpressionSource = (String, Statics, Vec<QName>, bool);

/// A stand-alone expression, linked to the program that gave it.
#[derive(Clone)]
pub struct Expression(pub(crate) Arc<Body>);

#[cfg(not(target_family = "wasm"))]
impl Drop for Expression {
    fn drop(&mut self) {
        if let Some(body) = Arc::get_mut(&mut self.0) {
            flong_sef::with_ample_stack(|| *body = Body::default());
        }
    }
}

/// Gives a number to each node about which an instruction remembers something.
pub(crate) fn number_sites(kind: &mut Kind) {
    let site = match kind {
        Kind::Call(call) => Some(&mut call.site),
        Kind::Join(filter) => Some(&mut filter.predicate.site),
        Kind::Number(number) => Some(&mut number.site),
        Kind::Sort(it) => it.1.first_mut().map(|key| &mut key.site),
        Kind::ForEachGroup(it) => it.sort.first_mut().map(|key| &mut key.site),
        _ => None,
    };
    if let Some(site) = site {
        site.0 = unique_id();
    }
}

fn cells<T>(count: usize) -> Vec<OnceLock<T>> {
    (0..count).map(|_| OnceLock::new()).collect()
}

/// The features of a SEF that a build may lack: each with its name, and whether this build has it. Those that can't
/// even be decoded are refused sooner, by `flong-sef`.
const OPTIONAL_FEATURES: &[(Feature, &str, bool)] = &[
    (Feature::Exslt, "exslt", cfg!(feature = "exslt")),
    (Feature::ExsltCrypto, "exslt-crypto", cfg!(feature = "exslt-crypto")),
    (Feature::Stx, "stx", cfg!(feature = "stx")),
    (Feature::Xslt1, "xslt1", cfg!(feature = "xslt1")),
    (Feature::Uncommon, "uncommon", uncommon::IS_BUILT),
    (Feature::Compiler, "uncommon", uncommon::IS_BUILT),
];

fn check_features(needed: &[Feature], optional: &[(Feature, &str, bool)]) -> Result<()> {
    match optional.iter().find(|(feature, _, is_built)| !is_built && needed.contains(feature)) {
        Some((_, name, _)) => Err(flong_sef::FormatError::built_without(name).into()),
        None => Ok(()),
    }
}

#[inline]
fn once<T>(cell: &Linked<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    #[cold]
    #[inline(never)]
    fn fill<T>(cell: &Linked<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
        let value = Box::new(make()?);
        Ok(cell.get_or_init(|| value))
    }
    match cell.get() {
        Some(value) => Ok(value),
        None => fill(cell, make),
    }
}

impl LinkedProgram {
    pub fn new(mut sheet: Stylesheet) -> Result<Arc<LinkedProgram>> {
        check_features(&sheet.features, OPTIONAL_FEATURES)?;
        if sheet.packages.is_empty() {
            sheet.packages.push(Package::default());
        }
        if sheet.modes.is_empty() {
            sheet.modes.push(Mode::default());
        }
        sheet.validate()?;
        #[cfg(feature = "schema")]
        crate::model::schema::Schemas::link(&sheet)?;
        if sheet.default_mode.index() >= sheet.modes.len() {
            return Err(flong_sef::FormatError::damaged("its default mode does not exist").into());
        }
        Ok(Arc::new(LinkedProgram {
            follows_xslt1: sheet.features.contains(&Feature::Xslt1),
            globals: cells(sheet.globals.len()),
            templates: cells(sheet.templates.len()),
            functions: cells(sheet.functions.len()),
            attribute_sets: cells(sheet.attribute_sets.len()),
            accumulators: cells(sheet.accumulators.len()),
            modes: cells(sheet.modes.len()),
            keys: sheet.packages.iter().map(|package| cells(package.keys.len())).collect(),
            probes: OnceLock::new(),
            expressions: Mutex::default(),
            stylesheets: Mutex::default(),
            sheet,
        }))
    }

    /// Without the feature `xslt1` this is a constant, and what it guards is not compiled in.
    #[inline]
    pub fn follows_xslt1(&self) -> bool {
        cfg!(feature = "xslt1") && self.follows_xslt1
    }

    /// Prepares a stand-alone expression, whose parameters are its variables.
    pub fn expression(&self, body: Body) -> Result<Expression> {
        Ok(Expression(Arc::new(self.link(body)?)))
    }

    /// Loads a stylesheet that this one runs, and gives it the same probes.
    pub fn nested(&self, sheet: Stylesheet) -> Result<Arc<LinkedProgram>> {
        let nested = LinkedProgram::new(sheet)?;
        if let Some(probes) = self.probes.get() {
            nested.probes.get_or_init(|| probes.clone());
        }
        Ok(nested)
    }

    /// Validates code, resolves its calls of built-in functions, numbers its sites and marks what may be indexed.
    fn link<T: Validate>(&self, mut code: T) -> Result<T> {
        code.validate(&self.sheet)?;
        let (mut unknown, mut streams) = (None, false);
        // In STX, variables change.
        let mut marker = (cfg!(feature = "indexes") && !self.sheet.is_stx()).then(Marker::default);
        code.each_root(&mut |root, _| {
            root.walk_mut(&mut |expr| {
                while let Kind::Streamed(it) = &mut expr.kind
                    && (it.strategy == Strategy::Declared || !cfg!(feature = "streaming"))
                {
                    *expr = it.expr.take();
                }
                if let (Some(marker), true) = (&mut marker, cfg!(feature = "indexes")) {
                    marker.visit(expr);
                    streams |= matches!(expr.kind, Kind::Streamed(_));
                }
                number_sites(&mut expr.kind);
                if let Kind::Call(call) = &mut expr.kind {
                    match Builtin::find(&call.name) {
                        Some((_, link)) => call.link = link,
                        None => {
                            unknown = Some(err!(FLNG0001, "this runtime lacks the function {}", call.name).at(expr.at))
                        }
                    }
                }
            });
        });
        // Streaming relies on the kinds of its operands.
        if cfg!(feature = "indexes") && streams {
            code.each_root(&mut |root, _| unmark(root));
        }
        unknown.map_or(Ok(code), |error| Err(error.into_fatal()))
    }

    fn decode<T: Validate + flong_sef::Code>(&self, code: &Lazy<T>) -> Result<T> {
        self.link(code.load()?.into_owned())
    }

    /// Decodes the body of a component, with probes if the program is instrumented.
    fn component(&self, code: &Lazy<Body>, role: Role, name: &dyn Display, at: Location) -> Result<Body> {
        let Some(probes) = self.probes.get().filter(|_| uncommon::IS_BUILT) else {
            return self.link(code.load_deferring()?);
        };
        let mut body = self.decode(code)?;
        probes.instrument(&self.sheet, &mut body, role, name, at);
        Ok(body)
    }

    /// A branch that has been chosen, which is decoded and linked now if it has not been.
    #[inline(always)]
    pub fn branch<'e>(&self, branch: &'e Expr) -> Result<&'e Expr> {
        match &branch.kind {
            Kind::Deferred(it) if cfg!(not(target_family = "wasm")) => {
                it.linked.get().map_or_else(|| self.link_branch(it), Ok)
            }
            _ => Ok(branch),
        }
    }

    #[cold]
    #[inline(never)]
    fn link_branch<'e>(&self, branch: &'e Deferred) -> Result<&'e Expr> {
        let mut body = self.link(branch.load()?)?;
        Ok(branch.linked.get_or_init(|| body.expr.take()))
    }

    /// Decodes and links every branch of a component.
    pub fn link_branches(&self, body: &Body) -> Result<()> {
        let mut waiting: Vec<_> = body.params.iter().flat_map(|param| &param.default).chain([&body.expr]).collect();
        while let Some(expr) = waiting.pop() {
            self.branch(expr)?.each_operand(&mut |operand, _| waiting.push(operand));
        }
        Ok(())
    }

    pub fn global(&self, id: GlobalId) -> Result<&Body> {
        once(&self.globals[id.index()], || {
            let it = &self.sheet.globals[id.index()];
            self.component(&it.body, Role::GlobalVariable, &format_args!("${}", it.name), it.at)
        })
    }

    #[inline]
    pub fn template(&self, id: TemplateId) -> Result<&Body> {
        once(&self.templates[id.index()], || {
            let it = &self.sheet.templates[id.index()];
            match (&it.matches, &it.name) {
                (None, Some(name)) => self.component(&it.body, Role::NamedTemplate, name, it.at),
                (pattern, _) => self.component(&it.body, Role::Rule, &pattern.as_deref().unwrap_or("/"), it.at),
            }
        })
    }

    #[inline]
    pub fn function(&self, id: FunctionId) -> Result<&Body> {
        once(&self.functions[id.index()], || {
            let it = &self.sheet.functions[id.index()];
            self.component(&it.body, Role::Function, &format_args!("{}#{}", it.name, it.signature.params.len()), it.at)
        })
    }

    pub fn attribute_set(&self, id: AttributeSetId) -> Result<&Body> {
        once(&self.attribute_sets[id.index()], || self.decode(&self.sheet.attribute_sets[id.index()].body))
    }

    /// The initial value and the rules.
    pub fn accumulator(&self, id: AccumulatorId) -> Result<&(Body, Vec<AccumulatorRule>)> {
        let accumulator = &self.sheet.accumulators[id.index()];
        once(&self.accumulators[id.index()], || {
            Ok((self.decode(&accumulator.initial)?, self.decode(&accumulator.rules)?))
        })
    }

    #[inline]
    pub fn rules(&self, id: ModeId) -> Result<&RuleIndex> {
        once(&self.modes[id.index()], || {
            Ok(RuleIndex::new(self.decode(&self.sheet.modes[id.index()].rules)?).with_interest(id, self))
        })
    }

    /// The definitions of the key at an index among those of a package, which the caller has found there.
    pub fn key(&self, package: PackageId, index: usize) -> Result<&KeyDefinitions> {
        once(&self.keys[package.index()][index], || self.decode(&self.package(package)?.keys[index].definitions))
    }

    pub fn package(&self, id: PackageId) -> Result<&Package> {
        let missing = || flong_sef::FormatError::damaged("it refers to a package that it lacks").into();
        self.sheet.packages.get(id.index()).ok_or_else(missing)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn exslt_needs_its_feature() {
        let sheet = flong_sef::Stylesheet { features: vec![flong_sef::Feature::Exslt], ..Default::default() };
        let refusal = super::LinkedProgram::new(sheet).err().map(|error| error.code().to_owned());
        assert_eq!(refusal.as_deref(), if cfg!(feature = "exslt") { None } else { Some("FLNG0001") });
    }

    #[test]
    fn stx_needs_its_feature() {
        let sheet = flong_sef::Stylesheet { features: vec![flong_sef::Feature::Stx], ..Default::default() };
        assert_eq!(super::LinkedProgram::new(sheet).is_ok(), cfg!(feature = "stx"));
    }

    #[test]
    fn a_build_without_a_feature_names_it() {
        let lean: Vec<_> = super::OPTIONAL_FEATURES.iter().map(|&(feature, name, _)| (feature, name, false)).collect();
        for &(feature, name, _) in &lean {
            let error = super::check_features(&[flong_sef::Feature::Extensions, feature], &lean).unwrap_err();
            let expected = format!("the SEF needs the feature `{name}`, which this runtime was built without");
            assert_eq!(error.code(), "FLNG0001");
            assert_eq!(error.message, expected + ": use a build that has it");
        }
        assert!(super::check_features(&[flong_sef::Feature::Extensions], &lean).is_ok());
    }

    #[test]
    fn a_program_crosses_threads() {
        let program = super::LinkedProgram::new(Default::default()).unwrap();
        let modes = std::thread::scope(|scope| scope.spawn(|| program.sheet.modes.len()).join());
        assert_eq!(modes.ok(), Some(1));
    }
}
