//! The functions that the compiler replaces by tree kinds. These entries serve function items and `-O0`.

use flong_atomic::{Result, Str};

use super::{Operand, Site};
use crate::model::{Item, Sequence};

functions! {
    #[signature("fn:position() as xs:integer", POSITION)]
    fn position(site: Site) -> Result<usize> {
        site.position()
    }

    #[signature("fn:last() as xs:integer", SIZE.streams(Last))]
    fn last(site: Site) -> Result<usize> {
        site.size()
    }

    #[signature("fn:true() as xs:boolean", TOTAL)]
    fn yes() -> bool {
        true
    }

    #[signature("fn:false() as xs:boolean", TOTAL)]
    fn no() -> bool {
        false
    }

    #[signature("fn:boolean($arg as item()*) as xs:boolean", PURE.streams(Inspects))]
    fn boolean(arg: Operand) -> Result<bool> {
        arg.cx.boolean(arg.expr)
    }

    #[signature("fn:not($arg as item()*) as xs:boolean", PURE.streams(Inspects))]
    fn not(arg: Operand) -> Result<bool> {
        Ok(!arg.cx.boolean(arg.expr)?)
    }

    #[signature("fn:exists($arg as item()*) as xs:boolean", TOTAL.streams(Inspects))]
    fn exists(arg: Operand) -> Result<bool> {
        arg.cx.exists(arg.expr)
    }

    #[signature("fn:empty($arg as item()*) as xs:boolean", TOTAL.streams(Inspects))]
    fn empty(arg: Operand) -> Result<bool> {
        Ok(!arg.cx.exists(arg.expr)?)
    }

    #[signature("fn:count($arg as item()*) as xs:integer", TOTAL.and(READS_ALL).streams(Inspects))]
    fn count(arg: Operand) -> Result<usize> {
        arg.cx.count(arg.expr)
    }

    #[signature("fn:head($arg as item()*) as item()?", TOTAL.gives(SameItems).streams(Transmits))]
    fn head(arg: Option<Item>) -> Option<Item> {
        arg
    }

    #[signature("fn:data($arg as item()* := .) as xs:anyAtomicType*", PURE.streams(Atomizes))]
    fn data(arg: Sequence) -> Result<Sequence> {
        arg.atomized()
    }

    #[signature("fn:concat($arg1 as xs:anyAtomicType?, $arg2 as xs:anyAtomicType?, ...) as xs:string", PURE)]
    fn concat(site: Site) -> Result<Str> {
        site.concat(&site.call.args)
    }
}
