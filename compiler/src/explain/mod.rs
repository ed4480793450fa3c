//! Shows a compiled stylesheet to a person, in a notation close to XPath.
//!
//! Local variables appear by slot (`$0`), and what the compiler derived appears as calls (`first(…)`, `memo#0(…)`)
//! or as words (`lazy`, `tail`, `sized`).

mod layout;
mod notation;

use flong_runtime::Result;
use flong_runtime::uri::display_path;
use flong_sef::{Body, Expr, Location, ModeId, Param, Stylesheet, TemplateId, Validate};

use self::layout::{INDENT, Layout, group, text};
use self::notation::Notation;
pub(crate) use self::notation::instruction_name;

const LINE_WIDTH: usize = 110;

/// One line for an expression. Components of its stylesheet appear by number.
///
/// ```
/// let (_, body) = flong_compiler::XPathCompiler::new().optimize(false).compile_tree("1 + 2")?;
/// assert_eq!(flong_compiler::explain_expr(&body.expr), "1 + 2");
/// # Ok::<(), flong_compiler::Diagnostics>(())
/// ```
#[doc(hidden)]
pub fn explain_expr(expr: &Expr) -> String {
    let mut line = String::new();
    Notation(&Stylesheet::default()).expr(expr).write(&mut line, 0, usize::MAX);
    line
}

/// An outline of every component of a stylesheet. It fails only if the stylesheet comes from a damaged SEF.
pub fn explain(sheet: &Stylesheet) -> Result<String> {
    let mut outline = Outline { sheet, notation: Notation(sheet), out: String::new() };
    outline.variables()?;
    outline.modes()?;
    outline.callables()?;
    outline.indexes()?;
    Ok(outline.out)
}

struct Outline<'a> {
    sheet: &'a Stylesheet,
    notation: Notation<'a>,
    out: String,
}

impl Outline<'_> {
    fn variables(&mut self) -> Result<()> {
        for global in &self.sheet.globals {
            let kind = match (global.param, global.required) {
                (true, true) => "required param",
                (true, false) => "param",
                _ => "variable",
            };
            self.heading(&format!("{kind} ${}", global.name), global.at);
            self.body(global.body.load()?.into_owned())?;
        }
        Ok(())
    }

    fn modes(&mut self) -> Result<()> {
        for (id, mode) in (0..).zip(&self.sheet.modes) {
            let name = self.notation.mode(ModeId(id));
            self.heading(&format!("mode {name}, on no match {}", words(mode.on_no_match)), Location::default());
            for rule in mode.rules.load()?.iter() {
                let target = text(format!("=> {}", self.notation.template(rule.template)));
                self.line(group([self.notation.pattern(&rule.matcher.pattern), INDENT, target]));
            }
        }
        Ok(())
    }

    fn callables(&mut self) -> Result<()> {
        for (id, template) in (0..).zip(&self.sheet.templates) {
            let matches = template.matches.as_ref().map(|it| format!(" match {}", notation::quoted(it)));
            let name = self.notation.template(TemplateId(id));
            self.heading(&format!("template {name}{}", matches.unwrap_or_default()), template.at);
            self.body(template.body.load()?.into_owned())?;
        }
        for function in &self.sheet.functions {
            let types: Vec<_> = function.signature.params.iter().map(ToString::to_string).collect();
            let (cached, result) = (if function.cache { "cached " } else { "" }, &function.signature.result);
            self.heading(&format!("{cached}function {}({}) as {result}", function.name, types.join(", ")), function.at);
            self.body(function.body.load()?.into_owned())?;
        }
        for set in &self.sheet.attribute_sets {
            self.heading(&format!("attribute-set {}", set.name), Location::default());
            self.body(set.body.load()?.into_owned())?;
        }
        Ok(())
    }

    fn indexes(&mut self) -> Result<()> {
        for key in self.sheet.packages.iter().flat_map(|package| &package.keys) {
            self.heading(&format!("key {}", key.name), Location::default());
            for (matcher, value) in key.definitions.load()?.iter() {
                let (pattern, value) = (self.notation.pattern(&matcher.pattern), self.notation.expr(&value.expr));
                self.line(group([pattern, INDENT, text("use "), value]));
            }
        }
        for accumulator in &self.sheet.accumulators {
            self.heading(&format!("accumulator {} as {}", accumulator.name, accumulator.declared), Location::default());
            self.body(accumulator.initial.load()?.into_owned())?;
            for rule in accumulator.rules.load()?.iter() {
                let phase = text(if rule.at_end { "after " } else { "before " });
                let (pattern, value) = (&rule.matcher.pattern, self.notation.expr(&rule.value.expr));
                self.line(group([phase, self.notation.pattern(pattern), INDENT, text("=> "), value]));
            }
        }
        Ok(())
    }

    fn heading(&mut self, title: &str, at: Location) {
        if !self.out.is_empty() {
            self.out.push('\n');
        }
        self.out.push_str(title);
        if let Some(module) = self.sheet.modules.get(usize::from(at.module)).filter(|_| at.line != 0) {
            self.out.push_str(&format!("  (: {}:{} :)", display_path(module), at.line));
        }
        self.out.push('\n');
    }

    fn body(&mut self, mut body: Body) -> Result<()> {
        body.validate(self.sheet)?;
        for Param { name, slot, tunnel, coercion, default } in &body.params {
            let tunnel = if *tunnel { "tunnel " } else { "" };
            let declared = coercion.as_ref().map(|it| format!(" as {}", it.to)).unwrap_or_default();
            let mut parts = vec![text(format!("{tunnel}param ${} named {name}{declared}", slot.0))];
            parts.extend(default.iter().flat_map(|default| [text(" :="), INDENT, self.notation.expr(default)]));
            self.line(group(parts));
        }
        self.line(self.notation.expr(&body.expr));
        Ok(())
    }

    fn line(&mut self, content: Layout) {
        self.out.push_str("  ");
        content.write(&mut self.out, 2, LINE_WIDTH);
        self.out.push('\n');
    }
}

/// The name of a variant without fields, in the style of XSLT: `ShallowCopy` is `shallow-copy`.
fn words(variant: impl std::fmt::Debug) -> String {
    let mut words = String::new();
    for letter in format!("{variant:?}").chars() {
        if letter.is_uppercase() && !words.is_empty() {
            words.push('-');
        }
        words.push(letter.to_ascii_lowercase());
    }
    words
}
