//! The SEFs in `format-1`, which every release must run as they are. `docs/sef.md` says how to add a case.

use std::collections::BTreeSet;
use std::fs;
use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use flong_runtime::{Content, Entry, InitialMode, Invocation, Program, Result, Transformation};
use flong_sef::stx::Op;
use flong_sef::{Body, Encoding, Expr, Kind, Lazy, Matcher, Pattern, Strategy, Stylesheet};

use crate::support::{Files, compiler};

const SEFS: [&str; 4] = ["O0.sef", "O0.sef.json", "O1.sef", "O1.sef.json"];

/// Where each SEF is taken to be. Nothing is there but its source document.
const LOCATION: &str = "test:/case.sef";

fn cases() -> Vec<PathBuf> {
    let entries = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/sef/format-1")).unwrap();
    let cases: Vec<_> = entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()).collect();
    assert!(!cases.is_empty());
    cases
}

fn read(path: &Path) -> Vec<u8> {
    fs::read(path).unwrap_or_else(|cause| panic!("{}: {cause}", path.display()))
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// Each result's name and text, the principal one first.
fn run(sef: &[u8], source: &[u8]) -> Result<Vec<(String, String)>> {
    let program = Program::load(sef, Some(LOCATION))?;
    program.link_all()?;
    let mut transformation = Transformation::new(&program, Rc::new(Files(vec![("source.xml".into(), text(source))])));
    transformation.set_compiler(Rc::new(compiler(&[])));
    let source = transformation.stream(Box::new(Cursor::new(source.to_vec())), None, &InitialMode::Default)?;
    if !transformation.is_streamable(&InitialMode::Default) {
        transformation.set_global_context_item(source.clone());
    }
    let mut invocation = Invocation::new(Entry::apply_templates(Some(source.into()), InitialMode::Default)?);
    invocation.output_uri = Some("test:/expected.txt".into());
    let results = transformation.run(invocation)?;
    let named = [results.principal].into_iter().chain(results.secondary).map(|result| {
        let Content::Bytes(bytes) = result.content else { panic!("the result is serialized") };
        (result.uri.trim_start_matches("test:/").to_owned(), text(&bytes))
    });
    Ok(named.collect())
}

#[test]
fn each_gives_the_results_that_it_always_gave() {
    for case in cases() {
        let is_result = |name: &String| name.ends_with(".txt");
        let files = fs::read_dir(&case).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut expected: Vec<_> =
            files.filter(is_result).map(|name| (name.clone(), text(&read(&case.join(name))))).collect();
        expected.sort();
        for sef in SEFS.map(|name| case.join(name)) {
            let mut results = run(&read(&sef), &read(&case.join("source.xml")))
                .unwrap_or_else(|error| panic!("{}: {error}", sef.display()));
            results.sort();
            assert_eq!(results, expected, "{}", sef.display());
        }
    }
}

#[test]
fn both_encodings_hold_the_same_tree_and_no_absolute_path() {
    for case in cases() {
        for pair in SEFS.chunks(2) {
            let [packed, spelled] = [pair[0], pair[1]].map(|name| {
                let bytes = read(&case.join(name));
                assert!(!text(&bytes).contains("file:/"), "{name} of {}", case.display());
                Stylesheet::from_bytes(&bytes, None).unwrap().to_bytes(Encoding::Json, None).unwrap()
            });
            assert!(packed == spelled, "{pair:?} of {}", case.display());
        }
    }
}

/// Names the variants of an enum. One that is missing here does not compile: list it, and freeze a case that has it.
trait Variants {
    const ALL: &[&str];
    fn name(&self) -> &'static str;
}

macro_rules! variants {
    ($($type:ident { $($variant:ident)* })*) => {$(
        impl Variants for $type {
            const ALL: &[&str] = &[$(concat!(stringify!($type), "::", stringify!($variant))),*];

            fn name(&self) -> &'static str {
                match self { $($type::$variant { .. } => concat!(stringify!($type), "::", stringify!($variant)),)* }
            }
        }
    )*};
}

variants! {
    Kind {
        Empty String Integer Double Boolean QName Atomic ContextItem Current Root Variable Take Global Sequence Range
        Step Path SimpleMap Filter DocumentOrder First Last ItemAt Join Steps Memo Union Intersect Except Let For Some
        Every Choose Switch And Or Not Exists Count ContextPosition ContextSize Arithmetic Sign ValueCompare
        GeneralCompare OneOf NodeCompare InstanceOf Treat Cast Castable Coerce Atomize StringValue NumberValue Call Key
        CallFunction BuiltinRef FunctionRef InlineFunction DynamicCall MapConstructor SquareArray CurlyArray Lookup Fail
        SimpleContent Concat Text Comment ProcessingInstruction Namespace Attribute Element Document Copy CopyOf
        UseAttributeSet MergeMaps ApplyTemplates CallTemplate ApplyImports NextMatch Sort ForEachGroup AnalyzeString
        Number Iterate NextIteration Break Merge Try Message ResultDocument SourceDocument Evaluate WherePopulated
        Validate Conditional Streamed Stx Probe Deferred Marked
    }
    Pattern { Item Step Rooted Selection Union Intersect Except WithCurrent }
    Strategy { Declared InTurn Whole Gather ByGroup Fork }
    Op {
        Transform Assign Param NewScope While ForEachItem AnalyzeText CallProcedure Element StartElement EndElement Copy
        Cdata Doctype Message ResultDocument ResultBuffer ProcessChildren ProcessAttributes ProcessSelf ProcessSiblings
        ProcessDocument ProcessBuffer Filter Text TextWithoutMarkup SerializedText Buffer String Number Boolean
        OptionalNumber Compare Path Matches
    }
}

/// A runtime adds these while loading and linking, and the writer refuses them.
const NEVER_SAVED: [&str; 3] = ["Kind::Probe", "Kind::Deferred", "Kind::Marked"];

/// The variants that have been met.
#[derive(Default)]
struct Census(BTreeSet<&'static str>);

impl Census {
    fn expr(&mut self, root: &Expr) {
        root.walk(&mut |expr| {
            self.0.insert(expr.kind.name());
            self.0.extend(match &expr.kind {
                Kind::Streamed(it) => Some(it.strategy.name()),
                Kind::Stx(it) => Some(it.op.name()),
                _ => None,
            });
        });
    }

    fn body(&mut self, body: &Lazy<Body>) {
        self.expr(&body.load().unwrap().expr);
    }

    fn matcher(&mut self, mut matcher: Matcher) {
        matcher.pattern.each_operand(&mut |expr, _| self.expr(expr));
        matcher.pattern.walk_mut(&mut |pattern| self.0.extend([pattern.name()]));
    }

    fn stylesheet(&mut self, sheet: &Stylesheet) {
        sheet.globals.iter().for_each(|it| self.body(&it.body));
        sheet.templates.iter().for_each(|it| self.body(&it.body));
        sheet.functions.iter().for_each(|it| self.body(&it.body));
        let rules = sheet.modes.iter().flat_map(|mode| mode.rules.load().unwrap().into_owned());
        rules.for_each(|rule| self.matcher(rule.matcher));
    }
}

#[test]
fn together_they_hold_every_kind_of_node() {
    let mut census = Census::default();
    for sef in cases().iter().flat_map(|case| SEFS.map(|name| case.join(name))) {
        census.stylesheet(&Stylesheet::from_bytes(&read(&sef), None).unwrap());
    }
    let mut missing = [Kind::ALL, Pattern::ALL, Strategy::ALL, Op::ALL].concat();
    missing.retain(|name| !census.0.contains(name));
    assert_eq!(missing, NEVER_SAVED, "freeze a case that has the others");
}

#[test]
fn a_probe_cannot_be_saved() {
    let mut sheet = Stylesheet::default();
    let probe = Expr::new(Kind::Probe(Box::default()), Default::default());
    let (name, body) = (flong_sef::QName::local_only("set"), Body::new(Vec::new(), probe).into());
    sheet.attribute_sets.push(flong_sef::AttributeSet { name, body });
    for encoding in [Encoding::Json, Encoding::MessagePack] {
        assert!(sheet.to_bytes(encoding, None).unwrap_err().to_string().contains("Probe"));
    }
}
