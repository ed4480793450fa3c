//! Translates a SOXT script, in which Rust and markup are mixed, into a Rust module for the crate `flong-soxt`.
//!
//! `script` reads the XML. `elements` and `statements` write the Rust, each token on the line that it has in the
//! script. `patterns` gathers all the XPath into a stylesheet, whose SEF ends the module.

mod elements;
mod patterns;
mod script;
mod statements;
mod writer;

use std::cell::RefCell;
use std::error::Error;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use flong_runtime::{Host, NativeHost, Resource};
use flong_sef::Encoding;
use flong_xml::{Position, encoding, uri};

use crate::diagnostic::Fault;
use crate::{Compiler, Diagnostic, Diagnostics};
use elements::Translator;
use script::Lines;

/// The code of an error in the structure of a script.
const MALFORMED: &str = "FLNG0013";

/// The outcome of a translation that found no error.
#[derive(Debug)]
#[non_exhaustive]
pub struct Translated {
    /// The source of the module.
    pub rust: String,
    /// What is doubtful in the script, but allowed.
    pub warnings: Diagnostics,
}

impl Compiler {
    /// Translates the SOXT script at an absolute URI.
    pub fn translate_soxt(&self, uri: &str) -> Result<Translated, Diagnostics> {
        let whole = |code, message| Diagnostics(vec![Diagnostic::new(Fault::new(code, message), uri, 0, 0)]);
        let unreadable = |cause: &dyn std::fmt::Display| whole(MALFORMED, format!("cannot read the script: {cause}"));
        let bytes = self.host.read(uri).map_err(|cause| unreadable(&cause))?.bytes;
        let text = encoding::decode_xml(&bytes, Some(uri)).map_err(|cause| unreadable(&cause.message()))?;
        let lines = Lines::new(&text);
        let placed = |(at, fault): (Position, Fault)| {
            let offset = lines.offset(at);
            Diagnostic::within(fault, uri, &text, offset..offset + 1)
        };

        let root = script::parse(&lines).map_err(|error| Diagnostics(vec![placed(error)]))?;
        let mut translator = Translator::new(&root);
        translator.transform(&root, uri.rsplit('/').next().unwrap_or(uri));
        if !translator.errors.is_empty() {
            translator.errors.sort_by_key(|(at, _)| (at.line, at.column));
            return Err(Diagnostics(translator.errors.into_iter().map(placed).collect()));
        }

        // What the XSLT compiler says of the generated stylesheet is moved to the element that it came from.
        let stylesheet = translator.patterns.finish();
        let moved = |found: &Diagnostic| match translator.patterns.origin(found.line, found.column) {
            Some(at) if found.uri == uri => {
                let fault = Fault { hint: found.hint.clone(), ..Fault::new(&found.code, &found.message) };
                let mut moved = placed((at, fault));
                moved.severity = found.severity;
                moved
            }
            _ => found.clone(),
        };
        let all_moved = |found: &Diagnostics| Diagnostics(found.iter().map(moved).collect());
        let compiled = self.compile_text(&stylesheet, Some(uri)).map_err(|errors| all_moved(&errors))?;
        let warnings = all_moved(&compiled.warnings);
        let sef = compiled.stylesheet.to_bytes(Encoding::MessagePack, Some(uri));
        let sef = sef.map_err(|cause| whole("FLNG0001", cause.to_string()))?;
        Ok(Translated { rust: translator.finish(&sef), warnings })
    }
}

/// Reads files, and remembers which.
struct Watching(NativeHost, RefCell<Vec<PathBuf>>);

impl Host for Watching {
    fn read(&self, uri: &str) -> io::Result<Resource> {
        let resource = self.0.read(uri);
        self.1.borrow_mut().extend(uri::to_path(resource.as_ref().map_or(uri, |found| &found.uri)));
        resource
    }
}

/// For a `build.rs`: translates the script `NAME` into `$OUT_DIR/NAME.rs`, and has cargo do so again whenever the
/// script or one of its schemas changes.
pub fn build_soxt(script: impl AsRef<Path>) -> Result<(), Box<dyn Error>> {
    let script = script.as_ref();
    let folder = std::env::var_os("OUT_DIR").ok_or("OUT_DIR is not set: build_soxt is for build scripts")?;
    let mut name = script.file_name().ok_or_else(|| format!("{} is not a file", script.display()))?.to_owned();
    name.push(".rs");
    let host = Rc::new(Watching(NativeHost::new(), RefCell::default()));
    let translated = Compiler::new(host.clone()).translate_soxt(&uri::from_path(script));
    for file in host.1.borrow().iter() {
        println!("cargo::rerun-if-changed={}", file.display());
    }
    let Translated { rust, warnings } = translated?;
    warnings.to_string().lines().for_each(|line| println!("cargo::warning={line}"));
    let output = Path::new(&folder).join(name);
    Ok(std::fs::write(&output, rust).map_err(|cause| format!("cannot write {}: {cause}", output.display()))?)
}
