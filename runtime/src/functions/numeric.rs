//! Functions on numbers, and those of the `math` namespace. F&O 3.1 §4.4, §4.5 and §4.8.

use flong_atomic::{Atomic, Result, Rounding};

use crate::model::Item;

functions! {
    #[signature("fn:number($arg as xs:anyAtomicType? := .) as xs:double", TOTAL)]
    fn number(value: Option<Item>) -> f64 {
        value.as_ref().and_then(Item::as_atomic).map_or(f64::NAN, Atomic::to_double)
    }

    #[signature("fn:abs($arg as xs:numeric?) as xs:numeric?", PURE.gives(SameNumber))]
    fn abs(value: Option<Atomic>) -> Result<Option<Atomic>> {
        value.map(|value| value.abs()).transpose()
    }

    #[signature("fn:ceiling($arg as xs:numeric?) as xs:numeric?", PURE.gives(SameNumber))]
    fn ceiling(value: Option<Atomic>) -> Result<Option<Atomic>> {
        value.map(|value| value.round_with(0, Rounding::Ceiling)).transpose()
    }

    #[signature("fn:floor($arg as xs:numeric?) as xs:numeric?", PURE.gives(SameNumber))]
    fn floor(value: Option<Atomic>) -> Result<Option<Atomic>> {
        value.map(|value| value.round_with(0, Rounding::Floor)).transpose()
    }

    #[signature(
        "fn:round($arg as xs:numeric?, $precision as xs:integer := absent) as xs:numeric?",
        PURE.gives(SameNumber)
    )]
    fn round(value: Option<Atomic>, precision: Option<i64>) -> Result<Option<Atomic>> {
        value.map(|value| value.round(precision.unwrap_or(0))).transpose()
    }

    #[signature("fn:round-half-to-even($arg as xs:numeric?, $precision as xs:integer := absent) as xs:numeric?", PURE)]
    fn round_half_to_even(value: Option<Atomic>, precision: Option<i64>) -> Result<Option<Atomic>> {
        value.map(|value| value.round_with(precision.unwrap_or(0), Rounding::HalfEven)).transpose()
    }

    #[signature("math:pi() as xs:double", PURE)]
    fn pi() -> f64 {
        std::f64::consts::PI
    }

    #[signature("math:exp10($arg as xs:double?) as xs:double?", PURE)]
    fn exp10(value: Option<f64>) -> Option<f64> {
        value.map(|value| 10f64.powf(value))
    }

    #[signature("math:pow($x as xs:double?, $y as xs:numeric) as xs:double?", PURE)]
    fn pow(base: Option<f64>, exponent: f64) -> Option<f64> {
        base.map(|base| base.powf(exponent))
    }

    #[signature("math:atan2($y as xs:double, $x as xs:double) as xs:double", PURE)]
    fn atan2(y: f64, x: f64) -> f64 {
        y.atan2(x)
    }

    #[signature("math:exp($arg as xs:double?) as xs:double?", PURE)]
    fn exp(value: Option<f64>) -> Option<f64> {
        value.map(f64::exp)
    }

    #[signature("math:log($arg as xs:double?) as xs:double?", PURE)]
    fn log(value: Option<f64>) -> Option<f64> {
        value.map(f64::ln)
    }

    #[signature("math:log10($arg as xs:double?) as xs:double?", PURE)]
    fn log10(value: Option<f64>) -> Option<f64> {
        value.map(f64::log10)
    }

    #[signature("math:sqrt($arg as xs:double?) as xs:double?", PURE)]
    fn sqrt(value: Option<f64>) -> Option<f64> {
        value.map(f64::sqrt)
    }

    #[signature("math:sin($arg as xs:double?) as xs:double?", PURE)]
    fn sin(value: Option<f64>) -> Option<f64> {
        value.map(f64::sin)
    }

    #[signature("math:cos($arg as xs:double?) as xs:double?", PURE)]
    fn cos(value: Option<f64>) -> Option<f64> {
        value.map(f64::cos)
    }

    #[signature("math:tan($arg as xs:double?) as xs:double?", PURE)]
    fn tan(value: Option<f64>) -> Option<f64> {
        value.map(f64::tan)
    }

    #[signature("math:asin($arg as xs:double?) as xs:double?", PURE)]
    fn asin(value: Option<f64>) -> Option<f64> {
        value.map(f64::asin)
    }

    #[signature("math:acos($arg as xs:double?) as xs:double?", PURE)]
    fn acos(value: Option<f64>) -> Option<f64> {
        value.map(f64::acos)
    }

    #[signature("math:atan($arg as xs:double?) as xs:double?", PURE)]
    fn atan(value: Option<f64>) -> Option<f64> {
        value.map(f64::atan)
    }
}
