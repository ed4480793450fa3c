//! Results are written whole or not at all.

use std::process::Stdio;

use crate::{Folder, Ran};

const CHAPTERS: &str = "<xsl:for-each select='//item'>\
    <xsl:result-document href='parts/{.}%20.txt'>part {.}</xsl:result-document></xsl:for-each>";

#[test]
fn secondary_results_go_beside_the_principal_one() {
    let folder = Folder::with_rule(&format!("index{CHAPTERS}"));
    assert_eq!(folder.run("flong run a.xsl in.xml -o out/index.txt").ok(), "");
    assert_eq!(["out/index.txt", "out/parts/b .txt"].map(|name| folder.read(name)), ["index", "part b"]);
    assert_eq!(folder.run("flong run a.xsl in.xml").ok(), "index");
    assert_eq!(folder.read("parts/a .txt"), "part a");
}

#[test]
fn no_principal_file_is_made_where_there_are_only_secondary_results() {
    let folder = Folder::with_rule(CHAPTERS);
    folder.run("flong run a.xsl in.xml -o index.txt").ok();
    assert_eq!(folder.names(), ["a.xsl", "in.xml", "parts"]);
}

#[test]
fn a_failed_run_leaves_every_file_as_it_was() {
    let folder = Folder::with_rule(&format!("index{CHAPTERS}{{xs:date(.)}}"));
    folder.write("out.txt", "precious");
    folder.run("flong run a.xsl in.xml -o out.txt").fails(1, &["FORG0001"]);
    assert_eq!(folder.read("out.txt"), "precious");
    assert_eq!(folder.names(), ["a.xsl", "in.xml", "out.txt"]);
}

#[test]
fn one_result_that_cannot_be_written_stops_them_all() {
    let folder =
        Folder::with_rule(&format!("index<xsl:result-document href='first.txt'>1</xsl:result-document>{CHAPTERS}"));
    folder.write("out.txt", "precious");
    folder.write("parts", "a file where a folder is needed");
    folder.run("flong run a.xsl in.xml -o out.txt").fails(1, &["cannot write", "parts"]);
    assert_eq!(folder.read("out.txt"), "precious");
    assert_eq!(folder.names(), ["a.xsl", "in.xml", "out.txt", "parts"]);
}

#[test]
fn the_result_may_replace_the_source_but_a_sef_may_not_replace_its_stylesheet() {
    let folder = Folder::with_rule("{.}");
    folder.run("flong compile a.xsl -o ./a.xsl").fails(2, &["would replace its own source"]);
    folder.run("flong run a.xsl in.xml -o in.xml").ok();
    assert_eq!(folder.read("in.xml"), "ab");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::with_rule("{1 to 100000}");
    let mut child =
        folder.command("flong run a.xsl in.xml").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    assert_eq!(Ran::from(child.wait_with_output().unwrap()).ok(), "");
}

#[cfg(target_os = "linux")]
#[test]
fn links_permissions_and_devices_are_respected() {
    use std::fs;
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = Folder::with_rule("{.}");
    folder.write("target.txt", "old");
    fs::set_permissions(folder.path("target.txt"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("target.txt", folder.path("link.txt")).unwrap();
    folder.run("flong run a.xsl in.xml -o link.txt").ok();
    assert!(folder.path("link.txt").is_symlink());
    assert_eq!(folder.read("target.txt"), "ab");
    assert_eq!(folder.path("target.txt").metadata().unwrap().permissions().mode() & 0o777, 0o640);

    assert_eq!(folder.run("flong run a.xsl in.xml -o /dev/stdout").ok(), "ab");
    folder.run("flong run a.xsl in.xml -o /dev/full").fails(1, &["cannot write /dev/full", "No space"]);
    folder.run("flong run a.xsl in.xml -o .").fails(1, &["it is a folder"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_write_that_is_cut_short_is_an_error_and_leaves_the_old_file() {
    let folder = Folder::with_rule("{1 to 10000}");
    folder.write("out.txt", "precious");
    // A limit on the size of files stands in for a full disk.
    let ran = folder.shell("trap '' XFSZ; ulimit -f 1; \"$0\" run a.xsl in.xml -o out.txt");
    ran.fails(1, &["cannot write out.txt", "too large"]);
    assert_eq!(folder.read("out.txt"), "precious");
    assert_eq!(folder.names(), ["a.xsl", "in.xml", "out.txt"]);
    folder.shell("\"$0\" run a.xsl in.xml > /dev/full").fails(1, &["cannot write standard output", "No space"]);
}

#[cfg(target_os = "linux")]
#[test]
fn pipes_descriptors_and_odd_links_are_written_through() {
    use std::os::unix::fs::symlink;

    let folder = Folder::with_rule("{.}");
    assert_eq!(folder.shell("mkfifo pipe; \"$0\" run a.xsl in.xml -o pipe & cat pipe; wait; test -p pipe").ok(), "ab");
    folder.write("log", "before ");
    folder.shell("\"$0\" run a.xsl in.xml -o /dev/fd/3 3>> log").ok();
    assert_eq!(folder.read("log"), "before ab");
    symlink("new/target.txt", folder.path("dangling")).unwrap();
    folder.run("flong run a.xsl in.xml -o dangling").ok();
    assert_eq!(folder.read("new/target.txt"), "ab");
    symlink("circle", folder.path("circle")).unwrap();
    folder.run("flong run a.xsl in.xml -o circle").fails(1, &["cannot write circle", "in a circle"]);
}

#[test]
fn a_batch_may_replace_its_sources() {
    let folder = Folder::with_rule("{.}");
    folder.write("two.xml", "<a>2</a>");
    folder.run("flong run a.xsl . --out-dir . --out-ext xml").ok();
    assert_eq!(["in.xml", "two.xml"].map(|name| folder.read(name)), ["ab", "2"]);
}
