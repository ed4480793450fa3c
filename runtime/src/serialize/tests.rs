//! Parameters and a document in; text or an error code out.

use flong_atomic::Atomic;
use flong_sef::{OutputFormat, ns};

use super::*;
use crate::host::NoHost;
use crate::input::parse::{ParseOptions, parse_text};
use crate::model::{Array, Forest, Map, Node, Sequence};

fn parse(xml: &str) -> Node {
    let options = ParseOptions { fragment: !xml.starts_with("<?xml "), ..ParseOptions::default() };
    parse_text(xml, options, &NoHost, &Forest::new()).unwrap()
}

/// Reads `name=value;…`. There is no XML declaration or indentation unless it is asked for.
fn format(parameters: &str) -> OutputFormat {
    let pairs = ["omit-xml-declaration=yes", "indent=no"].into_iter().chain(parameters.split(';'));
    let mut format = OutputFormat::new(pairs.filter_map(|pair| pair.split_once('=')));
    format.character_map.push(('§', "<%s%>".to_owned()));
    format
}

fn show(items: &[Item], parameters: &str) -> String {
    to_string(items, &format(parameters)).unwrap_or_else(|error| error.code().to_owned())
}

fn check_all(cases: &[(&str, &str, &str)]) {
    for (parameters, input, output) in cases {
        assert_eq!(show(&[Item::Node(parse(input))], parameters), *output, "{parameters}: {input}");
    }
}

#[test]
fn xml() {
    check_all(&[
        (
            "",
            "<a b='&lt;\"&#10;'>&amp;>&#13;&#x85;é§<c/></a>",
            "<a b=\"&lt;&#34;&#xA;\">&amp;&gt;&#xD;&#x85;é<%s%><c/></a>",
        ),
        (
            "",
            "<a xmlns='u'><b xmlns=''><c xmlns='u'/></b><d/></a>",
            "<a xmlns=\"u\"><b xmlns=\"\"><c xmlns=\"u\"/></b><d/></a>",
        ),
        (
            "omit-xml-declaration=no;standalone=1",
            "<a/>",
            "<?xml version=\"1.0\" encoding=\"UTF-8\" standalone=\"yes\"?><a/>",
        ),
        ("doctype-system=s;doctype-public=p", "<?p?><a/>", "<?p?><!DOCTYPE a PUBLIC \"p\" \"s\"><a/>"),
        ("cdata-section-elements=a;encoding=ascii", "<a>]]&gt;é</a>", "<a><![CDATA[]]]]><![CDATA[>]]>&#xE9;</a>"),
        #[cfg(feature = "normalization")]
        ("normalization-form=NFD", "<a>é</a>", "<a>e\u{301}</a>"),
        (
            "version=1.1;undeclare-prefixes=yes",
            "<?xml version='1.1'?><a xmlns:p='u'><b xmlns:p=''>&#1;</b></a>",
            "<a xmlns:p=\"u\"><b xmlns:p=\"\">&#x1;</b></a>",
        ),
        ("method=adaptive;encoding=ascii", "<!--é-->", "<!--&#xE9;-->"),
        ("method=text", "<a b='c'>&lt;<!--d-->§</a>", "<<%s%>"),
    ]);
}

#[test]
fn indentation_leaves_text_alone() {
    check_all(&[
        (
            "indent=yes",
            "<a> <b> </b><!--c--><d><e/></d></a>",
            "<a>\n   <b> </b>\n   <!--c-->\n   <d>\n      <e/>\n   </d>\n</a>",
        ),
        ("indent=yes", "<a>x<b><c/></b> <d/></a>", "<a>x<b><c/></b> <d/></a>"),
        ("indent=yes", "<a xml:space='preserve'><b/></a>", "<a xml:space=\"preserve\"><b/></a>"),
        ("indent=yes;suppress-indentation=b", "<a><b><c/></b></a>", "<a>\n   <b><c/></b>\n</a>"),
        (
            "indent=yes;method=html",
            "<div><p><b/><i/></p><pre><p/></pre></div>",
            "<div>\n   <p><b></b><i></i></p>\n   <pre><p></p></pre>\n</div>",
        ),
    ]);
}

#[test]
fn only_an_element_with_child_elements_is_indented() {
    let many = format!("<a>{}</a>", "<!--c-->".repeat(2500));
    for simple in ["<a><!--c-->x</a>", "<a><!--c--></a>", "<a> <?p?>\n<!--c--> </a>", "<a><?p?> <?q?>x</a>", &many] {
        check_all(&[("indent=yes", &format!("<r>{simple}</r>"), &format!("<r>\n   {simple}\n</r>"))]);
    }
    check_all(&[
        ("indent=yes", "<a> <!--c-->\n\n<?p?><b/></a>", "<a>\n   <!--c-->\n\n   <?p?>\n   <b/>\n</a>"),
        ("indent=yes;cdata-section-elements=a", "<a><!--c--> </a>", "<a><!--c--><![CDATA[ ]]></a>"),
        ("indent=yes;method=adaptive", "<a><!--c--></a>", "<a><!--c--></a>"),
    ]);
}

#[test]
fn html_and_xhtml() {
    let xhtml = format!("<h:p xmlns:h='{}'><h:br/><h:b/></h:p>", ns::XHTML);
    check_all(&[
        (
            "",
            "<html><head><meta http-equiv='content-type' content='x'/><script>a&lt;b</script></head></html>",
            "<!DOCTYPE html><html><head><meta http-equiv=\"Content-Type\" content=\"text/html; charset=UTF-8\">\
             <script>a<b</script></head></html>",
        ),
        (
            "method=html",
            "<a href='é?a&amp;b' x='&lt;&amp;{'>&#160;</a>",
            "<a href=\"%C3%A9?a&amp;b\" x=\"<&{\">&nbsp;</a>",
        ),
        ("method=html", "<INPUT checked='Checked' name='name'/><?p d?>", "<INPUT checked name=\"name\"><?p d>"),
        ("method=html", &xhtml, &format!("<p xmlns=\"{}\"><br><b></b></p>", ns::XHTML)),
        ("method=xhtml", &xhtml, &format!("<h:p xmlns:h=\"{}\"><h:br /><h:b></h:b></h:p>", ns::XHTML)),
    ]);
}

#[test]
fn layouts_frame_the_same_document_differently() {
    let written = |layout, parameters: &str, input| {
        let bytes = write_items(&[Item::Node(parse(input))], &format(parameters), layout).and_then(Written::into_bytes);
        bytes.map_or_else(|error| error.code().to_owned(), |bytes| String::from_utf8(bytes).unwrap())
    };
    let (declared, declaration) = ("omit-xml-declaration=no", "<?xml version=\"1.0\" encoding=\"UTF-8\"?>");
    assert_eq!(written(Layout::STANDARD, declared, "<a b='\"'/>"), format!("{declaration}<a b=\"&#34;\"/>"));
    assert_eq!(written(Layout::XSLT1, declared, "<a b='\"'/>"), format!("{declaration}\n<a b=\"&#34;\"/>\n"));
    #[cfg(feature = "stx")]
    assert_eq!(
        written(Layout::STANDARD, &format!("{declared};{}=yes", flong_sef::stx::JOOST_LAYOUT), "<a b='\"'/>"),
        format!("{declaration}\n<a b=\"&quot;\" />\n")
    );
    for (parameters, input, standard, xslt1) in [
        ("method=html", "<a href=' b c'/>", "<a href=\" b c\"></a>", "<a href=\"b%20c\"></a>"),
        ("method=html;version=4.0", "<a>&#x80;</a>", "SERE0014", "<a>&#128;</a>"),
        ("doctype-system=s", "<a/><a/>", "SEPM0004", "<!DOCTYPE a SYSTEM \"s\"><a/><a/>\n"),
        ("method=text", "<a>b</a>", "b", "b"),
    ] {
        assert_eq!(written(Layout::STANDARD, parameters, input), standard);
        assert_eq!(written(Layout::XSLT1, parameters, input), xslt1);
    }
}

#[test]
fn errors() {
    check_all(&[
        ("doctype-system=s", "<a/><a/>", "SEPM0004"),
        ("", "<?xml version='1.1'?><a>&#1;</a>", "SERE0006"),
        ("encoding=ISO-8859-1", "<a><!--€--></a>", "SERE0008"),
        ("encoding=none", "<a/>", "SESU0007"),
        ("standalone=yes", "<a/>", "SEPM0009"),
        ("undeclare-prefixes=yes", "<a/>", "SEPM0010"),
        ("normalization-form=other", "<a/>", "SESU0011"),
        ("version=2.0", "<a/>", "SESU0013"),
        ("method=html;version=4.0", "<a>&#x80;</a>", "SERE0014"),
        ("method=html", "<?p >?>", "SERE0015"),
        ("indent=maybe", "<a/>", "SEPM0016"),
    ]);
}

#[test]
fn events_choose_a_method_and_are_encoded() {
    let mut output = serializer(&format("encoding=ISO-8859-1;version=4.0"), false).unwrap();
    parse("<!--c--><HTML>é€<br/></HTML>").send(&mut *output).unwrap();
    output.raw_text("<€").unwrap();
    assert_eq!(output.finish().unwrap(), b"<!--c--><HTML>\xE9&#8364;<br></HTML><&#8364;");
    assert_eq!(to_bytes(&[Item::Atomic(Atomic::string("é"))], &format("encoding=UTF-16")).unwrap(), b"\xFE\xFF\0\xE9");
}

#[test]
fn sequences_json_and_adaptive() {
    let members = [Item::Atomic(Atomic::Double(100.0)), Item::Atomic(Atomic::string("\"/")), Item::Node(parse("<a/>"))];
    let array: Array = members.iter().cloned().map(Sequence::one).chain([Sequence::EMPTY]).collect();
    let mut map = Map::default();
    map.insert(Atomic::Boolean(true), Sequence::one(Item::Array(array)));
    let map = [Item::Map(map)];
    assert_eq!(show(&members, ""), "100 \"/<a/>");
    assert_eq!(show(&members, "item-separator=|"), "100|\"/|<a/>");
    assert_eq!(show(&map, "method=json"), r#"{"true":[100,"\"\/","<a\/>",null]}"#);
    assert_eq!(show(&map, "method=adaptive"), r#"map{true():[1.0e2,"""/",<a/>,()]}"#);
    assert_eq!(show(&map, ""), "SENR0001");
    assert_eq!(show(&members, "method=json"), "SERE0023");
    assert_eq!(show(&[Item::Atomic(Atomic::Double(f64::NAN))], "method=json"), "SERE0020");
}

#[test]
fn parameter_documents() {
    for (content, result) in [
        ("<o:suppress-indentation xmlns='u' value='a Q{v}b'/>", r#"{"suppress-indentation": "Q{u}a Q{v}b"}"#),
        ("<o:indent value='maybe'/>", "SEPM0017"),
        ("<o:unknown value='yes'/>", "SEPM0017"),
        ("<o:indent value='yes'/><o:indent value='yes'/>", "SEPM0019"),
    ] {
        let xml =
            format!("<o:serialization-parameters xmlns:o='{}'>{content}</o:serialization-parameters>", ns::OUTPUT);
        let read = read_parameter_document(&parse(&xml));
        assert_eq!(
            read.map_or_else(|error| error.code().to_owned(), |format| format!("{:?}", format.parameters)),
            result
        );
    }
}
