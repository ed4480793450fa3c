//! EXSLT, in version 1.0 stylesheets. Every case runs with the optimizer and without it.

use std::rc::Rc;

use flong_compiler::{Compiled, Diagnostics};
use flong_runtime::{Content, Entry, Invocation, NoHost, Program, Transformation};
use flong_sef::Feature;

use crate::support::{NAMESPACES, check, compiler, outcome};

const SOURCE: &str = "<r><n>3</n><n>1</n><n>3</n><w>a<w>b</w></w></r>";

fn compile(declarations: &str, optimize: bool) -> Result<Compiled, Diagnostics> {
    let modules = "exsl=common set=sets math=math str=strings date=dates-and-times regexp=regular-expressions \
        func=functions dyn=dynamic random=random crypto=crypto";
    let bind = |(prefix, module)| format!(" xmlns:{prefix}='http://exslt.org/{module}'");
    let bindings: String = modules.split(' ').filter_map(|module| module.split_once('=')).map(bind).collect();
    let text = format!(
        "<xsl:stylesheet version='1.0' extension-element-prefixes='exsl' exclude-result-prefixes='#all' {NAMESPACES} \
         {bindings} xmlns:msxsl='urn:schemas-microsoft-com:xslt' xmlns:xalan='http://xml.apache.org/xalan' \
         xmlns:saxon='http://icl.com/saxon'><xsl:output method='text'/>{declarations}</xsl:stylesheet>"
    );
    compiler(&[]).optimize(optimize).compile_text(&text, Some("test:/main.xsl"))
}

fn transform(declarations: &str) -> String {
    let [optimized, plain] = [true, false].map(|optimize| outcome(compile(declarations, optimize), SOURCE));
    assert_eq!(optimized, plain, "{declarations}");
    optimized
}

/// The items of an expression whose context is the element `r`.
fn value_with(declarations: &str, expression: &str) -> String {
    transform(&format!(
        "{declarations}<xsl:template match='r'><xsl:variable name='tree'><a/><b/></xsl:variable>\
         <xsl:value-of separator='|' select=\"{expression}\"/></xsl:template>"
    ))
}

fn value(expression: &str) -> String {
    value_with("", expression)
}

#[test]
fn common() {
    let cases = [
        ("count(exsl:node-set($tree)/*), count(msxsl:node-set($tree)/a), xalan:nodeset('x')/self::text()", "2|1|x"),
        (
            "('a', 1, true(), $tree, /, n[1], map{}) ! exsl:object-type(.)",
            "string|number|boolean|RTF|node-set|node-set|external",
        ),
        ("exsl:object-type(none), exsl:object-type(exsl:node-set($tree))", "node-set|node-set"),
        (
            "('set:leading', 'date:year', 'dyn:map', 'msxsl:node-set', 'set:x') ! function-available(.)",
            "true|true|true|true|false",
        ),
        ("function-available('dyn:evaluate', 1), function-available('str:split', 3)", "true|false"),
        ("('exsl:document', 'func:result', 'func:function') ! element-available(.)", "true|true|false"),
    ];
    check(&cases, value);
}

#[test]
fn sets_give_the_original_nodes_in_order() {
    let cases = [
        ("set:difference(reverse(*), n[2])", "1|3|4"),
        ("set:intersection((w, n, w), (w, n[3], $tree))", "3|4"),
        ("set:distinct(reverse(n))", "1|2"),
        ("set:leading(*, (w, n[3]))", "1|2"),
        ("set:trailing(*, n[2])", "3|4"),
        ("set:leading(n, none), set:trailing(n, w)", "1|2|3"),
        ("*[set:has-same-node(., ../n[. = 3])]", "1|3"),
        ("math:highest(n), math:lowest(n), math:highest(*)", "1|3|2"),
    ];
    check(&cases, |nodes| value(&format!("({nodes}) ! (count(preceding-sibling::*) + 1)")));
}

#[test]
fn numbers() {
    let cases = [
        ("math:min(n), math:max(n), math:max(*), math:min(none)", "1|3|NaN|NaN"),
        ("math:max(1)", "XPTY0004"),
        ("math:abs('-2'), math:sqrt(9), math:power(n, 2), math:log(1), math:exp(0), math:abs(none)", "2|3|9|0|1|NaN"),
        (
            "(math:sin(1), math:cos(1), math:tan(1), math:asin(1), math:acos(0.5), math:atan(1), math:atan2(1, 0)) ! round(., 2)",
            "0.84|0.54|1.56|1.57|1.05|0.79|1.57",
        ),
        ("math:constant('PI', 4), math:constant('E', 99)", "3.14|2.718281828459045"),
        ("math:constant('X', 4)", "XTDE1420"),
        ("count(distinct-values((1 to 9) ! math:random())[. >= 0 and 1 > .])", "9"),
        (
            "count(random:random-sequence()), deep-equal(random:random-sequence(3, 7), random:random-sequence(3, 7))",
            "1|true",
        ),
        ("random:random-sequence(1e30)", "XPDY0130"),
    ];
    check(&cases, value);
}

#[test]
fn strings() {
    let cases = [
        ("str:tokenize(' a  b'), str:tokenize('1-2:3', ':-'), str:tokenize('éx', '')", "a|b|1|2|3|é|x"),
        ("str:split('a, b,c, ', ', '), str:split('x y')[1]/following-sibling::token", "a|b,c|y"),
        (
            "str:concat(n), str:padding(5, 'éb'), str:padding(2), str:padding(-1), str:padding(1 div 0, '')",
            "313|ébébé|  ||",
        ),
        ("str:padding(1e12)", "XPDY0130"),
        (
            "('left', 'right', 'center') ! str:align('é', '1234', .), str:align('long', '12', 'right')",
            "é234|123é|1é34|lo",
        ),
        ("str:replace('abcd', ('ab', 'bcd', 'a'), ('1', 'a'))", "a"),
        ("str:replace('abc', '', '-')", "a-b-c"),
        (
            "str:encode-uri('a/é @', true()), str:encode-uri('a/é @', false(), 'iso-8859-1')",
            "a%2F%C3%A9%20%40|a/%E9%20@",
        ),
        (
            "str:decode-uri('%C3%A9é'), str:decode-uri('%E9é', 'ISO-8859-1'), str:decode-uri('%E9'), str:decode-uri('%00')",
            "éé|éé||",
        ),
        ("crypto:md5('abc'), crypto:md4('abc')", "900150983cd24fb0d6963f7d28e17f72|a448017aaf21d8525fc10ae87aa6729d"),
        ("crypto:sha1('abc')", "a9993e364706816aba3e25717850c26c9cd0d89d"),
        ("crypto:rc4_decrypt('k', crypto:rc4_encrypt('k', 'é!'))", "é!"),
        ("crypto:rc4_encrypt('', 'x')", "FORG0001"),
    ];
    check(&cases, value);
}

#[test]
fn regular_expressions_have_javascripts_syntax() {
    let cases = [
        (r"regexp:test('A cat', '\bCAT\b', 'i'), regexp:test('cats', 'cat(?!s)')", "true|false"),
        (r"regexp:match('k=v', '(\w)(x)?=(\w)'), regexp:match('a1b22', '[a-z](\d+)', 'g')", "k=v|k||v|a1|b22"),
        (r"regexp:replace('a-b-c', '(\w)-', '', '$1$1$$$9'), regexp:replace('é.', 'x*', 'g', '-')", "aa$$9b-c|-é-.-"),
        ("regexp:test('a', '(')", "FORX0002"),
        ("regexp:test('a', str:padding(100000, '('))", "FORX0002"),
        ("regexp:test('a', 'a', 'q')", "FORX0001"),
    ];
    check(&cases, value);
}

#[test]
fn dates() {
    let cases = [
        ("date:second-in-minute('01:02:03.000000000004-01:00')", "3.000000000004"),
        ("date:date-time(), date:year(), date:seconds(), date:year(none)", "1970-01-01T00:00:00Z|1970|0|NaN"),
        (
            "'2021-01-03T04:05:06.5+01:00' ! (date:date(.), date:time(.), date:hour-in-day(.), date:minute-in-hour(.), date:second-in-minute(.))",
            "2021-01-03+01:00|04:05:06.5+01:00|4|5|6.5",
        ),
        (
            "'2021-01-03' ! (date:week-in-year(.), date:week-in-month(.), date:day-in-week(.), date:day-name(.), date:day-abbreviation(.), date:time(.))",
            "53|1|1|Sunday|Sun|",
        ),
        (
            "'2024-03-04' ! (date:day-in-year(.), date:week-in-month(.), date:day-of-week-in-month(.), date:leap-year(.), date:month-name(.))",
            "64|2|1|true|March",
        ),
        (
            "date:month-in-year('--05--'), date:month-abbreviation('--05-01'), date:day-in-month('---09'), date:leap-year('0000')",
            "5|May|9|NaN",
        ),
        (
            "date:add('2024-01-31', 'P1M'), date:add('2024', 'P1M'), date:add('0001', '-P1Y'), date:add('2024', 'x')",
            "2024-02-29|2024-02|-0001|",
        ),
        (
            "date:add-duration('P1D', 'PT25H'), date:add-duration('P1M', '-P1D'), date:sum(('P1D', '-P1D')), date:sum(none)",
            "P2DT1H||P0D|",
        ),
        (
            "date:difference('2024-03-01', '2024-02-28T09:00:00'), date:difference('2020-11', '2022-01-05')",
            "-P2D|P1Y2M",
        ),
        (
            "date:seconds('2001-09-09T01:46:40Z'), date:seconds('P1M'), date:duration(-3600.5), date:duration('x')",
            "1000000000|NaN|-PT1H0.5S|",
        ),
        (
            "date:format-date('2024-03-04T15:06:07.25-05:30', 'EEEE d MMM yy, h:mm:ss.SSS a z ''o''''c''')",
            "Monday 4 Mar 24, 3:06:07.250 PM GMT-05:30 o'c",
        ),
        (
            "date:format-date('2024', 'yyyy-MM-dd HH'), date:format-date('--03-04', '(yyyy) MMMM'), date:format-date('x', 'y')",
            "2024-01-01 00|() March|",
        ),
        ("date:format-date('2024', 'q')", "FOFD1340"),
        ("date:parse-date('Mon, 4 march 2024 3:06 pm +0100', 'EEE, d MMM yyyy h:mm a Z')", "2024-03-04T15:06:00+01:00"),
        (
            "date:parse-date('240229', 'yyMMdd'), date:parse-date('29.2', 'd.M'), date:parse-date('2023/60', 'y/D')",
            "2024-02-29|--02-29|2023-03-01",
        ),
        ("date:parse-date('230229', 'yyMMdd'), date:parse-date('May', 'MMM'), date:parse-date('7x', 'H')", "|--05--|"),
    ];
    check(&cases, value);
}

#[test]
fn dynamic_expressions_see_the_place_of_the_call() {
    let declarations = "<xsl:variable name='f:g' select='10'/><xsl:key name='k' match='n' use='.'/>\
        <func:function name='f:here'><func:result select='name()'/></func:function>\
        <xsl:function name='f:alone'><xsl:variable name='bad' select='1 idiv 0'/>\
        <xsl:sequence select=\"dyn:evaluate('1 + 1')\"/></xsl:function>";
    let cases = [
        ("dyn:evaluate('count($tree/*) + $f:g + n'), for $tree in 5 return dyn:evaluate('$tree')", "15|5"),
        ("n[dyn:evaluate('position() = last() - 1')], w/dyn:evaluate('f:here(), name(current())')", "1|w|r"),
        ("count(dyn:evaluate('key(''k'', 3)')), f:alone()", "2|2"),
        ("count((dyn:evaluate(''), dyn:evaluate('1 +'), dyn:evaluate('$none'))), dyn:sum(n, '(')", "0|NaN"),
        ("dyn:evaluate('1 idiv 0')", "FOAR0001"),
        ("dyn:sum(n, '. * position()'), dyn:min(n, '-.'), dyn:max(n, 'last()')", "14|-3|3"),
        (
            "dyn:map(n, '. > 1') ! concat(name(), '=', .), count(dyn:map(n, '..'))",
            "exsl:boolean=true|exsl:boolean=|exsl:boolean=true|1",
        ),
        ("count(dyn:closure(., '*')), count(dyn:closure(., '*|..')), count(dyn:closure(., '1'))", "5|7|0"),
        ("saxon:eval(saxon:expression('n[2]')), saxon:evaluate('$f:g'), dyn:evaluate#1('$f:g')", "1|10|10"),
    ];
    check(&cases, |expression| value_with(declarations, expression));
}

#[test]
fn only_a_dynamic_call_that_is_reached_needs_a_compiler() {
    let without_compiler = |test: &str| {
        let body = format!("<xsl:if test=\"{test}\"><xsl:value-of select=\"dyn:evaluate('1')\"/></xsl:if>done");
        let sheet = compile(&format!("<xsl:template match='/'>{body}</xsl:template>"), true).unwrap().stylesheet;
        assert_eq!(sheet.features, [Feature::Compiler, Feature::Exslt]);
        let mut transformation = Transformation::new(&Program::new(sheet).unwrap(), Rc::new(NoHost));
        let source = transformation.parse(SOURCE.as_bytes(), None).unwrap();
        transformation.transform(&source).map_or_else(|it| it.code().to_owned(), |it| String::from_utf8(it).unwrap())
    };
    check(&[("none", "done"), ("function-available('dyn:evaluate')", "done"), ("r", "XTDE3175")], without_compiler);
    let features =
        |select| compile(&format!("<xsl:param name='p' select='{select}'/>"), true).unwrap().stylesheet.features;
    assert_eq!([features("exsl:object-type(.)"), features("set:distinct(.)")], [vec![], vec![Feature::Exslt]]);
    assert_eq!(features("crypto:md5(.)"), [Feature::Exslt, Feature::ExsltCrypto]);
}

#[test]
fn functions_have_the_callers_focus_and_optional_parameters() {
    let declarations = "<func:function name='f:add'><xsl:param name='a' select='.'/><xsl:param name='b' select='$a'/>\
        <func:result select='$a + $b'/></func:function>\
        <func:function name='f:at'><func:result select='concat(position(), last())'/></func:function>\
        <func:function name='f:down'><xsl:param name='n'/><xsl:choose><xsl:when test='$n = 0'>\
        <func:result select='f:at()'/></xsl:when><xsl:otherwise><func:result select='f:down($n - 1)'/></xsl:otherwise>\
        </xsl:choose></func:function>\
        <func:function name='f:find'><xsl:param name='v'/><xsl:for-each select='n[. = $v]'>\
        <func:result select='following-sibling::x'/></xsl:for-each></func:function>\
        <func:function name='f:tree'><xsl:if test='w'><func:result><a/></func:result></xsl:if></func:function>\
        <func:function name='f:noisy'><a/></func:function>\
        <func:function name='str:split'><func:result select='1'/></func:function>\
        <func:function name='f:both'><func:result select='1'/></func:function>\
        <xsl:function name='f:both'><xsl:sequence select='2'/></xsl:function>\
        <xsl:function name='set:distinct'><xsl:param name='x'/><xsl:sequence select='3'/></xsl:function>\
        <xsl:function name='f:blind'><xsl:sequence select='f:down(1)'/></xsl:function>";
    let cases = [
        (
            "n[1]/f:add(), f:add(2), f:add(2, 5), function-available('f:add', 1), function-available('f:add', 3)",
            "6|4|7|true|false",
        ),
        ("n ! f:down(2), n[f:at() = 23], f:down(200000)", "13|23|33|1|11"),
        ("exsl:object-type(f:find(1)), exsl:object-type(f:find(9))", "node-set|string"),
        ("f:find(3)", "XTTE0780"),
        ("f:noisy()", "XTTE0780"),
        ("count(f:tree()/a), n[1] ! exsl:object-type(f:tree())", "1|string"),
        ("str:split(), f:both(), set:distinct(n)", "1|2|3"),
        ("f:blind()", "XPDY0002"),
    ];
    check(&cases, |expression| value_with(declarations, expression));
}

#[test]
fn misplaced_elements_are_static_errors() {
    let cases = [
        ("<func:function name='f:f'><func:result/><a/></func:function>", "XTSE0010"),
        ("<func:function name='f:f'><xsl:variable name='v'><func:result/></xsl:variable></func:function>", "XTSE0010"),
        ("<func:function name='f:f'><func:result select='1'>2</func:result></func:function>", "XTSE3185"),
        ("<func:function name='f'/>", "XTSE0740"),
        ("<func:function name='f:f'><xsl:param name='a'/></func:function><func:function name='f:f'/>", "XTSE0770"),
        ("<xsl:template match='/' extension-element-prefixes='func'><func:result/></xsl:template>", "XTSE0010"),
        ("<xsl:template match='/'><exsl:document/></xsl:template>", "XTSE0010"),
    ];
    check(&cases, transform);
}

#[test]
fn documents_are_written_from_anywhere() {
    let written = |body: &str| {
        let template = format!("<xsl:template name='xsl:initial-template'>{body}</xsl:template>");
        let program = Program::new(compile(&template, true).unwrap().stylesheet).unwrap();
        let mut invocation = Invocation::new(Entry::CallTemplate(None));
        invocation.output_uri = Some("out:/main".into());
        let describe = |result: &flong_runtime::ResultDocument| match &result.content {
            Content::Bytes(bytes) => format!("{} {};", result.uri, String::from_utf8_lossy(bytes).trim()),
            _ => unreachable!(),
        };
        let results = Transformation::new(&program, Rc::new(NoHost)).run(invocation);
        results.map_or_else(|error| error.code().to_owned(), |it| it.secondary.iter().map(describe).collect())
    };
    let cases = [
        (
            "<exsl:document href='a' omit-xml-declaration='yes' standalone='no' doctype-system='{()}'><a/></exsl:document>",
            "out:/a <a/>;",
        ),
        ("<xsl:variable name='v'><exsl:document href='a' method='text'>1</exsl:document></xsl:variable>", "out:/a 1;"),
        (
            "<exsl:document href='d/a' method='text'>1<exsl:document href='b' method='text'>2</exsl:document></exsl:document>",
            "out:/d/b 2;out:/d/a 1;",
        ),
        (
            "<xsl:for-each select='1, 1'><exsl:document href='a' method='text'><xsl:copy/></exsl:document></xsl:for-each>",
            "out:/a 1;",
        ),
        (
            "<xsl:for-each select='1, 2'><exsl:document href='a' method='text'><xsl:copy/></exsl:document></xsl:for-each>",
            "XTDE1490",
        ),
    ];
    check(&cases, written);
}
