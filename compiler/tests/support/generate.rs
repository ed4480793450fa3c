//! Documents and expressions made at random from a seed.

use fastrand::Rng;

/// A document of `a`, `b` and `c`, nested at random in `steps` steps.
pub fn document(seed: u64, steps: usize) -> String {
    let (mut random, mut text, mut open) = (Rng::with_seed(seed), "<r>".to_owned(), Vec::new());
    for id in 0..steps {
        match random.u8(..8) {
            0..3 if open.len() < 5 => {
                open.push(["a", "b", "c"][random.usize(..3)]);
                text += &format!("<{} id='{id}' k='{}'>", open[open.len() - 1], random.u8(..3));
            }
            3 => text += &random.u8(..100).to_string(),
            4 => text += "<!--note-->",
            _ => text.extend(open.pop().map(|name| format!("</{name}>"))),
        }
    }
    open.iter().rev().fold(text, |text, name| format!("{text}</{name}>")) + "</r>"
}

/// The forms of each sort, of which those before the first with a hole end the recursion. A hole is a sort's letter
/// after `%`. None can fail where the context item is a node, `$e` is nodes and `$i` is an integer.
#[rustfmt::skip]
const GRAMMAR: [(char, &[&str]); 6] = [
    // Axes, and tests.
    ('A', &["child", "descendant", "descendant-or-self", "parent", "ancestor", "following-sibling", "preceding-sibling", "following", "preceding", "self"]),
    ('T', &["a", "b", "c", "*", "node()", "text()"]),
    // Nodes.
    ('N', &[
        ".", "*", "..", "@k", "$e", "/r/*", "//b", "current()", "%A::%T", "%A::%T[%B]", "%A::%T[%I]", "%N/%A::%T", "%N/%N",
        "(%N)[%B]", "(%N)[%I]", "(%N)[last()]", "(%N | %N)", "(%N except %N)", "(%N intersect %N)", "(%N, %N)",
        "(%N ! %N)", "reverse(%N)", "subsequence(%N, %I, %I)", "head(%N)", "tail(%N)", "key('k', %S)",
        "//%T[@k = $e/@k]", "(for $e in %N return %N)", "(let $e := %N return %N)", "(if (%B) then %N else %N)",
    ]),
    // One integer.
    ('I', &[
        "0", "1", "2", "$i", "position()", "last()", "count(%N)", "(%I + %I)", "(%I - %I)", "(%I mod 3)",
        "string-length(%S)", "sum(%N/@k ! xs:integer(.))", "count(distinct-values(%N/@k))", "max((%I, %I))",
        "(let $i := %I return %I)", "sum(for $i in 1 to %I mod 4 return %I)", "(if (%B) then %I else %I)",
    ]),
    // One boolean.
    ('B', &[
        "true()", "@k = 1", "@k = ('0', '2')", "exists(%N)", "empty(%N)", "boolean(%N)", "not(%B)", "(%B and %B)", "(%B or %B)",
        "%I = %I", "%I > %I", "%I le %I", "count(%N) > 0", "position() = %I", "position() != last()", "%N/@k = %N/@k",
        "%N/@k != %S", "%S = %S", "contains(%S, %S)", "(some $e in %N satisfies %B)", "(every $i in 1 to 3 satisfies %B)",
        "%N instance of element()+", "generate-id(head(%N)) = generate-id(head(%N))",
    ]),
    // One string.
    ('S', &[
        "''", "'1'", "'a'", "name()", "string(@k)", "string(%I)", "string(head(%N))", "concat(%S, %S)", "(%S || %B)",
        "substring(%S, %I, %I)", "translate(%S, 'a1', 'b')", "string-join(%N/@k, '-')", "(if (%B) then %S else %S)",
    ]),
];

/// An expression of a sort of the grammar.
pub fn expression(random: &mut Rng, sort: char, depth: u32) -> String {
    let forms = GRAMMAR.iter().find(|it| it.0 == sort).unwrap().1;
    let count = if depth == 0 { forms.iter().take_while(|form| !form.contains('%')).count() } else { forms.len() };
    let mut parts = forms[random.usize(..count)].split('%');
    let start = parts.next().unwrap().to_owned();
    let text = parts
        .fold(start, |text, part| text + &expression(random, part.chars().next().unwrap(), depth - 1) + &part[1..]);
    if matches!(sort, 'A' | 'T') { text } else { format!("({text})") }
}
