//! The parts of an expression as `flong_sef` describes them, with what the entries of built-in functions add.

use flong_runtime::functions::Builtin;
use flong_runtime::functions::properties::{READS_ALL, Taking};
use flong_sef::{Demand, Edge, Expr, Kind, Part, Pattern, Slot};

pub(crate) type PartRef<'a> = Part<'a, &'a Expr, &'a Pattern, &'a Slot>;
pub(crate) type PartMut<'a> = Part<'a, &'a mut Expr, &'a mut Pattern, &'a mut Slot>;

/// Gives the edge of each argument of a call in turn, in place of the cautious one that any call has.
fn argument_edges(expr: &Expr) -> Option<impl FnMut(Edge) -> Edge + use<>> {
    let (Kind::Call(call) | Kind::Key(call)) = &expr.kind else { return None };
    let builtin = Builtin::called(call)?;
    let (reads_all, mut indices) = (builtin.properties.has_any(READS_ALL), 0..);
    Some(move |cautious| match builtin.taking(indices.next().unwrap_or_default()) {
        Taking::Whole => Edge::WHOLE.in_order(),
        Taking::First | Taking::Text | Taking::Collation => Edge::PART.in_order(),
        Taking::Deferred if reads_all => Edge::WHOLE,
        Taking::Deferred => cautious,
    })
}

pub(crate) fn each_part<'a>(expr: &'a Expr, visit: &mut dyn FnMut(PartRef<'a>)) {
    match argument_edges(expr) {
        Some(mut refine) => expr.each_operand(&mut |arg, edge| visit(Part::Operand(arg, refine(edge)))),
        None => expr.each_part(visit),
    }
}

pub(crate) fn each_part_mut<'a>(expr: &'a mut Expr, visit: &mut dyn FnMut(PartMut<'a>)) {
    match argument_edges(expr) {
        Some(mut refine) => expr.each_operand_mut(&mut |arg, edge| visit(Part::Operand(arg, refine(edge)))),
        None => expr.each_part_mut(visit),
    }
}

/// As [`Expr::each_operand_mut`], with the closer edges.
pub(crate) fn each_operand_mut<'a>(expr: &'a mut Expr, visit: &mut dyn FnMut(&'a mut Expr, Edge)) {
    match argument_edges(expr) {
        Some(mut refine) => expr.each_operand_mut(&mut |arg, edge| visit(arg, refine(edge))),
        None => expr.each_operand_mut(visit),
    }
}

/// Whether all of an operand's items are wanted, given whether all of its parent's are.
pub(crate) fn is_whole(edge: Edge, is_parent_whole: bool) -> bool {
    match edge.demand {
        Demand::Whole => true,
        Demand::Part => false,
        Demand::AsParent => is_parent_whole,
    }
}

/// Whether the expression was written as one that is evaluated whole, however little of it is wanted.
pub(crate) fn was_whole(expr: &Expr) -> bool {
    matches!(&expr.kind, Kind::SimpleMap(map) if map.was_path)
}

/// Whether it is a mark of streaming that applies to the kind inside, which must therefore stay as it is.
pub(crate) fn holds_its_operand(expr: &Expr) -> bool {
    matches!(&expr.kind, Kind::Streamed(mark) if mark.strategy.needs_its_kind())
}
