//! The inputs of an expression: cheap expressions whose values decide its value.
//!
//! The input of `sum(../item/price)` is `..`, that of `$all[@type = 'a']` is `$all`, and those of
//! `count(key('k', @type))` are the root and the string in `@type`.

use std::hash::{Hash, Hasher};

use flong_atomic::{Atomic, Result, Str};
use flong_sef::{AtomicType, Expr, Focus, Kind, Part, SimpleMap, Slot, ns, with_stack};
use smallvec::SmallVec;

use super::dependence::Reads;
use super::mark::is_upward;
use crate::eval::Context;
use crate::model::{Item, Node, Sequence};

/// A longer value is known by where it lies, and not by its items.
const MOST_ITEMS: usize = 4;
/// A node with a longer string is known by its identity.
const LONGEST_TEXT: usize = 256;

#[derive(Default)]
pub(super) struct Inputs(Vec<Input>);

#[derive(PartialEq)]
struct Input {
    expr: Expr,
    /// Of a node, only its typed value matters.
    is_atomized: bool,
}

/// The values of some inputs. Equal ones can't be told apart by the expression.
pub(super) type Identity = SmallVec<[Token; 2]>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Token {
    /// Comes before the items of a value that is not one item.
    Length(usize),
    /// Its tree, and its place there.
    Node(u64, (u32, u32)),
    /// The string of a node, and whether that is untyped.
    NodeText(Str, bool),
    Lexical(Str, AtomicType),
    Bits(u64, AtomicType),
    Many(SameValue),
}

impl Token {
    /// A node of a stream has none, since its tree is only a window.
    pub fn of_node(node: &Node) -> Option<Token> {
        node.tree.window().is_none().then(|| Token::Node(node.tree.order, node.place()))
    }

    pub fn of_many(items: Sequence) -> Token {
        Token::Many(SameValue(items))
    }

    fn of(item: &Item, is_atomized: bool) -> Option<Token> {
        match item {
            Item::Node(node) if is_atomized && !node.tree.is_typed() && node.value().len() <= LONGEST_TEXT => {
                Some(Token::NodeText(node.value().into(), node.is_untyped()))
            }
            Item::Node(node) => Token::of_node(node),
            Item::Atomic(Atomic::Integer(value, kind)) => Some(Token::Bits(*value as u64, *kind)),
            Item::Atomic(Atomic::Double(value)) => Some(Token::Bits(value.to_bits(), AtomicType::Double)),
            Item::Atomic(Atomic::Float(value)) => Some(Token::Bits(value.to_bits().into(), AtomicType::Float)),
            Item::Atomic(Atomic::QName(_) | Atomic::Notation(_)) => None,
            Item::Atomic(value) if !value.is_derived() => Some(Token::Lexical(value.to_str(), value.kind())),
            _ => None,
        }
    }
}

/// Several items, equal only to the very same slice of the same vector. Since it holds that vector, nothing can change
/// it or take its place.
#[derive(Clone)]
pub(in crate::eval) struct SameValue(pub Sequence);

impl PartialEq for SameValue {
    fn eq(&self, other: &SameValue) -> bool {
        std::ptr::eq::<[Item]>(&*self.0, &*other.0)
    }
}

impl Eq for SameValue {}

impl Hash for SameValue {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        std::ptr::hash::<[Item], H>(&*self.0, hasher);
    }
}

impl Inputs {
    /// Adds those of a repeatable expression, unless it has some that can't be named. `subject` is a variable that
    /// does not count, and without `has_focus` neither does the focus.
    pub fn add(&mut self, expr: &Expr, has_focus: bool, subject: Option<Slot>) -> Option<()> {
        self.find(expr, has_focus, false, &mut subject.into_iter().collect())
    }

    fn push(&mut self, expr: Expr, is_atomized: bool) -> Option<()> {
        let input = Input { expr, is_atomized };
        if !self.0.contains(&input) {
            self.0.push(input);
        }
        Some(())
    }

    fn find(&mut self, expr: &Expr, has_focus: bool, is_atomized: bool, bound: &mut Vec<Slot>) -> Option<()> {
        let reads = Reads::of(expr);
        let is_free = !reads.slots.iter().any(|slot| bound.contains(slot)) && (has_focus || !reads.focus());
        let own = Reads::of_itself(expr);
        match &expr.kind {
            _ if !reads.xslt && reads.slots.is_empty() && !(has_focus && reads.focus()) => return Some(()),
            Kind::Variable(_) if is_free => return self.push(expr.clone(), is_atomized),
            _ if is_free && is_ancestry(expr) => return self.push(expr.clone(), false),
            _ if is_free && is_atomized && is_cheap(expr) => return self.push(expr.clone(), true),
            Kind::SimpleMap(map) if is_free && is_ancestry(&map.base) && reads_only_root(&map.body) => {
                let roots = SimpleMap::new(map.base.clone(), Expr::new(Kind::Root, expr.at), false);
                return self.push(Expr::new(Kind::SimpleMap(Box::new(roots)), expr.at), false);
            }
            _ if own.xslt => return self.push(is_free.then(|| expr.clone())?, is_atomized),
            _ if !has_focus => {}
            _ if own.position => return None,
            _ if own.item => self.push(Expr::new(Kind::ContextItem, expr.at), false)?,
            _ if own.root => self.push(Expr::new(Kind::Root, expr.at), false)?,
            _ => {}
        }
        let (outer, mut index, mut found) = (bound.len(), 0, Some(()));
        with_stack(|| {
            expr.each_part(&mut |part| match part {
                Part::Operand(operand, edge) => {
                    let is_atomized = match expr.kind {
                        Kind::GeneralCompare(_) | Kind::ValueCompare(_) => matches!(operand.kind, Kind::Variable(_)),
                        Kind::Key(_) => index == 1,
                        _ => false,
                    };
                    found = found.and(self.find(operand, has_focus && edge.focus == Focus::Same, is_atomized, bound));
                    index += 1;
                }
                Part::Binds(slot, _) => bound.push(*slot),
                _ => {}
            })
        });
        bound.truncate(outer);
        found
    }
}

/// Whether it only goes up, from the context node or a variable.
fn is_ancestry(expr: &Expr) -> bool {
    with_stack(|| match &expr.kind {
        Kind::Variable(_) | Kind::ContextItem | Kind::Root => true,
        Kind::Step(axis, _) => is_upward(*axis),
        Kind::First(operand) | Kind::Last(operand) | Kind::DocumentOrder(operand) => climbs(operand),
        Kind::Filter(it) => climbs(&it.base) && is_cheap(&it.predicate.test),
        Kind::SimpleMap(map) => is_ancestry(&map.base) && climbs(&map.body),
        Kind::Call(call) => call.name.is(ns::FN, "root") && call.args.iter().all(is_ancestry),
        _ => false,
    })
}

fn climbs(expr: &Expr) -> bool {
    !matches!(expr.kind, Kind::Variable(_) | Kind::ContextItem) && is_ancestry(expr)
}

/// Whether evaluating it once more costs little.
fn is_cheap(root: &Expr) -> bool {
    use flong_sef::Axis::{Attribute, Child, Itself, Parent};
    let mut is_cheap = true;
    root.walk(&mut |expr| {
        is_cheap &= match expr.kind {
            Kind::Step(axis, _) => matches!(axis, Attribute | Child | Itself | Parent),
            Kind::CallFunction(_) | Kind::Key(_) | Kind::Range(_) | Kind::Steps(_) | Kind::Memo(_) => false,
            _ => true,
        }
    });
    is_cheap
}

fn reads_only_root(expr: &Expr) -> bool {
    let reads = Reads::of(expr);
    reads.root && !reads.item && !reads.position && !reads.xslt && reads.slots.is_empty()
}

impl Context<'_> {
    /// Adds the values of the inputs to an identity, and says whether all have one.
    pub(super) fn identify(&self, inputs: &Inputs, identity: &mut Identity) -> Result<bool> {
        for Input { expr, is_atomized } in &inputs.0 {
            let value = self.sequence(expr)?;
            if value.len() > MOST_ITEMS {
                identity.push(Token::of_many(value));
                continue;
            }
            if value.len() != 1 {
                identity.push(Token::Length(value.len()));
            }
            for item in value.iter() {
                let Some(token) = Token::of(item, *is_atomized) else { return Ok(false) };
                identity.push(token);
            }
        }
        Ok(true)
    }
}
