//! Reads the tables of shapes.

use std::collections::HashMap;

use super::scope::{Change, Scope};
use super::{Grammar, Hole, Part, Shape, Sort, SortId};

type Result<T> = std::result::Result<T, String>;

pub fn grammar(tables: &[(&'static str, &'static str)]) -> Result<Grammar> {
    let mut reader = Reader::default();
    for &(name, table) in tables {
        for (line, entry) in entries(table) {
            reader.entry(&entry, (name, line)).map_err(|fault| format!("{name}:{line}: {fault}"))?;
        }
    }
    complete(reader.grammar)
}

/// The lines with their numbers, less comments. An indented line continues the one before it.
fn entries(table: &str) -> Vec<(usize, String)> {
    let mut entries: Vec<(usize, String)> = Vec::new();
    for (line, number) in table.lines().zip(1..).filter(|(line, _)| !line.is_empty() && !line.starts_with("# ")) {
        match entries.last_mut() {
            Some((_, entry)) if line.starts_with(' ') => *entry += &format!("\n{}", line.trim_start()),
            _ => entries.push((number, line.to_owned())),
        }
    }
    entries
}

/// Works out what depends on all the tables, and catches misspelled sorts and facts.
fn complete(mut grammar: Grammar) -> Result<Grammar> {
    if let Some(sort) = grammar.sorts.iter().find(|sort| sort.shapes.is_empty()) {
        return Err(format!("the sort `{}` has no shapes", sort.name));
    }
    let added = grammar.shapes().flat_map(|it| &it.holes).fold(Scope::NONE, |all, hole| all.with(hole.change.added));
    if let Some(fact) = grammar.facts.names(Scope::ALL.without(added)).next() {
        return Err(format!("no hole adds `{fact}`"));
    }
    let grows: Vec<_> = grammar.sorts.iter().map(|sort| sort.shapes.iter().any(|it| !it.holes.is_empty())).collect();
    for (sort, &sort_grows) in grammar.sorts.iter_mut().zip(&grows) {
        sort.grows = sort_grows;
        for shape in &mut sort.shapes {
            shape.branches = shape.holes.iter().filter(|hole| grows[hole.sort]).count();
            shape.recurs = shape.holes.iter().any(|hole| hole.sort == shape.sort);
        }
    }
    Ok(grammar)
}

#[derive(Default)]
struct Reader {
    grammar: Grammar,
    settings: HashMap<String, String>,
    /// From the last heading.
    sort: String,
    needs: Scope,
}

impl Reader {
    fn entry(&mut self, entry: &str, origin: (&'static str, usize)) -> Result<()> {
        if let Some(setting) = entry.strip_prefix(":set ") {
            let (name, words) = setting.split_once(" = ").ok_or("a setting is `:set NAME = WORDS`")?;
            self.settings.insert(name.to_owned(), words.to_owned());
        } else if let Some(heading) = entry.strip_prefix("== ") {
            let (sort, needs) = heading.split_once(':').unwrap_or((heading, ""));
            (self.sort, self.needs) = (sort.to_owned(), self.grammar.facts.intern_all(needs)?);
            self.grammar.sections += 1;
        } else if self.sort.is_empty() {
            return Err("a shape needs a heading above it".to_owned());
        } else {
            let weighted = entry.split_once("x ").and_then(|(weight, text)| Some((weight.parse::<f32>().ok()?, text)));
            let (weight, text) = weighted.unwrap_or((1.0, entry));
            let sorts = self.settings.get(&self.sort).filter(|_| is_family(&self.sort)).unwrap_or(&self.sort).clone();
            for sort in sorts.split_whitespace() {
                let text = if is_family(&self.sort) { substitute(text, &self.sort, sort) } else { text.to_owned() };
                let texts = self.instances(&text, &[]);
                for text in &texts {
                    let shape = self.shape(sort, text, weight / texts.len() as f32, origin)?;
                    self.grammar.sorts[shape.sort].shapes.push(shape);
                }
            }
        }
        Ok(())
    }

    fn setting(&self, name: &str) -> &str {
        self.settings.get(name).map_or("", String::as_str)
    }

    /// The text with each family replaced by each of its sorts. No two families get the same one.
    fn instances(&self, text: &str, taken: &[&str]) -> Vec<String> {
        let mut families = ('A'..='Z').map(String::from).filter(|name| self.settings.contains_key(name));
        let Some(family) =
            families.find(|name| text.contains(&format!("%{name}")) || text.contains(&format!("%!{name}")))
        else {
            return vec![text.to_owned()];
        };
        let sorts = self.setting(&family).split_whitespace().filter(|sort| !taken.contains(sort));
        sorts.flat_map(|sort| self.instances(&substitute(text, &family, sort), &[taken, &[sort]].concat())).collect()
    }

    fn sort_id(&mut self, name: &str) -> SortId {
        self.grammar.sort(name).unwrap_or_else(|| {
            self.grammar.sorts.push(Sort { name: name.to_owned(), shapes: Vec::new(), grows: false });
            self.grammar.sorts.len() - 1
        })
    }

    fn shape(&mut self, sort: &str, text: &str, weight: f32, origin: (&'static str, usize)) -> Result<Shape> {
        let (section, needs) = (self.grammar.sections - 1, self.needs);
        let mut shape = Shape {
            sort: self.sort_id(sort),
            origin,
            section,
            weight,
            needs,
            parts: vec![],
            holes: vec![],
            branches: 0,
            recurs: false,
        };
        let (code, declarations) = text.split_once("==>").map_or((text, None), |(code, more)| (code, Some(more)));
        let (code, is_listed) = (code.trim(), |list| self.setting(list).split_whitespace().any(|it| it == sort));
        let code = match code {
            "EMPTY" => String::new(),
            _ if is_listed("expressions") && needs_parentheses(code) => format!("({code})"),
            _ if is_listed("lines") && code.ends_with('>') => format!("{code}\n"),
            _ => code.to_owned(),
        };
        let mut variables = self.parts(&code, &mut shape)?;
        if let Some(declarations) = declarations {
            shape.parts.push(Part::Declarations);
            variables = variables.with(self.parts(&format!("{}\n", declarations.trim()), &mut shape)?);
        }
        let free = shape.holes.iter().fold(variables, |free, hole| free.without(hole.change.added));
        shape.needs = shape.needs.with(free);
        Ok(shape)
    }

    /// Adds the parts and holes of a text to a shape, and gives the variables that the text names.
    fn parts(&mut self, mut text: &str, shape: &mut Shape) -> Result<Scope> {
        let mut variables = Scope::NONE;
        while let Some(at) = text.find(['%', '~', '$']) {
            shape.parts.push(Part::Text(text[..at].to_owned()));
            let (mark, is_certain) = (&text[at..=at], text[at..].starts_with("%!"));
            let rest = &text[at + 1 + usize::from(is_certain)..];
            let is_in_name = |it: char| it.is_ascii_alphanumeric() || it == '-';
            let name;
            (name, text) = rest.split_at(rest.find(|it| !is_in_name(it)).unwrap_or(rest.len()));
            let part = match (mark, name.parse::<usize>()) {
                ("$", _) => {
                    // A variable of one letter is the shape's own business.
                    if name.len() > 1 {
                        variables = variables.with(self.grammar.facts.intern(&format!("${name}"))?);
                    }
                    Part::Text(format!("${name}"))
                }
                ("~", _) if name.is_empty() => Part::OwnNumber,
                ("~", _) => {
                    let fact = self.grammar.facts.intern(name)?;
                    shape.needs = shape.needs.with(fact);
                    Part::NumberOf(fact)
                }
                (_, Ok(number)) if (1..=shape.holes.len()).contains(&number) => Part::Hole(number - 1),
                (_, Ok(number)) => return Err(format!("%{number} repeats a hole that does not come before it")),
                _ => {
                    let words;
                    (words, text) = text.strip_prefix('{').and_then(|it| it.split_once('}')).unwrap_or(("", text));
                    let mut change = Change::default();
                    if !is_certain {
                        self.change("uncertain", &mut change)?;
                    }
                    self.change(words, &mut change)?;
                    let bound: Vec<_> = words.split_whitespace().filter(|word| word.starts_with('$')).collect();
                    let variables = self.grammar.facts.intern_all(&bound.join(" "))?;
                    shape.holes.push(Hole { sort: self.sort_id(name), change, variables });
                    Part::Hole(shape.holes.len() - 1)
                }
            };
            shape.parts.push(part);
        }
        shape.parts.push(Part::Text(text.to_owned()));
        Ok(variables)
    }

    fn change(&mut self, words: &str, change: &mut Change) -> Result<()> {
        for word in words.split_whitespace() {
            match word.split_at_checked(1).unwrap_or_default() {
                ("$", _) => change.add(self.grammar.facts.intern(word)?),
                ("+", name) => change.add(self.grammar.facts.intern(name)?),
                ("-", name) => change.remove(self.grammar.facts.intern(name)?),
                ("=", list) => {
                    let kept = self.setting(list).to_owned();
                    change.remove(Scope::ALL.without(self.grammar.facts.intern_all(&kept)?));
                }
                _ => {
                    let words = self.settings.get(word).ok_or_else(|| format!("there is no setting `{word}`"))?;
                    self.change(&words.clone(), change)?;
                }
            }
        }
        Ok(())
    }
}

fn is_family(name: &str) -> bool {
    matches!(name.as_bytes(), [b'A'..=b'Z'])
}

/// Puts a sort in place of a family: in holes, in variables, and in the attributes that name variables.
fn substitute(text: &str, family: &str, sort: &str) -> String {
    let replace = |text: String, mark| text.replace(&format!("{mark}{family}"), &format!("{mark}{sort}"));
    ["%", "%!", "$", "name=\""].into_iter().fold(text.to_owned(), replace)
}

/// Whether an expression has an operator outside all brackets, which is `/` or has spaces around it.
fn needs_parentheses(code: &str) -> bool {
    let (mut depth, mut is_quoted) = (0, false);
    code.starts_with('-')
        || code.chars().any(|it| {
            match it {
                '\'' => is_quoted = !is_quoted,
                '(' | '[' | '{' if !is_quoted => depth += 1,
                ')' | ']' | '}' if !is_quoted => depth -= 1,
                _ => {}
            }
            (it.is_whitespace() || it == '/') && depth == 0 && !is_quoted
        })
}

#[cfg(test)]
mod tests {
    use super::grammar;

    #[test]
    fn a_fault_in_a_table_is_named() {
        let fault = |table| grammar(&[("t.txt", table)]).err().unwrap_or_default();
        assert_eq!(fault("== int\n1\n%!itn + 1"), "the sort `itn` has no shapes");
        assert_eq!(fault("== int: nod\n1"), "no hole adds `nod`");
        assert_eq!(fault("== int\n1\n%!int{nod}"), "t.txt:3: there is no setting `nod`");
        assert_eq!(fault("== int\n%1"), "t.txt:2: %1 repeats a hole that does not come before it");
        assert_eq!(fault("1"), "t.txt:1: a shape needs a heading above it");
    }
}
