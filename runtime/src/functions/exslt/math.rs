//! EXSLT Math and EXSLT Random.

use std::cell::Cell;
use std::f64::consts;

use flong_atomic::{Atomic, Result, Str, err};

use crate::functions::Site;
use crate::functions::properties::{ENVIRONMENT, NEW_NODES, Properties};
use crate::functions::random::fraction;
use crate::model::{Item, Sequence};

/// No two calls are alike, which the optimizer already knows of those that make nodes.
const UNREPEATABLE: Properties = NEW_NODES.and(ENVIRONMENT);

functions! {
    #[signature("emath:min($nodes as node()*) as xs:double", PURE)]
    fn min(nodes: Sequence) -> f64 {
        extreme(&nodes, f64::min)
    }

    #[signature("emath:max($nodes as node()*) as xs:double", PURE)]
    fn max(nodes: Sequence) -> f64 {
        extreme(&nodes, f64::max)
    }

    #[signature("emath:lowest($nodes as node()*) as node()*", PURE)]
    fn lowest(nodes: Sequence) -> Sequence {
        extreme_nodes(nodes, f64::min)
    }

    #[signature("emath:highest($nodes as node()*) as node()*", PURE)]
    fn highest(nodes: Sequence) -> Sequence {
        extreme_nodes(nodes, f64::max)
    }

    #[signature("emath:abs($number as xs:double) as xs:double", PURE)]
    fn abs(number: f64) -> f64 {
        number.abs()
    }

    #[signature("emath:sqrt($number as xs:double) as xs:double", PURE)]
    fn sqrt(number: f64) -> f64 {
        number.sqrt()
    }

    #[signature("emath:exp($number as xs:double) as xs:double", PURE)]
    fn exp(number: f64) -> f64 {
        number.exp()
    }

    #[signature("emath:sin($number as xs:double) as xs:double", PURE)]
    fn sin(number: f64) -> f64 {
        number.sin()
    }

    #[signature("emath:cos($number as xs:double) as xs:double", PURE)]
    fn cos(number: f64) -> f64 {
        number.cos()
    }

    #[signature("emath:tan($number as xs:double) as xs:double", PURE)]
    fn tan(number: f64) -> f64 {
        number.tan()
    }

    #[signature("emath:asin($number as xs:double) as xs:double", PURE)]
    fn asin(number: f64) -> f64 {
        number.asin()
    }

    #[signature("emath:acos($number as xs:double) as xs:double", PURE)]
    fn acos(number: f64) -> f64 {
        number.acos()
    }

    #[signature("emath:atan($number as xs:double) as xs:double", PURE)]
    fn atan(number: f64) -> f64 {
        number.atan()
    }

    #[signature("emath:log($number as xs:double) as xs:double", PURE)]
    fn log(number: f64) -> f64 {
        number.ln()
    }

    #[signature("emath:atan2($y as xs:double, $x as xs:double) as xs:double", PURE)]
    fn atan2(y: f64, x: f64) -> f64 {
        y.atan2(x)
    }

    #[signature("emath:power($base as xs:double, $power as xs:double) as xs:double", PURE)]
    fn power(base: f64, power: f64) -> f64 {
        if base.is_nan() || power.is_nan() { f64::NAN } else { base.powf(power) }
    }

    /// The precision counts the characters of the constant's decimal form, with its point.
    #[signature("emath:constant($name as xs:string, $precision as xs:double) as xs:double", PURE)]
    fn constant(name: Str, precision: f64) -> Result<f64> {
        let value = match &*name {
            "PI" => consts::PI,
            "E" => consts::E,
            "SQRRT2" | "SQRT2" => consts::SQRT_2,
            "LN2" => consts::LN_2,
            "LN10" => consts::LN_10,
            "LOG2E" => consts::LOG2_E,
            "SQRT1_2" => consts::FRAC_1_SQRT_2,
            _ => return Err(err!(XTDE1420, "math:constant() knows PI, E, SQRRT2, LN2, LN10, LOG2E and SQRT1_2, not {name:?}")),
        };
        let digits = Atomic::Double(value).to_str();
        Ok(Atomic::string(digits.slice(..digits.len().min(precision as usize))).to_double())
    }

    #[signature("emath:random() as xs:double", UNREPEATABLE)]
    fn random(site: Site) -> f64 {
        next_random(site)
    }

    #[signature(
        "random:random-sequence($count as xs:double := absent, $seed as xs:double := absent) as xs:double*",
        UNREPEATABLE
    )]
    fn random_sequence(site: Site, count: Option<f64>, seed: Option<f64>) -> Result<Sequence> {
        let count = count.map_or(1, |count| count as usize);
        flong_atomic::limits::check_sequence(count)?;
        let mut state = seed.unwrap_or_else(|| next_random(site)).to_bits();
        Ok((0..count).map(|_| fraction(&mut state)).collect())
    }
}

/// The state of the transformation's generator, which the clock seeds.
#[derive(Default)]
struct Generator(Cell<Option<u64>>);

fn next_random(site: Site) -> f64 {
    let generator = site.shared().cache::<Generator>();
    let mut state = generator.0.get().unwrap_or_else(|| site.shared().now().0.as_nanos() as u64);
    let number = fraction(&mut state);
    generator.0.set(Some(state));
    number
}

/// As `fn:number`.
pub(super) fn number(item: &Item) -> f64 {
    match item {
        Item::Atomic(value) => value.to_double(),
        Item::Node(node) => node.typed_value().to_double(),
        _ => f64::NAN,
    }
}

/// NaN if there are no items, or if any is not a number.
pub(super) fn extreme(items: &[Item], choose: fn(f64, f64) -> f64) -> f64 {
    let pick = |a: f64, b: f64| if a.is_nan() || b.is_nan() { f64::NAN } else { choose(a, b) };
    items.iter().map(number).reduce(pick).unwrap_or(f64::NAN)
}

fn extreme_nodes(nodes: Sequence, choose: fn(f64, f64) -> f64) -> Sequence {
    let value = extreme(&nodes, choose);
    nodes.in_document_order().iter().filter(|item| number(item) == value).cloned().collect()
}
