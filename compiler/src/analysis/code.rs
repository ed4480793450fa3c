//! All the code of a stylesheet: every body with its parameters' defaults, and every pattern.
//!
//! A pass that goes through [`all_code`] or [`all_code_mut`] misses none.

use std::ops::Deref;

use flong_sef::{
    Accumulator, AccumulatorId, AccumulatorRule, AttributeSetId, Body, Expr, FunctionId, GlobalId, Kind, Matcher,
    ModeId, Slot, Stylesheet, TemplateId,
};

/// What a piece of code belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Owner {
    Global(GlobalId),
    Template(TemplateId),
    Function(FunctionId),
    AttributeSet(AttributeSetId),
    /// The pattern of a template rule.
    Rule(ModeId, TemplateId),
    /// A key's pattern, and then its `use`.
    Key,
    InitialValue(AccumulatorId),
    /// A rule's pattern, and then its value.
    AccumulatorRule {
        id: AccumulatorId,
        at_end: bool,
    },
    /// Nothing: it is an expression that stands alone.
    Expression,
}

/// Code with a frame of its own.
pub(crate) enum Piece<B, M> {
    Body(B),
    Pattern(M),
}

pub(crate) type Code<'a> = Piece<&'a Body, &'a Matcher>;
pub(crate) type CodeMut<'a> = Piece<&'a mut Body, &'a mut Matcher>;

/// Writes the shared and the mutable list from one text. `$m` is `mut` or nothing.
macro_rules! list_code {
    ($all_code:ident, $code:ident, $get:ident $(, $m:tt)?) => {
        /// The patterns of template rules come before the templates.
        pub(crate) fn $all_code(sheet: &$($m)? Stylesheet) -> Vec<(Owner, $code<'_>)> {
            // Every field is named, so that new code can't be forgotten.
            let Stylesheet {
                globals, modes, templates, functions, attribute_sets, packages, accumulators, features: _, modules: _,
                embedded: _, default_mode: _, global_context: _, backwards: _, streams: _, memos: _,
                extension_namespaces: _, strips_annotations: _, schema: _,
            } = sheet;
            let mut all = Vec::new();
            macro_rules! bodies {
                ($components:expr, $owner:ident, $id:ident) => {
                    for (component, id) in $components.into_iter().zip(0..) {
                        all.extend(component.body.$get().map(|body| (Owner::$owner($id(id)), Piece::Body(body))));
                    }
                };
            }
            bodies!(globals, Global, GlobalId);
            for (mode, id) in modes.into_iter().zip(0..) {
                for rule in mode.rules.$get().into_iter().flatten() {
                    all.push((Owner::Rule(ModeId(id), rule.template), Piece::Pattern(&$($m)? rule.matcher)));
                }
            }
            bodies!(templates, Template, TemplateId);
            bodies!(functions, Function, FunctionId);
            bodies!(attribute_sets, AttributeSet, AttributeSetId);
            for key in packages.into_iter().flat_map(|package| &$($m)? package.keys) {
                for (matcher, body) in key.definitions.$get().into_iter().flatten() {
                    all.extend([(Owner::Key, Piece::Pattern(matcher)), (Owner::Key, Piece::Body(body))]);
                }
            }
            for (Accumulator { initial, rules, .. }, id) in accumulators.into_iter().zip((0..).map(AccumulatorId)) {
                all.extend(initial.$get().map(|body| (Owner::InitialValue(id), Piece::Body(body))));
                for AccumulatorRule { matcher, at_end, value } in rules.$get().into_iter().flatten() {
                    let owner = Owner::AccumulatorRule { id, at_end: *at_end };
                    all.extend([(owner, Piece::Pattern(matcher)), (owner, Piece::Body(value))]);
                }
            }
            all
        }
    };
}

list_code!(all_code, Code, get);
list_code!(all_code_mut, CodeMut, get_mut, mut);

impl<B: Deref<Target = Body>, M: Deref<Target = Matcher>> Piece<B, M> {
    pub fn shared(&self) -> Code<'_> {
        match self {
            Piece::Body(body) => Piece::Body(body),
            Piece::Pattern(matcher) => Piece::Pattern(matcher),
        }
    }
}

impl<'a> Code<'a> {
    /// The outermost expressions: a body's defaults and then its own, or those in a pattern.
    pub fn roots(&self) -> Vec<&'a Expr> {
        let mut roots = Vec::new();
        match *self {
            Piece::Body(body) => roots.extend(body.params.iter().flat_map(|it| &it.default).chain([&body.expr])),
            Piece::Pattern(matcher) => matcher.pattern.each_operand(&mut |root, _| roots.push(root)),
        }
        roots
    }

    /// Calls `visit` on every expression, parents first.
    pub fn walk(&self, visit: &mut dyn FnMut(&'a Expr)) {
        self.roots().into_iter().for_each(|root| root.walk(visit));
    }
}

impl CodeMut<'_> {
    pub fn roots_mut(&mut self) -> Vec<&mut Expr> {
        let mut roots = Vec::new();
        match self {
            Piece::Body(Body { params, expr, slots: _ }) => {
                roots.extend(params.iter_mut().flat_map(|it| &mut it.default).chain([expr]))
            }
            Piece::Pattern(matcher) => matcher.pattern.each_operand_mut(&mut |root, _| roots.push(root)),
        }
        roots
    }

    /// Calls `visit` on every slot, those of inline functions included.
    pub fn each_slot(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        match self {
            Piece::Body(body) => body.params.iter_mut().for_each(|param| visit(&mut param.slot)),
            Piece::Pattern(matcher) => matcher.pattern.each_slot_mut(visit),
        }
        for root in self.roots_mut() {
            root.walk_mut(&mut |expr| {
                expr.each_slot_mut(visit);
                if let Kind::InlineFunction(function) = &mut expr.kind {
                    std::sync::Arc::make_mut(function).body.params.iter_mut().for_each(|it| visit(&mut it.slot));
                }
            });
        }
    }

    /// Until the frame is laid out, one more than the highest slot.
    pub fn slots(&self) -> usize {
        match self {
            Piece::Body(body) => body.slots as usize,
            Piece::Pattern(matcher) => matcher.slots as usize,
        }
    }

    pub fn set_slots(&mut self, count: usize) {
        match self {
            Piece::Body(body) => body.slots = count as u32,
            Piece::Pattern(matcher) => matcher.slots = count as u32,
        }
    }
}
