//! Functions on arrays. F&O 3.1 §17.3.

use flong_atomic::limits::check_sequence;
use flong_atomic::{Atomic, Result, Str, err};

use super::Site;
use super::higher_order::sorted_indices;
use crate::model::value::{List, SHORT, descend};
use crate::model::{Array, Item, Sequence};

functions! {
    #[signature("array:size($array as array(*)) as xs:integer", TOTAL)]
    fn size(array: Array) -> usize {
        array.len()
    }

    #[signature("array:get($array as array(*), $position as xs:integer) as item()*", PURE)]
    fn get(array: Array, position: Atomic) -> Result<Sequence> {
        array.member(&position)
    }

    #[signature(
        "array:put($array as array(*), $position as xs:integer, $member as item()*) as array(*)",
        PURE.and(UPDATES)
    )]
    fn put(array: Array, position: i64, member: Sequence) -> Result<Array> {
        let at = index(&array, position, 0)?;
        Ok(edit(array, |members| members.splice(at, true, &[member])))
    }

    #[signature(
        "array:append($array as array(*), $appendage as item()*) as array(*)",
        TOTAL.and(UPDATES).gives(OneMoreEntry)
    )]
    fn append(array: Array, member: Sequence) -> Array {
        edit(array, |members| members.push(member))
    }

    #[signature(
        "array:subarray($array as array(*), $start as xs:integer, $length as xs:integer := absent) as array(*)",
        PURE
    )]
    fn subarray(array: Array, start: i64, length: Option<i64>) -> Result<Array> {
        let from = index(&array, start, 1)?;
        let to = match length {
            Some(length @ ..0) => return Err(err!(FOAY0002, "a subarray cannot have {length} members")),
            Some(length) => index(&array, start.saturating_add(length), 1)?,
            None => array.len(),
        };
        // A short part is copied, so that it does not keep the whole alive.
        Ok(edit(array, |members| {
            *members = members.slice(from..to);
            if to - from <= SHORT {
                members.edit(0, &mut |_| {});
            }
        }))
    }

    #[signature("array:remove($array as array(*), $positions as xs:integer*) as array(*)", PURE.and(UPDATES))]
    fn remove(array: Array, positions: Sequence) -> Result<Array> {
        let index_of = |position: &Atomic| index(&array, position.to_i64().unwrap_or(i64::MAX), 0);
        if let Some([Item::Atomic(position)]) = positions.as_flat() {
            let at = index_of(position)?;
            return Ok(edit(array, |members| members.splice(at, true, &[])));
        }
        let mut kept = vec![true; array.len()];
        for position in positions.iter().filter_map(Item::as_atomic) {
            kept[index_of(position)?] = false;
        }
        Ok(array.iter().zip(kept).filter(|(_, is_kept)| *is_kept).map(|(member, _)| member.clone()).collect())
    }

    #[signature(
        "array:insert-before($array as array(*), $position as xs:integer, $member as item()*) as array(*)",
        PURE.and(UPDATES)
    )]
    fn insert_before(array: Array, position: i64, member: Sequence) -> Result<Array> {
        let at = index(&array, position, 1)?;
        Ok(edit(array, |members| members.splice(at, false, &[member])))
    }

    #[signature("array:head($array as array(*)) as item()*", PURE)]
    fn head(array: Array) -> Result<Sequence> {
        get(array, Atomic::integer(1))
    }

    #[signature("array:tail($array as array(*)) as array(*)", PURE)]
    fn tail(array: Array) -> Result<Array> {
        index(&array, 1, 0)?;
        Ok(edit(array, |members| *members = members.slice(1..members.len())))
    }

    #[signature("array:reverse($array as array(*)) as array(*)", TOTAL)]
    fn reverse(array: Array) -> Array {
        edit(array, |members| members.edit(0, &mut |members| members.reverse()))
    }

    #[signature("array:join($arrays as array(*)*) as array(*)", PURE)]
    fn join(arrays: Sequence) -> Result<Array> {
        let size = |item: &Item| if let Item::Array(array) = item { array.len() } else { 0 };
        check_sequence(arrays.iter().map(size).fold(0, usize::saturating_add))?;
        let arrays = arrays
            .into_vec()
            .into_iter()
            .filter_map(|item| if let Item::Array(array) = item { Some(array) } else { None });
        Ok(arrays.reduce(|all, next| edit(all, |members| members.append(next.into_members()))).unwrap_or_default())
    }

    #[signature("array:for-each($array as array(*), $action as function(item()*) as item()*) as array(*)", CALLS)]
    fn for_each(array: Array, action: Item) -> Result<Array> {
        array.iter().map(|member| action.call(&mut [member.clone()])).collect()
    }

    #[signature("array:filter($array as array(*), $function as function(item()*) as xs:boolean) as array(*)", CALLS)]
    fn filter(array: Array, test: Item) -> Result<Array> {
        let keep =
            |member: &Sequence| Ok(test.call(&mut [member.clone()])?.effective_boolean()?.then(|| member.clone()));
        array.iter().map(keep).filter_map(Result::transpose).collect()
    }

    #[signature(
        "array:fold-left($array as array(*), $zero as item()*, $function as function(item()*, item()*) as item()*) \
         as item()*",
        CALLS
    )]
    fn fold_left(array: Array, zero: Sequence, step: Item) -> Result<Sequence> {
        array.iter().try_fold(zero, |value, member| step.call(&mut [value, member.clone()]))
    }

    #[signature(
        "array:fold-right($array as array(*), $zero as item()*, $function as function(item()*, item()*) as item()*) \
         as item()*",
        CALLS
    )]
    fn fold_right(array: Array, zero: Sequence, step: Item) -> Result<Sequence> {
        array.iter().try_rfold(zero, |value, member| step.call(&mut [member.clone(), value]))
    }

    #[signature(
        "array:for-each-pair($array1 as array(*), $array2 as array(*), $function as function(item()*, item()*) \
         as item()*) as array(*)",
        CALLS
    )]
    fn for_each_pair(first: Array, second: Array, action: Item) -> Result<Array> {
        first.iter().zip(second.iter()).map(|(a, b)| action.call(&mut [a.clone(), b.clone()])).collect()
    }

    #[signature(
        "array:sort($array as array(*), $collation as xs:string? := absent, $key as function(item()*) \
         as xs:anyAtomicType* := absent) as array(*)",
        CALLS.and(ENVIRONMENT)
    )]
    fn sort(site: Site, array: Array, collation: Option<Str>, key: Option<Item>) -> Result<Array> {
        let order = sorted_indices(site, array.iter().cloned(), collation, key)?;
        Ok(order.into_iter().map(|index| array[index].clone()).collect())
    }

    #[signature("array:flatten($input as item()*) as item()*", PURE)]
    fn flatten(input: Sequence) -> Result<Sequence> {
        let mut flat = Sequence::EMPTY;
        flatten_into(&input, &mut flat).map(|()| flat)
    }
}

fn edit(mut array: Array, change: impl FnOnce(&mut List<Sequence>)) -> Array {
    change(array.members_mut());
    array
}

/// The index for a position, which may lie `beyond` the last member.
fn index(array: &Array, position: i64, beyond: usize) -> Result<usize> {
    match usize::try_from(position) {
        Ok(position) if (1..=array.len() + beyond).contains(&position) => Ok(position - 1),
        _ => Err(err!(FOAY0001, "position {position} is outside an array of {}", array.len())),
    }
}

pub(crate) fn flatten_into(items: &[Item], flat: &mut Sequence) -> Result<()> {
    for item in items {
        match item {
            Item::Array(array) => {
                descend(array.len(), || array.iter().try_for_each(|member| flatten_into(member, flat)))?
            }
            _ => flat.push(item.clone()),
        }
    }
    check_sequence(flat.len())
}
