//! STX. Each sheet runs by way of a SEF, on a stream and on a tree, and must give the same for both.

use std::cell::RefCell;
use std::io::Cursor;
use std::rc::Rc;

use flong_compiler::Compiler;
use flong_runtime::sef::{Namespaces, stx};
use flong_runtime::{
    Content, CustomHost, Entry, Filter, FilterCall, Host, InitialMode, Invocation, NoHost, Opaque, Program, QName,
    Receiver, Result, Results, Transformation,
};
use flong_sef::Encoding;

use crate::support::{Files, check};

const LIST: &str = "<l k='v'><i n='1'>a</i><i n='2'>b<j>c</j>d</i><!--r--><h/><i n='3'/></l>";

fn sheet(options: &str, declarations: &str) -> String {
    format!(
        "<s:transform version='1.0' xmlns:s='{}' xmlns:joost='{}' xmlns:m='java:java.lang.Math' xmlns:c='java:C' \
         exclude-result-prefixes='m c' {options}>{declarations}</s:transform>",
        stx::NAMESPACE,
        stx::JOOST
    )
}

fn files() -> CustomHost {
    let files = [
        ("other.xml", "<o><i>z</i></o>".to_owned()),
        (
            "part.stx",
            sheet("", "<s:variable name='v' select='7'/><s:template match='h'><s:value-of select='$v'/></s:template>"),
        ),
        ("loop.stx", sheet("", "<s:include href='loop.stx'/>")),
        (
            "again.stx",
            sheet(
                "",
                &format!(
                    "<s:template match='/'><s:process-self {} filter-src='url(again.stx)'/></s:template>",
                    by(stx::NAMESPACE)
                ),
            ),
        ),
        (
            "count.xsl",
            crate::support::module(
                "<xsl:param name='p'/><xsl:template match='/'><n>{$p}{count(//*)}</n></xsl:template>",
            ),
        ),
    ];
    CustomHost::new(Files(files.map(|(name, text)| (name.to_owned(), text)).into()))
}

fn by(method: &str) -> String {
    format!("filter-method='{method}'")
}

fn results(host: Rc<dyn Host>, sheet: &str, source: &str, streams: bool) -> Result<Results> {
    let compiler = Compiler::new(host.clone());
    let sef = compiler.compile_text(sheet, Some("test:/main.stx"))?.stylesheet.to_bytes(Encoding::MessagePack, None)?;
    let mut transformation = Transformation::new(&Program::load(&sef, None)?, host);
    transformation.set_compiler(Rc::new(compiler));
    transformation.set_param(QName::local_only("given"), "yes");
    let source = match streams {
        true => transformation.stream(Box::new(Cursor::new(source.to_owned())), None, &InitialMode::Default)?,
        false => transformation.parse(source.as_bytes(), None)?,
    };
    let mut invocation = Invocation::new(Entry::apply_templates(Some(source.into()), InitialMode::Default)?);
    invocation.serialization.parameters.insert("omit-xml-declaration".into(), "yes".into());
    transformation.run(invocation)
}

fn text(content: &Content) -> String {
    let Content::Bytes(bytes) = content else { panic!("the result is serialized") };
    String::from_utf8_lossy(bytes).trim_end_matches('\n').to_owned()
}

/// The result, or the code of the first error.
fn run_with(host: impl Host + 'static, sheet: &str, source: &str) -> String {
    let host: Rc<dyn Host> = Rc::new(host);
    let [streamed, parsed] = [true, false].map(|streams| {
        results(host.clone(), sheet, source, streams)
            .map_or_else(|it| it.code().to_owned(), |it| text(&it.principal.content))
    });
    assert_eq!(streamed, parsed, "{sheet}");
    streamed
}

fn on_list(declarations: &str) -> String {
    run_with(files(), &sheet("", declarations), LIST)
}

/// The content of a template for the element `j`.
fn at_j(body: &str) -> String {
    on_list(&format!("<s:template match='j'>{body}</s:template>"))
}

#[test]
fn expressions_see_the_ancestor_stack_and_convert_as_in_xpath_1() {
    let cases = [
        (". , .., ../@n, /l/@k, /l/h", "c b 2 v"),
        ("count(//*), name(/*/*), count(*), //i/@n, //*[@k]/@*, /l/i[2]/@n, /l/i[1]", "3 i 0 2 v 2"),
        ("../@*[../@n = 2], item-at(//*, 1)/@k, (//*)[2]/@n", "2 v 2"),
        (
            "1 div 0, -1 div 0, 0 div 0, 1e21, 0.1 + 0.2, 7 idiv 2, -7 mod 2, - -1",
            "Infinity -Infinity NaN 1000000000000000000000 0.30000000000000004 3 -1 1",
        ),
        ("count(() + 1), '2' * '3', true() + 1, number('INF'), ('4', 5) + 1", "0 6 2 NaN 5"),
        (
            "'10' > '9', 1 = '1.0', '1' = '1.0', true() = 'x', (1, 2) = 2, () != 1, 1 = 1 = 1",
            "true true false true true false true",
        ),
        ("boolean((0, 1)), not(''), 1 and 'a', () or @x", "false true true false"),
        ("for $a in 1 to 2, $b in (10, 20,) return $a * $b", "10 20 20 40"),
        (
            "some $a in (1, 2) satisfies $a > 1, every $a in (1, 2) satisfies $a > 1, if (.) then 'it''s' else 0",
            "true false it's",
        ),
        (
            "index-of((1, '1', 2), 1), remove((1, 2), 1), insert-before(1, 9, 2), max((1, '3')), sum(())",
            "1 2 2 1 2 3 0",
        ),
        (
            "string-pad('ab', 2), escape-uri('a b/é', true()), upper-case(.), node-kind(/), (: c (: d :) :) concat(1, ..)",
            "abab a%20b%2F%C3%A9 C document 1b",
        ),
        ("m:sqrt(16), m:to-degrees(0), m:max(../@n, 1), m:round(-2.5), joost:sequence(1)", "4 0 2 -2 1"),
        ("item-at((1, 2), 3)", "FLNG0041"),
        ("name(1)", "XPTY0004"),
        ("m:nothing(1)", "XTDE1425"),
        ("$none", "XPST0008"),
        ("last()", "XPST0017"),
        ("1 +", "XPST0003"),
        ("child::a", "XPST0003"),
    ];
    check(&cases, |select| at_j(&format!("<s:value-of select=\"{select}\"/>")));
    let deep = format!("<s:value-of select='{}1{}'/>", "(".repeat(5000), ")".repeat(5000));
    assert_eq!(at_j(&deep), "XPDY0130");
}

#[test]
fn patterns_match_with_the_position_among_like_siblings() {
    let cases = [
        ("i", "i1 i2 i3 "),
        ("l/*[3]", "h3 "),
        ("/l//j | comment()", "j1 1 "),
        ("i[position() > 1]/text()", "1 2 "),
        ("node()[5]", "i5 "),
        ("i[. = 'b']//text()[. = 'c']", "1 "),
        ("i[@n = 1] | i[. = 'a']", "i1 "),
        ("..", "XPST0003"),
    ];
    let body = "<s:value-of select=\"concat(name(), position(), ' ')\"/><s:process-children/>";
    check(&cases, |pattern| on_list(&format!("<s:template match=\"{pattern}\">{body}</s:template>")));
}

#[test]
fn instructions_write_and_are_checked() {
    let cases = [
        ("<a x='{{{.}}}'><s:attribute name='y' select='1'/><s:copy/></a>", "<a x=\"{c}\" y=\"1\"><j /></a>"),
        ("<p>a<s:end-element name='p'/><s:start-element name='p'/>b</p>", "<p>a</p><p>b</p>"),
        ("<s:element name='{name()}' namespace='urn:x'/>", "<j xmlns=\"urn:x\" />"),
        ("<s:cdata>]]&gt;</s:cdata><s:comment>-a--</s:comment>", "<![CDATA[]]]]><![CDATA[>]]><!-- -a- - -->"),
        ("<s:text markup='serialize'><a/></s:text><s:text markup='ignore'><a> </a>x</s:text>", "&lt;a /&gt; x"),
        ("<s:doctype name='a' system-id='a.dtd'/><a/>", "<!DOCTYPE a SYSTEM \"a.dtd\">\n<a />"),
        (
            "<s:variable name='n'>3</s:variable><s:while test='$n > 0'><s:value-of select='$n'/><s:assign name='n' select='$n - 1'/></s:while>",
            "321",
        ),
        (
            "<s:for-each-item name='x' select='(0, 1)'><s:if test='$x'>y</s:if><s:else>n</s:else></s:for-each-item>",
            "ny",
        ),
        (
            "<s:analyze-text select=\"'ab12.é'\"><s:match regex='a'>A</s:match><s:match regex='[a-z]*'>W</s:match><s:match regex='(\\d)\\d'>\
             <s:value-of select='regex-group(1)'/></s:match><s:no-match>[<s:value-of select='regex-group(0)'/>]</s:no-match></s:analyze-text>",
            "W1[.é]",
        ),
        ("<s:process-document href=\"'other.xml'\"/><s:process-document href=\"'none.xml'\"/>", "FODC0002"),
        ("<s:start-element name='a'/>", "FLNG0041"),
        ("<a><s:end-element name='b'/></a>", "FLNG0041"),
        ("<a/><s:doctype name='a'/>", "FLNG0041"),
        ("<s:doctype name='a>b'/>", "FLNG0041"),
        ("<s:variable name='v'><a/></s:variable>", "FLNG0041"),
        ("<s:process-children/><s:process-self/>", "FLNG0041"),
        ("<s:message terminate='yes'>stop</s:message>", "XTMM9000"),
        ("<s:else/>", "FLNG0040"),
        ("<s:value-of selct='1'/>", "FLNG0040"),
        ("<s:variable name='v'/><s:variable name='v'/>", "FLNG0040"),
        ("<s:call-procedure name='none'/>", "FLNG0040"),
    ];
    check(&cases, at_j);
}

#[test]
fn groups_decide_what_is_visible() {
    let cases = [
        (
            "<s:group><s:template match='h'>hidden</s:template><s:template match='j' public='yes'>J</s:template></s:group>",
            "J",
        ),
        (
            "<s:template match='l'><s:process-children group='g'/></s:template><s:template match='h' visibility='group' priority='9'>H</s:template>\
             <s:group name='g' pass-through='text'><s:template match='*[not(@n)]'>*</s:template></s:group>",
            "ab*d*",
        ),
        (
            "<s:template match='j' priority='2'>(<s:process-self/>)</s:template><s:template match='j'>J</s:template>",
            "(J)",
        ),
        ("<s:template match='j'/><s:template match='j'/>", "XTDE0540"),
        ("<s:variable name='v' select='1'/><s:include href='part.stx'/>", "7"),
        ("<s:include href='loop.stx'/>", "FLNG0040"),
        ("<s:procedure name='p'/><s:group><s:procedure name='p' public='yes'/></s:group>", "FLNG0040"),
        (
            "<s:param name='given'/><s:template match='l'><s:process-children><s:with-param name='p' select='$given'/></s:process-children></s:template>\
             <s:template match='j'><s:param name='p'/><s:call-procedure name='q'><s:with-param name='p' select='$p'/></s:call-procedure></s:template>\
             <s:procedure name='q'><s:param name='p' required='yes'/><s:param name='d'>!</s:param><s:value-of select='($p, $d, position())'/></s:procedure>",
            "yes ! 1",
        ),
        (
            "<s:variable name='own' select='0'/><s:variable name='depth' select='0' keep-value='yes'/><s:template match='l|i[2]|j' new-scope='yes'>\
             <s:assign name='own' select='$own + 1'/><s:assign name='depth' select='$depth + 1'/><s:process-children/>\
             <s:value-of select='($own, $depth)'/>;</s:template>",
            "1 3;1 2;1 1;",
        ),
        (
            "<s:template match='h'><s:process-document href=\"'other.xml'\" group='g'/></s:template><s:group name='g' pass-through='all'/>",
            "<o><i>z</i></o>",
        ),
    ];
    check(&cases, on_list);
}

#[test]
fn cdata_and_whitespace_follow_the_options_of_the_group() {
    let cases = [
        ("pass-through='all'", "<r>(a)a<![CDATA[<]]>b<e>( ) </e></r>"),
        ("pass-through='all' recognize-cdata='no'", "<r>(a&lt;b)a&lt;b<e>( ) </e></r>"),
        ("pass-through='text' strip-space='yes'", "<r>(a)a<![CDATA[<]]>b<e>()</e></r>"),
        ("output-method='text' pass-through='all'", "(a)a<b( ) "),
        ("output-method='joost:html' pass-through='all'", "<r>(a)a<b<e>( ) </e></r>"),
    ];
    let rule = "<s:template match='*'><s:copy>(<s:value-of select='.'/>)<s:process-children/></s:copy></s:template>";
    check(&cases, |options| run_with(NoHost, &sheet(options, rule), "<r>a<![CDATA[<]]>b<e> </e></r>"));
}

#[test]
fn a_sibling_is_tested_once_by_each_enclosing_instruction() {
    let rules = "<s:variable name='level' select='0'/><s:template match='close'/><s:template match='open'>\
        <s:assign name='level' select='$level + 1'/><s:variable name='own' select='$level'/>\
        <g><s:process-siblings until='close[$level = $own]'/></g><s:assign name='level' select='$level - 1'/></s:template>";
    let source = "<r><open/>a<open/>b<close/>c<close/>d</r>";
    assert_eq!(run_with(NoHost, &sheet("pass-through='all'", rules), source), "<r><g>a<g>b</g>c</g>d</r>");
}

#[test]
fn buffers_are_added_to_cleared_and_processed_below_the_current_node() {
    let add = |content: &str| format!("<s:result-buffer name='b'>{content}</s:result-buffer>");
    let run = |body: &str| {
        on_list(&format!(
            "<s:buffer name='b'>0</s:buffer><s:template match='j'>{body}<s:process-buffer name='b' group='g'/></s:template>\
             <s:group name='g' pass-through='all'><s:template match='i/j/x'><s:value-of select='(., ../../@n)'/></s:template></s:group>"
        ))
    };
    assert_eq!(run(&(add("<x>1</x>") + &add("<s:cdata>2</s:cdata>"))), "01 2<![CDATA[2]]>");
    assert_eq!(
        run("<s:result-buffer name='b' clear='yes'><a><s:process-buffer name='b' group='g'/></a></s:result-buffer>"),
        "<a>0</a>"
    );
    let pieces = [
        "<s:start-element name='a'/>",
        "<s:attribute name='k'>v</s:attribute><b/><s:start-element name='c'/>1",
        "2<s:end-element name='c'/>",
        "<s:end-element name='a'/>3",
    ];
    assert_eq!(run(&pieces.map(add).concat()), "0<a k=\"v\"><b /><c>12</c></a>3");
    assert_eq!([run(&add(pieces[0])), run(&add(&add("")))], ["FLNG0041"; 2]);
}

#[test]
fn a_long_stream_passes_through_unchanged_and_is_read_to_its_end() {
    let rows: String = (0..3000).map(|n| format!("<r n=\"{n}\"><v>{n}<![CDATA[&]]></v><w><x /></w></r>\n")).collect();
    let source = format!("<all xmlns:p=\"urn:p\">{rows}</all>");
    assert_eq!(run_with(NoHost, &sheet("pass-through='all'", ""), &source), source);
    let sum = "<s:variable name='s' select='0'/><s:template match='r[position() mod 1000 = 0]/v'><s:assign name='s' select='$s + .'/>\
        <s:value-of select='$s'/>;</s:template>";
    assert_eq!(run_with(NoHost, &sheet("", sum), &source), "999;2998;5997;");
    assert_eq!(run_with(NoHost, &sheet("", "<s:template match='/'/>"), &format!("<all>{rows}")), "FODC0002");
}

#[test]
fn a_result_document_is_replaced_or_added_to() {
    let rule = "<s:template match='i'><s:result-document href='last' output-method='text'><s:value-of select='@n'/></s:result-document>\
        <s:result-document href='all' output-method='text' append='yes'><s:value-of select='@n'/></s:result-document></s:template>";
    let results = results(Rc::new(NoHost), &sheet("", rule), LIST, true).unwrap();
    let written: Vec<_> = results.secondary.iter().map(|it| format!("{}={}", it.uri, text(&it.content))).collect();
    assert_eq!(written, ["last=3", "all=123"]);
    assert_eq!(at_j("<s:result-document href='a'><s:result-document href='a'/></s:result-document>"), "XTDE1490");
}

#[test]
fn filters_take_the_place_of_their_input() {
    let (xslt, param) = (by(flong_sef::ns::XSL), "<s:with-param name='p' select='..'/>");
    let code = "<s:buffer name='code'><s:element name='s:transform'><s:attribute name='version'>1.0</s:attribute>\
        <s:attribute name='pass-through'>all</s:attribute></s:element></s:buffer>";
    let parse = |text: &str| {
        format!("<s:buffer name='b'>{text}</s:buffer><s:process-buffer name='b' {}/>", by("http://xml.org/sax"))
    };
    let cases = [
        (
            format!("<s:process-self {xslt} filter-src=\"url(concat('count', '.xsl'))\">{param}</s:process-self>"),
            "<n>b1</n>",
        ),
        (format!("{code}<s:process-siblings {} filter-src='buffer(code)'/>", by(stx::NAMESPACE)), "d"),
        (parse("&lt;a>&lt;![CDATA[x]]&gt;&lt;/a>"), "<a><![CDATA[x]]></a>"),
        (parse("&lt;a>"), "FODC0002"),
        (format!("<s:process-self {} filter-src='url(again.stx)'/>", by(stx::NAMESPACE)), "FLNG0002"),
        (format!("<s:process-self {}/>", by(flong_runtime::HTTP_POST_FILTER)), "FLNG0041"),
        (
            "<s:value-of select=\"(filter-available('http://xml.org/sax'), filter-available('urn:none'))\"/>".into(),
            "true false",
        ),
    ];
    check(&cases.each_ref().map(|(body, expected)| (body.as_str(), *expected)), at_j);
}

#[test]
fn the_host_provides_filters_and_classes() {
    struct Shout;

    impl Filter for Shout {
        fn run(&self, call: &FilterCall, result: &mut dyn Receiver) -> Result<()> {
            result.start_element(&QName::new("", "urn:loud", &call.params[0].1[0].string()?), &Namespaces::EMPTY)?;
            result.text(&call.input.value().to_uppercase()).and_then(|()| result.end_element())
        }
    }

    type List = Opaque<RefCell<Vec<String>>>;
    let host = || {
        CustomHost::new(NoHost)
            .filter("urn:shout", Shout)
            .function("java:C", "new", || List::new(RefCell::default()))
            .function("java:C", "addLast", |list: List, text: String| list.borrow_mut().push(text))
            .function("java:java.util.List", "toArray", |list: List| list.borrow().clone())
            .function("java:java.lang.Object", "toString", |list: List| list.borrow().join("+"))
    };
    let run = |body: &str| run_with(host(), &sheet("", &format!("<s:template match='i[2]'>{body}</s:template>")), LIST);
    let filter =
        "<s:process-children filter-method='urn:shout'><s:with-param name='name' select='.'/></s:process-children>";
    assert_eq!(run(filter), "<b xmlns=\"urn:loud\">BCD</b>");
    let calls = "<s:variable name='l' select='c:new()'/>\
        <s:value-of select='(c:add-last($l, .), c:addLast($l, 2000000), $l, joost:sequence($l))'/>";
    assert_eq!(run(calls), "b+2000000 b 2000000");
}

#[test]
fn a_message_goes_to_its_logger() {
    struct Logger(std::sync::Mutex<Vec<String>>);

    impl log::Log for Logger {
        fn enabled(&self, _: &log::Metadata) -> bool {
            true
        }

        fn log(&self, record: &log::Record) {
            self.0
                .lock()
                .unwrap()
                .extend((record.target() == "shop").then(|| format!("{} {}", record.level(), record.args())));
        }

        fn flush(&self) {}
    }

    static LOGGER: Logger = Logger(std::sync::Mutex::new(Vec::new()));
    log::set_logger(&LOGGER).unwrap();
    log::set_max_level(log::LevelFilter::Info);
    let body = ["debug", "warn", "fatal"].map(|level| format!("<s:message logger='shop' level='{level}' select='.'/>"));
    results(Rc::new(NoHost), &sheet("", &format!("<s:template match='j'>{}</s:template>", body.concat())), LIST, true)
        .unwrap();
    assert_eq!(*LOGGER.0.lock().unwrap(), ["WARN c", "ERROR c"]);
}
