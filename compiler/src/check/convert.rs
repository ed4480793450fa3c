//! Adds the conversions that calls need, drops those that types make needless, and finds certain type errors.

use flong_runtime::Error;
use flong_runtime::functions::Builtin;
use flong_sef::{AtomicType, Coercion, Expr, ItemType, Kind, NodeKind, Occurs, SequenceType};

use super::{Checker, Shape};

/// Links a call and adds its default arguments, before they are checked.
pub(super) fn complete(expr: &mut Expr) {
    if let Kind::Call(call) = &mut expr.kind {
        Builtin::complete(call, expr.at);
    }
}

/// Whether conversion leaves every value of this shape as it is.
fn is_needless(shape: &Shape, to: &SequenceType) -> bool {
    let keeps_functions = match &to.item {
        ItemType::Function(Some(_)) => shape.item == to.item,
        _ => true,
    };
    keeps_functions && shape.fits(to)
}

/// The values of which kinds can be compared with each other, or converted to each other.
fn family(kind: AtomicType) -> Option<AtomicType> {
    match kind.primitive() {
        AtomicType::AnyAtomic | AtomicType::UntypedAtomic | AtomicType::Error => None,
        _ if kind.is_numeric() => Some(AtomicType::Numeric),
        AtomicType::AnyUri => Some(AtomicType::String),
        primitive => Some(primitive),
    }
}

fn family_of(shape: &Shape) -> Option<AtomicType> {
    match shape.item {
        ItemType::Atomic(kind) if !shape.occurs.allows_zero() => family(kind),
        _ => None,
    }
}

/// Whether no value of this shape can be converted.
fn never_converts(shape: &Shape, to: &SequenceType) -> bool {
    !shape.occurs.allows_zero()
        && match (&shape.item, &to.item) {
            (ItemType::Atomic(AtomicType::Error), _) => false,
            (ItemType::Atomic(from), ItemType::Atomic(to)) => {
                family(*from).zip(family(*to)).is_some_and(|(a, b)| a != b)
            }
            (ItemType::Node(from), ItemType::Node(to)) => {
                from.kind().zip(to.kind()).is_some_and(|(a, b): (NodeKind, _)| a != b)
            }
            (ItemType::Atomic(_), ItemType::Node(_)) => true,
            (
                ItemType::Atomic(_) | ItemType::Node(_),
                ItemType::Function(_) | ItemType::Map(..) | ItemType::Array(_),
            ) => true,
            _ => false,
        }
}

impl Checker {
    pub(super) fn convert(&mut self, expr: &mut Expr, focus: &ItemType) {
        match &mut expr.kind {
            Kind::Call(call) => {
                let Some(builtin) = Builtin::linked(call.link) else { return };
                for (index, arg) in call.args.iter_mut().enumerate() {
                    if let Some(param) = builtin.declaration().param(index) {
                        self.require(arg, &param.declared, focus, || builtin.coercion(index, call.statics.backwards));
                    }
                }
            }
            Kind::CallFunction(call) => {
                let function = &self.summary.functions[call.function.index()];
                let (name, params) = (function.name.clone(), function.signature.params.clone());
                for ((arg, to), position) in call.args.iter_mut().zip(&params).zip(1..) {
                    self.require(arg, to, focus, || Some(argument(to, position, &name, call.backwards)));
                }
            }
            Kind::CallTemplate(call) => {
                for given in call.params.iter_mut().filter(|given| !given.tunnel) {
                    let mut typed = self.summary.templates[call.template.index()].typed_params.iter();
                    if let Some((_, coercion)) = typed.find(|param| param.0 == given.name).cloned() {
                        self.require(&mut given.value, &coercion.to.clone(), focus, || Some(coercion));
                    }
                }
            }
            Kind::AnalyzeString(it) => {
                let to = SequenceType::atomic(AtomicType::String, Occurs::Optional);
                let coercion = Coercion::new(to.clone(), "XPTY0004", "the input of xsl:analyze-string");
                self.require(&mut it.select, &to, focus, || {
                    Some(Coercion { backwards: it.statics.backwards, ..coercion })
                });
            }
            Kind::Coerce(_) => self.report_misfit(expr, focus),
            Kind::Arithmetic(it) if !it.backwards => {
                for operand in [&it.left, &it.right] {
                    let family = family_of(&self.shape(operand, focus));
                    if let Some(kind @ (AtomicType::String | AtomicType::Boolean | AtomicType::QName)) = family {
                        let is_certain = [&it.left, &it.right]
                            .iter()
                            .all(|it| !self.shape(it, focus).atomized().occurs.allows_zero());
                        if is_certain {
                            self.report(
                                "XPTY0004",
                                format!("an {kind} cannot be an operand of `{}`", it.op.symbol()),
                                expr.at,
                            );
                            return;
                        }
                    }
                }
            }
            Kind::ValueCompare(it) | Kind::GeneralCompare(it) if !it.statics.backwards => {
                let [left, right] = [&it.left, &it.right].map(|operand| family_of(&self.shape(operand, focus)));
                if let Some((a, b)) = left.zip(right).filter(|(a, b)| a != b) {
                    self.report("XPTY0004", format!("an {a} cannot be compared with an {b}"), expr.at);
                }
            }
            _ => {}
        }
    }

    fn require(
        &mut self,
        arg: &mut Expr,
        to: &SequenceType,
        focus: &ItemType,
        coercion: impl FnOnce() -> Option<Coercion>,
    ) {
        if to.is_any() || is_needless(&self.shape(arg, focus), to) {
            return;
        }
        if let Some(coercion) = coercion() {
            arg.kind = Kind::Coerce(Box::new((arg.take(), coercion)));
            self.report_misfit(arg, focus);
            self.finish(arg, focus);
        }
    }

    fn report_misfit(&mut self, expr: &Expr, focus: &ItemType) {
        let Kind::Coerce(it) = &expr.kind else { return };
        let (shape, Coercion { to, code, role, backwards }) = (self.shape(&it.0, focus), &it.1);
        if !backwards && never_converts(&shape, to) {
            let found = SequenceType::new(shape.item, shape.occurs);
            self.report(code, format!("{role} must be {to}, but is always {found}"), expr.at);
        }
    }

    fn report(&mut self, code: &str, message: String, at: flong_sef::Location) {
        if !self.is_guarded {
            self.errors.push(Error::new(code, message).at(at));
        }
    }

    /// Removes a conversion that does nothing, or moves it into the branches that need it, which leaves calls in
    /// the others in tail position.
    pub(super) fn settle_coercion(&mut self, expr: &mut Expr, focus: &ItemType) {
        let Kind::Coerce(it) = &mut expr.kind else { return };
        let (value, coercion) = &mut **it;
        if is_needless(&self.shape(value, focus), &coercion.to) {
            *expr = value.take();
            return;
        }
        let is_per_item = coercion.to.occurs == Occurs::Any;
        let ends_in_call = ends_in_call(value);
        // A list that grows by an item at a time is then not checked again from its start.
        let extends_a_list = matches!(&value.kind, Kind::Sequence(parts)
            if parts.iter().any(|part| matches!(part.kind, Kind::Variable(_)) && is_needless(&self.shape(part, focus), &coercion.to)));
        let parts: Vec<&mut Expr> = match &mut value.kind {
            Kind::Let(binding) => vec![&mut binding.body],
            Kind::Choose(it) if ends_in_call => {
                it.branches.iter_mut().map(|it| &mut it[1]).chain([&mut it.otherwise]).collect()
            }
            Kind::Sequence(parts) if is_per_item && (ends_in_call || extends_a_list) => parts.iter_mut().collect(),
            _ => return,
        };
        for part in parts {
            *part = Expr::new(Kind::Coerce(Box::new((part.take(), coercion.clone()))), expr.at);
            flong_sef::with_stack(|| self.finish(part, focus));
        }
        *expr = value.take();
    }
}

fn ends_in_call(expr: &Expr) -> bool {
    flong_sef::with_stack(|| match &expr.kind {
        Kind::CallFunction(_) | Kind::CallTemplate(_) => true,
        Kind::Let(binding) => ends_in_call(&binding.body),
        Kind::Choose(it) => ends_in_call(&it.otherwise) || it.branches.iter().any(|it| ends_in_call(&it[1])),
        Kind::Sequence(parts) => parts.last().is_some_and(ends_in_call),
        _ => false,
    })
}

/// The conversion of an argument of a stylesheet function.
pub(crate) fn argument(to: &SequenceType, position: usize, function: &flong_sef::QName, backwards: bool) -> Coercion {
    Coercion { backwards, ..Coercion::new(to.clone(), "XPTY0004", format!("argument {position} of {function}()")) }
}
