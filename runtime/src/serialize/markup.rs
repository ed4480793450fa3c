//! The syntax that the XML, XHTML and HTML methods share: the prolog, tags, character data and comments.
//!
//! Where white space goes, and how an element ends, is for each method to say.

use flong_atomic::{Result, err};
use flong_sef::{Namespaces, QName, ns};
use flong_xml::chars::is_whitespace;

use super::Written;
use super::escape::Context;
use super::layout::FinalNewline;
use super::method::Method;
use super::scopes::Scopes;
use super::settings::Settings;

/// What was written last.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Last {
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
    pub scopes: Scopes,
    /// The latest start tag still lacks its `>`.
    pub in_tag: bool,
    pub last: Last,
    pub has_root: bool,
    pub has_leading_text: bool,
    in_cdata: bool,
    /// How many `]` end the open CDATA section.
    brackets: usize,
    #[cfg(feature = "stx")]
    pub stx: super::stx::State,
}

/// Whether an attribute rules out indentation within its element.
#[inline]
pub(super) fn preserves_space(name: &QName, value: &str) -> bool {
    name.local() == "space" && name.uri() == ns::XML && value.trim_ascii() == "preserve"
}

impl Markup {
    pub fn new(settings: Settings) -> Markup {
        Markup {
            out: settings.new_output(),
            settings,
            scopes: Scopes::default(),
            in_tag: false,
            last: Last::Nothing,
            has_root: false,
            has_leading_text: false,
            in_cdata: false,
            brackets: 0,
            #[cfg(feature = "stx")]
            stx: super::stx::State::default(),
        }
    }

    /// Begins a document in XML's syntax, with the declaration if one is due.
    pub fn start_xml_document(&mut self) {
        (self.last, self.has_root, self.has_leading_text) = (Last::Nothing, false, false);
        let settings = &self.settings;
        if settings.omit_xml_declaration {
            return;
        }
        let standalone = match settings.standalone {
            Some(true) => " standalone=\"yes\"",
            Some(false) => " standalone=\"no\"",
            None => "",
        };
        let version = if settings.xml11 { "1.1" } else { "1.0" };
        let end = if settings.layout.breaks_after_declaration && !settings.indent { "?>\n" } else { "?>" };
        self.out.extend(["<?xml version=\"", version, "\" encoding=\"", &settings.encoding, "\"", standalone, end]);
        self.last = Last::End;
    }

    /// Ends the document, and gives the output that has not been taken.
    pub fn end_document(&mut self, is_indented_xml: bool) -> Written {
        self.close_cdata();
        let ends_with_markup = self.has_root && self.last == Last::End && !self.out.ends_with('\n');
        let final_newline = match self.settings.layout.final_newline {
            FinalNewline::AfterIndentedXml => is_indented_xml && ends_with_markup,
            FinalNewline::AfterMarkup => ends_with_markup,
            FinalNewline::Always => true,
        };
        Written::take(&mut self.out, &self.settings, final_newline)
    }

    /// Comes before an outermost element. Writes the DOCTYPE if the parameters ask for one or it `is_required`, and
    /// checks that the document is one that can have it.
    #[cold]
    pub fn before_root(&mut self, name: &str, is_required: bool, indent: bool) -> Result<()> {
        if std::mem::replace(&mut self.has_root, true) {
            return self.require_document("more than one outermost element");
        }
        let settings = &self.settings;
        let system = settings.doctype_system.as_deref();
        let public = settings.doctype_public.as_deref().filter(|_| settings.method == Method::Html || system.is_some());
        if system.is_some() || public.is_some() || is_required {
            if indent && self.last == Last::End {
                self.out.push('\n');
            }
            write_doctype(name, public, system, &mut self.out);
            self.last = Last::End;
        }
        Ok(())
    }

    fn require_document(&self, found: &str) -> Result<()> {
        let settings = &self.settings;
        let is_declared = settings.doctype_system.is_some() || settings.standalone.is_some();
        if settings.method != Method::Html && is_declared && !settings.layout.allows_declared_fragments {
            return Err(err!(
                SEPM0004,
                "doctype-system and standalone need a well-formed document, but it has {found}"
            ));
        }
        Ok(())
    }

    /// Writes a start tag as far as its attributes.
    #[inline]
    pub fn open_tag(&mut self, depth: usize, name: &QName, namespaces: &Namespaces) -> Result<()> {
        self.out.push('<');
        self.out.push_str(name.lexical());
        self.in_tag = true;
        self.scopes.enter(depth, name, namespaces, &self.settings, &mut self.out)
    }

    /// Closes the open start tag, and says whether there was one.
    #[inline]
    pub fn close_tag(&mut self) -> bool {
        let was_open = std::mem::take(&mut self.in_tag);
        if was_open {
            self.out.push('>');
        }
        was_open
    }

    /// Ends the element at `depth`: with `empty_end` if it has no content and there is one, or else with an end tag.
    #[inline]
    pub fn end_tag(&mut self, depth: usize, name: &QName, empty_end: Option<&str>) {
        if let Some(end) = empty_end.filter(|_| self.in_tag) {
            self.in_tag = false;
            self.out.push_str(end);
        } else {
            self.close_tag();
            self.out.push_str("</");
            self.out.push_str(name.lexical());
            self.out.push('>');
        }
        self.scopes.leave(depth);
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

    /// Whether ordinary text is escaped, which in STX a processing instruction can change.
    #[inline]
    pub fn escapes_text(&self) -> bool {
        #[cfg(feature = "stx")]
        return !self.stx.is_unescaped;
        #[cfg(not(feature = "stx"))]
        true
    }

    /// Writes character data, which may be one piece of a text node, within `depth` elements. Unless its escaping is
    /// disabled, it goes in a CDATA section if that is asked for.
    #[inline]
    pub fn characters(&mut self, text: &str, depth: usize, context: Context, as_cdata: bool) -> Result<()> {
        self.last = Last::Inline;
        if context == Context::Disabled {
            self.close_cdata();
        } else if as_cdata {
            return self.cdata(text);
        } else if depth == 0 && !is_whitespace(text) {
            self.has_leading_text = true;
            self.require_document("text outside any element")?;
        }
        self.settings.expand(text, context, &mut self.out)
    }

    pub fn cdata(&mut self, text: &str) -> Result<()> {
        for c in self.settings.normalize(text).chars() {
            if self.settings.needs_reference(c) {
                self.close_cdata();
                self.settings.reference(c, &mut self.out)?;
                continue;
            }
            if c == '>' && self.brackets >= 2 {
                self.close_cdata();
            }
            self.open_cdata();
            self.out.push(c);
            self.brackets = if c == ']' { self.brackets + 1 } else { 0 };
        }
        Ok(())
    }

    pub fn open_cdata(&mut self) {
        if !std::mem::replace(&mut self.in_cdata, true) {
            self.out.push_str("<![CDATA[");
        }
    }

    #[inline]
    pub fn close_cdata(&mut self) {
        if self.in_cdata {
            self.out.push_str("]]>");
            (self.in_cdata, self.brackets) = (false, 0);
        }
    }

    /// Writes the parts of a comment or a processing instruction, in which nothing can be escaped.
    pub fn literal(&mut self, parts: &[&str]) -> Result<()> {
        for part in parts {
            self.settings.check_literal(part)?;
            self.out.push_str(&self.settings.normalize(part));
        }
        Ok(())
    }
}

pub(super) fn write_doctype(name: &str, public: Option<&str>, system: Option<&str>, out: &mut String) {
    out.extend(["<!DOCTYPE ", name]);
    out.extend(public.map(|_| " PUBLIC").or(system.map(|_| " SYSTEM")));
    for literal in public.into_iter().chain(system) {
        let quote = if literal.contains('"') { "'" } else { "\"" };
        out.extend([" ", quote, literal, quote]);
    }
    out.push('>');
}
