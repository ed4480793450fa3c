//! Each limit gives an error that names it, under a cap on memory and time.
#![cfg(target_os = "linux")]

use crate::{Folder, Ran};

/// Runs `a.xsl` on `in.xml` with 3 GB of memory, two minutes and a stack of 1 MB.
fn capped(folder: &Folder, options: &str) -> Ran {
    folder.shell(&format!("ulimit -v 3000000; ulimit -t 120; ulimit -s 1024; exec \"$0\" run a.xsl in.xml {options}"))
}

fn nested(levels: usize) -> String {
    "<a>".repeat(levels) + "x" + &"</a>".repeat(levels)
}

#[test]
fn entities_that_multiply_are_refused() {
    let folder = Folder::with_rule("{string-length(.)}");
    let level = |n: usize| format!("<!ENTITY e{} '{}'>", n + 1, format!("&e{n};").repeat(10));
    let levels: String = (0..9).map(level).collect();
    let document = |top| format!("<!DOCTYPE a [<!ENTITY e0 '{}'>{levels}]><a>&e{top};</a>", "x".repeat(1000));
    folder.write("in.xml", document(9));
    capped(&folder, "").fails(1, &["FODC0002", "the limit entity-expansion", "in.xml:1"]);
    folder.write("in.xml", document(3));
    assert_eq!(capped(&folder, "").ok(), "1000000");
    capped(&folder, "--limit entity-expansion=5000").fails(1, &["more than 5000 bytes"]);
    capped(&folder, "--limit entity-depth=2").fails(1, &["more than 2 deep", "the limit entity-depth"]);
}

#[test]
fn deep_documents_work_up_to_the_limit() {
    let folder = Folder::with("<xsl:template match='a'><xsl:apply-templates/>.</xsl:template>");
    folder.write("in.xml", nested(10_000));
    assert_eq!(capped(&folder, "").ok(), format!("x{}", ".".repeat(10_000)));
    capped(&folder, "--limit element-depth=9999").fails(1, &["more than 9999 deep", "the limit element-depth"]);
    folder.write("in.xml", nested(3_000_000));
    capped(&folder, "").fails(1, &["more than 1000000 deep", "the limit element-depth", "in.xml:1:3000001"]);
}

#[test]
fn deep_expressions_are_refused() {
    let expression = |levels| format!("{{{}1{}}}", "(1 + ".repeat(levels), ")".repeat(levels));
    assert_eq!(capped(&Folder::with_rule(&expression(500)), "").ok(), "501");
    let lowered = capped(&Folder::with_rule(&expression(500)), "--limit expression-depth=100");
    lowered.fails(1, &["XPDY0130", "more than 100 levels deep", "the limit expression-depth"]);
    let alone = Folder::with("").run("flong xpath (1+(1+(1+(1+1)))) --limit expression-depth=3");
    alone.fails(1, &["the limit expression-depth"]);
    capped(&Folder::with_rule(&expression(200_000)), "").fails(1, &["XPDY0130", "the limit expression-depth"]);
}

#[test]
fn deep_recursion_works_up_to_the_limit() {
    let folder = Folder::with(
        "<xsl:param name='n' as='xs:integer'/><xsl:template match='/'>{f:depth($n)}</xsl:template>
         <xsl:function name='f:depth'><xsl:param name='n'/>
           <xsl:sequence select='if ($n = 0) then 0 else f:depth($n - 1) + 1'/></xsl:function>",
    );
    assert_eq!(capped(&folder, "--param n=100000").ok(), "100000");
    capped(&folder, "--param n=100 --limit call-depth=50")
        .fails(1, &["FLNG0002", "more than 50 deep", "the limit call-depth"]);
}

#[test]
fn a_regular_expression_that_backtracks_without_end_is_stopped() {
    for function in ["matches", "Q{http://exslt.org/regular-expressions}test"] {
        let folder = Folder::with_rule(&format!(r#"<xsl:value-of select="{function}(., '^(a+)+\1b$')"/>"#));
        folder.write("in.xml", format!("<a>{}</a>", "a".repeat(60)));
        capped(&folder, "--limit regex-steps=1000000").fails(1, &["XPDY0130", "the limit regex-steps", "a.xsl:2"]);
    }
}

#[test]
fn values_that_grow_too_large_are_refused() {
    let doubled = |seed: &str, twice: &str| format!("fold-left(1 to 60, {seed}, function($x, $n) {{ {twice} }})");
    let value_of = |select: &str| Folder::with_rule(&format!("<xsl:value-of select=\"{select}\"/>"));
    capped(&value_of("reverse(count(*) to 1000000000000)[2]"), "").fails(1, &["the limit sequence-length"]);
    for select in [doubled("*", "$x, $x"), "sort((count(*) to 1000000000000) ! (. + 1))".into()] {
        capped(&value_of(&select), "--limit sequence-length=5000").fails(1, &["XPDY0130", "more than 5000 items"]);
    }
    for twice in ["$x || $x", "string-join(($x, $x))", "replace($x, '.', '$0$0')"] {
        let ran = capped(&value_of(&doubled("string(.)", twice)), "--limit string-length=100000");
        ran.fails(1, &["XPDY0130", "more than 100000 bytes", "the limit string-length"]);
    }
}

#[test]
fn a_timeout_stops_every_kind_of_loop_and_cannot_be_caught() {
    let endless =
        "<xsl:function name='f:loop'><xsl:param name='n'/><xsl:sequence select='f:loop($n + 1)'/></xsl:function>
        <xsl:template name='loop'><xsl:call-template name='loop'/></xsl:template>";
    for body in [
        "{f:loop(1)}",
        "<xsl:call-template name='loop'/>",
        "{sum(count(*) to 1000000000000)}",
        "{some $n in count(*) to 1000000000000 satisfies $n lt 0}",
        "<xsl:iterate select='count(*) to 1000000000000'><xsl:if test='. lt 0'>?</xsl:if></xsl:iterate>",
        "<xsl:try>{f:loop(1)}<xsl:catch>caught</xsl:catch></xsl:try>",
        "<xsl:apply-templates select='*' mode='m'/>",
    ] {
        let rules =
            format!("<xsl:template match='/'>{body}</xsl:template><xsl:template match='*[f:loop(1)]' mode='m'/>");
        let ran = capped(&Folder::with(&(rules + endless)), "--timeout 0.05");
        ran.fails(1, &["FLNG0030", "its timeout of 50 ms"]);
    }
}

#[test]
fn a_timeout_stops_an_assertion_of_a_schema() {
    let folder = Folder::with("");
    folder.write(
        "a.xsd",
        "<schema xmlns='http://www.w3.org/2001/XMLSchema'><element name='a'><complexType>
           <assert test='sum(count(*) to 1000000000000) gt 0'/></complexType></element></schema>",
    );
    let ran = folder.shell("ulimit -t 120; echo '<a/>' | \"$0\" validate --schema a.xsd - --timeout 0.05");
    assert_eq!(ran.code, Some(1));
    crate::contains(&ran.stdout, &["its timeout of 50 ms"]);
}

#[test]
fn a_wrong_limit_is_a_usage_error() {
    let folder = Folder::with("");
    capped(&folder, "--limit depth=5").fails(2, &["there is no limit \"depth\"", "call-depth"]);
    capped(&folder, "--limit string-length=5").fails(2, &["string-length is at least 1000"]);
    capped(&folder, "--timeout soon").fails(2, &["a number of seconds"]);
}
