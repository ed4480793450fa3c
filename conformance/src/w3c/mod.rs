//! The W3C XSLT 3.0 and QT3 suites, which share the form of their catalogs and their assertions.

mod assertions;
mod dependencies;
mod engine;
mod environment;
mod qt3;
mod xslt;

use std::cell::Cell;
use std::path::Path;
use std::rc::Rc;

use flong_runtime::StreamCounts;

use crate::dom::{self, Element};
use crate::suite::{Case, Suite};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Language {
    Xslt,
    Xpath,
}

pub struct W3cSuite {
    language: Language,
    optimize: bool,
    /// Features to count as absent.
    without: Vec<String>,
    catalog: Rc<Element>,
    /// The test set that was read last, and its index.
    current: Option<(usize, Rc<Element>)>,
    /// Those of the case that ran last.
    streams: Rc<Cell<StreamCounts>>,
}

/// One case, with everything that it refers to.
struct TestCase<'a> {
    set: &'a Element,
    case: &'a Element,
    /// Empty if the case has none.
    environment: Rc<Element>,
    optimize: bool,
    streams: Rc<Cell<StreamCounts>>,
}

impl W3cSuite {
    pub fn open(language: Language, directory: &Path, optimize: bool, without: &[String]) -> Result<W3cSuite, String> {
        Ok(W3cSuite {
            language,
            optimize,
            without: without.to_vec(),
            catalog: dom::load(&directory.join("catalog.xml"))?,
            current: None,
            streams: Rc::default(),
        })
    }

    fn load(&mut self, index: usize) -> Result<Rc<Element>, String> {
        if let Some((_, set)) = self.current.as_ref().filter(|current| current.0 == index) {
            return Ok(set.clone());
        }
        let entry = self.catalog.named("test-set").nth(index).ok_or("there is no such test set")?;
        let path = flong_xml::uri::to_path(&entry.resolve(entry.require("file")?)).ok_or("a test set is not local")?;
        Ok(self.current.insert((index, dom::load(&path)?)).1.clone())
    }

    fn test_case<'a>(&self, set: &'a Element, case: &'a Element) -> Result<TestCase<'a>, String> {
        let mut environment = case.named("environment").next().cloned().unwrap_or_default();
        if let Some(name) = environment.get("ref") {
            let mut shared = set.named("environment").chain(self.catalog.named("environment"));
            let found = shared.find(|candidate| candidate.get("name") == Some(name));
            environment = found.ok_or_else(|| format!("the environment '{name}' is not defined"))?.clone();
        }
        Ok(TestCase { set, case, environment, optimize: self.optimize, streams: self.streams.clone() })
    }
}

impl Suite for W3cSuite {
    fn sets(&self) -> Vec<String> {
        self.catalog.named("test-set").map(|set| set.get("name").unwrap_or_default().to_owned()).collect()
    }

    fn cases(&mut self, set: usize) -> Result<Vec<Case>, String> {
        let set = self.load(set)?;
        let describe = |case: &Rc<Element>| {
            // A case whose environment is missing fails when it is run.
            let test = self.test_case(&set, case).ok();
            Ok(Case {
                name: case.require("name")?.to_owned(),
                skip: test.as_ref().and_then(|test| dependencies::unmet(test, self.language, &self.without)),
                tag: test.as_ref().and_then(dependencies::tag),
            })
        };
        set.named("test-case").map(describe).collect()
    }

    fn run(&mut self, set: usize, case: usize) -> Result<(), String> {
        let set = self.load(set)?;
        let test = self.test_case(&set, set.named("test-case").nth(case).ok_or("there is no such case")?)?;
        match self.language {
            Language::Xslt => xslt::run(&test),
            Language::Xpath => qt3::run(&test),
        }
    }

    fn take_remark(&mut self) -> Option<&'static str> {
        let counts = Some(self.streams.take()).filter(|counts| counts.opened > 0)?;
        Some(if counts.held_whole == 0 {
            "streamed, without building the source tree"
        } else {
            "streamed, but held the source whole"
        })
    }
}

impl TestCase<'_> {
    /// The outermost assertion.
    fn assertion(&self) -> Result<&Element, String> {
        let assertion = self.case.named("result").flat_map(|result| result.elements()).next();
        assertion.map(Rc::as_ref).ok_or_else(|| "the case asserts nothing".to_owned())
    }
}
