//! Functions on functions, and those that take them. F&O 3.1 §16.

use std::cmp::Ordering;

use flong_atomic::{Collation, Result, Str, err, order};
use flong_sef::QName;

use super::{Operand, Site};
use crate::model::{Array, Item, Sequence};

functions! {
    #[signature("fn:function-name($func as function(*)) as xs:QName?", PURE)]
    fn function_name(function: Item) -> Option<QName> {
        if let Item::Function(function) = function { function.name.clone() } else { None }
    }

    #[signature("fn:function-arity($func as function(*)) as xs:integer", PURE)]
    fn function_arity(function: Item) -> Option<usize> {
        function.arity()
    }

    #[signature(
        "fn:for-each($seq as item()*, $action as function(item()) as item()*) as item()*",
        CALLS.and(READS_ALL).streams(Maps)
    )]
    fn for_each(items: Operand, action: Item) -> Result<Sequence> {
        let mut results = Sequence::EMPTY;
        items.iterate(|item| {
            results.try_append(action.call(&mut [item.clone().into()])?)?;
            Ok(true)
        })?;
        Ok(results)
    }

    #[signature("fn:filter($seq as item()*, $f as function(item()) as xs:boolean) as item()*", CALLS.and(READS_ALL))]
    fn filter(items: Operand, test: Item) -> Result<Sequence> {
        let mut kept = Sequence::EMPTY;
        items.iterate(|item| {
            if test.call(&mut [item.clone().into()])?.effective_boolean()? {
                kept.push(item.clone());
            }
            Ok(true)
        })?;
        Ok(kept)
    }

    #[signature(
        "fn:fold-left($seq as item()*, $zero as item()*, $f as function(item()*, item()) as item()*) as item()*",
        CALLS.and(READS_ALL).streams(Folds)
    )]
    fn fold_left(items: Operand, zero: Sequence, step: Item) -> Result<Sequence> {
        let mut value = zero;
        items.iterate(|item| {
            value = step.call(&mut [std::mem::take(&mut value), item.clone().into()])?;
            Ok(true)
        })?;
        Ok(value)
    }

    #[signature(
        "fn:fold-right($seq as item()*, $zero as item()*, $f as function(item(), item()*) as item()*) as item()*",
        CALLS
    )]
    fn fold_right(items: Sequence, zero: Sequence, step: Item) -> Result<Sequence> {
        items.iter().try_rfold(zero, |value, item| step.call(&mut [item.clone().into(), value]))
    }

    #[signature(
        "fn:for-each-pair($seq1 as item()*, $seq2 as item()*, $action as function(item(), item()) as item()*) \
         as item()*",
        CALLS.streams(Maps)
    )]
    fn for_each_pair(first: Sequence, second: Sequence, action: Item) -> Result<Sequence> {
        let mut results = Sequence::EMPTY;
        for (a, b) in first.iter().zip(second.iter()) {
            results.try_append(action.call(&mut [a.clone().into(), b.clone().into()])?)?;
        }
        Ok(results)
    }

    #[signature(
        "fn:sort($input as item()*, $collation as xs:string? := absent, $key as function(item()) \
         as xs:anyAtomicType* := absent) as item()*",
        CALLS.and(ENVIRONMENT).gives(Permutation)
    )]
    fn sort(site: Site, items: Sequence, collation: Option<Str>, key: Option<Item>) -> Result<Sequence> {
        let order = sorted_indices(site, items.iter().cloned().map(Sequence::one), collation, key)?;
        Ok(order.into_iter().map(|index| items[index].clone()).collect())
    }

    #[signature("fn:apply($function as function(*), $array as array(*)) as item()*", CALLS)]
    fn apply(function: Item, arguments: Array) -> Result<Sequence> {
        if function.arity() != Some(arguments.len()) {
            return Err(err!(FOAP0001, "{function:?} does not take {} arguments", arguments.len()));
        }
        function.call(&mut arguments.to_vec())
    }

    #[signature(
        "fn:load-xquery-module($module-uri as xs:string, $options as map(*) := absent) as map(*)",
        EFFECTS.and(UNCOMMON)
    )]
    fn load_xquery_module(uri: Str) -> Result<Sequence> {
        Err(err!(FOQM0006, "cannot load {uri:?}: there is no XQuery processor"))
    }
}

/// The indices of values in the stable order of their sort keys.
pub(super) fn sorted_indices(
    site: Site,
    values: impl Iterator<Item = Sequence>,
    collation: Option<Str>,
    key: Option<Item>,
) -> Result<Vec<usize>> {
    let collation = match collation {
        Some(uri) => site.collation(&uri, &site.call.statics)?,
        None => crate::eval::default_collation(&site.call.statics)?.clone(),
    };
    let key_of = |value: Sequence| match &key {
        Some(key) => key.call(&mut [value]),
        None => value.atomized(),
    };
    let (keys, timezone) = (values.map(key_of).collect::<Result<Vec<_>>>()?, site.timezone());
    merge_sort(keys.len(), |a, b| compare_keys(&keys[a], &keys[b], &collation, timezone))
}

fn compare_keys(a: &[Item], b: &[Item], collation: &Collation, timezone: i16) -> Result<Ordering> {
    for (a, b) in a.iter().filter_map(Item::as_atomic).zip(b.iter().filter_map(Item::as_atomic)) {
        match order(a, b, collation, timezone) {
            Ok(Ordering::Equal) => {}
            // Equal values need not be of a type that has an order.
            Err(_) if flong_atomic::equal(a, b, collation, timezone) => {}
            other => return other,
        }
    }
    Ok(a.len().cmp(&b.len()))
}

/// The standard sort cannot fail, and may panic if the order is not transitive, as that of mixed numbers is not.
fn merge_sort(count: usize, compare: impl Fn(usize, usize) -> Result<Ordering>) -> Result<Vec<usize>> {
    let (mut from, mut to, mut width) = (Vec::from_iter(0..count), Vec::with_capacity(count), 1);
    while width < count {
        for run in from.chunks(2 * width) {
            let (mut left, mut right) = run.split_at(width.min(run.len()));
            while let ([a, ..], [b, ..]) = (left, right) {
                let side = if compare(*a, *b)?.is_le() { &mut left } else { &mut right };
                to.extend(side.split_off_first());
            }
            to.extend(left.iter().chain(right));
        }
        std::mem::swap(&mut from, &mut to);
        to.clear();
        width *= 2;
    }
    Ok(from)
}

#[cfg(test)]
mod tests {
    #[test]
    fn sorting_is_stable() {
        let keys = [3, 1, 2, 1, 3, 0, 2];
        assert_eq!(super::merge_sort(7, |a, b| Ok(keys[a].cmp(&keys[b]))).unwrap(), [5, 1, 3, 2, 6, 0, 4]);
    }
}
