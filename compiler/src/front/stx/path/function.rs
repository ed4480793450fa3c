//! The functions of STXPath (STX §6.5), as calls of the runtime's with their arguments converted.

use flong_sef::{Call, Expr, Kind, QName, Statics, ns, stx};

use super::{Lowering, Pair, Result, Type, Typed, at, next};
use crate::diagnostic::Fault;

/// What an argument is converted to.
#[derive(Clone, Copy)]
enum To {
    Items,
    Text,
    Texts,
    Double,
    OptionalDouble,
    Doubles,
    Position,
    Truth,
    Node,
    /// A node, unless it is a CDATA section.
    Named,
}

/// The name, how many arguments are required, the parameters, the result, and the runtime's function if that has
/// another name. The last parameter of `concat` repeats. A single one that is left out is the context node.
#[rustfmt::skip]
const FUNCTIONS: &[(&str, usize, &[To], Type, &str)] = {
    use {To::*, Type::*};
    &[
        ("avg", 1, &[Doubles], OptionalNumber, ""),
        ("boolean", 1, &[Truth], Boolean, ""),
        ("ceiling", 1, &[OptionalDouble], OptionalNumber, ""),
        ("concat", 2, &[Text], String, ""),
        ("contains", 2, &[Text, Text], Boolean, ""),
        ("count", 1, &[Items], Number, ""),
        ("empty", 1, &[Items], Boolean, ""),
        ("ends-with", 2, &[Text, Text], Boolean, ""),
        ("escape-uri", 2, &[Text, Truth], String, "stx-escape-uri"),
        ("exists", 1, &[Items], Boolean, ""),
        ("false", 0, &[], Boolean, ""),
        ("filter-available", 1, &[Text], Boolean, "stx-filter-available"),
        ("floor", 1, &[OptionalDouble], OptionalNumber, ""),
        ("get-in-scope-prefixes", 1, &[Node], Any, "in-scope-prefixes"),
        ("get-namespace-uri-for-prefix", 2, &[Text, Node], Any, "namespace-uri-for-prefix"),
        ("has-child-nodes", 0, &[], Boolean, "stx-has-child-nodes"),
        ("index-of", 2, &[Items, Items], Any, "stx-index-of"),
        ("insert-before", 3, &[Items, Position, Items], Any, ""),
        ("item-at", 2, &[Items, Double], Any, "stx-item-at"),
        ("lang", 1, &[Text], Boolean, ""),
        ("local-name", 0, &[Named], String, ""),
        ("lower-case", 1, &[Text], String, ""),
        ("matches", 2, &[Text, Text, Text], Boolean, ""),
        ("max", 1, &[Doubles], OptionalNumber, ""),
        ("min", 1, &[Doubles], OptionalNumber, ""),
        ("name", 0, &[Named], String, ""),
        ("namespace-uri", 0, &[Named], String, ""),
        ("node-kind", 0, &[Node], String, "stx-node-kind"),
        ("normalize-space", 0, &[Text], String, ""),
        ("normalize-unicode", 1, &[Text, Text], String, ""),
        ("not", 1, &[Truth], Boolean, ""),
        ("number", 0, &[Double], Number, ""),
        ("position", 0, &[], Number, ""),
        ("regex-group", 1, &[Double], String, "stx-regex-group"),
        ("remove", 2, &[Items, Position], Any, ""),
        ("replace", 3, &[Text, Text, Text, Text], String, ""),
        ("round", 1, &[OptionalDouble], OptionalNumber, ""),
        ("starts-with", 2, &[Text, Text], Boolean, ""),
        ("string", 0, &[Text], String, ""),
        ("string-join", 2, &[Texts, Text], String, ""),
        ("string-length", 0, &[Text], Number, ""),
        ("string-pad", 2, &[Text, Double], String, "stx-string-pad"),
        ("subsequence", 2, &[Items, Double, Double], Any, ""),
        ("substring", 2, &[Text, Double, Double], String, ""),
        ("substring-after", 2, &[Text, Text], String, ""),
        ("substring-before", 2, &[Text, Text], String, ""),
        ("sum", 1, &[Doubles], Number, ""),
        ("tokenize", 2, &[Text, Text, Text], Any, ""),
        ("translate", 3, &[Text, Text, Text], String, ""),
        ("true", 0, &[], Boolean, ""),
        ("upper-case", 1, &[Text], String, ""),
    ]
};

impl Lowering<'_, '_> {
    /// A call of one of XPath's functions, or of one that the runtime has for STX.
    pub(super) fn builtin(&self, local: &str, args: Vec<Expr>) -> Expr {
        let name = if local.starts_with("stx-") {
            QName::new("flong", ns::INTERNAL, local)
        } else {
            QName::new("", ns::FN, local)
        };
        self.node(Kind::Call(Box::new(Call::new(name, args, Statics::default()))))
    }

    pub(super) fn call(&mut self, pair: Pair) -> Result<Typed> {
        let mut parts = pair.into_inner();
        let written = next(&mut parts);
        let name = self.name(&written, stx::FUNCTIONS)?;
        let args = parts.map(|arg| self.lower(arg)).collect::<Result<Vec<_>>>()?;
        let untyped = |args: Vec<Typed>| args.into_iter().map(|arg| arg.0).collect();
        match (name.uri(), name.local()) {
            (stx::FUNCTIONS, local) => self.standard(local, args).map_err(|fault| at(&written, fault)),
            (stx::JOOST, "sequence") if args.len() == 1 => {
                Ok(Typed(self.builtin("stx-sequence", untyped(args)), Type::Any))
            }
            (uri, local) if uri.starts_with("java:") => {
                self.scope.sheet.session.note_extensions_needed();
                let method = self.node(Kind::QName(QName::new(name.prefix(), uri, &method_name(local))));
                Ok(Typed(
                    self.builtin("stx-java", vec![method, self.node(Kind::SquareArray(untyped(args)))]),
                    Type::Any,
                ))
            }
            _ => {
                let fault = Fault::new("XPST0017", format!("there is no function {name}#{}", args.len()));
                Err(at(&written, fault.hint("the namespace of an extension function begins with java:")))
            }
        }
    }

    fn standard(&mut self, name: &str, mut args: Vec<Typed>) -> Result<Typed> {
        let Some(&(_, fewest, params, result, other_name)) = FUNCTIONS.iter().find(|known| known.0 == name) else {
            let fault = Fault::new("XPST0017", format!("STXPath has no function {name}()"));
            return Err(fault.suggest(name, FUNCTIONS.iter().map(|known| known.0)));
        };
        if args.len() < fewest || args.len() > params.len() && name != "concat" {
            return Err(Fault::new("XPST0017", format!("{name}() can't take {} arguments", args.len())));
        }
        if args.is_empty() && !params.is_empty() {
            args.push(Typed(self.node(Kind::ContextItem), Type::OptionalNode));
        }
        let mut args: Vec<_> =
            args.into_iter().zip(params.iter().cycle()).map(|(arg, to)| self.convert(arg, *to)).collect();
        let expr = match name {
            "string" | "number" | "boolean" => return Ok(Typed(args.swap_remove(0), result)),
            "true" | "false" => self.node(Kind::Boolean(name == "true")),
            "not" => self.node(Kind::Not(Box::new(args.swap_remove(0)))),
            "concat" => self.node(Kind::Concat(args)),
            "position" => {
                self.scope.uses_position = true;
                self.node(Kind::ContextPosition)
            }
            "lang" => self.builtin(name, vec![args.swap_remove(0), self.node(Kind::ContextItem)]),
            _ => self.builtin(if other_name.is_empty() { name } else { other_name }, args),
        };
        // XPath has integers and URIs where STX has numbers and strings.
        Ok(match name {
            _ if result == Type::Number => Typed(self.number(Typed(expr, Type::Any)), result),
            "namespace-uri" => Typed(self.string(Typed(expr, Type::Any)), result),
            _ => Typed(expr, result),
        })
    }

    fn convert(&self, arg: Typed, to: To) -> Expr {
        match to {
            To::Items => arg.0,
            To::Text => self.string(arg),
            To::Texts => self.builtin("stx-strings", vec![arg.0]),
            To::Double => self.number(arg),
            To::OptionalDouble => self.optional_number(arg).0,
            To::Doubles => self.builtin("stx-numbers", vec![arg.0]),
            To::Position => self.builtin("stx-integer", vec![self.number(arg)]),
            To::Truth => self.boolean(arg),
            To::Node if arg.1 == Type::OptionalNode => arg.0,
            To::Node => self.builtin("stx-node", vec![arg.0]),
            To::Named => self.builtin("stx-named", vec![self.convert(arg, To::Node)]),
        }
    }
}

/// `to-string` is `toString`.
fn method_name(local: &str) -> String {
    let mut words = local.split('-');
    let mut name = words.next().unwrap_or_default().to_owned();
    for mut letters in words.map(str::chars) {
        name.extend(letters.next().into_iter().flat_map(char::to_uppercase).chain(letters));
    }
    name
}
