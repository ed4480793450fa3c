//! What only STX writes: CDATA sections and DOCTYPEs of its own choosing, and Joost's switch for escaping.

use flong_atomic::{Result, err};
use flong_sef::stx::{DISABLE_ESCAPING, ENABLE_ESCAPING};

use super::{Last, Markup, Method};

impl Markup {
    /// HTML has no such sections, so there the text is written as it is.
    pub(super) fn write_cdata_section(&mut self, text: &str) -> Result<()> {
        if !self.is_xml() || self.settings.method == Method::Text {
            return self.characters(text, false);
        }
        self.begin_content()?;
        self.release_space()?;
        self.close_cdata();
        (self.level.indent, self.last, self.in_cdata) = (false, Last::Inline, true);
        self.out.push_str("<![CDATA[");
        self.cdata(text)?;
        self.close_cdata();
        Ok(())
    }

    pub(super) fn write_doctype(&mut self, name: &str, public: Option<&str>, system: Option<&str>) -> Result<()> {
        if self.settings.method == Method::Text {
            return Ok(());
        }
        if self.has_root || std::mem::replace(&mut self.has_doctype, true) {
            return Err(err!(FLNG0041, "the DOCTYPE for {name} comes after an element or another DOCTYPE"));
        }
        // The sheet's own takes the place of the default for HTML, if that can still be taken back.
        if let Some(start) = self.out.find(super::JOOST_HTML_DOCTYPE).filter(|_| self.settings.method == Method::Html) {
            self.out.replace_range(start..start + super::JOOST_HTML_DOCTYPE.len(), "");
        }
        self.out.extend(["<!DOCTYPE ", name]);
        self.out.extend(public.map(|_| " PUBLIC").or(system.map(|_| " SYSTEM")));
        for literal in public.into_iter().chain(system.or(public.map(|_| ""))) {
            let quote = if literal.contains('"') { "'" } else { "\"" };
            self.out.extend([" ", quote, literal, quote]);
        }
        self.out.push_str(">\n");
        self.last = Last::Nothing;
        Ok(())
    }

    /// Whether a processing instruction is one that turns escaping off or on, which it then has done.
    pub(super) fn switches_escaping(&mut self, target: &str) -> bool {
        let is_switch = self.settings.escaping_instructions && matches!(target, DISABLE_ESCAPING | ENABLE_ESCAPING);
        if is_switch {
            self.is_unescaped = target == DISABLE_ESCAPING;
        }
        is_switch
    }
}
