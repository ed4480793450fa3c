//! Walks over the operands of expressions and patterns, and over the variables that they bind.

use std::sync::Arc;

use crate::{Condition, Expr, Grouping, Kind, NodeName, Pattern, Slot, Strategy};

/// How an operand is evaluated, relative to its parent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    /// At most once, with the parent's focus.
    Once,
    /// Any number of times, with the parent's focus.
    Loop,
    /// Any number of times, with another focus.
    Focus,
    /// In another frame, with no focus: the body of an inline function.
    Function,
}

/// Writes the shared and the mutable walk from one text. `$m` is `mut` or nothing.
macro_rules! walks {
    ($each:ident, $unshare:path $(, $m:tt)?) => {
        impl Expr {
            /// Calls `visit` on each operand, in order of evaluation, the expressions inside patterns included.
            pub fn $each<'a>(&'a $($m)? self, visit: &mut dyn FnMut(&'a $($m)? Expr, Edge)) {
                macro_rules! all {
                    ($edge:ident, $operands:expr) => {
                        $operands.into_iter().for_each(|operand| visit(operand, Edge::$edge))
                    };
                }
                macro_rules! name {
                    ($name:expr) => {
                        if let NodeName::Computed { name, namespace, .. } = $name {
                            visit(name, Edge::Once);
                            all!(Once, namespace);
                        }
                    };
                }
                macro_rules! params {
                    ($params:expr) => {
                        for param in $params {
                            visit(&$($m)? param.value, Edge::Once)
                        }
                    };
                }
                macro_rules! sort_keys {
                    ($keys:expr) => {
                        for crate::SortKey { select, order, data_type, case_order, lang, collation, stable, .. } in $keys {
                            all!(Once, [order, data_type, case_order, lang, collation, stable].into_iter().flatten());
                            visit(select, Edge::Focus);
                        }
                    };
                }
                match &$($m)? self.kind {
                    Kind::Empty | Kind::String(_) | Kind::Integer(_) | Kind::Double(_) | Kind::Boolean(_)
                    | Kind::ContextPosition | Kind::ContextSize | Kind::QName(_) | Kind::Atomic(..) | Kind::ContextItem | Kind::Current | Kind::Root
                    | Kind::Variable(_) | Kind::Take(_) | Kind::Global(_) | Kind::Step(..) | Kind::Steps(_) | Kind::BuiltinRef(_)
                    | Kind::FunctionRef(_) | Kind::Fail(_) | Kind::UseAttributeSet(_) => {}
                    Kind::Sequence(list) | Kind::Union(list) | Kind::And(list) | Kind::Or(list)
                    | Kind::SquareArray(list) | Kind::Concat(list) => all!(Once, list),
                    Kind::Range(pair) | Kind::ItemAt(pair) | Kind::Intersect(pair) | Kind::Except(pair)
                    | Kind::NodeCompare(_, pair) | Kind::SimpleContent(pair) | Kind::ProcessingInstruction(pair)
                    | Kind::Namespace(pair) => all!(Once, &$($m)? **pair),
                    Kind::DocumentOrder(operand) | Kind::First(operand) | Kind::Last(operand)
                    | Kind::Sign { operand, .. } | Kind::Atomize(operand) | Kind::CurlyArray(operand)
                    | Kind::Text(operand, _) | Kind::Comment(operand) | Kind::MergeMaps(operand)
                    | Kind::StringValue(operand) | Kind::NumberValue(operand)
                    | Kind::Not(operand) | Kind::Exists(operand) | Kind::Count(operand)
                    | Kind::Break(operand) | Kind::WherePopulated(operand) => visit(operand, Edge::Once),
                    Kind::Validate(it) => visit(&$($m)? it.0, Edge::Once),
                    Kind::Path(pair) => {
                        let [left, right] = &$($m)? **pair;
                        visit(left, Edge::Once);
                        visit(right, Edge::Focus);
                    }
                    Kind::SimpleMap(it) => {
                        visit(&$($m)? it.base, Edge::Once);
                        visit(&$($m)? it.body, Edge::Focus);
                    }
                    Kind::Probe(it) => visit(&$($m)? it.1, Edge::Once),
                    Kind::Streamed(it) => {
                        // The prongs of a fork run in no fixed order, as if in a loop.
                        let edge = if it.strategy == Strategy::Fork { Edge::Loop } else { Edge::Once };
                        visit(&$($m)? it.expr, edge);
                    }
                    Kind::Stx(it) => all!(Loop, &$($m)? it.operands),
                    Kind::Memo(it) => visit(&$($m)? it.value, Edge::Once),
                    Kind::OneOf(it) => all!(Once, [&$($m)? it.0.left, &$($m)? it.0.right]),
                    Kind::Switch(it) => {
                        all!(Once, (&$($m)? it.0.branches).into_iter().flatten());
                        visit(&$($m)? it.0.otherwise, Edge::Once);
                    }
                    Kind::Filter(it) | Kind::Join(it) => {
                        visit(&$($m)? it.base, Edge::Once);
                        visit(&$($m)? it.predicate.test, Edge::Focus);
                    }
                    Kind::Let(it) => all!(Once, [&$($m)? it.value, &$($m)? it.body]),
                    Kind::For(it) | Kind::Some(it) | Kind::Every(it) => {
                        visit(&$($m)? it.source, Edge::Once);
                        visit(&$($m)? it.body, Edge::Loop);
                    }
                    Kind::Choose(it) => {
                        all!(Once, (&$($m)? it.branches).into_iter().flatten());
                        visit(&$($m)? it.otherwise, Edge::Once);
                    }
                    Kind::Arithmetic(it) => all!(Once, [&$($m)? it.left, &$($m)? it.right]),
                    Kind::ValueCompare(it) | Kind::GeneralCompare(it) => all!(Once, [&$($m)? it.left, &$($m)? it.right]),
                    Kind::InstanceOf(it) | Kind::Treat(it) => visit(&$($m)? it.0, Edge::Once),
                    Kind::Cast(it) | Kind::Castable(it) => visit(&$($m)? it.value, Edge::Once),
                    Kind::Coerce(it) => visit(&$($m)? it.0, Edge::Once),
                    Kind::Call(it) | Kind::Key(it) => all!(Once, &$($m)? it.args),
                    Kind::CallFunction(it) => all!(Once, &$($m)? it.args),
                    Kind::InlineFunction(it) => visit(&$($m)? $unshare(it).body.expr, Edge::Function),
                    Kind::DynamicCall(it) => {
                        visit(&$($m)? it.0, Edge::Once);
                        all!(Once, (&$($m)? it.1).into_iter().flatten());
                    }
                    Kind::MapConstructor(entries, _) => all!(Once, entries.into_iter().flatten()),
                    Kind::Lookup(it) => {
                        visit(&$($m)? it.0, Edge::Once);
                        all!(Once, &$($m)? it.1);
                    }
                    Kind::Attribute(it) => {
                        name!(&$($m)? it.name);
                        visit(&$($m)? it.value, Edge::Once);
                    }
                    Kind::Element(it) => {
                        name!(&$($m)? it.name);
                        visit(&$($m)? it.content, Edge::Once);
                    }
                    Kind::Document(it) => visit(&$($m)? it.0, Edge::Once),
                    Kind::Copy(it) => {
                        let edge = if it.select.is_some() { Edge::Focus } else { Edge::Once };
                        all!(Once, &$($m)? it.select);
                        visit(&$($m)? it.content, edge);
                    }
                    Kind::CopyOf(it) => visit(&$($m)? it.select, Edge::Once),
                    Kind::ApplyTemplates(it) => {
                        all!(Once, &$($m)? it.select);
                        params!(&$($m)? it.params);
                    }
                    Kind::CallTemplate(it) => params!(&$($m)? it.params),
                    Kind::ApplyImports(params) | Kind::NextMatch(params) => params!(params),
                    Kind::Sort(it) => {
                        visit(&$($m)? it.0, Edge::Once);
                        sort_keys!(&$($m)? it.1);
                    }
                    Kind::ForEachGroup(it) => {
                        visit(&$($m)? it.select, Edge::Once);
                        all!(Once, &$($m)? it.collation);
                        match &$($m)? it.grouping {
                            Grouping::By(key) | Grouping::Adjacent(key) => visit(key, Edge::Focus),
                            Grouping::StartingWith(pattern) | Grouping::EndingWith(pattern) => pattern.$each(visit),
                        }
                        sort_keys!(&$($m)? it.sort);
                        visit(&$($m)? it.body, Edge::Focus);
                    }
                    Kind::AnalyzeString(it) => {
                        all!(Once, [&$($m)? it.select, &$($m)? it.regex, &$($m)? it.flags]);
                        all!(Focus, [&$($m)? it.matching, &$($m)? it.non_matching]);
                    }
                    Kind::Number(it) => {
                        let crate::Number {
                            value, select, count, from, format, lang, letter_value, ordinal, start_at,
                            grouping_separator, grouping_size, ..
                        } = &$($m)? **it;
                        all!(Once, [value, select, format, lang, letter_value, ordinal, start_at].into_iter().flatten());
                        all!(Once, [grouping_separator, grouping_size].into_iter().flatten());
                        for pattern in [count, from].into_iter().flatten() {
                            pattern.$each(visit);
                        }
                    }
                    Kind::Iterate(it) => {
                        visit(&$($m)? it.select, Edge::Once);
                        all!(Once, (&$($m)? it.params).into_iter().map(|(_, value)| value));
                        all!(Focus, [&$($m)? it.body, &$($m)? it.on_completion]);
                    }
                    Kind::NextIteration(params) => all!(Once, params.into_iter().map(|(_, value)| value)),
                    Kind::Merge(it) => {
                        for source in &$($m)? it.sources {
                            let anchored = source.for_each_item.is_some() || source.for_each_source.is_some();
                            all!(Once, [&$($m)? source.for_each_item, &$($m)? source.for_each_source].into_iter().flatten());
                            visit(&$($m)? source.select, if anchored { Edge::Focus } else { Edge::Once });
                            sort_keys!(&$($m)? source.keys);
                        }
                        visit(&$($m)? it.action, Edge::Focus);
                    }
                    Kind::Try(it) => {
                        visit(&$($m)? it.body, Edge::Once);
                        all!(Once, (&$($m)? it.catches).into_iter().map(|catch| &$($m)? catch.body));
                    }
                    Kind::Message(it) => {
                        all!(Once, [&$($m)? it.terminate, &$($m)? it.error_code].into_iter().flatten());
                        visit(&$($m)? it.content, Edge::Once);
                    }
                    Kind::ResultDocument(it) => {
                        all!(Once, [&$($m)? it.href, &$($m)? it.format].into_iter().flatten());
                        all!(Once, (&$($m)? it.parameters).into_iter().map(|(_, value)| value));
                        visit(&$($m)? it.content, Edge::Once);
                    }
                    Kind::SourceDocument(it) => {
                        visit(&$($m)? it.href, Edge::Once);
                        visit(&$($m)? it.body, Edge::Focus);
                    }
                    Kind::Evaluate(it) => {
                        let crate::Evaluate {
                            xpath, base_uri, context_item, namespace_context, with_params, schema_aware, params, ..
                        } = &$($m)? **it;
                        visit(xpath, Edge::Once);
                        let optional = [base_uri, context_item, namespace_context, with_params, schema_aware];
                        all!(Once, optional.into_iter().flatten());
                        params!(params);
                    }
                    Kind::Conditional(parts) => all!(Once, parts.into_iter().map(|(_, part)| part)),
                }
            }
        }

        impl Pattern {
            /// Calls `visit` on each expression in the pattern.
            pub fn $each<'a>(&'a $($m)? self, visit: &mut dyn FnMut(&'a $($m)? Expr, Edge)) {
                match self {
                    Pattern::Item(predicates) => {
                        predicates.into_iter().for_each(|predicate| visit(&$($m)? predicate.test, Edge::Focus))
                    }
                    Pattern::Step(step) => {
                        for predicate in &$($m)? step.predicates {
                            visit(&$($m)? predicate.test, Edge::Focus);
                        }
                        if let Some(origin) = &$($m)? step.origin {
                            origin.$each(visit);
                        }
                    }
                    Pattern::Rooted(expr) | Pattern::Selection(expr) => visit(expr, Edge::Focus),
                    Pattern::Union(list) => list.into_iter().for_each(|pattern| pattern.$each(visit)),
                    Pattern::Intersect(pair) | Pattern::Except(pair) => {
                        (&$($m)? **pair).into_iter().for_each(|pattern| pattern.$each(visit))
                    }
                    Pattern::WithCurrent(_, pattern) => pattern.$each(visit),
                }
            }
        }
    };
}

walks!(each_operand, Arc::as_ref);
walks!(each_operand_mut, Arc::make_mut, mut);

impl Expr {
    /// Calls `visit` on this expression and everything in it, parents first.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        visit(self);
        crate::with_stack(|| self.each_operand(&mut |operand, _| operand.walk(visit)));
    }

    /// Calls `visit` on this expression and everything in it, parents first.
    pub fn walk_mut(&mut self, visit: &mut dyn FnMut(&mut Expr)) {
        visit(self);
        crate::with_stack(|| self.each_operand_mut(&mut |operand, _| operand.walk_mut(visit)));
    }

    /// The patterns that this instruction holds.
    pub fn patterns_mut(&mut self) -> impl Iterator<Item = &mut Pattern> {
        let patterns = match &mut self.kind {
            Kind::Number(number) => [number.count.as_mut(), number.from.as_mut()],
            Kind::ForEachGroup(group) => match &mut group.grouping {
                Grouping::StartingWith(pattern) | Grouping::EndingWith(pattern) => [Some(pattern), None],
                _ => [None, None],
            },
            _ => [None, None],
        };
        patterns.into_iter().flatten()
    }

    /// Calls `visit` on each slot that this node itself binds, assigns or reads. Inline functions are left alone.
    pub fn each_slot_mut(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        self.patterns_mut().for_each(|pattern| pattern.each_slot_mut(visit));
        match &mut self.kind {
            Kind::Variable(slot) | Kind::Take(slot) => visit(slot),
            Kind::Let(binding) => visit(&mut binding.slot),
            Kind::For(binding) | Kind::Some(binding) | Kind::Every(binding) => visit(&mut binding.slot),
            Kind::Iterate(iterate) => iterate.params.iter_mut().for_each(|(slot, _)| visit(slot)),
            Kind::NextIteration(params) => params.iter_mut().for_each(|(slot, _)| visit(slot)),
            Kind::Try(it) => {
                it.catches.iter_mut().flat_map(|catch| &mut catch.variables).for_each(|(_, slot)| visit(slot))
            }
            Kind::Conditional(parts) => {
                for (condition, _) in parts {
                    if let Condition::Bind(slot) = condition {
                        visit(slot);
                    }
                }
            }
            _ => {}
        }
    }
}

impl Pattern {
    /// Calls `visit` on this pattern and every pattern in it, parents first.
    pub fn walk_mut(&mut self, visit: &mut dyn FnMut(&mut Pattern)) {
        visit(self);
        match self {
            Pattern::Item(_) | Pattern::Rooted(_) | Pattern::Selection(_) => {}
            Pattern::Step(step) => step.origin.iter_mut().for_each(|origin| origin.walk_mut(visit)),
            Pattern::Union(list) => list.iter_mut().for_each(|pattern| pattern.walk_mut(visit)),
            Pattern::Intersect(pair) | Pattern::Except(pair) => pair.iter_mut().for_each(|it| it.walk_mut(visit)),
            Pattern::WithCurrent(_, pattern) => pattern.walk_mut(visit),
        }
    }

    /// Calls `visit` on each slot that the pattern binds for `current()`.
    pub fn each_slot_mut(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        self.walk_mut(&mut |pattern| {
            if let Pattern::WithCurrent(slot, _) = pattern {
                visit(slot);
            }
        });
    }
}
