//! A generated stylesheet with its source.

use std::path::Path;
use std::{fs, io};

use crate::generate::Generator;
use crate::grammar::GRAMMAR;
use crate::grammar::scope::Scope;
use crate::phrase::Phrase;

const END_TAG: &str = "</xsl:stylesheet>";

/// What a seed stands for, in the form that can be shrunk.
#[derive(Clone)]
pub struct Case {
    pub(crate) stylesheet: Phrase,
    pub(crate) source: Phrase,
}

/// A case as the engine sees it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Texts {
    pub stylesheet: String,
    pub source: String,
    /// It is compiled with `--xslt1`.
    pub xslt1_rules: bool,
    /// Its initial mode is declared streamable.
    pub streamable: bool,
}

impl Case {
    pub fn new(seed: u64) -> Case {
        let mut generator = Generator::new(seed);
        let mut whole = |sort, least, most| {
            let sort = GRAMMAR.sort(sort).expect("the tables have stylesheets and sources");
            loop {
                let size = generator.size_between(least, most);
                if let Some(phrase) = generator.phrase(sort, Scope::NONE, size) {
                    break phrase;
                }
            }
        };
        Case { stylesheet: whole("stylesheet", 15, 70), source: whole("source", 8, 50) }
    }

    pub fn texts(&self) -> Texts {
        let (stylesheet, declarations) = self.stylesheet.write();
        let is_set = |name| {
            let fact = GRAMMAR.facts.find(name);
            self.stylesheet.shape.holes.iter().any(|hole| fact.is_some_and(|fact| hole.change.added.has(fact)))
        };
        Texts {
            stylesheet: stylesheet.replace(END_TAG, &(declarations + END_TAG)),
            source: self.source.write().0,
            xslt1_rules: is_set("xslt1-rules"),
            streamable: is_set("streamable"),
        }
    }

    /// The table and line of each shape in the stylesheet and the source, in order and without repeats.
    pub fn origins(&self) -> Vec<(&'static str, usize)> {
        let phrases = [&self.stylesheet, &self.source].into_iter().flat_map(Phrase::descendants);
        let mut origins: Vec<_> = phrases.map(|phrase| phrase.shape.origin).collect();
        origins.sort_unstable();
        origins.dedup();
        origins
    }
}

impl Texts {
    /// The command that runs the files of [`save`](Self::save).
    pub fn command(&self) -> String {
        format!("flong run sheet.xsl input.xml{}", if self.xslt1_rules { " --xslt1" } else { "" })
    }

    /// Writes `sheet.xsl` and `input.xml` into a folder, which need not exist.
    pub fn save(&self, folder: &Path) -> io::Result<()> {
        fs::create_dir_all(folder)?;
        fs::write(folder.join("sheet.xsl"), &self.stylesheet)?;
        fs::write(folder.join("input.xml"), &self.source)
    }
}
