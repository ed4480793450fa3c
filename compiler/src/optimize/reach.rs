//! Empties the components that nothing can reach, which keeps them out of the SEF. Their ids stay as they are.

use flong_sef::{Body, Expr, Kind, Lazy, QName, Stylesheet, ns};

use crate::check::roots;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Component {
    Global(usize),
    Template(usize),
    Function(usize),
    AttributeSet(usize),
}

#[derive(Default)]
struct Search {
    reached: std::collections::HashSet<Component>,
    pending: Vec<Component>,
    /// Some code finds functions by name while it runs.
    looks_up_functions: bool,
    /// Some code finds global variables so.
    looks_up_globals: bool,
}

impl Search {
    fn reach(&mut self, component: Component) {
        if self.reached.insert(component) {
            self.pending.push(component);
        }
    }

    fn scan(&mut self, root: &Expr) {
        root.walk(&mut |expr| match &expr.kind {
            Kind::Global(id) => self.reach(Component::Global(id.index())),
            Kind::CallTemplate(call) => self.reach(Component::Template(call.template.index())),
            Kind::CallFunction(call) => self.reach(Component::Function(call.function.index())),
            Kind::FunctionRef(id) => self.reach(Component::Function(id.index())),
            Kind::UseAttributeSet(id) => self.reach(Component::AttributeSet(id.index())),
            Kind::Copy(copy) => {
                copy.attribute_sets.iter().for_each(|id| self.reach(Component::AttributeSet(id.index())))
            }
            Kind::Call(call) => self.note_builtin(&call.name),
            Kind::BuiltinRef(it) => self.note_builtin(&it.0),
            Kind::Evaluate(_) => self.looks_up_functions = true,
            _ => {}
        });
    }

    fn note_builtin(&mut self, name: &QName) {
        self.looks_up_globals |= name.is(ns::INTERNAL, "dynamic") || crate::library::is_dynamic(name);
        self.looks_up_functions |= self.looks_up_globals || name.is(ns::FN, "function-lookup");
    }

    /// Starts from whatever a caller can invoke, and from the declarations that are found by name.
    fn start(&mut self, sheet: &Stylesheet) {
        let is_entry = |template: &flong_sef::Template| template.public && template.name.is_some();
        (0..sheet.templates.len())
            .filter(|&id| is_entry(&sheet.templates[id]))
            .for_each(|id| self.reach(Component::Template(id)));
        for rule in sheet.modes.iter().filter_map(|mode| mode.rules.get()).flatten() {
            self.reach(Component::Template(rule.template.index()));
            rule.matcher.pattern.each_operand(&mut |expr, _| self.scan(expr));
        }
        for package in &sheet.packages {
            package.public_functions.iter().for_each(|id| self.reach(Component::Function(id.index())));
            for (matcher, body) in package.keys.iter().filter_map(|key| key.definitions.get()).flatten() {
                matcher.pattern.each_operand(&mut |expr, _| self.scan(expr));
                self.scan(&body.expr);
            }
        }
        for accumulator in &sheet.accumulators {
            roots(&accumulator.initial).for_each(|root| self.scan(root));
            for rule in accumulator.rules.get().into_iter().flatten() {
                rule.matcher.pattern.each_operand(&mut |expr, _| self.scan(expr));
                self.scan(&rule.value.expr);
            }
        }
    }
}

pub(crate) fn drop_unreachable(sheet: &mut Stylesheet) {
    let mut search = Search::default();
    search.start(sheet);
    loop {
        if search.looks_up_functions && search.pending.is_empty() {
            (0..sheet.functions.len()).for_each(|id| search.reach(Component::Function(id)));
        }
        if search.looks_up_globals && search.pending.is_empty() {
            (0..sheet.globals.len()).for_each(|id| search.reach(Component::Global(id)));
        }
        let body = match search.pending.pop() {
            Some(Component::Global(id)) => &sheet.globals[id].body,
            Some(Component::Template(id)) => &sheet.templates[id].body,
            Some(Component::Function(id)) => &sheet.functions[id].body,
            Some(Component::AttributeSet(id)) => &sheet.attribute_sets[id].body,
            None => break,
        };
        roots(body).for_each(|root| search.scan(root));
    }
    let empty = |component: Component, body: &mut Lazy<Body>| {
        if !search.reached.contains(&component) {
            *body = Lazy::default();
        }
    };
    sheet.globals.iter_mut().enumerate().for_each(|(id, it)| empty(Component::Global(id), &mut it.body));
    sheet.templates.iter_mut().enumerate().for_each(|(id, it)| empty(Component::Template(id), &mut it.body));
    sheet.functions.iter_mut().enumerate().for_each(|(id, it)| empty(Component::Function(id), &mut it.body));
    sheet.attribute_sets.iter_mut().enumerate().for_each(|(id, it)| empty(Component::AttributeSet(id), &mut it.body));
}
