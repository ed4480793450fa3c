//! What must hold of any input, tried on generated ones. `streaming` compares streamed runs with those on trees.

use std::rc::Rc;

use fastrand::Rng;
use flong_runtime::{NoHost, Node, Program, Transformation, serialize};
use flong_sef::{Encoding, OutputFormat, Stylesheet};

use crate::support::generate::{document, expression};
use crate::support::{compile, compiler};

/// An element with awkward characters in its names, its text and its attributes, and namespaces that change.
fn awkward(random: &mut Rng, depth: u32) -> String {
    let pieces = [
        "&lt;", "&amp;", ">", "]]&gt;", "&quot;", "&apos;", "&#13;", "&#9;", "&#10;", "&#x85;", "\u{2028}", " ", "é",
        "€", "𝄞", "x",
    ];
    let text = |random: &mut Rng| (0..random.u8(..5)).map(|_| pieces[random.usize(..pieces.len())]).collect::<String>();
    let name = ["a", "p:a", "é"][random.usize(..3)];
    let namespaces = ["", "xmlns=''", "xmlns='urn:a&amp;'", "xmlns:q='urn:q' q:k=''"][random.usize(..4)];
    let start = format!("<{name} {namespaces} xmlns:p='urn:{}' k='{}'>", random.u8(..2), text(random));
    let content = (0..random.u8(..5)).map(|_| match random.u8(..6) {
        0..2 if depth > 0 => awkward(random, depth - 1),
        2 => ["<!-- é -->", "<?p ?>", "<?p a<b?>", "<![CDATA[<&]]>"][random.usize(..4)].to_owned(),
        _ => text(random),
    });
    format!("{start}{}</{name}>", content.collect::<String>())
}

fn outline(node: &Node) -> String {
    let inside: String = node.attributes().chain(node.children()).map(|it| outline(&it)).collect();
    let mut bindings: Vec<_> =
        node.namespaces().bindings().iter().map(|it| (it.prefix.as_str(), it.uri.as_str())).collect();
    bindings.sort_unstable();
    let name = node.name().map(|name| (name.lexical(), name.uri()));
    format!("({:?} {name:?} {bindings:?} {:?} {inside})", node.kind(), node.value())
}

#[test]
fn a_serialized_tree_parses_to_the_same_tree() {
    let parse = |bytes: &[u8]| Node::parse(bytes, None, &NoHost).unwrap();
    for seed in 0..200 {
        let tree = parse(awkward(&mut Rng::with_seed(seed), 3).as_bytes());
        for (encoding, cdata) in
            [("UTF-8", ""), ("UTF-16", ""), ("ISO-8859-1", ""), ("UTF-8", "a"), ("ISO-8859-1", "a")]
        {
            let parameters = [("encoding", encoding), ("cdata-section-elements", cdata)];
            let bytes = serialize::to_bytes(&[tree.clone().into()], &OutputFormat::new(parameters));
            assert_eq!(outline(&parse(&bytes.unwrap())), outline(&tree), "seed {seed}, {encoding}, {cdata}");
        }
    }
}

/// Declarations that write generated expressions for some elements, chosen by a generated pattern.
fn declarations(seed: u64) -> String {
    let random = &mut Rng::with_seed(seed);
    let [nodes, integer, string, test, pattern] =
        [('N', 3), ('I', 3), ('S', 3), ('B', 3), ('B', 1)].map(|(sort, depth)| expression(random, sort, depth));
    format!(
        r#"<xsl:output method="text"/><xsl:mode on-no-match="shallow-skip"/><xsl:key name="k" match="*" use="@k"/>
        <xsl:variable name="e" select="/r/a"/><xsl:variable name="i" select="count(/r/b)"/>
        <xsl:template match="*[{pattern}]">
          <xsl:variable name="e" select="*"/><xsl:value-of select="{nodes} ! (name() || @id), {integer}, {string}"/>
          <xsl:if test="{test}">!</xsl:if><xsl:apply-templates/>;
        </xsl:template>"#
    )
}

fn run(sheet: Stylesheet, source: &str) -> String {
    let mut transformation = Transformation::new(&Program::new(sheet).unwrap(), Rc::new(NoHost));
    let source = transformation.parse(source.as_bytes(), None).unwrap();
    transformation.transform(&source).map_or_else(|error| panic!("{error}"), |bytes| String::from_utf8(bytes).unwrap())
}

/// `FLONG_SEEDS` asks for a longer search.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("FLONG_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

#[test]
fn the_optimizer_changes_no_result() {
    for seed in seeds(300) {
        let (declarations, source) = (declarations(seed), document(seed, 30));
        let [plain, optimized] = [false, true].map(|optimize| {
            let compiled = compile(&compiler(&[]).optimize(optimize), &declarations);
            run(compiled.unwrap_or_else(|errors| panic!("{errors}")).stylesheet, &source)
        });
        assert_eq!(optimized, plain, "seed {seed}: {declarations}\n{source}");
    }
}

#[test]
fn a_sef_in_either_encoding_holds_the_whole_stylesheet() {
    for seed in seeds(40) {
        let (sheet, source) = (compile(&compiler(&[]), &declarations(seed)).unwrap().stylesheet, document(seed, 30));
        let saved = [Encoding::Json, Encoding::MessagePack].map(|encoding| sheet.to_bytes(encoding, None).unwrap());
        let expected = run(sheet, &source);
        for bytes in &saved {
            let loaded = Stylesheet::from_bytes(bytes, None).unwrap();
            let again =
                [Encoding::Json, Encoding::MessagePack].map(|encoding| loaded.to_bytes(encoding, None).unwrap());
            assert!(again == saved, "seed {seed}");
            assert_eq!(run(loaded, &source), expected, "seed {seed}");
        }
    }
}
