//! The use cases that EXSLT publishes, and the test cases of libxslt. Each folder lists its cases in `cases.tsv`.
//! They are compiled as `flong xsltproc` compiles them.

mod comparison;

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use flong_compiler::Compiler;
use flong_runtime::{
    Content, Entry, Host, InitialMode, Invocation, Program, QName, Resource, ResultDocument, Transformation,
};
use flong_xml::uri;

use crate::dom;
use crate::suite::{Case, Suite};

const USE_CASES: usize = 0;
const SETS: [&str; 2] = ["use-cases", "libxslt"];

/// The string parameters that libxslt gives to all its cases.
const PARAMETERS: [(&str, &str); 2] = [("test", "passed_value"), ("test2", "passed_value2")];

/// A line of `cases.tsv`, by the names of its columns. Empty fields are left out.
type Row = HashMap<String, String>;

pub struct ExsltSuite {
    directory: PathBuf,
    rows: Vec<Vec<Row>>,
    optimize: bool,
}

impl ExsltSuite {
    pub fn open(directory: &Path, optimize: bool) -> Result<ExsltSuite, String> {
        let table = |set: &&str| {
            let text = String::from_utf8_lossy(&read(&directory.join(set).join("cases.tsv"))?).into_owned();
            let mut lines = text.lines().map(|line| line.split('\t').map(str::to_owned));
            let columns = lines.next().ok_or(format!("the list of {set} is empty"))?;
            Ok(lines.map(|fields| columns.clone().zip(fields).filter(|it| !it.1.is_empty()).collect()).collect())
        };
        let rows = SETS.iter().map(table).collect::<Result<_, String>>()?;
        Ok(ExsltSuite { directory: directory.to_owned(), rows, optimize })
    }

    fn transform(&self, stylesheet: &Path, input: &Path) -> flong_runtime::Result<ResultDocument> {
        let host = Rc::new(LocalFiles);
        let compiler = Compiler::new(host.clone()).optimize(self.optimize).xslt1_rules(true);
        let program = Program::new(compiler.compile_file(stylesheet)?.stylesheet)?;
        let mut transformation = Transformation::new(&program, host);
        transformation.set_short_cuts(self.optimize);
        transformation.set_compiler(Rc::new(compiler));
        for (name, value) in PARAMETERS {
            transformation.set_param(QName::local_only(name), value);
        }
        let source = transformation.load(&uri::from_path(input))?;
        transformation.set_global_context_item(source.clone());
        let entry = Entry::apply_templates(Some(source.into()), InitialMode::Default)?;
        Ok(transformation.run(Invocation::new(entry))?.principal)
    }
}

fn read(path: &Path) -> Result<Vec<u8>, String> {
    std::fs::read(path).map_err(|error| format!("{}: {error}", path.display()))
}

fn must_fail(row: &Row) -> bool {
    row.get("type").is_some_and(|kind| kind == "error")
}

impl Suite for ExsltSuite {
    fn sets(&self) -> Vec<String> {
        SETS.map(str::to_owned).into()
    }

    fn cases(&mut self, set: usize) -> Result<Vec<Case>, String> {
        let describe = |row: &Row| {
            let name = row.get("name").or(row.get("expected")).or(row.get("stylesheet")).cloned().unwrap_or_default();
            let lacks_result = set == USE_CASES && !row.contains_key("expected") && !must_fail(row);
            Case { name, skip: lacks_result.then(|| "no result is published".to_owned()), tag: None }
        };
        Ok(self.rows[set].iter().map(describe).collect())
    }

    fn run(&mut self, set: usize, case: usize) -> Result<(), String> {
        let row = &self.rows[set][case];
        let file = |column: &str| row.get(column).map(|name| self.directory.join(SETS[set]).join(name));
        let (stylesheet, input) = file("stylesheet").zip(file("input")).ok_or("the case lacks a file")?;
        let expected = file("expected").map(|path| read(&path)).transpose()?;
        // A case of libxslt's that has messages and no output stands for a run that fails, or that writes nothing.
        let may_fail = must_fail(row) || expected.is_none() && row.contains_key("messages");
        match self.transform(&stylesheet, &input) {
            Err(_) if may_fail => Ok(()),
            Err(error) => Err(format!("expected a result, got {}: {}", error.code(), error.message)),
            Ok(_) if must_fail(row) => Err("expected an error".to_owned()),
            Ok(ResultDocument { content: Content::Bytes(actual), format, .. }) => {
                // libxslt is run in the case's folder, where the URIs of local files are relative.
                let folder = uri::resolve(&uri::from_path(&input), ".");
                let actual =
                    String::from_utf8(actual).map_or_else(|it| it.into_bytes(), |it| it.replace(&folder, "").into());
                comparison::compare(&expected.unwrap_or_default(), &actual, &format, set == USE_CASES)
            }
            Ok(_) => Err("the result is not serialized".to_owned()),
        }
    }
}

struct LocalFiles;

impl Host for LocalFiles {
    fn read(&self, uri: &str) -> io::Result<Resource> {
        let bytes = match dom::read_file(uri, None) {
            Ok(resource) => resource.bytes,
            // Use cases import the site's scripts for MSXML, which stand in for functions that a processor lacks.
            Err(_) if uri.ends_with(".msxsl.xsl") => {
                format!("<transform version='1.0' xmlns='{}'/>", flong_runtime::sef::ns::XSL).into()
            }
            Err(problem) => return Err(io::Error::other(problem)),
        };
        Ok(Resource::new(uri, bytes))
    }

    /// As in libxslt, a DTD that can't be read is left out.
    fn read_entity(&self, system_id: &str, _public_id: Option<&str>) -> io::Result<Option<Resource>> {
        Ok(self.read(system_id).ok())
    }
}
