//! The interpreter: a `match` over the kinds of the tree for each way in which a value can be wanted.
//!
//! | Way | Gives | Native to it |
//! |---|---|---|
//! | [`sequence`](Context::sequence) | the whole value | constants, variables, operators, calls |
//! | [`item`](Context::item) | the first item | nothing: it has short cuts |
//! | [`boolean`](Context::boolean) | the effective boolean value | comparisons and logic |
//! | [`iterate`](Context::iterate) | each item in turn, until the consumer stops it | steps, filters, mappings |
//! | [`push`](Context::push) | events, to a serializer or a tree builder | instructions |
//!
//! Every kind is native to one way, and the others adapt. Iteration is by callback, so it is lazy and allocates
//! nothing. [`string`](Context::string) is `item` with the string value taken.

pub(crate) mod caches;
mod context;
mod env;
mod indexes;
pub(crate) mod invocation;
#[doc(hidden)]
pub mod probe;
pub(crate) mod program;
mod rules;
#[cfg(feature = "schema")]
mod schemas;
pub(crate) mod shared_state;
#[cfg(feature = "embedding")]
mod sources;
mod stream;
#[cfg(feature = "stx")]
pub(crate) mod stx;
pub(crate) mod stylesheet_state;
#[doc(hidden)]
pub(crate) mod uncommon;
mod xpath;
pub(crate) mod xslt;

use flong_atomic::{Atomic, Error, Result, Str, err};
use flong_sef::{Choose, Expr, Kind};

pub(crate) use caches::Caches;
pub(crate) use context::{Context, Frame, Variable, default_collation};
pub(crate) use env::Env;
pub(crate) use rules::RuleIndex;
pub(crate) use xpath::function::{call_function, constructor};

pub(crate) use xslt::construct::deep_copy;
pub(crate) use xslt::result::overlay;
pub(crate) use xslt::text::Text;

use crate::construct::Output;
use crate::functions::Builtin;
use crate::model::tree::NONE;
use crate::model::value::Gatherer;
use crate::model::{Array, Item, Sequence, coerce};

/// Takes the items of an iteration, and returns false to stop it.
pub(crate) type Sink<'s> = &'s mut dyn FnMut(&Item) -> Result<bool>;

macro_rules! booleans {
    () => {
        Kind::And(_)
            | Kind::Or(_)
            | Kind::Not(_)
            | Kind::Exists(_)
            | Kind::Some(_)
            | Kind::Every(_)
            | Kind::GeneralCompare(_)
            | Kind::OneOf(_)
            | Kind::InstanceOf(_)
            | Kind::Castable(_)
    };
}

macro_rules! iterators {
    () => {
        Kind::Range(_)
            | Kind::Step(..)
            | Kind::SimpleMap(_)
            | Kind::Filter(_)
            | Kind::For(_)
            | Kind::Atomize(_)
            | Kind::Key(_)
            | Kind::Join(_)
            | Kind::Steps(_)
            | Kind::Marked(_)
    };
}

macro_rules! instructions {
    () => {
        Kind::Text(..)
            | Kind::Comment(_)
            | Kind::ProcessingInstruction(_)
            | Kind::Namespace(_)
            | Kind::Attribute(_)
            | Kind::Element(_)
            | Kind::Copy(_)
            | Kind::CopyOf(_)
            | Kind::UseAttributeSet(_)
            | Kind::ApplyTemplates(_)
            | Kind::CallTemplate(_)
            | Kind::ApplyImports(_)
            | Kind::NextMatch(_)
            | Kind::ForEachGroup(_)
            | Kind::AnalyzeString(_)
            | Kind::Iterate(_)
            | Kind::NextIteration(_)
            | Kind::Break(_)
            | Kind::Merge(_)
            | Kind::Message(_)
            | Kind::ResultDocument(_)
            | Kind::SourceDocument(_)
            | Kind::Conditional(_)
            | Kind::Validate(_)
    };
}

/// Those that `sequence` has arms of its own for.
macro_rules! common_values {
    () => {
        Kind::Empty
            | Kind::String(_)
            | Kind::Integer(_)
            | Kind::Double(_)
            | Kind::Boolean(_)
            | Kind::ContextItem
            | Kind::Variable(_)
            | Kind::Take(_)
            | Kind::Global(_)
            | Kind::ContextPosition
            | Kind::ContextSize
            | Kind::Count(_)
            | Kind::First(_)
            | Kind::Let(_)
            | Kind::Choose(_)
            | Kind::StringValue(_)
            | Kind::NumberValue(_)
            | Kind::Memo(_)
            | Kind::Arithmetic(_)
            | Kind::ValueCompare(_)
            | Kind::Call(_)
            | Kind::Concat(_)
            | Kind::SimpleContent(_)
            | Kind::Coerce(_)
            | Kind::CallFunction(_)
    };
}

/// Whether it may be worth evaluating an expression by `push`.
fn may_construct(expr: &Expr) -> bool {
    match &expr.kind {
        instructions!() | Kind::Document(_) | Kind::Sequence(_) | Kind::Choose(_) | Kind::Switch(_) | Kind::Let(_) => {
            true
        }
        Kind::SimpleMap(map) => map.instruction,
        Kind::Probe(it) => may_construct(&it.1),
        Kind::Marked(mark) if cfg!(feature = "indexes") => may_construct(&mark.0),
        _ => false,
    }
}

/// Whether an expression gives a value that exists as a whole, so that iterating over it saves nothing.
pub(crate) fn is_in_memory(expr: &Expr) -> bool {
    matches!(expr.kind, Kind::Variable(_) | Kind::Take(_) | Kind::Global(_) | Kind::Memo(_) | Kind::Lookup(_))
        || matches!(expr.kind, Kind::Call(_) | Kind::CallFunction(_) | Kind::DynamicCall(_))
}

#[inline]
fn read<R>(variable: &Variable, reader: impl FnOnce(&Sequence) -> R) -> R {
    reader(variable.borrow().as_ref().unwrap_or(&Sequence::EMPTY))
}

#[inline]
fn feed(items: &[Item], mut sink: impl FnMut(&Item) -> Result<bool>) -> Result<bool> {
    for (index, item) in items.iter().enumerate() {
        // After a sort the nodes lie all over a tree that may be larger than the caches.
        if let Some(Item::Node(later)) = items.get(index + 6) {
            later.prefetch();
        }
        if !sink(item)? {
            return Ok(false);
        }
    }
    Ok(true)
}

impl Context<'_> {
    /// The whole value.
    ///
    /// Each arm builds its result where the caller wants it, and so says for itself where an error happened.
    /// Moving a finished result would stall on the stores that have only just written it.
    pub fn sequence(&self, expr: &Expr) -> Result<Sequence> {
        let here = |error: Error| error.at(expr.at);
        match &expr.kind {
            Kind::Empty => Ok(Sequence::EMPTY),
            Kind::String(text) => Ok((&**text).into()),
            Kind::Integer(value) => Ok((*value).into()),
            Kind::Double(value) => Ok((*value).into()),
            Kind::Boolean(value) => Ok((*value).into()),
            Kind::ContextItem => Ok(self.context_item().map_err(here)?.clone().into()),
            Kind::Variable(slot) => self.read(*slot, |value| Ok(value.clone())),
            Kind::Take(slot) => self.take(*slot),
            Kind::Global(id) => Ok(read(self.state.global(*id).map_err(here)?, Sequence::clone)),
            Kind::ContextPosition => Ok(self.position().map_err(here)?.into()),
            Kind::ContextSize => Ok(self.size().map_err(here)?.into()),
            Kind::Count(operand) => Ok(self.count(operand).map_err(here)?.into()),
            Kind::First(operand) => Ok(self.item(operand)?.into()),
            Kind::Let(binding) => self.bind(binding, |cx, body| cx.sequence(body)),
            Kind::Choose(choose) => self.sequence(self.choose(choose)?),
            Kind::StringValue(operand) => Ok(self.string(operand)?.into()),
            Kind::NumberValue(operand) => Ok(self.number_value(operand).map_err(here)?.into()),
            Kind::Memo(memo) => self.with_memo(memo, |value| Ok(value.clone())),
            Kind::Arithmetic(it) => Ok(self.arithmetic(it).map_err(here)?.into_sequence()),
            Kind::ValueCompare(it) => Ok(self.value_compare(it).map_err(here)?.into()),
            Kind::Call(call) => self.call(call, expr.at),
            Kind::Concat(parts) => Ok(self.concat(parts).map_err(here)?.into()),
            Kind::SimpleContent(pair) => Ok(self.simple_content(&pair[0], &pair[1]).map_err(here)?.into()),
            booleans!() => Ok(self.boolean(expr)?.into()),
            iterators!() | Kind::Streamed(_) => self.gather(expr),
            instructions!() => self.collect(expr),
            Kind::Coerce(it) => self.coerced(&it.0, &it.1).map_err(here),
            Kind::CallFunction(call) => self.call_function(call).map_err(here),
            _ => self.rarer_sequence(expr).map_err(here),
        }
    }

    #[inline(always)]
    fn call(&self, call: &flong_sef::Call, at: flong_sef::Location) -> Result<Sequence> {
        match Builtin::linked(call.link) {
            Some(builtin) => (builtin.run)(self, call, at),
            None => Err(err!(XPST0017, "there is no function {}", call.name)),
        }
    }

    #[inline(never)]
    fn coerced(&self, value: &Expr, coercion: &flong_sef::Coercion) -> Result<Sequence> {
        coerce(self.sequence(value)?, coercion)
    }

    /// Kept apart so that the common kinds have a small stack frame.
    #[inline(never)]
    fn rarer_sequence(&self, expr: &Expr) -> Result<Sequence> {
        Ok(match &expr.kind {
            Kind::QName(name) => name.clone().into(),
            Kind::Atomic(kind, lexical) => Atomic::parse(lexical, *kind)?.into(),
            Kind::Current => self.focus.cloned().ok_or_else(|| err!(XTDE1360, "there is no current item here"))?.into(),
            Kind::Root => self.root()?.into(),
            Kind::Sequence(parts) => {
                let mut all = Sequence::EMPTY;
                for part in parts {
                    all.try_append(self.sequence(part)?)?;
                }
                all
            }
            Kind::Path(pair) => self.path(&pair[0], &pair[1])?,
            Kind::DocumentOrder(operand) => self.in_document_order(operand)?,
            Kind::ItemAt(pair) => self.item_at(&pair[0], &pair[1])?,
            Kind::Last(operand) => self.last(operand)?.into(),
            Kind::Switch(it) => self.sequence(self.switch(&it.0, &it.1)?)?,
            Kind::Union(operands) => self.union(operands)?,
            Kind::Intersect(pair) => self.intersection(pair, true)?,
            Kind::Except(pair) => self.intersection(pair, false)?,
            Kind::Sign { negate, backwards, operand } => self.sign(operand, *negate, *backwards)?,
            Kind::NodeCompare(op, pair) => self.node_compare(*op, pair)?.into(),
            Kind::Treat(it) => self.treat(&it.0, &it.1)?,
            Kind::Cast(cast) => xpath::operator::cast(self.sequence(&cast.value)?, cast)?,
            Kind::BuiltinRef(it) => self.builtin_function(&it.0, it.1 as usize, &it.2, expr.at)?.into(),
            Kind::FunctionRef(id) => self.user_function(*id).into(),
            Kind::InlineFunction(code) => self.inline_function(code)?.into(),
            Kind::DynamicCall(it) => self.dynamic_call(&it.0, &it.1)?,
            Kind::MapConstructor(entries, in_stylesheet) => self.map(entries, *in_stylesheet)?.into(),
            Kind::MergeMaps(content) => self.merge_maps(content)?.into(),
            Kind::SquareArray(members) => members.iter().map(|it| self.sequence(it)).collect::<Result<Array>>()?.into(),
            Kind::CurlyArray(items) => {
                self.sequence(items)?.iter().cloned().map(Sequence::one).collect::<Array>().into()
            }
            Kind::Lookup(it) => self.lookup(&it.0, it.1.as_ref())?,
            Kind::Fail(it) => return Err(Error::with_qname(it.0.clone(), it.1.clone())),
            Kind::Document(it) => {
                Output::build_document(self.forest(), it.1.base_uri.clone(), |out| self.push(&it.0, out))?.into()
            }
            Kind::Probe(it) => uncommon::run(|| self.probe(it, |code| self.sequence(code)))?,
            Kind::Deferred(_) => self.sequence(self.state.program.branch(expr)?)?,
            #[cfg(feature = "stx")]
            Kind::Stx(it) => self.stx_value(it)?,
            #[cfg(not(feature = "stx"))]
            Kind::Stx(_) => return Err(err!(FLNG0001, "this runtime lacks the feature stx")),
            Kind::Sort(it) => self.sort(&it.0, &it.1).inspect(|items| self.spend(items.len()))?,
            Kind::Number(number) => self.number(number)?.into(),
            Kind::Try(attempt) => self.attempt(attempt)?,
            Kind::Evaluate(evaluate) => uncommon::run(|| self.evaluate(evaluate))?,
            Kind::WherePopulated(content) => self.where_populated(content)?,
            // No wildcard, so that a new kind does not compile until it can be evaluated.
            common_values!() | booleans!() | iterators!() | instructions!() | Kind::Streamed(_) => {
                self.sequence(expr)?
            }
        })
    }

    #[inline(never)]
    fn gather(&self, expr: &Expr) -> Result<Sequence> {
        if let (Kind::Marked(mark), true) = (&expr.kind, cfg!(feature = "indexes")) {
            if may_construct(expr) {
                return self.collect(expr);
            }
            return self.marked_value(mark).map_err(|error| error.at(expr.at));
        }
        if matches!(expr.kind, Kind::SimpleMap(_)) && may_construct(expr) {
            return self.collect(expr);
        }
        if let Kind::Range(pair) = &expr.kind {
            let all = self.range(pair).and_then(|(start, length)| xpath::operator::materialize(&start, length));
            return all.map_err(|error| error.at(expr.at));
        }
        if let Kind::Atomize(operand) = &expr.kind
            && (self.has_indexes() && is_in_memory(operand))
        {
            return self.sequence(operand)?.atomized().map_err(|error| error.at(expr.at));
        }
        if let Kind::Filter(filter) = &expr.kind
            && self.takes_slices(filter)
        {
            return self.slices(filter).map_err(|error| error.at(expr.at));
        }
        let mut all = Gatherer::default();
        self.iterate(expr, &mut |item| all.push(item).map(|()| true))?;
        all.finish()
    }

    /// The value of instructions, whose nodes are built as trees of their own.
    #[inline(never)]
    fn collect(&self, expr: &Expr) -> Result<Sequence> {
        let mut out = Output::items(self.forest());
        self.push(expr, &mut out)?;
        Ok(out.finish_items())
    }

    /// Lends the value to `reader`, without copying it where it already exists.
    #[inline]
    pub fn with_value<R>(&self, expr: &Expr, reader: impl FnOnce(&[Item]) -> Result<R>) -> Result<R> {
        let (borrowed, computed);
        let items: &[Item] = match (&expr.kind, self.focus) {
            (Kind::ContextItem, Some(item)) => std::slice::from_ref(item),
            (Kind::Variable(slot), _) => {
                borrowed = self.variable(*slot)?.borrow();
                borrowed.as_deref().unwrap_or_default()
            }
            (Kind::Global(id), _) => {
                borrowed = self.state.global(*id)?.borrow();
                borrowed.as_deref().unwrap_or_default()
            }
            _ => {
                computed = self.sequence(expr)?;
                &computed
            }
        };
        reader(items)
    }

    /// As [`with_value`](Self::with_value), for a reader that wants so few items that a sequence may stay in pieces.
    #[inline]
    pub fn with_sequence<R>(&self, expr: &Expr, reader: impl FnOnce(&Sequence) -> Result<R>) -> Result<R> {
        let (borrowed, computed);
        let variable = match &expr.kind {
            Kind::Variable(slot) => Some(self.variable(*slot)?),
            Kind::Global(id) => Some(self.state.global(*id)?),
            _ => None,
        };
        reader(match variable {
            Some(variable) => {
                borrowed = variable.borrow();
                borrowed.as_ref().unwrap_or(&Sequence::EMPTY)
            }
            None => {
                computed = self.sequence(expr)?;
                &computed
            }
        })
    }

    /// The index of the first node of a step from the context node, `NONE` if it has none, or `None` if `expr` is
    /// not that simple.
    #[inline]
    fn first_of_step(&self, expr: &Expr) -> Option<(&crate::model::Node, u32)> {
        let (Kind::Step(axis, test), Some(Item::Node(node))) = (&expr.kind, self.focus) else { return None };
        Some((node, node.tree.first(node.index, *axis, self.exact_filter(node, *axis, test)?)))
    }

    /// The first item. The others may never be computed.
    pub fn item(&self, expr: &Expr) -> Result<Option<Item>> {
        match &expr.kind {
            Kind::ContextItem if self.focus.is_some() => Ok(self.focus.cloned()),
            Kind::Variable(slot) => self.read(*slot, |value| Ok(value.at(0))),
            Kind::First(operand) => self.item(operand),
            Kind::Let(binding) => self.bind(binding, |cx, body| cx.item(body)),
            Kind::Choose(choose) => self.item(self.choose(choose)?),
            Kind::SimpleMap(_) if cfg!(feature = "indexes") => {
                self.first_near_variable(expr).map_or_else(|| self.first_iterated(expr), Ok)
            }
            Kind::DocumentOrder(_) if cfg!(feature = "indexes") => {
                self.first_near_variable(expr).map_or_else(|| Ok(self.sequence(expr)?.into_first()), Ok)
            }
            iterators!() | Kind::Sequence(_) => {
                if let Some((node, index)) = self.first_of_step(expr) {
                    return Ok((index != NONE).then(|| Item::Node(node.at(index))));
                }
                self.first_iterated(expr)
            }
            _ if self.lazy_call(expr).is_some() => self.first_iterated(expr),
            _ => Ok(self.sequence(expr)?.into_first()),
        }
    }

    #[inline]
    fn first_iterated(&self, expr: &Expr) -> Result<Option<Item>> {
        let mut first = None;
        self.iterate(expr, &mut |item| {
            first = Some(item.clone());
            Ok(false)
        })?;
        Ok(first)
    }

    /// The string value of the first item, or the empty string.
    pub fn string(&self, expr: &Expr) -> Result<Str> {
        let of = |item: Option<&Item>| item.map_or(Ok(Str::EMPTY), Item::string).map_err(|error| error.at(expr.at));
        match &expr.kind {
            Kind::String(text) => Ok((&**text).into()),
            Kind::ContextItem if self.focus.is_some() => of(self.focus),
            Kind::Variable(slot) => self.read(*slot, |value| match value.as_flat() {
                Some(items) => of(items.first()),
                None => of(value.at(0).as_ref()),
            }),
            Kind::First(operand) | Kind::StringValue(operand) => self.string(operand),
            Kind::Step(..) => match self.first_of_step(expr) {
                Some((_, NONE)) => Ok(Str::EMPTY),
                Some((node, index)) => Ok(node.tree.string(index)),
                None => of(self.item(expr)?.as_ref()),
            },
            Kind::Coerce(it) if matches!(it.1.to.item, flong_sef::ItemType::Atomic(flong_sef::AtomicType::String)) => {
                self.with_value(&it.0, |items| match items {
                    [only] if self.short_cuts() && xpath::compare::plain_text(only).is_some() => only.string(),
                    [] if it.1.to.occurs.allows_zero() => Ok(Str::EMPTY),
                    _ => of(coerce(items.iter().cloned().collect(), &it.1).map_err(|error| error.at(expr.at))?.first()),
                })
            }
            Kind::Concat(parts) => self.concat(parts),
            Kind::SimpleContent(pair) => self.simple_content(&pair[0], &pair[1]),
            Kind::Call(call) if self.lazy_call(expr).is_none() => match self.call(call, expr.at)?.into_first() {
                Some(Item::Atomic(Atomic::String(text, _))) => Ok(text),
                other => of(other.as_ref()),
            },
            _ => match self.item(expr)? {
                Some(Item::Atomic(Atomic::String(text, _))) => Ok(text),
                other => of(other.as_ref()),
            },
        }
    }

    #[inline]
    pub fn exists(&self, expr: &Expr) -> Result<bool> {
        match self.first_of_step(expr) {
            Some((_, index)) => Ok(index != NONE),
            None => match cfg!(feature = "indexes").then(|| self.first_near_variable(expr)).flatten() {
                Some(first) => Ok(first.is_some()),
                None => Ok(!self.iterate(expr, &mut |_| Ok(false))?),
            },
        }
    }

    /// The effective boolean value.
    pub fn boolean(&self, expr: &Expr) -> Result<bool> {
        self.boolean_of(expr).map_err(|error| error.at(expr.at))
    }

    #[inline(always)]
    fn boolean_of(&self, expr: &Expr) -> Result<bool> {
        match &expr.kind {
            Kind::Boolean(value) => Ok(*value),
            Kind::And(operands) | Kind::Or(operands) => {
                let decisive = matches!(expr.kind, Kind::Or(_));
                for operand in operands {
                    if self.boolean(operand)? == decisive {
                        return Ok(decisive);
                    }
                }
                Ok(!decisive)
            }
            Kind::Not(operand) => Ok(!self.boolean(operand)?),
            Kind::Exists(operand) => self.exists(operand),
            Kind::Step(..) => self.exists(expr),
            Kind::GeneralCompare(it) => self.general_compare(it),
            Kind::OneOf(it) => self.one_of(&it.0, &it.1),
            Kind::ValueCompare(it) => Ok(self.value_compare(it)? == Some(true)),
            Kind::Variable(slot) => self.read(*slot, Sequence::effective_boolean),
            Kind::Memo(memo) => self.with_memo(memo, Sequence::effective_boolean),
            Kind::Call(call) => self.call(call, expr.at)?.effective_boolean(),
            Kind::Some(it) => self.quantify(it, true),
            Kind::Every(it) => self.quantify(it, false),
            Kind::Castable(cast) => self.castable(cast),
            Kind::Let(binding) => self.bind(binding, |cx, body| cx.boolean(body)),
            Kind::Choose(choose) => self.boolean(self.choose(choose)?),
            _ if matches!(expr.kind, iterators!() | Kind::Streamed(_)) => self.iterated_boolean(expr),
            _ => self.computed_boolean(expr),
        }
    }

    #[inline(never)]
    fn computed_boolean(&self, expr: &Expr) -> Result<bool> {
        match &expr.kind {
            Kind::InstanceOf(it) => self.with_sequence(&it.0, |items| Ok(items.is_instance_of(&it.1))),
            _ => self.sequence(expr)?.effective_boolean(),
        }
    }

    #[inline(never)]
    fn iterated_boolean(&self, expr: &Expr) -> Result<bool> {
        if let (Kind::Marked(mark), true) = (&expr.kind, cfg!(feature = "indexes"))
            && let Some(result) = self.unplanned_boolean(mark)
        {
            return result;
        }
        let mut start = Sequence::EMPTY;
        self.iterate(expr, &mut |item| {
            start.push(item.clone());
            Ok(start.len() == 1 && !matches!(item, Item::Node(_)))
        })?;
        start.effective_boolean()
    }

    /// Gives `sink` each item until it returns false. Returns whether it reached the end.
    pub fn iterate(&self, expr: &Expr, sink: Sink) -> Result<bool> {
        match &expr.kind {
            Kind::Step(axis, test) => self.context_node().and_then(|node| self.step(node, *axis, test, sink)),
            Kind::Filter(filter) if self.takes_slices(filter) && self.lazy_call(&filter.base).is_none() => {
                self.iterate_value(expr, sink)
            }
            Kind::Filter(filter) => self.filter(filter, sink),
            Kind::SimpleMap(map) => self.iterate_map(map, sink),
            Kind::For(binding) => self.for_each_binding(binding, sink),
            Kind::Sequence(parts) => {
                parts.iter().try_fold(true, |going, part| if going { self.iterate(part, sink) } else { Ok(false) })
            }
            Kind::Atomize(operand) => self.iterate(operand, &mut |item| match item {
                Item::Atomic(_) => sink(item),
                _ => item.atomize_exactly(|value| sink(&Item::Atomic(value.clone()))),
            }),
            Kind::Range(pair) => self.iterate_range(pair, sink),
            Kind::ItemAt(pair) => self.iterate_item_at(pair, sink),
            Kind::Key(call) => self.key(call, sink),
            Kind::Join(filter) => self.join(filter, sink),
            Kind::Marked(mark) if cfg!(feature = "indexes") => self.iterate_marked(mark, sink),
            Kind::Marked(mark) => self.iterate(&mark.0, sink),
            Kind::Steps(it) => self.steps(&it.0, it.1, &it.2, sink),
            Kind::Coerce(it) if it.1.to.occurs == flong_sef::Occurs::Any => self.iterate(&it.0, &mut |item| {
                crate::model::value::coerce_item(item, &it.1.to, &it.1.code, &it.1.role, sink)
            }),
            Kind::Let(binding) => self.bind(binding, |cx, body| cx.iterate(body, sink)),
            Kind::Choose(choose) => self.choose(choose).and_then(|branch| self.iterate(branch, sink)),
            Kind::Switch(it) => self.switch(&it.0, &it.1).and_then(|branch| self.iterate(branch, sink)),
            Kind::Streamed(it) if cfg!(feature = "streaming") => self.iterate_streamed(it, sink),
            Kind::Streamed(it) => self.iterate(&it.expr, sink),
            _ => self.iterate_value(expr, sink),
        }
        .map_err(|error| error.at(expr.at))
    }

    #[inline(never)]
    fn iterate_value(&self, expr: &Expr, sink: Sink) -> Result<bool> {
        if let (Kind::ContextItem, Some(item)) = (&expr.kind, self.focus) {
            return sink(item);
        } else if let Some(call) = self.lazy_call(expr) {
            return self.iterate_call(call, sink);
        }
        self.with_sequence(expr, |items| match items.as_flat() {
            Some(items) => feed(items, sink),
            None => items.each_slice(&mut |items| feed(items, &mut *sink)),
        })
    }

    /// Writes the value to an output. The arms are kept out of line, so that passing through here costs little.
    pub fn push(&self, expr: &Expr, out: &mut Output) -> Result<()> {
        match &expr.kind {
            Kind::Empty => Ok(()),
            Kind::Sequence(parts) => parts.iter().try_for_each(|part| self.push(part, out)),
            Kind::Text(value, raw) => self.text(value, *raw, out),
            Kind::Element(element) => self.element(element, out),
            Kind::Attribute(attribute) => self.attribute(attribute, out),
            Kind::Let(binding) => self.bind(binding, |cx, body| cx.push(body, out)),
            Kind::Choose(choose) => self.choose(choose).and_then(|branch| self.push(branch, out)),
            Kind::SimpleMap(map) => self.each_focus(map, |cx| cx.push(&map.body, out).map(|()| true)).map(drop),
            Kind::ApplyTemplates(apply) => self.apply_templates(apply, out),
            Kind::CallTemplate(call) => self.call_template(call, out),
            Kind::Copy(copy) => self.copy(copy, out),
            Kind::CopyOf(copy) => self.copy_of(copy, out),
            _ => self.rarer_push(expr, out),
        }
        .map_err(|error| error.at(expr.at))
    }

    #[inline(never)]
    fn rarer_push(&self, expr: &Expr, out: &mut Output) -> Result<()> {
        match &expr.kind {
            Kind::Switch(it) => self.push(self.switch(&it.0, &it.1)?, out),
            Kind::Probe(it) => uncommon::run(|| self.probe(it, |code| self.push(code, out))),
            #[cfg(feature = "stx")]
            Kind::Stx(it) => self.push_stx(it, out),
            Kind::Comment(value) => self.comment(value, out),
            Kind::ProcessingInstruction(pair) => self.processing_instruction(pair, out),
            Kind::Namespace(pair) => self.namespace(pair, out),
            Kind::Document(it) => {
                out.base_uri(|| it.1.base_uri.clone());
                out.escaped(|out| out.document(|out| self.push(&it.0, out)))
            }
            Kind::UseAttributeSet(id) => self.use_attribute_set(*id, out),
            Kind::ApplyImports(params) => self.apply_overridden(params, true, out),
            Kind::NextMatch(params) => self.apply_overridden(params, false, out),
            Kind::CallFunction(call) => self.push_function(call, out),
            Kind::ForEachGroup(it) => self.for_each_group(it, out),
            Kind::AnalyzeString(it) => self.analyze_string(it, out),
            Kind::Iterate(it) => self.iteration(it, out),
            Kind::NextIteration(params) => self.next_iteration(params),
            Kind::Break(content) => self.end_iteration(content, out),
            Kind::Merge(merge) => uncommon::run(|| self.merge(merge, out)),
            Kind::Message(message) => self.message(message),
            Kind::ResultDocument(it) => self.result_document(it),
            Kind::SourceDocument(it) => uncommon::run(|| self.source_document(it, out)),
            Kind::Conditional(parts) => uncommon::run(|| self.conditional(parts, out)),
            Kind::Streamed(it) if cfg!(feature = "streaming") => self.push_streamed(it, out),
            #[cfg(feature = "schema")]
            Kind::Validate(it) => self.validate(it, out),
            #[cfg(not(feature = "schema"))]
            Kind::Validate(it) => self.push(&it.0, out),
            #[cfg(feature = "streaming")]
            Kind::Coerce(it) if self.may_check_in_passing(&it.1, out) => self.push_checked(&it.0, &it.1, out),
            Kind::WherePopulated(content) => self.push_where_populated(content, out),
            Kind::Try(attempt) if out.may_disable_escaping() => self.push_attempt(attempt, out),
            Kind::Marked(mark) if cfg!(feature = "indexes") => self.push_marked(mark, out),
            iterators!() => self.iterate(expr, &mut |item| out.item(item).map(|()| true)).map(drop),
            _ => out.sequence(self.sequence(expr)?),
        }
    }

    /// The branch whose test holds.
    #[inline]
    fn choose<'e>(&self, choose: &'e Choose) -> Result<&'e Expr> {
        for [test, branch] in &choose.branches {
            if self.boolean(test)? {
                return self.state.program.branch(branch);
            }
        }
        self.state.program.branch(&choose.otherwise)
    }
}
