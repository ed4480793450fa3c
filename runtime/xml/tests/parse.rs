//! Documents in, events or messages out.

use flong_xml::catalog::Catalog;
use flong_xml::{AttributeType, Error, Handler, Limits, Parser, Resource, StartTag, UnparsedEntity, uri};

#[derive(Default)]
struct Log {
    names: Vec<String>,
    events: String,
    positions: Vec<(u32, u32)>,
}

impl Handler for Log {
    type Name = usize;

    fn name(&mut self, _prefix: &str, uri: &str, local: &str) -> usize {
        self.names.push(if uri.is_empty() { local.to_owned() } else { format!("{{{uri}}}{local}") });
        self.names.len() - 1
    }

    fn start_element(&mut self, tag: &StartTag<'_, usize>) -> Result<(), Error> {
        self.events += &format!("({}", self.names[tag.name]);
        self.positions.push((tag.position().line, tag.position().column));
        for attribute in tag.attributes() {
            let mark = if attribute.kind == AttributeType::Id { '#' } else { '@' };
            self.events += &format!(" {mark}{}={}", self.names[attribute.name], attribute.value);
            let position = tag.position_of(attribute.offset);
            self.positions.push((position.line, position.column));
        }
        self.events.push('|');
        Ok(())
    }

    fn end_element(&mut self) -> Result<(), Error> {
        self.events.push(')');
        Ok(())
    }

    fn text(&mut self, text: &str) {
        self.events += text;
    }

    fn ignorable_whitespace(&mut self, _text: &str) {
        self.events.push('_');
    }

    fn comment(&mut self, text: &str) {
        self.events += &format!("!{text}!");
    }

    fn processing_instruction(&mut self, target: &str, data: &str) {
        self.events += &format!("?{target}={data}?");
    }

    fn unparsed_entity(&mut self, entity: UnparsedEntity) {
        self.events += &format!("[{}={}]", entity.name, entity.system_id);
    }

    fn start_entity(&mut self, uri: &str) {
        self.events += &format!("[{uri}]");
    }

    fn warning(&mut self, message: &str) {
        self.events += &format!("[{message}]");
    }
}

fn files(uri: &str, _public_id: Option<&str>) -> Result<Resource, String> {
    let text = match uri {
        "x:/d/a.dtd" => "<!ENTITY % on 'INCLUDE'><![%on;[<!ENTITY e SYSTEM 'e.xml'>]]><![IGNORE[<![ junk ]]>]]>",
        "x:/d/e.xml" => "<?xml encoding='UTF-8'?><b/>",
        "x:/bad.xml" => "\n <b>",
        "x:/c/main.xml" => {
            "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>
               <group xml:base='g/' prefer='system'><public publicId='-//A  B' uri='hidden'/><uri name='u:1' uri='one'/></group>
               <rewriteSystem systemIdStartString='h://s/' rewritePrefix='short/'/>
               <rewriteSystem systemIdStartString='h://s/t/' rewritePrefix='long/'/>
               <delegatePublic publicIdStartString='-//D' catalog='more.xml'/>
               <nextCatalog catalog='missing.xml'/><nextCatalog catalog='more.xml'/></catalog>"
        }
        "x:/c/more.xml" => {
            "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'><nextCatalog catalog='main.xml'/>
               <public publicId='-//D E' uri='delegated'/><systemSuffix systemIdSuffix='z.dtd' uri='suffix'/></catalog>"
        }
        _ => return Err("no such file".to_owned()),
    };
    Ok(Resource { uri: uri.to_owned(), bytes: text.into() })
}

/// The events or the error, which must be the same whether the input is whole or streamed.
fn parse(parser: Parser<'_>, bytes: &[u8]) -> String {
    let (mut whole, mut streamed) = (Log::default(), Log::default());
    let show = |outcome: Result<(), Error>, log: Log| outcome.map_or_else(|error| error.to_string(), |()| log.events);
    let shown = show(parser.parse_bytes(bytes, &mut whole), whole);
    assert_eq!(shown, show(parser.parse_reader(&mut &bytes[..], &mut streamed), streamed));
    shown
}

fn document(text: impl AsRef<[u8]>) -> String {
    parse(Parser::new().system_id(Some("x:/doc")).resolver(&files), text.as_ref())
}

#[test]
fn well_formed_documents() {
    for (input, events) in [
        ("<?p d?><a x='1'>t&lt;&#xE9;<![CDATA[<]]>]</a ><!--c-->", "?p=d?(a @x=1|t<é<])!c!"),
        ("<a x=' 1\r\n&#10;\t'>\r\n\r</a>", "(a @x= 1 \n |\n\n)"),
        ("<a xmlns='u' a='' p:a='' xmlns:p='v'><a xmlns=''/><a/></a>", "({u}a @a= @{v}a=|(a|)({u}a|))"),
        ("<?xml version='1.1'?><a>\u{85}&#1;</a>", "(a|\n\u{1})"),
        ("<!DOCTYPE a [<!ENTITY e '<b x=\"&f;\"/>'><!ENTITY f '&#38;lt;'>]><a>&e;</a>", "(a|(b @x=<|))"),
        ("<!DOCTYPE a [<!ATTLIST a i ID #IMPLIED xmlns CDATA 'u' d CDATA 'v'>]><a i=' k '/>", "({u}a #i=k @d=v|)"),
        ("<!DOCTYPE a [<!ELEMENT a (b|(c,d)+)*>]><a> <b> </b></a>", "(a|_(b| ))"),
        ("<!DOCTYPE a [<!ENTITY g SYSTEM 'g.gif' NDATA gif>]><a/>", "[g=x:/g.gif](a|)"),
        ("<!DOCTYPE a SYSTEM 'd/a.dtd'><a>&e;</a>", "(a|[x:/d/e.xml](b|))"),
        ("<!DOCTYPE a SYSTEM 'gone'><a/>", "[the DTD x:/gone was not read: no such file](a|)"),
    ] {
        assert_eq!(document(input), events, "{input}");
    }
    assert_eq!(parse(Parser::new().fragment(true), b"<?xml encoding='UTF-8'?>x<a/><b/>"), "x(a|)(b|)");
}

#[test]
fn errors_name_the_place_and_the_cause() {
    for (input, message) in [
        ("", "doc:1:1: the document is empty"),
        ("\n<?xml version='1.0'?><a/>", "doc:2:1: the XML declaration is allowed only at the very start"),
        ("<a>\r\né & b</a>", "doc:2:3: this '&' does not begin a reference such as &name;; write an ampersand"),
        ("<a>&nbsp;</a>", "doc:1:4: the entity &nbsp; is not declared; HTML's entities are unknown to XML"),
        ("<a><br></a>", "doc:1:8: expected </br>, found </a>"),
        ("<a>", "doc:1:4: the input ends before </a>"),
        ("<a/><a/>", "doc:1:5: a document can have only one outermost element"),
        ("<a x='' x=''/>", "doc:1:9: the attribute 'x' appears twice"),
        ("<a xmlns:p='u' xmlns:q='u' p:x='' q:x=''/>", "doc:1:40: two attributes have the name 'x'"),
        ("<p:a/>", "doc:1:2: the prefix of 'p:a' is not declared"),
        ("<a>\u{1}</a>", "doc:1:4: the character U+0001 is not allowed"),
        ("<?xml version='1.0' encoding='UTF-16'?><a/>", "doc:1:1: the declaration says encoding=\"UTF-16\""),
        ("<!DOCTYPE a [<!ENTITY e '&e;'>]><a>&e;</a>", "doc:1:36: the entity 'e' refers to itself"),
        ("<!DOCTYPE a [\n<!ELEMENT a (b|c,d)>]><a/>", "doc:2:17: expected '|' in the DTD, found ','"),
        ("<!DOCTYPE a [<!ENTITY e SYSTEM 'bad.xml'>]><a>&e;</a>", "bad.xml:2:5: the input ends before </b>"),
        ("<!DOCTYPE a SYSTEM 'gone'><a>&e;</a>", "doc:1:30: the entity &e; is not declared; the DTD may declare it"),
    ] {
        let error = document(input);
        assert!(error.starts_with(&format!("x:/{message}")), "{input}: {error}");
    }
}

#[test]
fn external_entities_need_a_resolver() {
    let error = parse(Parser::new(), b"<!DOCTYPE a [<!ENTITY e SYSTEM 'x:/d/e.xml'>]><a>&e;</a>");
    assert_eq!(error, "1:50: the entity &e; at x:/d/e.xml was not read: external entities are not allowed");
}

#[test]
fn encodings() {
    let utf16 = |unit: fn(u16) -> [u8; 2]| "\u{FEFF}<a>é𝄞</a>".encode_utf16().flat_map(unit).collect::<Vec<_>>();
    assert_eq!(document(utf16(u16::to_le_bytes)), "(a|é𝄞)");
    assert_eq!(document(utf16(u16::to_be_bytes)), "(a|é𝄞)");
    assert_eq!(document("\u{FEFF}<a>é</a>"), "(a|é)");
    assert_eq!(document(b"<?xml version='1.0' encoding='ISO-8859-1'?><a>\xE9\x80</a>"), "(a|é\u{80})");
    #[cfg(feature = "legacy-encodings")]
    assert_eq!(document(b"<?xml version='1.0' encoding='windows-1252'?><a>\xE9\x80</a>"), "(a|é€)");
    assert!(document(b"<a>\n\xE9</a>").starts_with("x:/doc:2:1: the byte 0xE9 is not valid UTF-8 here"));
}

#[test]
fn chunks_may_end_anywhere() {
    let unit = "<b x='é'>\r\n<!-- < --><![CDATA[<𝄞]]><?p <?>&amp;</b>";
    for padding in 0..unit.len() {
        let events = document(format!("<a>{}{}</a>", " ".repeat(padding), unit.repeat(1500)));
        assert_eq!(events.matches("(b @x=é|\n! < !<𝄞?p=<?&)").count(), 1500);
    }
    assert!(document(format!("<a>{}</c>", unit.repeat(3000))).starts_with("x:/doc:3001:41: expected </a>"));
}

#[test]
fn limits() {
    let parser = Parser::new().limits(Limits { entity_expansion: 10_000, entity_depth: 20, element_depth: 50 });
    let chain = |levels: usize, copies: usize| {
        let entity = |n: usize| format!("<!ENTITY e{} '{}'>", n + 1, format!("&e{n};").repeat(copies));
        format!("<!DOCTYPE a [<!ENTITY e0 ''>{}]><a>&e{levels};</a>", (0..levels).map(entity).collect::<String>())
    };
    assert!(
        parse(parser, chain(15, 10).as_bytes()).contains("more than 10000 bytes, which is the limit entity-expansion")
    );
    assert!(parse(parser, chain(30, 1).as_bytes()).contains("more than 20 deep, which is the limit entity-depth"));
    assert!(parse(parser, "<a>".repeat(51).as_bytes()).contains("more than 50 deep, which is the limit element-depth"));
    assert_eq!(document("<a>".repeat(100_000) + &"</a>".repeat(100_000)).len(), 400_000);
}

#[test]
fn positions_and_one_token_for_each_name() {
    let mut log = Log::default();
    let input = "<!DOCTYPE a [<!ENTITY e '<a/>'>]>\n<a>é<a\n xmlns='u' b='1'/> &e;<a xmlns='u'/></a>";
    Parser::new().parse_str(input, &mut log).unwrap();
    assert_eq!(log.positions, [(2, 1), (2, 5), (3, 15), (3, 20), (3, 23)]);
    assert_eq!(log.names, ["a", "b", "{u}a"]);
}

#[test]
fn catalogs() {
    let catalog = Catalog::new(["x:/c/main.xml".to_owned()]);
    for (system_id, public_id, target) in [
        ("h://s/t/a b", None, Some("x:/c/long/a%20b")),
        ("h://s/u", None, Some("x:/c/short/u")),
        ("h://o/z.dtd", None, Some("x:/c/suffix")),
        ("h://o/", Some("-//D\nE"), Some("x:/c/delegated")),
        ("h://o/z.dtd", Some("-//D F"), None),
        ("h://o/", Some("-//A B"), None),
        ("urn:publicid:-:A+B", None, Some("x:/c/g/hidden")),
    ] {
        assert_eq!(catalog.resolve_entity(system_id, public_id, &files).as_deref(), target, "{system_id}");
    }
    assert_eq!(catalog.resolve_uri("u:1", &files).as_deref(), Some("x:/c/g/one"));
}

#[test]
fn uris() {
    let base = "h://s/a/b/c?q";
    for (reference, target) in [
        ("d", "h://s/a/b/d"),
        ("../d?r#f", "h://s/a/d?r#f"),
        ("../../../d/.", "h://s/d/"),
        ("", "h://s/a/b/c?q"),
        ("//t", "h://t"),
        ("./x:y", "h://s/a/b/x:y"),
        ("urn:x", "urn:x"),
    ] {
        assert_eq!(uri::resolve(base, reference), target);
        assert_eq!(uri::resolve(base, &uri::relativize(base, target)), target);
    }
    assert_eq!(uri::resolve("../a/b", "../../c"), "../../c");
    assert_eq!(uri::relativize(base, "h://s/a/bc/d"), "../bc/d");
    assert_eq!(uri::to_path("h://s/a"), None);
    if cfg!(unix) {
        assert_eq!(uri::from_path("/a/../é 5%#?/"), "file:///%C3%A9%205%25%23%3F/");
        assert_eq!(uri::to_path("file:/%C3%A9 5%25%23%#f"), Some("/é 5%#%".into()));
    }
}

#[test]
fn text_is_encoded_in_one_byte_wherever_its_accents_fall() {
    use flong_xml::encoding::Encoding;
    for before in (0..70).map(|length| "a".repeat(length)) {
        let (text, ascii) = (format!("{before}éÿ{before}"), before.as_bytes());
        assert_eq!(*Encoding::Latin1.encode(&text).unwrap(), [ascii, b"\xe9\xff", ascii].concat());
        assert_eq!(Encoding::Ascii.encode(&text), Err('é'));
        assert_eq!(Encoding::Latin1.encode(&(text + "€")), Err('€'));
    }
}
