//! STX on the command line: `flong run`, `flong joost`, chains and the HTTP POST filter.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::process::Stdio;

use crate::{Folder, Ran, contains};

const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";

/// The declarations begin on its second line.
pub fn sheet(declarations: &str) -> String {
    format!(
        "<s:transform version='1.0' pass-through='all' xmlns:s='http://stx.sourceforge.net/2002/ns'>\n{declarations}\n</s:transform>"
    )
}

/// `mark.stx` puts its parameter before the text of each item, and `a.xsl` lists the items.
fn folder() -> Folder {
    let folder = Folder::with("<xsl:param name='p'/><xsl:template match='item'>{$p}{.};</xsl:template>");
    let mark = "<s:param name='p'/><s:template match='item/text()'><s:value-of select='concat($p, .)'/></s:template>";
    folder.write("mark.stx", sheet(mark));
    folder
}

fn with_rule(content: &str) -> Folder {
    let folder = folder();
    folder.write("a.stx", sheet(&format!("<s:template match='item'>{content}</s:template>")));
    folder
}

#[test]
fn a_sheet_is_run_compiled_explained_and_traced() {
    let folder = folder();
    let expected = format!("{DECLARATION}<list><item>+a</item><item>+b</item></list>\n");
    assert_eq!(folder.run("flong run mark.stx in.xml --param p=+").ok(), expected);
    for sef in ["mark.sef", "mark.sef.json"] {
        folder.run(&format!("flong compile mark.stx -o {sef}")).ok();
        assert_eq!(folder.run(&format!("flong-run {sef} in.xml --param p=+")).ok(), expected);
    }
    contains(&folder.run("flong explain mark.sef").ok(), &["param $p", "stx:matches("]);
    let trace = folder.run("flong run mark.stx in.xml --trace").stderr;
    assert_eq!(trace, "/list/item/text(): match=\"item/text()\" at mark.stx:2\n".repeat(2));
}

#[test]
fn errors_name_their_place() {
    with_rule("<s:value-of select='cont(.)'/>").run("flong check a.stx").fails(1, &["a.stx:2:", "did you mean count?"]);
    folder().run("flong run mark.stx").fails(1, &["XTDE0044", "a source document"]);
    let unbound = with_rule("<s:value-of select='d:get-time()' xmlns:d='java:java.util.Date'/>");
    let hint = "CustomHost::function(\"java:java.util.Date\", \"getTime\"";
    unbound.run("flong joost in.xml a.stx").fails(1, &["XTDE1425", "a.stx:2:", hint, "in template match=\"item\""]);
    unbound.run("flong joost -noext in.xml a.stx").fails(1, &["-noext"]);
    folder().pipe(b"<list>\n<item>", "flong joost - mark.stx mark.stx").fails(1, &["(stdin):2:7", "</item>"]);
}

#[test]
fn each_sheet_of_a_chain_has_its_own_parameters() {
    let folder = folder();
    assert_eq!(folder.run("flong joost in.xml mark.stx p=1 mark.stx p=2 a.xsl p=3").ok(), "321a;321b;");
    assert_eq!(folder.run("flong run mark.stx in.xml --then mark.stx --then a.xsl --param p=x").ok(), "xxxa;xxxb;");
    // What XSLT gives here is text alone, and what STX gives is not one element.
    assert_eq!(folder.run("flong joost -nodecl in.xml a.xsl p=< mark.stx").ok(), "&lt;a;&lt;b;\n");
    folder.write("top.stx", sheet("<s:template match='list'><s:cdata>c</s:cdata><s:process-children/></s:template>"));
    let result = folder.run("flong joost -nodecl in.xml top.stx mark.stx p=.").ok();
    assert_eq!(result, "<![CDATA[c]]><item>.a</item><item>.b</item>\n");
}

#[test]
fn a_chain_writes_before_its_input_ends_and_reports_the_stage_that_fails() {
    let (folder, items) = (with_rule("<s:message terminate='yes'/>"), "<item>x</item>".repeat(50_000));
    let mut command = folder.command("flong joost -nodecl - mark.stx p=1 mark.stx p=2");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut input, mut output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    folder.write("in.xml", format!("<list>{items}</list>"));
    let (sender, output_has_begun) = std::sync::mpsc::channel::<()>();
    let writer = std::thread::spawn(move || {
        write!(input, "<list>{items}").unwrap();
        output_has_begun.recv().ok();
        input.write_all(b"</list>").unwrap();
    });
    let mut result = vec![0; 15];
    output.read_exact(&mut result).unwrap();
    drop(sender);
    output.read_to_end(&mut result).unwrap();
    writer.join().unwrap();
    assert!(child.wait().unwrap().success());
    assert!(result == format!("<list>{}</list>\n", "<item>21x</item>".repeat(50_000)).as_bytes());
    for chain in ["a.stx mark.stx mark.stx", "mark.stx a.stx mark.stx", "mark.stx mark.stx a.stx"] {
        folder.run(&format!("flong joost -o out.xml in.xml {chain}")).fails(1, &["XTMM9000", "a.stx:2"]);
        assert!(!folder.path("out.xml").exists());
    }
}

#[test]
fn joost_takes_its_options() {
    let folder = with_rule(
        "<s:message select='.'/><s:processing-instruction name='javax.xml.transform.disable-output-escaping'/>&amp;",
    );
    assert_eq!(folder.run("flong joost -nodecl -doe -m log.txt -o out.xml in.xml a.stx").ok(), "");
    assert_eq!([folder.read("log.txt"), folder.read("out.xml")], ["a\nb\n", "<list>&&</list>\n"]);
    contains(&folder.run("flong joost -time in.xml mark.stx").stderr, &["transform"]);
    contains(&folder.run("flong joost -version").ok(), &["flong "]);
    contains(&folder.run("flong joost -help").ok(), &["-nodecl"]);
    folder.run("flong joost -m in.xml in.xml a.stx").fails(2, &["a file of their own"]);
    folder.run("flong joost -pdf in.xml a.stx").fails(2, &["-pdf needs -o"]);
    folder.run("flong joost -indent in.xml a.stx").fails(2, &["-indent"]);
    folder.run("flong joost in.xml").fails(2, &["a source and a sheet"]);
}

#[test]
fn results_are_appended_to_their_file() {
    let folder = with_rule(
        "<s:result-document href='all.txt' append='yes' output-method='text'><s:process-children/></s:result-document>",
    );
    folder.run("flong run a.stx in.xml --then mark.stx").ok();
    folder.run("flong run a.stx in.xml --repeat 2").ok();
    assert_eq!(folder.read("all.txt"), "abab");
    folder.run("flong run a.stx in.xml --sandbox").fails(1, &["all.txt"]);
}

#[test]
fn the_post_filter_needs_the_network_to_be_allowed() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let folder = with_rule(&format!(
        "<s:process-self filter-method='http://www.ietf.org/rfc/rfc2616.txt#POST'>\
         <s:with-param name='target'>http://{}/echo</s:with-param></s:process-self>",
        listener.local_addr().unwrap()
    ));
    let (sender, requests) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let mut reader = BufReader::new(&stream);
            let head: Vec<_> = reader.by_ref().lines().map_while(Result::ok).take_while(|it| !it.is_empty()).collect();
            let length = head.iter().find_map(|it| it.to_lowercase().strip_prefix("content-length: ")?.parse().ok());
            let mut body = String::new();
            reader.take(length.unwrap()).read_to_string(&mut body).unwrap();
            sender.send(head[0].clone()).unwrap();
            let reply = body.replace("item", "seen");
            write!(&stream, "HTTP/1.1 200 OK\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{reply}", reply.len())
                .unwrap();
        }
    });
    let run = |line: &str| Ran::from(folder.command(line).env("NO_PROXY", "*").output().unwrap());
    run("flong joost in.xml a.stx").fails(1, &["--allow-net"]);
    assert_eq!(requests.try_iter().count(), 0);
    assert_eq!(run("flong joost -nodecl --allow-net in.xml a.stx").ok(), "<list><seen>a</seen><seen>b</seen></list>\n");
    assert_eq!(requests.try_iter().collect::<Vec<_>>(), ["POST /echo HTTP/1.1"; 2]);
}
