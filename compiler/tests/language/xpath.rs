//! The XPath grammar: precedence, tokens, and expressions of unusual size.

use std::rc::Rc;

use flong_compiler::XPathCompiler;
use flong_runtime::{Item, NoHost, Transformation};

use crate::support::check;

fn evaluate_with(compiler: &XPathCompiler, text: &str) -> String {
    let xpath = match compiler.compile(text) {
        Ok(xpath) => xpath,
        Err(errors) => return errors.codes().collect(),
    };
    let transformation = Transformation::new(&xpath.program, Rc::new(NoHost));
    let source = transformation.parse(b"<div><if n='1'>6</if><for n='2'>3</for><text>2</text></div>", None).unwrap();
    match transformation.evaluate(&xpath.expression, Some(&Item::Node(source)), &mut []) {
        Ok(items) => items.iter().map(|item| item.string().unwrap().to_string()).collect::<Vec<_>>().join(" "),
        Err(error) => error.code().to_owned(),
    }
}

fn evaluate(text: &str) -> String {
    evaluate_with(&XPathCompiler::new(), text)
}

#[test]
fn operators_bind_by_precedence() {
    let cases = [
        ("1 + 2 * 3 - 4", "3"),
        ("1 to 1 + 2", "1 2 3"),
        ("1 || 2 = '12' and 1 = 2 or 1", "true"),
        ("-2 => abs()", "2"),
        ("-1 ! (. + 3)", "-4"),
        ("'7' cast as xs:integer instance of xs:decimal", "true"),
        ("3 treat as item()+ - 1", "2"),
        ("for $a in (1, 2), $b in $a * 10 return if ($a = 1) then $b else if (0) then 0 else -$b", "10 -20"),
        ("let $a := 1 return (let $a := $a + 1 return $a, $a)", "2 1"),
        ("//text/preceding-sibling::*[1]/@n, (//text/preceding-sibling::*)[1]/@n", "2 1"),
        ("1 = 1 = 1", "XPST0003"),
        ("1 to 2 to 3", "XPST0003"),
        ("1 + if (1) then 2 else 3", "XPST0003"),
    ];
    check(&cases, evaluate);
}

#[test]
fn keywords_are_names_where_no_keyword_fits() {
    let cases = [
        ("div/if div div/for", "2"),
        ("*/text * */text/text()", "4"),
        ("(: a (: nested :) comment :) 'it''s' (::)", "it's"),
        ("map{'a':map{'b':1}}?a?b, [4, 5]?2, concat(?, 'y')('x')", "1 5 xy"),
        ("Q{http://www.w3.org/2005/xpath-functions}count(//*:if)", "1"),
        ("1div 2", "XPST0003"),
        ("/ * 2", "XPST0003"),
        ("div?a", "XPST0003"),
        ("item()", "XPST0003"),
        ("p:a", "XPST0081"),
        ("count()", "XPST0017"),
        ("current()", "XPST0017"),
        ("1 instance of integer", "XPST0051"),
        ("1 cast as xs:NOTATION", "XPST0080"),
        ("function($a, $a) {1}", "XQST0039"),
    ];
    check(&cases, evaluate);
}

#[test]
fn long_chains_and_deep_nests_are_ordinary() {
    let cases = [
        (&*format!("{}1 = 1", "(1 = 2) or ".repeat(5000)), "true"),
        (&format!("{}7", "if (div/none) then 0 else ".repeat(5000)), "7"),
        (&format!("count({}div)", "div | ".repeat(5000)), "1"),
        (&format!("{}8{}", "(".repeat(800), ")".repeat(800)), "8"),
    ];
    check(&cases, evaluate);
}

#[test]
fn excessive_nesting_is_an_error() {
    for text in ["(".repeat(1 << 20), "-".repeat(1 << 16) + "1", "1+".repeat(1 << 16) + "1", "a/".repeat(1 << 16) + "a"]
    {
        assert_eq!(evaluate(&text), "XPDY0130", "{}", &text[..8]);
    }
    // Parsing any of these twice on failure would never end.
    for opening in ["if (f(function() {", "/ div (", "a[b(", "1 => f(", "$a?(", "map{1:["] {
        assert_eq!(evaluate(&opening.repeat(60)), "XPST0003", "{opening}");
    }
}

#[test]
fn the_static_context_is_the_callers() {
    let compiler = XPathCompiler::new().namespace("", "urn:other").base_uri("test:/a/b").backwards_compatible(true);
    assert_eq!(evaluate_with(&compiler, "count(div), resolve-uri('c'), '2' + 1"), "0 test:/a/c 3");
}
