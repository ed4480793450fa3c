//! A short cut of the interpreter gives what the plain way gives, with the same effects.

use std::rc::Rc;

use flong_compiler::XPathCompiler;
use flong_runtime::{Item, NoHost, Program, QName, Transformation};

use crate::support::every_way::{every_way, one_way};
use crate::support::{check, compiler, rule};

/// How often a pattern is tried is left to the processor, and so shows which way was taken.
#[test]
fn without_short_cuts_every_rule_is_tried_even_in_a_nested_transformation() {
    let rules: String = (1..=4)
        .map(|n| format!("<xsl:template match=\"e[f:tried({n})][@k = '{n}']\">{n}</xsl:template>"))
        .chain(["<xsl:function name='f:tried' as='xs:boolean'><xsl:param name='n'/>
                 <xsl:message select='$n'/><xsl:sequence select='true()'/></xsl:function>"
            .to_owned()])
        .collect();
    let modules = [("inner.xsl", &*rules)];
    let nested = rule("{transform(map { 'stylesheet-location': 'inner.xsl', 'source-node': . })?output}");
    for declarations in [&rules, &nested] {
        let declarations = format!("<xsl:output method='text'/>{declarations}");
        let run = |short_cuts| one_way(compiler(&modules), &modules, short_cuts, &declarations, "<e k='1'/>");
        assert_eq!([run(true), run(false)], ["1 !1", "1 !4 !3 !2 !1"]);
    }
}

#[test]
fn the_bounds_of_a_range_are_evaluated_once() {
    let size = "<xsl:function name='f:size'><xsl:message>called</xsl:message><xsl:sequence select='3'/></xsl:function>";
    let cases = [
        ("<xsl:for-each select='1 to f:size()'>{position() = last()}</xsl:for-each>", "falsefalsetrue !called"),
        ("<xsl:iterate select='1 to f:size()'>{last()}</xsl:iterate>", "333 !called"),
        ("{(1 to f:size())[last()]}", "3 !called"),
        ("{(1 to f:size())[. lt last()]}", "1 2 !called"),
        ("<xsl:variable name='n' select='r/@n'/>{$n = (1 to f:size())}", "true !called"),
        ("<xsl:variable name='list' select='r/*/name()'/>{for $i in 0 to f:size() return $list[$i]}", "a b !called"),
    ];
    check(&cases, |body| every_way(&[], &(rule(body) + size), "<r n='2'><a/><b/></r>"));
}

#[test]
fn a_key_finds_only_its_third_argument_and_what_lies_below() {
    let keys = "<xsl:key name='k' match='item' use='@id'/><xsl:key name='all' match='* | @* | namespace::p' use='1'/>";
    let cases = [
        ("count(key('k', '1', r/namespace::xml))", "0"),
        ("count(key('k', '1', r/item/namespace::xml))", "0"),
        ("key('all', 1, r/namespace::p) ! name()", "p"),
        ("key('all', 1, r/namespace::xml) ! name()", ""),
        ("key('all', 1, r/@a) ! name()", "a"),
        ("key('all', 1, r/item) ! name()", "item p id"),
    ];
    let source = "<r xmlns:p='urn:p' a='' b=''><item id='1'/><after/></r>";
    check(&cases, |xpath| every_way(&[], &(rule(&format!("{{{xpath}}}")) + keys), source));
}

#[test]
fn large_integers_are_compared_as_doubles_only_in_compatibility_mode() {
    let run = |version: &str| {
        let body = format!(
            "<xsl:variable name='n' select='xs:integer(r)'/><xsl:value-of version='{version}' select='$n = 9007199254740992'/>"
        );
        every_way(&[], &rule(&body), "<r>9007199254740993</r>")
    };
    check(&[("1.0", "true"), ("3.0", "false")], run);
}

#[test]
fn an_error_on_a_sibling_that_has_no_bearing_does_not_spoil_a_match() {
    let run = |pattern: &str| {
        let rules = format!("<xsl:template match='{pattern}'>[{{.}}]</xsl:template>");
        every_way(&[], &rules, "<r><i>1</i><i>x</i><i>3</i></r>")
    };
    let cases = [("i[xs:integer(.) gt 0][1]", "[1]x3"), ("i[3][xs:integer(.) gt 0]", "1x[3]")];
    check(&cases, run);
}

/// Each expression is freed before the next is linked, which then tends to lie where it lay. So it is with those of
/// `xsl:evaluate`, once there have been more than the program keeps.
#[test]
fn an_expression_never_gets_the_index_of_one_that_was_freed() {
    let program = Program::new(Default::default()).unwrap();
    let transformation = Transformation::new(&program, Rc::new(NoHost));
    let rows: String = (1..=40).map(|n| format!("<e a='{n}' b='{}'/>", 41 - n)).collect();
    let table = transformation.parse(format!("<t>{rows}</t>").as_bytes(), None).unwrap().children().next().unwrap();
    let (all, table) = (table.children().collect::<flong_runtime::Sequence>(), Item::from(table));
    let compiler = XPathCompiler::new().variable(QName::local_only("k")).variable(QName::local_only("all"));
    for input in ["e", "$all", "$all/self::e"] {
        let code =
            ["a", "b"].map(|field| compiler.compile_tree(&format!("string({input}[@{field} = $k]/@a)")).unwrap().1);
        for (body, expected) in code.iter().zip(["7", "34"]).cycle().take(40) {
            let expression = program.link(body.clone()).unwrap();
            for _ in 0..4 {
                let found = transformation.evaluate(&expression, Some(&table), &mut ["7".into(), all.clone()]).unwrap();
                assert_eq!(&*found[0].string().unwrap(), expected, "{input}");
            }
        }
    }
}

#[test]
fn a_rare_child_among_many_is_told_from_its_namesakes_elsewhere() {
    let source = format!("<r><s><x>0</x></s><p>{}<x>1</x><q><x>2</x></q><x>3</x></p><x>4</x></r>", "<e/>".repeat(300));
    // Asking often is what builds the index.
    let often =
        |expression: &str| rule(&format!("{{distinct-values((r/*, r/p/*, r/*) ! ../string-join({expression}))}}"));
    let cases = [("x", "4 13"), ("y", ""), ("x[2]", " 3"), ("q/x", " 2")];
    check(&cases, |expression| every_way(&[], &often(expression), &source));
}

#[test]
fn a_step_from_a_variable_takes_whatever_that_holds() {
    let cases = [
        ("r/a[1]", "true 1"),
        ("r/a[2]", "false "),
        ("reverse(r/a)", "true 1"),
        ("()", "false "),
        ("r/a[1]/namespace::xml", "false "),
        ("string(r)", "XPTY0019"),
    ];
    let declarations = |value: &str| {
        rule(&format!(
            "<xsl:apply-templates select='r' mode='m'><xsl:with-param name='v' select='{value}'/></xsl:apply-templates>"
        )) + "<xsl:template match='r' mode='m'><xsl:param name='v'/>{exists($v/@k)} {($v/@k)[1]}</xsl:template>"
    };
    check(&cases, |value| every_way(&[], &declarations(value), "<r><a k='1'/><a/><a k='3'/></r>"));
}
