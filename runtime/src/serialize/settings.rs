//! Serialization parameters, checked and with their defaults applied.

use flong_atomic::{Result, err};
use flong_sef::{OutputFormat, QName};
use foldhash::HashMap;

use super::charset::Charset;
use super::layout::Layout;
use super::method::{Method, Properties};
use super::normalize::Form;

pub(super) fn boolean(value: &str) -> Option<bool> {
    match value.trim_ascii() {
        "yes" | "true" | "1" => Some(true),
        "no" | "false" | "0" => Some(false),
        _ => None,
    }
}

fn decimal(value: &str) -> Option<f64> {
    let value = value.trim_ascii();
    flong_atomic::parse_double(value)
        .filter(|_| value.bytes().all(|byte| byte.is_ascii_digit() || b".+-".contains(&byte)))
}

/// What a parameter's value is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Boolean,
    /// A boolean, or `omit`.
    Standalone,
    Decimal,
    Method,
    Names,
    String,
    CharacterMap,
}

impl Kind {
    /// `None` for a name that the serialization specification does not define.
    pub fn of(parameter: &str) -> Option<Kind> {
        Some(match parameter {
            "allow-duplicate-names" | "byte-order-mark" | "escape-uri-attributes" | "include-content-type" => {
                Kind::Boolean
            }
            "indent" | "omit-xml-declaration" | "undeclare-prefixes" => Kind::Boolean,
            "standalone" => Kind::Standalone,
            "html-version" => Kind::Decimal,
            "method" | "json-node-output-method" => Kind::Method,
            "cdata-section-elements" | "suppress-indentation" => Kind::Names,
            "doctype-public" | "doctype-system" | "encoding" | "item-separator" | "media-type" => Kind::String,
            "normalization-form" | "version" => Kind::String,
            "use-character-maps" => Kind::CharacterMap,
            _ => return None,
        })
    }
}

/// Checks the form of a parameter's value (SEPM0016). QNames must already be expanded.
pub(super) fn check(parameter: &str, value: &str) -> Result<()> {
    let is_name = |name: &str| {
        let lexical = name.strip_prefix("Q{").and_then(|rest| rest.rsplit_once('}'));
        lexical
            .map_or_else(|| flong_xml::chars::is_ncname(name), |name| flong_xml::chars::split_qname(name.1).is_some())
    };
    let is_public = |c: char| c.is_ascii_alphanumeric() || " \r\n-'()+,./:=?;!*#@$_%".contains(c);
    let (token, methods) = (value.trim_ascii(), &mut String::new());
    let (valid, wanted) = match (parameter, Kind::of(parameter)) {
        ("build-tree", _) | (_, Some(Kind::Boolean)) => (boolean(value).is_some(), "yes or no"),
        (_, Some(Kind::Standalone)) => (boolean(value).is_some() || token == "omit", "yes, no or omit"),
        (_, Some(Kind::Decimal)) => (decimal(value).is_some(), "a decimal number"),
        (_, Some(Kind::Names)) => (value.split_ascii_whitespace().all(is_name), "a list of element names"),
        ("method", _) | (_, Some(Kind::Method)) => {
            let for_nodes = parameter != "method";
            *methods = format!("one of {}", super::method_names(for_nodes).join(", "));
            (Method::parse(value).is_some_and(|method| !(for_nodes && method.takes_items())), methods.as_str())
        }
        ("doctype-public", _) => (value.chars().all(is_public), "a public identifier"),
        ("doctype-system", _) => (!value.contains('"') || !value.contains('\''), "free of one kind of quote"),
        ("normalization-form", _) => (!token.is_empty() && token.chars().all(flong_xml::chars::is_name_char), "a name"),
        _ => return Ok(()),
    };
    if valid {
        Ok(())
    } else {
        Err(err!(SEPM0016, "the serialization parameter {parameter} must be {wanted}, not '{value}'"))
    }
}

pub(super) struct Settings {
    pub method: Method,
    pub layout: Layout,
    pub charset: Charset,
    /// The encoding's name as the user wrote it.
    pub encoding: String,
    pub byte_order_mark: bool,
    pub xml11: bool,
    pub html5: bool,
    pub indent: bool,
    pub omit_xml_declaration: bool,
    pub standalone: Option<bool>,
    pub doctype_system: Option<String>,
    pub doctype_public: Option<String>,
    pub cdata_section_elements: Vec<QName>,
    pub suppress_indentation: Vec<QName>,
    pub escape_uri_attributes: bool,
    pub include_content_type: bool,
    pub media_type: String,
    pub undeclare_prefixes: bool,
    pub normalization: Option<Form>,
    pub character_map: HashMap<char, String>,
    pub item_separator: Option<String>,
    pub allow_duplicate_names: bool,
    pub json_node_output_method: Method,
    /// The width of one level of indentation.
    pub indent_spaces: usize,
    /// The processing instructions of JAXP turn escaping off and on.
    #[cfg(feature = "stx")]
    pub escaping_instructions: bool,
}

/// Extension parameters that set the width of indentation, as stylesheets for other engines spell them.
const INDENT_WIDTHS: [&str; 3] = [
    "Q{http://saxon.sf.net/}indent-spaces",
    "Q{http://xml.apache.org/xslt}indent-amount",
    "Q{http://xml.apache.org/xalan}indent-amount",
];

/// Beyond this depth the margin stops growing, so that the output stays linear in the input.
const DEEPEST_INDENT: usize = 100;

impl Settings {
    /// The settings for writing `format` by `method`, with the defaults of `xsl:output`.
    pub fn new(format: &OutputFormat, method: Method, layout: Layout) -> Result<Settings> {
        super::check(format)?;
        let text = |name: &str| format.parameters.get(name).map(String::as_str);
        let token = |name: &str| text(name).map(str::trim_ascii);
        let flag = |name: &str| text(name).and_then(boolean);
        let identifier = |name: &str| text(name).filter(|id| !id.is_empty()).map(str::to_owned);
        let names = |name: &str| text(name).unwrap_or("").split_ascii_whitespace().map(QName::from_eqname).collect();

        let Properties { is_xml, indents, indent_spaces, html_version } = method.properties();
        let version = token("version").filter(|_| is_xml).unwrap_or("1.0");
        if !matches!(version, "1.0" | "1.1") {
            return Err(err!(SESU0013, "XML version '{version}' is not supported").with_hint("use 1.0 or 1.1"));
        }
        let html_version = html_version.0.iter().find_map(|name| token(name)).unwrap_or(html_version.1);
        let html_number = decimal(html_version).filter(|number| (1.0..6.0).contains(number));
        let html_number =
            html_number.ok_or_else(|| err!(SESU0013, "HTML version '{html_version}' is not supported"))?;

        let encoding = token("encoding").unwrap_or("UTF-8");
        let charset = Charset::for_label(encoding)?;
        let width = INDENT_WIDTHS.iter().find_map(|name| token(name)?.parse::<u8>().ok());
        let settings = Settings {
            layout: layout.unless_chosen_by(format),
            #[cfg(feature = "stx")]
            escaping_instructions: flag(flong_sef::stx::ESCAPING_INSTRUCTIONS) == Some(true),
            method,
            charset,
            encoding: encoding.to_owned(),
            byte_order_mark: charset.is_unicode()
                && flag("byte-order-mark").unwrap_or(encoding.eq_ignore_ascii_case("UTF-16")),
            xml11: version == "1.1",
            html5: html_number >= 5.0,
            indent: flag("indent").unwrap_or(indents),
            omit_xml_declaration: flag("omit-xml-declaration").unwrap_or(false),
            standalone: flag("standalone"),
            doctype_system: identifier("doctype-system"),
            doctype_public: identifier("doctype-public"),
            cdata_section_elements: names("cdata-section-elements"),
            suppress_indentation: names("suppress-indentation"),
            escape_uri_attributes: flag("escape-uri-attributes").unwrap_or(true),
            include_content_type: flag("include-content-type").unwrap_or(true),
            media_type: token("media-type").unwrap_or("text/html").to_owned(),
            undeclare_prefixes: is_xml && flag("undeclare-prefixes").unwrap_or(false),
            normalization: Form::parse(token("normalization-form").unwrap_or("none"))?,
            character_map: format.character_map.iter().cloned().collect(),
            item_separator: text("item-separator").filter(|separator| *separator != "#absent").map(str::to_owned),
            allow_duplicate_names: flag("allow-duplicate-names").unwrap_or(false),
            json_node_output_method: text("json-node-output-method").and_then(Method::parse).unwrap_or(Method::Xml),
            indent_spaces: width.map_or(indent_spaces, usize::from),
        };
        if is_xml {
            settings.check_combinations()?;
        }
        Ok(settings)
    }

    /// An output that holds the byte order mark, if there is to be one.
    pub fn new_output(&self) -> String {
        if self.byte_order_mark { '\u{FEFF}'.into() } else { String::new() }
    }

    /// Starts a line that is indented by `depth` levels.
    pub fn new_line(&self, depth: usize, out: &mut String) {
        const SPACES: &str = "                                                                ";
        let width = depth.min(DEEPEST_INDENT) * self.indent_spaces;
        out.push('\n');
        (0..width / SPACES.len()).for_each(|_| out.push_str(SPACES));
        out.push_str(&SPACES[..width % SPACES.len()]);
    }

    fn check_combinations(&self) -> Result<()> {
        if self.omit_xml_declaration && self.standalone.is_some() {
            Err(err!(SEPM0009, "standalone needs an XML declaration, but omit-xml-declaration is set"))
        } else if self.omit_xml_declaration && self.xml11 && self.doctype_system.is_some() {
            Err(err!(SEPM0009, "an XML 1.1 document with a DOCTYPE can't omit its XML declaration"))
        } else if self.undeclare_prefixes && !self.xml11 {
            Err(err!(SEPM0010, "undeclare-prefixes needs version=\"1.1\""))
        } else {
            Ok(())
        }
    }
}
