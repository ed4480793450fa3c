//! Runs a QT3 case as an XPath 3.1 expression.

use std::rc::Rc;

use flong_compiler::{Compiler, XPathCompiler};
use flong_runtime::sef::DecimalFormat;
use flong_runtime::{Result, Sequence, Transformation};

use super::assertions::{self, Subject, Verdict};
use super::engine::{qname, select};
use super::environment::{TestHost, load_source};
use super::{Language, TestCase, dependencies};
use crate::dom::{self, Element};

pub(super) fn run(test: &TestCase<'_>) -> Verdict {
    let query = test.case.named("test").next().ok_or("the case has no expression")?;
    let text = match query.get("file") {
        Some(file) => String::from_utf8_lossy(&dom::read_file(&query.resolve(file), None)?.bytes).into_owned(),
        None => query.text(),
    };
    let result = evaluate(test, query, &text)?;
    assertions::check(test.assertion()?, &Outcome { result, test }, Language::Xpath)
}

struct Outcome<'a> {
    result: Result<Sequence>,
    test: &'a TestCase<'a>,
}

impl Subject for Outcome<'_> {
    fn value(&self) -> Result<Sequence> {
        self.result.clone()
    }

    fn environment(&self) -> Option<&Element> {
        Some(&self.test.environment)
    }
}

/// The outer error is one in setting the case up, which no assertion may take for the expected one.
fn evaluate(test: &TestCase<'_>, query: &Element, text: &str) -> Result<Result<Sequence>, String> {
    let setup = |error| format!("the environment failed with {}", assertions::describe(&error));
    let host = TestHost::new(test);
    let settings = || test.environment.elements().map(Rc::as_ref);
    let is_variable = |setting: &&Element| variable_name(setting).is_some();
    let mut compiler = XPathCompiler::new().optimize(test.optimize);
    let mut base_uri = Some(&*query.file);
    for setting in settings() {
        let uri = setting.get("uri").unwrap_or_default();
        if let Some(name) = variable_name(setting) {
            compiler = compiler.variable(qname(setting, name));
        }
        match setting.name.local.as_str() {
            "namespace" => compiler = compiler.namespace(setting.require("prefix")?, uri),
            "static-base-uri" => base_uri = Some(uri).filter(|uri| *uri != "#UNDEFINED"),
            "collation" if setting.get("default") == Some("true") => {
                compiler = compiler.default_collation(&host.substitute_collations(uri));
            }
            "decimal-format" => {
                let name = setting.get("name").map(|name| qname(setting, name));
                compiler = compiler.decimal_format(name, decimal_format(setting));
            }
            _ => {}
        }
    }
    if let Some(uri) = base_uri {
        compiler = compiler.base_uri(uri);
    }
    let compiler = compiler.backwards_compatible(dependencies::needs_feature(test, "xpath-1.0-compatibility"));
    let xpath = match compiler.compile(&host.substitute_collations(text)) {
        Ok(xpath) => xpath,
        Err(errors) => return Ok(Err(errors.into())),
    };

    let mut transformation = Transformation::new(&xpath.program, host.clone());
    transformation.set_short_cuts(test.optimize);
    transformation.set_compiler(Rc::new(Compiler::new(host.clone()).optimize(test.optimize)));
    if dependencies::needs_xml11(test) {
        transformation.allow_xml11_characters();
    }
    host.load_collections(&transformation).map_err(setup)?;
    let value = |setting: &Element| {
        if setting.name.local == "source" { load_source(setting, &transformation) } else { select(setting, None) }
    };
    let focus = settings().find(|setting| setting.get("role") == Some(".") || setting.name.local == "context-item");
    let focus = focus.map(value).transpose().map_err(setup)?.and_then(Sequence::into_first);
    let mut variables = settings().filter(is_variable).map(value).collect::<Result<Vec<_>>>().map_err(setup)?;
    Ok(transformation.evaluate(&xpath.expression, focus.as_ref(), &mut variables))
}

/// The variable that a child of `environment` declares, if any.
fn variable_name(setting: &Element) -> Option<&str> {
    if setting.name.local == "param" { setting.get("name") } else { setting.get("role")?.strip_prefix('$') }
}

fn decimal_format(element: &Element) -> DecimalFormat {
    let default = DecimalFormat::default();
    let symbol =
        |name: &str, default: char| element.get(name).and_then(|value| value.chars().next()).unwrap_or(default);
    DecimalFormat {
        decimal_separator: symbol("decimal-separator", default.decimal_separator),
        grouping_separator: symbol("grouping-separator", default.grouping_separator),
        exponent_separator: symbol("exponent-separator", default.exponent_separator),
        minus_sign: symbol("minus-sign", default.minus_sign),
        percent: symbol("percent", default.percent),
        per_mille: symbol("per-mille", default.per_mille),
        zero_digit: symbol("zero-digit", default.zero_digit),
        digit: symbol("digit", default.digit),
        pattern_separator: symbol("pattern-separator", default.pattern_separator),
        infinity: element.get("infinity").map_or(default.infinity, str::to_owned),
        nan: element.get("NaN").map_or(default.nan, str::to_owned),
    }
}
