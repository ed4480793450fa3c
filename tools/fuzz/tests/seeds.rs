//! Each seed goes all the way through its target.

use std::fs;

use flong_fuzz::Outcome;

type Target = fn(&[u8]) -> Outcome;

const TARGETS: [(&str, Target); 7] = [
    ("xml", flong_fuzz::xml),
    ("xpath", flong_fuzz::xpath),
    ("regex", flong_fuzz::regex),
    ("pictures", flong_fuzz::pictures),
    ("xsd", flong_fuzz::xsd),
    ("stylesheet", flong_fuzz::stylesheet),
    ("sef", flong_fuzz::sef),
];

#[test]
fn every_seed_is_good_input() {
    for (name, target) in TARGETS {
        let seeds: Vec<_> = fs::read_dir(format!("seeds/{name}")).unwrap().map(|it| it.unwrap().path()).collect();
        assert!(!seeds.is_empty(), "{name}");
        for seed in seeds {
            target(&fs::read(&seed).unwrap()).unwrap_or_else(|error| panic!("{}: {error}", seed.display()));
        }
    }
}
