//! Some of `java.util`, registered as any host would register what its sheets call.

use std::cell::{Cell, RefCell};

use flong_runtime::{CustomHost, Item, Opaque};

/// The generator that the documentation of `java.util.Random` prescribes.
struct Random(Cell<u64>);

impl Random {
    const MULTIPLIER: u64 = 0x5_DEEC_E66D;

    fn next_31_bits(&self) -> u64 {
        self.0.update(|state| state.wrapping_mul(Random::MULTIPLIER).wrapping_add(11) % (1 << 48));
        self.0.get() >> 17
    }

    fn below(&self, bound: u64) -> u64 {
        if bound.is_power_of_two() {
            return (bound * self.next_31_bits()) >> 31;
        }
        let fair = (1 << 31) / bound * bound;
        std::iter::repeat_with(|| self.next_31_bits()).find(|bits| *bits < fair).unwrap_or(0) % bound
    }
}

type Vector = Opaque<RefCell<Vec<Item>>>;
type Enumeration = Opaque<RefCell<std::vec::IntoIter<Item>>>;

pub fn with_classes(host: CustomHost) -> CustomHost {
    let [random, vector, list, enumeration] =
        ["Random", "Vector", "List", "Enumeration"].map(|class| format!("java:java.util.{class}"));
    let members = |vector: Vector| vector.borrow().clone();
    host.function(&random, "new", |seed: i64| Opaque::new(Random(Cell::new(seed as u64 ^ Random::MULTIPLIER))))
        .function(&random, "nextInt", |random: Opaque<Random>, bound: u32| random.below(bound.max(1).into()) as i64)
        .function(&vector, "new", || Vector::new(RefCell::default()))
        .function(&vector, "add", |vector: Vector, item: Item| {
            vector.borrow_mut().push(item);
            true
        })
        .function(&vector, "elements", move |vector: Vector| Enumeration::new(members(vector).into_iter().into()))
        .function(&vector, "toArray", members)
        .function(&list, "toArray", members)
        .function(&enumeration, "hasMoreElements", |rest: Enumeration| rest.borrow().len() > 0)
        .function(&enumeration, "nextElement", |rest: Enumeration| rest.borrow_mut().next())
}
