//! Documents made at random from a seed.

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
