//! General functions on sequences, and those that test cardinality. F&O 3.1 §14.1 to §14.3.

use flong_atomic::limits::check_sequence;
use flong_atomic::{Atomic, Collation, Error, Key, Result, equal};
use foldhash::HashSet;

use super::string::window;
use super::{Operand, Site};
use crate::eval::is_in_memory;
use crate::model::{Item, Sequence};

functions! {
    #[signature("fn:tail($arg as item()*) as item()*", TOTAL.gives(Subsequence).streams(Transmits))]
    fn tail(items: Sequence) -> Sequence {
        items.slice(1..usize::MAX)
    }

    #[signature(
        "fn:insert-before($target as item()*, $position as xs:integer, $inserts as item()*) as item()*",
        PURE.and(UPDATES).streams(Inserts)
    )]
    fn insert_before(items: Sequence, position: i64, inserts: Sequence) -> Result<Sequence> {
        let at = (position.clamp(1, items.len() as i64 + 1) - 1) as usize;
        check_sequence(items.len() + inserts.len()).map(|()| items.spliced(at, false, inserts))
    }

    #[signature(
        "fn:remove($target as item()*, $position as xs:integer) as item()*",
        TOTAL.and(UPDATES).gives(Subsequence).streams(Transmits)
    )]
    fn remove(items: Sequence, position: i64) -> Sequence {
        match usize::try_from(position) {
            Ok(1) => tail(items),
            Ok(last) if last == items.len() => items.slice(0..last.saturating_sub(1)),
            Ok(position) if (1..items.len()).contains(&position) => items.spliced(position - 1, true, Sequence::EMPTY),
            _ => items,
        }
    }

    #[signature("fn:reverse($arg as item()*) as item()*", TOTAL.and(LAZY).gives(Permutation))]
    fn reverse(items: Sequence) -> Sequence {
        let mut items = items.into_vec();
        items.reverse();
        items.into()
    }

    /// Slices a value that is in memory, and reads any other no further than it must.
    #[signature(
        "fn:subsequence($sourceSeq as item()*, $startingLoc as xs:double, $length as xs:double := absent) as item()*",
        TOTAL.gives(Subsequence).streams(Transmits)
    )]
    fn subsequence(source: Operand, start: f64, length: Option<f64>) -> Result<Sequence> {
        use flong_sef::Kind::{Coerce, Range};
        let (mut skip, take) = window(start, length);
        // However the source is written, so that a rewrite of it can't bring out an error.
        if take == 0 {
            return Ok(Sequence::EMPTY);
        }
        // A conversion that is not needed to its end must not be made to fail there.
        let value = match &source.expr.kind {
            Coerce(it) if take == usize::MAX => &it.0,
            _ => source.expr,
        };
        if is_in_memory(value) {
            return Ok(source.cx.sequence(source.expr)?.slice(skip..skip.saturating_add(take)));
        }
        if let Range(bounds) = &source.expr.kind {
            return source.cx.part_of_range(bounds, skip, take);
        }
        let mut taken = Sequence::EMPTY;
        source.iterate(|item| {
            match skip.checked_sub(1) {
                Some(fewer) => skip = fewer,
                None => taken.push(item.clone()),
            }
            check_sequence(taken.len()).map(|()| taken.len() < take)
        })?;
        Ok(taken)
    }

    #[signature("fn:unordered($sourceSeq as item()*) as item()*", TOTAL.gives(Permutation).streams(Transmits))]
    fn unordered(items: Sequence) -> Sequence {
        items
    }

    /// Keeps the first of each set of equal values, in their order.
    #[signature(
        "fn:distinct-values($arg as xs:anyAtomicType*, $collation as xs:string := absent) as xs:anyAtomicType*",
        TIME_ZONE.and(READS_ALL)
    )]
    fn distinct_values(site: Site, values: Operand, collation: Collation) -> Result<Sequence> {
        let (mut seen, mut distinct, timezone) = (HashSet::default(), Sequence::EMPTY, site.timezone());
        values.iterate(|item| {
            site.spend(1);
            if item.as_atomic().is_some_and(|value| seen.insert(Key::grouping(value, &collation, timezone))) {
                distinct.push(item.clone());
            }
            Ok(true)
        })?;
        Ok(distinct)
    }

    #[signature(
        "fn:index-of($seq as xs:anyAtomicType*, $search as xs:anyAtomicType, $collation as xs:string := absent) \
         as xs:integer*",
        TIME_ZONE
    )]
    fn index_of(site: Site, values: Sequence, wanted: Atomic, collation: Collation) -> Sequence {
        let timezone = site.timezone();
        site.spend(values.len());
        let is_wanted = |item: &Item| item.as_atomic().is_some_and(|value| equal(value, &wanted, &collation, timezone));
        values.iter().zip(1usize..).filter(|(item, _)| is_wanted(item)).map(|(_, position)| position).collect()
    }

    #[signature("fn:zero-or-one($arg as item()*) as item()?", PURE.gives(SameItems).streams(Transmits))]
    fn zero_or_one(items: Sequence) -> Result<Sequence> {
        if items.len() <= 1 { Ok(items) } else { Err(miscount("FORG0003", "zero-or-one", &items)) }
    }

    #[signature("fn:one-or-more($arg as item()*) as item()+", PURE.gives(SameItems).streams(Transmits))]
    fn one_or_more(items: Sequence) -> Result<Sequence> {
        if items.is_empty() { Err(miscount("FORG0004", "one-or-more", &items)) } else { Ok(items) }
    }

    #[signature("fn:exactly-one($arg as item()*) as item()", PURE.gives(SameItems).streams(Transmits))]
    fn exactly_one(items: Sequence) -> Result<Sequence> {
        if items.len() == 1 { Ok(items) } else { Err(miscount("FORG0005", "exactly-one", &items)) }
    }
}

fn miscount(code: &str, function: &str, items: &[Item]) -> Error {
    let start = items.first().map_or(String::new(), |first| format!(", starting with {first:?}"));
    Error::new(code, format!("{function}() was given {} items{start}", items.len()))
}
