//! What the analysis knows of a construct, and the general rules that combine that of its operands (§19.8.1).

use std::ops::{BitAnd, BitOr};

use flong_sef::{AtomicType, Expr, ItemType, Kind, Location, NodeKind, NodeTest, Posture, Strategy, Streamed, Sweep};

use super::Analysis;
use super::describe::describe;

/// The kinds of item that a value may hold: a U-type (§19.1), with the atomic types in two groups.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Kinds(u16);

impl Kinds {
    pub const NONE: Kinds = Kinds(0);
    pub const DOCUMENT: Kinds = Kinds::node(NodeKind::Document);
    pub const ELEMENT: Kinds = Kinds::node(NodeKind::Element);
    pub const ATTRIBUTE: Kinds = Kinds::node(NodeKind::Attribute);
    /// The nodes that can have children.
    pub const PARENTS: Kinds = Kinds(Kinds::DOCUMENT.0 | Kinds::ELEMENT.0);
    /// Attributes and namespace nodes.
    pub const PROPERTIES: Kinds = Kinds(Kinds::ATTRIBUTE.0 | Kinds::node(NodeKind::Namespace).0);
    pub const CHILDREN: Kinds = Kinds(Kinds::NODES.0 & !Kinds::DOCUMENT.0 & !Kinds::PROPERTIES.0);
    pub const NODES: Kinds = Kinds(127);
    pub const NUMBERS: Kinds = Kinds(128);
    /// Atomic values other than numbers.
    pub const WORDS: Kinds = Kinds(256);
    pub const ATOMICS: Kinds = Kinds(128 | 256);
    pub const FUNCTIONS: Kinds = Kinds(512);
    pub const ANY: Kinds = Kinds(1023);

    pub const fn node(kind: NodeKind) -> Kinds {
        Kinds(1 << kind as u16)
    }

    pub fn passing(test: &NodeTest) -> Kinds {
        test.kind().map_or(Kinds::NODES, Kinds::node)
    }

    pub fn of(item: &ItemType) -> Kinds {
        match item {
            ItemType::Any => Kinds::ANY,
            ItemType::Node(test) => Kinds::passing(test),
            ItemType::Atomic(AtomicType::AnyAtomic) | ItemType::Defined(_) => Kinds::ATOMICS,
            ItemType::Atomic(kind) if kind.is_numeric() => Kinds::NUMBERS,
            ItemType::Atomic(_) => Kinds::WORDS,
            ItemType::Function(_) | ItemType::Map(..) | ItemType::Array(_) => Kinds::FUNCTIONS,
        }
    }

    /// Whether it has any of these.
    pub fn has(self, any: Kinds) -> bool {
        self.0 & any.0 != 0
    }

    pub fn is_within(self, all: Kinds) -> bool {
        self.0 & !all.0 == 0
    }
}

impl BitOr for Kinds {
    type Output = Kinds;
    fn bitor(self, other: Kinds) -> Kinds {
        Kinds(self.0 | other.0)
    }
}

impl BitAnd for Kinds {
    type Output = Kinds;
    fn bitand(self, other: Kinds) -> Kinds {
        Kinds(self.0 & other.0)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Flow {
    pub posture: Posture,
    pub is_consuming: bool,
    pub kinds: Kinds,
    /// The streamed nodes are the context node, its attributes, or lie within it.
    pub is_inward: bool,
    /// Besides streamed nodes there may be others.
    pub is_mixed: bool,
    /// It is grounded, and its nodes are in document order with none inside another, as new copies are.
    pub is_fresh: bool,
}

impl Flow {
    pub const fn grounded(kinds: Kinds) -> Flow {
        Flow {
            posture: Posture::Grounded,
            is_consuming: false,
            kinds,
            is_inward: true,
            is_mixed: false,
            is_fresh: false,
        }
    }

    pub const fn streamed(posture: Posture, kinds: Kinds) -> Flow {
        Flow { posture, is_inward: !matches!(posture, Posture::Climbing), ..Flow::grounded(kinds) }
    }

    pub fn is_grounded(self) -> bool {
        self.posture == Posture::Grounded
    }

    /// Whether it gives streamed nodes whose content may still be unread.
    pub fn has_content(self) -> bool {
        !self.is_grounded() && self.kinds.has(Kinds::PARENTS)
    }

    /// Whether its nodes are found as the input moves forward.
    pub fn is_forward(self) -> bool {
        matches!(self.posture, Posture::Striding | Posture::Crawling)
    }

    pub fn consuming(self, is_consuming: bool) -> Flow {
        Flow { is_consuming: self.is_consuming || is_consuming, ..self }
    }

    pub fn of_kinds(self, kinds: Kinds) -> Flow {
        Flow { kinds, ..self }
    }

    /// What is left when its nodes have been used rather than passed on.
    pub fn used(self) -> Flow {
        Flow::grounded(Kinds::NONE).consuming(self.is_consuming)
    }

    /// For a value that has the items of either. `None` if no one posture describes them.
    pub fn or(self, other: Flow) -> Option<Flow> {
        use Posture::*;
        let posture = match (self.posture, other.posture) {
            (Grounded, only) | (only, Grounded) => only,
            (Climbing, Climbing) => Climbing,
            (Climbing, _) | (_, Climbing) => return None,
            (Striding, Striding) => Striding,
            _ => Crawling,
        };
        let has_others = |flow: Flow| flow.is_mixed || (flow.is_grounded() && flow.kinds.has(Kinds::NODES));
        Some(Flow {
            posture,
            is_consuming: self.is_consuming || other.is_consuming,
            kinds: self.kinds | other.kinds,
            is_inward: self.is_inward && other.is_inward,
            is_mixed: posture != Grounded && (has_others(self) || has_others(other)),
            is_fresh: false,
        })
    }
}

/// Where a construct stands.
#[derive(Clone, Copy)]
pub(super) struct Scope {
    /// The context posture and the context item type.
    pub focus: Flow,
    /// How many operands around it are evaluated repeatedly or with another focus.
    pub level: u32,
    /// An earlier instruction has read the content of the context node.
    pub after_descent: bool,
    /// What `current-group()` gives, and the level at which it may be called.
    pub group: Option<(Flow, u32)>,
    /// It is within a construct that is declared streamable.
    pub is_declared: bool,
}

impl Scope {
    pub const ORDINARY: Scope =
        Scope { focus: Flow::grounded(Kinds::ANY), level: 0, after_descent: false, group: None, is_declared: false };

    pub fn streamed(kinds: Kinds) -> Scope {
        Scope { focus: Flow::streamed(Posture::Striding, kinds), is_declared: true, ..Scope::ORDINARY }
    }

    /// For an operand whose focus is each item of a selection.
    pub fn on(self, selection: Flow) -> Scope {
        let focus = Flow::streamed(selection.posture, selection.kinds);
        Scope { focus: Flow { is_inward: true, ..focus }, after_descent: false, ..self.repeated() }
    }

    pub fn unstreamed(self) -> Scope {
        self.on(Flow::grounded(Kinds::ANY))
    }

    pub fn repeated(self) -> Scope {
        Scope { level: self.level + 1, ..self }
    }
}

/// What a construct does with the nodes of an operand (§19.3). The first three are kinds of absorption.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Usage {
    Atomize,
    /// It needs the nodes with their content.
    Absorb,
    /// It reads the content itself, as it comes.
    Descend,
    Inspect,
    Transmit,
    Navigate,
}

impl Usage {
    /// The type-determined usage.
    pub fn for_type(item: &ItemType) -> Usage {
        match item {
            ItemType::Atomic(_) | ItemType::Defined(_) => Usage::Atomize,
            ItemType::Function(_) | ItemType::Map(..) | ItemType::Array(_) => Usage::Inspect,
            _ => Usage::Navigate,
        }
    }
}

/// Why a construct is roaming or free-ranging.
pub(super) struct Obstacle {
    pub at: Location,
    pub reason: String,
    pub hint: Option<&'static str>,
}

pub(super) type Result<T> = std::result::Result<T, Box<Obstacle>>;

pub(super) const COPY_FIRST: &str = "take a copy with copy-of() or snapshot(), and work on that";

impl Obstacle {
    /// The reason is what the culprit does.
    pub fn at(culprit: &Expr, fault: &str) -> Box<Obstacle> {
        Box::new(Obstacle { at: culprit.at, reason: format!("{} {fault}", describe(culprit)), hint: None })
    }

    pub fn hint(mut self: Box<Self>, hint: &'static str) -> Box<Obstacle> {
        self.hint = Some(hint);
        self
    }
}

/// An operand, with what its usage leaves of it.
pub(super) struct Part<'e> {
    pub flow: Flow,
    pub expr: &'e Expr,
}

/// Wraps an expression in a mark for the runtime.
pub(super) fn mark(expr: &mut Expr, strategy: Strategy, flow: Flow) {
    let sweep = if flow.is_consuming { Sweep::Consuming } else { Sweep::Motionless };
    expr.kind = Kind::Streamed(Box::new(Streamed { strategy, posture: flow.posture, sweep, expr: expr.take() }));
}

/// Marks a construct that passes items on, if it reads the input.
pub(super) fn in_turn(expr: &mut Expr, flow: Flow) -> Flow {
    if flow.is_consuming {
        mark(expr, Strategy::InTurn, flow);
    }
    flow
}

/// Has the nodes of an expression read to their ends, so that they can be kept.
pub(super) fn make_whole(expr: &mut Expr, flow: Flow) {
    if flow.has_content() && flow.is_forward() {
        mark(expr, Strategy::Whole, flow);
    }
}

/// Applies a usage to an expression that has been analyzed.
pub(super) fn used_as(expr: &mut Expr, flow: Flow, usage: Usage) -> Result<Part<'_>> {
    let flow = match usage {
        Usage::Transmit => flow,
        Usage::Inspect => flow.used(),
        _ if flow.is_grounded() => flow.used(),
        Usage::Navigate => {
            let fault = "gives streamed nodes to something that could navigate anywhere from them";
            return Err(Obstacle::at(expr, fault).hint(COPY_FIRST));
        }
        _ if flow.has_content() && flow.posture == Posture::Climbing => {
            let obstacle = Obstacle::at(expr, "selects an ancestor, whose content has in part gone by");
            return Err(obstacle.hint("only the names and attributes of ancestors can be used"));
        }
        _ => {
            if usage != Usage::Descend || flow.posture == Posture::Crawling {
                make_whole(expr, flow);
            }
            // A list of nodes would keep the input in memory, and a list of their values does not.
            if usage == Usage::Atomize && flow.is_consuming {
                expr.kind = Kind::Atomize(Box::new(expr.take()));
            }
            flow.used().consuming(flow.has_content())
        }
    };
    Ok(Part { flow, expr })
}

/// The general rule: at most one operand may read the input. The result has the kinds of those that are transmitted.
pub(super) fn combine<'e>(parts: impl IntoIterator<Item = Part<'e>>) -> Result<Flow> {
    let (mut all, mut claimant) = (Flow::grounded(Kinds::NONE), None::<Part>);
    for (index, part) in parts.into_iter().enumerate() {
        let Some(both) = all.or(part.flow) else {
            return Err(Obstacle::at(part.expr, "mixes ancestors with other streamed nodes").hint(COPY_FIRST));
        };
        all = if index == 0 { part.flow } else { both };
        // A streamed node that is passed on may yet be read, unless it has no content.
        if !part.flow.is_consuming && !part.flow.has_content() {
            continue;
        }
        match &claimant {
            Some(earlier) if earlier.flow.is_consuming || part.flow.is_consuming => {
                let fault = format!("needs the content of the input, and so does {}", describe(earlier.expr));
                let hint = "the input is read once: use xsl:fork, a map or an accumulator, or work on a copy-of()";
                return Err(Obstacle::at(part.expr, &fault).hint(hint));
            }
            // The same node may come twice, and then needs a copy as nested ones do.
            Some(_) if all.posture == Posture::Striding => all.posture = Posture::Crawling,
            _ => claimant = Some(part),
        }
    }
    Ok(all)
}

/// A choice operand group, of which only one is evaluated.
pub(super) fn either<'e>(parts: impl IntoIterator<Item = Part<'e>>) -> Result<Option<Part<'e>>> {
    let mut all: Option<Part> = None;
    for part in parts {
        all = Some(match all {
            None => part,
            Some(earlier) => Part {
                flow: earlier.flow.or(part.flow).ok_or_else(|| {
                    Obstacle::at(part.expr, "and another branch give ancestors and other streamed nodes")
                        .hint(COPY_FIRST)
                })?,
                expr: if earlier.flow.is_consuming { earlier.expr } else { part.expr },
            },
        });
    }
    Ok(all)
}

/// Checks an operand that is evaluated any number of times with the same focus.
pub(super) fn repeated(part: Part) -> Result<Part> {
    if part.flow.is_consuming || part.flow.has_content() {
        return Err(
            Obstacle::at(part.expr, "needs the content of the input, but is evaluated repeatedly").hint(COPY_FIRST)
        );
    }
    Ok(part)
}

impl Analysis<'_> {
    pub(super) fn operand<'e>(&mut self, expr: &'e mut Expr, usage: Usage, scope: Scope) -> Result<Part<'e>> {
        let flow = self.flow(expr, scope)?;
        used_as(expr, flow, usage)
    }

    pub(super) fn operands<'e>(
        &mut self,
        all: impl IntoIterator<Item = &'e mut Expr>,
        usage: Usage,
        scope: Scope,
    ) -> Result<Vec<Part<'e>>> {
        all.into_iter().map(|expr| self.operand(expr, usage, scope)).collect()
    }

    /// The general rule for a construct whose operands all have one usage.
    pub(super) fn general(&mut self, expr: &mut Expr, usage: Usage, scope: Scope) -> Result<Flow> {
        let mut operands = Vec::new();
        expr.each_operand_mut(&mut |operand, _| operands.push(operand));
        combine(self.operands(operands, usage, scope)?)
    }

    /// Checks an operand that must be motionless, since it is what `role` says.
    pub(super) fn still(&mut self, expr: &mut Expr, usage: Usage, scope: Scope, role: &str) -> Result<()> {
        let part = self.operand(expr, usage, scope)?;
        if part.flow.is_consuming {
            let fault = format!("reads the content of the input, but {role} may use only names and attributes");
            return Err(Obstacle::at(super::describe::reader(part.expr), &fault).hint(COPY_FIRST));
        }
        Ok(())
    }
}
