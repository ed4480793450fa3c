//! Sums, averages and extremes. F&O 3.1 §14.4. None of them holds its input in memory.

use std::cmp::Ordering;

use flong_atomic::{Atomic, Collation, Result, arithmetic, err, order};
use flong_sef::{ArithmeticOp, AtomicType};

use super::{Operand, Site, Supplied};

functions! {
    #[signature(
        "fn:sum($arg as xs:anyAtomicType*, $zero as xs:anyAtomicType? := absent) as xs:anyAtomicType?",
        PURE.and(READS_ALL).gives(Sum)
    )]
    fn sum(values: Operand, zero: Supplied<Option<Atomic>>) -> Result<Option<Atomic>> {
        Ok(total(values)?.0.or(zero.0.unwrap_or(Some(Atomic::integer(0)))))
    }

    #[signature("fn:avg($arg as xs:anyAtomicType*) as xs:anyAtomicType?", PURE.and(READS_ALL))]
    fn avg(values: Operand) -> Result<Option<Atomic>> {
        let (sum, count) = total(values)?;
        sum.map(|sum| arithmetic(ArithmeticOp::Divide, &sum, &Atomic::integer(count), 0)).transpose()
    }

    #[signature(
        "fn:max($arg as xs:anyAtomicType*, $collation as xs:string := absent) as xs:anyAtomicType?",
        TIME_ZONE.and(READS_ALL)
    )]
    fn max(site: Site, values: Operand, collation: Collation) -> Result<Option<Atomic>> {
        extreme(values, Ordering::Greater, &collation, site.timezone())
    }

    #[signature(
        "fn:min($arg as xs:anyAtomicType*, $collation as xs:string := absent) as xs:anyAtomicType?",
        TIME_ZONE.and(READS_ALL)
    )]
    fn min(site: Site, values: Operand, collation: Collation) -> Result<Option<Atomic>> {
        extreme(values, Ordering::Less, &collation, site.timezone())
    }
}

/// Visits each value, with untyped ones cast to `xs:double`.
#[inline]
fn each(values: Operand, mut visit: impl FnMut(&Atomic) -> Result<()>) -> Result<()> {
    let mut convert = |value: &Atomic| match value {
        Atomic::Untyped(text) => match flong_atomic::parse_double(text) {
            Some(number) => visit(&Atomic::Double(number)).map(|()| true),
            None => visit(&value.to_numeric()?).map(|()| true),
        },
        _ => visit(value).map(|()| true),
    };
    let cx = values.cx;
    let atomize = |item: &crate::model::Item| {
        cx.spend(1);
        item.atomize(&mut convert)
    };
    values.iterate(atomize).map(drop)
}

/// The sum and the number of values.
fn total(values: Operand) -> Result<(Option<Atomic>, i64)> {
    let (mut sum, mut count) = (None, 0);
    each(values, |value| {
        count += 1;
        match (&mut sum, value) {
            (Some(Atomic::Double(sum)), Atomic::Double(value)) => *sum += value,
            (Some(Atomic::Integer(sum, kind)), Atomic::Integer(value, _)) if sum.checked_add(*value).is_some() => {
                (*sum, *kind) = (*sum + value, AtomicType::Integer);
            }
            (Some(sum), _) if sum.is_numeric() && value.is_numeric() || sum.kind() == value.kind() => {
                *sum = arithmetic(ArithmeticOp::Add, sum, value, 0)?;
            }
            (Some(sum), _) => return Err(err!(FORG0006, "cannot add {value:?} to {sum:?}")),
            (None, Atomic::Duration(_, kind)) if *kind != AtomicType::Duration => sum = Some(value.clone()),
            (None, _) if value.is_numeric() => sum = Some(value.clone()),
            (None, _) => return Err(err!(FORG0006, "only numbers and durations can be summed, not {value:?}")),
        }
        Ok(())
    })?;
    Ok((sum, count))
}

fn extreme(values: Operand, wanted: Ordering, collation: &Collation, timezone: i16) -> Result<Option<Atomic>> {
    let (mut best, mut common): (Option<Atomic>, _) = (None, None);
    each(values, |value| {
        // The first value is compared with itself, which fails if its type has no order.
        let rival = best.as_ref().unwrap_or(value);
        let relation = order(value, rival, collation, timezone).map_err(|error| error.with_code("FORG0006"))?;
        if best.is_none() || value.is_nan() || (relation == wanted && !rival.is_nan()) {
            best = Some(value.clone());
        }
        match value {
            Atomic::Double(_) => common = Some(AtomicType::Double),
            Atomic::Float(_) => common = common.or(Some(AtomicType::Float)),
            Atomic::String(..) => common = Some(AtomicType::String),
            _ => {}
        }
        Ok(())
    })?;
    match (best, common) {
        (Some(best), Some(common)) if !best.kind().derives_from(common) => best.cast(common, None).map(Some),
        (best, _) => Ok(best),
    }
}
