//! Random updates of shared and unshared values, each beside a plain vector that says what it must hold.

use std::collections::HashSet;

use flong_atomic::Atomic;
use flong_sef::{AtomicType, Occurs};

use super::*;
use crate::model::{Array, Function, Item, Map, Sequence};

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % bound
    }

    /// Often near an end.
    fn index(&mut self, bound: usize) -> usize {
        [0, bound - 1, self.below(bound), self.below(bound)][self.below(4)]
    }

    /// A negative one stands for a double, which the other numbers' type does not admit.
    fn number(&mut self) -> i64 {
        if self.below(3000) == 0 { -1 } else { self.below(1 << 20) as i64 }
    }

    /// One of the versions, which is mostly the first. It is then unshared at times.
    fn version<T: Clone + Default>(&mut self, versions: &mut [T]) -> T {
        let from = if self.below(10) == 0 { self.below(versions.len()) } else { 0 };
        if from != 0 || self.below(3) == 0 { versions[from].clone() } else { mem::take(&mut versions[from]) }
    }
}

fn item(number: i64) -> Item {
    if number < 0 { (number as f64).into() } else { number.into() }
}

fn number(item: &Item) -> i64 {
    item.as_atomic().unwrap().to_double() as i64
}

fn integers() -> SequenceType {
    SequenceType::atomic(AtomicType::Integer, Occurs::Any)
}

#[test]
fn every_version_of_a_list_holds_what_a_vector_does() {
    let mut ropes = 0;
    for seed in 0..40 {
        let _sharing = sharing::Scope::new(seed != 0);
        let mut random = Random(seed);
        let start = Vec::from_iter((0..[3, 40, 300, 1500][seed as usize % 4]).map(|_| random.number()));
        let mut versions = vec![(List::from(Vec::from_iter(start.iter().copied().map(item))), start); 3];
        for _ in 0..1500 {
            let (mut list, mut model) = random.version(&mut versions);
            let new = Vec::from_iter((0..random.below(3)).map(|_| random.number()));
            let (at, items) = (random.index(model.len() + 1), Vec::from_iter(new.iter().copied().map(item)));
            match random.below(100) {
                0 | 1 => {
                    let range = if random.below(2) == 0 { at / 4..model.len() } else { at / 8..at };
                    (list, model) = (list.slice(range.clone()), model[range].to_vec());
                }
                2 | 3 if model.len() < 2000 => {
                    let (other, more) = versions[1 + random.below(2)].clone();
                    let from = random.below(more.len() + 1);
                    list.append(other.slice(from..more.len()));
                    model.extend(&more[from..]);
                }
                4 => assert_eq!(Vec::from_iter(list.as_slice().iter().map(number)), model),
                5..25 => {
                    items.into_iter().for_each(|item| list.push(item));
                    model.extend(new);
                }
                choice => {
                    let is_removed = choice % 2 == 0 && at < model.len();
                    list.splice(at, is_removed, &items);
                    model.splice(at..at + usize::from(is_removed), new);
                }
            }
            let index = random.index(model.len() + 1);
            assert_eq!((list.len(), list.at(index).as_ref().map(number)), (model.len(), model.get(index).copied()));
            if random.below(2) == 0 {
                assert_eq!(list.fits(&integers()), model.iter().all(|&number| number >= 0));
            }
            if let Some(rope) = list.rope() {
                assert!(rope.height() <= 2 * model.len().ilog2(), "{} for {}", rope.height(), model.len());
                ropes += 1;
            }
            if random.below(seed as usize + 2) == 0 {
                versions[1 + random.below(2)] = (list.clone(), model.clone());
            }
            versions[0] = (list, model);
        }
        for (list, model) in versions {
            let mut read = Vec::new();
            let visit = &mut |slice: &[Item]| {
                read.extend(slice.iter().map(number));
                Ok(true)
            };
            assert!(list.each_slice(visit).unwrap());
            assert_eq!((&read, Vec::from_iter(list.into_vec().iter().map(number))), (&model, model.clone()));
        }
    }
    assert!(ropes > 10_000, "{ropes}");
}

#[test]
fn the_index_of_a_changing_list_finds_what_a_scan_does() {
    let mut answers = 0;
    for seed in 0..60 {
        let mut random = Random(seed);
        let mut versions = vec![List::from(Vec::from_iter((0..50).map(item))); 2];
        for _ in 0..1000 {
            let mut list = if seed % 2 == 0 { mem::take(&mut versions[0]) } else { versions[0].clone() };
            let (len, new) = (list.len(), item(random.below(300) as i64));
            match random.below(200) {
                0 => list = versions[1].clone(),
                1 if seed % 3 == 0 => versions[1] = list.clone(),
                2 | 3 => list.splice(random.below(len), true, &[new]),
                4 | 5 if len > 40 => list = list.slice(0..len - 2),
                6..40 if len > 40 => list = list.slice(1..len),
                40..50 if seed % 5 < 2 => list.splice(0, false, &[new]),
                50 if seed % 7 == 0 => list.push(item(-1)),
                _ => list.push(new),
            }
            let wanted = random.below(300) as i64;
            let is_member = list.as_slice().iter().any(|item| number(item) == wanted);
            assert_eq!(list.has_equal(&"1".into()), None);
            if let Some(answer) = list.has_equal(&item(wanted)) {
                assert_eq!(answer, is_member);
                answers += 1;
            }
            versions[0] = list;
        }
    }
    assert!(answers > 20_000, "{answers}");
}

#[test]
fn every_version_of_a_map_knows_its_keys_and_its_type() {
    for seed in 0..20 {
        let mut random = Random(seed);
        let mut versions = vec![Map::default(); 3];
        for step in 0..1500 {
            let mut map = random.version(&mut versions);
            let key = random.below(150) as i64;
            let key = if random.below(400) == 0 { Atomic::Double(key as f64) } else { Atomic::integer(key) };
            if step > 10 * seed && random.below(3) == 0 {
                map.remove(&key);
            } else {
                map.insert(key, item(random.number()).into());
            }
            if random.below(seed as usize + 1) == 0 {
                let expected: Sequence = map.iter().map(|entry| entry.0.clone()).collect();
                assert_eq!(format!("{:?}", map.keys()), format!("{expected:?}"));
                let fits = map.iter().all(|(key, value)| key.kind() == AtomicType::Integer && number(&value[0]) >= 0);
                assert_eq!(map.fits(AtomicType::Integer, &integers()), fits);
            }
            if random.below(9) == 0 {
                versions[1 + random.below(2)] = map.clone();
            }
            versions[0] = map;
        }
    }
}

/// Counts how often it is copied or checked.
struct Counted(Rc<Cell<usize>>);

impl Clone for Counted {
    fn clone(&self) -> Counted {
        self.0.set(self.0.get() + 1);
        Counted(self.0.clone())
    }
}

impl Element for Counted {
    const NESTS: bool = false;

    fn fits(&self, _: &SequenceType) -> bool {
        self.0.set(self.0.get() + 1);
        true
    }

    fn may_hold(&self, _: &mut Search) -> bool {
        false
    }
}

#[test]
fn an_update_copies_and_checks_a_bounded_number_of_elements() {
    type Update = fn(&mut List<Counted>, usize, Counted);
    let updates: [(&str, Update); 7] = [
        ("append", |list, _, new| list.push(new)),
        ("prepend", |list, _, new| list.splice(0, false, &[new])),
        ("put", |list, at, new| list.splice(at, true, &[new])),
        ("insert", |list, at, new| list.splice(at, false, &[new])),
        ("queue", |list, _, new| {
            *list = list.slice(1..list.len());
            list.push(new);
        }),
        ("stack", |list, _, new| {
            *list = list.slice(0..list.len() - 1);
            list.append(vec![new.clone(), new].into());
        }),
        ("rotate", |list, at, _| {
            let front = list.slice(0..at);
            *list = list.slice(at..list.len());
            list.append(front);
        }),
    ];
    const LEN: usize = 5000;
    for ((name, update), keeps_versions) in updates.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let (count, mut random, mut versions) = (Rc::new(Cell::new(0)), Random(1), Vec::new());
        let mut list = List::from(vec![Counted(count.clone()); LEN]);
        for _ in 0..LEN {
            versions.extend(keeps_versions.then(|| list.clone()));
            update(&mut list, random.below(LEN), Counted(count.clone()));
            assert!(list.fits(&integers()));
        }
        assert!(count.get() < 300 * LEN, "{name}: {} for each update", count.get() / LEN);
        let stores = HashSet::<_>::from_iter(versions.iter().map(|version| Rc::as_ptr(&version.store)));
        assert!(!["append", "prepend", "queue"].contains(&name) || stores.len() < 10, "{name}: {}", stores.len());
    }
}

#[test]
fn a_list_that_is_added_to_itself_is_freed() {
    let wrappers: [fn(Sequence) -> Item; 3] = [
        |list| Array::from(vec![list]).into(),
        |list| {
            let mut map = Map::default();
            map.insert(Atomic::integer(1), list.slice(1..3));
            map.into()
        },
        |list| {
            let signature = flong_sef::Signature { params: Vec::new(), result: SequenceType::ANY };
            Function::native(None, signature, move |_| Ok(list.clone())).into()
        },
    ];
    for wrap in wrappers {
        let text = flong_atomic::Str::from("a text that is too long to be inline");
        let mut list: Sequence = (0..40).map(|_| text.clone()).collect();
        for _ in 0..100 {
            list.push(wrap(list.clone()));
        }
        drop(list);
        assert_eq!(Rc::strong_count(text.parts().unwrap().0), 1);
    }
}
