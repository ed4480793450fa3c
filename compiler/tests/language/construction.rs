//! The rules for constructing content (XSLT 3.0 §5.7) hold however the content is reached: optimized or not, with
//! the runtime's short cuts or without, from a tree or from a stream.

use std::io::Cursor;
use std::rc::Rc;

use flong_runtime::{Content, Entry, InitialMode, Invocation, NoHost, Program, Transformation};

use crate::support::{check, compile, compiler, rule};

const TEXTS: &str = "<r><a>one</a><a>two</a></r>";
const FEED: &str =
    "<feed xmlns='d'><p:body xmlns:p='p' xmlns=''><p:i><p:a/><q:b xmlns:q='q'/></p:i><p:i/></p:body><g/></feed>";

/// What the rule for the document gives, if every way of running it agrees. `may_stream` adds the streamed ways.
fn result(body: &str, source: &str, may_stream: bool) -> String {
    let run = |optimize, short_cuts, streams| {
        let mode = if streams { "<xsl:mode streamable='yes'/>" } else { "" };
        let declarations = format!("<xsl:output omit-xml-declaration='yes'/>{mode}{}", rule(body));
        let compiled = compile(&compiler(&[]).optimize(optimize), &declarations).unwrap_or_else(|it| panic!("{it}"));
        let mut transformation = Transformation::new(&Program::new(compiled.stylesheet).unwrap(), Rc::new(NoHost));
        transformation.set_short_cuts(short_cuts);
        let (reader, mode) = (Box::new(Cursor::new(source.to_owned())), InitialMode::Default);
        let root = transformation.stream(reader, None, &mode).unwrap();
        assert_eq!(root.is_streamed(), streams);
        let results = transformation.run(Invocation::new(Entry::ApplyTemplates { selection: root.into(), mode }));
        match results.map(|results| results.principal.content) {
            Ok(Content::Bytes(bytes)) => String::from_utf8(bytes).unwrap(),
            other => panic!("{body}: {other:?}"),
        }
    };
    let plain = run(false, false, false);
    for streams in [false, may_stream] {
        for (optimize, short_cuts) in [(false, true), (true, false), (true, true)] {
            let way = format!("optimize {optimize}, short cuts {short_cuts}, streamed {streams}");
            assert_eq!(run(optimize, short_cuts, streams), plain, "{body} on {source}: {way}");
        }
    }
    plain
}

/// Each element of the tree that `content` makes, with its namespaces in the order of their prefixes.
fn namespaces(content: &str, source: &str) -> String {
    let each = "local-name() || '=' || string-join(sort(namespace::*[name() != 'xml']/(name() || ':' || .)), ',')";
    result(&format!("<xsl:variable name='made'>{content}</xsl:variable>{{$made//*/({each})}}"), source, true)
}

#[test]
fn simple_content_merges_only_text_nodes_that_are_neighbours_in_the_sequence() {
    let cases = [
        ("r/a/text(), 1", "onetwo 1"),
        ("[r/a/text()], 1", "one two 1"),
        ("r/a[1]/text(), [r/a/text()], r/a[2]/text()", "one one two two"),
        ("r/a[1]/text(), [], r/a[2]/text()", "one two"),
        ("r/a/text() ! [[.]]", "one two"),
        ("(r/a[1]/text(), [], r/a[2]/text())[true()]", "one two"),
        ("r/a[1]/text(), '', r/a[2]", "one  two"),
    ];
    check(&cases, |select| result(&format!("<xsl:value-of select=\"{select}\"/>"), TEXTS, false));
    check(&cases, |select| {
        result(&format!("<xsl:value-of separator=' '><xsl:sequence select=\"{select}\"/></xsl:value-of>"), TEXTS, false)
    });
}

#[test]
fn an_item_separator_goes_between_the_members_of_arrays() {
    let body =
        "<xsl:result-document item-separator='|'><xsl:sequence select='[1, [2, 3]], [], 4'/></xsl:result-document>";
    assert_eq!(result(body, TEXTS, false), "1|2|3|4");
}

#[test]
fn indentation_keeps_the_value_of_simple_content() {
    let body = "{parse-xml(serialize(., map { 'indent': true() }))/part/*/concat(name(), '=[', ., ']')}";
    let source = "<part><code><!-- checked -->AB12</code><note><!-- none --></note></part>";
    assert_eq!(result(body, source, false), "code=[AB12] note=[]");
}

#[test]
fn a_default_namespace_is_not_inherited_through_an_element_in_no_namespace() {
    let cases = [
        ("<r><q:field xmlns:q='q'/></r>", "w=:w r= field=q:q"),
        ("<p:r xmlns:p='p'><n><p:a xmlns:q='q'/></n><p:b/></p:r>", "w=:w r=:w,p:p n=p:p a=p:p,q:q b=:w,p:p"),
        ("<r><s xmlns='e'><q:t xmlns:q='q' xmlns=''/></s></r>", "w=:w r= s=:e t=q:q"),
    ];
    for select in ["*", "."] {
        check(&cases, |source| namespaces(&format!("<w xmlns='w'><xsl:copy-of select='{select}'/></w>"), source));
    }
}

#[test]
fn a_copy_keeps_the_undeclarations_of_its_original() {
    let inside = "feed=:d body=p:p i=p:p a=p:p b=p:p,q:q i=p:p g=:d";
    assert_eq!(namespaces("<xsl:copy-of select='*'/>", FEED), inside);
    let wrapped = "<w xmlns='w'><xsl:copy-of select='*'/></w>";
    for content in [wrapped, &format!("<xsl:where-populated>{wrapped}</xsl:where-populated>")] {
        assert_eq!(namespaces(content, FEED), format!("w=:w {inside}"));
    }
    let source = "<?xml version='1.1'?><r><s xmlns:p='p'><a xmlns:p=''><b xmlns:q='q'/></a></s><t xmlns:q='q'/></r>";
    assert_eq!(
        namespaces("<p:w xmlns:p='w'><xsl:copy-of select='*'/></p:w>", source),
        "w=p:w r=p:w s=p:p a= b=q:q t=p:w,q:q"
    );
}

#[test]
fn a_result_that_is_held_back_keeps_its_undeclarations() {
    let body = "<xsl:try><w><xsl:text disable-output-escaping='yes'>&amp;amp;</xsl:text><xsl:copy-of select='*'/></w>\
        <xsl:catch/></xsl:try>";
    assert_eq!(result(body, FEED, false), format!("<w>&amp;{}</w>", FEED.replace('\'', "\"")));
}

#[test]
fn escaping_is_disabled_in_what_is_held_back_for_the_serializer_and_not_for_a_tree() {
    const RAW: &str = "<xsl:text disable-output-escaping='yes'>&amp;</xsl:text>";
    const COPY: &str = "<xsl:copy-of select='r/a[1]/text()'/>";
    let cases = [
        (format!("<xsl:where-populated><w>{COPY}{RAW}</w><e/></xsl:where-populated>"), "<w>one&</w>"),
        (format!("<xsl:where-populated>{RAW}{COPY}</xsl:where-populated>"), "&one"),
        (format!("<w>{RAW}{COPY}<xsl:on-empty>none</xsl:on-empty></w>"), "<w>&one</w>"),
        (format!("<w><xsl:on-non-empty>!</xsl:on-non-empty><v>{COPY}{RAW}</v></w>"), "<w>!<v>one&</v></w>"),
        (
            format!("<xsl:fork><xsl:sequence>{COPY}</xsl:sequence><xsl:sequence>{RAW}{COPY}</xsl:sequence></xsl:fork>"),
            "one&one",
        ),
    ];
    for (body, raw) in cases {
        assert_eq!(result(&body, TEXTS, true), raw);
        let by_tree = format!("<xsl:variable name='v'>{body}</xsl:variable><xsl:copy-of select='$v, $v'/>");
        assert_eq!(result(&by_tree, TEXTS, true), raw.replace('&', "&amp;").repeat(2));
    }
}

#[test]
fn an_element_that_hands_down_no_namespaces_stops_those_of_the_same_prefix() {
    let inner = |attributes: &str| {
        let content = format!(
            "<xsl:element {attributes} inherit-namespaces='no'><xsl:element name='q:c' namespace='q'/></xsl:element>"
        );
        namespaces(&format!("<w xmlns='w'><xsl:namespace name='p' select='1'/>{content}</w>"), TEXTS)
    };
    assert_eq!(inner("name='r' namespace=''"), "w=:w,p:1 r=p:1 c=p:1,q:q");
    assert_eq!(inner("name='p:r' namespace='2'"), "w=:w,p:1 r=:w,p:2 c=:w,q:q");
}

/// Every chain of three elements with these start tags, copied into each kind of place. The plain way is the measure.
#[test]
fn block_copies_and_streamed_copies_agree_with_plain_ones() {
    let tags = ["n xmlns=''", "d xmlns='d'", "p:e xmlns:p='p'", "q:e xmlns:q='q' xmlns='' xmlns:p=''"];
    let around = |content: String| tags.map(|tag| format!("<{tag}>{content}</{}>", tag.split(' ').next().unwrap()));
    let chains: Vec<_> = around("t".into()).into_iter().flat_map(around).flat_map(around).collect();
    let source = format!("<?xml version='1.1'?><r>{}</r>", chains.concat());
    for (name, declarations) in [("w", ""), ("w", "xmlns='w'"), ("p:w", "xmlns:p='w'"), ("o:w", "xmlns:o='w'")] {
        for copy in ["select='*/*'", "select='.'", "select='*/*' copy-namespaces='no'"] {
            let listed = namespaces(&format!("<{name} {declarations}><xsl:copy-of {copy}/></{name}>"), &source);
            assert!(listed.split(' ').count() > 3 * chains.len());
        }
    }
}
