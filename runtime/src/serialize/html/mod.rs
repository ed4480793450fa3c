//! The XHTML and HTML output methods (Serialization 3.1 §6 and §7).
//!
//! Indentation never changes text: it goes only between the tags of two block elements.

mod vocabulary;

use flong_atomic::{Result, err};
use flong_sef::{Namespaces, QName};

pub(super) use self::vocabulary::is_built_into_html5;
use self::vocabulary::{Facts, Role, is_boolean_attribute};
use super::escape::Context;
use super::markup::{Last, Markup, preserves_space};
use super::method::Method;
use super::names::Names;
use super::normalize::escape_uri;
use super::settings::Settings;
use super::{Serializer, Written};
use crate::model::Receiver;

/// An open element, or the document.
#[derive(Clone, Copy, Default)]
struct Level {
    /// The number of its name.
    name: u32,
    /// Indentation is allowed in its content.
    indent: bool,
    /// It is in `script` or `style`, where nothing is escaped.
    raw: bool,
    cdata: bool,
    inline: bool,
    role: Role,
}

/// An open `meta` child of `head`. It is removed if it gives the content type, which the serializer has written.
struct Meta {
    depth: usize,
    /// Where it begins in the output.
    start: usize,
    is_content_type: bool,
}

pub(super) struct Html {
    markup: Markup,
    names: Names<Facts>,
    level: Level,
    outer: Vec<Level>,
    meta: Option<Meta>,
}

impl Receiver for Html {
    fn start_element(&mut self, name: &QName, namespaces: &Namespaces) -> Result<()> {
        self.begin_content()?;
        let (depth, parent, markup) = (self.outer.len(), self.level, &mut self.markup);
        markup.close_cdata();
        let number = self.names.number(name, || Facts::of(name, &markup.settings));
        let facts = &self.names.get(number).1;
        if depth == 0 {
            before_root(facts, parent.indent, markup)?;
        }
        let (role, inline) = (facts.role, facts.inline && parent.role != Role::Head);
        let is_meta = role == Role::Meta && parent.role == Role::Head;
        if is_meta && markup.settings.include_content_type && self.meta.is_none() {
            self.meta = Some(Meta { depth, start: markup.out.len(), is_content_type: false });
        }
        if parent.indent && !inline && matches!(markup.last, Last::Start | Last::End) {
            markup.settings.new_line(depth, &mut markup.out);
        }
        let (indent, raw) = (parent.indent && !facts.formatted, parent.raw || role == Role::RawText);
        self.outer.push(parent);
        self.level = Level { name: number, indent, raw, cdata: facts.cdata, inline, role };
        markup.last = if inline { Last::Inline } else { Last::Start };
        markup.open_tag(depth, &facts.written, namespaces)
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        let Markup { settings, out, scopes, in_tag: true, .. } = &mut self.markup else { return Ok(()) };
        self.level.indent = self.level.indent && !preserves_space(name, value);
        let facts = &self.names.get(self.level.name).1;
        let is = |known: &str| known.eq_ignore_ascii_case(name.lexical());
        if name.has_prefix() && settings.html5 {
            scopes.restore(name, settings, out)?;
        }
        if let Some(meta) = &mut self.meta {
            let declares = is("http-equiv") && value.trim_ascii().eq_ignore_ascii_case("content-type");
            meta.is_content_type |= declares && meta.depth + 1 == self.outer.len();
        }
        out.push(' ');
        out.push_str(name.lexical());
        let is_html = facts.html && settings.method == Method::Html;
        if is_html && is(value) && is_boolean_attribute(value) {
            return Ok(());
        }
        let context = match self.outer.last() {
            Some(parent) if parent.raw => Context::Raw,
            _ if is_html => Context::HtmlAttribute,
            _ => Context::Attribute,
        };
        out.push_str("=\"");
        let start = out.len();
        if facts.uri_attributes.iter().copied().any(is) {
            let escapes_spaces = settings.layout.escapes_spaces_in_uris && value.contains(' ');
            let value = if escapes_spaces { value.trim_start() } else { value };
            settings.escape(&escape_uri(value, escapes_spaces), context, out)?;
        } else {
            settings.expand(value, context, out)?;
        }
        settings.close_value(start, out);
        Ok(())
    }

    fn end_element(&mut self) -> Result<()> {
        let Some(&parent) = self.outer.last() else { return Ok(()) };
        let (depth, level) = (self.outer.len() - 1, self.level);
        if level.role == Role::Head && self.markup.settings.include_content_type {
            self.begin_content()?;
        }
        let (markup, facts) = (&mut self.markup, &self.names.get(level.name).1);
        markup.close_cdata();
        if level.indent && !level.inline && markup.last == Last::End {
            markup.settings.new_line(depth, &mut markup.out);
        }
        let is_html = markup.settings.method == Method::Html;
        if facts.void && is_html {
            markup.close_tag();
            markup.scopes.leave(depth);
        } else {
            let foreign_end = (is_html && !facts.html).then_some(markup.settings.layout.empty_tag_end);
            let empty_end = if facts.void { Some(void_tag_end(&markup.settings)) } else { foreign_end };
            markup.end_tag(depth, &facts.written, empty_end);
        }
        self.outer.pop();
        self.level = parent;
        markup.last = if level.inline { Last::Inline } else { Last::End };
        if let Some(Meta { start, is_content_type: true, .. }) = self.meta.take_if(|meta| meta.depth == depth) {
            markup.out.truncate(start);
        }
        Ok(())
    }

    fn text(&mut self, text: &str) -> Result<()> {
        let context = if self.level.raw { Context::Raw } else { Context::Text };
        self.characters(text, if self.markup.escapes_text() { context } else { Context::Disabled })
    }

    fn raw_text(&mut self, text: &str) -> Result<()> {
        self.characters(text, Context::Disabled)
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        self.remark(&["<!--", text, "-->"])
    }

    fn processing_instruction(&mut self, target: &QName, data: &str) -> Result<()> {
        #[cfg(feature = "stx")]
        if self.markup.switches_escaping(target) {
            return Ok(());
        }
        let (target, is_html) = (target.local(), self.markup.settings.method == Method::Html);
        if is_html && data.contains('>') {
            return Err(err!(SERE0015, "in HTML, the processing instruction '{target}' can't contain '>'"));
        }
        self.remark(&["<?", target, if data.is_empty() { "" } else { " " }, data, if is_html { ">" } else { "?>" }])
    }

    /// HTML has no such sections, so the text is written as it is.
    #[cfg(feature = "stx")]
    fn cdata_section(&mut self, text: &str) -> Result<()> {
        self.raw_text(text)
    }

    #[cfg(feature = "stx")]
    fn doctype(&mut self, name: &str, public_id: Option<&str>, system_id: Option<&str>) -> Result<()> {
        // The sheet's own takes the place of the layout's, if that can still be taken back.
        let Markup { settings, out, .. } = &mut self.markup;
        if settings.method == Method::Html {
            *out = out.replacen(settings.layout.html_prolog, "", 1);
        }
        self.markup.own_doctype(name, public_id, system_id)
    }
}

impl Serializer for Html {
    fn take_written(&mut self, least: usize) -> Result<Option<Vec<u8>>> {
        if self.meta.is_some() {
            return Ok(None);
        }
        self.markup.settings.charset.take_encoded(&mut self.markup.out, least)
    }

    fn end(&mut self) -> Result<Written> {
        Ok(self.markup.end_document(false))
    }
}

impl Html {
    /// One that has begun its document.
    pub fn new(settings: Settings) -> Html {
        let level = Level { indent: settings.indent, ..Level::default() };
        let mut markup = Markup::new(settings);
        if markup.settings.method == Method::Xhtml {
            markup.start_xml_document();
        } else if !markup.settings.omit_xml_declaration {
            markup.out.push_str(markup.settings.layout.html_prolog);
        }
        Html { markup, names: Names::new(), level, outer: Vec::new(), meta: None }
    }

    /// Closes the open start tag, if there is one.
    #[inline]
    fn begin_content(&mut self) -> Result<()> {
        let begins_head = self.markup.close_tag() && self.level.role == Role::Head;
        if begins_head && self.markup.settings.include_content_type { self.content_type() } else { Ok(()) }
    }

    #[cold]
    fn content_type(&mut self) -> Result<()> {
        let Markup { settings, out, last, .. } = &mut self.markup;
        if self.level.indent {
            settings.new_line(self.outer.len(), out);
        }
        let head = &self.names.get(self.level.name).1.written;
        let prefix = &head.lexical()[..head.lexical().len() - head.local().len()];
        out.extend(["<", prefix, "meta http-equiv=\"Content-Type\" content=\""]);
        settings.expand(&format!("{}; charset={}", settings.media_type, settings.encoding), Context::Attribute, out)?;
        out.extend(["\"", void_tag_end(settings)]);
        *last = Last::End;
        Ok(())
    }

    fn characters(&mut self, text: &str, context: Context) -> Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        self.begin_content()?;
        self.markup.characters(text, self.outer.len(), context, self.level.cdata)
    }

    /// Writes a comment or a processing instruction. Neither shows, so indentation goes on as if it were not there.
    fn remark(&mut self, parts: &[&str]) -> Result<()> {
        self.begin_content()?;
        self.markup.close_cdata();
        self.markup.literal(parts)
    }
}

/// HTML5 has a DOCTYPE that no parameter asks for.
#[cold]
fn before_root(root: &Facts, indent: bool, markup: &mut Markup) -> Result<()> {
    let is_html5 = markup.settings.html5 && root.html && root.written.local().eq_ignore_ascii_case("html");
    let name = if markup.settings.method == Method::Html { "html" } else { root.written.lexical() };
    markup.before_root(name, is_html5 && !markup.has_leading_text, indent)
}

/// What ends the tag of an element such as `br`.
fn void_tag_end(settings: &Settings) -> &'static str {
    match (settings.method == Method::Html, settings.html5) {
        (true, _) => ">",
        (false, true) => "/>",
        (false, false) => " />",
    }
}
