//! The shapes that stylesheets and sources are made of, read from the tables in `shapes/`. The README gives their
//! notation.

mod read;
pub mod scope;

use std::sync::LazyLock;

use self::scope::{Change, Facts, Scope};

macro_rules! tables {
    ($($name:literal),* $(,)?) => { &[$((concat!($name, ".txt"), include_str!(concat!("../../shapes/", $name, ".txt")))),*] };
}

/// The first holds the settings that the others use.
const TABLES: &[(&str, &str)] = tables![
    "settings",
    "stylesheets",
    "sources",
    "atomics",
    "nodes",
    "sequences",
    "variables",
    "wide",
    "functions",
    "maps",
    "long_values",
    "instructions",
    "construction",
    "loops",
    "indexes",
    "rules",
    "errors",
    "xslt1",
    "streaming",
];

pub static GRAMMAR: LazyLock<Grammar> =
    LazyLock::new(|| read::grammar(TABLES).unwrap_or_else(|fault| panic!("the tables of shapes are faulty: {fault}")));

#[derive(Default)]
pub struct Grammar {
    pub sorts: Vec<Sort>,
    pub facts: Facts,
    /// The number of headings in all the tables.
    pub sections: usize,
}

/// An index into [`Grammar::sorts`].
pub type SortId = usize;

/// A kind of phrase, such as an integer expression or a pattern. Any shape of a sort can stand for any other.
pub struct Sort {
    pub name: String,
    /// In the order of the tables, where the simplest come first.
    pub shapes: Vec<Shape>,
    /// Some shape has a hole, so a phrase of this sort can use a share of the size.
    pub grows: bool,
}

pub struct Shape {
    pub sort: SortId,
    /// The table and the line.
    pub origin: (&'static str, usize),
    pub section: usize,
    pub weight: f32,
    pub needs: Scope,
    pub parts: Vec<Part>,
    pub holes: Vec<Hole>,
    /// How many of the holes are of a sort that grows.
    pub branches: usize,
    /// Some hole is of the shape's own sort.
    pub recurs: bool,
}

pub struct Hole {
    pub sort: SortId,
    pub change: Change,
    /// The variables among the facts that it adds.
    pub variables: Scope,
}

pub enum Part {
    Text(String),
    /// The text of the hole with this index.
    Hole(usize),
    /// A number that no other use of a shape has.
    OwnNumber,
    /// The number of the nearest shape that added this fact.
    NumberOf(Scope),
    /// The remaining parts go to the top level of the stylesheet.
    Declarations,
}

impl Grammar {
    pub fn sort(&self, name: &str) -> Option<SortId> {
        self.sorts.iter().position(|sort| sort.name == name)
    }

    pub fn shapes(&self) -> impl Iterator<Item = &Shape> {
        self.sorts.iter().flat_map(|sort| &sort.shapes)
    }
}
