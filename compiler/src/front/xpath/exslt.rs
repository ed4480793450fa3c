//! The calls of EXSLT functions that need more than the values of their arguments.

use flong_sef::{Call, Expr, Kind, QName, ns};

use super::Lowering;
use crate::front::library;

impl Lowering<'_> {
    /// What stands for a static call of a built-in function, if it is one of these.
    pub(super) fn exslt_call(&mut self, name: &QName, args: &mut Vec<Expr>) -> Option<Expr> {
        if library::is_dynamic(name) && name.local() != "expression" {
            return Some(self.dynamic_call(name, std::mem::take(args)));
        }
        // A fragment and its node-set are one node, so only the way in which it is written tells them apart.
        let is_converted = |arg: &Expr| matches!(&arg.kind, Kind::Call(call) if library::is_node_set(&call.name));
        (name.is(ns::EXSL, "object-type") && args.iter().all(is_converted))
            .then(|| self.node(Kind::String("node-set".into())))
    }

    /// Passes on the current item and the local variables. The runtime reads only those that the expression names.
    fn dynamic_call(&mut self, name: &QName, mut args: Vec<Expr>) -> Expr {
        let expression = args.pop().unwrap_or_default();
        let (function, nodes) = (self.node(Kind::String(name.local().into())), args.pop().unwrap_or_default());
        self.passes_current = true;
        let current = self.current_item();
        self.frame.borrowed.iter().for_each(|is_used| is_used.set(true));
        let innermost_first = self.frame.visible.iter().rev();
        let names = innermost_first.clone().map(|(name, _)| self.node(Kind::QName(name.clone()))).collect();
        let mut args = vec![function, nodes, expression, current, self.node(Kind::SquareArray(names))];
        args.extend(innermost_first.map(|&(_, slot)| self.node(Kind::Variable(slot))));
        self.internal_call("dynamic", args)
    }

    pub(super) fn internal_call(&self, local: &str, args: Vec<Expr>) -> Expr {
        let name = QName::new("flong", ns::INTERNAL, local);
        self.node(Kind::Call(Box::new(Call::new(name, args, self.statics.clone()))))
    }
}
