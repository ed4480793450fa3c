//! Gives the items of a call one by one, for the functions that have the property `LAZY`. So `tokenize($s)[1]` reads
//! one token, and a loop over the code points of a string does not hold them all.

use flong_atomic::{Result, Str, chars};
use flong_sef::{Call, Expr, Kind};

use super::properties::LAZY;
use super::{Argument, Arguments, Builtin, Site, Supplied, Text, regex};
use crate::eval::{Context, Sink};
use crate::model::Sequence;

impl Context<'_> {
    /// The call, if the expression is one whose items can be had one by one.
    #[inline]
    pub(crate) fn lazy_call<'e>(&self, expr: &'e Expr) -> Option<&'e Call> {
        let Kind::Call(call) = &expr.kind else { return None };
        (cfg!(feature = "indexes") && Builtin::linked(call.link)?.properties.has_any(LAZY) && self.short_cuts())
            .then_some(call)
    }

    /// Gives `sink` each item of a [`lazy_call`](Self::lazy_call) until it returns false.
    #[inline(never)]
    pub(crate) fn iterate_call(&self, call: &Call, sink: Sink) -> Result<bool> {
        let (site, arguments) = (Site { cx: self, call }, &mut Arguments::new(self, call));
        match call.name.local() {
            "reverse" => {
                let items = <Sequence as Argument>::take(arguments)?;
                until_stopped((0..items.len()).rev().filter_map(|index| items.at(index)), sink)
            }
            "string-to-codepoints" => until_stopped(Str::take(arguments)?.chars().map(|c| (c as i64).into()), sink),
            name => {
                debug_assert_eq!(name, "tokenize");
                let text = Str::take(arguments)?;
                let (pattern, flags) = (Supplied::<Text>::take(arguments)?, Text::take(arguments)?);
                match pattern.0 {
                    Some(pattern) => regex::each_token(site, &text, pattern, flags, |token| sink(&token.into())),
                    None => until_stopped(chars::tokens(&text).map(|token| text.slice_of(token).into()), sink),
                }
            }
        }
    }
}

fn until_stopped(items: impl Iterator<Item = crate::model::Item>, sink: Sink) -> Result<bool> {
    for item in items {
        if !sink(&item)? {
            return Ok(false);
        }
    }
    Ok(true)
}
