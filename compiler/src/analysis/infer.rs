//! The [`Shape`] of each kind of expression. Every kind is named, so a new one must be described.

use flong_runtime::functions::Builtin;
use flong_runtime::functions::properties::Gives;
use flong_sef::{
    ArithmeticOp, AtomicType, Axis, Call, Choose, Expr, Focus, ItemType, Kind, NameTest, NodeKind, NodeName, NodeTest,
    Occurs, SequenceType, SimpleMap, with_stack,
};

use super::Scope;
use super::shape::{NOTHING, Shape, common_type};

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

impl Scope<'_> {
    /// `focus` is the type of the context item, if there is one.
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
            Kind::Variable(slot) | Kind::Take(slot) => self.variable(*slot).shape.clone(),
            Kind::Global(id) => self.summary.globals.get(id.index()).map_or(Shape::ANY, |global| global.shape.clone()),
            Kind::Sequence(parts) => {
                let all = parts.iter().map(of).reduce(Shape::then).unwrap_or(Shape::EMPTY);
                let axis = |part: &Expr| if let Kind::Step(axis, _) = part.kind { Some(axis) } else { None };
                let is_ordered =
                    matches!(&parts[..], [a, b] if (axis(a), axis(b)) == (Some(Axis::Attribute), Some(Axis::Child)));
                Shape { ordered: all.ordered || is_ordered, ..all }
            }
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
            Kind::Coerce(it) => match (of(&it.0), Shape::declared(&it.1.to)) {
                (given, _) if given.passes(&it.1) => given,
                (given, to) if to.is_nodes() && to.occurs.allows_many() => {
                    Shape { ordered: given.ordered, peers: given.peers, ..to }
                }
                (_, to) => to,
            },
            Kind::Atomize(operand) => of(operand).atomized(),
            Kind::Call(call) | Kind::Key(call) => self.call_shape(call, focus),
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
            Kind::Copy(_) | Kind::DynamicCall(_) | Kind::Lookup(_) | Kind::ApplyTemplates(_) => Shape::ANY,
            Kind::ApplyImports(_) | Kind::NextMatch(_) | Kind::ForEachGroup(_) | Kind::AnalyzeString(_) => Shape::ANY,
            Kind::Iterate(_) | Kind::Break(_) | Kind::Merge(_) | Kind::Try(_) | Kind::SourceDocument(_) => Shape::ANY,
            Kind::Evaluate(_) | Kind::WherePopulated(_) | Kind::Conditional(_) | Kind::Stx(_) => Shape::ANY,
            Kind::Probe(_) | Kind::Deferred(_) | Kind::Marked(_) => Shape::ANY,
        }
    }

    /// Whether the value is never more than one item.
    pub fn is_single(&self, expr: &Expr, focus: &ItemType) -> bool {
        !self.shape(expr, focus).occurs.allows_many()
    }

    /// The type of the context item of an operand that has a focus of its own, given its parent's first operand.
    pub(super) fn inner_focus(&self, of: Focus, first: &Expr, focus: &ItemType) -> Option<ItemType> {
        match of {
            Focus::Selected | Focus::SelectedNode => {
                Some(selected(self.shape(first, focus).item, of == Focus::SelectedNode))
            }
            Focus::Text => Some(ItemType::Atomic(AtomicType::String)),
            Focus::Other => Some(ItemType::Any),
            Focus::Same | Focus::Absent => None,
        }
    }

    fn choice(&self, choose: &Choose, focus: &ItemType) -> Shape {
        let of = |branch: &Expr| with_stack(|| self.shape(branch, focus));
        choose.branches.iter().map(|[_, branch]| of(branch)).fold(of(&choose.otherwise), Shape::or)
    }

    fn map_shape(&self, map: &SimpleMap, focus: &ItemType) -> Shape {
        let base = with_stack(|| self.shape(&map.base, focus));
        let body = with_stack(|| self.shape(&map.body, &selected(base.item.clone(), map.path)));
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
        match builtin.properties.gives {
            Gives::FewerEntries => {
                Shape::one(Some(first().item).filter(|it| matches!(it, ItemType::Map(..))).unwrap_or(declared.item))
            }
            Gives::OneMoreEntry => self.grown_shape(call, focus).unwrap_or(declared),
            Gives::NoReturn => Shape::one(NOTHING),
            Gives::Subsequence => first().subset(true),
            Gives::Permutation => reordered(first()),
            Gives::SameItems => Shape { item: first().item, ..declared },
            Gives::OrderedNodes => Shape { ordered: true, ..declared },
            Gives::SameNumber => {
                let given = first();
                let kinds = [AtomicType::Integer, AtomicType::Double].into_iter();
                let item = kinds.filter(|kind| given.is(*kind)).map(ItemType::Atomic).next().unwrap_or(declared.item);
                Shape::new(item, Occurs::new(given.occurs.allows_zero(), false))
            }
            Gives::Sum if call.args.len() == 1 => match first() {
                given if given.is(AtomicType::Numeric) || given.is_text() => Shape::atomic(AtomicType::Numeric),
                _ => Shape::atomic(AtomicType::AnyAtomic),
            },
            Gives::Sum | Gives::Declared => declared,
        }
    }
}

fn selected(item: ItemType, is_node: bool) -> ItemType {
    if is_node && !matches!(item, ItemType::Node(_)) { ItemType::NODE } else { item }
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
