//! Code that tempts a rewrite to change its meaning. Each case has its right result, with the optimizer and without.

use std::cell::RefCell;
use std::rc::Rc;

use flong_runtime::{Host, Message, Program, Transformation};
use flong_sef::Encoding;

use crate::support::{check, compile, compiler};

const SOURCE: &str = r#"<r n="2"><item id="1" n="2" due="2021-01-01">x</item><item id="2" n="0" due="2019-01-01">y</item>
    <item id="3" n="7" due="unknown">z</item><late n="many"/><html>&lt;b></html></r>"#;

/// What the cases call.
const LIBRARY: &str = "<xsl:output omit-xml-declaration='yes'/>
    <xsl:template match='html' mode='raw'><xsl:value-of select='.' disable-output-escaping='yes'/></xsl:template>
    <xsl:function name='f:say'><xsl:param name='e'/><xsl:message select='string($e/@id)'/><xsl:sequence select='$e'/></xsl:function>
    <xsl:function name='f:late' as='xs:boolean'><xsl:param name='text'/><xsl:variable name='date' select='xs:date($text)'/>
      <xsl:sequence select='not($text castable as xs:date) or year-from-date($date) gt 2020 or month-from-date($date) = 12'/>
    </xsl:function>
    <xsl:function name='f:show'><xsl:param name='x'/>
      <xsl:sequence select='if ($x instance of xs:string) then upper-case($x) else $x + 1'/></xsl:function>
    <xsl:template name='colour'><xsl:param name='level'/><xsl:choose>
      <xsl:when test=\"$level = ('fatal', 'error')\">red</xsl:when><xsl:when test=\"$level = 'warning'\">orange</xsl:when>
      <xsl:when test=\"$level = 'info'\">blue</xsl:when><xsl:when test=\"$level = 'debug'\">grey</xsl:when>
      <xsl:otherwise>black</xsl:otherwise></xsl:choose></xsl:template>";

#[derive(Default)]
struct Messages(RefCell<String>);

impl Host for Messages {
    fn message(&self, message: &Message) {
        *self.0.borrow_mut() += &format!("[{}]", message.content.value());
    }
}

/// The messages and then the result, or the code of the error. A case is the body of a rule for `r`, and perhaps,
/// after a `§`, more declarations.
fn run(case: &str) -> String {
    let (body, more) = case.split_once('§').unwrap_or((case, ""));
    let declarations = format!(
        "{LIBRARY}{more}<xsl:template match='r' xmlns:map='http://www.w3.org/2005/xpath-functions/map'
         xmlns:array='http://www.w3.org/2005/xpath-functions/array' exclude-result-prefixes='#all'>{body}</xsl:template>"
    );
    let [plain, optimized] = [false, true].map(|optimize| {
        let host = Rc::new(Messages::default());
        let run = || -> flong_runtime::Result<Vec<u8>> {
            let sheet = compile(&compiler(&[]).optimize(optimize), &declarations)?.stylesheet;
            let program = Program::load(&sheet.to_bytes(Encoding::MessagePack, None)?, None)?;
            let mut transformation = Transformation::new(&program, host.clone());
            transformation.set_short_cuts(optimize);
            let source = transformation.parse(SOURCE.as_bytes(), None)?;
            transformation.transform(&source)
        };
        let outcome = run().map_or_else(|error| error.code().to_owned(), |bytes| String::from_utf8(bytes).unwrap());
        host.0.take() + &outcome
    });
    if plain == optimized { plain } else { format!("{plain}, but optimized {optimized}") }
}

#[test]
fn a_choice_among_strings_takes_the_first_branch_that_holds() {
    let call = |level: &str| {
        format!(
            "<xsl:call-template name='colour'><xsl:with-param name='level' select=\"{level}\"/></xsl:call-template>"
        )
    };
    let cases = [
        ("'warning'", "orange"),
        ("'error'", "red"),
        ("'debug', 'info'", "blue"),
        ("()", "black"),
        ("name(), 'debug'", "grey"),
    ];
    check(&cases, |level| run(&call(level)));
    check(
        &[(
            "<xsl:variable name='v' select=\"'c'\"/>{if ($v = ('a', 'b')) then 1 else if ($v = 'b') then 2
             else if ($v = 'c' or $v = 'd') then 3 else if ($v = 'e') then 4 else 5}",
            "3",
        )],
        run,
    );
}

#[test]
fn a_number_made_a_boolean_is_no_position() {
    check(
        &[
            ("<xsl:variable name='items' select='item'/>{$items[boolean(number(@n))]/@id}", "1 3"),
            ("<xsl:variable name='n' select='count(item) - 1'/>{item[not(not($n))]/@id}", "1 2 3"),
            ("{item[true() and xs:integer(@n)]/@id}", "1 3"),
            (
                "<xsl:apply-templates select='item'/>§<xsl:template match='item[boolean(number(@n))]'>+</xsl:template>",
                "+y+",
            ),
        ],
        run,
    );
}

#[test]
fn a_string_that_is_made_anew_has_no_subtype() {
    let token = |test: &str| {
        format!(
            "<xsl:variable name='v' as='xs:string' select='xs:token(item[1])'/>{{$v}} {{{test} instance of xs:token}}"
        )
    };
    let cases = [
        ("($v || '')", "x false"),
        ("string($v)", "x false"),
        ("xs:string(exactly-one($v))", "x false"),
        ("string(if (@n) then $v else 'a')", "x false"),
        ("$v", "x true"),
    ];
    check(&cases, |test| run(&token(test).replace('\'', "\"")));
}

#[test]
fn escaping_cannot_be_disabled_in_a_variable() {
    check(
        &[
            (
                "<xsl:variable name='cell' as='element()'><td><xsl:apply-templates select='html' mode='raw'/></td></xsl:variable>
                 <xsl:copy-of select='$cell'/>",
                "<td>&lt;b&gt;</td>",
            ),
            (
                "<xsl:variable name='t' as='text()'><xsl:text disable-output-escaping='yes'>&lt;</xsl:text></xsl:variable><xsl:sequence select='$t'/>",
                "&lt;",
            ),
            (
                "<xsl:variable name='t' select='f:raw()'/><xsl:sequence select='$t'/>
                 §<xsl:function name='f:raw'><xsl:text disable-output-escaping='yes'>&lt;</xsl:text></xsl:function>",
                "&lt;",
            ),
            ("<td><xsl:apply-templates select='html' mode='raw'/></td>", "<td><b></td>"),
        ],
        run,
    );
}

#[test]
fn a_type_error_in_a_branch_that_is_not_taken_stops_nothing() {
    check(
        &[
            ("{f:show('a'), f:show(2)}", "A 3"),
            (
                "<xsl:call-template name='t'><xsl:with-param name='p' select='true()'/></xsl:call-template>
                 §<xsl:template name='t'><xsl:param name='p'/>{if ($p instance of xs:integer) then $p gt 1 else $p}</xsl:template>",
                "true",
            ),
            ("{$all}§<xsl:variable name='all' select='string-join(for $i in (1, 2) return (for $e in /r return name($e)))'/>", "rr"),
        ],
        run,
    );
}

#[test]
fn a_variable_that_is_not_read_raises_no_error() {
    check(
        &[
            ("<xsl:apply-templates select='item'/>§<xsl:template match='item[f:late(@due)]'>+</xsl:template>", "+y+"),
            (
                "<xsl:apply-templates select='item'/>
                 §<xsl:template match='item'><xsl:param name='is-late' select='f:late(@due)'/>{$is-late} </xsl:template>",
                "true false true ",
            ),
            ("{count(key('late', true()))}§<xsl:key name='late' match='item' use='f:late(@due)'/>", "2"),
        ],
        run,
    );
    let cases = [
        ("{nothing[$d]}{nothing[$d]}.", "."),
        ("{nothing[position() le $d]}.", "."),
        ("{nothing[$d lt position()]}{nothing[position() gt $d]}.", "."),
        ("{exists((item, $d))} {head((@n, $d))}", "true 2"),
        ("{map { 'a': 1 }[false()]?($d)}{()?($d)}.", "."),
        ("<xsl:for-each select='item[1]/text()'><xsl:copy>{$d}{$d}</xsl:copy></xsl:for-each>", "x"),
        (
            "<xsl:if test='nothing'><xsl:variable name='e' select='$d'/><xsl:try>{$e}<xsl:catch/></xsl:try></xsl:if>.",
            ".",
        ),
        (
            "<xsl:variable name='s' select='sort(item, (), function($e) { $d })'/>{if (nothing) then ($s, $s) else '.'}",
            ".",
        ),
        ("<xsl:variable name='s' select='for-each(item, xs:integer#1)'/>{if (nothing) then ($s, $s) else '.'}", "."),
        (
            "<xsl:variable name='s' select='for-each(item, f:say#1)'/>{if (nothing) then ($s, $s) else '.'}",
            "[1][2][3].",
        ),
        ("{item[position() le $d]}", "FORG0001"),
    ];
    check(&cases, |uses| run(&format!("<xsl:variable name='d' as='xs:integer' select='xs:integer(item[1])'/>{uses}")));
}

#[test]
fn items_that_are_not_asked_for_raise_no_error() {
    check(
        &[
            ("{exists(*[xs:integer(@n) gt 0][position() le 4])}", "true"),
            ("{for $i in 1 to 2 return (*[xs:integer(@n) gt 0] = item[$i])}", "FORG0001"),
            ("{for $i in (1, 3) return (*[xs:integer(@n) gt 0] = item[$i])}", "true true"),
            ("{*[xs:integer(@n) gt 0] = ('x', 'w')}", "true"),
            ("{('y', 0) = item}", "true"),
            ("<xsl:variable name='wanted' select='string(item[2]), count(late)'/>{count((., .)[$wanted = item])}", "2"),
            ("{html/(preceding-sibling::*/@n = 2)}", "true"),
            ("{html/(0 = preceding::*/@n)}", "true"),
            ("<xsl:variable name='all' select='exists(item)'/>{exists(*[xs:integer(@n) gt 0][$all])}", "true"),
        ],
        run,
    );
}

#[test]
fn a_try_catches_the_errors_of_its_own_code_and_no_others() {
    check(
        &[
            (
                "<xsl:variable name='d' select='xs:integer(item[1])'/>
                 <xsl:for-each select='item'><xsl:try>{$d + 1}<xsl:catch>caught</xsl:catch></xsl:try></xsl:for-each>",
                "FORG0001",
            ),
            (
                "<xsl:variable name='t' select='item[1]'/>
                 <xsl:for-each select='item'><xsl:try>{xs:integer($t/text())}<xsl:catch>c</xsl:catch></xsl:try></xsl:for-each>",
                "ccc",
            ),
            (
                "<xsl:try><xsl:variable name='d' select='xs:integer(item[1])'/><xsl:message>first</xsl:message>{$d}
                 <xsl:catch>c</xsl:catch></xsl:try>",
                "[first]c",
            ),
        ],
        run,
    );
}

#[test]
fn messages_stay_as_many_and_in_their_order() {
    check(
        &[
            ("{exists(item/f:say(.))}", "[1][2][3]true"),
            (
                "<xsl:for-each select='item'><xsl:number count='item[f:say(.)]'/></xsl:for-each>",
                "[1][2][1][3][2][1]123",
            ),
            ("{count(item ! f:say(.)) gt 0}", "[1][2][3]true"),
            ("{count((item ! f:say(.))[position() le 1])}", "[1][2][3]1"),
            (
                "<xsl:for-each select='item/f:say(.)/@id'><xsl:message>b</xsl:message></xsl:for-each>",
                "[1][2][3][b][b][b]",
            ),
        ],
        run,
    );
}

#[test]
fn a_value_is_moved_only_when_nothing_will_read_it() {
    check(
        &[
            (
                "<xsl:iterate select='item'><xsl:param name='seen' select='()'/><xsl:param name='log' select='()'/>
                 <xsl:on-completion>{$log}</xsl:on-completion><xsl:variable name='before' select='count($seen)'/>
                 <xsl:if test='@id'><xsl:next-iteration><xsl:with-param name='seen' select='$seen, .'/>
                 <xsl:with-param name='log' select='$log, $before || \"/\" || $before'/></xsl:next-iteration></xsl:if></xsl:iterate>",
                "0/0 1/1 2/2",
            ),
            (
                "<xsl:iterate select='item'><xsl:param name='m' select='map {}'/><xsl:param name='log' select='()'/>
                 <xsl:on-completion>{$log}</xsl:on-completion><xsl:variable name='size' select='map:size($m)'/>
                 <xsl:variable name='twice' select='$size + $size'/>
                 <xsl:if test='@id'><xsl:next-iteration><xsl:with-param name='m' select='map:put($m, @id, 1)'/>
                 <xsl:with-param name='log' select='$log, $twice, $twice'/></xsl:next-iteration></xsl:if></xsl:iterate>",
                "0 0 2 2 4 4",
            ),
            (
                "<xsl:variable name='config' select=\"map { 'title': string(@n), 'options': map { 'duplicates': 'use-last' } }\"/>
                 <xsl:variable name='merged' select=\"map:merge(($config, map { 'lang': 'en' }), $config?options)\"
                 />{map:size($merged), sort(map:keys($merged))}",
                "3 lang options title",
            ),
            ("<xsl:variable name='s' select='item/@id'/>{subsequence(($s, 'a'), count(($s, 'b')))}", "a"),
            ("<xsl:variable name='s' select='item/@id'/>{string-join(($s, 'a'), string(count(($s, 'b'))))}", "142434a"),
        ],
        run,
    );
}

#[test]
fn a_predicate_that_a_pattern_repeats_has_its_variables_in_each_place() {
    let rule =
        |pattern: &str| format!("<xsl:apply-templates select='*'/>§<xsl:template match='{pattern}'>+</xsl:template>");
    let cases = [
        ("r/(item | late)[(let $n := string(@n) return $n) = (\"0\", \"many\")]", "x+z+&lt;b&gt;"),
        ("(item | late)[let $n := string(@n) return position() = string-length($n)]", "+yz+&lt;b&gt;"),
    ];
    check(&cases, |pattern| run(&rule(pattern)));
}

#[test]
fn the_base_uri_of_a_copy_starts_from_the_instruction_that_copies() {
    let copied = |element: &str| {
        format!(
            "<xsl:variable name='v' as='element()'>{element}</xsl:variable><xsl:variable name='w' as='element()'
             ><xsl:copy-of select='$v' xml:base='test:/other/'/></xsl:variable>{{base-uri($w)}}"
        )
    };
    let computed = "<xsl:element name='e'><xsl:attribute name='xml:base'>y</xsl:attribute></xsl:element>";
    let cases = [("<e xml:base='x/'/>", "test:/other/x/"), (computed, "test:/other/y"), ("<e/>", "test:/main.xsl")];
    check(&cases, |element| run(&copied(element)));
}

#[test]
fn names_keep_the_prefixes_that_they_are_written_with() {
    let both = "xmlns='urn:h' xmlns:h='urn:h'";
    let cases = [
        (
            "<xsl:variable name='page'><xsl:for-each select='*[position() le 2]' BOTH><p><b/><i/></p><h:p><h:b/><h:i/></h:p></xsl:for-each></xsl:variable>{$page//*/name()}",
            "p b i h:p h:b h:i p b i h:p h:b h:i",
        ),
        (
            "<xsl:variable name='page'><xsl:for-each select='item' xmlns:g='urn:h' BOTH><p g:k=''><b/><i/></p><p h:k=''><b/><i/></p></xsl:for-each></xsl:variable>{($page//@*/name())[position() le 2]}",
            "g:k h:k",
        ),
        (
            "<xsl:for-each select='item[1], item[2]' xmlns:g='urn:h' BOTH>{[xs:QName('g:a')](position() idiv position())}{[xs:QName('h:a')](position() idiv position())}</xsl:for-each>",
            "g:ah:ag:ah:a",
        ),
    ];
    check(&cases, |body| run(&body.replace("BOTH", both)));
}

#[test]
fn xpath_1_conversions_keep_an_empty_string_argument_and_give_a_missing_number_nan() {
    check(
        &[
            (
                "<xsl:value-of version='1.0' select='f:count(nothing)'/>
                 §<xsl:function name='f:count'><xsl:param name='s' as='xs:string?'/><xsl:sequence select='count($s)'/></xsl:function>",
                "0",
            ),
            ("<xsl:value-of version='1.0' select='count(compare(nothing, \"a\"))'/>", "0"),
            ("<xsl:value-of version='1.0' select='floor(nothing ! number())'/>", "NaN"),
        ],
        run,
    );
}

#[test]
fn an_empty_subsequence_never_evaluates_its_source() {
    let fails =
        "§<xsl:function name='f:fails'><xsl:param name='n'/><xsl:sequence select='f:fails(6 idiv $n)'/></xsl:function>";
    check(
        &[
            ("{count(subsequence(let $s := 'a' return f:fails(0), 1, 0))}", "0"),
            ("{count(subsequence(if (true()) then reverse(1 idiv count(nothing)) else (), 2, -1))}", "0"),
            ("{count(subsequence(let $s := 'a' return 1 to 1 idiv count(nothing), 0, 1))}", "0"),
        ],
        |body| run(&format!("{body}{fails}")),
    );
}

#[test]
fn a_lifted_call_of_a_written_function_fails_only_where_it_is_reached() {
    let failing = "exactly-one(let $s := (1, 2) return fold-right($s, $s, function($a, $b) { $b, $a }))";
    let filtered = "exactly-one(let $s := (1, 2) return filter($s, function($a) { $a gt 0 }))";
    check(
        &[
            (&*format!("<xsl:for-each select='//item'><xsl:number from='*[{failing} > 1]'/></xsl:for-each>"), "123"),
            (&*format!("{{count(//item[@id = 'none' and {failing} > 1])}}"), "0"),
            (&*format!("{{for $i in //item return if ($i/@id = 'none') then {filtered} else 0}}"), "0 0 0"),
        ],
        run,
    );
}
