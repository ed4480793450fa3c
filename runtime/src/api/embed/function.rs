//! Rust functions and methods as extension functions, and the list of those that a stylesheet calls.

use std::collections::BTreeSet;
use std::rc::Rc;

use flong_atomic::Result;
use flong_sef::{Expr, Kind, Lazy, QName, Validate, ns};

use super::convert::{FromValue, IntoValue, argument};
use crate::api::program::Program;
use crate::host::ExtensionCall;
use crate::model::Sequence;

/// A function whose parameters are [`FromValue`], up to eight of them, and whose result is [`IntoValue`].
pub trait ExtensionFunction<Params>: 'static {
    #[doc(hidden)]
    const ARITY: usize;

    /// Converts the arguments, of which there are [`ARITY`](Self::ARITY), and the result.
    #[doc(hidden)]
    fn call(&self, call: &ExtensionCall) -> Result<Sequence>;
}

/// As [`ExtensionFunction`], with `&T` before the other parameters.
pub trait Method<T, Params>: 'static {
    #[doc(hidden)]
    const ARITY: usize;

    #[doc(hidden)]
    fn call(&self, object: &T, call: &ExtensionCall) -> Result<Sequence>;
}

pub(super) type Bound = Box<dyn Fn(&ExtensionCall) -> Result<Sequence>>;

/// The methods that an extension object offers. See [`CustomHost::object`](super::CustomHost::object).
pub struct Methods<T> {
    pub(super) object: Rc<T>,
    pub(super) bound: Vec<(String, usize, Bound)>,
}

impl<T: 'static> Methods<T> {
    /// Offers a method under a local name.
    pub fn add<Params, M: Method<T, Params>>(&mut self, local: &str, method: M) -> &mut Methods<T> {
        let object = self.object.clone();
        self.bound.push((local.to_owned(), M::ARITY, Box::new(move |call| method.call(&object, call))));
        self
    }
}

fn take<T: FromValue>(call: &ExtensionCall, index: usize) -> Result<T> {
    let value = call.args.get(index).cloned().unwrap_or_default();
    argument(&value, call.statics.backwards, || format!("argument {} of {}()", index + 1, call.name))
}

macro_rules! arities {
    ($($arity:literal: $($param:ident $index:literal)*;)*) => {$(
        impl<Z, R, $($param: FromValue),*> ExtensionFunction<($($param,)*)> for Z
        where
            Z: Fn($($param),*) -> R + 'static,
            R: IntoValue,
        {
            const ARITY: usize = $arity;

            fn call(&self, _call: &ExtensionCall) -> Result<Sequence> {
                self($(take(_call, $index)?),*).into_value()
            }
        }

        impl<T, Z, R, $($param: FromValue),*> Method<T, ($($param,)*)> for Z
        where
            Z: Fn(&T, $($param),*) -> R + 'static,
            R: IntoValue,
        {
            const ARITY: usize = $arity;

            fn call(&self, object: &T, _call: &ExtensionCall) -> Result<Sequence> {
                self(object, $(take(_call, $index)?),*).into_value()
            }
        }
    )*};
}

arities! {
    0: ;
    1: A 0;
    2: A 0 B 1;
    3: A 0 B 1 C 2;
    4: A 0 B 1 C 2 D 3;
    5: A 0 B 1 C 2 D 3 E 4;
    6: A 0 B 1 C 2 D 3 E 4 F 5;
    7: A 0 B 1 C 2 D 3 E 4 F 5 G 6;
    8: A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7;
}

/// Each name, with an arity unless the optimizer has moved the arguments away.
type Calls = BTreeSet<(QName, Option<usize>)>;

impl Program {
    /// The extension functions that the stylesheet calls by name, each with its arity where that is known. This
    /// decodes the whole SEF.
    pub fn extension_functions(&self) -> Result<Vec<(QName, Option<usize>)>> {
        let (sheet, calls) = (self.stylesheet(), &mut Calls::new());
        let bodies = (sheet.globals.iter().map(|it| &it.body))
            .chain(sheet.templates.iter().map(|it| &it.body))
            .chain(sheet.functions.iter().map(|it| &it.body))
            .chain(sheet.attribute_sets.iter().map(|it| &it.body))
            .chain(sheet.accumulators.iter().map(|it| &it.initial));
        gather(bodies, calls)?;
        gather(sheet.modes.iter().map(|it| &it.rules), calls)?;
        gather(sheet.accumulators.iter().map(|it| &it.rules), calls)?;
        gather(sheet.packages.iter().flat_map(|it| &it.keys).map(|it| &it.definitions), calls)?;
        Ok(std::mem::take(calls).into_iter().collect())
    }
}

fn gather<'a, T: flong_sef::Code + Validate + 'a>(
    parts: impl Iterator<Item = &'a Lazy<T>>,
    calls: &mut Calls,
) -> Result<()> {
    for part in parts {
        part.load()?.into_owned().each_root(&mut |root, _| {
            root.walk(&mut |expr| {
                if let Kind::Call(call) = &expr.kind
                    && call.name.is(ns::INTERNAL, "extension")
                    && let [Expr { kind: Kind::QName(name), .. }, args] = &call.args[..]
                {
                    let args = if let Kind::Memo(memo) = &args.kind { &memo.value } else { args };
                    let arity = if let Kind::SquareArray(args) = &args.kind { Some(args.len()) } else { None };
                    calls.insert((name.clone(), arity));
                }
            });
        });
    }
    Ok(())
}
