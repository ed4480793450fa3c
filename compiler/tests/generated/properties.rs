//! What must hold of any document, tried on generated ones. `tools/oracle` tries generated stylesheets.

use fastrand::Rng;
use flong_runtime::{NoHost, Node, serialize};
use flong_sef::OutputFormat;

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
