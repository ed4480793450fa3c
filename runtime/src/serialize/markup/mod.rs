//! The XML, XHTML, HTML and text output methods.
//!
//! Indentation never changes text. In XML it replaces the whitespace between tags, and stops once an element has
//! shown mixed content. In HTML it goes only between the tags of two block elements.

#[cfg(feature = "stx")]
mod stx;

use flong_atomic::{Result, err, xslt1};
use flong_sef::{Namespaces, QName, ns};
use flong_xml::chars::is_whitespace;

use super::escape::Context;
use super::scopes::Scopes;
use super::settings::{Method, Settings};
use super::vocabulary::{Facts, Role, is_boolean_attribute, is_built_into_html5};
use crate::model::Receiver;

/// Beyond this depth the margin stops growing, so that the output stays linear in the input.
const DEEPEST_INDENT: usize = 100;

const JOOST_HTML_DOCTYPE: &str = "<!DOCTYPE HTML PUBLIC \"-//W3C//DTD HTML 4.01 Transitional//EN\">\n";

struct KnownName {
    /// As it is written: HTML5 drops some prefixes.
    written: QName,
    facts: Facts,
    /// Keeps the name's code reserved.
    _original: QName,
}

/// An open element, or the document.
#[derive(Clone, Copy, Default)]
struct Level {
    /// An index into the known names.
    name: u32,
    /// Indentation is allowed in its content.
    indent: bool,
    /// It is in `script` or `style`, where nothing is escaped.
    raw: bool,
    cdata: bool,
    inline: bool,
    role: Role,
}

/// What was written last.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Last {
    Nothing,
    /// The start tag of a block element.
    Start,
    /// The end of a block element, or a declaration.
    End,
    /// Text, or something else beside which whitespace would show.
    Inline,
}

pub(super) struct Markup {
    pub settings: Settings,
    pub out: String,
    /// For each name code, one more than its index in `known`.
    index: Vec<u32>,
    known: Vec<KnownName>,
    scopes: Scopes,
    level: Level,
    outer: Vec<Level>,
    /// The latest start tag still lacks its `>`.
    in_tag: bool,
    last: Last,
    /// Whitespace that indentation will replace if a tag comes next.
    held_space: String,
    in_cdata: bool,
    /// How many `]` end the open CDATA section.
    brackets: usize,
    has_root: bool,
    has_leading_text: bool,
    /// While in a `meta` child of `head`: its depth, where it began, and whether it gives the content type.
    meta: Option<(usize, usize, bool)>,
    #[cfg(feature = "stx")]
    has_doctype: bool,
    /// A processing instruction has turned escaping off.
    is_unescaped: bool,
}

impl Receiver for Markup {
    fn start_element(&mut self, name: &QName, namespaces: &Namespaces) -> Result<()> {
        if self.settings.method == Method::Text {
            return Ok(());
        }
        self.begin_content()?;
        self.close_cdata();
        let index = self.know(name);
        if self.outer.is_empty() {
            self.before_root(index)?;
        }
        let (depth, parent) = (self.outer.len(), self.level);
        let Facts { inline, formatted, cdata, role, .. } = self.known[index as usize].facts;
        let inline = inline && parent.role != Role::Head;
        if role == Role::Meta && parent.role == Role::Head && self.settings.include_content_type && self.meta.is_none()
        {
            self.meta = Some((depth, self.out.len(), false));
        }
        if parent.indent {
            self.indent(depth, !inline && matches!(self.last, Last::Start | Last::End))?;
        }
        let written = &self.known[index as usize].written;
        self.out.push('<');
        self.out.push_str(written.lexical());
        self.scopes.enter(depth, written, namespaces, &self.settings, &mut self.out)?;
        let raw = parent.raw || role == Role::RawText;
        self.outer.push(parent);
        self.level = Level { name: index, indent: parent.indent && !formatted, raw, cdata, inline, role };
        self.in_tag = true;
        self.last = if inline { Last::Inline } else { Last::Start };
        Ok(())
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        if !self.in_tag {
            return Ok(());
        }
        if self.level.indent && name.local() == "space" && name.uri() == ns::XML && value.trim_ascii() == "preserve" {
            self.level.indent = false;
        }
        if !self.is_xml() {
            return self.html_attribute(name, value);
        }
        self.out.push(' ');
        self.name_and_value(name.lexical(), value)
    }

    fn end_element(&mut self) -> Result<()> {
        let Some(&parent) = self.outer.last() else { return Ok(()) };
        let (depth, level) = (self.outer.len() - 1, self.level);
        if level.role == Role::Head && self.settings.include_content_type {
            self.begin_content()?;
        }
        self.close_cdata();
        if level.indent {
            self.indent(depth, !level.inline && self.last == Last::End)?;
        }
        let KnownName { written, facts, .. } = &self.known[level.name as usize];
        let out = &mut self.out;
        let is_empty = std::mem::take(&mut self.in_tag);
        match self.settings.method {
            Method::Html if facts.void => out.push_str(if is_empty { ">" } else { "" }),
            Method::Xhtml if facts.void && is_empty => out.push_str(if self.settings.html5 { "/>" } else { " />" }),
            method if is_empty && !facts.html && method != Method::Xhtml => {
                out.push_str(if self.settings.is_joost() { " />" } else { "/>" })
            }
            _ => {
                if is_empty {
                    out.push('>');
                }
                out.push_str("</");
                out.push_str(written.lexical());
                out.push('>');
            }
        }
        self.scopes.leave(depth);
        self.outer.pop();
        self.level = parent;
        self.last = if level.inline { Last::Inline } else { Last::End };
        if let Some((_, start, true)) = self.meta.take_if(|meta| meta.0 == depth) {
            self.out.truncate(start);
        }
        Ok(())
    }

    fn text(&mut self, text: &str) -> Result<()> {
        self.characters(text, !(cfg!(feature = "stx") && self.is_unescaped))
    }

    #[cfg(feature = "stx")]
    fn cdata_section(&mut self, text: &str) -> Result<()> {
        self.write_cdata_section(text)
    }

    #[cfg(feature = "stx")]
    fn doctype(&mut self, name: &str, public_id: Option<&str>, system_id: Option<&str>) -> Result<()> {
        self.write_doctype(name, public_id, system_id)
    }

    fn raw_text(&mut self, text: &str) -> Result<()> {
        self.characters(text, false)
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        self.leaf(&["<!--", text, "-->"])
    }

    fn processing_instruction(&mut self, target: &QName, data: &str) -> Result<()> {
        let target = target.local();
        #[cfg(feature = "stx")]
        if self.switches_escaping(target) {
            return Ok(());
        }
        let is_html = self.settings.method == Method::Html;
        if is_html && data.contains('>') {
            return Err(err!(SERE0015, "in HTML, the processing instruction '{target}' can't contain '>'"));
        }
        self.leaf(&["<?", target, if data.is_empty() { "" } else { " " }, data, if is_html { ">" } else { "?>" }])
    }
}

impl Markup {
    pub fn new(settings: Settings) -> Markup {
        let out = if settings.byte_order_mark { '\u{FEFF}'.into() } else { String::new() };
        Markup {
            out,
            level: Level::default(),
            settings,
            index: Vec::new(),
            known: Vec::new(),
            scopes: Scopes::default(),
            outer: Vec::new(),
            in_tag: false,
            last: Last::Nothing,
            held_space: String::new(),
            in_cdata: false,
            brackets: 0,
            has_root: false,
            has_leading_text: false,
            meta: None,
            #[cfg(feature = "stx")]
            has_doctype: false,
            is_unescaped: false,
        }
    }

    /// Begins a document, with the XML declaration if one is due.
    pub fn start_document(&mut self) {
        let settings = &self.settings;
        self.level = Level { indent: settings.indent && settings.method != Method::Text, ..Level::default() };
        (self.last, self.has_root, self.has_leading_text) = (Last::Nothing, false, false);
        if !matches!(settings.method, Method::Html | Method::Text) && !settings.omit_xml_declaration {
            let standalone = match settings.standalone {
                Some(true) => " standalone=\"yes\"",
                Some(false) => " standalone=\"no\"",
                None => "",
            };
            let version = if settings.xml11 { "1.1" } else { "1.0" };
            self.out.extend([
                "<?xml version=\"",
                version,
                "\" encoding=\"",
                &settings.encoding,
                "\"",
                standalone,
                // Scripts that were written for libxslt drop the declaration as the first line.
                if (xslt1::is_on() || settings.is_joost()) && !settings.indent { "?>\n" } else { "?>" },
            ]);
            self.last = Last::End;
        } else if settings.is_joost() && settings.method == Method::Html && !settings.omit_xml_declaration {
            self.out.push_str(JOOST_HTML_DOCTYPE);
        }
    }

    pub fn end_document(&mut self) -> Result<()> {
        self.close_cdata();
        self.release_space()
    }

    /// Whether the document is indented and ends with markup, so that a final line break is in order.
    pub fn wants_final_newline(&self) -> bool {
        if self.settings.is_joost() {
            return self.settings.method != Method::Text;
        }
        let is_wanted = self.level.indent && self.is_xml() || xslt1::is_on() && self.settings.method != Method::Text;
        is_wanted && self.has_root && self.last == Last::End && !self.out.ends_with('\n')
    }

    /// Whether the end of the output may yet be removed.
    pub fn may_take_back(&self) -> bool {
        self.meta.is_some()
    }

    fn is_xml(&self) -> bool {
        !matches!(self.settings.method, Method::Html | Method::Xhtml)
    }

    #[inline]
    fn know(&mut self, name: &QName) -> u32 {
        match self.index.get(name.code() as usize) {
            Some(&index @ 1..) => index - 1,
            _ => self.learn(name),
        }
    }

    #[cold]
    fn learn(&mut self, name: &QName) -> u32 {
        let drops_prefix = self.settings.html5 && name.has_prefix() && is_built_into_html5(name.uri());
        let written = if drops_prefix { QName::new("", name.uri(), name.local()) } else { name.clone() };
        self.known.push(KnownName { written, facts: Facts::of(name, &self.settings), _original: name.clone() });
        let code = name.code() as usize;
        self.index.resize(self.index.len().max(code + 1), 0);
        self.index[code] = self.known.len() as u32;
        self.known.len() as u32 - 1
    }

    /// Writes `name="value"`.
    #[inline]
    pub fn name_and_value(&mut self, name: &str, value: &str) -> Result<()> {
        let out = &mut self.out;
        out.push_str(name);
        out.push_str("=\"");
        let start = out.len();
        self.settings.expand(value, Context::Attribute, out)?;
        self.settings.close_value(start, out);
        Ok(())
    }

    fn html_attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        let (settings, out) = (&self.settings, &mut self.out);
        let facts = &self.known[self.level.name as usize].facts;
        let is = |known: &str| known.eq_ignore_ascii_case(name.lexical());
        if name.has_prefix() && settings.html5 {
            self.scopes.restore(name, settings, out)?;
        }
        if let Some((depth, _, is_content_type)) = &mut self.meta {
            let declares = is("http-equiv") && value.trim_ascii().eq_ignore_ascii_case("content-type");
            *is_content_type |= declares && *depth + 1 == self.outer.len();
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
        if !facts.uri_attributes.iter().copied().any(is) {
            settings.expand(value, context, out)?;
        } else if xslt1::is_on() && value.contains(' ') {
            // As libxslt does.
            let escaped = super::normalize::escape_uri(value.trim_start()).replace(' ', "%20");
            settings.escape(&escaped, context, out)?;
        } else if value.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
            settings.escape(value, context, out)?;
        } else {
            settings.escape(&super::normalize::escape_uri(value), context, out)?;
        }
        settings.close_value(start, out);
        Ok(())
    }

    /// Closes the open start tag, if there is one.
    #[inline]
    fn begin_content(&mut self) -> Result<()> {
        if std::mem::take(&mut self.in_tag) {
            self.out.push('>');
            if self.level.role == Role::Head && self.settings.include_content_type {
                return self.content_type();
            }
        }
        Ok(())
    }

    #[cold]
    fn content_type(&mut self) -> Result<()> {
        self.indent(self.outer.len(), self.level.indent)?;
        let (settings, out) = (&self.settings, &mut self.out);
        let head = &self.known[self.level.name as usize].written;
        let prefix = &head.lexical()[..head.lexical().len() - head.local().len()];
        out.extend(["<", prefix, "meta http-equiv=\"Content-Type\" content=\""]);
        settings.expand(&format!("{}; charset={}", settings.media_type, settings.encoding), Context::Attribute, out)?;
        let end = match settings.method {
            Method::Html => "\">",
            _ if settings.html5 => "\"/>",
            _ => "\" />",
        };
        out.push_str(end);
        self.last = Last::End;
        Ok(())
    }

    /// Starts a new line in place of any held whitespace if that is `allowed`, or else writes the whitespace.
    fn indent(&mut self, depth: usize, allowed: bool) -> Result<()> {
        if !allowed {
            return self.release_space();
        }
        if self.held_space.matches('\n').nth(1).is_some() {
            self.out.push('\n');
        }
        self.held_space.clear();
        self.new_line(depth);
        Ok(())
    }

    pub fn new_line(&mut self, depth: usize) {
        const SPACES: &str = "                                                                ";
        let width = depth.min(DEEPEST_INDENT) * self.settings.indent_spaces;
        self.out.push('\n');
        (0..width / SPACES.len()).for_each(|_| self.out.push_str(SPACES));
        self.out.push_str(&SPACES[..width % SPACES.len()]);
    }

    #[inline]
    fn release_space(&mut self) -> Result<()> {
        if !self.held_space.is_empty() {
            self.settings.expand(&self.held_space, Context::Text, &mut self.out)?;
            self.held_space.clear();
        }
        Ok(())
    }

    /// Writes the DOCTYPE before the first element, and checks that the document is one that can have it.
    #[cold]
    fn before_root(&mut self, name: u32) -> Result<()> {
        if std::mem::replace(&mut self.has_root, true) {
            return self.require_document("more than one outermost element");
        }
        let (settings, KnownName { written, facts, .. }) = (&self.settings, &self.known[name as usize]);
        let is_html = settings.method == Method::Html;
        let system = settings.doctype_system.as_deref();
        let public = settings.doctype_public.as_deref().filter(|_| is_html || system.is_some());
        let is_html5 =
            settings.html5 && facts.html && written.local().eq_ignore_ascii_case("html") && !self.has_leading_text;
        if system.is_none() && public.is_none() && !is_html5 {
            return Ok(());
        }
        let mut doctype = format!("<!DOCTYPE {}", if is_html { "html" } else { written.lexical() });
        doctype.extend(public.map(|_| " PUBLIC").or(system.map(|_| " SYSTEM")));
        for literal in public.into_iter().chain(system) {
            let quote = if literal.contains('"') { "'" } else { "\"" };
            doctype.extend([" ", quote, literal, quote]);
        }
        self.indent(0, self.level.indent && self.last == Last::End)?;
        self.out.extend([&doctype, ">"]);
        self.last = Last::End;
        Ok(())
    }

    fn require_document(&self, found: &str) -> Result<()> {
        let settings = &self.settings;
        let is_declared = settings.doctype_system.is_some() || settings.standalone.is_some();
        if settings.method != Method::Html && is_declared && !xslt1::is_on() {
            return Err(err!(
                SEPM0004,
                "doctype-system and standalone need a well-formed document, but it has {found}"
            ));
        }
        Ok(())
    }

    /// Writes character data, which may be one piece of a text node.
    fn characters(&mut self, text: &str, escaped: bool) -> Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        if self.settings.method == Method::Text {
            return self.settings.expand(text, Context::Raw, &mut self.out);
        }
        self.begin_content()?;
        if self.level.indent && self.is_xml() {
            if escaped && !self.level.cdata && !self.outer.is_empty() && is_whitespace(text) {
                self.held_space.push_str(text);
                return Ok(());
            }
            self.release_space()?;
            self.level.indent = self.outer.is_empty() && is_whitespace(text);
        }
        if self.outer.is_empty() && escaped && !is_whitespace(text) {
            self.has_leading_text = true;
            self.require_document("text outside any element")?;
        }
        self.last = Last::Inline;
        if !escaped {
            self.close_cdata();
            self.settings.expand(text, Context::Disabled, &mut self.out)?;
        } else if self.level.cdata {
            self.cdata(text)?;
        } else {
            self.settings.expand(text, if self.level.raw { Context::Raw } else { Context::Text }, &mut self.out)?;
        }
        Ok(())
    }

    fn cdata(&mut self, text: &str) -> Result<()> {
        for c in self.settings.normalize(text).chars() {
            if self.settings.needs_reference(c) {
                self.close_cdata();
                self.settings.reference(c, &mut self.out)?;
                continue;
            }
            if c == '>' && self.brackets >= 2 {
                self.close_cdata();
            }
            if !std::mem::replace(&mut self.in_cdata, true) {
                self.out.push_str("<![CDATA[");
            }
            self.out.push(c);
            self.brackets = if c == ']' { self.brackets + 1 } else { 0 };
        }
        Ok(())
    }

    #[inline]
    fn close_cdata(&mut self) {
        if self.in_cdata {
            self.out.push_str("]]>");
            (self.in_cdata, self.brackets) = (false, 0);
        }
    }

    fn leaf(&mut self, parts: &[&str]) -> Result<()> {
        if self.settings.method == Method::Text {
            return Ok(());
        }
        self.begin_content()?;
        self.close_cdata();
        // In HTML a comment is invisible: it leaves things as they were, between blocks or within a line.
        let own_line = self.level.indent && self.is_xml();
        if own_line {
            self.indent(self.outer.len(), matches!(self.last, Last::Start | Last::End))?;
            self.last = Last::End;
        }
        for part in parts {
            self.settings.check_literal(part)?;
            self.out.push_str(&self.settings.normalize(part));
        }
        Ok(())
    }
}
