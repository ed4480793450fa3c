//! Rewrites of strings and of constructed content: fewer conversions, and no node where its text will do.

use flong_runtime::atomic::chars;
use flong_runtime::functions::Builtin;
use flong_runtime::functions::properties::{Gives, Taking};
use flong_sef::{AtomicType, Choose, Coercion, Expr, ItemType, Kind, Let, NodeName, Occurs, QName, SequenceType, ns};

use super::rewrite::{Site, taken};
use crate::analysis::effects::Effects;

/// `string(a)`, `number(a)` and `concat(…)` become kinds that need no conversion of their operands.
pub(super) fn call_to_string(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::Call(call) = kind else { return None };
    let local = (call.name.uri() == ns::FN).then(|| call.name.local())?;
    match (local, &mut call.args[..]) {
        ("string", [arg]) => Some(Kind::StringValue(taken(arg))),
        ("number", [arg]) => Some(Kind::NumberValue(taken(arg))),
        ("concat", args) => {
            Some(Kind::Concat(args.iter_mut().map(|arg| site.build(Kind::StringValue(taken(arg)))).collect()))
        }
        _ => None,
    }
}

/// A cast to the type that a value has, and atomization of atomic values, do nothing.
pub(super) fn needless_conversion(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    match kind {
        Kind::Atomize(operand) if site.shape_of(operand).is_atomics() => Some(operand.take().kind),
        Kind::NumberValue(operand) if !site.summary.is_typed && site.shape_of(operand).is_one(AtomicType::Double) => {
            Some(operand.take().kind)
        }
        Kind::NumberValue(operand) => first_plain_item(operand, site).map(Kind::NumberValue),
        Kind::Cast(cast) if !cast.list && site.shape_of(&cast.value).occurs == Occurs::One => {
            let shape = site.shape_of(&cast.value);
            match cast.to {
                AtomicType::String if shape.is_plain() => Some(Kind::StringValue(taken(&mut cast.value))),
                AtomicType::Double | AtomicType::Boolean if shape.is(cast.to) && !shape.typed => {
                    Some(cast.value.take().kind)
                }
                _ => None,
            }
        }
        _ => None,
    }
}

/// The operand of a wrapper that a consumer of the first item's string or number does not need.
fn first_plain_item(operand: &mut Expr, site: &Site) -> Option<Box<Expr>> {
    match &mut operand.kind {
        Kind::First(inner) => Some(taken(inner)),
        _ if site.summary.is_typed => None,
        Kind::Atomize(inner) if matches!(inner.kind, Kind::First(_) | Kind::Step(..) | Kind::Document(_)) => {
            Some(taken(inner))
        }
        Kind::Coerce(it)
            if it.1.backwards
                && it.1.to.item == ItemType::Atomic(AtomicType::AnyAtomic)
                && site.can_stop_early(&it.0) =>
        {
            Some(taken(&mut it.0))
        }
        _ => None,
    }
}

/// A conversion that cannot fail becomes the one thing that it does: take the first item, its string or its number.
pub(super) fn cheaper_conversion(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::Coerce(it) = kind else { return None };
    let (value, Coercion { to, backwards, .. }) = &mut **it;
    let shape = site.shape_of(value);
    let takes_first = *backwards && !to.occurs.allows_many() && site.can_stop_early(value);
    let is_one = shape.occurs == Occurs::One;
    // A value that has the type already stays as it is, be it empty or of a subtype.
    let may_stay = shape.may_be(AtomicType::String) || (to.occurs.allows_zero() && shape.occurs.allows_zero());
    match to.item {
        ItemType::Atomic(AtomicType::String) if !may_stay && (takes_first || (is_one && shape.is_text())) => {
            Some(Kind::StringValue(taken(value)))
        }
        ItemType::Atomic(AtomicType::Double)
            if (takes_first && to.occurs == Occurs::One) || (is_one && shape.is(AtomicType::Numeric)) =>
        {
            Some(Kind::NumberValue(taken(value)))
        }
        ItemType::Atomic(AtomicType::AnyAtomic)
            if to.occurs == Occurs::Any || (shape.is_plain() && shape.occurs.is_within(to.occurs)) =>
        {
            Some(Kind::Atomize(taken(value)))
        }
        ItemType::Atomic(AtomicType::String | AtomicType::Double | AtomicType::Numeric) => None,
        _ if takes_first && to.occurs.allows_zero() && shape.item.is_subtype_of(&to.item) => {
            Some(Kind::First(taken(value)))
        }
        _ => None,
    }
}

/// In XPath 1.0 compatibility mode, a function that reads only the text of an argument can take the first item's.
pub(super) fn string_arguments(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::Call(call) = kind else { return None };
    let builtin = Builtin::called(call).filter(|_| call.statics.backwards)?;
    for (_, arg) in call.args.iter_mut().enumerate().filter(|it| builtin.taking(it.0) == Taking::Text) {
        if let Kind::Coerce(it) = &mut arg.kind
            && (it.1.backwards && it.1.to.item == ItemType::Atomic(AtomicType::String))
        {
            *arg = site.build(Kind::StringValue(taken(&mut it.0)));
        }
    }
    None
}

/// Where a typed map or array grows and keeps its type, only what is added is checked, so a loop stays linear.
pub(super) fn check_only_the_new_entry(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::Coerce(it) = kind else { return None };
    let (Expr { kind: Kind::Call(call), .. }, coercion) = &mut **it else { return None };
    let wanted = match (&coercion.to.item, &call.args[..]) {
        _ if Builtin::called(call)?.properties.gives != Gives::OneMoreEntry => return None,
        (ItemType::Map(key, value), [_, _, _]) => {
            vec![SequenceType::atomic(*key, Occurs::One), (**value).clone()]
        }
        (ItemType::Array(member), [_, _]) => vec![(**member).clone()],
        _ => return None,
    };
    if !site.shape_of(call.args.first()?).fits(&coercion.to) {
        return None;
    }
    let at = site.at;
    let expr = |kind| Expr::new(kind, at);
    for (arg, wanted) in call.args[1..].iter_mut().zip(wanted) {
        if !site.shape_of(arg).fits(&wanted) {
            let message = format!("{} must be {}, but gains an entry that is not {wanted}", coercion.role, coercion.to);
            let failure = Kind::Fail(Box::new((QName::new("err", ns::ERR, &coercion.code), message)));
            let slot = site.fresh_slot();
            let test = expr(Kind::InstanceOf(Box::new((expr(Kind::Variable(slot)), wanted))));
            let choose = Choose { branches: vec![[test, expr(Kind::Variable(slot))]], otherwise: expr(failure) };
            arg.kind = Kind::Let(Box::new(Let::new(slot, arg.take(), expr(Kind::Choose(Box::new(choose))))));
        }
    }
    Some(it.0.take().kind)
}

/// The string that a text-only expression gives, as an expression, if the two can't be told apart.
fn text_of(expr: &mut Expr, site: &mut Site) -> Expr {
    match &mut expr.kind {
        Kind::Text(value, _) => site.build(Kind::StringValue(taken(value))),
        Kind::Sequence(parts) => {
            let parts = parts.iter_mut().map(|part| text_of(part, site)).collect();
            site.build(Kind::Concat(parts))
        }
        Kind::Choose(choose) => {
            for branch in choose.branches.iter_mut().map(|it| &mut it[1]).chain([&mut choose.otherwise]) {
                *branch = text_of(branch, site);
            }
            expr.take()
        }
        _ => Expr::new(Kind::String("".into()), expr.at),
    }
}

/// Whether it constructs text nodes and nothing else, in a form that [`text_of`] knows.
pub(super) fn is_text_only(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::Empty | Kind::Text(..) => true,
        Kind::Sequence(parts) => parts.iter().all(is_text_only),
        Kind::Choose(choose) => {
            is_text_only(&choose.otherwise) && choose.branches.iter().all(|it| is_text_only(&it[1]))
        }
        _ => false,
    }
}

/// Whether it gives one `xs:string`, and never a value of a subtype.
fn is_plain_string(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::String(_) | Kind::StringValue(_) | Kind::Concat(_) | Kind::SimpleContent(_) => true,
        Kind::Call(call) => Builtin::called(call)
            .is_some_and(|it| it.declaration().result == SequenceType::atomic(AtomicType::String, Occurs::One)),
        Kind::Choose(it) => is_plain_string(&it.otherwise) && it.branches.iter().all(|it| is_plain_string(&it[1])),
        _ => false,
    }
}

/// The string value of a string is itself, and that of a new tree is had without building the tree.
pub(super) fn string_of(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::StringValue(operand) = kind else { return None };
    if is_plain_string(operand) {
        return Some(operand.take().kind);
    }
    let occurs = site.shape_of(operand).occurs;
    match &mut operand.kind {
        Kind::Document(it) if is_text_only(&it.0) => Some(text_of(&mut it.0, site).kind),
        Kind::Document(_) => {
            Some(Kind::SimpleContent(Box::new([operand.take(), Expr::new(Kind::String("".into()), site.at)])))
        }
        Kind::Text(value, _) => Some(Kind::StringValue(taken(value))),
        Kind::Cast(cast)
            if cast.to == AtomicType::UntypedAtomic && site.shape_of(&cast.value).is_one(AtomicType::String) =>
        {
            Some(Kind::StringValue(taken(&mut cast.value)))
        }
        Kind::Atomize(inner) if occurs != Occurs::Any && !site.shape_of(inner).may_have_typed_nodes() => {
            Some(Kind::StringValue(taken(inner)))
        }
        _ => first_plain_item(operand, site).map(Kind::StringValue),
    }
}

/// Simple content of one item is its string value, and that of text nodes is their concatenation.
pub(super) fn simple_content(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::SimpleContent(pair) = kind else { return None };
    let [value, separator] = &mut **pair;
    if !matches!(separator.kind, Kind::String(_)) {
        return None;
    }
    if is_text_only(value) {
        return Some(text_of(value, site).kind);
    }
    let is_new_tree = matches!(&value.kind, Kind::Document(it) if !is_text_only(&it.0));
    let shape = site.shape_of(value);
    if is_new_tree || shape.occurs.allows_many() || !site.can_drop(value) {
        return None;
    }
    shape.is_plain().then(|| Kind::StringValue(taken(value)))
}

/// Nested concatenations are flattened, and adjacent constants joined. A part that is a string is not made one again.
pub(super) fn concatenation(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::Concat(parts) = kind else { return None };
    let flat = std::mem::take(parts).into_iter().flat_map(|part| match part.kind {
        Kind::Concat(inner) => inner,
        Kind::StringValue(inner) if site.shape_of(&inner).is_one(AtomicType::String) => vec![*inner],
        _ => vec![part],
    });
    for part in flat {
        match (parts.last_mut().map(|last| &mut last.kind), &part.kind) {
            (_, Kind::String(text)) if text.is_empty() => {}
            (Some(Kind::String(before)), Kind::String(text)) => *before = [&**before, text].concat().into(),
            _ => parts.push(part),
        }
    }
    match &mut parts[..] {
        [] => Some(Kind::String("".into())),
        [only] => Some(Kind::StringValue(taken(only))),
        _ => None,
    }
}

/// Nested sequences are flattened.
pub(super) fn flat_sequence(kind: &mut Kind, _: &mut Site) -> Option<Kind> {
    let Kind::Sequence(parts) = kind else { return None };
    if parts.iter().any(|part| matches!(part.kind, Kind::Empty | Kind::Sequence(_))) {
        for part in std::mem::take(parts) {
            match part.kind {
                Kind::Empty => {}
                Kind::Sequence(inner) => parts.extend(inner),
                _ => parts.push(part),
            }
        }
    }
    (parts.len() < 2).then(|| parts.pop().map_or(Kind::Empty, |only| only.kind))
}

/// These instructions take the string value of their operand's first item themselves.
pub(super) fn string_operand(kind: &mut Kind, _: &mut Site) -> Option<Kind> {
    let operand = match kind {
        Kind::Text(operand, _) | Kind::Comment(operand) => &mut **operand,
        Kind::Attribute(attribute) => &mut attribute.value,
        _ => return None,
    };
    if let Kind::StringValue(inner) = &mut operand.kind {
        *operand = inner.take();
    }
    None
}

/// A computed name that is a plain constant is resolved once.
pub(super) fn constant_name(kind: &mut Kind, _: &mut Site) -> Option<Kind> {
    let (place, is_element) = match kind {
        Kind::Element(element) => (&mut element.name, true),
        Kind::Attribute(attribute) => (&mut attribute.name, false),
        _ => return None,
    };
    let NodeName::Computed { name, namespace, statics } = place else { return None };
    let Kind::String(lexical) = &name.kind else { return None };
    let (prefix, local) =
        chars::split_qname(lexical).filter(|name| !matches!(name, ("xml" | "xmlns", _) | (_, "xmlns")))?;
    let uri = match namespace.as_ref().map(|it| &it.kind) {
        Some(Kind::String(uri)) if !matches!(&**uri, ns::XML | ns::XMLNS) => uri,
        None if prefix.is_empty() => statics.namespaces.uri("").filter(|_| is_element).unwrap_or(""),
        None => statics.namespaces.uri(prefix)?,
        _ => return None,
    };
    *place = NodeName::Fixed(QName::new(if uri.is_empty() { "" } else { prefix }, uri, local));
    None
}

/// Inside an element or a document, adjacent literal texts become one run.
pub(super) fn literal_content(kind: &mut Kind, _: &mut Site) -> Option<Kind> {
    let content = match kind {
        Kind::Element(element) => &mut element.content,
        Kind::Document(it) => &mut it.0,
        Kind::Copy(copy) => &mut copy.content,
        _ => return None,
    };
    let Kind::Sequence(parts) = &mut content.kind else { return None };
    parts.dedup_by(|next, last| match (&mut last.kind, &next.kind) {
        (Kind::Text(first, raw), Kind::Text(second, also_raw)) if raw == also_raw => {
            match (&mut first.kind, &second.kind) {
                (Kind::String(run), Kind::String(more)) => {
                    *run = [&**run, more].concat().into();
                    true
                }
                _ => false,
            }
        }
        _ => false,
    });
    if let [only] = &mut parts[..] {
        *content = only.take();
    }
    None
}

/// A copy of nodes that have only just been made is those nodes, which can then go straight to the output.
pub(super) fn copy_of_new(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::CopyOf(copy) = kind else { return None };
    let is_new = match &copy.select.kind {
        // An `xml:base` of the copy is relative to the instruction that made it.
        Kind::Element(element) => element.statics.base_uri == copy.statics.base_uri,
        other => matches!(other, Kind::Document(_)),
    };
    // What it writes directly would no longer be in a tree of its own first.
    let is_new = is_new && !site.effects(&copy.select).has(Effects::OUTPUT_STATE);
    let is_plain_copy = copy.copy_namespaces && !copy.copy_accumulators;
    ((is_new && is_plain_copy) || site.shape_of(&copy.select).is_atomics()).then(|| copy.select.take().kind)
}
