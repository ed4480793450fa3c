//! Writes a profile as one HTML page. Everything that comes from the stylesheet passes through [`escaped`].

use std::cmp::Reverse;
use std::collections::HashMap;
use std::time::Duration;

use flong_runtime::probe::Role;
use flong_runtime::sef::Stylesheet;
use flong_runtime::uri::{display_path, percent_decode};
use flong_runtime::{Host, encoding};

use super::{Component, Counter, Lines};
use crate::timing::milliseconds;

/// The rows of a table beyond these hold next to no time, and would slow the page.
const MOST_ROWS: usize = 1000;

/// A generated stylesheet may be one line of megabytes.
const MOST_CHARACTERS: usize = 240;

pub(super) fn write(sheet: &Stylesheet, mut components: Vec<Component>, lines: Lines, host: &dyn Host) -> String {
    let whole: Duration = components.iter().map(|it| it.counter.own).sum();
    let title = escaped(&sheet.modules.first().map_or("a stylesheet".to_owned(), |module| file_name(module)));
    components.sort_by_key(|it| Reverse(it.counter.own));
    let of_roles = |title: &str, roles: &[Role]| {
        let rows = components.iter().filter(|it| roles.contains(&it.site.role)).map(|Component { site, counter }| {
            let name = match site.role {
                Role::Rule => format!("match=\"{}\"", site.name),
                Role::NamedTemplate => format!("name=\"{}\"", site.name),
                _ => site.name.clone(),
            };
            let place = site.place.as_ref().map(|place| (place.uri.as_str(), place.line));
            row(&name, place, counter, Some(counter.total), whole)
        });
        table(title, "<th><button>Calls</button></th><th><button>Total ms</button></th>", rows)
    };

    let mut lines: Vec<_> = lines.into_iter().collect();
    lines.sort_by_key(|(_, counter)| Reverse(counter.own));
    let mut sources = HashMap::new();
    let line_rows = lines.iter().map(|((uri, line), counter)| {
        let source: &Vec<String> = sources.entry(uri).or_insert_with(|| source_lines(uri, host));
        let text = (*line as usize).checked_sub(1).and_then(|index| source.get(index));
        row(text.map_or("", String::as_str), Some((uri, *line)), counter, None, whole)
    });

    let tables = [
        of_roles("Templates", &[Role::Rule, Role::NamedTemplate]),
        of_roles("Functions", &[Role::Function]),
        of_roles("Global variables", &[Role::GlobalVariable]),
        table("Source lines", "<th><button>Runs</button></th>", line_rows),
    ];
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Profile of {title}</title>
<style>
{style}</style>
<h1>Profile of {title}</h1>
<p><b>{time:.1} ms</b> in the stylesheet, the cost of measuring included. <i>Own</i> time leaves out what was called;
<i>total</i> time takes it in, except for tail calls. What the optimizer inlined counts as part of its caller.</p>
<input type="search" placeholder="Filter by name, file or text" aria-label="Filter">
{tables}<script>
{script}</script>
</html>
"#,
        style = include_str!("page.css"),
        script = include_str!("page.js"),
        time = milliseconds(whole),
        tables = tables.concat(),
    )
}

/// Nothing, if there are no rows. `counts` are the headings of the last columns.
fn table(title: &str, counts: &str, mut rows: impl Iterator<Item = String>) -> String {
    let shown: String = rows.by_ref().take(MOST_ROWS).collect();
    if shown.is_empty() {
        return shown;
    }
    let note = if rows.next().is_some() { format!(" <small>the {MOST_ROWS} slowest</small>") } else { String::new() };
    format!(
        "<h2>{title}{note}</h2>\n<table>\n<thead><tr><th>Code</th><th>Place</th><th><button>Share</button></th>\
         <th aria-sort=\"descending\"><button>Own ms</button></th>{counts}</tr></thead>\n<tbody>\n{shown}</tbody>\n</table>\n"
    )
}

fn row(code: &str, place: Option<(&str, u32)>, counter: &Counter, total: Option<Duration>, whole: Duration) -> String {
    let mut code: String = code.trim().chars().take(MOST_CHARACTERS + 1).collect();
    if code.chars().count() > MOST_CHARACTERS {
        code.pop();
        code.push('…');
    }
    let (path, place) =
        place.map(|(uri, line)| (display_path(uri), format!("{}:{line}", file_name(uri)))).unwrap_or_default();
    let share = if whole.is_zero() { 0.0 } else { 100.0 * counter.own.div_duration_f64(whole) };
    let total = total.map(|time| format!("<td>{:.3}</td>", milliseconds(time))).unwrap_or_default();
    format!(
        "<tr><td><code>{}</code></td><td title=\"{}\">{}</td><td style=\"--share:{share:.1}%\">{share:.1}%</td>\
         <td>{:.3}</td><td>{}</td>{total}</tr>\n",
        escaped(&code),
        escaped(&path),
        escaped(&place),
        milliseconds(counter.own),
        counter.calls,
    )
}

fn file_name(uri: &str) -> String {
    String::from_utf8_lossy(&percent_decode(uri.rsplit('/').next().unwrap_or(uri))).into_owned()
}

/// None, if the module is not where it was compiled.
fn source_lines(uri: &str, host: &dyn Host) -> Vec<String> {
    let bytes = host.read(uri).map(|module| module.bytes).unwrap_or_default();
    encoding::decode_xml(&bytes, None).unwrap_or_default().lines().map(str::to_owned).collect()
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
