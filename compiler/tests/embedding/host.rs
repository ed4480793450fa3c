//! A Rust program as the host: its functions, objects, resolvers, handlers and events.

use std::cell::RefCell;
use std::rc::Rc;

use flong_runtime::{
    Batch, Content, CustomHost, Entry, Error, Events, Host, Invocation, NativeHost, NoHost, Node, Opaque, Program,
    QName, Receiver, Result, Roots, Transformation, uri,
};
use flong_sef::{Encoding, Namespaces};

use crate::support::{compile, compiler, rule};

/// A stylesheet with text output, by way of a SEF. The host binds the prefix `f`.
fn program(declarations: &str) -> Program {
    let declarations = format!("<xsl:output method='text'/>{declarations}");
    let compiled = compile(&compiler(&[]).extension_namespace("urn:f"), &declarations).unwrap();
    Program::load(&compiled.stylesheet.to_bytes(Encoding::MessagePack, None).unwrap(), None).unwrap()
}

/// The result of a rule for the root, or the error.
fn run(host: CustomHost, content: &str) -> String {
    let mut transformation = Transformation::new(&program(&rule(content)), Rc::new(host));
    let source = transformation.parse(b"<a><n>2</n><n>3</n></a>", None).unwrap();
    let result = transformation.transform(&source);
    result.map_or_else(|error| format!("{}: {}", error.code(), error.message), |it| String::from_utf8(it).unwrap())
}

fn document(text: &str) -> Node {
    Node::parse(text.as_bytes(), None, &NoHost).unwrap()
}

#[derive(Default)]
struct Log(RefCell<Vec<String>>);

impl Log {
    fn add(&self, line: String) -> usize {
        self.0.borrow_mut().push(line);
        self.0.borrow().len()
    }

    fn note(&self, word: &str) -> Result<()> {
        self.add(word.to_owned());
        Ok(())
    }

    fn words(&self) -> String {
        self.0.borrow().join(" ")
    }
}

#[test]
fn arguments_and_results_are_converted_by_their_rust_types() {
    let host = || {
        CustomHost::new(NoHost)
            .function("urn:f", "sum", |numbers: Vec<i64>| numbers.iter().sum::<i64>())
            .function("urn:f", "sum", |a: f64, b: Option<f64>| a + b.unwrap_or(0.5))
            .function("urn:f", "repeat", |text: String, times: u32| vec![text; times as usize])
            .function("urn:f", "parse", |text: String| text.parse::<i32>())
            .function("urn:f", "fail", || Err::<(), _>(Error::new("FOER0000", "own")))
    };
    for (content, outcome) in [
        ("{f:sum(//n)} {f:sum(1, ())} {f:sum#2(//n[1], 1)} {f:repeat(//n[1], 2)}", "5 1.5 3 2 2"),
        ("{(1, 2, 3) ! function-available('f:sum', .)}", "true true false"),
        ("<xsl:value-of version='1.0' select='count(f:repeat(1, //n + 1))'/>", "3"),
        (
            "<xsl:try>{f:parse('x')}<xsl:catch>{$Q{http://www.w3.org/2005/xqt-errors}description}</xsl:catch></xsl:try>",
            "invalid digit found in string",
        ),
        ("{f:fail()}", "FOER0000: own"),
        ("{f:repeat(1, 1)}", "XPTY0004: argument 1 of f:repeat() must be xs:string, but is the xs:integer \"1\""),
        (
            "{f:repeat('a', -1)}",
            "XPTY0004: argument 2 of f:repeat() must be a value that fits in u32, but is the xs:integer \"-1\"",
        ),
        ("{f:sum()}", "XTDE1425: the extension function f:sum#0 is not available"),
    ] {
        assert_eq!(run(host(), content), outcome);
    }
    let error = host().check(&program(&rule("{f:sum(1), f:sum(), function() { f:other(1) }()}"))).unwrap_err();
    assert!(error.message.ends_with("not bound: Q{urn:f}other#1, Q{urn:f}sum#0"), "{error}");
    assert!(host().check(&program(&rule("{f:sum(1)}"))).is_ok());
}

#[test]
fn the_methods_of_an_object_run_in_order_and_once_each() {
    let log = Rc::<Log>::default();
    let host = CustomHost::new(NoHost).object("urn:f", log.clone(), |methods| {
        methods.add("add", Log::add).add("text", Log::words);
    });
    let content = "<xsl:variable name='first' select=\"f:add('first')\"/><xsl:variable name='unused' select=\"f:add('unused')\"/>\
        <xsl:for-each select='//n'>{f:add('same')}</xsl:for-each>{$first} {f:text()}";
    assert_eq!(run(host, content), "341 first unused same same");
    assert_eq!(log.0.borrow().len(), 4);
}

#[test]
fn opaque_objects_and_nodes_keep_their_identity() {
    let own = document("<own/>");
    let host = || {
        let (given, compared) = (own.clone(), own.clone());
        CustomHost::new(NoHost)
            .function("urn:f", "new", || Opaque::new(Log::default()))
            .function("urn:f", "add", |log: Opaque<Log>, line: String| log.add(line))
            .function("urn:f", "parent", |node: Node| node.parent())
            .function("urn:f", "own", move || given.clone())
            .function("urn:f", "is-own", move |node: Node| node == compared)
    };
    let objects =
        "<xsl:variable name='log' select='f:new()'/>{f:add($log, 'a'), f:add([$log]?1, 'b'), f:add(f:new(), 'c')}";
    assert_eq!(run(host(), objects), "1 2 1");
    assert_eq!(
        run(host(), "{f:parent(//n[1]) is /a, f:own() is f:own(), f:is-own(f:own()/own/..), f:is-own(/)}"),
        "true true true false"
    );
    assert!(run(host(), "{f:add(map {}, 'a')}").contains("must be a host object of the type"));
}

#[test]
fn resolvers_serve_and_handlers_take() {
    let (tree, log) = (document("<t>tree</t>"), Rc::<Log>::default());
    let [messages, results] = [log.clone(), log.clone()];
    let host = CustomHost::new(NoHost)
        .documents(move |uri| (uri == "test:/tree").then(|| Ok(tree.clone())))
        .resources(|uri| (uri == "test:/bytes").then(|| Ok(b"<b>bytes</b>".to_vec())))
        .texts(|uri| (uri == "test:/text").then(|| Ok("tëxt".to_owned())))
        .collections(|uri| uri.is_none().then(|| Ok("member".into())))
        .on_message(move |message| _ = messages.add(message.content.value().to_owned()))
        .on_result(move |result| {
            let Content::Bytes(bytes) = &result.content else { panic!("it is serialized") };
            results.add(format!("{}={}", result.uri, String::from_utf8_lossy(bytes)));
            Ok(())
        });
    let content = "{doc('tree'), doc('bytes'), unparsed-text('text', 'latin1'), collection(), doc-available('other')}\
        <xsl:result-document href='part'>1</xsl:result-document><xsl:message>note</xsl:message>";
    assert_eq!(run(host, content), "tree bytes tëxt member false");
    assert_eq!(log.words(), "note part=1");
}

/// Writes each event as a word.
impl Receiver for &Log {
    fn start_element(&mut self, name: &QName, _: &Namespaces) -> Result<()> {
        self.note(&format!("({}", name.eqname()))
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        self.note(&format!("{name}={value}"))
    }

    fn end_element(&mut self) -> Result<()> {
        self.note(")")
    }

    fn text(&mut self, text: &str) -> Result<()> {
        self.note(text)
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        self.note(text)
    }

    fn processing_instruction(&mut self, _: &QName, text: &str) -> Result<()> {
        self.note(text)
    }
}

#[test]
fn events_are_a_source_and_a_destination() {
    let sheet = "<xsl:strip-space elements='*'/><xsl:template name='xsl:initial-template'>\
        <xsl:copy-of select='.'/><xsl:sequence select=\"f:note('after')\"/>end</xsl:template>";
    let log = Rc::<Log>::default();
    let host = CustomHost::new(NoHost).object("urn:f", log.clone(), |methods| {
        methods.add("note", |log: &Log, word: String| log.note(&word));
    });
    let mut transformation = Transformation::new(&program(sheet), Rc::new(host));
    let source = transformation.build_source(None, |events| {
        events.start_element(&QName::new("p", "urn:p", "a"), &Namespaces::EMPTY)?;
        events.attribute(&QName::local_only("b"), "1")?;
        events.text(" ")?;
        document("<c>text</c>").send(events)?;
        events.end_element()
    });
    transformation.set_global_context_item(source.unwrap());
    let results = transformation.run_into(Invocation::new(Entry::CallTemplate(None)), &mut &*log).unwrap();
    assert!(results.has_principal);
    assert_eq!(log.words(), "(Q{urn:p}a b=1 (Q{}c text ) ) after end");
}

#[test]
fn events_that_make_no_document_are_errors() {
    let transformation = Transformation::new(&program(""), Rc::new(NoHost));
    let start = |events: &mut Events, name| events.start_element(&QName::local_only(name), &Namespaces::EMPTY);
    let message = |write: &dyn Fn(&mut Events) -> Result<()>| {
        transformation.build_source(None, write).unwrap_err().message.clone()
    };
    assert!(message(&|events| start(events, "a")).contains("still open"));
    assert!(message(&|events| start(events, "a b")).contains("cannot be the name"));
    assert!(message(&|events| events.end_element()).contains("did not start"));
    assert!(message(&|events| events.attribute(&QName::local_only("a"), "")).contains("child of a document"));
    assert!(message(&|events| events.comment("--")).contains("comment"));
}

#[test]
fn a_batch_keeps_the_documents_that_are_used_again_and_no_others() {
    let (batch, log) = (Batch::new(&program(&rule("{doc('codes'), doc(a)}"))).unwrap(), Rc::<Log>::default());
    let reads = log.clone();
    let host: Rc<dyn Host> = Rc::new(CustomHost::new(NoHost).resources(move |uri| {
        reads.add(uri.to_owned());
        Some(Ok(format!("<d>{uri}</d>").into()))
    }));
    for own in (0..40).chain([39, 0]) {
        let result = batch.transformation(host.clone()).transform(&document(&format!("<a>{own}</a>"))).unwrap();
        assert_eq!(String::from_utf8(result).unwrap(), format!("test:/codes test:/{own}"));
    }
    let count = |uri| log.0.borrow().iter().filter(|read| *read == uri).count();
    assert_eq!(["test:/codes", "test:/39", "test:/0"].map(count), [1, 1, 2]);
}

#[test]
fn a_native_host_reads_no_entity_by_default_and_little_in_a_sandbox() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("e.txt"), "private").unwrap();
    let (entity, root) = (uri::from_path(folder.path().join("e.txt")), uri::from_path(folder.path()));
    let text = format!("<!DOCTYPE a [<!ENTITY e SYSTEM '{entity}'>]><a>&e;</a>");
    let parse = |host: &NativeHost| Node::parse(text.as_bytes(), None, host);
    assert!(parse(&NativeHost::new()).unwrap_err().message.contains("not allowed"));
    let open = NativeHost::new().external_entities(true).network(|_| panic!("a sandbox has no network"));
    let inside = open.clone().sandbox(Roots::new([folder.path()]).unwrap());
    assert_eq!((parse(&inside).unwrap().value(), inside.list(&root, true).unwrap()), ("private", vec![entity.clone()]));
    let outside = open.sandbox(Roots::new([folder.path().join("other")]).unwrap());
    assert!(parse(&outside).unwrap_err().message.contains("outside the folders"));
    assert!(outside.list(&root, true).is_err() && outside.read("http://host.invalid/").is_err());
    assert!(outside.environment().is_empty());
}
