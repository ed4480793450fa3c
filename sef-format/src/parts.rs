//! What each kind of expression is made of: its operands, its patterns, its variables, and what it names.
//!
//! This is the only description of that, and every walk goes through it. It names every kind and every field, so a
//! new one does not compile until it is described here.

use std::sync::Arc;

use crate::instruction::*;
use crate::{
    AccumulatorId, Arithmetic, AttributeSetId, Call, CallFunction, Cast, Choose, Compare, Edge, Expr, Filter, Focus,
    For, FunctionId, GlobalId, Kind, Let, Memo, ModeId, Occurs, Pattern, QName, SequenceType, SimpleMap, Slot,
    Strategy, Streamed, TemplateId, When,
};

/// A part of an expression. The parameters are references, shared or mutable, to an `Expr`, a `Pattern` and a `Slot`.
pub enum Part<'a, E, P, S> {
    Operand(E, Edge),
    /// It is matched any number of times, and an error in it means only that it does not match.
    Pattern(P),
    /// A variable, which is in scope in the parts after it.
    Binds(S, Bound<'a>),
    Reads(S),
    /// A parameter of the enclosing `xsl:iterate`, which gets the value of the operand before it for the next item.
    Assigns(S),
    /// A name that shows in the result as it is written, with its prefix.
    Name(&'a QName),
    Refers(Reference),
}

/// Something of the stylesheet's, which code names by its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reference {
    Global(GlobalId),
    Template(TemplateId),
    Function(FunctionId),
    AttributeSet(AttributeSetId),
    Mode(ModeId),
    Accumulator(AccumulatorId),
    Memo(u32),
}

/// What a variable holds.
#[derive(Clone, Copy)]
pub enum Bound<'a> {
    /// The value of the operand before it.
    Value,
    /// Each item of the operand before it.
    Item,
    /// One value after another, of this type if one is declared.
    Varying(Option<&'a SequenceType>),
}

/// One call in place of many stores keeps the WebAssembly runtime small.
#[cfg_attr(target_family = "wasm", inline(never))]
fn visit_operand<'a, E, P, S>(visit: &mut dyn FnMut(Part<'a, E, P, S>), operand: E, edge: &Edge) {
    visit(Part::Operand(operand, *edge));
}

/// Writes the shared and the mutable walk from one text. `$m` is `mut` or nothing.
macro_rules! describe_kinds {
    ($each_part:ident, $unshare:path $(, $m:tt)?) => {
        impl Expr {
            /// Calls `visit` on each part. A variable comes after its value, and before its scope.
            #[allow(for_loops_over_fallibles)]
            pub fn $each_part<'a>(
                &'a $($m)? self,
                visit: &mut dyn FnMut(Part<'a, &'a $($m)? Expr, &'a $($m)? Pattern, &'a $($m)? Slot>),
            ) {
                const WHOLE: Edge = Edge::WHOLE;
                const PART: Edge = Edge::PART;
                const LAZY: Edge = Edge::LAZY;
                macro_rules! one {
                    ($operand:expr, $edge:expr) => {
                        visit_operand(visit, $operand, const { &$edge })
                    };
                }
                macro_rules! all {
                    ($operands:expr, $edge:expr) => {
                        for operand in $operands {
                            one!(operand, $edge)
                        }
                    };
                }
                macro_rules! settings {
                    ($settings:expr) => {
                        all!($settings.into_iter().flatten(), Edge::SETTING)
                    };
                }
                macro_rules! refers {
                    ($sort:ident, $ids:expr) => {
                        for id in $ids {
                            visit(Part::Refers(Reference::$sort(*id)))
                        }
                    };
                }
                macro_rules! name {
                    ($name:expr) => {
                        match $name {
                            NodeName::Fixed(name) => visit(Part::Name(name)),
                            NodeName::Computed { name, namespace, statics: _ } => {
                                one!(name, WHOLE.in_order());
                                all!(namespace, Edge::SETTING.in_order());
                            }
                        }
                    };
                }
                macro_rules! params {
                    ($params:expr, $edge:expr) => {
                        for WithParam { name: _, tunnel: _, value } in $params {
                            one!(value, $edge)
                        }
                    };
                }
                macro_rules! sort_keys {
                    ($keys:expr, $focus:expr) => {
                        for SortKey { select, order, data_type, case_order, lang, collation, stable, statics: _, site: _ } in $keys {
                            settings!([order, data_type, case_order, lang, collation, stable]);
                            one!(select, Edge::BOUND.for_each($focus));
                        }
                    };
                }
                macro_rules! choice {
                    ($choice:expr) => {{
                        let Choose { branches, otherwise } = $choice;
                        let mut when = When::Always;
                        for [test, branch] in branches {
                            visit_operand(visit, test, &PART.when(std::mem::replace(&mut when, When::Maybe)));
                            one!(branch, LAZY.maybe());
                        }
                        one!(otherwise, LAZY.maybe());
                    }};
                }
                macro_rules! comparison {
                    ($compare:expr, $left:expr) => {{
                        let Compare { op: _, left, right, statics: _ } = $compare;
                        visit_operand(visit, left, &$left);
                        one!(right, WHOLE);
                    }};
                }
                macro_rules! repetition {
                    ($for:expr, $edge:expr) => {{
                        let For { slot, source, body } = $for;
                        one!(source, $edge);
                        visit(Part::Binds(slot, Bound::Item));
                        one!(body, $edge.when(When::Repeatedly));
                    }};
                }
                match &$($m)? self.kind {
                    Kind::Empty | Kind::String(_) | Kind::Integer(_) | Kind::Double(_) | Kind::Boolean(_)
                    | Kind::Atomic(..) | Kind::ContextItem | Kind::Current | Kind::ContextPosition | Kind::ContextSize
                    | Kind::Root | Kind::Step(..) | Kind::Steps(_) => {}
                    Kind::Global(id) => refers!(Global, [id]),
                    Kind::FunctionRef(id) => refers!(Function, [id]),
                    Kind::UseAttributeSet(id) => refers!(AttributeSet, [id]),
                    Kind::QName(name) => visit(Part::Name(name)),
                    Kind::BuiltinRef(it) => visit(Part::Name(&it.0)),
                    Kind::Fail(it) => visit(Part::Name(&it.0)),
                    Kind::Variable(slot) | Kind::Take(slot) => visit(Part::Reads(slot)),

                    Kind::Sequence(parts) => {
                        let mut when = When::Always;
                        for part in parts {
                            visit_operand(visit, part, &LAZY.in_order().when(std::mem::replace(&mut when, When::IfWhole)));
                        }
                    }
                    Kind::And(tests) | Kind::Or(tests) => {
                        let mut when = When::Always;
                        for test in tests {
                            visit_operand(visit, test, &PART.when(std::mem::replace(&mut when, When::Maybe)));
                        }
                    }
                    Kind::Union(list) | Kind::SquareArray(list) => all!(list, WHOLE),
                    Kind::Concat(parts) => all!(parts, PART.in_order()),
                    Kind::Range(pair) | Kind::Intersect(pair) | Kind::Except(pair) | Kind::NodeCompare(_, pair)
                    | Kind::Namespace(pair) => all!(&$($m)? **pair, WHOLE),
                    Kind::SimpleContent(pair) | Kind::ProcessingInstruction(pair) => {
                        let [first, second] = &$($m)? **pair;
                        one!(first, WHOLE.temporary());
                        one!(second, Edge::SETTING.temporary());
                    }
                    Kind::DocumentOrder(operand) | Kind::Last(operand) | Kind::Count(operand)
                    | Kind::Sign { operand, negate: _, backwards: _ } | Kind::CurlyArray(operand)
                    | Kind::MergeMaps(operand) | Kind::Break(operand) | Kind::WherePopulated(operand) => {
                        one!(operand, WHOLE)
                    }
                    Kind::First(operand) | Kind::StringValue(operand) => one!(operand, PART.in_order()),
                    Kind::Not(operand) | Kind::Exists(operand) | Kind::NumberValue(operand) | Kind::Text(operand, _)
                    | Kind::Comment(operand) => one!(operand, PART),
                    Kind::Atomize(operand) => one!(operand, LAZY.in_order()),

                    Kind::Path(pair) => {
                        let [left, right] = &$($m)? **pair;
                        one!(left, WHOLE);
                        one!(right, WHOLE.for_each(Focus::SelectedNode));
                    }
                    Kind::SimpleMap(it) => {
                        let SimpleMap { base, body, path, instruction: _, sized: _, was_path: _ } = &$($m)? **it;
                        one!(base, LAZY);
                        visit_operand(visit, body, &LAZY.for_each(if *path { Focus::SelectedNode } else { Focus::Selected }));
                    }
                    Kind::Filter(it) | Kind::Join(it) => {
                        let Filter { base, predicate } = &$($m)? **it;
                        one!(base, LAZY);
                        one!(&$($m)? predicate.test, PART.for_each(Focus::Selected));
                    }
                    // Neither is needed if the other selects nothing.
                    Kind::ItemAt(pair) => {
                        let [base, position] = &$($m)? **pair;
                        one!(base, PART.maybe());
                        one!(position, WHOLE.maybe());
                    }
                    Kind::Memo(it) => {
                        let Memo { value, id, per_tree: _ } = &$($m)? **it;
                        refers!(Memo, [id]);
                        one!(value, Edge::BOUND.maybe());
                    }

                    Kind::Let(it) => {
                        let Let { slot, value, body, lazy: _ } = &$($m)? **it;
                        one!(value, Edge::BOUND.maybe());
                        visit(Part::Binds(slot, Bound::Value));
                        one!(body, LAZY.in_order());
                    }
                    Kind::For(it) => repetition!(&$($m)? **it, LAZY),
                    Kind::Some(it) | Kind::Every(it) => repetition!(&$($m)? **it, PART),
                    Kind::Choose(it) => choice!(&$($m)? **it),
                    Kind::Switch(it) => choice!(&$($m)? it.0),

                    Kind::Arithmetic(it) => {
                        let Arithmetic { left, right, backwards, op: _ } = &$($m)? **it;
                        let edge = if *backwards { PART.in_order() } else { WHOLE.in_order() };
                        visit_operand(visit, left, &edge);
                        visit_operand(visit, right, &edge);
                    }
                    Kind::ValueCompare(it) => comparison!(&$($m)? **it, WHOLE),
                    Kind::GeneralCompare(it) => {
                        let left = if it.statics.backwards { WHOLE } else { PART };
                        comparison!(&$($m)? **it, left)
                    }
                    Kind::OneOf(it) => comparison!(&$($m)? it.0, WHOLE),
                    Kind::InstanceOf(it) | Kind::Treat(it) => one!(&$($m)? it.0, WHOLE),
                    Kind::Cast(it) | Kind::Castable(it) => {
                        let Cast { value, to: _, list: _, optional: _, statics: _ } = &$($m)? **it;
                        one!(value, WHOLE);
                    }
                    Kind::Coerce(it) => {
                        let edge = match it.1.to.occurs {
                            Occurs::Any => LAZY,
                            _ => WHOLE,
                        };
                        visit_operand(visit, &$($m)? it.0, &edge.in_order());
                    }

                    // The entry of a built-in function says more of its arguments.
                    Kind::Call(it) | Kind::Key(it) => {
                        let Call { args, name: _, statics: _, link: _, site: _, prepared: _ } = &$($m)? **it;
                        all!(args, PART.maybe());
                    }
                    Kind::CallFunction(it) => {
                        let CallFunction { args, function, backwards: _, tail: _ } = &$($m)? **it;
                        refers!(Function, [function]);
                        all!(args, WHOLE.in_order());
                    }
                    // Its parameters are slots of its own frame once that is laid out, and so are not listed.
                    Kind::InlineFunction(it) => {
                        one!(&$($m)? $unshare(it).body.expr, Edge::BOUND.when(When::Later).on(Focus::Absent))
                    }
                    Kind::DynamicCall(it) => {
                        one!(&$($m)? it.0, WHOLE.in_order());
                        all!((&$($m)? it.1).into_iter().flatten(), WHOLE.in_order());
                    }
                    Kind::MapConstructor(entries, _) => all!(entries.into_iter().flatten(), WHOLE),
                    Kind::Lookup(it) => {
                        one!(&$($m)? it.0, WHOLE.in_order());
                        all!(&$($m)? it.1, WHOLE.maybe().in_order());
                    }

                    Kind::Attribute(it) => {
                        let Attribute { name, value } = &$($m)? **it;
                        // XSLT 1.0 passes over an attribute whose name is wrong.
                        let edge = if let NodeName::Fixed(_) = name { PART } else { PART.maybe() };
                        name!(name);
                        visit_operand(visit, value, &edge);
                    }
                    Kind::Element(it) => {
                        let Element { name, content, namespaces: _, inherit_namespaces: _, statics: _ } = &$($m)? **it;
                        name!(name);
                        one!(content, WHOLE.in_order());
                    }
                    Kind::Document(it) => one!(&$($m)? it.0, WHOLE.temporary().in_order()),
                    Kind::Copy(it) => {
                        let Copy {
                            select, content, attribute_sets, copy_namespaces: _, inherit_namespaces: _, statics: _,
                        } = &$($m)? **it;
                        let focus = if select.is_some() { Focus::Selected } else { Focus::Same };
                        refers!(AttributeSet, attribute_sets);
                        all!(select, WHOLE);
                        // Only an element or a document has content.
                        visit_operand(visit, content, &WHOLE.maybe().on(focus));
                    }
                    Kind::CopyOf(it) => {
                        let CopyOf { select, copy_namespaces: _, copy_accumulators: _, statics: _ } = &$($m)? **it;
                        one!(select, WHOLE);
                    }
                    Kind::Validate(it) => one!(&$($m)? it.0, WHOLE),

                    Kind::ApplyTemplates(it) => {
                        let ApplyTemplates { select, params, mode, tail: _ } = &$($m)? **it;
                        refers!(Mode, mode);
                        all!(select, WHOLE);
                        params!(params, Edge::BOUND);
                    }
                    Kind::CallTemplate(it) => {
                        let CallTemplate { params, template, tail: _ } = &$($m)? **it;
                        refers!(Template, [template]);
                        params!(params, Edge::BOUND.in_order());
                    }
                    Kind::ApplyImports(params) | Kind::NextMatch(params) => params!(params, Edge::BOUND),
                    Kind::Sort(it) => {
                        one!(&$($m)? it.0, WHOLE);
                        sort_keys!(&$($m)? it.1, Focus::Selected);
                    }
                    Kind::ForEachGroup(it) => {
                        let ForEachGroup {
                            select, grouping, collation, sort, body, composite: _, streamable: _, statics: _,
                        } = &$($m)? **it;
                        one!(select, WHOLE);
                        settings!([collation]);
                        match grouping {
                            Grouping::By(key) | Grouping::Adjacent(key) => one!(key, WHOLE.for_each(Focus::Selected)),
                            Grouping::StartingWith(pattern) | Grouping::EndingWith(pattern) => {
                                visit(Part::Pattern(pattern))
                            }
                        }
                        sort_keys!(sort, Focus::Selected);
                        one!(body, WHOLE.for_each(Focus::Selected));
                    }
                    Kind::AnalyzeString(it) => {
                        let AnalyzeString { select, regex, flags, matching, non_matching, statics: _, prepared: _ } =
                            &$($m)? **it;
                        one!(select, WHOLE);
                        all!([regex, flags], Edge::SETTING);
                        all!([matching, non_matching], WHOLE.for_each(Focus::Text));
                    }
                    Kind::Number(it) => {
                        let Number {
                            value, select, count, from, format, lang, letter_value, ordinal, start_at,
                            grouping_separator, grouping_size, level: _, backwards: _, context_free: _, site: _,
                            prepared: _,
                        } = &$($m)? **it;
                        settings!([value, select, format, lang, letter_value, ordinal, start_at, grouping_separator, grouping_size]);
                        [count, from].into_iter().flatten().for_each(|pattern| visit(Part::Pattern(pattern)));
                    }
                    Kind::Iterate(it) => {
                        let Iterate { select, params, declared, on_completion, body, sized: _ } = &$($m)? **it;
                        // `xsl:break` leaves the rest of the selection.
                        one!(select, PART);
                        let mut declared = (&*declared).iter();
                        for (slot, value) in params {
                            one!(value, Edge::BOUND);
                            visit(Part::Binds(slot, Bound::Varying(declared.next().and_then(Option::as_ref))));
                        }
                        one!(body, WHOLE.for_each(Focus::Selected));
                        one!(on_completion, WHOLE.maybe().on(Focus::Absent));
                    }
                    Kind::NextIteration(params) => {
                        for (slot, value) in params {
                            one!(value, Edge::BOUND.in_order());
                            visit(Part::Assigns(slot));
                        }
                    }
                    Kind::Merge(it) => {
                        let Merge { sources, action } = &$($m)? **it;
                        for MergeSource {
                            for_each_item, for_each_source, select, keys, accumulators, name: _, validation: _,
                            streamable: _, sort_before_merge: _, statics: _,
                        } in sources {
                            let is_anchored = for_each_item.is_some() || for_each_source.is_some();
                            refers!(Accumulator, accumulators);
                            settings!([for_each_item, for_each_source]);
                            visit_operand(visit, select, &if is_anchored { WHOLE.for_each(Focus::Other) } else { WHOLE });
                            sort_keys!(keys, Focus::Other);
                        }
                        one!(action, WHOLE.for_each(Focus::Other));
                    }
                    Kind::Try(it) => {
                        let Try { body, catches, rollback: _ } = &$($m)? **it;
                        one!(body, Edge { is_tried: true, ..WHOLE.maybe() });
                        for Catch { variables, body, errors: _ } in catches {
                            variables.into_iter().for_each(|(_, slot)| visit(Part::Binds(slot, Bound::Varying(None))));
                            one!(body, WHOLE.maybe());
                        }
                    }
                    Kind::Message(it) => {
                        let Message { content, terminate, error_code, statics: _ } = &$($m)? **it;
                        settings!([terminate, error_code]);
                        // An error in it ends only the message.
                        one!(content, WHOLE.maybe().temporary());
                    }
                    Kind::ResultDocument(it) => {
                        let ResultDocument {
                            href, format, parameters, content, character_map: _, statics: _, subsidiary: _,
                        } = &$($m)? **it;
                        settings!([href, format]);
                        all!(parameters.into_iter().map(|(_, value)| value), Edge::SETTING);
                        one!(content, WHOLE);
                    }
                    Kind::SourceDocument(it) => {
                        let SourceDocument { href, body, accumulators, validation: _, streamable: _, statics: _ } =
                            &$($m)? **it;
                        refers!(Accumulator, accumulators);
                        one!(href, WHOLE);
                        one!(body, WHOLE.on(Focus::Other));
                    }
                    Kind::Evaluate(it) => {
                        let Evaluate {
                            xpath, base_uri, context_item, namespace_context, with_params, schema_aware, params,
                            result: _, statics: _,
                        } = &$($m)? **it;
                        one!(xpath, WHOLE);
                        settings!([base_uri, context_item, namespace_context, with_params, schema_aware]);
                        params!(params, Edge::BOUND.maybe());
                    }
                    Kind::Conditional(parts) => {
                        for (condition, part) in parts {
                            match condition {
                                Condition::Always => one!(part, WHOLE),
                                Condition::OnEmpty | Condition::OnNonEmpty => one!(part, WHOLE.maybe()),
                                Condition::Bind(slot) => {
                                    one!(part, Edge::BOUND);
                                    visit(Part::Binds(slot, Bound::Value));
                                }
                            }
                        }
                    }

                    Kind::Streamed(it) => {
                        let Streamed { strategy, expr, posture: _, sweep: _ } = &$($m)? **it;
                        visit_operand(visit, expr, &match strategy {
                            Strategy::Declared | Strategy::Whole => LAZY,
                            // These read no further than they must, whatever the kind inside says of itself.
                            Strategy::InTurn | Strategy::Gather | Strategy::ByGroup => LAZY.maybe(),
                            // The prongs run in no fixed order, as if in a loop.
                            Strategy::Fork => WHOLE.when(When::Repeatedly),
                        });
                    }
                    Kind::Stx(it) => all!(&$($m)? it.operands, PART.when(When::Repeatedly)),
                    Kind::Deferred(_) => {}
                    Kind::Probe(it) => one!(&$($m)? it.1, LAZY),
                    Kind::Marked(it) => one!(&$($m)? it.0, LAZY),
                }
            }
        }
    };
}

describe_kinds!(each_part, Arc::as_ref);
describe_kinds!(each_part_mut, Arc::make_mut, mut);
