//! The Rust that each element of a script becomes.

use flong_sef::{Binding, QName, ns};
use flong_xml::Position;
use flong_xml::chars::is_ncname;
use proc_macro2::TokenTree;

use super::MALFORMED;
use super::patterns::Patterns;
use super::script::Element;
use super::statements::{Code, lex};
use super::writer::Writer;
use crate::diagnostic::Fault;

/// Each element of SOXT, with the attributes that it needs and those that it may have.
const ELEMENTS: [(&str, &[&str], &[&str]); 13] = [
    ("transform", &[], &["validation"]),
    ("imports", &[], &[]),
    ("namespace", &["ns"], &["prefix", "schema"]),
    ("param", &["name", "type"], &[]),
    ("output", &[], &[]),
    ("method", &["name", "type"], &[]),
    ("template", &["match"], &["method", "priority"]),
    ("members", &[], &[]),
    ("init", &[], &[]),
    ("text", &[], &["select", "match", "separator"]),
    ("value", &["select"], &["as"]),
    ("apply-templates", &[], &["select"]),
    ("call-method", &["name"], &["select"]),
];

/// The lints that generated code can't avoid.
const ALLOWED: &str = "unreachable_code, unused_parens, unused_braces, redundant_semicolons, clippy::all";

/// A block of Rust that is being written.
#[derive(Default)]
struct Block {
    /// The number of the group of its templates.
    group: Option<usize>,
    /// Its templates that nothing has had the chance to invoke.
    idle: Vec<Position>,
    /// The braces that are closed at its end.
    braces: usize,
    /// It is the body of a template or a method, and so does not run where it stands.
    is_closure: bool,
}

pub(super) struct Translator {
    pub out: Writer,
    pub patterns: Patterns,
    pub errors: Vec<(Position, Fault)>,
    blocks: Vec<Block>,
    bodies: usize,
    /// Those of result elements and attributes.
    names: Vec<QName>,
    validation: &'static str,
}

impl Translator {
    pub fn new(root: &Element) -> Translator {
        let declarations = || root.children.iter().filter(|child| child.keyword() == Some("namespace"));
        let binding = |it: &Element| Some(Binding::new(it.get("prefix").unwrap_or_default(), it.get("ns")?));
        let patterns = Patterns::new(declarations().filter_map(binding).collect());
        let validation = if declarations().any(|it| it.get("schema").is_some()) { "Strict" } else { "Strip" };
        let (errors, blocks, names) = Default::default();
        Translator { out: Writer::new(), patterns, errors, blocks, bodies: 0, names, validation }
    }

    pub fn error(&mut self, at: Position, message: impl Into<String>) {
        self.errors.push((at, Fault::new(MALFORMED, message)));
    }

    /// Checks the name and the attributes of one of SOXT's elements.
    fn check(&mut self, element: &Element) {
        let name = &element.name;
        let Some((keyword, required, optional)) = ELEMENTS.iter().find(|it| it.0 == name.local()) else {
            let fault = Fault::new(MALFORMED, format!("a SOXT script has no element {name}"));
            return self.errors.push((element.at, fault.suggest(name.local(), ELEMENTS.map(|it| it.0))));
        };
        for missing in required.iter().filter(|local| element.get(local).is_none()) {
            self.error(element.at, format!("{name} needs the attribute {missing}"));
        }
        let known = || required.iter().chain(*optional);
        for (given, _) in element.attributes.iter().filter(|it| it.0.uri().is_empty() && *keyword != "output") {
            if known().all(|local| *local != given.local()) {
                let fault = Fault::new(MALFORMED, format!("{name} has no attribute {given}"));
                self.errors.push((element.at, fault.suggest(given.local(), known())));
            }
        }
        let has_content = matches!(*keyword, "transform" | "imports" | "method" | "members" | "init")
            || *keyword == "template" && element.get("method").is_none();
        if !has_content && !element.code.trim().is_empty() {
            self.error(element.at, format!("this {name} must be empty"));
        }
    }

    /// The tokens of an element's content.
    fn content<'a>(&mut self, element: &'a Element) -> (Code<'a>, Vec<TokenTree>) {
        fn mark(element: &Element, tokens: Vec<TokenTree>, is_seen: &mut [bool]) {
            for token in tokens {
                match token {
                    TokenTree::Group(it) => {
                        flong_sef::with_stack(|| mark(element, Vec::from_iter(it.stream()), is_seen))
                    }
                    other => element.child_index(&other.to_string()).into_iter().for_each(|it| is_seen[it] = true),
                }
            }
        }
        let code = Code { element, line: element.code_line };
        let tokens = match lex(&element.code) {
            Ok(tokens) => tokens,
            Err(span) => {
                let fault = Fault::new(MALFORMED, format!("the content of {} is not Rust from here on", element.name))
                    .hint("text goes in quotes, and a bracket or a quote must be closed within its element");
                self.errors.push((code.position(span.start()), fault));
                return (code, Vec::new());
            }
        };
        let mut is_seen = vec![false; element.children.len()];
        mark(element, tokens.clone(), &mut is_seen);
        for (child, _) in element.children.iter().zip(is_seen).filter(|(_, is_seen)| !is_seen) {
            self.error(child.at, format!("{} stands within a Rust string or comment", child.name));
        }
        (code, tokens)
    }

    fn plain_content(&mut self, element: &Element) {
        let (code, tokens) = self.content(element);
        self.plain(code, &tokens);
        self.out.put(" ");
    }

    /// Copies the Rust in an attribute.
    fn inline(&mut self, element: &Element, rust: &str) {
        match lex(rust) {
            Ok(tokens) => self.plain(Code { element, line: element.at.line }, &tokens),
            Err(_) => self.error(element.at, format!("`{rust}` is not Rust")),
        }
    }

    /// Writes the content of a block, at whose end its templates cease to be active.
    pub fn block(&mut self, content: impl FnOnce(&mut Self)) {
        self.blocks.push(Block::default());
        content(self);
        let Block { idle, braces, .. } = self.blocks.pop().unwrap_or_default();
        self.out.put(&" }".repeat(braces));
        for at in idle {
            let fault = Fault::new(MALFORMED, "this template is never applied")
                .hint("a soxt:apply-templates must follow it, within the same element or block");
            self.errors.push((at, fault));
        }
    }

    fn innermost(&mut self) -> &mut Block {
        let last = self.blocks.len() - 1;
        &mut self.blocks[last]
    }

    /// Notes that templates may be invoked here.
    fn invoke(&mut self) {
        for block in self.blocks.iter_mut().rev() {
            block.idle.clear();
            if block.is_closure {
                break;
            }
        }
    }

    pub fn transform(&mut self, root: &Element, file: &str) {
        if root.keyword() != Some("transform") {
            let fault = Fault::new(MALFORMED, format!("this is not a SOXT script: it starts with {}", root.name));
            let hint = format!("a script starts with `transform` in the namespace {}", ns::SOXT);
            return self.errors.push((root.at, fault.hint(hint)));
        }
        self.check(root);
        match root.get("validation") {
            None => {}
            Some("strict") => self.validation = "Strict",
            Some("lax") => self.validation = "Lax",
            Some(other) => self.error(root.at, format!("validation must be `strict` or `lax`, not `{other}`")),
        }
        let (code, tokens) = self.content(root);
        if let Some(stray) = tokens.iter().find(|token| code.child(token).is_none()) {
            self.error(
                code.position(stray.span().start()),
                "Rust at the top level belongs in soxt:members or soxt:init",
            );
        }
        let file = file.replace('*', "%2A");
        self.out.put(&format!("/* @generated by flong from {file}, whose line numbers it keeps. */ "));
        self.block(|this| this.declarations(root));
        self.out.put(" }) }\n");
    }

    /// Writes the imports, then the parameters of the function `transform`, then its body.
    fn declarations(&mut self, root: &Element) {
        let openings = [
            format!("#[rustfmt::skip] #[allow({ALLOWED})] pub fn transform(source: &::flong_soxt::Source, "),
            ") -> ::flong_soxt::Result<Vec<u8>> { #[allow(unused_imports)] use ::flong_soxt::Displayed as _; \
             SCRIPT.run(source, |cx| { "
                .to_owned(),
        ];
        let mut reached = 0;
        for child in &root.children {
            let stage = match child.keyword() {
                Some("namespace" | "output") => reached,
                Some("imports") => 0,
                Some("param") => 1,
                _ => 2,
            };
            if stage < reached {
                self.error(child.at, "soxt:imports come first, then any soxt:param, then templates and other code");
            }
            self.out.advance(child.at);
            openings[reached.min(stage)..stage].iter().for_each(|opening| self.out.put(opening));
            reached = reached.max(stage);
            self.declaration(child);
        }
        openings[reached..].iter().for_each(|opening| self.out.put(opening));
        self.out.put(" cx.start()");
        self.invoke();
    }

    fn declaration(&mut self, element: &Element) {
        let get = |local| element.get(local).unwrap_or_default();
        match element.keyword() {
            Some("imports") if element.children.is_empty() => self.plain_content(element),
            Some("imports") => self.error(element.children[0].at, "soxt:imports can't hold markup"),
            Some("namespace") => self.namespace(element),
            Some("output") => self.patterns.output(element),
            Some("param") => {
                self.inline(element, &format!("{}: {}", get("name"), get("type")));
                self.out.put(", ");
            }
            Some("method") => {
                let number = self.number_body();
                self.patterns.method(element, number);
                self.body(element, &format!("with_method({number}"));
            }
            None | Some("text" | "value" | "apply-templates" | "call-method") => {
                return self.error(element.at, format!("{} belongs within a template", element.name));
            }
            Some(_) => return self.child(element),
        }
        self.check(element);
    }

    fn namespace(&mut self, element: &Element) {
        let (prefix, uri) = (element.get("prefix").unwrap_or_default(), element.get("ns").unwrap_or_default());
        if !prefix.is_empty() && (!is_ncname(prefix) || prefix.starts_with("xml")) {
            self.error(element.at, format!("`{prefix}` can't be a prefix"));
        } else if !prefix.is_empty() && uri.is_empty() {
            self.error(element.at, "a name in no namespace has no prefix");
        }
        if let Some(location) = element.get("schema") {
            self.patterns.schema(element, uri, location);
        }
    }

    /// Markup within Rust code.
    pub fn child(&mut self, element: &Element) {
        self.out.put(" ");
        self.out.advance(element.at);
        let Some(keyword) = element.keyword() else { return self.result_element(element) };
        self.check(element);
        match keyword {
            "template" => self.template(element),
            "members" | "init" => self.plain_content(element),
            "text" => {
                if element.get("select").is_some() && element.get("match").is_some() {
                    self.error(element.at, format!("{} can't have both select and match", element.name));
                }
                let function =
                    self.patterns.text(element, element.get("select").or(element.get("match")).unwrap_or("."));
                self.out.put(&format!("cx.text({function})?"));
            }
            "value" => {
                let function = self.patterns.expression(element, element.get("select").unwrap_or_default());
                self.out.put("cx.value::<");
                self.inline(element, element.get("as").unwrap_or("_"));
                self.out.put(&format!(">({function})?"));
            }
            "apply-templates" => {
                let select = self.selection(element);
                self.out.put(&format!("{{ cx.apply_templates({select:?})?; }}"));
                self.invoke();
            }
            "call-method" => self.call(element, element.get("name").unwrap_or_default()),
            _ if ELEMENTS.iter().any(|it| it.0 == keyword) => {
                self.error(element.at, format!("{} is allowed only at the top level", element.name))
            }
            _ => {}
        }
        self.out.put(" ");
    }

    fn selection(&mut self, element: &Element) -> Option<usize> {
        element.get("select").map(|xpath| self.patterns.expression(element, xpath))
    }

    fn call(&mut self, element: &Element, method: &str) {
        let (select, dispatch) = (self.selection(element), self.patterns.call(element, method));
        self.out.put(&format!("{{ cx.call_method({dispatch}, {select:?})?; }}"));
        self.invoke();
    }

    fn number_body(&mut self) -> usize {
        self.bodies += 1;
        self.bodies - 1
    }

    fn template(&mut self, element: &Element) {
        let group = self.innermost().group.unwrap_or_else(|| self.patterns.group(element));
        let number = self.number_body();
        self.innermost().group = Some(group);
        self.patterns.rule(element, group, number);
        self.body(element, &format!("with_rule({group}, {number}"));
        self.innermost().idle.push(element.at);
    }

    /// Makes a closure of a template or a method, and adds it to the context by a call that starts with `call`.
    /// Its leading `members` and `init` go before it.
    fn body(&mut self, element: &Element, call: &str) {
        let (code, tokens) = self.content(element);
        let is_setup = |child: &Element| matches!(child.keyword(), Some("members" | "init"));
        let (setup, rest) =
            tokens.split_at(tokens.iter().take_while(|it| code.child(it).is_some_and(is_setup)).count());
        for late in rest.iter().filter_map(|token| code.child(token)).filter(|child| is_setup(child)) {
            self.error(late.at, format!("{} must come first in {}", late.name, element.name));
        }
        if !setup.is_empty() {
            // A block of its own lets neighbors have members of one name.
            self.out.put("{");
            self.innermost().braces += 1;
            self.plain(code, setup);
        }
        self.out.put("let __body = ::flong_soxt::body(|cx| { let _ = cx;");
        self.block(|this| {
            this.innermost().is_closure = true;
            match element.get("method") {
                Some(method) => this.call(element, method),
                None => this.statements(code, rest),
            }
        });
        self.out.put(&format!("; Ok(()) }}); let cx = &cx.{call}, &__body); "));
    }

    fn name(&mut self, name: &QName) -> usize {
        self.names.iter().position(|known| known.code() == name.code()).unwrap_or_else(|| {
            self.names.push(name.clone());
            self.names.len() - 1
        })
    }

    fn result_element(&mut self, element: &Element) {
        let name = self.name(&element.name);
        self.out.put(&format!("{{ let __element = cx.element({name}, &["));
        for (name, value) in &element.attributes {
            let name = self.name(name);
            self.out.put(&format!("({name}, &["));
            self.value_template(element, value);
            self.out.put("]), ");
        }
        self.out.put("])?;");
        let (code, tokens) = self.content(element);
        self.block(|this| this.statements(code, &tokens));
        self.out.put(" } ");
    }

    /// The parts of an attribute's value: text, and Rust expressions in braces.
    fn value_template(&mut self, element: &Element, value: &str) {
        let (mut text, mut rest) = (String::new(), value);
        while let Some(brace) = rest.find(['{', '}']) {
            text += &rest[..brace];
            let (brace, after) = rest[brace..].split_at(1);
            if let Some(after) = after.strip_prefix(brace) {
                (text, rest) = (text + brace, after);
                continue;
            }
            let is_end = |end: &usize| brace == "{" && lex(&after[..*end]).is_ok_and(|tokens| !tokens.is_empty());
            let Some(end) = after.match_indices('}').map(|(end, _)| end).find(is_end) else {
                return self.error(element.at, format!("in `{value}`, a brace must enclose Rust or be doubled"));
            };
            self.out.put(&format!("&{:?}, &(", std::mem::take(&mut text)));
            self.inline(element, &after[..end]);
            self.out.put("), ");
            rest = &after[end + 1..];
        }
        self.out.put(&format!("&{:?}", text + rest));
    }

    /// The whole module.
    pub fn finish(&self, sef: &[u8]) -> String {
        let names: Vec<_> = self.names.iter().map(|name| (name.prefix(), name.uri(), name.local())).collect();
        // A space at the start of a continued line would be skipped.
        let escaped = |chunk: &[u8]| chunk.escape_ascii().to_string().replace(' ', "\\x20");
        let sef: Vec<_> = sef.chunks(32).map(escaped).collect();
        format!(
            "{}\n#[rustfmt::skip]\npub static SCRIPT: ::flong_soxt::Script = ::flong_soxt::Script::new(\n    \
             ::flong_soxt::runtime::sef::Validation::{},\n    &{names:?},\n    b\"{}\",\n);\n",
            self.out.text,
            self.validation,
            sef.join("\\\n      ")
        )
    }
}
