//! What only STX writes: CDATA sections and DOCTYPEs of its own choosing, and Joost's switch for escaping.

use flong_atomic::{Result, err};
use flong_sef::QName;
use flong_sef::stx::{DISABLE_ESCAPING, ENABLE_ESCAPING};

use super::markup::{Last, Markup, write_doctype};

#[derive(Default)]
pub(super) struct State {
    has_doctype: bool,
    /// A processing instruction has turned escaping off.
    pub is_unescaped: bool,
}

impl Markup {
    /// Writes a section of its own, even for empty text.
    pub(super) fn cdata_section(&mut self, text: &str) -> Result<()> {
        self.close_cdata();
        self.last = Last::Inline;
        self.open_cdata();
        self.cdata(text)?;
        self.close_cdata();
        Ok(())
    }

    pub(super) fn own_doctype(&mut self, name: &str, public: Option<&str>, system: Option<&str>) -> Result<()> {
        if self.has_root || std::mem::replace(&mut self.stx.has_doctype, true) {
            return Err(err!(FLNG0041, "the DOCTYPE for {name} comes after an element or another DOCTYPE"));
        }
        write_doctype(name, public, system.or(public.map(|_| "")), &mut self.out);
        self.out.push('\n');
        self.last = Last::Nothing;
        Ok(())
    }

    /// Whether a processing instruction is one that turns escaping off or on, which it then has done.
    pub(super) fn switches_escaping(&mut self, target: &QName) -> bool {
        let target = target.local();
        let is_switch = self.settings.escaping_instructions && matches!(target, DISABLE_ESCAPING | ENABLE_ESCAPING);
        if is_switch {
            self.stx.is_unescaped = target == DISABLE_ESCAPING;
        }
        is_switch
    }
}
