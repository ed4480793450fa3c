//! Translates a SOXT script, in which Rust and markup are mixed, into a Rust module for the crate `flong-soxt`.
//!
//! `script` reads the XML. `elements` and `statements` write the Rust, each token on the line that it has in the
//! script. `patterns` gathers all the XPath into a stylesheet, whose SEF ends the module.

mod elements;
mod patterns;
mod script;
mod statements;
mod writer;

use flong_runtime::Host;
use flong_sef::{Encoding, Stylesheet};
use flong_xml::{Position, encoding};

use self::elements::Translator;
use self::script::Lines;
use crate::diagnostic::{Diagnostic, Diagnostics, Fault};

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

/// Compiles the text of a stylesheet, and gives its warnings too.
type CompileText<'a> = &'a dyn Fn(&str) -> Result<(Stylesheet, Diagnostics), Diagnostics>;

pub(crate) fn translate(uri: &str, host: &dyn Host, compile: CompileText) -> Result<Translated, Diagnostics> {
    let whole = |code, message| Diagnostics(vec![Diagnostic::new(Fault::new(code, message), uri, 0, 0)]);
    let unreadable = |cause: &dyn std::fmt::Display| whole(MALFORMED, format!("cannot read the script: {cause}"));
    let bytes = host.read(uri).map_err(|cause| unreadable(&cause))?.bytes;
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
    let (compiled, warnings) = compile(&stylesheet).map_err(|errors| all_moved(&errors))?;
    let warnings = all_moved(&warnings);
    let sef = compiled.to_bytes(Encoding::MessagePack, Some(uri));
    let sef = sef.map_err(|cause| whole("FLNG0001", cause.to_string()))?;
    Ok(Translated { rust: translator.finish(&sef), warnings })
}
