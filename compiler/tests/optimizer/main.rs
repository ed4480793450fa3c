//! Each rewrite is shown firing, and leaving a near miss alone. Every case also runs with and without the
//! optimizer, and must give the same result.

mod expressions;
mod indexes;
mod meaning;
mod mechanisms;
mod parameters;
mod stylesheets;
#[path = "../support/mod.rs"]
mod support;

use std::rc::Rc;

use flong_runtime::{Error, NoHost, Program, Transformation};

/// Large enough for joins and the name index to take effect.
fn source() -> String {
    let item = |n: u32| format!(r#"<a id="i{n}" k="k{}" n="{n}"><b>{}</b>t<c><b>x</b></c></a>"#, n % 3, n % 4);
    format!("<r>{}</r>", (1..=20).map(item).collect::<String>())
}

fn stylesheet(declarations: &str) -> String {
    format!(
        r##"<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:f="urn:f"
            xmlns:xs="http://www.w3.org/2001/XMLSchema" exclude-result-prefixes="#all">{declarations}</xsl:stylesheet>"##
    )
}

fn start(program: &Program) -> (Transformation, flong_runtime::Node) {
    let transformation = Transformation::new(program, Rc::new(NoHost));
    let document = transformation.parse(source().as_bytes(), None).unwrap();
    (transformation, document)
}

fn code(error: Error) -> String {
    error.code().into()
}

/// Declares a snapshot test for each named list of cases, which `$show` renders.
macro_rules! rewrites {
    ($show:ident: $($name:ident: [$($case:expr),* $(,)?],)*) => {$(
        #[test]
        fn $name() {
            let shown: Vec<String> = [$($case),*].into_iter().map($show).collect();
            insta::with_settings!({ omit_expression => true, prepend_module_to_snapshot => false }, {
                insta::assert_snapshot!(shown.join("\n"));
            });
        }
    )*};
}
use rewrites;
