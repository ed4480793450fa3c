//! `fn:random-number-generator`. F&O 3.1 §4.9. The generator is SplitMix64, so a seed gives the same numbers on
//! every platform.

use flong_atomic::Atomic;
use flong_sef::{AtomicType, ItemType, Occurs, SequenceType, Signature};

use super::Site;
use crate::model::{Function, Map, Sequence};

functions! {
    #[signature(
        "fn:random-number-generator($seed as xs:anyAtomicType? := absent) as map(xs:string, item())",
        ENVIRONMENT.and(UNCOMMON)
    )]
    fn random_number_generator(site: Site, seed: Option<Atomic>) -> Map {
        generator(match seed {
            Some(seed) => seed.to_str().bytes().fold(0, |state, byte| advance(&mut (state ^ u64::from(byte)))),
            None => site.state.shared.now().0.as_nanos() as u64,
        })
    }
}

fn advance(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let mixed = (*state ^ *state >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    mixed ^ mixed >> 31
}

/// The next number from zero up to, but excluding, one.
pub(super) fn fraction(state: &mut u64) -> f64 {
    (advance(state) >> 11) as f64 / (1u64 << 53) as f64
}

fn generator(mut state: u64) -> Map {
    let number = fraction(&mut state);
    let itself = ItemType::Map(AtomicType::String, Box::new(SequenceType::one(ItemType::Any)));
    let signature = Signature { params: Vec::new(), result: SequenceType::new(itself, Occurs::One) };
    let next = Function::native(None, signature, move |_| Ok(generator(state).into()));
    let signature = Signature { params: vec![SequenceType::ANY], result: SequenceType::ANY };
    let permute = Function::native(None, signature, move |args| {
        let (mut items, mut state) = (std::mem::take(&mut args[0]).into_vec(), !state);
        for last in (1..items.len()).rev() {
            items.swap(last, (advance(&mut state) % (last as u64 + 1)) as usize);
        }
        Ok(items.into())
    });
    let mut map = Map::default();
    for (key, value) in [("number", Sequence::from(number)), ("next", next.into()), ("permute", permute.into())] {
        map.insert(Atomic::string(key), value);
    }
    map
}
