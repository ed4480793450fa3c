//! The cache never gives a stale stylesheet, and compiles no more than it must.

use std::fs;
use std::rc::Rc;

use flong_compiler::Origin::{self, Compiled, Folder, Memory};
use flong_compiler::{Cache, Compiler, Source};
use flong_runtime::{NativeHost, NoHost, QName, Transformation};
use tempfile::TempDir;

use crate::support::{module, rule};

struct Project(TempDir);

impl Project {
    fn new(declarations: &str) -> Project {
        let project = Project(tempfile::tempdir().unwrap());
        project.write("a.xsl", &module(&format!("<xsl:output method='text'/>{declarations}")));
        project
    }

    fn write(&self, name: &str, content: &str) {
        fs::write(self.0.path().join(name), content).unwrap();
    }

    /// A cache as a new process would have it.
    fn cache(&self) -> Cache {
        Cache::new().in_folder(self.0.path().join("cache"))
    }

    #[track_caller]
    fn check(&self, cache: &Cache, compiler: &Compiler, result: &str, origin: Origin) {
        let cached = cache.get(compiler, &Source::file(self.0.path().join("a.xsl"))).unwrap();
        let mut transformation = Transformation::new(&cached.program, Rc::new(NoHost));
        let source = transformation.parse(b"<a/>", None).unwrap();
        let bytes = transformation.transform(&source).unwrap();
        assert_eq!((&*String::from_utf8(bytes).unwrap(), cached.origin), (result, origin));
    }
}

fn compiler() -> Compiler {
    Compiler::new(Rc::new(NativeHost::new().external_entities(true)))
}

#[test]
fn every_file_that_was_read_or_missed_counts() {
    let project = Project::new(
        "<xsl:include href='b.xsl'/><xsl:variable name='v' static='yes'
           select=\"unparsed-text('v.txt'), doc-available('new.xml')\"/>",
    );
    let included =
        |mark| format!("<!DOCTYPE x [<!ENTITY e SYSTEM 'e.txt'>]>{}", module(&rule(&format!("{mark} &e; {{$v}}"))));
    project.write("b.xsl", &included(1));
    project.write("e.txt", "1");
    project.write("v.txt", "1");
    let cache = project.cache();
    for (file, content, result) in [
        ("other.txt", "", "1 1 1 false"),
        ("b.xsl", &included(2), "2 1 1 false"),
        ("e.txt", "2", "2 2 1 false"),
        ("v.txt", "2", "2 2 2 false"),
        ("new.xml", "<a/>", "2 2 2 true"),
    ] {
        project.write(file, content);
        project.check(&cache, &compiler(), result, Compiled);
        project.check(&cache, &compiler(), result, Memory);
        project.check(&project.cache(), &compiler(), result, Folder);
    }
}

#[test]
fn only_declared_static_parameters_count() {
    let project = Project::new(&format!("<xsl:param name='p' static='yes' select='0'/>{}", rule("{$p}")));
    let with = |name, value: &str| compiler().static_param(QName::local_only(name), value);
    for origin in [Compiled, Folder] {
        project.check(&project.cache(), &with("p", "1"), "1", origin);
        project.check(&project.cache(), &with("p", "2"), "2", origin);
        project.check(&project.cache(), &compiler(), "0", origin);
    }
    project.check(&project.cache(), &with("other", "1"), "0", Folder);
    project.check(&project.cache(), &compiler().static_param(QName::local_only("p"), 1i64), "1", Compiled);
    project.check(&project.cache(), &compiler().assertions(false), "0", Compiled);
}

#[test]
fn what_depends_on_the_clock_is_never_kept() {
    let project =
        Project::new("<xsl:template match='/' use-when='year-from-date(current-date()) gt 0'>now</xsl:template>");
    let cache = project.cache();
    project.check(&cache, &compiler(), "now", Compiled);
    project.check(&cache, &compiler(), "now", Compiled);
}

#[test]
fn a_damaged_entry_is_replaced() {
    let project = Project::new(&rule("result"));
    project.check(&project.cache(), &compiler(), "result", Compiled);
    let entry = fs::read_dir(project.0.path().join("cache")).unwrap().next().unwrap().unwrap().path();
    let sound = fs::read(&entry).unwrap();
    let mut altered = sound.clone();
    altered[sound.windows(6).rposition(|bytes| bytes == b"result").unwrap()] = b'R';
    for bytes in [&altered[..], &sound[..sound.len() / 2], b""] {
        fs::write(&entry, bytes).unwrap();
        project.check(&project.cache(), &compiler(), "result", Compiled);
        project.check(&project.cache(), &compiler(), "result", Folder);
    }
}

#[test]
fn memory_is_bounded_and_shared_between_threads() {
    let (cache, projects) = (Cache::new().capacity(2), ["a", "b", "c"].map(|text| (Project::new(&rule(text)), text)));
    for (index, origin) in [(0, Compiled), (1, Compiled), (0, Memory), (2, Compiled), (0, Memory), (1, Compiled)] {
        let (project, text) = &projects[index];
        std::thread::scope(|scope| scope.spawn(|| project.check(&cache, &compiler(), text, origin)).join()).unwrap();
    }
}
