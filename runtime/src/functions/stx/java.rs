//! Joost's `java:` functions. A class is a namespace whose functions the host binds, and `java.lang.Math` is built in.

use std::hash::{BuildHasher, RandomState};

use flong_atomic::{Atomic, Error, Result, Str, err};
use flong_sef::{QName, StaticContext, Statics};

use crate::eval::Context;
use crate::functions::Site;
use crate::host::ExtensionCall;
use crate::model::{Array, Item, Sequence};

const MATH: &str = "java:java.lang.Math";

functions! {
    /// The name is that of the method, without hyphens.
    #[signature("flong:stx-java($name as xs:QName, $arguments as array(*)) as item()*", EFFECTS)]
    fn java(site: Site, name: QName, arguments: Array) -> Result<Sequence> {
        if site.host().has_function(&name, Some(arguments.len())) {
            let args = arguments.iter().map(|value| argument(&site, value)).collect::<Result<Vec<_>>>()?;
            return call(&site, &name, &args).unwrap_or_else(|| Err(unbound(&name, args.len())));
        }
        let numbers = || arguments.iter().map(|value| site.stx_number(value.first())).collect::<Result<Vec<_>>>();
        let result = if name.uri() == MATH { math(name.local(), &numbers()?) } else { None };
        result.map(Sequence::from).ok_or_else(|| unbound(&name, arguments.len()))
    }

    /// `joost:sequence`: the members of an array, or of an object for which the host has `toArray`.
    #[signature("flong:stx-sequence($value as item()*) as item()*", EFFECTS)]
    fn sequence(site: Site, value: Sequence) -> Result<Sequence> {
        match &*value {
            [Item::Array(array)] => Ok(array.iter().flat_map(|member| member.iter().cloned()).collect()),
            [object] if object.as_object().is_some() => {
                let to_array = QName::new("", "java:java.util.List", "toArray");
                let members = call(&site, &to_array, std::slice::from_ref(&value));
                // An object that does not fit the parameter is no list.
                members.filter(|it| !it.as_ref().is_err_and(|error| error.code() == "XPTY0004")).unwrap_or(Ok(value))
            }
            _ => Ok(value),
        }
    }
}

/// A host object as a string.
pub(crate) fn java_string(cx: &Context, object: &Item) -> Result<Str> {
    let name = QName::new("", "java:java.lang.Object", "toString");
    let value = call(cx, &name, &[object.clone().into()]).unwrap_or_else(|| Err(unbound(&name, 1)))?;
    value.first().map_or(Ok(Str::EMPTY), Item::string)
}

/// A node is passed as its string value, and a whole number as an integer, which converts to any other type.
fn argument(cx: &Context, value: &Sequence) -> Result<Sequence> {
    let narrow = |item: &Item| match item {
        Item::Atomic(number @ Atomic::Double(_)) => number.to_i64().map_or_else(|| item.clone(), Item::from),
        _ => item.clone(),
    };
    Ok(cx.stx_atomized(value)?.iter().map(narrow).collect())
}

fn call(cx: &Context, name: &QName, args: &[Sequence]) -> Option<Result<Sequence>> {
    // Joost's conversions are those of XPath 1.0.
    thread_local!(static STATICS: Statics = StaticContext { backwards: true, ..StaticContext::default() }.into());
    STATICS.with(|statics| cx.host().call_function(ExtensionCall { name, args, statics }))
}

fn unbound(name: &QName, arity: usize) -> Error {
    let (uri, local) = (name.uri(), name.local());
    let error = err!(XTDE1425, "the extension function {local}#{arity} of {uri} is not available");
    error.with_hint(format!(
        "flong runs no Java: the program that runs the sheet registers a Rust function with \
         `CustomHost::function({uri:?}, {local:?}, …)`"
    ))
}

/// The methods of `java.lang.Math` on doubles.
fn math(method: &str, args: &[f64]) -> Option<f64> {
    Some(match (method, args) {
        ("random", []) => (RandomState::new().hash_one(0) >> 11) as f64 / (1u64 << 53) as f64,
        ("abs", &[x]) => x.abs(),
        ("signum", &[x]) => {
            if x == 0.0 {
                x
            } else {
                x.signum()
            }
        }
        ("ceil", &[x]) => x.ceil(),
        ("floor", &[x]) => x.floor(),
        ("rint", &[x]) => x.round_ties_even(),
        ("round", &[x]) => flong_atomic::round_double(x) as i64 as f64,
        ("sqrt", &[x]) => x.sqrt(),
        ("cbrt", &[x]) => x.cbrt(),
        ("exp", &[x]) => x.exp(),
        ("expm1", &[x]) => x.exp_m1(),
        ("log", &[x]) => x.ln(),
        ("log10", &[x]) => x.log10(),
        ("log1p", &[x]) => x.ln_1p(),
        ("sin", &[x]) => x.sin(),
        ("cos", &[x]) => x.cos(),
        ("tan", &[x]) => x.tan(),
        ("asin", &[x]) => x.asin(),
        ("acos", &[x]) => x.acos(),
        ("atan", &[x]) => x.atan(),
        ("sinh", &[x]) => x.sinh(),
        ("cosh", &[x]) => x.cosh(),
        ("tanh", &[x]) => x.tanh(),
        ("toRadians", &[x]) => x.to_radians(),
        ("toDegrees", &[x]) => x.to_degrees(),
        ("nextUp", &[x]) => x.next_up(),
        ("nextDown", &[x]) => x.next_down(),
        ("ulp", &[x]) => {
            if x.is_infinite() {
                x.abs()
            } else {
                x.abs().next_up() - x.abs()
            }
        }
        ("min" | "max", &[x, y]) if x.is_nan() || y.is_nan() => f64::NAN,
        ("min", &[x, y]) => x.min(y),
        ("max", &[x, y]) => x.max(y),
        ("pow", &[x, y]) => x.powf(y),
        ("atan2", &[y, x]) => y.atan2(x),
        ("hypot", &[x, y]) => x.hypot(y),
        ("copySign", &[x, y]) => x.copysign(y),
        ("floorDiv", &[x, y]) => (x / y).floor(),
        ("floorMod", &[x, y]) => x - (x / y).floor() * y,
        ("IEEEremainder", &[x, y]) => x - (x / y).round_ties_even() * y,
        _ => return None,
    })
}
