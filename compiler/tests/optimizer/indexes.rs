//! The runtime's indexes give what scans give, and end the growth that scans have.
//!
//! A case is an expression that is evaluated for each record, in a loop and in a template rule. Work is counted in
//! the looks that the runtime takes at its host, which come after a fixed number of turns and calls.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use flong_runtime::{CustomHost, Host, Program, Transformation};

use crate::support::{compiler, module};

/// Records that are alike in some fields, with headings, a few rare siblings and some nesting.
fn source(records: usize) -> String {
    let record = |n: usize| {
        let mixed = n * 7919 % records;
        let (kind, rare) = (if n % 10 == 3 { "head" } else { "item" }, if n % 70 == 65 { "<h/>" } else { "" });
        let odd = ["1", "x", "", "NaN", "-0", "0", "1.0"][n % 7];
        let inner = if n % 9 == 4 { format!("<d k='k1'><d k='k{}'>1</d></d>", n % 3) } else { String::new() };
        format!(
            "{rare}<e id='e{n}' n='{n}' to='{}' m='{mixed}' ref='e{mixed}' k='k{}' c='c{}' t='{kind}' p='{}.{}' o='{odd}' \
             on='20{:02}-01-{:02}'><q>{}</q><g>g{mixed}</g><g>g{n}</g>{inner}</e>",
            n + 2,
            mixed / 3,
            n % 4,
            mixed % 17,
            n % 10,
            mixed % 40,
            n % 28 + 1,
            mixed % 13,
        )
    };
    format!("<r>{}</r>", (0..records).map(record).collect::<String>())
}

#[derive(Clone, Default)]
struct Looks(Rc<Cell<u32>>);

impl Host for Looks {
    fn check_interrupt(&self) -> flong_runtime::Result<()> {
        self.0.set(self.0.get() + 1);
        Ok(())
    }
}

/// The result or the error's code, with the messages; and the work.
fn run(text: &str, optimize: bool, short_cuts: bool, source: &str) -> (String, u32) {
    let compiled = compiler(&[]).optimize(optimize).compile_text(text, None).unwrap();
    let (looks, messages) = (Looks::default(), Rc::new(RefCell::new(String::new())));
    let log = messages.clone();
    let host = CustomHost::new(looks.clone()).on_message(move |it| *log.borrow_mut() += &it.content.string());
    let sef = compiled.stylesheet.to_bytes(flong_sef::Encoding::MessagePack, None).unwrap();
    let mut transformation = Transformation::new(&Program::load(&sef, None).unwrap(), Rc::new(host));
    transformation.set_short_cuts(short_cuts);
    let source = transformation.parse(source.as_bytes(), None).unwrap();
    let result = transformation.transform(&source);
    (result.map_or_else(|it| it.code().into(), |it| String::from_utf8(it).unwrap()) + &messages.borrow(), looks.0.get())
}

const DECLARATIONS: &str = "<xsl:output method='text'/><xsl:key name='c' match='e' use='@c'/>
    <xsl:variable name='copy'><xsl:copy-of select='/r'/></xsl:variable>
    <xsl:variable name='talks'><xsl:message>evaluated</xsl:message>1</xsl:variable>
    <xsl:function name='f:endless'><xsl:param name='n'/><xsl:sequence select='f:endless($n + 1)'/></xsl:function>
    <xsl:function name='f:say'><xsl:param name='v'/><xsl:message select='string($v)'/><xsl:sequence select='$v'/></xsl:function>
    <xsl:function name='f:depth'><xsl:param name='e'/>
      <xsl:sequence select='if ($e/..) then 1 + f:depth($e/..) else 0'/></xsl:function>";

/// The stylesheets for a case. The second takes the records out of order.
fn stylesheets(case: &str, version: &str) -> [String; 2] {
    let body = match case.starts_with('<') {
        true => format!("<o xsl:version='{version}'>{case}</o>;"),
        false => {
            format!("<xsl:for-each select=\"{}\" version='{version}'>{{.}} </xsl:for-each>;", case.replace('<', "&lt;"))
        }
    };
    let variables = "<xsl:variable name='all' select='e'/><xsl:variable name='refs' select='e/string(@ref)'/>";
    let in_loop = format!(
        "<xsl:template match='r'>{variables}<xsl:for-each-group select='e' group-by='@t'>
         <xsl:for-each select='current-group()'>{body}</xsl:for-each></xsl:for-each-group></xsl:template>"
    );
    let in_rule = format!(
        "<xsl:template match='r'>{variables}<xsl:for-each-group select='e' group-by='@t'>
         <xsl:apply-templates select='current-group()'><xsl:sort select='number(@m)'/>
         <xsl:with-param name='all' select='$all'/><xsl:with-param name='refs' select='$refs'/>
         </xsl:apply-templates></xsl:for-each-group></xsl:template>
         <xsl:template match='e'><xsl:param name='all'/><xsl:param name='refs'/>{body}</xsl:template>"
    );
    [in_loop, in_rule].map(|rules| module(&format!("{DECLARATIONS}{rules}")))
}

/// Gives the plain outcome of the first stylesheet.
fn check_outcome(case: &str, version: &str, source: &str) -> String {
    let [outcome, _] = stylesheets(case, version).map(|text| {
        let plain = run(&text, false, false, source).0;
        assert_eq!(run(&text, true, true, source).0, plain, "{case} in version {version}");
        assert_eq!(run(&text, false, true, source).0, plain, "{case} in version {version}, at -O0");
        plain
    });
    outcome
}

/// Four times the records may take six times the work. A scan for each takes sixteen times.
fn check_indexed(cases: &[&str]) {
    let (small, large) = (source(60), source(240));
    let mut slow = Vec::new();
    for (case, version) in cases.iter().flat_map(|case| [(case, "3.0"), (case, "1.0")]) {
        let outcome = check_outcome(case, version, &small);
        assert!(outcome.ends_with(';') && outcome.contains(char::is_alphanumeric), "{case} gives {outcome}");
        for (text, place) in stylesheets(case, version).iter().zip(["loop", "rule"]) {
            let [few, many] = [&small, &large].map(|source| run(text, true, true, source).1);
            slow.extend((many > 6 * few + 4).then(|| format!("{case} in a {place} of {version}: {few}, then {many}")));
        }
    }
    assert!(slow.is_empty(), "{}", slow.join("\n"));
}

/// No index may change these, whether or not it is built.
fn check_unchanged(cases: &[&str]) {
    let source = source(70);
    for (case, version) in cases.iter().flat_map(|case| [(case, "3.0"), (case, "1.0")]) {
        check_outcome(case, version, &source);
    }
}

#[test]
fn joins_on_equal_keys() {
    check_indexed(&[
        "../e[@id = current()/@ref]/@n",
        "$all[current()/@ref = @id]/@n",
        "//e[@k = current()/@k and @c = current()/@c]/@n",
        "/r/e[@c = current()/@c][@k = current()/@k][@t = 'item']/@n",
        "//e[@id = current()/@ref or @ref = current()/@id]/@n",
        "$all[@t = 'item' and (@id = current()/@ref or @k = current()/@k and q > 5)]/@n",
        "$all[g = current()/g]/@n",
        "$all[g[. = current()/g[1]]]/@n",
        "$all[@n = number(current()/@m)]/@id",
        "$all[xs:integer(@n) eq xs:integer(current()/@m)]/@id",
        "count($all[xs:decimal(@p) = xs:decimal(current()/@p)])",
        "$all[upper-case(@k) = upper-case(current()/@k) and not(. is current())]/@n",
        "count($all[f:depth(.) + @n = current()/@m + 0])",
        "count($all[@c = current()/@c])",
        "$all[@c = current()/@c][last()]/@n",
        "for $d in (/, $copy) return $d/(//e[@id = current()/@ref])/@n",
        "for $e in $all return if ($e/@id = @ref) then $e/@n else ()",
        "key('c', @c)[@k = current()/@k]/@n",
        "for $e in $all return $e[@id = current()/@ref]/@n",
        "$all[current()/@n = 7 or @k = current()/@k]/@n",
        "$all[contains-token(string-join(g, ' '), current()/g[1])]/@n",
        "$all[contains(concat(' ', g[1], ' ', g[2], ' '), concat(' ', current()/g[1], ' '))]/@n",
        "<xsl:variable name='k' select='@k'/><xsl:for-each select='../e'><xsl:if test='@k = $k and q > 2'><b>{position()} of {last()}</b></xsl:if></xsl:for-each>",
        "<xsl:variable name='k' select='@k'/><xsl:for-each select='../e'><xsl:if test='@k = $k'>{@n} </xsl:if></xsl:for-each>",
    ]);
}

#[test]
fn joins_on_ranges() {
    check_indexed(&[
        "../e[@n >= number(current()/@m) and @n < current()/@m + 3]/@id",
        "../e[@m > current()/@n - 2 and @m <= current()/@n + 1]/@id",
        "$all[number(@n) <= current()/@m and number(@to) >= current()/@m]/@id",
        "count(../e[number(@p) > current()/@p])",
        "count($all[@c = current()/@c and @m < number(current()/@m)])",
        "count($all[xs:date(@on) lt xs:date(current()/@on)])",
        "count($all[@ref ge current()/@id])",
        "$all[number(@m) > current()/@m][1]/@id",
        "count($all[. << current()])",
    ]);
}

#[test]
fn membership() {
    check_indexed(&[
        "@id = ../e/@ref",
        "@k = $all/@k",
        "not(../e/@m > number(@m))",
        "some $e in $all satisfies $e/@ref = @id and $e/@c = @c",
        "every $e in ../e satisfies number($e/@m) le number(@m)",
        "every $e in $all satisfies $e/@k != @id",
        "some $e in $all satisfies $e is .",
        "index-of($refs, string(@id))",
        "not(@k = preceding::e/@k)",
        "following-sibling::e[@t = 'item']/g = g",
        "preceding::g = $refs[1]",
        "@c = preceding::d/@k",
    ]);
    check_unchanged(&[
        "@id = $refs",
        "$refs > @id",
        "count(. | $all) = count($all)",
        "count(($all, .) | ../e[1])",
        "exists($all intersect (., q))",
        "count((., q) except $all)",
        "let $r := reverse($all) return for $i in 1 to 4 return ($r intersect (., ../e[$i]))/@n",
    ]);
}

#[test]
fn aggregates_that_come_again() {
    check_indexed(&[
        "sum(../e/q)",
        "max($all/@p), min(ancestor::r//q), avg(current-group()/q)",
        "count(../e[@t = 'head']/g)",
        "sum(//e[@c = current()/@c]/@p)",
        "sum(key('c', @c)/q), count(key('c', @c)), key('c', @c)[last()]/@n",
        "count(distinct-values(../e/@k))",
        "<xsl:for-each select='../e'><xsl:sort select='@m + 0'/><xsl:if test='position() = 1'>{@id}</xsl:if></xsl:for-each>",
    ]);
}

#[test]
fn sideways_axes() {
    check_indexed(&[
        "count(preceding-sibling::e[@t = 'head']), count(following::*[@k])",
        "count(preceding-sibling::*[name() = name(current())])",
        "(., .//d)/count(preceding::*[@k = current()/@k])",
        "preceding-sibling::e[@n mod 90 = 0][1]/@n, following::e[@k = current()/@k][1]/@n",
        "(preceding-sibling::e[@c = current()/@c])[1]/@n",
        "preceding-sibling::e[@k = current()/@k or @id = current()/@ref][1]/@n",
        "count(current()/preceding-sibling::e[@c = current()/@c])",
        "sum(preceding-sibling::e/@p), sum(following-sibling::e/q)",
        "sum(preceding::e[@c = current()/@c]/xs:decimal(@p))",
        "q/sum(preceding::e/@p)",
        "sum((. | preceding-sibling::e)/@p), sum(preceding::e/q | q), max((., preceding-sibling::e)[@t = 'head']/@p)",
        "sum(for $e in preceding-sibling::e return $e/q * $e/@p)",
        "let $n := xs:integer(@m) return (sum(subsequence($all, 1, $n)[@t = 'item']/@p), @id = subsequence($refs, 1, $n))",
        "sum(//e[@id = current()/@ref]/preceding-sibling::e/q)",
        "max(preceding-sibling::e/@p), min(following::q), count(preceding-sibling::e/g)",
        "following-sibling::e[preceding-sibling::e[@t = 'head'][1] is current()]/@n",
        "self::*[@t = 'head']/following-sibling::e[count(preceding-sibling::e[@t = 'head'][1] | current()) = 1]/@n",
        "let $n := q div 4 return following-sibling::e[position() < $n]/@n",
    ]);
}

#[test]
fn lists_of_a_tree() {
    check_unchanged(&[
        "preceding-sibling::h[1]/following-sibling::e[1]/@n, following-sibling::h[1]/preceding-sibling::e[1]/@n",
        "count(../h), count(../x), count(preceding-sibling::e), count(following-sibling::*), ../h/following::e[1]/@n",
        "(., @n, .//d, .//text()) ! (count(preceding::d), count(following::node()), count(/descendant::g))",
        "../e[xs:integer(current()/@m)]/@n, ../*[last()]/@n, preceding-sibling::e[30]/@n, following::g[60]",
    ]);
    let level = |n: usize| {
        format!("<d {}><e/>", ["", "xml:lang='en'", "xml:lang='de'"][if n % 31 == 1 { 1 + n % 2 } else { 0 }])
    };
    let chain = (0..70).map(level).collect::<String>() + &"<e t=''/></d>".repeat(70);
    let case = "<xsl:for-each select='//*, reverse(//@*)'>{count(ancestor::d), count(ancestor-or-self::node()), lang('en')}</xsl:for-each>";
    assert!(check_outcome(case, "3.0", &format!("<r><e t=''>{chain}{chain}</e></r>")).contains("70 74 false"));
}

#[test]
fn steps_from_many_nodes() {
    let source = source(30).replace("<q>", "<q xmlns:p='urn:p'>");
    for axis in "following-sibling preceding-sibling following preceding ancestor ancestor-or-self descendant descendant-or-self"
        .split(' ')
    {
        for origins in ["//d", "//d/(., @k)", "(//q/namespace::p)[position() > 27]", "(//g[2], $copy//d)", "reverse(//q)"] {
            let paths = ["node()", "*[@k]", "*[position() > 1]"].map(|step| format!("({origins})/{axis}::{step}"));
            let shown = paths.map(|path| format!("count({path}), sum({path} ! count(preceding::*))")).join(", ");
            let text = module(&format!("{DECLARATIONS}<xsl:template match='/'>{{{shown}}}</xsl:template>"));
            assert_eq!(run(&text, true, true, &source).0, run(&text, false, false, &source).0, "{shown}");
        }
    }
}

#[test]
fn values_that_an_index_cannot_compare_exactly() {
    check_unchanged(&[
        "$all[number(@o) = number(current()/@o)]/@n",
        "$all[not(number(@o) < number(current()/@o))]/@n",
        "$all[not(g != current()/g[1])]/@n",
        "$all[@o = current()/@o][number(@o) >= current()/@n - 40]/@n",
        "$all[@n = (if (current()/@t = 'head') then number(current()/@m) else current()/@m)]/@id",
        "$all[boolean(d) = current()/d/@x]/@n",
        "$all[d = (current()/@t = 'head')]/@n",
        "$all[xs:float(@p) = xs:decimal(current()/@p)]/@n",
        "$all[xs:integer(@n) + 9007199254740992 = xs:integer(current()/@m) + 9007199254740992]/@n",
        "$all[@on = xs:date(current()/@on)]/@n",
        "$all[@o = current()/@n + 0]/@n",
        "sum(following-sibling::e/@p), sum(preceding-sibling::e ! @p), sum(preceding::d)",
        "sum(preceding-sibling::e/../e[1]/@n)",
        "sum((., preceding-sibling::e) ! @p), sum((. | preceding-sibling::e)/../@n)",
        "let $r := reverse($all) return for $n in (@m, @p, -1) return sum(subsequence($r, 1, number($n))/@p)",
        "$all[contains(concat(' ', @id, ' ', @k, ' '), concat(current()/@id, substring(' ', 1, current()/@n mod 2)))]/@n",
        "$all[contains(concat(' ', @k, '&#9;'), concat(' ', current()/@k, ' ')) or contains-token(@o, current()/@o)]/@n",
        "(preceding::h | preceding::d)[last()]/@k, count(following-sibling::h | following-sibling::e), ($all except .)[@k = current()/@k]/@n",
        "max(following-sibling::e/number(@o)), max(following-sibling::e[@o = ('0', '-0')]/@o)",
        "count(following-sibling::e[count(d | current()/d) = 1])",
    ]);
}

#[test]
fn an_index_evaluates_nothing_that_shows() {
    check_unchanged(&[
        "$all[@t = current()/@id and xs:integer(@o) = current()/@n]/@n, 1",
        "$all[@t = current()/@id and @n = 1 idiv count(current()/x)]/@n, 1",
        "$all[@t = current()/@id and @n = concat($talks, current()/@n)]/@n, 1",
        "$all[@t = current()/@id and @n = f:endless(current()/@n)]/@n, 1",
        "let $never := f:endless(@n) return count(../e[@t = 'none'][@n = $never or $never]/q)",
        "$all[f:say(@id) = current()/@ref]/@n",
        "sum(../e/f:say(q))",
    ]);
}

/// A branch this large is decoded only when it is taken.
#[test]
fn the_large_body_of_an_indexed_loop_writes_to_the_result() {
    let filler = "<xsl:if test='x'>{x/@a}, {x/@b}</xsl:if>".repeat(4);
    let cases = [
        ("<xsl:text disable-output-escaping='yes'>&lt;</xsl:text>", "<"),
        ("<xsl:value-of select='\"&amp;\"' disable-output-escaping='yes'/>", "&"),
        ("<xsl:text>&lt;</xsl:text>", "&lt;"),
    ];
    for (body, written) in cases {
        let text = module(&format!(
            "<xsl:output omit-xml-declaration='yes'/><xsl:template match='e'><xsl:variable name='id' select='@id'/>
             <xsl:for-each select='../e'><xsl:if test='@id = $id'>{{position()}}{body}{filler}</xsl:if></xsl:for-each>
             </xsl:template>"
        ));
        let expected: String = (1..=30).map(|position| format!("{position}{written}")).collect();
        assert_eq!(run(&text, true, true, &source(30)).0, expected);
    }
}
