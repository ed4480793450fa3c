//! Static variables and static expressions (XSLT 3.0 §9.6, §9.7), which the runtime evaluates during compilation.

use flong_runtime::Sequence;
use flong_sef::{Body, Choose, Coercion, Expr, GlobalId, Kind, Param, QName, StaticContext, Statics, ns};
use foldhash::HashMap;

use super::session::Session;
use super::syntax;
use super::tree::{Attribute, Element, Scope};
use crate::diagnostic::Fault;
use crate::front::library;
use crate::front::xpath::{Declarations, Dialect, Frame, Lowering};

/// The static variables of one package that have been declared so far.
#[derive(Default)]
pub(crate) struct StaticVariables {
    all: Vec<StaticVariable>,
    by_name: HashMap<QName, usize>,
}

/// What a static expression sees. A static variable is lowered as a global one, numbered by its place among them.
struct InScope<'a> {
    variables: &'a StaticVariables,
    session: &'a Session<'a>,
}

impl Declarations for InScope<'_> {
    fn variable(&self, name: &QName) -> Result<Option<Kind>, Fault> {
        Ok(self.variables.by_name.get(name).map(|&index| Kind::Global(GlobalId(index as u32))))
    }

    fn variable_names(&self, locals: &mut dyn Iterator<Item = &QName>) -> Vec<QName> {
        let statics = self.variables.all.iter().map(|variable| variable.name.clone());
        self.session.for_suggestions(locals.cloned().chain(statics)).collect()
    }
}

struct StaticVariable {
    name: QName,
    value: Sequence,
    is_param: bool,
    /// The stylesheet level that declares it.
    level: usize,
}

type Build<'a> = &'a dyn Fn(Lowering) -> Result<Expr, Fault>;

impl StaticVariables {
    /// The effective boolean value of a `use-when` attribute. False after an error.
    pub fn condition(&self, session: &Session, element: &Element, outer: &Scope, attribute: &Attribute) -> bool {
        let build = |lowering: Lowering| {
            let node = |kind| Expr::new(kind, element.location());
            let branches = vec![[lowering.expression(&attribute.value)?, node(Kind::Boolean(true))]];
            Ok(node(Kind::Choose(Box::new(Choose { branches, otherwise: node(Kind::Boolean(false)) }))))
        };
        let value = self.evaluate(session, element, outer, None, &build);
        let value = value.map_err(|fault| session.report_in(element, attribute, fault));
        value.is_ok_and(|value| {
            library::constant(&value, element.location()).is_some_and(|value| value.kind == Kind::Boolean(true))
        })
    }

    /// The effective value of a shadow attribute.
    pub fn template(
        &self,
        session: &Session,
        element: &Element,
        outer: &Scope,
        attribute: &Attribute,
    ) -> Option<String> {
        let value =
            self.evaluate(session, element, outer, None, &|lowering| lowering.value_template(&attribute.value, false));
        let value = value.map_err(|fault| session.report_in(element, attribute, fault)).ok()?;
        match library::constant(&value, element.location())?.kind {
            Kind::String(text) => Some(text.into()),
            _ => None,
        }
    }

    /// Evaluates a static `xsl:variable` or `xsl:param` of the stylesheet level `level`. `open_levels` are those that
    /// are still being read, and so have the same or a higher import precedence.
    pub fn declare(
        &mut self,
        session: &Session,
        element: &Element,
        level: usize,
        open_levels: &[usize],
    ) -> Option<Sequence> {
        let name = session.name(element)?;
        let is_param = element.kind == syntax::Kind::Param;
        let earlier = self.by_name.get(&name).copied();
        let outranks = earlier.is_some_and(|index| open_levels.contains(&self.all[index].level));
        session.static_params.borrow_mut().extend(is_param.then(|| name.clone()));
        let supplied = session.options.static_params.iter().rfind(|(given, _)| is_param && *given == name);
        let value = match self.initial_value(session, element, &name, supplied.map(|(_, value)| value)) {
            Ok(value) => value,
            Err(fault) if outranks && matches!(&*fault.code, "XTDE0050" | "XTDE0700") => Sequence::default(),
            Err(fault) => {
                session.report(element, "select", fault);
                Sequence::default()
            }
        };
        let variable = StaticVariable { name, value: value.clone(), is_param, level };
        match earlier.map(|index| &mut self.all[index]) {
            None => {
                self.by_name.insert(variable.name.clone(), self.all.len());
                self.all.push(variable);
            }
            Some(_) if outranks => {}
            Some(earlier) => {
                if earlier.is_param != is_param || !library::identical(&earlier.value, &value) {
                    let message = format!("${} differs from the imported static declaration before it", earlier.name);
                    session.error(element, "XTSE3450", message);
                }
                *earlier = variable;
            }
        }
        Some(value)
    }

    fn initial_value(
        &self,
        session: &Session,
        element: &Element,
        name: &QName,
        supplied: Option<&Sequence>,
    ) -> Result<Sequence, Fault> {
        let declared = session.declared_type(element);
        let select = element.get("select");
        let has_default = select.is_some() || declared.as_ref().is_none_or(|declared| declared.occurs.allows_zero());
        if supplied.is_none() && element.kind == syntax::Kind::Param && (element.is_set("required") || !has_default) {
            let code = if element.is_set("required") { "XTDE0050" } else { "XTDE0700" };
            let fault = Fault::new(code, format!("the static parameter ${name} needs a value"));
            return Err(fault.hint("supply one when compiling, as with --static-param"));
        }
        let node = |kind| Expr::new(kind, element.location());
        let build = |lowering: Lowering| {
            let (value, code) = match select {
                _ if supplied.is_some() => (node(Kind::Variable(flong_sef::Slot(0))), "XTTE0590"),
                Some(select) if element.kind == syntax::Kind::Param => (lowering.expression(select)?, "XTTE0600"),
                Some(select) => (lowering.expression(select)?, "XTTE0570"),
                None => return Ok(node(if declared.is_some() { Kind::Empty } else { Kind::String("".into()) })),
            };
            let Some(declared) = declared.clone() else { return Ok(value) };
            Ok(node(Kind::Coerce(Box::new((value, Coercion::new(declared, code, format!("the value of ${name}")))))))
        };
        self.evaluate(session, element, &element.scope, supplied, &build)
    }

    /// Evaluates what `build` makes. A `supplied` value is in slot zero.
    fn evaluate(
        &self,
        session: &Session,
        element: &Element,
        outer: &Scope,
        supplied: Option<&Sequence>,
        build: Build,
    ) -> Result<Sequence, Fault> {
        let default_namespace =
            element.token("xpath-default-namespace").unwrap_or(&outer.statics.default_element_namespace);
        let statics = Statics::from(StaticContext {
            base_uri: element.base_uri.clone(),
            namespaces: element.namespaces.clone(),
            default_element_namespace: default_namespace.to_owned(),
            ..StaticContext::default()
        });
        let mut frame = Frame::default();
        let mut params = Vec::from_iter(supplied.map(|_| Param::positional(element.name.clone(), frame.fresh_slot())));
        let mut arguments = Vec::from_iter(supplied.cloned());
        let in_scope = InScope { variables: self, session };
        let lower =
            |frame: &mut Frame| build(Lowering::new(&statics, element.location(), frame, &in_scope, Dialect::Static));
        let (mut expr, mut is_dynamic) = (lower(&mut frame)?, false);
        expr.walk(&mut |part| {
            is_dynamic |= matches!(&part.kind, Kind::Call(call) if call.name.is(ns::INTERNAL, "dynamic"))
        });
        // `dyn:evaluate` may read any variable, and is given those of the frame.
        if is_dynamic {
            params.extend(self.all.iter().map(|it| Param::positional(it.name.clone(), frame.bind(it.name.clone()))));
            arguments.extend(self.all.iter().map(|it| it.value.clone()));
            expr = lower(&mut frame)?;
        }
        // Otherwise only the variables that it reads become parameters.
        let mut slots = HashMap::default();
        expr.walk_mut(&mut |part| {
            let Kind::Global(id) = part.kind else { return };
            part.kind = Kind::Variable(*slots.entry(id).or_insert_with(|| {
                let (variable, slot) = (&self.all[id.index()], frame.fresh_slot());
                params.push(Param::positional(variable.name.clone(), slot));
                arguments.push(variable.value.clone());
                slot
            }));
        });
        session.evaluate(Body::new(params, expr), arguments).map_err(|error| Fault::from(&error))
    }
}
