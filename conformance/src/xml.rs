//! The W3C XML suite, as it applies to a non-validating, namespace-aware parser that reads external entities.

use std::path::Path;
use std::rc::Rc;

use crate::dom::{self, Element, Form};
use crate::suite::{Case, Suite};

pub struct XmlSuite {
    /// The cases of each of the files that the catalog includes.
    sets: Vec<(String, Vec<Rc<Element>>)>,
}

impl XmlSuite {
    pub fn open(directory: &Path) -> Result<XmlSuite, String> {
        let catalog = dom::load(&directory.join("xmlconf.xml"))?;
        let mut sets: Vec<(String, Vec<_>)> = Vec::new();
        let mut pending = vec![catalog.clone()];
        while let Some(element) = pending.pop() {
            if element.name.local != "TEST" {
                pending.extend(element.elements().cloned().collect::<Vec<_>>().into_iter().rev());
                continue;
            }
            let name = flong_xml::uri::relativize(&catalog.file, &element.file).replace(".xml", "");
            match sets.last_mut() {
                Some((latest, cases)) if *latest == name => cases.push(element),
                _ => sets.push((name, vec![element])),
            }
        }
        Ok(XmlSuite { sets })
    }
}

impl Suite for XmlSuite {
    fn sets(&self) -> Vec<String> {
        self.sets.iter().map(|(name, _)| name.clone()).collect()
    }

    fn cases(&mut self, set: usize) -> Result<Vec<Case>, String> {
        let describe = |test: &Rc<Element>| {
            let skip = if test.get("EDITION").is_some_and(|editions| !editions.contains('5')) {
                Some("only for editions of XML 1.0 before the fifth")
            } else if test.get("NAMESPACE") == Some("no") {
                Some("only for parsers without namespaces")
            } else if test.get("TYPE") == Some("error") {
                Some("an error that a parser need not report")
            } else {
                None
            };
            Case { name: test.get("ID").unwrap_or_default().to_owned(), skip: skip.map(str::to_owned), tag: None }
        };
        Ok(self.sets[set].1.iter().map(describe).collect())
    }

    fn run(&mut self, set: usize, case: usize) -> Result<(), String> {
        let test = &self.sets[set].1[case];
        let parse = |reference: &str| {
            let file = test.resolve(reference);
            dom::read_file(&file, None).map(|resource| dom::parse_file(&file, &resource.bytes))
        };
        match (parse(test.get("URI").unwrap_or_default())?, test.get("TYPE") == Some("not-wf"), test.get("OUTPUT")) {
            (Ok(_), true, _) => Err("expected an error, but the document was accepted".to_owned()),
            (Err(_), true, _) | (Ok(_), false, None) => Ok(()),
            (Err(error), false, _) => Err(format!("expected success, got {error}")),
            (Ok(actual), false, Some(output)) => {
                let expected = parse(output)?.map_err(|error| format!("the expected output is unreadable: {error}"))?;
                dom::compare(&expected, &actual, Form { prefixes: true, comments: false })
            }
        }
    }
}
