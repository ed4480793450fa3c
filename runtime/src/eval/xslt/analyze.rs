//! `xsl:analyze-string` (XSLT 3.0 §17.1).

use flong_atomic::{Error, Result, Str};
use flong_regex::Regex;
use flong_sef::{AnalyzeString, Kind};

use crate::construct::Output;
use crate::eval::Context;
use crate::functions::cached_regex;
use crate::model::Item;

fn as_instruction_error(error: Error) -> Error {
    match error.code() {
        "FORX0001" => error.with_code("XTDE1145"),
        "FORX0002" => error.with_code("XTDE1140"),
        _ => error,
    }
}

impl Context<'_> {
    #[inline(never)]
    pub(crate) fn analyze_string(&self, it: &AnalyzeString, out: &mut Output) -> Result<()> {
        let input = self.string(&it.select)?;
        let compile = || Regex::new(&self.string(&it.regex)?, &self.string(&it.flags)?).map_err(as_instruction_error);
        let is_constant = matches!((&it.regex.kind, &it.flags.kind), (Kind::String(_), Kind::String(_)));
        let computed;
        let regex = match if is_constant { it.prepared.get_or_try(compile)? } else { None } {
            Some(regex) => regex,
            None => {
                let (pattern, flags) = (self.string(&it.regex)?, self.string(&it.flags)?);
                computed = cached_regex(self.shared(), &pattern, &flags).map_err(as_instruction_error)?;
                &*computed
            }
        };
        let segments = segments(&input, regex)?;
        for ((text, captured), position) in segments.iter().zip(1..) {
            let (item, env) = (Item::from(text.clone()), self.env.for_substring(captured));
            let body = if captured.is_empty() { &it.non_matching } else { &it.matching };
            self.with_env(&env).with_focus(&item, position, segments.len()).push(body, out)?;
        }
        Ok(())
    }
}

/// The matching substrings with their groups, and the others with none.
fn segments(input: &Str, regex: &Regex) -> Result<Vec<(Str, Vec<Str>)>> {
    let mut segments = Vec::new();
    let (mut done, mut from) = (0, 0);
    while let Some(captures) = regex.captures_at(input, from)? {
        let whole = captures.whole();
        if whole.start > done {
            segments.push((input.slice(done..whole.start), Vec::new()));
        }
        let groups =
            (0..=regex.group_count()).map(|group| captures.get(group).map_or(Str::EMPTY, |it| input.slice(it)));
        segments.push((input.slice(whole.clone()), groups.collect()));
        // After a match of no length, the next character belongs to a non-matching substring.
        let skipped = if whole.is_empty() { input[whole.end..].chars().next().map(char::len_utf8) } else { Some(0) };
        done = whole.end;
        match skipped {
            Some(skipped) => from = whole.end + skipped,
            None => break,
        }
    }
    if done < input.len() {
        segments.push((input.slice(done..), Vec::new()));
    }
    Ok(segments)
}
