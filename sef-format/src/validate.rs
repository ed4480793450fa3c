//! Checks that decoded code refers only to slots and components that exist.

use std::sync::Arc;

use crate::{
    AccumulatorId, AccumulatorRule, Body, Expr, FormatError, Kind, Matcher, Part, Reference, Rule, Slot, Stylesheet,
};

/// The largest frame that a SEF may ask for.
const MAX_SLOTS: u32 = 1 << 20;

/// A piece of code that is decoded on its own.
pub trait Validate {
    /// Calls `visit` on each top-level expression, with the size of its frame.
    fn each_root(&mut self, visit: &mut dyn FnMut(&mut Expr, u32));

    /// Whether the references outside expressions are in range.
    fn is_sound(&mut self, sheet: &Stylesheet) -> bool;

    /// Checks every reference, so that a runtime may index with them.
    fn validate(&mut self, sheet: &Stylesheet) -> Result<(), FormatError> {
        let mut sound = self.is_sound(sheet);
        self.each_root(&mut |expr, slots| sound = sound && is_sound(expr, slots, sheet));
        if sound { Ok(()) } else { Err(FormatError::damaged("it refers to a variable or component that it lacks")) }
    }
}

impl Validate for Body {
    fn each_root(&mut self, visit: &mut dyn FnMut(&mut Expr, u32)) {
        self.params.iter_mut().flat_map(|param| &mut param.default).for_each(|default| visit(default, self.slots));
        visit(&mut self.expr, self.slots);
    }

    fn is_sound(&mut self, _: &Stylesheet) -> bool {
        self.slots <= MAX_SLOTS && self.params.iter().all(|param| param.slot.0 < self.slots)
    }
}

impl Validate for Matcher {
    fn each_root(&mut self, visit: &mut dyn FnMut(&mut Expr, u32)) {
        self.pattern.each_operand_mut(&mut |expr, _| visit(expr, self.slots));
    }

    fn is_sound(&mut self, _: &Stylesheet) -> bool {
        let mut sound = self.slots <= MAX_SLOTS;
        self.pattern.each_slot_mut(&mut |slot| sound &= slot.0 < self.slots);
        sound
    }
}

impl Validate for Rule {
    fn each_root(&mut self, visit: &mut dyn FnMut(&mut Expr, u32)) {
        self.matcher.each_root(visit);
    }

    fn is_sound(&mut self, sheet: &Stylesheet) -> bool {
        self.template.index() < sheet.templates.len() && self.matcher.is_sound(sheet)
    }
}

impl Validate for AccumulatorRule {
    fn each_root(&mut self, visit: &mut dyn FnMut(&mut Expr, u32)) {
        self.matcher.each_root(visit);
        self.value.each_root(visit);
    }

    fn is_sound(&mut self, sheet: &Stylesheet) -> bool {
        self.matcher.is_sound(sheet) && self.value.is_sound(sheet)
    }
}

impl Validate for (Matcher, Body) {
    fn each_root(&mut self, visit: &mut dyn FnMut(&mut Expr, u32)) {
        self.0.each_root(visit);
        self.1.each_root(visit);
    }

    fn is_sound(&mut self, sheet: &Stylesheet) -> bool {
        self.0.is_sound(sheet) && self.1.is_sound(sheet)
    }
}

impl<T: Validate> Validate for Vec<T> {
    fn each_root(&mut self, visit: &mut dyn FnMut(&mut Expr, u32)) {
        self.iter_mut().for_each(|code| code.each_root(visit));
    }

    fn is_sound(&mut self, sheet: &Stylesheet) -> bool {
        self.iter_mut().all(|code| code.is_sound(sheet))
    }
}

fn accumulators_exist(ids: &[AccumulatorId], sheet: &Stylesheet) -> bool {
    ids.iter().all(|id| id.index() < sheet.accumulators.len())
}

fn exists(reference: Reference, sheet: &Stylesheet) -> bool {
    match reference {
        Reference::Global(id) => id.index() < sheet.globals.len(),
        Reference::Template(id) => id.index() < sheet.templates.len(),
        Reference::Function(id) => id.index() < sheet.functions.len(),
        Reference::AttributeSet(id) => id.index() < sheet.attribute_sets.len(),
        Reference::Mode(id) => id.index() < sheet.modes.len(),
        Reference::Accumulator(id) => id.index() < sheet.accumulators.len(),
        Reference::Memo(id) => id < sheet.memos,
    }
}

fn is_sound(expr: &mut Expr, slots: u32, sheet: &Stylesheet) -> bool {
    if let Kind::InlineFunction(function) = &mut expr.kind {
        let function = Arc::make_mut(function);
        let fits = |&(outer, inner): &(Slot, Slot)| outer.0 < slots && inner.0 < function.body.slots;
        return function.captures.iter().all(fits) && crate::with_stack(|| function.body.validate(sheet).is_ok());
    }
    let mut sound = true;
    crate::with_stack(|| {
        expr.each_part_mut(&mut |part| match part {
            Part::Operand(operand, _) => sound = sound && is_sound(operand, slots, sheet),
            Part::Pattern(pattern) => {
                pattern.each_slot_mut(&mut |slot| sound &= slot.0 < slots);
                pattern.each_operand_mut(&mut |operand, _| sound = sound && is_sound(operand, slots, sheet));
            }
            Part::Binds(slot, _) | Part::Reads(slot) | Part::Assigns(slot) => sound &= slot.0 < slots,
            Part::Refers(reference) => sound &= exists(reference, sheet),
            Part::Name(_) => {}
        });
    });
    sound
}

impl Stylesheet {
    /// Checks the references outside bodies. Bodies are checked with [`Validate`] when they are decoded.
    #[doc(hidden)]
    pub fn validate(&self) -> Result<(), FormatError> {
        let sound = self.memos <= MAX_SLOTS
            && self.modes.iter().all(|mode| accumulators_exist(&mode.accumulators, self))
            && self.packages.iter().all(|package| {
                accumulators_exist(&package.accumulators, self)
                    && package
                        .functions
                        .iter()
                        .chain(&package.public_functions)
                        .all(|id| id.index() < self.functions.len())
            });
        if sound { Ok(()) } else { Err(FormatError::damaged("it refers to a component that it lacks")) }
    }
}
