//! Values that are long enough to share their structure. Each version keeps its own content and its own type.

use crate::support::every_way::every_way;
use crate::support::{check, rule};

fn value_of(xpath: &str) -> String {
    let prefixes = ["map", "array"].map(|it| format!("xmlns:{it}='http://www.w3.org/2005/xpath-functions/{it}'"));
    every_way(&[], &rule(&format!("<xsl:value-of {} select=\"{xpath}\"/>", prefixes.join(" "))), "<r n='100'/>")
}

#[test]
fn two_values_that_grow_from_one_stay_apart() {
    let cases = [
        (
            "let $s := (1 to r/@n) ! ., $a := ($s, -1), $b := ($s, -2) return ($a[last()], $b[last()], count($s))",
            "-1 -2 100",
        ),
        ("let $s := (0, (0, 1 to r/@n)), $a := (-1, $s), $b := (-2, $s) return ($a[1], $b[1], count($s))", "-1 -2 102"),
        ("let $s := array { 1 to r/@n }, $a := array:put($s, 50, 0) return ($s(50), $a(50), sum($a?*))", "50 0 5000"),
        (
            "let $s := 1 to r/@n, $a := insert-before(remove($s, 50), 3, (0, 0)) return ($a[3], $a[52], $s[50])",
            "0 51 50",
        ),
        (
            "let $s := string-join((1 to r/@n) ! 'aé') || '.' || '.', $a := $s || 'x', $b := $s || 'y'
             return ($a, $b, $s) ! substring(., 200)",
            "é..x é..y é..",
        ),
        (
            "let $m := map:merge((1 to r/@n) ! map:entry(., 1)), $a := map:remove($m, map:keys($m)[1])
             return ($m, $m, $a, map:put($a, 0, 1), $a) ! count(map:keys(.))",
            "100 100 99 100 99",
        ),
    ];
    check(&cases, value_of);
}

#[test]
fn a_type_that_was_checked_is_checked_for_what_is_added() {
    let grown = |start: &str, of: &str, update: &str| {
        let new = "(if ($i = 80) then 'x' else $i)";
        let update = update.replace("NEW", new);
        value_of(&format!("count(fold-left(1 to r/@n, {start}, function($s as {of}, $i) {{ {update} }}))"))
    };
    for (start, of, update) in [
        ("()", "xs:integer*", "$s, NEW"),
        ("()", "xs:integer*", "NEW, $s"),
        ("1 to 900", "xs:integer*", "insert-before($s, $i, NEW)"),
        ("1 to 50", "xs:integer*", "insert-before(remove($s, 7), 20, NEW)"),
        ("[]", "array(xs:integer)", "array:append($s, NEW)"),
        ("array { 1 to 100 }", "array(xs:integer)", "array:put($s, $i, NEW)"),
        ("array { 1 to 100 }", "array(xs:integer)", "array:put($s, $i, NEW)[array:size($s) gt 0]"),
        ("map {}", "map(xs:integer, xs:integer)", "map:put($s, $i, NEW)"),
        ("map {}", "map(xs:integer, xs:integer)", "map:merge((map:entry(NEW, 1), $s))"),
    ] {
        assert_eq!(grown(start, of, update), "XPTY0004", "{update}");
    }
}

#[test]
fn what_is_added_at_either_end_is_converted() {
    let folded = |update: &str| {
        let all = format!("fold-left(1 to r/@n, (), function($s, $i) as xs:double* {{ {update} }})");
        value_of(&format!("let $s := {all} return (sum($s), count($s[. instance of xs:double]))"))
    };
    let cases = [
        ("$s, $i", "5050 100"),
        ("$i, xs:untypedAtomic('1'), $s, [0, 0]", "5150 400"),
        ("insert-before($s, 20, $i), 0", "5050 200"),
        ("$s, if ($i = 90) then 'x' else $i", "XPTY0004"),
    ];
    check(&cases, folded);
}

#[test]
fn a_growing_sequence_is_searched_by_the_rules_of_equality() {
    let distinct = |key: &str| {
        let step = format!("let $k := {key} return if ($k = $s) then $s else ($s, $k)");
        value_of(&format!("count(fold-left(1 to 3 * xs:integer(r/@n), (), function($s, $i) {{ {step} }}))"))
    };
    let cases = [
        ("$i mod 200", "200"),
        ("string($i mod 200)", "200"),
        ("if ($i gt 200) then xs:untypedAtomic($i mod 200 || '.0') else $i", "200"),
        ("if ($i = 200) then 250e0 else $i", "299"),
        ("if ($i = 250) then '1' else $i", "XPTY0004"),
    ];
    check(&cases, distinct);
}

#[test]
fn a_position_is_compared_with_any_number() {
    let cases = [
        ("position() lt last()", "1 99 99"),
        ("position() != $k", "1 100 99"),
        ("position() = ($k to $k * 2)", "10 20 11"),
        ("position() = (last() - 1 to $k * 20)", "99 100 2"),
        ("position() = ($k to 3)", "0"),
        ("position() ne 0", "1 100 100"),
        ("position() ge $k * 2 and $k * 3 gt position()", "20 29 10"),
        ("position() gt $k div 4", "3 100 98"),
        ("position() le $k * 1e30", "1 100 100"),
        ("position() = $k + 0e0 and position() gt 0", "10 10 1"),
        ("position() lt $k - 20 and position() lt $k idiv 0", "0"),
    ];
    check(&cases, |test| {
        let part = format!("let $p := $s[{test}] return ($p[1], $p[last()], count($p))");
        value_of(&format!("(function($s, $k) {{ {part} }})(1 to r/@n, r/@n idiv 10)"))
    });
}

#[test]
fn doubling_a_sequence_meets_the_limit_on_its_length() {
    let doubled = |step: &str| {
        let xpath = format!("count(fold-left(1 to r/@n, 1 to 300, function($s, $i) {{ {step} }}))");
        let declarations = format!("<xsl:output method='text'/>{}", rule(&format!("<xsl:value-of select='{xpath}'/>")));
        crate::support::every_way::one_way(crate::support::compiler(&[]), &[], true, &declarations, "<r n='100'/>")
    };
    for step in ["$s, $s", "insert-before($s, 2, $s)", "for-each(1 to 3, function($j) { $s })"] {
        assert_eq!(doubled(step), "XPDY0130", "{step}");
    }
}

#[test]
fn a_tree_that_shares_its_text_has_all_its_nodes() {
    let cases = [
        ("{$s}", "0 400 aé aé"),
        ("x{$s}y", "0 402 xa éy"),
        ("x{$s}<e k='1'>z</e>y", "1 403 xa zy"),
        ("{$s}<e k='1'>{$s}{$s}</e>", "1 1200 aé aé"),
        ("{$s}{$s}{$s}{$s || $s || $s || $s || $s || $s || $s}!", "0 4001 aé é!"),
        ("x<xsl:variable name='v'>{$s}<e k='1'/></xsl:variable><xsl:copy-of select='$v'/>y", "1 402 xa éy"),
    ];
    check(&cases, |content| {
        let body = format!(
            "<xsl:variable name='s' select=\"substring(string-join((0 to r/@n) ! 'aé'), 3)\"/>
             <xsl:variable name='t'>{content}</xsl:variable><xsl:variable name='all' select='string-join($t/node())'/>
             <xsl:value-of select='sum($t/e/@k), string-length($t), substring($all, 1, 2),
                                   substring($all, string-length($t) - 1)'/>"
        );
        every_way(&[], &rule(&body), "<r n='200'/>")
    });
}
