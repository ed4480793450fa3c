//! The JSON output method (Serialization 3.1 §9).

use flong_atomic::{Atomic, Result, err};
use flong_sef::OutputFormat;
use foldhash::HashSet;

use super::Written;
use super::escape::Context;
use super::layout::FinalNewline;
use super::settings::Settings;
use crate::model::Item;
use crate::model::value::descend;

pub(super) fn write(items: &[Item], settings: Settings) -> Result<Written> {
    let mut json = Json { out: settings.new_output(), settings };
    json.value(items, 0)?;
    Ok(Written::take(&mut json.out, &json.settings, json.settings.layout.final_newline == FinalNewline::Always))
}

struct Json {
    settings: Settings,
    out: String,
}

impl Json {
    /// Writes a sequence as one JSON value.
    fn value(&mut self, items: &[Item], depth: usize) -> Result<()> {
        match items {
            [] => self.out.push_str("null"),
            [Item::Atomic(value)] => self.atomic(value)?,
            [Item::Node(_)] => {
                let format = OutputFormat::new([("omit-xml-declaration", "yes"), ("indent", "no")]);
                let settings = Settings::new(&format, self.settings.json_node_output_method, self.settings.layout)?;
                self.string(&super::write(items, settings)?.text)?;
            }
            [Item::Array(members)] => {
                self.list(['[', ']'], members.iter(), depth, |this, member| this.value(member, depth + 1))?;
            }
            [Item::Map(map)] => {
                let mut names = HashSet::default();
                self.list(['{', '}'], map.iter(), depth, |this, (key, value)| {
                    let name = key.to_str();
                    this.string(&name)?;
                    if !this.settings.allow_duplicate_names && !names.insert(name) {
                        return Err(err!(SERE0022, "two keys of a map both become the JSON name \"{key}\""));
                    }
                    this.out.push_str(if this.settings.indent { ": " } else { ":" });
                    this.value(value, depth + 1)
                })?;
            }
            [_] => return Err(err!(SERE0021, "a function can't be written as JSON")),
            _ => {
                return Err(err!(SERE0023, "a sequence of {} items can't be written as one JSON value", items.len())
                    .with_hint("make it an array with array { … }"));
            }
        }
        Ok(())
    }

    fn list<T>(
        &mut self,
        [open, close]: [char; 2],
        members: impl Iterator<Item = T>,
        depth: usize,
        mut write: impl FnMut(&mut Json, T) -> Result<()>,
    ) -> Result<()> {
        self.out.push(open);
        let mut is_empty = true;
        for member in members {
            if !std::mem::take(&mut is_empty) {
                self.out.push(',');
            }
            if self.settings.indent {
                self.settings.new_line(depth + 1, &mut self.out);
            }
            descend(1, || write(self, member))?;
        }
        if self.settings.indent && !is_empty {
            self.settings.new_line(depth, &mut self.out);
        }
        self.out.push(close);
        Ok(())
    }

    fn atomic(&mut self, value: &Atomic) -> Result<()> {
        match value.plain() {
            Atomic::Double(_) | Atomic::Float(_) if !value.to_double().is_finite() => {
                return Err(err!(SERE0020, "JSON has no number {value}"));
            }
            Atomic::Boolean(_) => value.write_to(&mut self.out),
            _ if value.is_numeric() => value.write_to(&mut self.out),
            _ => self.string(&value.to_str())?,
        }
        Ok(())
    }

    fn string(&mut self, text: &str) -> Result<()> {
        self.out.push('"');
        self.settings.expand(text, Context::JsonString, &mut self.out)?;
        self.out.push('"');
        Ok(())
    }
}
