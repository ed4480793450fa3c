//! Translates SOXT scripts, for programs and for build scripts.

use std::cell::RefCell;
use std::error::Error;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use flong_runtime::{Host, NativeHost, Resource};
use flong_xml::uri;

use super::compiler::Compiler;
use crate::diagnostic::Diagnostics;
use crate::front::soxt::{Translated, translate};

impl Compiler {
    /// Translates the SOXT script at an absolute URI.
    pub fn translate_soxt(&self, uri: &str) -> Result<Translated, Diagnostics> {
        let compile = |text: &str| self.compile_text(text, Some(uri)).map(|it| (it.stylesheet, it.warnings));
        translate(uri, &*self.options.host, &compile)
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
