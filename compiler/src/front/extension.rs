//! Calls of functions that the host binds while running. Each becomes a call of one built-in function with effects.

use std::sync::Arc;

use flong_sef::{
    Body, Call, Expr, InlineFunction, Kind, Location, Param, QName, SequenceType, Signature, Slot, Statics, ns,
};

use crate::diagnostic::Fault;
use crate::front::xpath::Declarations;

/// The highest arity of a reference to an extension function.
pub(crate) const MOST_ARGUMENTS: usize = 256;

/// The `ixsl:` functions, with their fewest and most arguments.
#[rustfmt::skip]
const INTERACTIVE_FUNCTIONS: &[(&str, usize, usize)] = &[
    ("page", 0, 0), ("source", 0, 0), ("window", 0, 0), ("event", 0, 0), ("location", 0, 0), ("query-params", 0, 0),
    ("style", 1, 1), ("get", 2, 3), ("contains", 2, 2), ("call", 3, 4), ("apply", 2, 3), ("eval", 1, 2), ("new", 1, 3),
    ("json-parse", 1, 1), ("doc-fetched", 1, 1), ("abort-controller", 0, 0),
    ("sleep", 1, 1), ("http-request", 1, 2), ("resolve", 1, 1), ("reject", 1, 1),
    ("then", 2, 3), ("catch", 2, 2), ("finally", 2, 2), ("all", 1, 1), ("all-settled", 1, 1), ("any", 1, 1), ("race", 1, 1),
    ("doc", 1, 1), ("json-doc", 1, 1), ("unparsed-text", 1, 2), ("unparsed-text-lines", 1, 2), ("transform", 1, 1),
];

/// Checks what can be known of a call before there is a host, which is only that an `ixsl:` function exists.
pub(crate) fn check(name: &QName, arity: usize) -> Result<(), Fault> {
    if name.uri() != ns::IXSL {
        return Ok(());
    }
    match INTERACTIVE_FUNCTIONS.iter().find(|function| function.0 == name.local()) {
        Some(&(_, fewest, most)) if (fewest..=most).contains(&arity) => Ok(()),
        Some(&(_, fewest, most)) => {
            let fault = Fault::new("XPST0017", format!("{name}() can't take {arity} arguments"));
            Err(fault.hint(if fewest == most {
                format!("it takes {most}")
            } else {
                format!("it takes {fewest} to {most}")
            }))
        }
        None => Err(Fault::new("XPST0017", format!("there is no function {name}()"))
            .suggest(name.local(), INTERACTIVE_FUNCTIONS.iter().map(|function| function.0))),
    }
}

pub(crate) fn call(name: QName, args: Vec<Expr>, statics: &Statics, at: Location, within: &dyn Declarations) -> Kind {
    let builtin = QName::new("flong", ns::INTERNAL, "extension");
    let args = vec![Expr::new(Kind::QName(name), at), Expr::new(Kind::SquareArray(args), at)];
    within.note_builtin(&builtin, &args, at);
    Kind::Call(Box::new(Call::new(builtin, args, statics.clone())))
}

/// An inline function whose parameters, of any type, are these slots.
pub(crate) fn function(slots: &[Slot], body: Expr) -> Kind {
    let param = |(&slot, number)| Param::positional(QName::local_only(&format!("argument{number}")), slot);
    let body = Body::new(slots.iter().zip(1..).map(param).collect(), body);
    let signature = Signature { params: vec![SequenceType::ANY; slots.len()], result: SequenceType::ANY };
    Kind::InlineFunction(Arc::new(InlineFunction { signature, body, captures: Vec::new() }))
}
