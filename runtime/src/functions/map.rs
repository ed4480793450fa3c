//! Functions on maps. F&O 3.1 §17.1.

use flong_atomic::limits::check_sequence;
use flong_atomic::{Atomic, Result, err};

use super::Operand;
use super::options::Options;
use crate::model::value::descend;
use crate::model::{Array, Item, Map, Sequence};

#[derive(Clone, Copy)]
enum Duplicates {
    First,
    Last,
    Combine,
    Reject,
}

functions! {
    #[signature(
        "map:merge($maps as map(*)*, $options as map(*) := absent) as map(*)",
        PURE.and(READS_ALL).and(UPDATES)
    )]
    fn merge(maps: Operand, options: Option<Map>) -> Result<Map> {
        use Duplicates::*;
        let choices =
            [("use-first", First), ("use-any", First), ("use-last", Last), ("combine", Combine), ("reject", Reject)];
        let duplicates = Options(options).choice("duplicates", &choices)?;
        let mut merged = Map::default();
        maps.iterate(|item| {
            match item {
                // Adding the smaller map to the larger makes growing a map one entry at a time linear.
                Item::Map(map) if map.len() > 8 * merged.len() => {
                    let earlier = std::mem::replace(&mut merged, map.clone());
                    add_entries(&mut merged, &earlier, duplicates, true)?;
                }
                Item::Map(map) => add_entries(&mut merged, map, duplicates, false)?,
                _ => {}
            }
            Ok(true)
        })?;
        Ok(merged)
    }

    #[signature("map:size($map as map(*)) as xs:integer", TOTAL)]
    fn size(map: Map) -> usize {
        map.len()
    }

    #[signature("map:keys($map as map(*)) as xs:anyAtomicType*", TOTAL)]
    fn keys(map: Map) -> Sequence {
        map.keys()
    }

    #[signature("map:contains($map as map(*), $key as xs:anyAtomicType) as xs:boolean", TOTAL)]
    fn contains(map: Map, key: Atomic) -> bool {
        map.get(&key).is_some()
    }

    #[signature("map:get($map as map(*), $key as xs:anyAtomicType) as item()*", TOTAL)]
    fn get(map: Map, key: Atomic) -> Option<Sequence> {
        map.get(&key).cloned()
    }

    #[signature("map:find($input as item()*, $key as xs:anyAtomicType) as array(*)", PURE.and(UNCOMMON))]
    fn find(input: Sequence, key: Atomic) -> Result<Array> {
        let mut found = Vec::new();
        search(&input, &key, &mut found).map(|()| found.into())
    }

    #[signature(
        "map:put($map as map(*), $key as xs:anyAtomicType, $value as item()*) as map(*)",
        TOTAL.and(UPDATES).gives(OneMoreEntry)
    )]
    fn put(map: Map, key: Atomic, value: Sequence) -> Map {
        let mut map = map;
        map.insert(key, value);
        map
    }

    #[signature("map:entry($key as xs:anyAtomicType, $value as item()*) as map(*)", TOTAL)]
    fn entry(key: Atomic, value: Sequence) -> Map {
        put(Map::with_capacity(1), key, value)
    }

    #[signature(
        "map:remove($map as map(*), $keys as xs:anyAtomicType*) as map(*)",
        TOTAL.and(UPDATES).gives(FewerEntries)
    )]
    fn remove(map: Map, keys: Sequence) -> Map {
        let mut map = map;
        keys.iter().filter_map(Item::as_atomic).for_each(|key| map.remove(key));
        map
    }

    #[signature(
        "map:for-each($map as map(*), $action as function(xs:anyAtomicType, item()*) as item()*) as item()*",
        CALLS
    )]
    fn for_each(map: Map, action: Item) -> Result<Sequence> {
        let mut results = Sequence::EMPTY;
        for (key, value) in map.iter() {
            results.try_append(action.call(&mut [key.clone().into(), value.clone()])?)?;
        }
        Ok(results)
    }
}

/// `is_earlier` says that `more` came before `merged` in the argument.
fn add_entries(merged: &mut Map, more: &Map, duplicates: Duplicates, is_earlier: bool) -> Result<()> {
    for (key, value) in more.iter() {
        let value = match (merged.get(key), duplicates, is_earlier) {
            (None, ..) | (_, Duplicates::First, true) | (_, Duplicates::Last, false) => value.clone(),
            (_, Duplicates::First | Duplicates::Last, _) => continue,
            (_, Duplicates::Reject, _) => return Err(err!(FOJS0003, "two of the maps have the key {key:?}")),
            (Some(later), Duplicates::Combine, true) => {
                let mut combined = value.clone();
                combined.try_append(later.clone()).map(|()| combined)?
            }
            (Some(earlier), Duplicates::Combine, false) => {
                // With the map's own reference gone, the sequence grows in place.
                let mut combined = earlier.clone();
                merged.insert(key.clone(), Sequence::EMPTY);
                combined.try_append(value.clone()).map(|()| combined)?
            }
        };
        merged.insert(key.clone(), value);
    }
    Ok(())
}

fn search(items: &[Item], key: &Atomic, found: &mut Vec<Sequence>) -> Result<()> {
    for item in items {
        match item {
            Item::Array(array) => {
                descend(array.len(), || array.iter().try_for_each(|member| search(member, key, found)))?
            }
            Item::Map(map) => {
                found.extend(map.get(key).cloned());
                descend(map.len(), || map.iter().try_for_each(|(_, value)| search(value, key, found)))?;
            }
            _ => {}
        }
    }
    check_sequence(found.len())
}
