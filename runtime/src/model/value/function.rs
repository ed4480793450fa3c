//! Function items, and calls of anything that can be called.

use std::rc::Rc;
use std::sync::Arc;

use flong_atomic::{Result, Str, err};
use flong_sef::{AtomicType, Expr, FunctionId, InlineFunction, Occurs, QName, SequenceType, Signature};

use super::coerce::coerce_as;
use super::nested::Nested;
use super::{Item, Sequence};

use crate::model::HostObject;

/// A function item, which [`Item::call`] calls.
pub struct Function {
    /// `None` for an anonymous one.
    pub name: Option<QName>,
    #[doc(hidden)]
    pub signature: Signature,
    pub(crate) implementation: Nested<Implementation>,
}

type Native = dyn Fn(&mut [Sequence]) -> Result<Sequence>;

/// A focus that outlives the evaluation that had it.
#[derive(Clone)]
pub(crate) struct Focus {
    pub item: Item,
    pub position: usize,
    pub size: usize,
}

/// Runs the code of the stylesheet that a function item came from. Arguments arrive converted, and are used up.
pub(crate) trait Interpreter {
    fn call_function(&self, id: FunctionId, args: &mut [Sequence]) -> Result<Sequence>;
    fn call_inline(&self, code: &InlineFunction, captured: &[Sequence], args: &mut [Sequence]) -> Result<Sequence>;
    fn call_builtin(&self, call: &Expr, focus: Option<&Focus>, args: &mut [Sequence]) -> Result<Sequence>;
}

pub(crate) enum Implementation {
    User(Rc<dyn Interpreter>, FunctionId),
    /// With the values of its captures.
    Inline(Rc<dyn Interpreter>, Arc<InlineFunction>, Vec<Sequence>),
    /// A call whose arguments are the first slots of a frame, with the focus where the reference was made.
    Builtin(Rc<dyn Interpreter>, Box<Expr>, Option<Focus>),
    Native(Box<Native>),
    /// Like a map, it is a function of a key.
    Object(Rc<dyn HostObject>),
}

/// What is left in a function that is being freed.
impl Default for Implementation {
    fn default() -> Implementation {
        Implementation::Native(Box::new(|_| Ok(Sequence::EMPTY)))
    }
}

impl Function {
    /// A function written in Rust. Its arguments arrive converted to the signature's types.
    #[doc(hidden)]
    pub fn native(
        name: Option<QName>,
        signature: Signature,
        body: impl Fn(&mut [Sequence]) -> Result<Sequence> + 'static,
    ) -> Function {
        Function { name, signature, implementation: Implementation::Native(Box::new(body)).into() }
    }

    /// The number of its parameters.
    pub fn arity(&self) -> usize {
        self.signature.params.len()
    }
}

impl Item {
    /// The number of arguments, if the item is a function, a map or an array.
    pub fn arity(&self) -> Option<usize> {
        match self {
            Item::Function(function) => Some(function.arity()),
            Item::Map(_) | Item::Array(_) => Some(1),
            _ => None,
        }
    }

    /// The signature, if the item is a function, a map or an array.
    #[doc(hidden)]
    pub fn signature(&self) -> Option<Signature> {
        let key = match self {
            Item::Function(function) => return Some(function.signature.clone()),
            Item::Map(_) => AtomicType::AnyAtomic,
            Item::Array(_) => AtomicType::Integer,
            _ => return None,
        };
        Some(Signature { params: vec![SequenceType::atomic(key, Occurs::One)], result: SequenceType::ANY })
    }

    pub(crate) fn check_arity(&self, supplied: usize) -> Result<()> {
        match self.arity() {
            Some(arity) if arity == supplied => Ok(()),
            Some(arity) => Err(err!(XPTY0004, "{self:?} takes {arity} arguments, not {supplied}")),
            None => Err(err!(XPTY0004, "{self:?} is not a function")),
        }
    }

    /// Calls a function, a map or an array. The arguments are converted as it requires, and are used up.
    pub fn call(&self, args: &mut [Sequence]) -> Result<Sequence> {
        self.check_arity(args.len())?;
        let convert = |arg: &mut Sequence, to: &SequenceType| {
            coerce_as(std::mem::take(arg), to, "XPTY0004", &format_args!("an argument of {self:?}"))
        };
        let mut key = |kind| convert(&mut args[0], &SequenceType::atomic(kind, Occurs::One))?.into_atomic("a key");
        match self {
            Item::Map(map) => Ok(key(AtomicType::AnyAtomic)?.and_then(|key| map.get(&key).cloned()).into()),
            Item::Array(array) => key(AtomicType::Integer)?.map_or(Ok(Sequence::EMPTY), |at| array.member(&at)),
            Item::Function(function) => {
                for (arg, to) in args.iter_mut().zip(&function.signature.params) {
                    *arg = convert(arg, to)?;
                }
                match &*function.implementation {
                    Implementation::User(owner, id) => owner.call_function(*id, args),
                    Implementation::Inline(owner, code, captured) => owner.call_inline(code, captured, args),
                    Implementation::Builtin(owner, call, focus) => owner.call_builtin(call, focus.as_ref(), args),
                    Implementation::Native(body) => flong_sef::with_stack(|| body(args)),
                    Implementation::Object(object) => {
                        object.get(&args[0].first().map_or(Ok(Str::EMPTY), Item::string)?)
                    }
                }
            }
            _ => Ok(Sequence::EMPTY),
        }
    }
}
