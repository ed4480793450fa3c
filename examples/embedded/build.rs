//! Compiles the stylesheet with the program, so that an error in it fails the build.

use std::error::Error;
use std::path::Path;
use std::rc::Rc;

use flong_compiler::Compiler;
use flong_runtime::NativeHost;
use flong_runtime::sef::Encoding;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=totals.xsl");
    let compiled = Compiler::new(Rc::new(NativeHost::new())).compile_file("totals.xsl")?;
    for warning in compiled.warnings.iter() {
        println!("cargo::warning={}:{}: {}", warning.uri, warning.line, warning.message);
    }
    let sef = compiled.stylesheet.to_bytes(Encoding::MessagePack, None)?;
    Ok(std::fs::write(Path::new(&std::env::var("OUT_DIR")?).join("totals.sef"), sef)?)
}
