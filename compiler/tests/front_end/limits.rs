//! Limits and cancellation through the library, on a thread with a small stack.

use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use flong_compiler::Compiler;
use flong_runtime::{CustomHost, Host, Limits, NativeHost, Program, Transformation};

use crate::{module, rule};

const ENDLESS: &str = "<xsl:template name='loop'><xsl:call-template name='loop'/></xsl:template>";

/// The result, or the text of the error.
fn run(declarations: &str, source: &str, host: impl Host + 'static) -> String {
    let host: Rc<dyn Host> = Rc::new(host);
    let text = module(&format!("<xsl:output method='text'/>{declarations}"));
    let run = || -> Result<_, Box<dyn std::error::Error>> {
        let program = Program::new(Compiler::new(host.clone()).compile_text(&text, None)?.stylesheet)?;
        let mut transformation = Transformation::new(&program, host.clone());
        let source = transformation.parse(source.as_bytes(), None)?;
        Ok(String::from_utf8(transformation.transform(&source)?)?)
    };
    run().unwrap_or_else(|error| error.to_string())
}

#[test]
fn a_small_stack_is_enough() {
    let deep = "<a>".repeat(10_000) + &"</a>".repeat(10_000);
    let sum = |levels| rule(&format!("{{{}count(*){}}}", "(1 + ".repeat(levels), ")".repeat(levels)));
    let copied = "<xsl:variable name='c'><xsl:copy-of select='/'/></xsl:variable>{deep-equal($c, /), count($c//a)}";
    let cases = [
        ("<xsl:template match='a'><xsl:apply-templates/>{1[not(current()/*)]}</xsl:template>".to_owned(), "1"),
        (rule(copied), "true 10000"),
        (rule("{string-length(serialize(/))}"), "69997"),
        (sum(1000), "1001"),
        (sum(100_000), "the limit expression-depth"),
    ];
    let work = move || {
        for (declarations, expected) in cases {
            let outcome = run(&declarations, &deep, NativeHost::new());
            assert!(outcome == expected || expected.starts_with("the") && outcome.contains(expected), "{outcome:.300}");
        }
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn a_flag_cancels_a_running_transformation() {
    let cancelled = Arc::new(AtomicBool::new(false));
    let host = CustomHost::new(NativeHost::new().cancel_on(cancelled.clone()))
        .on_message(move |_| cancelled.store(true, Ordering::Relaxed));
    let outcome = run(&(rule("<xsl:message/><xsl:call-template name='loop'/>") + ENDLESS), "<a/>", host);
    assert!(outcome.starts_with("error[FLNG0031]: the transformation was cancelled"), "{outcome}");
}

#[test]
fn limits_cover_static_expressions_and_end_with_their_transformation() {
    let mut limits = Limits::default();
    (limits.timeout, limits.string_length) = (Some(Duration::from_millis(20)), 1000);
    let limited = || NativeHost::new().with_limits(limits);
    let outcome = run("<xsl:variable name='v' static='yes' select='sum(1 to 1000000000000)'/>", "<a/>", limited());
    assert!(outcome.contains("FLNG0030"), "{outcome}");

    let (doubled, source) = (rule("{contains(. || ., 'y')}"), format!("<a>{}</a>", "x".repeat(600)));
    assert!(run(&doubled, &source, limited()).contains("the limit string-length"));
    assert_eq!(run(&doubled, &source, NativeHost::new()), "false");
}
