//! The operations on one transformation.

use std::cell::RefCell;

use flong_runtime::{
    Content, EntryChoice, Expression, InitialMode, Invocation, Item, Node, QName, Result, ResultDocument, Sequence,
    Successors, Transformation,
};

use crate::{JsHost, Values, binary, misuse, request, trees, values, with_function};

pub(crate) struct OpenTransformation {
    /// It is changed only before the first invocation, and invocations may nest.
    transformation: RefCell<Transformation>,
    expression: Option<Expression>,
    /// The error object of the latest failure.
    error_value: RefCell<Sequence>,
}

impl OpenTransformation {
    pub fn new(transformation: Transformation, expression: Option<Expression>) -> OpenTransformation {
        OpenTransformation { transformation: transformation.into(), expression, error_value: RefCell::default() }
    }

    pub fn answer(&self, operation: &str, mut args: Values) -> Result<Vec<Sequence>> {
        match operation {
            "prime" => self.prime(args),
            "errorValue" => Ok(vec![self.error_value.take()]),
            "setDocument" => {
                if let (uri, Some(Item::Node(document))) = (args.text(), args.item()) {
                    self.transformation.borrow().set_document(&uri, document);
                }
                Ok(Vec::new())
            }
            _ => self.invoke(operation, args).inspect_err(|error| {
                self.error_value.replace(self.transformation.borrow().error_value(error));
            }),
        }
    }

    /// Sets the stylesheet's parameters and the global context item: the one that is given, or else that of a source.
    fn prime(&self, mut args: Values) -> Result<Vec<Sequence>> {
        let mut transformation =
            self.transformation.try_borrow_mut().map_err(|_| misuse("a running transformation"))?;
        args.entries().into_iter().for_each(|(name, value)| transformation.set_param(QName::from_eqname(&name), value));
        args.item().into_iter().for_each(|item| transformation.set_global_context_item(item));
        transformation.set_global_context_from(&args.value());
        Ok(Vec::new())
    }

    fn invoke(&self, operation: &str, mut args: Values) -> Result<Vec<Sequence>> {
        let transformation = self.transformation.borrow();
        Ok(match operation {
            "parseSource" => {
                values![transformation.parse(&args.bytes().unwrap_or_default(), args.optional_text().as_deref())?]
            }
            "loadDocument" => values![transformation.load(&args.text())?],
            "run" => {
                let results = transformation.run(invocation(args)?)?;
                let documents = [results.principal].into_iter().chain(results.secondary);
                values![results.has_principal].into_iter().chain(documents.flat_map(describe)).collect()
            }
            "evaluate" => {
                let code = self.expression.as_ref().ok_or_else(|| misuse("a stylesheet for an expression"))?;
                vec![transformation.evaluate(code, args.item().as_ref(), &mut args.rest())?]
            }
            "hasRule" => {
                let (mode, item) =
                    (mode(&mut args).unwrap_or_default(), args.item().ok_or_else(|| misuse("no item to match"))?);
                values![transformation.has_rule(&mode, &item)?]
            }
            "renew" => {
                let stale = stale_trees(&mut args);
                let replace: Successors = &|node| successor(node, &stale);
                transformation.renew((!stale.is_empty()).then_some(replace));
                Vec::new()
            }
            "call" => {
                let (function, stale) =
                    (Sequence::from(with_function(args.number() as usize)?), stale_trees(&mut args));
                let renewed = function.with_nodes_replaced(&|node| successor(node, &stale)).unwrap_or(function);
                vec![transformation.call(&renewed[0], &mut args.rest())?]
            }
            _ => return Err(misuse("an unknown operation")),
        })
    }
}

/// The copies of DOM trees that have since changed, and that some transformation still holds.
fn stale_trees(args: &mut Values) -> Vec<f64> {
    args.numbers().into_iter().filter(|&id| trees::is_in_use(id)).collect()
}

/// The node that now stands for the same DOM node, if this one is in a stale tree.
fn successor(node: &Node, stale: &[f64]) -> Option<Node> {
    stale.contains(&(node.tree_id() as f64)).then_some(())?;
    request("successor", values![node.clone()]).ok()?.item()?.as_node().cloned()
}

fn mode(args: &mut Values) -> Option<InitialMode> {
    let text = args.optional_text()?;
    EntryChoice::mode_keyword(&text).or_else(|| Some(InitialMode::Named(QName::from_eqname(&text))))
}

/// The members of an array, if one is given.
fn members(args: &mut Values) -> Vec<Sequence> {
    if let Some(Item::Array(array)) = args.item() { array.to_vec() } else { Vec::new() }
}

/// The selection is the one member of an array, so that an empty one differs from none.
fn invocation(mut args: Values) -> Result<Invocation> {
    let choice = EntryChoice { function: args.name(), template: args.name(), mode: mode(&mut args) };
    let mut invocation = Invocation::new(choice.entry(members(&mut args).pop(), members(&mut args))?);
    for is_tunnel in [false, true] {
        let params = args.entries().into_iter().map(|(name, value)| (QName::from_eqname(&name), value, is_tunnel));
        invocation.params.extend(params);
    }
    invocation.delivery = JsHost::delivery_named(&args.text());
    invocation.output_uri = args.optional_text().map(|uri| uri.to_string());
    invocation.serialization = crate::run::output_format(&mut args)?;
    Ok(invocation)
}

/// The URI, the method, the encoding, and either bytes or items.
fn describe(result: ResultDocument) -> Vec<Sequence> {
    let parameter = |name| result.format.parameters.get(name).map(|value| value.trim());
    let (bytes, items) = match result.content {
        Content::Bytes(bytes) => (Some(binary(&bytes)), Sequence::EMPTY),
        Content::Items(items) => (None, items),
        _ => (None, Sequence::EMPTY),
    };
    values![result.uri, parameter("method"), parameter("encoding"), bytes, items]
}
