//! Streamed sources, and results that are written while they are made.

use std::io::{Read, Write};
use std::process::Stdio;

use super::Folder;

const MODE: &str = "<xsl:mode streamable='yes'/>";

fn rows(count: usize) -> String {
    (0..count).map(|row| format!("<row k='{}'><v>{row}</v></row>\n", row / 1000)).collect()
}

fn with_rule(content: &str) -> Folder {
    Folder::with(&format!("{MODE}<xsl:template match='/'>{content}</xsl:template>"))
}

#[test]
fn output_starts_before_input_ends() {
    let folder = with_rule("<xsl:for-each select='*/row'>{v}&#10;</xsl:for-each>");
    let mut child = folder.command("flong run a.xsl -").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut input, mut output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let (sender, output_has_begun) = std::sync::mpsc::channel();
    let writer = std::thread::spawn(move || {
        write!(input, "<rows>{}", rows(20_000)).unwrap();
        let began = output_has_begun.recv_timeout(std::time::Duration::from_secs(120)).is_ok();
        input.write_all(b"</rows>").unwrap();
        began
    });
    let mut start = [0; 4];
    output.read_exact(&mut start).unwrap();
    sender.send(()).ok();
    let mut rest = String::new();
    output.read_to_string(&mut rest).unwrap();
    assert!(writer.join().unwrap() && child.wait().unwrap().success());
    assert_eq!((&start, rest.lines().count(), rest.lines().last()), (b"0\n1\n", 19_998, Some("19999")));
}

#[test]
fn input_that_breaks_off_gives_its_position_and_leaves_no_file() {
    let folder = with_rule("<xsl:for-each select='*/row'>{v}&#10;</xsl:for-each>");
    folder.write("in.xml", format!("<rows>\n{}<row><v>", rows(20_000)));
    let ran = folder.run("flong run a.xsl in.xml -o out.txt");
    assert_eq!(ran.code, Some(1));
    assert!(ran.stderr.contains("the input ends before </v>") && ran.stderr.contains("in.xml:20002:9"), "{ran:?}");
    assert_eq!(folder.names(), ["a.xsl", "in.xml"]);
}

#[test]
fn a_split_writes_each_file_when_it_is_complete() {
    let folder = with_rule(
        "<xsl:for-each-group select='*/row' group-adjacent='@k'><xsl:result-document href='{@k}.txt'>\
         <xsl:value-of select='sum(current-group()/v)'/></xsl:result-document></xsl:for-each-group>",
    );
    folder.write("in.xml", format!("<rows>{}<", rows(4500)));
    assert_eq!(folder.run("flong run a.xsl in.xml --out-dir out").code, Some(1));
    assert_eq!((folder.tree("out").len(), folder.read("out/1.txt")), (4, "1.4995E6".into()));
}

#[test]
fn the_sandbox_holds_for_streamed_reads_and_writes() {
    let folder = with_rule("<xsl:result-document href='../escape.txt'>{count(*/item)}</xsl:result-document>");
    let ran = folder.run("flong run a.xsl in.xml --sandbox -o out/a.txt");
    assert!(ran.code == Some(1) && ran.stderr.contains("escape.txt") && !folder.path("escape.txt").exists(), "{ran:?}");
    let outside = Folder::with("");
    let href = flong_runtime::uri::from_path(outside.path("in.xml"));
    let folder =
        Folder::with_rule(&format!("<xsl:source-document streamable='yes' href='{href}'>{{.}}</xsl:source-document>"));
    assert_eq!(folder.run("flong run a.xsl in.xml").stdout, "ab");
    assert_eq!(folder.run("flong run a.xsl in.xml --sandbox").code, Some(1));
}

#[test]
fn code_that_cannot_stream_runs_without_streaming() {
    let folder = with_rule("{count(*/item) + count(*/other)}");
    let ran = folder.run("flong run a.xsl in.xml");
    assert!(ran.code == Some(1) && ran.stderr.contains("XTSE3430"), "{ran:?}");
    assert_eq!(folder.run("flong run a.xsl in.xml --no-streaming").stdout, "2");
}

#[test]
fn a_global_variable_cannot_see_a_streamed_source() {
    let folder = Folder::with(&format!(
        "{MODE}<xsl:variable name='n' select='name(*)'/><xsl:template match='/'>{{$n}}</xsl:template>"
    ));
    assert!(folder.run("flong run a.xsl in.xml").stderr.contains("global variables can't see a streamed source"));
}

#[test]
fn a_streamed_stage_starts_a_chain_and_json_is_read_whole() {
    let folder = with_rule("<n>{count(*/item)}</n>");
    folder.write("b.xsl", super::stylesheet("<xsl:template match='n'>{. * 2}</xsl:template>"));
    assert_eq!(folder.run("flong run a.xsl in.xml --then b.xsl").stdout, "4");
    folder.write("c.xsl", super::stylesheet(&format!("{MODE}<xsl:template match='.'>{{?a}}</xsl:template>")));
    assert_eq!(folder.pipe(b"{\"a\": 7}", "flong run c.xsl -").stdout, "7");
}
