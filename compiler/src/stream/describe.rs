//! Names a construct in a message.

use flong_sef::{Expr, Kind, NodeName, Strategy, Sweep};

use crate::explain::instruction_name;

const LONGEST: usize = 70;

/// An instruction by its name and line, and an expression as it might have been written.
pub(super) fn describe(expr: &Expr) -> String {
    let mut is_rewritten = false;
    expr.walk(&mut |part| {
        // Scans and forks are full of what the analysis has made up.
        is_rewritten |= matches!(part.kind, Kind::Exists(_))
            || matches!(&part.kind, Kind::Streamed(it) if it.strategy == Strategy::Fork);
    });
    let mut plain = expr.clone();
    plain.walk_mut(&mut |part| {
        loop {
            *part = match &mut part.kind {
                Kind::Streamed(it) => it.expr.take(),
                Kind::Atomize(inner) | Kind::DocumentOrder(inner) => inner.take(),
                Kind::Coerce(it) => it.0.take(),
                Kind::Let(it) if it.value.kind == Kind::Current => it.body.take(),
                Kind::SimpleMap(it) if it.path => {
                    Expr::new(Kind::Path(Box::new([it.base.take(), it.body.take()])), part.at)
                }
                _ => break,
            };
        }
    });
    if let Some(name) = instruction(&plain.kind) {
        return format!("{name} on line {}", plain.at.line);
    }
    if is_rewritten {
        return format!("the selection on line {}", plain.at.line);
    }
    let text =
        crate::explain::explain_expr(&plain).replace("child::", "").replace("attribute::", "@").replace("fn:", "");
    let text =
        text.replace("/descendant-or-self::node()/", "//").replace("parent::node()", "..").replace("root()/", "/");
    // Variables have lost their names by now.
    let mut pieces = text.split('$');
    let start = pieces.next().unwrap_or_default().to_owned();
    let text = pieces
        .fold(start, |text, rest| text + "$…" + rest.trim_start_matches(|c: char| c == '#' || c.is_ascii_digit()));
    match text.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("`{}…`", &text[..end]),
        None => format!("`{text}`"),
    }
}

fn instruction(kind: &Kind) -> Option<String> {
    let local = match kind {
        Kind::Element(it) => match &it.name {
            NodeName::Fixed(name) => return Some(format!("the element <{name}>")),
            NodeName::Computed { .. } => "element",
        },
        Kind::Text(..) => return Some("the text".into()),
        Kind::Let(_) | Kind::Choose(_) | Kind::Sequence(_) | Kind::Conditional(_) if has_instructions(kind) => {
            return Some("the code".into());
        }
        Kind::SimpleMap(it) if it.instruction => "for-each",
        Kind::Attribute(_) => "attribute",
        Kind::Document(_) => return Some("the temporary tree".into()),
        Kind::MergeMaps(_) => "map",
        Kind::ApplyTemplates(_) => "apply-templates",
        Kind::CallTemplate(_) => "call-template",
        Kind::Sort(_) => "sort",
        Kind::Number(_) => "number",
        Kind::Iterate(_) => "iterate",
        Kind::UseAttributeSet(_) => "attribute-set",
        _ => instruction_name(kind)?,
    };
    Some(format!("xsl:{local}"))
}

fn has_instructions(kind: &Kind) -> bool {
    let mut found = false;
    Expr::new(kind.clone(), Default::default()).each_operand(&mut |it, _| found |= instruction(&it.kind).is_some());
    found
}

/// The part of an analyzed expression that reads the input first.
pub(super) fn reader(expr: &Expr) -> &Expr {
    let mut found = None;
    expr.walk(&mut |part| {
        if matches!(part.kind, Kind::Streamed(_)) {
            found.get_or_insert(part);
        }
    });
    found.unwrap_or(expr)
}

/// The part of an analyzed sequence constructor that may be what returns streamed nodes.
pub(super) fn source_of_nodes(expr: &Expr) -> &Expr {
    let is_candidate = |part: &&Expr| match &part.kind {
        Kind::Streamed(it) => it.posture != flong_sef::Posture::Grounded && it.sweep == Sweep::Consuming,
        other => matches!(other, Kind::ContextItem | Kind::Step(..) | Kind::Path(_)),
    };
    match &expr.kind {
        Kind::Let(binding) => source_of_nodes(&binding.body),
        Kind::Coerce(it) => source_of_nodes(&it.0),
        Kind::Sequence(parts) => parts.iter().find(is_candidate).unwrap_or(expr),
        _ => expr,
    }
}
