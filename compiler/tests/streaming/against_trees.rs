//! Streamed runs against runs on trees, on generated documents, and what the analysis reports.

use std::io::Cursor;
use std::rc::Rc;

use flong_runtime::{Content, Entry, InitialMode, Invocation, NoHost, Program, Transformation};

use crate::support::generate::document;
use crate::support::{check, compile, compiler, rule};

const DECLARATIONS: &str = "<xsl:mode streamable='yes' use-accumulators='#all'/>\
    <xsl:mode name='copy' streamable='yes' on-no-match='shallow-copy'/>\
    <xsl:template match='b[@k = 1]' mode='copy'><B>{.}</B></xsl:template>\
    <xsl:mode name='number' streamable='yes' on-no-match='shallow-skip'/>\
    <xsl:template match='a' mode='number'>({accumulator-before('n')},{../accumulator-before('n')}\
      <xsl:apply-templates mode='#current'/>{accumulator-after('n')})</xsl:template>\
    <xsl:accumulator name='n' initial-value='0' streamable='yes'>\
      <xsl:accumulator-rule match='b' select='$value + 1'/>\
      <xsl:accumulator-rule match='c' phase='end' select='$value + 100'/></xsl:accumulator>\
    <xsl:function name='f:size' streamability='absorbing'><xsl:param name='e' as='node()'/>\
      <xsl:sequence select='1 + sum($e/* ! f:size(.))'/></xsl:function>\
    <xsl:function name='f:inner' streamability='shallow-descent' as='node()*'><xsl:param name='e' as='node()'/>\
      <xsl:sequence select='$e/*/*'/></xsl:function>";

/// The result, and whether the source was ever held whole.
fn run(program: &Program, source: &str) -> (String, bool) {
    let transformation = Transformation::new(program, Rc::new(NoHost));
    let root = transformation.stream(Box::new(Cursor::new(source.to_owned())), None, &InitialMode::Default).unwrap();
    let entry = Entry::ApplyTemplates { selection: root.into(), mode: InitialMode::Default };
    let text = match transformation.run(Invocation::new(entry)).map(|results| results.principal.content) {
        Ok(Content::Bytes(bytes)) => String::from_utf8(bytes).unwrap(),
        other => panic!("{other:?}"),
    };
    (text, transformation.stream_counts().held_whole > 0)
}

#[track_caller]
fn agrees_with_trees(bodies: &[String]) {
    for body in bodies {
        let program = |streaming, optimize| {
            let compiler = compiler(&[]).streaming(streaming).optimize(optimize);
            let declarations = DECLARATIONS.to_owned() + &rule(&format!("<out>{body}</out>"));
            Program::new(compile(&compiler, &declarations).unwrap_or_else(|it| panic!("{it}")).stylesheet).unwrap()
        };
        let (on_trees, streamed) = (program(false, true), [program(true, true), program(true, false)]);
        for seed in 0..6 {
            let source = document(seed, 400);
            let expected = (run(&on_trees, &source).0, false);
            streamed.iter().for_each(|program| assert_eq!(run(program, &source), expected, "{body}, seed {seed}"));
        }
    }
}

#[test]
fn selections_give_what_they_give_on_trees() {
    let selections = [
        "r/a",
        "r/*/b",
        "//a",
        "//a[@k = 1]",
        "//a/b",
        "//a//b/@id",
        "r//text()",
        "//comment()",
        "r/(a | b)",
        "r/a | r/b/c",
        "//a | //b/@id",
        "r/*/(@* | node())",
        "//a except //b/a",
        "//a intersect r/*/*",
        "(//b)[3]",
        "outermost(//b)",
        "tail(r/*)",
        "subsequence(r/*, 3, 4)",
        "remove(r/*, 2)",
        "insert-before(r/a, 2, 7)",
        "r/*[position() lt 4]",
        "r/*/*[2]",
        "//c/../@id",
        "//c/ancestor::a/@id",
        "r/a[1] | r/b[2]",
        "r/a/snapshot()/../name()",
        "copy-of(r/a)/b",
        "//a ! string()",
        "f:inner(.)",
        "r/* ! f:size(.)",
        "r/* ! (if (@k = 1) then a else .//b[@k = 2]/@id)",
        "r/* ! (some $x in * satisfies string($x) = '')",
        "copy-of(r/*)//b/accumulator-after('n')",
    ];
    let forms = |select| {
        [
            format!("<xsl:copy-of select=\"({select}) ! (if (. instance of attribute()) then string() else .)\"/>"),
            format!("{{count({select})}}"),
            format!("{{{select}}}"),
        ]
    };
    agrees_with_trees(&selections.into_iter().flat_map(forms).collect::<Vec<_>>());
}

#[test]
fn instructions_give_what_they_give_on_trees() {
    let group =
        |how: &str, body: &str| format!("<xsl:for-each-group select='r/*' {how}><g>{body}</g></xsl:for-each-group>");
    let fork = |a: &str, b: &str| {
        format!("<xsl:fork><xsl:sequence>{a}</xsl:sequence><xsl:sequence>{b}</xsl:sequence></xsl:fork>")
    };
    agrees_with_trees(&[
        "<xsl:copy-of select='.'/>".into(),
        "<xsl:apply-templates mode='copy'/>".into(),
        "<xsl:apply-templates mode='number'/>".into(),
        "<xsl:iterate select='r/*'><xsl:param name='n' select='0'/><xsl:on-completion>{$n}</xsl:on-completion>\
         <xsl:next-iteration><xsl:with-param name='n' select='$n + count(.//b)'/></xsl:next-iteration></xsl:iterate>"
            .into(),
        "<xsl:for-each select='r/*'><xsl:where-populated><w k='{@k}'><xsl:copy-of select='b'/></w></xsl:where-populated>\
         </xsl:for-each>"
            .into(),
        "<xsl:for-each select='r/*'><w><xsl:on-non-empty>[</xsl:on-non-empty><xsl:sequence select='c'/>\
         <xsl:on-empty>none</xsl:on-empty></w></xsl:for-each>"
            .into(),
        "{let $m := map{'a': count(//a), 'b': sum(//b/@k)} return ($m?a, $m?b)}".into(),
        group("group-adjacent='@k'", "{current-grouping-key()}<xsl:copy-of select='current-group()'/>"),
        group("group-starting-with='a'", "<xsl:apply-templates select='tail(current-group())' mode='copy'/>"),
        group("group-ending-with='b'", "{current-group()[1]/@id}"),
        group("group-adjacent='name()'", &fork("{count(current-group())}", "{current-group()/b}")),
        fork("<xsl:apply-templates mode='copy'/>", &fork("{(//c)[1]}", "<xsl:apply-templates mode='number'/>")),
        format!("<xsl:for-each select='r/*'>{}</xsl:for-each>", fork("{count(.//a)}", "<xsl:copy-of select='b'/>")),
        format!("<xsl:for-each select='r/*'><w>{}</w></xsl:for-each>", fork("{@k}", "<xsl:sequence select='b'/>")),
    ]);
}

/// The outcome of rules in a streamable mode that copies, which must be the same on a tree.
fn streamed_as_on_a_tree(rules: &str, source: &str) -> String {
    let declarations = format!(
        "<xsl:output omit-xml-declaration='yes'/><xsl:mode streamable='yes' on-no-match='shallow-copy'/>{rules}"
    );
    let outcomes = [(false, true), (true, true), (true, false)].map(|(streaming, optimize)| {
        let compiled = compile(&compiler(&[]).streaming(streaming).optimize(optimize), &declarations).unwrap();
        let transformation = Transformation::new(&Program::new(compiled.stylesheet).unwrap(), Rc::new(NoHost));
        let (input, mode) = (Box::new(Cursor::new(source.to_owned())), InitialMode::Default);
        let selection = transformation.stream(input, None, &mode).unwrap().into();
        match transformation.run(Invocation::new(Entry::ApplyTemplates { selection, mode })) {
            Ok(results) => match results.principal.content {
                Content::Bytes(bytes) => String::from_utf8(bytes).unwrap(),
                other => panic!("{other:?}"),
            },
            Err(error) => error.code().to_owned(),
        }
    });
    assert!(outcomes.iter().all(|it| *it == outcomes[0]), "{rules}: {outcomes:?}");
    outcomes[0].clone()
}

#[test]
fn the_type_of_a_rule_is_checked_while_its_result_is_written() {
    let run = |case: &str| {
        let (declared, body) = case.split_once('|').unwrap();
        let rules = format!(
            "<xsl:template match='/'><o xmlns='urn:o'><xsl:apply-templates/></o></xsl:template>\
             <xsl:template match='r' as='{declared}'>{body}</xsl:template>"
        );
        streamed_as_on_a_tree(&rules, "<r k='1'><a><b>x</b></a><a/></r>").replace(" xmlns=\"urn:o\"", "")
    };
    let content = "<o><a xmlns=\"\"><b>x</b></a><a xmlns=\"\"/></o>";
    let cases = [
        ("element(a)+|<xsl:apply-templates/>", content),
        ("element()*|<xsl:copy-of select='*'/>", content),
        ("node()*|<xsl:document><xsl:apply-templates/></xsl:document><xsl:text/>", content),
        ("element(r)|<xsl:next-match/>", "<o><r xmlns=\"\" k=\"1\"><a><b>x</b></a><a/></r></o>"),
        ("node()*|<xsl:copy-of select='@k'/>{.}<xsl:comment>c</xsl:comment>", "<o k=\"1\">x<!--c--></o>"),
        ("item()+|<xsl:sequence select='1, 2'/><xsl:apply-templates select='a/b'/>", "<o>1 2<b xmlns=\"\">x</b></o>"),
        ("element()|<xsl:apply-templates/>", "XTTE0505"),
        ("element(b)*|<xsl:apply-templates/>", "XTTE0505"),
        ("element()+|<xsl:apply-templates select='c'/>", "XTTE0505"),
        ("element()*|<xsl:apply-templates select='a/b/text()'/>", "XTTE0505"),
        ("element()*|<xsl:apply-templates select='@k'/><xsl:apply-templates/>", "XTTE0505"),
        ("node()*|<xsl:apply-templates/><xsl:sequence select='string(@k)'/>", "XTTE0505"),
    ];
    check(&cases, run);
}

#[test]
fn long_text_is_the_same_in_pieces() {
    let source = format!("<r>{}</r>", "<o k='1'><n>é&amp;]]></n><!--c--></o>".replace("]]>", "]]&gt;").repeat(5000));
    let joined = |part: &str, separator: &str| vec![part; 5000].join(separator);
    let text = "é&amp;]]&gt;";
    let cases = [
        ("<xsl:value-of select='o/n' separator=','/>", joined(text, ",")),
        ("<xsl:value-of select='o/n/text()' separator=','/>", joined(text, "")),
        ("[{o/@k}]", format!("[{}]", joined("1", " "))),
        ("{string-join(o/n/text(), ';')}", joined(text, ";")),
        ("{.}", joined(text, "")),
        ("<xsl:value-of separator=','><xsl:apply-templates/></xsl:value-of>", joined(text, ",")),
        ("<xsl:value-of select='o/n' disable-output-escaping='yes'/>", joined("é&]]>", " ")),
    ];
    for (body, expected) in cases {
        let found = streamed_as_on_a_tree(&format!("<xsl:template match='r'>{body}</xsl:template>"), &source);
        assert!(found == expected, "{body}");
    }
}

#[test]
fn a_path_gives_document_order_however_its_steps_are_written() {
    let paths = [
        "r/*/(b, @id)",
        "r/*/(@id, b)",
        "r/*/(a ! (., .))",
        "r/* ! ((b, @id)/.)",
        "r/*/(if (@k = 1) then (c, @k) else a)",
    ];
    agrees_with_trees(&paths.map(|path| format!("{{{path} ! (name() || @id)}}")));
}

#[test]
fn a_variable_reads_the_input_where_it_is_declared() {
    let after = "<n>{accumulator-after('n')}</n><xsl:copy-of select='$v'/>";
    let values = ["<xsl:apply-templates mode='copy'/>", "<xsl:copy-of select='.'/>", "{f:size(.)}"];
    agrees_with_trees(&values.map(|value| format!("<xsl:variable name='v'>{value}</xsl:variable>{after}")));
}

#[test]
fn a_conversion_of_the_input_fails_only_if_its_variable_is_read() {
    let values = [
        "select='xs:date(.)'",
        "select='xs:date(normalize-space(.))'",
        "as='xs:date' select='.'",
        "select='. idiv 0'",
        "select='xs:date(. || 1)'",
        "select='count(*) idiv 0'",
        "select='xs:date(string-join(*))'",
        "select='xs:date(string(exists(*)))'",
    ];
    let guarded = |value| {
        format!("<xsl:for-each select='r/*'><xsl:variable name='v' {value}/>{{if (@z) then $v else @k}}</xsl:for-each>")
    };
    agrees_with_trees(&values.map(guarded));
}

#[test]
fn a_variable_in_the_population_of_groups_stays_lazy() {
    let selections = [
        "r/*[not(@z) or count(for-each(\"x\", function($x) { xs:integer($x) })) = 1]",
        "let $v := xs:date(name()) return r/*[not(@z) or exists($v)]",
        "r ! (let $v := name() return *[not(@k) or $v = \"r\"])",
    ];
    agrees_with_trees(&selections.map(|select| {
        format!(
            "<xsl:for-each-group select='{select}' group-adjacent='string(@k)'>\
             <g><xsl:copy-of select='current-group()'/></g></xsl:for-each-group>"
        )
    }));
}

#[test]
fn what_is_lifted_from_a_streamed_loop_leaves_it_streamed() {
    agrees_with_trees(&["<xsl:variable name='v' select='string(current-date())'/>\
        <xsl:for-each-group select='r/*' group-adjacent='@k'>{count(tokenize($v, '-'))}<xsl:copy-of select='current-group()'/>\
        </xsl:for-each-group>"
        .into()]);
}

#[test]
fn the_size_of_a_selection_of_copies_is_known_wherever_a_rule_asks_for_it() {
    let rules = [
        "<xsl:param name='total' select='last()'/>{position()}/{$total} ",
        "<xsl:param name='total'><xsl:call-template name='size'/></xsl:param>{position()}/{$total} ",
        "<xsl:param name='size' select='last#0'/>{position()}/{$size()} ",
    ];
    for rule in rules {
        let declarations = format!(
            "<xsl:output method='text'/><xsl:mode streamable='yes'/>{}<xsl:template match='item' mode='row'>{rule}</xsl:template>\
             <xsl:template match='r'><xsl:apply-templates select='item/copy-of()' mode='row'/></xsl:template>",
            if rule.contains("call-template") { "<xsl:template name='size'>{last()}</xsl:template>" } else { "" }
        );
        let program = Program::new(compile(&compiler(&[]), &declarations).unwrap().stylesheet).unwrap();
        assert_eq!(run(&program, "<r><item/><item/><item/></r>").0, "1/3 2/3 3/3 ", "{rule}");
    }
}

/// The first line of each error or warning.
fn findings(body: &str) -> String {
    let found = compile(&compiler(&[]), &(DECLARATIONS.to_owned() + &rule(body)));
    let found = found.map_or_else(|errors| errors, |compiled| compiled.warnings);
    found.iter().map(|it| it.message.replace("this template rule can't be streamed: ", "")).collect()
}

#[test]
fn an_error_names_the_culprit_and_the_reason() {
    check(
        &[
            ("{a + b}", "`b` needs the content of the input, and so does `a`"),
            ("{r/a[b]}", "`b` is a predicate that reads the content of the node that it tests"),
            ("{r/a/following-sibling::b}", "`following-sibling::b` looks outside the context node and its ancestors"),
            ("{r/a/../b}", "`b` goes down from an ancestor, whose content has in part gone by"),
            ("{r/a[last()]}", "`last()` needs the number of nodes that are still to come"),
            ("<xsl:variable name='v' select='r/a'/>{$v}", "`r/a` gives streamed nodes, which a variable can't hold"),
            ("<xsl:sequence select='r'/>", "`r` returns nodes of the streamed document"),
            (
                "<xsl:for-each select='//a'>{.}</xsl:for-each>",
                "`./descendant::a` selects nodes that may lie inside one another, and the content of each is read",
            ),
            (
                "<xsl:apply-templates mode='other'/>",
                "xsl:apply-templates on line 2 applies the mode other, which is not streamable, to streamed nodes",
            ),
        ],
        findings,
    );
}

#[test]
fn a_construct_that_holds_its_input_gets_a_warning() {
    check(
        &[
            ("<xsl:for-each select='copy-of(r/a)'>{position()}</xsl:for-each>", ""),
            (
                "<xsl:for-each select='copy-of(r/a)'>{last()}</xsl:for-each>",
                "last() makes this selection be read whole before its first item is processed",
            ),
            (
                "<xsl:fork><xsl:for-each-group select='r/a' group-by='@k'>{count(current-group())}</xsl:for-each-group></xsl:fork>",
                "this grouping keeps all the nodes that it selects in memory",
            ),
            ("{f:size(r)}", "`r` is read whole before the function is called"),
        ],
        findings,
    );
}

#[test]
fn the_processor_says_that_it_streams() {
    let compiled = compile(&compiler(&[]), &rule("{system-property('xsl:supports-streaming')}"));
    assert_eq!(crate::support::outcome(compiled, "<a/>"), "yes");
}

#[test]
fn explain_shows_posture_and_sweep() {
    let compiled = compile(&compiler(&[]), &format!("<xsl:mode streamable='yes'/>{}", rule("{count(//a)}"))).unwrap();
    let outline = flong_compiler::explain(&compiled.stylesheet).unwrap();
    assert!(
        outline.contains("declared[grounded, consuming]") && outline.contains("in-turn[crawling, consuming]"),
        "{outline}"
    );
}
