//! Finds conditions that a node must meet to match a pattern, of the sorts that can be looked up in a table.
//!
//! In `*[tag = 't1']` one is that a child `tag` has the value `t1`. A guard may hold although the pattern does not
//! match, so whatever is not understood is simply left out. Guards are about trees without type annotations.

use std::hash::BuildHasher;

use flong_atomic::chars;
use flong_sef::{
    AtomicType, Axis, Compare, CompareOp, Expr, ItemType, Kind, NameTest, NodeKind, NodeTest, Pattern, ns,
};
use foldhash::fast::FixedState;
use smallvec::SmallVec;

use crate::model::tree::node_key;

/// In place of a kind and a name, for a step that takes any node.
pub(super) const ANY: u32 = 0;
const LONGEST_PATH: usize = 4;
/// A longer substring is represented by one of its parts of this length.
const LONGEST_SUBSTRING: usize = 8;

/// Steps from the node that is matched, each an axis with a kind and a name.
pub(super) type Path = SmallVec<[(Axis, u32); LONGEST_PATH]>;

/// Some node at the end of a path has a property with this value.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Guard {
    pub path: Path,
    pub property: Property,
    /// The [`fingerprint`] of the value.
    pub value: u64,
    /// The bytes of the value, if it is text.
    pub length: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Property {
    /// Every node has it, with an empty value.
    Existence,
    Text,
    NormalizedText,
    Number,
    Name,
    LocalName,
    NamespaceUri,
    /// Each word of an attribute's value.
    Token,
    /// Each run of so many bytes in an attribute's value.
    Substring(usize),
}

/// Guards of which at least one holds.
pub(super) type Alternatives = Vec<Guard>;

#[inline]
pub(super) fn fingerprint(property: Property, value: &[u8]) -> u64 {
    FixedState::default().hash_one((property, value))
}

/// The bytes that stand for a number. Those of the two zeros are the same.
pub(super) fn number_bytes(number: f64) -> [u8; 8] {
    (number + 0.0).to_le_bytes()
}

impl Guard {
    fn new(path: &Path, property: Property, value: &[u8]) -> Guard {
        Guard { path: path.clone(), property, value: fingerprint(property, value), length: value.len() }
    }
}

/// Conditions that all hold of a node that matches.
pub(super) fn guards_of(pattern: &Pattern) -> Vec<Alternatives> {
    let mut found = Found::default();
    found.pattern(pattern, &Path::new());
    found.0
}

#[derive(Default)]
struct Found(Vec<Alternatives>);

/// A path with one more step, unless following it for every node could take longer than the document is long.
fn extended(path: &Path, axis: Axis, test: &NodeTest) -> Option<Path> {
    let has = |axes: &[Axis]| path.iter().any(|step| axes.contains(&step.0));
    let is_cheap = match axis {
        Axis::Itself | Axis::Attribute | Axis::Parent => true,
        Axis::Child => !has(&[Axis::Parent, Axis::Ancestor, Axis::AncestorOrSelf]),
        Axis::Ancestor | Axis::AncestorOrSelf => !has(&[Axis::Child, Axis::Ancestor, Axis::AncestorOrSelf]),
        _ => false,
    };
    let key = match test {
        NodeTest::Kind(kind @ (NodeKind::Element | NodeKind::Attribute), NameTest::Name(name)) => node_key(*kind, name),
        _ => ANY,
    };
    (is_cheap && path.len() < LONGEST_PATH).then(|| path.iter().copied().chain([(axis, key)]).collect())
}

fn is_attribute(path: &Path) -> bool {
    path.last().is_some_and(|step| step.0 == Axis::Attribute)
}

/// The only operand of a concatenation that is not a constant of white space.
fn unpadded(parts: &[Expr]) -> Option<&Expr> {
    let mut rest = parts.iter().filter(|it| !matches!(&it.kind, Kind::String(text) if chars::trim(text).is_empty()));
    rest.next().filter(|_| rest.next().is_none())
}

impl Found {
    fn add(&mut self, path: &Path, property: Property, value: &[u8]) {
        self.0.push(vec![Guard::new(path, property, value)]);
    }

    /// Adds that one of several things holds, given what each of them `implies`.
    fn one_of<T>(&mut self, all: &[T], implies: impl Fn(&mut Found, &T)) {
        let best = |each: &T| {
            let mut found = Found::default();
            flong_sef::with_stack(|| implies(&mut found, each));
            found.0.into_iter().max_by_key(|guards| guards.iter().all(|guard| guard.property != Property::Existence))
        };
        self.0.extend(all.iter().map(best).collect::<Option<Vec<_>>>().map(|guards| guards.concat()));
    }

    /// The node at the end of `path` matches a pattern.
    fn pattern(&mut self, pattern: &Pattern, path: &Path) {
        match pattern {
            Pattern::Step(step) => {
                self.node_test(&step.test, path);
                step.predicates.iter().filter(|it| !it.numeric).for_each(|it| self.condition(&it.test, path));
                let Some(origin) = &step.origin else { return };
                let back = match step.axis {
                    Axis::Child | Axis::Attribute => Axis::Parent,
                    Axis::Descendant => Axis::Ancestor,
                    Axis::DescendantOrSelf => Axis::AncestorOrSelf,
                    _ => return,
                };
                let test = if let Pattern::Step(origin) = origin { &origin.test } else { &NodeTest::Any };
                if let Some(path) = extended(path, back, test) {
                    self.pattern(origin, &path);
                }
            }
            Pattern::Union(all) => self.one_of(all, |found, each| found.pattern(each, path)),
            Pattern::Intersect(pair) | Pattern::Except(pair) => self.pattern(&pair[0], path),
            Pattern::WithCurrent(_, inner) => self.pattern(inner, path),
            Pattern::Item(all) => all.iter().filter(|it| !it.numeric).for_each(|it| self.condition(&it.test, path)),
            Pattern::Rooted(_) | Pattern::Selection(_) => {}
        }
    }

    /// The node at the end of `path` passes a test.
    fn node_test(&mut self, test: &NodeTest, path: &Path) {
        match test {
            NodeTest::Kind(_, NameTest::Local(local)) => self.add(path, Property::LocalName, local.as_bytes()),
            NodeTest::Kind(_, NameTest::Namespace(uri)) => self.add(path, Property::NamespaceUri, uri.as_bytes()),
            _ if path.last().is_some_and(|step| step.1 != ANY) => self.add(path, Property::Existence, &[]),
            _ => {}
        }
    }

    /// A condition holds with the node at the end of `path` as the context item.
    fn condition(&mut self, test: &Expr, path: &Path) {
        flong_sef::with_stack(|| match &test.kind {
            Kind::And(operands) => operands.iter().for_each(|operand| self.condition(operand, path)),
            Kind::Or(operands) => self.one_of(operands, |found, operand| found.condition(operand, path)),
            Kind::GeneralCompare(it) => self.comparison(it, path).unwrap_or_default(),
            Kind::ValueCompare(it) => self.comparison(it, path).unwrap_or_default(),
            Kind::OneOf(it) => self.comparison(&it.0, path).unwrap_or_default(),
            Kind::Call(call) if call.name.uri() == ns::FN && call.statics.collation.is_none() => {
                if let [subject, Expr { kind: Kind::String(part), .. }] = &call.args[..] {
                    self.containment(call.name.local(), subject, part, path);
                }
            }
            Kind::Exists(operand) => drop(self.nodes(operand, path)),
            _ => drop(self.nodes(test, path)),
        })
    }

    /// An absent node may count as an empty string, so only other constants say that there is one.
    fn comparison(&mut self, it: &Compare, path: &Path) -> Option<()> {
        if it.op != CompareOp::Eq || it.statics.collation.is_some() {
            return None;
        }
        let mut implied = Found::default();
        let number = match it.right.kind {
            Kind::Integer(number) => Some(number as f64),
            Kind::Double(number) => Some(number),
            _ => None,
        };
        if let Some(number) = number {
            let path = implied.nodes(&it.left, path)?;
            implied.add(&path, Property::Number, &number_bytes(number));
        } else {
            let (path, property) = implied.text(&it.left, path)?;
            let guard = |constant: &Expr| match &constant.kind {
                Kind::String(text) if !text.is_empty() => Some(Guard::new(&path, property, text.as_bytes())),
                _ => None,
            };
            let constants =
                if let Kind::Sequence(all) = &it.right.kind { all } else { std::slice::from_ref(&it.right) };
            implied.0.push(constants.iter().map(guard).collect::<Option<_>>()?);
        }
        self.0.append(&mut implied.0);
        Some(())
    }

    /// A call of `function` finds `part` in a subject.
    fn containment(&mut self, function: &str, mut subject: &Expr, part: &str, path: &Path) -> Option<()> {
        // However the value is padded or normalized, it has the part's words in it.
        let word = chars::tokens(part).max_by_key(|word| word.len())?;
        let is_token = match function {
            "contains-token" => true,
            "contains" | "starts-with" | "ends-with" => part.contains(&format!(" {word} ")),
            _ => return None,
        };
        if let Kind::Concat(parts) = &subject.kind {
            subject = unpadded(parts)?;
        }
        let mut implied = Found::default();
        let (path, Property::Text | Property::NormalizedText) = implied.text(subject, path)? else { return None };
        if is_attribute(&path) && is_token {
            implied.add(&path, Property::Token, word.as_bytes());
        } else if is_attribute(&path) {
            let length = word.len().min(LONGEST_SUBSTRING);
            word.as_bytes().windows(length).for_each(|bytes| implied.add(&path, Property::Substring(length), bytes));
        }
        self.0.append(&mut implied.0);
        Some(())
    }

    /// Where an expression's strings come from, given that one of them is not empty.
    fn text(&mut self, expr: &Expr, path: &Path) -> Option<(Path, Property)> {
        flong_sef::with_stack(|| match &expr.kind {
            Kind::StringValue(operand) | Kind::Atomize(operand) | Kind::First(operand) => self.text(operand, path),
            Kind::Coerce(it) if it.1.to.item == ItemType::Atomic(AtomicType::String) => self.text(&it.0, path),
            Kind::Call(call) if call.name.uri() == ns::FN => match (call.name.local(), &call.args[..]) {
                ("name", [node]) => Some((self.nodes(node, path)?, Property::Name)),
                ("local-name", [node]) => Some((self.nodes(node, path)?, Property::LocalName)),
                ("namespace-uri", [node]) => Some((self.nodes(node, path)?, Property::NamespaceUri)),
                (function, [operand]) => match (function, self.text(operand, path)?) {
                    ("normalize-space", (path, Property::Text)) => Some((path, Property::NormalizedText)),
                    ("tokenize", (path, Property::Text)) if is_attribute(&path) => Some((path, Property::Token)),
                    _ => None,
                },
                _ => None,
            },
            _ => Some((self.nodes(expr, path)?, Property::Text)),
        })
    }

    /// A path that leads to all the nodes of an expression, given that it has some. Nothing is added if there is none.
    fn nodes(&mut self, expr: &Expr, path: &Path) -> Option<Path> {
        let known = self.0.len();
        let found = flong_sef::with_stack(|| match &expr.kind {
            Kind::ContextItem => Some(path.clone()),
            Kind::Step(axis, test) => extended(path, *axis, test).inspect(|path| self.node_test(test, path)),
            Kind::SimpleMap(map) => self.nodes(&map.base, path).and_then(|path| self.nodes(&map.body, &path)),
            Kind::Path(pair) => self.nodes(&pair[0], path).and_then(|path| self.nodes(&pair[1], &path)),
            Kind::Filter(it) | Kind::Join(it) => self.nodes(&it.base, path).inspect(|path| {
                if !it.predicate.numeric {
                    self.condition(&it.predicate.test, path);
                }
            }),
            Kind::DocumentOrder(operand) | Kind::First(operand) | Kind::Last(operand) => self.nodes(operand, path),
            Kind::ItemAt(pair) => self.nodes(&pair[0], path),
            Kind::Coerce(it) if matches!(it.1.to.item, ItemType::Node(_)) => self.nodes(&it.0, path),
            _ => None,
        });
        if found.is_none() {
            self.0.truncate(known);
        }
        found
    }
}
