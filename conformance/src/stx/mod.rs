//! The test cases of two STX processors: Joost and XML::STX.

mod comparison;
mod java;

use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use flong_compiler::Compiler;
use flong_runtime::sef::stx;
use flong_runtime::{
    Content, CustomHost, Entry, Host, InitialMode, Invocation, NativeHost, Program, QName, Receiver, Result,
    Transformation, uri,
};

use crate::suite::{Case, Suite};

const SETS: [&str; 3] = ["joost", "joost-errors", "xml-stx"];

/// Where Joost's cases were published. One of them reads a file from there.
const JOOST_SITE: &str = "http://joost.cvs.sourceforge.net/*checkout*/joost/test/";

/// Joost runs its error cases on its build file, which is not part of the suite.
const ANY_SOURCE: &str = "<project><target><echo/></target><target/></project>";

struct Test {
    name: String,
    sheet: PathBuf,
    source: Option<PathBuf>,
    /// `NAME=VALUE`, or `-doe`.
    arguments: String,
    expected: Expected,
}

enum Expected {
    File(PathBuf),
    Error,
    Events(String),
}

pub struct StxSuite {
    directory: PathBuf,
    sets: [Vec<Test>; 3],
}

fn read(path: &Path) -> Result<Vec<u8>, String> {
    std::fs::read(path).map_err(|error| format!("{}: {error}", path.display()))
}

/// The lines of a table that have at least four fields.
fn table(path: &Path, separator: char, columns: usize) -> Result<Vec<Vec<String>>, String> {
    let text = String::from_utf8_lossy(&read(path)?).into_owned();
    let rows = text.lines().map(|line| line.splitn(columns, separator).map(str::to_owned).collect::<Vec<_>>());
    Ok(rows.filter(|row| row.len() >= 4 && !row[0].starts_with('#')).collect())
}

impl StxSuite {
    pub fn open(directory: &Path) -> Result<StxSuite, String> {
        let (joost, perl) = (directory.join("joost"), directory.join("xml-stx"));
        let output = |row: Vec<String>| Test {
            name: row[0].clone(),
            sheet: joost.join(&row[1]),
            source: Some(joost.join(&row[2])),
            arguments: row.get(4).cloned().unwrap_or_default(),
            expected: Expected::File(joost.join(&row[3])),
        };
        let error = |number| {
            let (name, arguments) = (format!("error{number}"), String::new());
            let sheet = joost.join(format!("errors/{name}.stx"));
            sheet.exists().then_some(Test { name, sheet, source: None, arguments, expected: Expected::Error })
        };
        let dump = |row: Vec<String>| Test {
            name: format!("xml-stx/{}", row[0]),
            sheet: perl.join(format!("{}.stx", row[0])),
            source: Some(perl.join(format!("_data{}.xml", row[1]))),
            arguments: row[2].clone(),
            expected: Expected::Events(row[3].clone()),
        };
        let sets = [
            table(&joost.join("cases.tsv"), '\t', 6)?.into_iter().skip(1).map(output).collect(),
            (0..).map_while(error).collect(),
            table(&perl.join("_index"), '|', 4)?.into_iter().map(dump).collect(),
        ];
        Ok(StxSuite { directory: directory.to_owned(), sets })
    }

    fn host(&self) -> Rc<dyn Host> {
        let folder = self.directory.join("joost");
        let local_copy =
            move |uri: &str| Some(std::fs::read(folder.join(uri.strip_prefix(JOOST_SITE)?.split('?').next()?)));
        Rc::new(java::with_classes(
            CustomHost::new(NativeHost::new().external_entities(true).quiet(true)).resources(local_copy),
        ))
    }

    /// The source is streamed, and the sheet goes through a SEF.
    fn transform(&self, test: &Test, source: Vec<u8>, events: Option<&mut dyn Receiver>) -> Result<Content> {
        let host = self.host();
        let compiler = Compiler::new(host.clone());
        let sef =
            compiler.compile_file(&test.sheet)?.stylesheet.to_bytes(flong_runtime::sef::Encoding::MessagePack, None)?;
        let mut transformation = Transformation::new(&Program::load(&sef, None)?, host);
        transformation.set_compiler(Rc::new(compiler));
        for (name, value) in test.arguments.split(' ').filter_map(|argument| argument.split_once('=')) {
            transformation.set_param(QName::local_only(name), value);
        }
        let (uri, mode) = (test.source.as_ref().map(uri::from_path), InitialMode::Default);
        let source = transformation.stream(Box::new(io::Cursor::new(source)), uri.as_deref(), &mode)?;
        let mut invocation = Invocation::new(Entry::apply_templates(Some(source.into()), mode)?);
        if test.arguments == "-doe" {
            invocation.serialization.parameters.insert(stx::ESCAPING_INSTRUCTIONS.into(), "yes".into());
        }
        let results = match events {
            Some(events) => transformation.run_into(invocation, events),
            None => transformation.run(invocation),
        };
        Ok(results?.principal.content)
    }
}

impl Suite for StxSuite {
    fn sets(&self) -> Vec<String> {
        SETS.map(str::to_owned).into()
    }

    fn cases(&mut self, set: usize) -> Result<Vec<Case>, String> {
        Ok(self.sets[set].iter().map(|test| Case { name: test.name.clone(), skip: None, tag: None }).collect())
    }

    fn run(&mut self, set: usize, case: usize) -> Result<(), String> {
        let (test, mut dump) = (&self.sets[set][case], comparison::Dump::default());
        let source = test.source.as_deref().map_or(Ok(ANY_SOURCE.into()), read)?;
        let events = matches!(test.expected, Expected::Events(_)).then_some(&mut dump as &mut dyn Receiver);
        match (self.transform(test, source, events), &test.expected) {
            (Ok(_), Expected::Error) => Err("expected an error".to_owned()),
            (Err(_), Expected::Error) => Ok(()),
            (Err(error), _) => Err(format!("expected a result, got {}: {}", error.code(), error.message)),
            (Ok(_), Expected::Events(expected)) => dump.compare(expected),
            (Ok(Content::Bytes(actual)), Expected::File(expected)) => comparison::compare(&read(expected)?, &actual),
            (Ok(_), Expected::File(_)) => Err("the result is not serialized".to_owned()),
        }
    }
}
