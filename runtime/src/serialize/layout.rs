//! The choices in writing a result that no serialization parameter makes, and in which processors differ.
//!
//! The output methods read the fields of a [`Layout`] and never ask whose it is. To follow another processor, add a
//! constant, and a field for each difference that has none yet.

use flong_sef::OutputFormat;

/// How a result is laid out where the serialization parameters leave a choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    /// A line break follows the XML declaration even without indentation.
    pub(super) breaks_after_declaration: bool,
    pub(super) final_newline: FinalNewline,
    /// What ends the tag of an empty XML element.
    pub(super) empty_tag_end: &'static str,
    /// A quotation mark in an attribute's value.
    pub(super) quotation_mark: &'static str,
    /// What the HTML method writes where the XML method writes its declaration.
    pub(super) html_prolog: &'static str,
    /// In HTML's URI attributes, leading spaces are dropped and the others become `%20`.
    pub(super) escapes_spaces_in_uris: bool,
    /// A result with a DOCTYPE or `standalone` may have text or several elements at its top, in place of SEPM0004.
    pub(super) allows_declared_fragments: bool,
    /// HTML 4 may have control characters, in place of SERE0014.
    pub(super) allows_controls_in_html4: bool,
}

/// When a line break is added to a result that is written as bytes. The text method never adds one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FinalNewline {
    /// After indented XML that has an element and ends with markup.
    AfterIndentedXml,
    /// After any document that has an element and ends with markup.
    AfterMarkup,
    Always,
}

impl Layout {
    /// flong's own.
    pub const STANDARD: Layout = Layout {
        breaks_after_declaration: false,
        final_newline: FinalNewline::AfterIndentedXml,
        empty_tag_end: "/>",
        quotation_mark: "&#34;",
        html_prolog: "",
        escapes_spaces_in_uris: false,
        allows_declared_fragments: false,
        allows_controls_in_html4: false,
    };

    /// For the rules of XSLT 1.0: what stylesheets and scripts that were written for libxslt rely on. Such scripts
    /// drop the declaration as the first line, for example.
    pub const XSLT1: Layout = Layout {
        breaks_after_declaration: true,
        final_newline: FinalNewline::AfterMarkup,
        escapes_spaces_in_uris: true,
        allows_declared_fragments: true,
        allows_controls_in_html4: true,
        ..Layout::STANDARD
    };

    /// Joost's, for STX.
    const JOOST: Layout = Layout {
        breaks_after_declaration: true,
        final_newline: FinalNewline::Always,
        empty_tag_end: " />",
        quotation_mark: "&quot;",
        html_prolog: "<!DOCTYPE HTML PUBLIC \"-//W3C//DTD HTML 4.01 Transitional//EN\">\n",
        ..Layout::STANDARD
    };

    /// The layout that a format asks for by an extension parameter, or else this one.
    pub(super) fn unless_chosen_by(self, format: &OutputFormat) -> Layout {
        let is_set = |name: &str| format.parameters.get(name).and_then(|it| super::settings::boolean(it)) == Some(true);
        if cfg!(feature = "stx") && is_set(flong_sef::stx::JOOST_LAYOUT) { Layout::JOOST } else { self }
    }
}
