//! What the XHTML and HTML methods know about an element from its name: HTML's vocabulary and the user's lists of names.

use flong_sef::{QName, ns};

use crate::serialize::method::Method;
use crate::serialize::settings::Settings;

const SVG: &str = "http://www.w3.org/2000/svg";
const MATHML: &str = "http://www.w3.org/1998/Math/MathML";

const ALWAYS_EMPTY: &str = "area base br col embed hr img input link meta param";
const EMPTY_IN_HTML4: &str = "basefont frame isindex";
const VOID_IN_HTML5: &str = "keygen source track wbr";
const FORMATTED: &str = "pre script style textarea title xmp";
/// Elements beside which whitespace does not show. All others, unknown ones included, count as inline.
const BLOCKS: &str = "address article aside base blockquote body caption center col colgroup dd details dialog dir \
    div dl dt fieldset figcaption figure footer form frame frameset h1 h2 h3 h4 h5 h6 head header hgroup hr html \
    legend li main menu nav noframes ol optgroup option p pre section summary table tbody td tfoot th thead title \
    tr ul";
/// The rest of HTML5.
const INLINE: &str = "a abbr audio b bdi bdo button canvas cite code data datalist del dfn em i iframe ins kbd label \
    map mark meter noscript object output picture progress q rb rp rt rtc ruby s samp script select slot small span \
    strong style sub sup template textarea time u var video";
const BOOLEAN_ATTRIBUTES: &str = "allowfullscreen async autofocus autoplay checked compact controls declare default \
    defer disabled formnovalidate hidden inert ismap itemscope loop multiple muted nohref noresize noshade \
    novalidate nowrap open readonly required reversed scoped seamless selected typemustmatch";

fn listed(list: &str, name: &str) -> bool {
    list.split(' ').any(|word| word.eq_ignore_ascii_case(name))
}

/// The elements whose children get special treatment, and one such child.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Role {
    #[default]
    Other,
    Head,
    Meta,
    /// `script` or `style`, in the HTML method.
    RawText,
}

pub(super) struct Facts {
    /// The name as it is written: HTML5 drops some prefixes.
    pub written: QName,
    /// The HTML or XHTML method treats it as an HTML element.
    pub html: bool,
    pub void: bool,
    pub inline: bool,
    /// Its content is never indented.
    pub formatted: bool,
    pub cdata: bool,
    pub role: Role,
    /// The attributes that hold URIs, if those are to be escaped.
    pub uri_attributes: &'static [&'static str],
}

impl Facts {
    pub fn of(name: &QName, settings: &Settings) -> Facts {
        let (uri, local) = (name.uri(), name.local());
        let is_html5 = || [ALWAYS_EMPTY, VOID_IN_HTML5, BLOCKS, INLINE].iter().any(|list| listed(list, local));
        let html = match settings.method == Method::Html {
            true => uri.is_empty() || settings.html5 && uri == ns::XHTML,
            false => uri == ns::XHTML || settings.html5 && uri.is_empty() && is_html5(),
        };
        let is_html_namespace = |uri: &str| uri.is_empty() || settings.html5 && uri == ns::XHTML;
        let suppresses = |listed: &QName| {
            let loosely =
                is_html_namespace(uri) && is_html_namespace(listed.uri()) && listed.local().eq_ignore_ascii_case(local);
            listed == name || loosely
        };
        let drops_prefix = settings.html5 && name.has_prefix() && is_built_into_html5(uri);
        let mut facts = Facts {
            written: if drops_prefix { QName::new("", uri, local) } else { name.clone() },
            html,
            inline: matches!(uri, SVG | MATHML),
            formatted: settings.suppress_indentation.iter().any(suppresses),
            cdata: !(html && settings.method == Method::Html) && settings.cdata_section_elements.contains(name),
            void: false,
            role: Role::Other,
            uri_attributes: &[],
        };
        if html {
            let local = local.to_ascii_lowercase();
            let by_version = if settings.html5 { VOID_IN_HTML5 } else { EMPTY_IN_HTML4 };
            facts.void = listed(ALWAYS_EMPTY, &local) || listed(by_version, &local);
            facts.inline = !listed(BLOCKS, &local);
            facts.formatted |= listed(FORMATTED, &local);
            facts.role = match local.as_str() {
                "head" => Role::Head,
                "meta" => Role::Meta,
                "script" | "style" if settings.method == Method::Html => Role::RawText,
                _ => Role::Other,
            };
            if settings.escape_uri_attributes {
                facts.uri_attributes = uri_attributes(&local);
            }
        }
        facts
    }
}

/// Serialization 3.1 appendix D, less the `value` of `input`, which holds the user's text rather than a URI.
fn uri_attributes(element: &str) -> &'static [&'static str] {
    match element {
        "a" => &["href", "name"],
        "area" | "base" | "link" => &["href"],
        "applet" => &["codebase"],
        "audio" | "embed" | "source" | "track" => &["src"],
        "blockquote" | "del" | "ins" | "q" => &["cite"],
        "body" => &["background"],
        "button" => &["datasrc", "formaction"],
        "command" => &["icon"],
        "div" | "select" | "span" | "table" | "textarea" => &["datasrc"],
        "form" => &["action"],
        "frame" | "iframe" => &["src", "longdesc"],
        "head" => &["profile"],
        "html" => &["manifest"],
        "img" => &["src", "longdesc", "usemap"],
        "input" => &["src", "datasrc", "formaction", "usemap"],
        "object" => &["archive", "classid", "codebase", "data", "datasrc", "usemap"],
        "script" => &["src", "for"],
        "video" => &["src", "poster"],
        _ => &[],
    }
}

pub(super) fn is_boolean_attribute(name: &str) -> bool {
    listed(BOOLEAN_ATTRIBUTES, name)
}

/// Whether HTML5 writes the elements of this namespace without a prefix.
pub(in crate::serialize) fn is_built_into_html5(uri: &str) -> bool {
    matches!(uri, ns::XHTML | SVG | MATHML)
}
