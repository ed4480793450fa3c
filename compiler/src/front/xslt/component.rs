//! Compiles the declarations that hold code, and assembles the stylesheet.

use flong_sef as sef;
use flong_sef::{Body, Coercion, FunctionId, Matcher, Param, Pattern, QName, SequenceType, Stylesheet, TemplateId};

use super::body::BodyCompiler;
use super::load::Declaration;
use super::mode::PendingRule;
use super::package::{Definition, Program, Sort, Symbol};
use super::precedence::group_named;
use super::preprocess::collation;
use super::session::Session;
use super::syntax::Kind;
use super::tree::Element;
use super::{exslt, methods, output, settings};
use crate::diagnostic::Fault;
use crate::front::library;

pub(crate) fn compile(session: &Session, program: &Program) -> Stylesheet {
    let components = Components { session, program };
    let all = |sort: Sort| program.definitions[sort as usize].iter();
    let mut stylesheet = Stylesheet {
        packages: (0..program.packages.len()).map(|index| components.package(index)).collect(),
        globals: all(Sort::Variable).map(|definition| components.global(definition)).collect(),
        templates: all(Sort::Template)
            .zip(0..)
            .map(|(definition, id)| components.template(definition, Some(id)))
            .collect(),
        functions: all(Sort::Function).map(|definition| components.function(definition)).collect(),
        attribute_sets: all(Sort::AttributeSet).map(|definition| components.attribute_set(definition)).collect(),
        accumulators: program
            .accumulators
            .iter()
            .map(|(found, package)| components.accumulator(found, *package))
            .collect(),
        default_mode: program.default_mode(session),
        global_context: settings::global_context_item(session, &program.packages[0]),
        backwards: program.packages[0].source.root.is_backwards(),
        strips_annotations: program.packages[0].source.strips_annotations,
        ..Stylesheet::default()
    };
    for (sort, definition) in &program.shadowed {
        match sort {
            Sort::Template => drop(components.template(definition, None)),
            Sort::Function => drop(components.function(definition)),
            Sort::Variable => drop(components.global(definition)),
            _ => drop(components.attribute_set(definition)),
        }
    }
    components.check_attribute_set_cycles();
    methods::compile(session, program);
    components.template_rules();
    stylesheet.templates.extend(program.hoisted.take());
    stylesheet.modes = program.take_modes(stylesheet.default_mode);
    stylesheet
}

/// For each node of a graph, whether a cycle can be reached from it. The others are taken away, from the last inwards.
fn leads_to_cycle(edges: &[Vec<usize>]) -> Vec<bool> {
    let mut sources = vec![Vec::new(); edges.len()];
    edges.iter().enumerate().for_each(|(from, targets)| targets.iter().for_each(|&to| sources[to].push(from)));
    let mut left: Vec<usize> = edges.iter().map(Vec::len).collect();
    let mut ends: Vec<usize> = (0..edges.len()).filter(|&node| left[node] == 0).collect();
    while let Some(end) = ends.pop() {
        for &from in &sources[end] {
            left[from] -= 1;
            ends.extend((left[from] == 0).then_some(from));
        }
    }
    left.into_iter().map(|count| count > 0).collect()
}

struct Components<'a> {
    session: &'a Session<'a>,
    program: &'a Program,
}

impl<'a> Components<'a> {
    fn compiler(&self, package: usize) -> BodyCompiler<'a> {
        BodyCompiler::new(self.session, self.program, package, None)
    }

    fn compiler_for(&self, sort: Sort, definition: &'a Definition) -> BodyCompiler<'a> {
        BodyCompiler::new(self.session, self.program, definition.package, Some((sort, definition)))
    }

    /// The name of a definition. Where it is invalid that has been reported, and any name will do.
    fn name(&self, element: &Element) -> QName {
        self.session.name(element).unwrap_or_else(|| element.name.clone())
    }

    fn package(&self, index: usize) -> sef::Package {
        let (session, package) = (self.session, &self.program.packages[index]);
        if index > 0 && settings::global_context_item(session, package).usage == sef::ContextUse::Required {
            session.error(&package.source.root, "XTTE0590", "a library package can't require a global context item");
        }
        let keys = group_named(session, package.all(Kind::Key));
        sef::Package {
            keys: keys.into_iter().map(|(name, parts)| self.key(name, &parts, index)).collect(),
            decimal_formats: settings::decimal_formats(session, package),
            outputs: output::formats(session, package),
            space_rules: settings::space_rules(session, package),
            accumulators: package.accumulators.iter().map(|&(_, id)| id).collect(),
            functions: package.functions.iter().map(|&(id, _)| FunctionId(id)).collect(),
            public_functions: package
                .functions
                .iter()
                .filter(|(_, exposed)| *exposed)
                .map(|&(id, _)| FunctionId(id))
                .collect(),
        }
    }

    fn global(&self, definition: &'a Definition) -> sef::Global {
        let Declaration { element, static_value, .. } = definition.declaration();
        let (name, at) = (self.name(element), element.location());
        let mut compiler = self.compiler_for(Sort::Variable, definition);
        let param = element.kind == Kind::Param && static_value.is_none();
        let value = match static_value {
            // Nodes and functions can't be written as constants, and are made again while running.
            Some(value) => {
                library::constant(value, at).or_else(|| Some(compiler.variable_value(element, &name, "XTTE0570")))
            }
            None if definition.is_abstract() => Some(abstract_body(element, &name)),
            None if element.is_set("required") => None,
            None if param => compiler.default_value(element, &name).or_else(|| {
                Some(super::body::fail(
                    element,
                    "XTDE0700",
                    format!("no value was supplied for ${name}, whose type needs one"),
                ))
            }),
            None => Some(compiler.variable_value(element, &name, "XTTE0570")),
        };
        let code = if param { "XTTE0590" } else { "XTTE0570" };
        let coercion =
            self.session.declared_type(element).map(|to| Coercion::new(to, code, format!("the value of ${name}")));
        let (required, has_focus) = (value.is_none(), definition.package == 0);
        let body = Body::new(Vec::new(), value.unwrap_or_default()).into();
        sef::Global { name, param, required, coercion, has_focus, body, at }
    }

    fn template(&self, definition: &'a Definition, id: Option<u32>) -> sef::Template {
        let element = definition.element();
        let mut compiler = self.compiler_for(Sort::Template, definition);
        let mut params = compiler.template_params(element);
        params.retain(|_| !definition.is_abstract());
        let expr = if definition.is_abstract() {
            abstract_body(element, &self.name(element))
        } else {
            compiler.content(element)
        };
        let expr = compiler.coerce(expr, element, "XTTE0505", || match element.token("name") {
            Some(name) => format!("the result of the template {name}"),
            None => format!("the result of the rule for {}", element.token("match").unwrap_or_default()),
        });
        let context_item = settings::context_item(self.session, element.first(Kind::ContextItem));
        if let Some(declaration) = element.first(Kind::ContextItem).filter(|_| !element.has("name"))
            && context_item.usage == sef::ContextUse::Absent
        {
            self.session.report(
                declaration,
                "use",
                Fault::new("XTSE0020", "a template rule always has a context item"),
            );
        }
        let top = &self.program.packages[0].components;
        let component = definition.name.clone().and_then(|name| top.get(&Symbol::new(Sort::Template, name)));
        sef::Template {
            name: definition.name.clone(),
            matches: element.get("match").map(crate::front::names::collapse),
            public: component.is_some_and(|component| Some(component.id) == id && component.visibility.is_exposed()),
            context_item,
            body: Body::new(params, expr).into(),
            at: element.location(),
        }
    }

    /// Adds every template rule to its modes.
    fn template_rules(&self) {
        let mut universal = Vec::new();
        for (definition, id) in self.program.definitions[Sort::Template as usize].iter().zip(0..) {
            if definition.element().has("match") {
                let rules = self.rules(definition, TemplateId(id));
                match self.program.rule_modes(self.session, definition.package, definition.declaration()) {
                    Some(modes) => self.program.add_rules(self.session, definition.element(), &modes, rules),
                    None => universal.push((definition, rules)),
                }
            }
        }
        for (definition, rules) in universal {
            self.program.add_rules(
                self.session,
                definition.element(),
                &self.program.all_modes(definition.package),
                rules,
            );
        }
    }

    fn rules(&self, definition: &Definition, template: TemplateId) -> Vec<PendingRule> {
        let Declaration { element, precedence, lowest_imported, order, .. } = definition.declaration();
        let offset = self.program.packages[definition.package].precedence_offset;
        let rule = |(index, (pattern, priority))| PendingRule {
            matcher: Matcher::new(pattern),
            template,
            precedence: precedence + offset,
            lowest_imported: lowest_imported + offset,
            priority,
            order: (*order, index),
        };
        self.compiler(definition.package).ranked_alternatives(element).into_iter().enumerate().map(rule).collect()
    }

    fn function(&self, definition: &'a Definition) -> sef::Function {
        let element = definition.element();
        let name = self.name(element);
        let mut compiler = self.compiler_for(Sort::Function, definition);
        let sort = self.session.schema.get().and_then(|schema| schema.sort_of(&name));
        if sort.is_some_and(|sort| sort != sef::TypeSort::Complex) && element.all(Kind::Param).count() == 1 {
            let fault = Fault::new("XTSE0770", format!("{name}#1 is the constructor function of an imported type"));
            self.session.report(element, "name", fault);
        }
        let declared = |element: &Element| self.session.declared_type(element).unwrap_or(SequenceType::ANY);
        let mut params = Vec::new();
        for (_, name) in compiler.param_names(element, Kind::Param) {
            params.push(Param::positional(name.clone(), compiler.frame.bind(name)));
        }
        let signature =
            sef::Signature { params: element.all(Kind::Param).map(declared).collect(), result: declared(element) };
        let expr = if definition.is_abstract() { abstract_body(element, &name) } else { compiler.content(element) };
        let has_focus = exslt::is_function(element);
        let expr = if has_focus { super::body::function_value(expr, element) } else { expr };
        let expr = compiler.coerce(expr, element, "XTTE0780", || format!("the result of {name}()"));
        let cache = element.is_set("cache") || element.flag("new-each-time") == Some(false);
        sef::Function {
            name,
            signature,
            cache,
            body: Body::new(params, expr).into(),
            at: element.location(),
            has_focus,
        }
    }

    fn attribute_set(&self, definition: &'a Definition) -> sef::AttributeSet {
        let name = self.name(definition.element());
        let mut compiler = self.compiler_for(Sort::AttributeSet, definition);
        let mut parts = Vec::from_iter(definition.is_abstract().then(|| abstract_body(definition.element(), &name)));
        for Declaration { element, .. } in definition.declarations.iter().map(|declaration| &**declaration) {
            for used in compiler.attribute_sets(element) {
                if element.is_set("streamable")
                    && !self.program.definition(Sort::AttributeSet, used.0).element().is_set("streamable")
                {
                    let fault = Fault::new("XTSE0730", "a streamable attribute set can use only streamable ones");
                    self.session.report(element, "use-attribute-sets", fault);
                }
                parts.push(sef::Expr::new(sef::Kind::UseAttributeSet(used), element.location()));
            }
            parts.push(compiler.content(element));
        }
        sef::AttributeSet {
            name,
            body: Body::new(Vec::new(), super::body::sequence(parts, definition.element())).into(),
        }
    }

    /// Reports the attribute sets that use themselves by way of `use-attribute-sets` alone.
    fn check_attribute_set_cycles(&self) {
        let definitions = &self.program.definitions[Sort::AttributeSet as usize];
        let used_by = |definition: &'a Definition| -> Vec<usize> {
            let compiler = self.compiler_for(Sort::AttributeSet, definition);
            definition
                .declarations
                .iter()
                .flat_map(|part| compiler.attribute_sets(&part.element))
                .map(|id| id.index())
                .collect()
        };
        let uses: Vec<_> = definitions.iter().map(used_by).collect();
        let leads_to_cycle = leads_to_cycle(&uses);
        for (start, definition) in definitions.iter().enumerate().filter(|it| leads_to_cycle[it.0]) {
            let (mut pending, mut reached) = (uses[start].clone(), std::collections::BTreeSet::new());
            while let Some(next) = pending.pop() {
                if reached.insert(next) {
                    pending.extend(&uses[next]);
                }
            }
            if reached.contains(&start) {
                // A cycle that only linking makes is the circularity of XSLT 3.0 §9.11, which may be reported early.
                let is_local = reached.iter().all(|&other| definitions[other].package == definition.package);
                let code = if is_local { "XTSE0720" } else { "XTDE0640" };
                let message = format!("the attribute set {} uses itself", self.name(definition.element()));
                self.session.report(definition.element(), "use-attribute-sets", Fault::new(code, message));
            }
        }
    }

    fn matcher(&self, element: &Element, package: usize) -> Matcher {
        Matcher::new(self.compiler(package).pattern(element, "match").unwrap_or(Pattern::Union(Vec::new())))
    }

    fn key(&self, name: QName, parts: &[std::rc::Rc<Declaration>], package: usize) -> sef::Key {
        let collation_of = |element: &Element| match element.token("collation") {
            None => element.scope.statics.collation.clone(),
            Some(uri) => collation(element, uri).unwrap_or_else(|| {
                self.session.report(
                    element,
                    "collation",
                    Fault::new("XTSE1210", format!("the collation {uri} is not known")),
                );
                None
            }),
        };
        let (collation, composite) = (collation_of(&parts[0].element), parts[0].element.is_set("composite"));
        let mut definitions = Vec::new();
        for Declaration { element, .. } in parts.iter().map(|part| &**part) {
            for (local, code, differs) in [
                ("collation", "XTSE1220", collation_of(element) != collation),
                ("composite", "XTSE1222", element.is_set("composite") != composite),
            ] {
                if differs {
                    self.session.report(
                        element,
                        local,
                        Fault::new(code, format!("the declarations of the key {name} disagree on {local}")),
                    );
                }
            }
            let mut compiler = self.compiler(package);
            let value = compiler.optional(element, "use").unwrap_or_else(|| compiler.content(element));
            definitions.push((self.matcher(element, package), Body::new(Vec::new(), value)));
        }
        let backwards = parts.iter().any(|part| part.element.is_backwards());
        sef::Key { name, composite, collation, backwards, definitions: definitions.into() }
    }

    fn accumulator(&self, declaration: &Declaration, package: usize) -> sef::Accumulator {
        let element = &declaration.element;
        let name = self.name(element);
        let role = || format!("the value of the accumulator {name}");
        let mut compiler = self.compiler(package);
        let initial = compiler.expression(element, "initial-value");
        let initial = Body::new(Vec::new(), compiler.coerce(initial, element, "XPTY0004", role)).into();
        let rule = |rule: &Element| {
            let (mut compiler, variable) = (self.compiler(package), QName::local_only("value"));
            let params = vec![Param::positional(variable.clone(), compiler.frame.bind(variable))];
            let value = compiler.select_or_content(rule);
            let value = Body::new(params, compiler.coerce(value, element, "XPTY0004", role));
            sef::AccumulatorRule {
                matcher: self.matcher(rule, package),
                at_end: rule.token("phase") == Some("end"),
                value,
            }
        };
        let rules = element.all(Kind::AccumulatorRule).map(rule).collect::<Vec<_>>().into();
        let declared = self.session.declared_type(element).unwrap_or(SequenceType::ANY);
        sef::Accumulator { name, declared, streamable: element.is_set("streamable"), initial, rules }
    }
}

fn abstract_body(element: &Element, name: &QName) -> sef::Expr {
    super::body::fail(element, "XTDE3052", format!("{name} is abstract, and no package has overridden it"))
}
