//! Runs a stylesheet with and without the optimizer, and with and without the interpreter's short cuts.

use std::cell::RefCell;
use std::rc::Rc;

use flong_compiler::Compiler;
use flong_runtime::{CustomHost, Error, Program, Transformation};

use super::{Files, compile, compiler, module};

/// The text of the result or the code of the error, then each message after a `!`. If the four runs differ, it is all of
/// them.
pub fn every_way(modules: &[(&str, &str)], declarations: &str, source: &str) -> String {
    let declarations = format!("<xsl:output omit-xml-declaration='yes'/>{declarations}");
    let ways = [(false, false), (false, true), (true, false), (true, true)];
    let outcomes = ways.map(|(optimize, short_cuts)| {
        one_way(compiler(modules).optimize(optimize), modules, short_cuts, &declarations, source)
    });
    if outcomes.iter().all(|it| *it == outcomes[0]) { outcomes[0].clone() } else { format!("{outcomes:?}") }
}

/// One of the four runs.
pub fn one_way(
    compiler: Compiler,
    modules: &[(&str, &str)],
    short_cuts: bool,
    declarations: &str,
    source: &str,
) -> String {
    let messages = Rc::new(RefCell::new(String::new()));
    let log = messages.clone();
    let files = Files(modules.iter().map(|(name, text)| (name.to_string(), module(text))).collect());
    let host = CustomHost::new(files).on_message(move |it| *log.borrow_mut() += &format!(" !{}", it.content.string()));
    let run = || -> Result<Vec<u8>, Error> {
        let program = Program::new(compile(&compiler, declarations)?.stylesheet)?;
        let mut transformation = Transformation::new(&program, Rc::new(host));
        transformation.set_compiler(Rc::new(compiler.clone()));
        transformation.set_short_cuts(short_cuts);
        let source = transformation.parse(source.as_bytes(), Some("test:/source.xml"))?;
        transformation.transform(&source)
    };
    run().map_or_else(|error| error.code().to_owned(), |bytes| String::from_utf8(bytes).unwrap()) + &messages.borrow()
}
