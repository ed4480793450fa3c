//! A generated stylesheet with its source.

use std::path::Path;
use std::{fs, io};

use crate::generate::Generator;
use crate::grammar::GRAMMAR;
use crate::grammar::scope::Scope;
use crate::phrase::Phrase;

const STYLESHEET: &str = "sheet.xsl";
pub(crate) const SOURCE: &str = "input.xml";
const NOTE: &str = "note.txt";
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

    /// Writes `sheet.xsl`, `input.xml` and `note.txt` into a folder, which need not exist.
    pub fn save(&self, folder: &Path, note: &str) -> io::Result<()> {
        let note = format!("{note}\n\n{}\n", self.command());
        let files = [(STYLESHEET, &self.stylesheet), (SOURCE, &self.source), (NOTE, &note)];
        fs::create_dir_all(folder)
            .and_then(|()| files.iter().try_for_each(|(name, text)| fs::write(folder.join(name), text)))
            .map_err(|error| io::Error::other(format!("cannot write to {}: {error}", folder.display())))
    }

    /// Reads what [`save`](Self::save) wrote. The note may be missing.
    pub fn load(folder: &Path) -> io::Result<Texts> {
        let read = |name| {
            let path = folder.join(name);
            fs::read_to_string(&path).map_err(|it| io::Error::other(format!("cannot read {}: {it}", path.display())))
        };
        let stylesheet = read(STYLESHEET)?;
        Ok(Texts {
            source: read(SOURCE)?,
            xslt1_rules: read(NOTE).is_ok_and(|note| note.contains("--xslt1")),
            streamable: stylesheet.contains(r#"streamable="yes""#),
            stylesheet,
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::{Case, GRAMMAR};

    /// A shape whose needs no place meets would test nothing, unnoticed.
    #[test]
    fn every_line_of_the_tables_is_used() {
        let mut unused: BTreeSet<_> = GRAMMAR.shapes().map(|shape| shape.origin).collect();
        for seed in 0..100_000 {
            Case::new(seed).origins().iter().for_each(|origin| _ = unused.remove(origin));
            if unused.is_empty() {
                return;
            }
        }
        panic!("never used: {unused:?}");
    }
}
