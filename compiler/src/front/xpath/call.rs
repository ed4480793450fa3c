//! Binds function calls and references, and lowers inline functions.

use std::sync::Arc;

use flong_runtime::functions::Builtin;
use flong_runtime::functions::properties::Origin;
use flong_sef::{
    Body, Call, CallFunction, Coercion, Expr, FunctionId, InlineFunction, Kind, Param, QName, SequenceType, Signature,
    ns,
};

use super::parser::{Pair, Rule, next, span};
use super::types::cast_target;
use super::{Dialect, Lowering, Result, syntax_error};
use crate::diagnostic::Fault;
use crate::front::extension;
use crate::front::library;

/// What a function's name and arity refer to.
enum Callee {
    Builtin,
    Constructor,
    Stylesheet(FunctionId),
    /// The host binds it while running.
    Extension,
    /// An extension function that is not available, with XSLT 1.0 behavior: an error only if it is called.
    Missing,
}

impl Lowering<'_> {
    /// An argument list. `None` is a placeholder.
    pub(super) fn arguments(&mut self, pair: Pair) -> Result<Vec<Option<Expr>>> {
        pair.into_inner().map(|pair| (pair.as_rule() == Rule::single).then(|| self.single(pair)).transpose()).collect()
    }

    pub(super) fn static_call(&mut self, written: &Pair, arguments: Vec<Option<Expr>>) -> Result<Expr> {
        if arguments.iter().any(Option::is_none) {
            let function = self.function_reference(written, arguments.len())?;
            return Ok(self.node(Kind::DynamicCall(Box::new((function, arguments)))));
        }
        let mut args: Vec<Expr> = arguments.into_iter().flatten().collect();
        let name = self.function_name(written)?;
        if self.dialect == Dialect::Xslt && args.is_empty() && name.is(ns::FN, "current") {
            return Ok(self.current_item());
        }
        let kind = match self.callee(&name, args.len()).map_err(|fault| fault.at(span(written)))? {
            Callee::Builtin => {
                self.declarations.note_builtin(&name, &args, self.at);
                if let Some(call) = self.exslt_call(&name, &mut args) {
                    return Ok(call);
                }
                Kind::Call(Box::new(Call::new(name, args, self.statics.clone())))
            }
            Callee::Constructor if name.uri() != ns::XS => self.defined_cast("cast", args.swap_remove(0), name, true),
            Callee::Constructor => {
                let (to, list) = cast_target(&name).map_err(|fault| fault.at(span(written)))?;
                let (value, statics) = (args.swap_remove(0), self.statics.clone());
                Kind::Cast(Box::new(flong_sef::Cast { value, to, list, optional: true, statics }))
            }
            Callee::Stylesheet(function) => {
                let backwards = self.statics.backwards;
                Kind::CallFunction(Box::new(CallFunction { function, args, backwards, tail: false }))
            }
            Callee::Extension => extension::call(name, args, self.statics, self.at, self.declarations),
            Callee::Missing => missing(&name, args.len()),
        };
        Ok(self.node(kind))
    }

    /// The value of `current()`.
    pub(super) fn current_item(&mut self) -> Expr {
        let passed = self.frame.find(&flong_runtime::current_variable());
        let slot = passed.unwrap_or_else(|| *self.current.get_or_insert_with(|| self.frame.fresh_slot()));
        self.node(Kind::Variable(slot))
    }

    pub(super) fn function_reference(&mut self, written: &Pair, arity: usize) -> Result<Expr> {
        let name = self.function_name(written)?;
        let kind = match self.callee(&name, arity).map_err(|fault| fault.at(span(written)))? {
            Callee::Builtin | Callee::Constructor => {
                let Some(arity) = u32::try_from(arity).ok().filter(|&arity| arity <= 1 << 20) else {
                    return Err(Fault::new("FOAR0002", "the arity is too large").at(span(written)));
                };
                self.declarations.note_builtin(&name, &[], self.at);
                Kind::BuiltinRef(Box::new((name, arity, self.statics.clone())))
            }
            Callee::Stylesheet(function) => Kind::FunctionRef(function),
            Callee::Extension if arity > extension::MOST_ARGUMENTS => {
                return Err(Fault::new("FOAR0002", "the arity is too large").at(span(written)));
            }
            Callee::Extension => {
                let slots: Vec<_> = (0..arity).map(|_| self.frame.fresh_slot()).collect();
                let args = slots.iter().map(|&slot| self.node(Kind::Variable(slot))).collect();
                let call = extension::call(name, args, self.statics, self.at, self.declarations);
                extension::function(&slots, self.node(call))
            }
            Callee::Missing => missing(&name, arity),
        };
        Ok(self.node(kind))
    }

    fn function_name(&self, written: &Pair) -> Result<QName> {
        // XPath 3.1 §A.3
        let reserved = matches!(
            written.as_str(),
            "array"
                | "attribute"
                | "comment"
                | "document-node"
                | "element"
                | "empty-sequence"
                | "function"
                | "if"
                | "item"
                | "map"
                | "namespace-node"
                | "node"
                | "processing-instruction"
                | "schema-attribute"
                | "schema-element"
                | "switch"
                | "text"
                | "typeswitch"
        );
        if reserved {
            return Err(syntax_error(
                format!("`{}` is reserved, and can't name a function", written.as_str()),
                written,
            ));
        }
        self.name(written, ns::FN)
    }

    fn callee(&self, name: &QName, arity: usize) -> Result<Callee> {
        if name.uri() == ns::FN {
            self.check_use_in_pattern(name)?;
        } else if let Some(function) = self.declarations.function(name, arity)? {
            return Ok(Callee::Stylesheet(function));
        } else if arity == 1 && (name.uri() == ns::XS && cast_target(name).is_ok() || self.is_defined_simple(name)) {
            return Ok(Callee::Constructor);
        }
        if library::has_function(name, arity) {
            return match self.why_unavailable(name) {
                None => Ok(Callee::Builtin),
                Some(reason) => Err(Fault::new("XPST0017", format!("{}() is not available {reason}", name.local()))),
            };
        }
        if flong_sef::is_extension_namespace(name.uri(), self.declarations.extension_namespaces()) {
            return extension::check(name, arity).map(|()| Callee::Extension);
        }
        if self.statics.backwards && self.dialect == Dialect::Xslt && name.uri() != ns::FN {
            return Ok(Callee::Missing);
        }
        Err(self.unknown_function(name, arity))
    }

    fn check_use_in_pattern(&self, name: &QName) -> Result<()> {
        let code = match name.local() {
            _ if !self.in_pattern => return Ok(()),
            "current-group" => "XTSE1060",
            "current-grouping-key" => "XTSE1070",
            "current-merge-group" => "XTSE3470",
            "current-merge-key" => "XTSE3500",
            _ => return Ok(()),
        };
        Err(Fault::new(code, format!("{}() can't be used in a pattern", name.local())))
    }

    /// The functions that XSLT adds to XPath's are not for every expression.
    fn why_unavailable(&self, name: &QName) -> Option<&'static str> {
        match (self.dialect, Builtin::origin(name)) {
            (Dialect::Xslt, _) | (_, Origin::XPath) | (Dialect::Static, Origin::Processor) => None,
            (Dialect::Static, _) => Some("in a static expression"),
            (Dialect::XPath, _) => Some("outside a stylesheet's own expressions"),
        }
    }

    fn unknown_function(&self, name: &QName, arity: usize) -> Fault {
        let shown = if name.uri() == ns::FN { name.lexical().to_owned() } else { name.to_string() };
        let mut known = self.declarations.function_names();
        known.extend(library::functions_in(name.uri()));
        known.retain(|(other, _)| other.uri() == name.uri());
        let mut arities: Vec<_> = known.iter().filter(|(other, _)| other == name).map(|&(_, arity)| arity).collect();
        arities.extend(self.declarations.arities(name));
        arities.sort_unstable();
        arities.dedup();
        if arities.is_empty() {
            let fault = Fault::new("XPST0017", format!("there is no function {shown}()"));
            return fault.suggest(name.local(), known.iter().map(|(other, _)| other.local()));
        }
        let arities: Vec<_> = arities.iter().map(usize::to_string).collect();
        let plural = if arity == 1 { "" } else { "s" };
        Fault::new("XPST0017", format!("{shown}() can't take {arity} argument{plural}"))
            .hint(format!("it takes {}", arities.join(" or ")))
    }

    pub(super) fn inline_function(&mut self, pair: Pair) -> Result<Kind> {
        let mark = self.frame.mark();
        let mut signature = Signature { params: Vec::new(), result: SequenceType::ANY };
        let mut body = Body::default();
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::parameter => {
                    let mut parts = part.into_inner();
                    let written = next(&mut parts);
                    let name = self.name(&written, "")?;
                    if body.params.iter().any(|param| param.name == name) {
                        return Err(
                            Fault::new("XQST0039", format!("two parameters are named ${name}")).at(span(&written))
                        );
                    }
                    signature
                        .params
                        .push(parts.next().map_or(Ok(SequenceType::ANY), |part| self.sequence_type_of(part))?);
                    body.params.push(Param::positional(name.clone(), self.frame.bind(name)));
                }
                Rule::sequence_type => signature.result = self.sequence_type_of(part)?,
                _ => body.expr = self.sequence(part.into_inner())?,
            }
        }
        self.frame.leave(mark);
        if !signature.result.is_any() {
            let coercion = Coercion::new(signature.result.clone(), "XPTY0004", "the result of an inline function");
            body.expr = self.node(Kind::Coerce(Box::new((body.expr, coercion))));
        }
        Ok(Kind::InlineFunction(Arc::new(InlineFunction { signature, body, captures: Vec::new() })))
    }
}

fn missing(name: &QName, arity: usize) -> Kind {
    let message = format!("the extension function {}#{arity} is not available", name.eqname());
    Kind::Fail(Box::new((QName::new("err", ns::ERR, "XTDE1425"), message)))
}
