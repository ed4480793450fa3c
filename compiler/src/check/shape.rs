//! What an expression's value is known to look like: item type, number of items, and document order.

use flong_runtime::functions::Builtin;
use flong_sef::{
    ArithmeticOp, AtomicType, Axis, Call, Choose, Expr, ItemType, Kind, NameTest, NodeKind, NodeName, NodeTest, Occurs,
    SequenceType, SimpleMap, ns, with_stack,
};

use super::Checker;

#[derive(Clone, Debug)]
pub(crate) struct Shape {
    /// `xs:error` for an expression that gives no item, or never returns.
    pub item: ItemType,
    pub occurs: Occurs,
    /// The nodes are distinct and in document order.
    pub ordered: bool,
    /// No node contains another.
    pub peers: bool,
    /// The nodes are the context node or lie within it.
    pub inward: bool,
    /// Its elements and attributes may have type annotations.
    pub typed: bool,
}

const NOTHING: ItemType = ItemType::Atomic(AtomicType::Error);

impl Shape {
    pub const ANY: Shape = Shape::new(ItemType::Any, Occurs::Any);
    const EMPTY: Shape =
        Shape { typed: false, inward: true, ordered: true, peers: true, item: NOTHING, occurs: Occurs::Zero };

    const fn new(item: ItemType, occurs: Occurs) -> Shape {
        let is_single = matches!(occurs, Occurs::Zero | Occurs::One | Occurs::Optional);
        Shape { item, occurs, ordered: is_single, peers: is_single, inward: false, typed: false }
    }

    pub const fn one(item: ItemType) -> Shape {
        Shape::new(item, Occurs::One)
    }

    const fn atomic(kind: AtomicType) -> Shape {
        Shape::one(ItemType::Atomic(kind))
    }

    const fn node(kind: NodeKind) -> Shape {
        Shape::one(ItemType::Node(NodeTest::of_kind(kind)))
    }

    pub fn declared(declared: &SequenceType) -> Shape {
        match &declared.item {
            _ if declared.occurs == Occurs::Zero => Shape::EMPTY,
            ItemType::Defined(defined) => Shape::new(ItemType::Atomic(defined.base), declared.occurs),
            item => Shape::new(item.clone(), declared.occurs),
        }
    }

    /// The same value, seen from another focus.
    pub fn detached(self) -> Shape {
        Shape { inward: false, ..self }
    }

    /// Some of the items, in the same order.
    fn subset(self, allows_many: bool) -> Shape {
        match self.occurs {
            Occurs::Zero => self,
            occurs if allows_many && occurs.allows_many() => Shape { occurs: Occurs::Any, ..self },
            _ => Shape { occurs: Occurs::Optional, ordered: true, peers: true, ..self },
        }
    }

    fn or(self, other: Shape) -> Shape {
        Shape {
            item: common_type(&self.item, &other.item),
            occurs: self.occurs.or(other.occurs),
            ordered: self.ordered && other.ordered,
            peers: self.peers && other.peers,
            inward: self.inward && other.inward,
            typed: self.typed || other.typed,
        }
    }

    fn then(self, other: Shape) -> Shape {
        match (self.occurs, other.occurs) {
            (Occurs::Zero, _) => other,
            (_, Occurs::Zero) => self,
            (a, b) => Shape {
                inward: self.inward && other.inward,
                ..Shape::new(
                    common_type(&self.item, &other.item),
                    Occurs::new(a.allows_zero() && b.allows_zero(), true),
                )
            },
        }
    }

    /// The results of evaluating `body` once for each of these items.
    fn times(&self, body: Shape) -> Shape {
        if self.occurs == Occurs::Zero || body.occurs == Occurs::Zero {
            return Shape::EMPTY;
        }
        let (a, b) = (self.occurs, body.occurs);
        let occurs = Occurs::new(a.allows_zero() || b.allows_zero(), a.allows_many() || b.allows_many());
        if a.allows_many() { Shape::new(body.item, occurs) } else { Shape { occurs, inward: false, ..body } }
    }

    pub fn fits(&self, to: &SequenceType) -> bool {
        self.occurs.is_within(to.occurs) && self.item.is_subtype_of(&to.item)
    }

    pub fn is_nodes(&self) -> bool {
        matches!(self.item, ItemType::Node(_) | NOTHING)
    }

    pub fn is_atomics(&self) -> bool {
        matches!(self.item, ItemType::Atomic(_))
    }

    /// Each item has exactly one atomic value and a string value.
    pub fn is_plain(&self) -> bool {
        matches!(self.item, ItemType::Node(_) | ItemType::Atomic(_)) && !self.may_have_typed_nodes()
    }

    pub fn may_have_typed_nodes(&self) -> bool {
        self.typed
            && match &self.item {
                ItemType::Node(test) => matches!(test.kind(), None | Some(NodeKind::Element | NodeKind::Attribute)),
                item => !matches!(item, ItemType::Atomic(_)),
            }
    }

    /// Each item is compared as a string, when the other side is one.
    pub fn is_text(&self) -> bool {
        self.is_nodes() && !self.may_have_typed_nodes()
            || self.is(AtomicType::String)
            || self.is(AtomicType::UntypedAtomic)
    }

    pub fn is(&self, kind: AtomicType) -> bool {
        matches!(self.item, ItemType::Atomic(own) if own.derives_from(kind))
    }

    pub fn is_one(&self, kind: AtomicType) -> bool {
        self.occurs == Occurs::One && self.is(kind)
    }

    pub fn may_be(&self, kind: AtomicType) -> bool {
        match self.item {
            ItemType::Any => true,
            ItemType::Atomic(own) => own.derives_from(kind) || kind.derives_from(own),
            _ => false,
        }
    }

    pub fn may_be_number(&self) -> bool {
        self.occurs != Occurs::Zero && self.may_be(AtomicType::Numeric)
    }

    pub fn atomized(&self) -> Shape {
        let kind = match &self.item {
            ItemType::Atomic(kind) => *kind,
            ItemType::Node(test) if !self.may_have_typed_nodes() => match test.kind() {
                Some(NodeKind::Comment | NodeKind::ProcessingInstruction | NodeKind::Namespace) => AtomicType::String,
                Some(_) => AtomicType::UntypedAtomic,
                None => AtomicType::AnyAtomic,
            },
            _ => return Shape::new(ItemType::Atomic(AtomicType::AnyAtomic), Occurs::Any),
        };
        Shape::new(ItemType::Atomic(kind), self.occurs)
    }
}

pub(super) fn common_type(a: &ItemType, b: &ItemType) -> ItemType {
    match (a, b) {
        _ if a.is_subtype_of(b) => b.clone(),
        _ if b.is_subtype_of(a) => a.clone(),
        (ItemType::Atomic(a), ItemType::Atomic(b)) => ItemType::Atomic(match a.primitive() {
            shared if shared == b.primitive() => shared,
            _ if a.is_numeric() && b.is_numeric() => AtomicType::Numeric,
            _ => AtomicType::AnyAtomic,
        }),
        (ItemType::Node(a), ItemType::Node(b)) => {
            ItemType::Node(a.kind().filter(|kind| b.kind() == Some(*kind)).map_or(NodeTest::Any, NodeTest::of_kind))
        }
        _ => ItemType::Any,
    }
}

fn step(axis: Axis, test: &NodeTest) -> Shape {
    let is_named = matches!(test, NodeTest::Kind(_, NameTest::Name(_)));
    let is_single = matches!(axis, Axis::Itself | Axis::Parent) || (is_named && axis == Axis::Attribute);
    let is_leaves = matches!(test.kind(), Some(NodeKind::Text | NodeKind::Comment | NodeKind::ProcessingInstruction));
    let is_flat = matches!(axis, Axis::Child | Axis::Attribute | Axis::Namespace | Axis::FollowingSibling);
    let test =
        if axis == Axis::Attribute && *test == NodeTest::Any { &NodeTest::of_kind(NodeKind::Attribute) } else { test };
    Shape {
        item: ItemType::Node(test.clone()),
        occurs: Occurs::new(true, !is_single),
        typed: false,
        ordered: is_single || !axis.is_reverse(),
        peers: is_single || is_flat || is_leaves || axis == Axis::PrecedingSibling,
        inward: !axis.is_reverse() && !matches!(axis, Axis::Following | Axis::FollowingSibling),
    }
}

fn arithmetic(op: ArithmeticOp, left: &Shape, right: &Shape, backwards: bool) -> Shape {
    use AtomicType::*;
    let is_number = |shape: &Shape| shape.is(Numeric) || shape.is(UntypedAtomic);
    let both = |kind| left.is(kind) && right.is(kind);
    let is_double = |shape: &Shape| shape.is(Double) || shape.is(UntypedAtomic);
    let may_be_temporal = |shape: &Shape| [Duration, DateTime, Date, Time].into_iter().any(|kind| shape.may_be(kind));
    let kind = match op {
        ArithmeticOp::IntegerDivide => Integer,
        // Only multiplication and division combine a number with something that is not one.
        ArithmeticOp::Add | ArithmeticOp::Subtract | ArithmeticOp::Modulo
            if backwards && !(may_be_temporal(left) && may_be_temporal(right)) =>
        {
            Double
        }
        _ if backwards && !may_be_temporal(left) && !may_be_temporal(right) => Double,
        _ if both(Integer) && op != ArithmeticOp::Divide => Integer,
        _ if both(Decimal) => Decimal,
        _ if is_number(left) && is_number(right) && (is_double(left) || is_double(right)) => Double,
        _ if is_number(left) && is_number(right) => Numeric,
        ArithmeticOp::Add | ArithmeticOp::Subtract | ArithmeticOp::Modulo if is_number(left) || is_number(right) => {
            Numeric
        }
        _ => AnyAtomic,
    };
    let may_be_empty = !backwards && (left.occurs.allows_zero() || right.occurs.allows_zero());
    Shape::new(ItemType::Atomic(kind), Occurs::new(may_be_empty, false))
}

impl Checker {
    pub fn shape(&self, expr: &Expr, focus: &ItemType) -> Shape {
        Shape { typed: self.summary.is_typed, ..self.shape_of_kind(expr, focus) }
    }

    fn shape_of_kind(&self, expr: &Expr, focus: &ItemType) -> Shape {
        use AtomicType::*;
        let of = |operand: &Expr| with_stack(|| self.shape(operand, focus));
        match &expr.kind {
            Kind::Empty | Kind::NextIteration(_) | Kind::ResultDocument(_) => Shape::EMPTY,
            Kind::Message(message) => match message.terminate.as_ref().map(|it| &it.kind) {
                Some(Kind::String(flag)) if matches!(flag.trim(), "yes" | "true" | "1") => Shape::one(NOTHING),
                _ => Shape::EMPTY,
            },
            Kind::Fail(_) => Shape::one(NOTHING),
            Kind::String(_) | Kind::Concat(_) | Kind::SimpleContent(_) | Kind::StringValue(_) | Kind::Number(_) => {
                Shape::atomic(String)
            }
            Kind::Integer(_) | Kind::Count(_) | Kind::ContextPosition | Kind::ContextSize => Shape::atomic(Integer),
            Kind::Double(_) | Kind::NumberValue(_) => Shape::atomic(Double),
            Kind::QName(_) => Shape::atomic(QName),
            Kind::Atomic(kind, _) => Shape::atomic(*kind),
            Kind::Boolean(_) | Kind::And(_) | Kind::Or(_) | Kind::Not(_) | Kind::Exists(_) | Kind::Some(_) => {
                Shape::atomic(Boolean)
            }
            Kind::Every(_) | Kind::GeneralCompare(_) | Kind::OneOf(_) | Kind::InstanceOf(_) | Kind::Castable(_) => {
                Shape::atomic(Boolean)
            }
            Kind::ValueCompare(it) => {
                let may_be_empty = [&it.left, &it.right].into_iter().any(|it| of(it).atomized().occurs.allows_zero());
                Shape::new(ItemType::Atomic(Boolean), Occurs::new(may_be_empty, false))
            }
            Kind::NodeCompare(..) => Shape::new(ItemType::Atomic(Boolean), Occurs::Optional),
            Kind::ContextItem | Kind::Current => Shape { inward: true, ..Shape::one(focus.clone()) },
            Kind::Root | Kind::Document(_) => Shape::node(NodeKind::Document),
            Kind::Variable(slot) | Kind::Take(slot) => self.variables.get(slot.index()).cloned().unwrap_or(Shape::ANY),
            Kind::Global(id) => self.summary.globals.get(id.index()).map_or(Shape::ANY, |global| global.shape.clone()),
            Kind::Sequence(parts) => parts.iter().map(of).reduce(Shape::then).unwrap_or(Shape::EMPTY),
            Kind::Range(_) => Shape::new(ItemType::Atomic(Integer), Occurs::Any),
            Kind::Step(axis, test) => step(*axis, test),
            Kind::Steps(it) => {
                let steps =
                    it.0.iter().map(|test| step(Axis::Attribute, test)).chain(it.2.iter().map(|test| step(it.1, test)));
                let all = steps.reduce(Shape::or).unwrap_or(Shape::EMPTY);
                let along = step(it.1, &NodeTest::Any);
                Shape { occurs: Occurs::Any, ordered: along.ordered, peers: along.peers, ..all }
            }
            Kind::Path(pair) => {
                let result = of(&pair[0]).times(with_stack(|| self.shape(&pair[1], &ItemType::NODE)));
                Shape { ordered: result.is_nodes(), ..result }
            }
            Kind::SimpleMap(map) => self.map_shape(map, focus),
            Kind::Filter(filter) | Kind::Join(filter) => of(&filter.base).subset(true),
            Kind::DocumentOrder(operand) => Shape { ordered: true, ..of(operand) },
            Kind::First(operand) | Kind::Last(operand) => match of(operand) {
                all if all.occurs.allows_zero() => all.subset(false),
                all => Shape { occurs: Occurs::One, ..all.subset(false) },
            },
            Kind::ItemAt(pair) => of(&pair[0]).subset(!of(&pair[1]).is(Numeric)),
            Kind::Union(operands) => {
                let all = operands.iter().map(of).reduce(Shape::then).unwrap_or(Shape::EMPTY);
                let item = if all.is_nodes() { all.item.clone() } else { ItemType::NODE };
                Shape { item, ordered: true, ..all }
            }
            Kind::Intersect(pair) | Kind::Except(pair) => match of(&pair[0]).subset(true) {
                left if left.is_nodes() => Shape { ordered: true, ..left },
                left => Shape { item: ItemType::NODE, ordered: true, ..left },
            },
            Kind::Streamed(it) => of(&it.expr),
            Kind::Memo(memo) => of(&memo.value),
            Kind::Let(binding) => of(&binding.body),
            Kind::For(binding) => of(&binding.source).times(of(&binding.body)),
            Kind::Choose(choose) => self.choice(choose, focus),
            Kind::Switch(it) => self.choice(&it.0, focus),
            Kind::Arithmetic(it) => {
                arithmetic(it.op, &of(&it.left).atomized(), &of(&it.right).atomized(), it.backwards)
            }
            Kind::Sign { backwards, operand, .. } => {
                arithmetic(ArithmeticOp::Subtract, &Shape::atomic(Integer), &of(operand).atomized(), *backwards)
            }
            Kind::Treat(it) => Shape::declared(&it.1),
            Kind::Cast(cast) => {
                let may_be_empty = cast.optional && of(&cast.value).atomized().occurs.allows_zero();
                Shape::new(ItemType::Atomic(cast.to), Occurs::new(may_be_empty, cast.list))
            }
            Kind::Coerce(it) if matches!(it.1.to.item, ItemType::Node(_)) => {
                match (of(&it.0), Shape::declared(&it.1.to)) {
                    (given, to) if to.occurs.allows_many() => {
                        Shape { ordered: given.ordered, peers: given.peers, ..to }
                    }
                    (_, to) => to,
                }
            }
            Kind::Coerce(it) => Shape::declared(&it.1.to),
            Kind::Atomize(operand) => of(operand).atomized(),
            Kind::Call(call) => self.call_shape(call, focus),
            Kind::Key(_) => Shape { ordered: true, ..Shape::new(ItemType::NODE, Occurs::Any) },
            Kind::CallFunction(call) => {
                Shape::declared(&self.summary.functions[call.function.index()].signature.result)
            }
            Kind::BuiltinRef(_) | Kind::FunctionRef(_) => Shape::one(ItemType::Function(None)),
            Kind::InlineFunction(function) => {
                Shape::one(ItemType::Function(Some(Box::new(function.signature.clone()))))
            }
            Kind::MapConstructor(..) | Kind::MergeMaps(_) => Shape::one(ItemType::any_map()),
            Kind::SquareArray(_) | Kind::CurlyArray(_) => Shape::one(ItemType::any_array()),
            Kind::Text(..) => Shape::node(NodeKind::Text),
            Kind::Comment(_) => Shape::node(NodeKind::Comment),
            Kind::ProcessingInstruction(_) => Shape::node(NodeKind::ProcessingInstruction),
            Kind::Namespace(_) => Shape::node(NodeKind::Namespace),
            Kind::Attribute(attribute) => constructed(NodeKind::Attribute, &attribute.name),
            Kind::Element(element) => constructed(NodeKind::Element, &element.name),
            Kind::UseAttributeSet(_) => Shape::new(ItemType::Node(NodeTest::of_kind(NodeKind::Attribute)), Occurs::Any),
            Kind::Copy(copy) if copy.select.is_none() => Shape::one(unannotated(focus)),
            Kind::Validate(it) => {
                let made = of(&it.0);
                Shape::new(unannotated(&made.item), made.occurs)
            }
            Kind::CopyOf(copy) => reordered(of(&copy.select)),
            Kind::Sort(it) => reordered(of(&it.0)),
            Kind::CallTemplate(call) => self.summary.templates[call.template.index()].shape.clone(),
            _ => Shape::ANY,
        }
    }

    fn choice(&self, choose: &Choose, focus: &ItemType) -> Shape {
        let of = |branch: &Expr| with_stack(|| self.shape(branch, focus));
        choose.branches.iter().map(|[_, branch]| of(branch)).fold(of(&choose.otherwise), Shape::or)
    }

    /// The type of the context item in the body of a mapping.
    pub fn map_focus(&self, map: &SimpleMap, focus: &ItemType) -> ItemType {
        inner_focus(map, self.shape(&map.base, focus).item)
    }

    pub fn map_shape(&self, map: &SimpleMap, focus: &ItemType) -> Shape {
        let base = with_stack(|| self.shape(&map.base, focus));
        let body = with_stack(|| self.shape(&map.body, &inner_focus(map, base.item.clone())));
        // Attributes come between their element and its children, so they follow the order of any elements.
        let stays_on_node = is_on_own_node(&map.body);
        let keeps_order = base.ordered && body.ordered && body.inward && (base.peers || stays_on_node);
        let is_attributes = matches!(&body.item, ItemType::Node(test) if test.kind() == Some(NodeKind::Attribute));
        let (peers, inward) = (is_attributes || (base.peers && body.peers && body.inward), base.inward && body.inward);
        let all = base.times(body);
        Shape { ordered: all.ordered || keeps_order, peers: all.peers || peers, inward, ..all }
    }

    /// A map or an array with one more entry has a type that covers the old entries and the new.
    fn grown_shape(&self, call: &Call, focus: &ItemType) -> Option<Shape> {
        let of = |arg: &Expr| with_stack(|| self.shape(arg, focus));
        let widened = |old: &SequenceType, new: &Expr| {
            let both = Shape::declared(old).or(of(new));
            Box::new(SequenceType::new(both.item, both.occurs))
        };
        Some(Shape::one(match (of(call.args.first()?).item, &call.args[1..]) {
            (ItemType::Map(old_key, old), [key, value]) => match common_type(&ItemType::Atomic(old_key), &of(key).item)
            {
                ItemType::Atomic(key) => ItemType::Map(key, widened(&old, value)),
                _ => return None,
            },
            (ItemType::Array(old), [member]) => ItemType::Array(widened(&old, member)),
            _ => return None,
        }))
    }

    fn call_shape(&self, call: &Call, focus: &ItemType) -> Shape {
        let Some(builtin) = Builtin::linked(call.link) else { return Shape::ANY };
        let declared = Shape::declared(&builtin.declaration().result);
        let first = || call.args.first().map_or(Shape::ANY, |arg| with_stack(|| self.shape(arg, focus)));
        match (call.name.uri(), call.name.local()) {
            (ns::MAP, "remove") => {
                Shape::one(Some(first().item).filter(|it| matches!(it, ItemType::Map(..))).unwrap_or(declared.item))
            }
            (ns::MAP, "put") | (ns::ARRAY, "append") => self.grown_shape(call, focus).unwrap_or(declared),
            (ns::FN, "error") => Shape::one(NOTHING),
            (ns::FN, "subsequence" | "tail" | "remove") => first().subset(true),
            (ns::FN, "reverse" | "unordered" | "sort") => reordered(first()),
            (ns::FN, "exactly-one" | "zero-or-one" | "one-or-more" | "head") => {
                Shape { item: first().item, ..declared }
            }
            (ns::FN, "document" | "id" | "idref" | "element-with-id" | "innermost" | "outermost") => {
                Shape { ordered: true, ..declared }
            }
            (ns::FN, "round" | "floor" | "ceiling" | "abs") => {
                let given = first();
                let kinds = [AtomicType::Integer, AtomicType::Double].into_iter();
                let item = kinds.filter(|kind| given.is(*kind)).map(ItemType::Atomic).next().unwrap_or(declared.item);
                Shape::new(item, Occurs::new(given.occurs.allows_zero(), false))
            }
            (ns::FN, "sum") if call.args.len() == 1 => match first() {
                given if given.is(AtomicType::Numeric) || given.is_text() => Shape::atomic(AtomicType::Numeric),
                _ => Shape::atomic(AtomicType::AnyAtomic),
            },
            _ => declared,
        }
    }
}

fn inner_focus(map: &SimpleMap, item: ItemType) -> ItemType {
    if map.path && !matches!(item, ItemType::Node(_)) { ItemType::NODE } else { item }
}

/// Whether it selects the context node or its attributes, and nothing else.
fn is_on_own_node(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::ContextItem | Kind::Step(Axis::Attribute | Axis::Itself, _) => true,
        Kind::Filter(filter) | Kind::Join(filter) => is_on_own_node(&filter.base),
        _ => false,
    }
}

/// The type of a copy that may have other content, or another annotation.
fn unannotated(item: &ItemType) -> ItemType {
    match item {
        ItemType::Node(test @ (NodeTest::Document(_) | NodeTest::Schema(_))) => {
            ItemType::Node(test.kind().map_or(NodeTest::Any, NodeTest::of_kind))
        }
        other => other.clone(),
    }
}

fn reordered(shape: Shape) -> Shape {
    Shape::new(shape.item, shape.occurs)
}

fn constructed(kind: NodeKind, name: &NodeName) -> Shape {
    match name {
        NodeName::Fixed(name) => Shape::one(ItemType::Node(NodeTest::Kind(kind, NameTest::Name(name.clone())))),
        NodeName::Computed { .. } => Shape::node(kind),
    }
}
