//! Variables, parameters, procedures and loops (STX §5.3, §5.4, §5.14, §6.2), and Joost's `stx:analyze-text`.

use std::cmp::Reverse;

use flong_atomic::{Result, Str, err};
use flong_regex::{Captures, Regex};
use flong_sef::{Expr, GlobalId, Kind};

use super::{damaged, is_true};
use crate::construct::Output;
use crate::eval::{Context, Frame};
use crate::functions::cached_regex;
use crate::model::Sequence;

impl Context<'_> {
    #[inline]
    pub(super) fn assign(&self, variable: &Expr, value: Sequence) -> Result<()> {
        match variable.kind {
            Kind::Variable(slot) => self.set(slot, value),
            Kind::Global(id) => self.assign_global(id, value),
            _ => Err(damaged()),
        }
    }

    #[inline]
    fn assign_global(&self, id: GlobalId, value: Sequence) -> Result<()> {
        *self.state.global_cell(id).try_borrow_mut().map_err(|_| damaged())? = Some(value);
        Ok(())
    }

    /// Gives a group variable, parameter or buffer its initial value.
    pub(super) fn initialize(&self, id: GlobalId) -> Result<()> {
        let global = &self.state.program.sheet.globals[id.index()];
        let supplied = self.state.params.borrow().get(&global.name).filter(|_| global.param).cloned();
        let initial = || {
            let body = self.state.program.global(id)?;
            self.with_frame(&Frame::new(body.slots)).sequence(&body.expr)
        };
        self.assign_global(id, supplied.map_or_else(initial, Ok)?)
    }

    pub(super) fn in_new_scope(&self, renewed: &[Expr], body: &Expr, out: &mut Output) -> Result<()> {
        let mut shadowed = Vec::new();
        for [variable, keeps_value] in renewed.as_chunks().0 {
            let Kind::Global(id) = variable.kind else { return Err(damaged()) };
            shadowed.push((id, self.sequence(variable)?));
            if !is_true(keeps_value) {
                self.initialize(id)?;
            }
        }
        self.push(body, out)?;
        shadowed.into_iter().try_for_each(|(id, value)| self.assign_global(id, value))
    }

    pub(super) fn bind_param(&self, variable: &Expr, name: &Expr, default: Option<&Expr>) -> Result<()> {
        let Kind::QName(name) = &name.kind else { return Err(damaged()) };
        let value = match (self.env.tunnel.iter().find(|param| param.0 == name.id()), default) {
            (Some(supplied), _) => supplied.1.clone(),
            (None, Some(default)) => self.sequence(default)?,
            (None, None) => return Err(err!(XTDE0700, "the required parameter ${name} was not supplied")),
        };
        self.assign(variable, value)
    }

    pub(super) fn call_procedure(&self, call: &Expr, out: &mut Output) -> Result<()> {
        let Kind::CallTemplate(call) = &call.kind else { return Err(damaged()) };
        self.with_env(&self.env.for_invocation(&self.stx_params(&call.params)?)).instantiate(call.template, out)
    }

    pub(super) fn repeat_while(&self, test: &Expr, body: &Expr, out: &mut Output) -> Result<()> {
        while self.boolean(test)? {
            self.shared().tick()?;
            self.push(body, out)?;
        }
        Ok(())
    }

    pub(super) fn for_each_item(&self, variable: &Expr, items: &Expr, body: &Expr, out: &mut Output) -> Result<()> {
        for item in self.sequence(items)?.iter() {
            self.assign(variable, item.clone().into())?;
            self.push(body, out)?;
        }
        Ok(())
    }

    /// Of the next matches of the regexes, the earliest wins, then the longest, then the first in the sheet.
    pub(super) fn analyze_text(&self, text: &Expr, between: &Expr, matches: &[Expr], out: &mut Output) -> Result<()> {
        let text = self.string(text)?;
        let mut branches = Vec::new();
        for [regex, flags, body] in matches.as_chunks().0 {
            let compiled = cached_regex(self.shared(), &self.string(regex)?, &self.string(flags)?);
            let compiled = compiled.map_err(|error| error.at(regex.at))?;
            branches.push((next_match(&compiled, &text, 0)?, compiled, body));
        }
        let mut run = |body, captured: &[Str]| self.with_env(&self.env.for_substring(captured)).push(body, out);
        let mut at = 0;
        while at < text.len() {
            for (next, regex, _) in &mut branches {
                if next.as_ref().is_some_and(|found| found.whole().start < at) {
                    *next = next_match(regex, &text, at)?;
                }
            }
            let found = branches.iter().filter_map(|(next, regex, body)| Some((next.as_ref()?, regex, *body)));
            let winner = found.min_by_key(|it| (it.0.whole().start, Reverse(it.0.whole().end)));
            let whole = winner.map_or(text.len()..text.len(), |it| it.0.whole());
            if at < whole.start {
                run(between, &[text.slice(at..whole.start)])?;
            }
            if let Some((captures, regex, body)) = winner {
                let group = |number| text.slice(captures.get(number).unwrap_or_default());
                run(body, &(0..=regex.group_count()).map(group).collect::<Vec<_>>())?;
            }
            at = whole.end;
        }
        Ok(())
    }
}

/// The next match that is not empty.
fn next_match(regex: &Regex, text: &str, mut from: usize) -> Result<Option<Captures>> {
    while let Some(found) = regex.captures_at(text, from)? {
        let whole = found.whole();
        match text[whole.end..].chars().next() {
            _ if !whole.is_empty() => return Ok(Some(found)),
            Some(next) => from = whole.end + next.len_utf8(),
            None => break,
        }
    }
    Ok(None)
}
