//! Limits and cancellation through the library, on a thread with a small stack and under a cap on memory and time.

use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use flong_compiler::{Compiler, Source, XPathCompiler};
use flong_runtime::{CustomHost, Host, Limits, NativeHost, NoHost, Program, Transformation};

use crate::support::{NAMESPACES, module, rule};

const ENDLESS: &str = "<xsl:template name='loop'><xsl:call-template name='loop'/></xsl:template>";

/// Runs the body of a test on a stack of 128 KB. On Linux that happens in a new process of this program, which has
/// 3 GB of memory and two minutes.
pub(crate) fn confined(body: fn()) {
    const MARK: &str = "FLONG_TEST_IS_CONFINED";
    if !cfg!(target_os = "linux") || std::env::var_os(MARK).is_some() {
        return std::thread::Builder::new().stack_size(128 << 10).spawn(body).unwrap().join().unwrap();
    }
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", "ulimit -v 3000000; ulimit -t 120; exec \"$0\" --exact \"$1\" --nocapture"]).env(MARK, "");
    let output = shell.arg(std::env::current_exe().unwrap()).arg(std::thread::current().name().unwrap()).output();
    let report = output.map(|it| String::from_utf8_lossy(&[it.stdout, it.stderr].concat()).into_owned()).unwrap();
    assert!(report.contains("test result: ok. 1 passed"), "{report}");
}

/// The result, or the text of the error.
fn run(declarations: &str, source: &str, host: impl Host + 'static) -> String {
    let host: Rc<dyn Host> = Rc::new(host);
    let text = module(&format!("<xsl:output method='text'/>{declarations}"));
    let run = || -> Result<_, Box<dyn std::error::Error>> {
        let compiled = Compiler::new(host.clone()).compile_text(&text, Some("test:/main"))?;
        let mut transformation = Transformation::new(&Program::new(compiled.stylesheet)?, host.clone());
        transformation.set_xinclude(source.contains("XInclude"));
        let source = transformation.parse(source.as_bytes(), Some("test:/source"))?;
        Ok(String::from_utf8(transformation.transform(&source)?)?)
    };
    run().unwrap_or_else(|error| error.to_string())
}

fn plain(declarations: &str) -> String {
    run(declarations, "<a/>", NoHost)
}

fn value_of(expression: &str) -> String {
    rule(&format!("<xsl:value-of select=\"{expression}\"/>"))
}

fn nested(open: &str, inner: &str, close: &str, levels: usize) -> String {
    open.repeat(levels) + inner + &close.repeat(levels)
}

/// An expression that applies `step` to `$x` so many times.
fn folded(seed: &str, step: &str, times: usize) -> String {
    format!("fold-left(count(*) to {times}, {seed}, function($x, $n) {{ {step} }})")
}

fn limited(name: &str, value: usize) -> NativeHost {
    let mut limits = Limits::default();
    limits.set(name, value).unwrap();
    NativeHost::new().with_limits(limits)
}

/// A host whose file `test:/N` has the text `file(N)`.
fn numbered(file: impl Fn(usize) -> String + 'static) -> CustomHost {
    CustomHost::new(NoHost).resources(move |uri| Some(Ok(file(uri.strip_prefix("test:/")?.parse().ok()?).into())))
}

#[track_caller]
fn refused(outcome: impl ToString, code: &str, message: &str) {
    let outcome = outcome.to_string();
    assert!(outcome.contains(&format!("error[{code}]")) && outcome.contains(message), "{outcome:.400}");
}

#[test]
fn deep_documents_expressions_and_calls_work() {
    confined(|| {
        let deep = |declarations: &str| run(declarations, &nested("<a>", "", "</a>", 10_000), NoHost);
        let copied = "<xsl:variable name='c'><xsl:copy-of select='/'/></xsl:variable>{deep-equal($c, /), count($c//a)}";
        assert_eq!(deep("<xsl:template match='a'><xsl:apply-templates/>{1[not(current()/*)]}</xsl:template>"), "1");
        assert_eq!(deep(&rule(copied)), "true 10000");
        assert_eq!(deep(&value_of("string-length(serialize(/))")), "69997");
        assert_eq!(plain(&value_of(&nested("(1 + ", "count(*)", ")", 1000))), "1001");
        let chain = vec!["count(*)"; 2000].join(" - ");
        assert_eq!(plain(&value_of(&chain)), "-1998");
        assert_eq!(plain(&format!("<xsl:template match='a[{chain} = 0]'>found</xsl:template>")), "found");
        assert_eq!(crate::support::transform(&value_of(&chain), "<a/>"), "-1998");
        let alone = XPathCompiler::new().compile(&chain).unwrap();
        let transformation = Transformation::new(&alone.program, Rc::new(NoHost));
        let source = transformation.parse(b"<a/>", None).unwrap().into();
        let value = transformation.evaluate(&alone.expression, Some(&source), &mut []).unwrap();
        assert_eq!(value[0].string().unwrap().as_str(), "-1998");
        let depth = "<xsl:function name='f:depth'><xsl:param name='n'/>
            <xsl:sequence select='if ($n = 0) then 0 else f:depth($n - 1) + 1'/></xsl:function>";
        assert_eq!(plain(&(value_of("f:depth(100000 * count(*))") + depth)), "100000");
        refused(plain(&(value_of("f:depth(-count(*))") + depth)), "FLNG0002", "the limit call-depth");
    });
}

#[test]
fn deep_values_are_used_and_freed() {
    confined(|| {
        let large = "map:merge((1 to 30) ! map { . : 0 })";
        for (seed, step, usage, expected) in [
            ("[7]", "[$x]", "data($v), array:flatten($v), deep-equal($v, $v)", "7 7 true"),
            ("[]", "[$x]", "string-length(serialize($v, map { 'method': 'json' }))", "100002"),
            ("0", "map { 1: $x }", "array:size(map:find($v, 1)), deep-equal($v, $v)", "50000 true"),
            ("0", "map:put($large, 0, $x)", "map:size($v)", "31"),
            ("0", "function() { $x }", "function-arity($v)", "0"),
            ("abs#1", "$x(?)", "$v(-3)", "3"),
        ] {
            let expression = format!("let $large := {large}, $v := {} return ({usage})", folded(seed, step, 50_000));
            let prefixes =
                ["map", "array"].map(|it| format!(" xmlns:{it}='http://www.w3.org/2005/xpath-functions/{it}'"));
            let declarations = value_of(&expression).replacen(" match", &(prefixes.concat() + " match"), 1);
            assert_eq!(plain(&declarations), expected, "{step}");
        }
    });
}

#[test]
fn the_limits_on_documents_name_themselves() {
    confined(|| {
        let entities = |levels: usize, copies: usize| {
            let level = |n: usize| format!("<!ENTITY e{} '{}'>", n + 1, format!("&e{n};").repeat(copies));
            let chain: String = (0..levels).map(level).collect();
            format!("<!DOCTYPE a [<!ENTITY e0 '{}'>{chain}]><a>&e{levels};</a>", "x".repeat(1000))
        };
        let length = value_of("string-length()");
        refused(run(&length, &entities(9, 10), NoHost), "FODC0002", "the limit entity-expansion");
        refused(
            run(&length, &entities(64, 1), NoHost),
            "FODC0002",
            "more than 64 deep, which is the limit entity-depth",
        );
        assert_eq!(run(&length, &entities(999, 1), limited("entity-depth", 1000)), "1000");
        let in_attribute = entities(999, 1).replace("<a>&e999;", "<a b='&e999;'>");
        assert_eq!(run(&value_of("string-length(a/@b)"), &in_attribute, limited("entity-depth", 1000)), "1000");
        refused(run(&length, &"<a>".repeat(3_000_000), NoHost), "FODC0002", "the limit element-depth");
    });
}

#[test]
fn the_limits_on_expressions_name_themselves() {
    confined(|| {
        let sum = |levels| nested("(1 + ", "1", ")", levels);
        refused(plain(&value_of(&sum(100_000))), "XPDY0130", "the limit expression-depth");
        let alone = XPathCompiler::new().limits(limited("expression-depth", 10).limits()).compile(&sum(20));
        refused(
            alone.map(drop).unwrap_err(),
            "XPDY0130",
            "more than 10 levels deep, which is the limit expression-depth",
        );
        let (backtracking, source) = (value_of(r"matches(., '^(a+)+\1b$')"), nested("<a>", &"a".repeat(60), "</a>", 1));
        refused(run(&backtracking, &source, limited("regex-steps", 100_000)), "XPDY0130", "the limit regex-steps");
    });
}

#[test]
fn values_that_double_are_refused() {
    confined(|| {
        let (array, map) =
            ("Q{http://www.w3.org/2005/xpath-functions/array}", "Q{http://www.w3.org/2005/xpath-functions/map}");
        let [shared, hollow] = ["[1]", "[]"].map(|seed| folded(seed, "[$x, $x]", 60));
        for expression in [
            folded("1", "$x, $x", 60),
            folded("[1]", &format!("{array}join(($x, $x))"), 60),
            folded("1", "[$x, $x]?*", 60),
            folded("1", "map { 1: $x }?(1, 1)", 60),
            folded("map { 1: 1 }", &format!("{map}merge(($x, $x), map {{ 'duplicates': 'combine' }})"), 60),
            format!("{array}flatten({shared})"),
            format!("reverse(data({shared}))[2]"),
            format!("{map}find({}, 1)", folded("0", "map { 1: $x, 2: $x }", 60)),
            format!("deep-equal({shared}, {shared})"),
            format!("count(data({hollow}))"),
            format!("{array}flatten({hollow})"),
            format!("{map}find({hollow}, 1)"),
            format!("serialize({hollow})"),
            format!("serialize({hollow}, map {{ 'method': 'json' }})"),
            format!("serialize({hollow}, map {{ 'method': 'adaptive' }})"),
        ] {
            let outcome = run(&value_of(&expression), "<a/>", limited("sequence-length", 5000));
            refused(expression + &outcome, "XPDY0130", "more than 5000 items, which is the limit sequence-length");
        }
        let outcome = run(&value_of(&folded("'x'", "$x || $x", 60)), "<a/>", limited("string-length", 5000));
        refused(outcome, "XPDY0130", "more than 5000 bytes, which is the limit string-length");
    });
}

#[test]
fn numbers_dates_and_durations_have_their_bounds() {
    confined(|| {
        assert_eq!(plain(&value_of(&format!("string-length(string({}))", folded("1", "$x * $n", 10_000)))), "35660");
        for (seed, step) in [("2", "$x * $x"), ("0.1", "$x * $x"), ("3.5", "$x div (1 div $x)")] {
            refused(plain(&value_of(&folded(seed, step, 60))), "FOAR0002", "more than 100000 digits");
        }
        let numeral = |digits| nested("<a>", &"7".repeat(digits), "</a>", 1);
        assert_eq!(run(&value_of("xs:integer(.) mod 10"), &numeral(100_000), NoHost), "7");
        refused(run(&value_of("xs:integer(.)"), &numeral(100_001), NoHost), "FOCA0003", "more than 100000 digits");
        refused(run(&value_of("xs:decimal(.)"), &numeral(10_000_000), NoHost), "FOCA0006", "more than 100000 digits");

        let last = "xs:date('2147483647-12-31')";
        assert_eq!(
            plain(&value_of(&format!("{last}, xs:time('01:02:03.1234567899')"))),
            "2147483647-12-31 01:02:03.123456789"
        );
        for date in ["xs:date('-2147483648-01-01')", &format!("{last} + xs:dayTimeDuration('P1D')")] {
            refused(plain(&value_of(date)), "FODT0001", "years go from -2147483647 to 2147483647");
        }
        for duration in ["xs:duration('P2147483648M')", "xs:duration('PT9223372036854775808S')"] {
            refused(plain(&value_of(duration)), "FODT0002", "2^31 months and 2^63 seconds");
        }
    });
}

#[test]
fn json_and_regular_expressions_have_a_depth() {
    confined(|| {
        let with = |expression, text: String| run(&value_of(expression), &nested("<a>", &text, "</a>", 1), NoHost);
        let json = |levels| with("count((parse-json(.), json-to-xml(.)//*))", nested("[", "", "]", levels));
        assert_eq!(json(2000), "2001");
        refused(json(2001), "FOJS0001", "nested more than 2000 deep");
        let regex = |levels| with("matches('a', .)", nested("(", "a", ")", levels));
        assert_eq!(regex(200), "true");
        refused(regex(201), "FORX0002", "nested more than 200 deep");
    });
}

#[test]
fn a_stylesheet_has_a_depth_and_a_number_of_variables() {
    confined(|| {
        assert_eq!(plain(&rule(&nested("<b>", "x", "</b>", 998))), "x");
        let conditions = nested("<xsl:if test='a'>-", "", "</xsl:if>", 998);
        assert_eq!(
            plain(&(format!("<xsl:variable name='v'>{conditions}</xsl:variable>") + &rule("{$v}"))),
            "-".repeat(998)
        );
        refused(plain(&rule(&nested("<b>", "x", "</b>", 999))), "XTSE0165", "nest more than 1000 deep");
        let variables = |count: usize| {
            let all: String =
                (1..=count).map(|n| format!("<xsl:variable name='v{n}' select='count(*) + {n}'/>")).collect();
            plain(&rule(&format!("{all}{{$v{count}}}")))
        };
        assert_eq!(variables(3000), "3001");
        refused(variables(3001), "XPDY0130", "more than 3000 local variables");
    });
}

#[test]
fn modules_and_packages_have_a_depth_and_a_number() {
    confined(|| {
        let modules = |instruction: &str, levels: usize, copies: usize| {
            let instruction = instruction.to_owned();
            let link = move |n: usize| format!("<xsl:{instruction} href='{}'/>", n + 1).repeat(copies);
            run(&link(0), "<a/>", numbered(move |n| module(&if n < levels { link(n) } else { rule("last") })))
        };
        for (instruction, code) in [("import", "XTSE0210"), ("include", "XTSE0180")] {
            assert_eq!(modules(instruction, 200, 1), "last");
            refused(modules(instruction, 201, 1), code, "nested more than 200 deep");
        }
        refused(modules("import", 30, 2), "XTSE0165", "reads modules more than 20000 times");

        let uses = |n: usize| format!("<xsl:use-package name='p{}'/>", n + 1).repeat(if n < 14 { 2 } else { 0 });
        let package = |n| format!("<xsl:package name='p{n}' version='3.0' {NAMESPACES}>{}</xsl:package>", uses(n));
        let packages = (1..=14).map(|n| Source::Text { text: package(n), base_uri: Some(format!("test:/{n}")) });
        let compiled = packages.fold(Compiler::new(Rc::new(NoHost)), Compiler::package).compile_text(&package(0), None);
        refused(compiled.map(drop).unwrap_err(), "XTSE3005", "uses packages more than 2000 times");
    });
}

#[test]
fn inclusions_have_a_depth_and_a_size() {
    confined(|| {
        let include = |levels: usize, copies: usize| {
            let file = move |n: usize| {
                let next = format!("<include xmlns='http://www.w3.org/2001/XInclude' href='{}'/>", n + 1);
                nested("<a>", &if n < levels { next.repeat(copies) } else { "x".repeat(100_000) }, "</a>", 1)
            };
            run(&value_of("count(//a)"), &file(0), numbered(file))
        };
        assert_eq!(include(64, 1), "65");
        refused(include(65, 1), "FODC0002", "nested more than 64 deep");
        refused(include(30, 4), "FODC0002", "would copy over 256 MiB");
    });
}

#[test]
fn an_stx_expression_has_a_depth() {
    confined(|| {
        let sheet = format!(
            "<transform version='1.0' xmlns='http://stx.sourceforge.net/2002/ns'><variable name='v' select='{}'/></transform>",
            nested("(1 + ", "1", ")", 301)
        );
        let compiled = Compiler::new(Rc::new(NoHost)).compile_text(&sheet, None);
        refused(compiled.map(drop).unwrap_err(), "XPDY0130", "nested more than 300 deep");
    });
}

#[test]
fn a_flag_cancels_a_running_transformation() {
    confined(|| {
        let cancelled = Arc::new(AtomicBool::new(false));
        let host = CustomHost::new(NativeHost::new().cancel_on(cancelled.clone()))
            .on_message(move |_| cancelled.store(true, Ordering::Relaxed));
        let outcome = run(&(rule("<xsl:message/><xsl:call-template name='loop'/>") + ENDLESS), "<a/>", host);
        refused(outcome, "FLNG0031", "the transformation was cancelled");
    });
}

#[test]
fn limits_cover_static_expressions_and_end_with_their_transformation() {
    confined(|| {
        let mut limits = Limits::default();
        limits.timeout = Some(Duration::from_millis(20));
        for declarations in [
            "<xsl:variable name='v' static='yes' select='sum(1 to 1000000000000)'/>".to_owned(),
            rule("<xsl:call-template name='loop'/>") + ENDLESS,
        ] {
            refused(run(&declarations, "<a/>", NativeHost::new().with_limits(limits)), "FLNG0030", "timeout of 20 ms");
        }
        let (doubled, source) = (rule("{contains(. || ., 'y')}"), format!("<a>{}</a>", "x".repeat(600)));
        refused(run(&doubled, &source, limited("string-length", 1000)), "XPDY0130", "the limit string-length");
        assert_eq!(run(&doubled, &source, NativeHost::new()), "false");
    });
}
